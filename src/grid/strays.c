#include "grid/strays.h"

#include <math.h>

#include "grid/buckets.h"
#include "grid/stencil.h"
#include "tuning.h"

/* In boxes as wide as the reach, a point's partners lie in its own box and those that touch it. */
static kb_buckets neighbourhoods(const kb_strays *points, int reach) {
  const double side[KB_GRID_DIMS] = {reach, reach, reach, reach};
  return kb_buckets_new(points->d, points->values, points->n, points->stride, side, NULL);
}

double *kb_listing_costs(const kb_strays *points, int reach, int order) {
  const int d = points->d;
  const double pair_cost = kb_stray_pair_cost(d, order);
  const kb_buckets boxes = neighbourhoods(points, reach);
  double *cost = KB_NEW(double, points->n);
  for (kb_index i = 0; i < points->n; i++)
    cost[i] = pair_cost * (double)(kb_bucket_size(&boxes, boxes.box_of[i]) - 1);
  return cost;
}

typedef struct {
  int d;
  const double *sorted; /* box by box; a point is its coordinates, then its weight */
  double centre[KB_GRID_DIMS], squared_reach;
  kb_hopper *hopper;
  kb_index seen, found;
} listing;

enum { POINT = KB_GRID_DIMS + 1, PAIRS_BETWEEN_CHECKS = 1 << 18 };

static void pair_with_run(listing *l, kb_index i, kb_index first, kb_index end) {
  const double *a = l->sorted + i * POINT;
  for (kb_index j = first; j < end; j++) {
    const double *b = l->sorted + j * POINT;
    double u[KB_GRID_DIMS], distance = 0;
    for (int k = 0; k < KB_GRID_DIMS; k++) {
      distance += (a[k] - b[k]) * (a[k] - b[k]);
      u[k] = l->centre[k] + (a[k] - b[k]);
    }
    if (distance < l->squared_reach) {
      kb_hopper_add(l->hopper, u, 2 * a[KB_GRID_DIMS] * b[KB_GRID_DIMS]);
      l->found++;
    }
  }
  l->seen += end - first;
  if (l->seen > PAIRS_BETWEEN_CHECKS) {
    l->seen = 0;
    kb_check_interrupt();
  }
}

static double *sorted_by_box(const kb_strays *points, const kb_buckets *boxes) {
  double *sorted = KB_NEW(double, points->n *POINT);
  for (kb_index i = 0; i < points->n; i++) {
    const double *point = points->values + boxes->members[i];
    for (int k = 0; k < points->d; k++)
      sorted[i * POINT + k] = point[k * points->stride];
    sorted[i * POINT + KB_GRID_DIMS] = point[points->d * points->stride];
  }
  return sorted;
}

int kb_spread_lags(const kb_strays *points, int reach, int order, const kb_array *window) {
  const int d = points->d;
  const kb_buckets boxes = neighbourhoods(points, reach);
  listing l = {
      .d = d, .sorted = sorted_by_box(points, &boxes), .squared_reach = (double)reach * reach};
  double side[KB_GRID_DIMS];
  int touching = 1;
  for (int k = 0; k < d; k++) {
    l.centre[k] = (window->size[k] - order) / 2.0 + 1;
    side[k] = window->size[k] - kb_overhang(order);
    touching *= 3;
  }
  l.hopper = kb_hopper_new(order, window, side);

  /* The digits of `step` in base 3 give a neighbour; the upper half meets each pair once. */
  for (kb_index box = 0; box < boxes.boxes.count; box++)
    for (int step = touching / 2; step < touching; step++) {
      double key[KB_GRID_DIMS];
      for (int k = 0, digits = step; k < d; k++, digits /= 3)
        key[k] = kb_bucket_key(&boxes, box)[k] + digits % 3 - 1;
      const kb_index other = step == touching / 2 ? box : kb_dictionary_find(&boxes.boxes, key);
      for (kb_index i = boxes.first[box]; other >= 0 && i < boxes.first[box + 1]; i++)
        pair_with_run(&l, i, other == box ? i + 1 : boxes.first[other], boxes.first[other + 1]);
    }
  kb_hopper_flush(l.hopper);
  return l.found > 0;
}

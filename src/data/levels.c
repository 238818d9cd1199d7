#include "data/levels.h"

#include "base/ranks.h"

typedef struct {
  const double *volumes, *targets;
  kb_index target_count;
  double margin; /* the largest single mass, so that a target's neighbours are single too */
  double mass;   /* so far */
  kb_levels out;
} descent;

/* The items' values are negated, so that they sort from the top. */
static void descend(descent *d, kb_ranked *items, kb_index count) {
  double volume = 0, mass = 0;
  for (kb_index i = 0; i < count; i++) {
    volume += d->volumes[items[i].row];
    mass -= items[i].value * d->volumes[items[i].row];
  }
  int near = 0;
  for (kb_index t = 0; t < d->target_count; t++)
    near |= d->targets[t] >= d->mass - d->margin && d->targets[t] <= d->mass + mass + d->margin;
  if (near && count > 1) {
    kb_move_to_rank(items, count, count / 2);
    descend(d, items, count / 2);
    descend(d, items + count / 2, count - count / 2);
    return;
  }
  d->out.values[d->out.count] = -items->value;
  d->out.volumes[d->out.count] = volume;
  d->out.masses[d->out.count++] = mass;
  d->mass += mass;
}

kb_levels kb_levels_near(const double *values, const double *volumes, kb_index n,
                         const double *targets, kb_index target_count) {
  descent d = {volumes, targets, target_count,
               .out = {0, KB_NEW(double, n), KB_NEW(double, n), KB_NEW(double, n)}};
  kb_ranked *items = KB_NEW(kb_ranked, n);
  kb_index count = 0;
  double total = 0;
  for (kb_index i = 0; i < n; i++)
    if (values[i] > 0) {
      const double mass = values[i] * volumes[i];
      items[count++] = (kb_ranked){-values[i], i};
      d.margin = mass > d.margin ? mass : d.margin;
      total += mass;
    }
  double *reached = KB_NEW(double, target_count); /* one past either end falls on that end */
  for (kb_index t = 0; t < target_count; t++)
    reached[t] = targets[t] > total ? total : targets[t] < 0 ? 0 : targets[t];
  d.targets = reached;
  if (count > 0)
    descend(&d, items, count);
  return d.out;
}

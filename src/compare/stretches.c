/* Each sequence is cut into the same number of stretches, of equal weight. Stretch b then has its
 * own estimate of how the groups differ, D_b, and the observed difference is the mean of those.
 *
 * If the groups are alike, each D_b is about as likely as its negative, however unlike their
 * lengths, schedules and memories are. So the reference is that mean with random signs
 * (Rademacher's wild bootstrap, under the null). Dealing stretches out to groups would need them to
 * be exchangeable. */
#include <string.h>

#include "base/hash.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "compare/compare.h"
#include "tuning.h"

/* Arrays by stretch are KB_SETS x cells for each KB_SETS of the stretches. */
typedef struct {
  kb_index cells, length;
  int stretches;
} layout;

static kb_index place_in(const layout *l, kb_index cell, int stretch) {
  return stretch % KB_SETS + KB_SETS * (cell + l->cells * (stretch / KB_SETS));
}

/* Adds so many times each of a group's stretches, whose weights sum to 1. A row on a cut is shared.
 * Their departures from the group's mean are multiplied by its `widening`. */
static void add_stretches(const kb_sequences *asked, const layout *l, int group, double factor,
                          double *sums) {
  const double *weights = asked->comparison.rows.weights;
  const int *cell = asked->comparison.cell;
  const kb_index from = asked->first_row[group], to = asked->first_row[group + 1];
  const double widening = asked->widening[group];
  const kb_mark mark = kb_scratch_mark();
  double total = 0, passed = 0, *whole = KB_NEW(double, l->cells);
  for (kb_index i = from; i < to; i++)
    total += weights[i];
  for (kb_index i = from; i < to; i++) {
    const double share = weights[i] / total, start = passed * l->stretches,
                 end = (passed += share) * l->stretches;
    whole[cell[i]] += share;
    for (int b = (int)start; b < l->stretches && b < end; b++)
      sums[place_in(l, cell[i], b)] +=
          factor * widening * (fmin(end, b + 1) - fmax(start, b)) / l->stretches;
  }
  for (kb_index c = 0; c < l->cells; c++)
    for (int b = 0; b < l->stretches; b++)
      sums[place_in(l, c, b)] += factor * (1 - widening) * whole[c] / l->stretches;
  kb_scratch_release(mark);
}

static double *smoothed(const kb_coupling *kernel, const layout *l, const double *weights) {
  double *sums = KB_NEW(double, l->length);
  for (kb_index at = 0; at < l->length; at += KB_SETS * l->cells)
    kb_coupling_loops->multiply(kernel, weights + at, sums + at);
  return sums;
}

/* For each pair of stretches: the integral of the product of their groups' departures from the
 * weighted mean of all, summed over the groups with those weights. With two groups the second's
 * departures are a multiple of the first's, so the first will do. */
static const double *products_of(const kb_sequences *asked, const layout *l, const double *mean) {
  const kb_coupling pairs = kb_pairs_of_cells(&asked->comparison);
  double *products = KB_NEW(double, (l->length / l->cells) * l->stretches);
  for (int g = 0; g < (asked->comparison.groups == 2 ? 1 : asked->comparison.groups); g++) {
    const kb_mark mark = kb_scratch_mark();
    double *own = kb_keep(kb_current_call()->arena, mean, l->length);
    add_stretches(asked, l, g, -1, own);
    const double *sums = smoothed(&pairs, l, own);
    for (kb_index c = 0; c < l->cells; c++)
      for (int b = 0; b < l->stretches; b++) {
        const double factor = asked->shares[g] * own[place_in(l, c, b)];
        for (int first = 0; first < l->stretches; first += KB_SETS)
          for (int s = 0; s < KB_SETS; s++)
            products[first + s + b * (l->length / l->cells)] +=
                factor * sums[place_in(l, c, first) + s];
      }
    kb_scratch_release(mark);
    kb_check_interrupt();
  }
  return products;
}

typedef struct {
  const kb_sequences *asked;
  layout layout;
  const double *products;
  const double *middles, *differences; /* NULL, or for a map, in units of the dispersion */
  double *integrated, *largest;        /* KB_SETS for each task */
} flipping;

/* The mean of the two groups' heights, and each stretch's part of half their difference. */
static void add_map(flipping *f) {
  const layout *l = &f->layout;
  const kb_coupling kernel = kb_coupling_new(&f->asked->comparison.cells, KB_TAIL_OF_A_COUPLING);
  double *heights[2];
  for (int g = 0; g < 2; g++) {
    double *weights = KB_NEW(double, l->length);
    add_stretches(f->asked, l, g, 1, weights);
    heights[g] = smoothed(&kernel, l, weights);
  }
  double *middles = KB_NEW(double, l->cells);
  for (kb_index c = 0; c < l->cells; c++)
    for (int b = 0; b < l->stretches; b++) {
      const kb_index at = place_in(l, c, b);
      const double unit = f->asked->dispersion[c] > 0 ? 0.5 / f->asked->dispersion[c] : 0;
      middles[c] += unit * (heights[0][at] + heights[1][at]);
      heights[0][at] = unit * (heights[0][at] - heights[1][at]);
    }
  f->middles = middles;
  f->differences = heights[0];
}

/* Task 0 leaves the signs as they are. */
static void flip_some(const void *context, kb_index task, int thread, double *sums) {
  const flipping *f = context;
  const layout *l = &f->layout;
  double signs[KB_MOST_STRETCHES][KB_SETS], *integrated = f->integrated + task * KB_SETS;
  for (int s = 0; s < KB_SETS; s++) {
    const uint64_t bits =
        task > 0 ? kb_hash(f->asked->comparison.seed, (uint64_t)(task * KB_SETS + s)) : 0;
    for (int b = 0; b < l->stretches; b++)
      signs[b][s] = bits >> b & 1 ? -1 : 1;
  }
  for (int b = 0; b < l->stretches; b++)
    for (int other = 0; other < l->stretches; other++)
      for (int s = 0; s < KB_SETS; s++)
        integrated[s] +=
            signs[b][s] * signs[other][s] * f->products[other + b * (l->length / l->cells)];
  for (kb_index c = 0; f->middles && c < l->cells; c++) {
    double half[KB_SETS] = {0}, *largest = f->largest + task * KB_SETS;
    for (int b = 0; b < l->stretches; b++)
      for (int s = 0; s < KB_SETS; s++)
        half[s] += signs[b][s] * f->differences[place_in(l, c, b)];
    for (int s = 0; s < KB_SETS; s++) {
      const double size = fabs(kb_contrast(f->middles[c] + half[s], f->middles[c] - half[s]));
      largest[s] = size > largest[s] ? size : largest[s];
    }
  }
}

kb_permuted kb_flip_stretches(const kb_sequences *asked) {
  const kb_comparison *comparison = &asked->comparison;
  const kb_index tasks = 1 + kb_blocks_of(comparison->permutations, KB_SETS),
                 cells = comparison->cells.rows.n;
  const layout l = {cells, KB_SETS * kb_blocks_of(asked->stretches, KB_SETS) * cells,
                    asked->stretches};
  double *mean = KB_NEW(double, l.length);
  for (int g = 0; g < comparison->groups; g++)
    add_stretches(asked, &l, g, asked->shares[g], mean);
  flipping f = {asked, l, products_of(asked, &l, mean),
                .integrated = KB_NEW(double, KB_SETS *tasks)};
  if (asked->dispersion) {
    add_map(&f);
    f.largest = KB_NEW(double, KB_SETS *tasks);
  }
  const double cost =
      KB_COUPLING_COST * (double)(l.stretches * (l.stretches + (f.largest ? cells : 0)));
  kb_run_tasks(&(kb_tasks){tasks, cost, kb_threads_for(comparison->run, (double)tasks * cost),
                           comparison->run.progress, &f, flip_some},
               0, NULL);
  return kb_observed_first(f.integrated, f.largest);
}

#include "data/quantile.h"

#include <math.h>

enum { PROBES = 4096 };

/* Two values that hold the quantile between them, unless a four-sigma event occurs. */
static void bracket(const double *x, kb_index n, double probability, double bounds[2]) {
  kb_index *taken;
  const kb_index count = kb_draw_rows(n, PROBES / (double)n, 0, &taken);
  kb_ranked *probes = KB_NEW(kb_ranked, count);
  for (kb_index i = 0; i < count; i++)
    probes[i].value = x[taken[i]];
  const double margin = 2 + 4 * sqrt((double)count * probability * (1 - probability));
  for (int end = 0; end < 2; end++) {
    const double rank = (double)count * probability + (end ? margin : -margin);
    if (rank >= 0 && rank < (double)count) {
      kb_move_to_rank(probes, count, (kb_index)rank);
      bounds[end] = probes[(kb_index)rank].value;
    }
  }
}

/* Fails, with NaN, if the bounds miss the quantile or hold more than `room` values. */
static double quantile_within(const double *x, kb_index n, double probability,
                              const double bounds[2], kb_index room) {
  const double low = bounds[0], high = bounds[1];
  kb_ranked *inside = KB_NEW(kb_ranked, room + KB_BATCH);
  kb_index below = 0, count = 0;
  for (kb_index first = 0; first < n && count <= room; first += KB_BATCH) {
    const kb_index end = kb_min(n, first + KB_BATCH);
    for (kb_index i = first; i < end; i++) { /* no branch on the data */
      const int past_low = x[i] >= low, past_high = x[i] > high;
      inside[count].value = x[i];
      below += 1 - past_low;
      count += past_low - past_high;
    }
  }
  const double position = (double)(n - 1) * probability, fraction = position - floor(position);
  const kb_index rank = (kb_index)position - below;
  if (count > room || rank < 0 || rank + (fraction > 0) >= count)
    return NAN;
  kb_move_to_rank(inside, count, rank);
  if (fraction == 0)
    return inside[rank].value;
  kb_move_to_rank(inside + rank + 1, count - rank - 1, 0);
  return inside[rank].value + fraction * (inside[rank + 1].value - inside[rank].value);
}

double kb_quantile(const double *x, kb_index n, double probability) {
  const double everything[2] = {-INFINITY, INFINITY};
  const kb_mark mark = kb_scratch_mark();
  double found = NAN;
  if (n > (kb_index)8 * PROBES) {
    double bounds[2] = {-INFINITY, INFINITY};
    bracket(x, n, probability, bounds);
    found = quantile_within(x, n, probability, bounds, n / 14);
  }
  if (__builtin_isnan(found))
    found = quantile_within(x, n, probability, everything, n);
  kb_scratch_release(mark);
  return found;
}

/* By halving: the half that holds it is kept, and the weight of a lower half is taken off. */
double kb_weighted_quantile(const double *x, const double *weights, kb_index n, double share) {
  kb_ranked *items = KB_NEW(kb_ranked, n);
  double left = 0;
  for (kb_index i = 0; i < n; i++) {
    items[i] = (kb_ranked){x[i], i};
    left += share * weights[i];
  }
  while (n > 1) {
    const kb_index half = n / 2;
    double lower = 0;
    kb_move_to_rank(items, n, half);
    for (kb_index i = 0; i < half; i++)
      lower += weights[items[i].row];
    const int is_above = left > lower;
    left -= is_above ? lower : 0;
    items += is_above ? half : 0;
    n = is_above ? n - half : half;
  }
  return items->value;
}

double *kb_spread_quantiles(const kb_rows *column, const double *shares, kb_index count) {
  const kb_ranked *sorted = kb_sorted(column->columns[0], column->n);
  double *values = KB_NEW(double, column->n + 2), *below = KB_NEW(double, column->n + 1);
  kb_index cells = 0; /* number c has values[c], and the weight from below[c - 1] to below[c] */
  for (kb_index i = 0; i < column->n; i++) {
    if (i == 0 || sorted[i].value > values[cells]) {
      values[++cells] = sorted[i].value;
      below[cells] = below[cells - 1];
    }
    below[cells] += kb_weight_of(column, sorted[i].row);
  }
  values[0] = 2 * values[1] - values[kb_min(2, cells)];
  values[cells + 1] = 2 * values[cells] - values[kb_max(cells - 1, 1)];

  const kb_ranked *wanted = kb_sorted(shares, count);
  double *quantiles = KB_NEW(double, count);
  for (kb_index q = 0, c = 1; q < count; q++) {
    const double weight = wanted[q].value * below[cells];
    while (c < cells && below[c] <= weight)
      c++;
    const double along =
        below[c] > weight ? (weight - below[c - 1]) / (below[c] - below[c - 1]) : 1;
    quantiles[wanted[q].row] =
        (values[c - 1] + values[c] + along * (values[c + 1] - values[c - 1])) / 2;
  }
  return quantiles;
}

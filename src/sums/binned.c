/* The binned engine, after Gramacki and Gramacki. Its coordinates are the grid's cells. */
#include "grid/binning.h"
#include "sums/engine.h"
#include "sums/pointwise.h"

static kb_array array_in(kb_record engine, const char *name, int d) {
  kb_array a = kb_array_of(d, kb_field_shape(engine, name, d), NULL);
  a.values = (double *)kb_field_doubles(engine, name, a.length);
  return a;
}

/* Every lag from -L to L on every axis. Mirroring one quadrant is right only for a diagonal S. */
static kb_rows all_lags(const kb_array *shape) {
  double *lags = KB_NEW(double, shape->length * shape->d);
  for (int k = 0; k < shape->d; k++) {
    const kb_index middle = shape->size[k] / 2;
    for (kb_index i = 0; i < shape->length; i++)
      lags[i + k * shape->length] = (double)(i / shape->stride[k] % shape->size[k] - middle);
  }
  return kb_rows_of(lags, shape->length, shape->d, shape->length);
}

/* The published steps: the kernel k at the lags, the convolution c * k, and sum c (c * k). */
static double convolved_sum(const kb_array *counts, kb_run run, const kb_summand *g,
                            const kb_rows *lags, const kb_array *kernel) {
  const kb_array smoothed = kb_array_of(g->d, counts->size, KB_NEW(double, counts->length));
  kb_eta_at_rows(g, lags, kernel->values);
  kb_convolve(counts, kernel, run, &smoothed);
  double total = 0;
  for (kb_index i = 0; i < counts->length; i++)
    total += counts->values[i] * smoothed.values[i];
  return total;
}

/* Tables and gradients would take a convolution for each entry. The same number is the sum of k
 * times the counts' autocorrelation, which gives them all at once. */
static void correlated_sums(const kb_array *autocorrelation, const kb_summand *g, kb_rows *lags,
                            const kb_array *weights, double *out) {
  kb_index offset[KB_GRID_DIMS];
  for (int k = 0; k < g->d; k++)
    offset[k] = weights->size[k] / 2 - autocorrelation->size[k] / 2;
  kb_array_add(weights, autocorrelation, offset, 1);
  lags->weights = weights->values;
  kb_sum_over_rows(g, lags, out);
}

/* The engine holds binned `counts` that sum to 1, their `autocorrelation` at all 2 M - 1 lags an
 * axis, the `support` L of the kernel on each axis, and the rows' sum of w^2 as `squares`. */
int kb_binned_sum(kb_record engine, const kb_summand *g, int twin, kb_run run, double *out) {
  const kb_array counts = array_in(engine, "counts", g->d),
                 autocorrelation = array_in(engine, "autocorrelation", g->d);
  const int *support = kb_field_integers(engine, "support", g->d);
  int size[KB_GRID_DIMS] = {0};
  for (int k = 0; k < g->d; k++)
    size[k] = 2 * support[k] + 1;
  kb_array at_lags = kb_array_of(g->d, size, NULL);
  at_lags.values = KB_NEW(double, at_lags.length);
  kb_rows lags = all_lags(&at_lags);

  if (g->is_table || g->gradient)
    correlated_sums(&autocorrelation, g, &lags, &at_lags, out);
  if (!g->is_table) {
    kb_summand value = *g;
    value.gradient = 0;
    out[0] = convolved_sum(&counts, run, &value, &lags, &at_lags);
  }

  const kb_index count = kb_summand_size(g);
  double *at_zero = KB_NEW(double, count);
  kb_summand_at_zero(g, at_zero);
  const double squares = kb_field_number(engine, "squares");
  for (kb_index i = 0; i < count; i++)
    out[i] -= squares * at_zero[i];
  return 1;
}

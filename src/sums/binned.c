/* The binned engine, after Gramacki and Gramacki. Its coordinates are the grid's cells. */
#include "grid/binning.h"
#include "sums/engine.h"
#include "sums/pointwise.h"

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
static double convolved_sum(const kb_engine *engine, const kb_summand *g, const kb_rows *lags,
                            const kb_array *kernel) {
  const kb_array *counts = &engine->as.binned.counts;
  const kb_array smoothed = kb_array_of(g->d, counts->size, KB_NEW(double, counts->length));
  kb_eta_at_rows(g, lags, kernel->values);
  kb_convolve(counts, kernel, engine->run, &smoothed);
  double total = 0;
  for (kb_index i = 0; i < counts->length; i++)
    total += counts->values[i] * smoothed.values[i];
  return total;
}

/* Tables and gradients would take a convolution for each entry. The same number is the sum of k
 * times the counts' autocorrelation, which gives them all at once. */
static void correlated_sums(const kb_binned *binned, const kb_summand *g, kb_rows *lags,
                            const kb_array *weights, double *out) {
  kb_index offset[KB_GRID_DIMS];
  for (int k = 0; k < g->d; k++)
    offset[k] = binned->support[k] - binned->autocorrelation.size[k] / 2;
  kb_array_add(weights, &binned->autocorrelation, offset, 1);
  lags->weights = weights->values;
  kb_sum_over_rows(g, lags, out);
}

void kb_binned_sum(const kb_engine *engine, const kb_summand *g, double *out) {
  const kb_binned *binned = &engine->as.binned;
  int size[KB_GRID_DIMS] = {0};
  for (int k = 0; k < g->d; k++)
    size[k] = 2 * binned->support[k] + 1;
  kb_array at_lags = kb_array_of(g->d, size, NULL);
  at_lags.values = KB_NEW(double, at_lags.length);
  kb_rows lags = all_lags(&at_lags);

  if (g->is_table || g->gradient)
    correlated_sums(binned, g, &lags, &at_lags, out);
  if (!g->is_table) {
    kb_summand value = *g;
    value.gradient = 0;
    out[0] = convolved_sum(engine, &value, &lags, &at_lags);
  }

  const kb_index count = kb_summand_size(g);
  double *at_zero = KB_NEW(double, count);
  kb_summand_at_zero(g, at_zero);
  for (kb_index i = 0; i < count; i++)
    out[i] -= binned->squares * at_zero[i];
}

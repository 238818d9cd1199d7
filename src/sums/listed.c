/* The engine of a plain list: the matrix of its `lags`, and their `weights`. */
#include "sums/engine.h"
#include "sums/pointwise.h"

int kb_listed_sum(kb_record engine, const kb_summand *g, int twin, kb_run run, double *out) {
  const kb_index n = kb_field_length(engine, "weights");
  kb_rows lags = kb_rows_of(kb_field_doubles(engine, "lags", n * g->d), n, g->d, n);
  lags.weights = kb_field_doubles(engine, "weights", n);
  kb_sum_over_rows(g, &lags, out);
  return 1;
}

#include "sums/engine.h"

#include <math.h>

#include "base/matrix.h"

void kb_pair_sum(const kb_engine *engine, const double *frame, const kb_summand *g, double *out) {
  const kb_summand moved = kb_summand_in(g, frame);
  const kb_indices indices = kb_indices_new(g->d, g->is_table ? g->order : 0);
  double *sum = KB_NEW(double, kb_summand_size(g));
  engine->sum(engine, &moved, sum);
  kb_summand_from(g, &indices, frame, exp(kb_log_determinant(g->d, frame)), sum, out);
}

#include "sums/engine.h"

#include <math.h>

#include "base/matrix.h"

void kb_pair_sum(const kb_engine *engine, const double *frame, const kb_summand *g, int twin,
                 double *out) {
  const kb_summand moved = kb_summand_in(g, frame);
  const kb_index size = kb_summand_size(g);
  double *sums = KB_NEW(double, 2 * size);
  if (!twin || !engine->twin_sums || !engine->twin_sums(engine, &moved, sums)) {
    engine->sum(engine, &moved, sums);
    if (twin) {
      const kb_summand halved = kb_summand_halved(&moved);
      engine->sum(engine, &halved, sums + size);
    }
  }
  const kb_indices indices = kb_indices_new(g->d, g->is_table ? g->order : 0);
  const double jacobian = exp(kb_log_determinant(g->d, frame));
  for (int i = 0; i <= twin; i++)
    kb_summand_from(g, &indices, frame, jacobian, sums + i * size, out + i * size);
}

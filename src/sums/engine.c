#include "sums/engine.h"

#include <math.h>
#include <string.h>

#include "base/matrix.h"

kb_engine_sum *kb_find_engine(const char *name) {
#define KB_MATCH_ENGINE(own)                                                                       \
  if (strcmp(name, #own) == 0)                                                                     \
    return kb_##own##_sum;
  KB_ENGINES(KB_MATCH_ENGINE)
  kb_fail("there is no such engine");
}

void kb_pair_sum(const kb_view *view, const kb_summand *g, int twin, double *out) {
  const kb_index size = kb_summand_size(g);
  const kb_indices indices = kb_indices_new(g->d, g->is_table ? g->order : 0);
  const double jacobian = exp(kb_log_determinant(g->d, view->frame));
  double *sums = KB_NEW(double, 2 * size), *at_zero = KB_NEW(double, size);
  for (int i = 0, found = 0; i <= twin; i++) {
    kb_summand own = *g;
    own.covariance = kb_combine(g->d, i ? 0.5 : 1, g->covariance, 1, view->blur);
    if (found == i) {
      const kb_summand moved = kb_summand_in(&own, view->frame);
      found += view->sum(view->engine, &moved, i < twin && !view->blur, view->run, sums + i * size);
    }
    kb_summand_from(g, &indices, view->frame, jacobian, sums + i * size, out + i * size);
    if (view->tied > 0)
      kb_summand_at_zero(&own, at_zero);
    for (kb_index j = 0; j < size; j++)
      out[i * size + j] -= view->tied * at_zero[j];
  }
}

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

/* The summand, or its twin, as the pairs meet it. */
static kb_summand blurred(const kb_summand *g, int halved, const double *blur) {
  kb_summand own = *g;
  own.covariance = kb_combine(g->d, halved ? 0.5 : 1, g->covariance, 1, blur);
  return own;
}

static void add_member(const kb_member *member, const kb_summand *g, int twin, const double *blur,
                       double *out) {
  const kb_index size = kb_summand_size(g);
  const kb_indices indices = kb_indices_new(g->d, g->is_table ? g->order : 0);
  const double jacobian = exp(kb_log_determinant(g->d, member->frame));
  double *sums = KB_NEW(double, 2 * size), *moved_back = KB_NEW(double, 2 * size);
  for (int i = 0, found = 0; i <= twin; i++) {
    if (found == i) {
      const kb_summand own = blurred(g, i, blur), moved = kb_summand_in(&own, member->frame);
      found += member->sum(member->engine, &moved, i < twin && !blur, member->run, sums + i * size);
    }
    kb_summand_from(g, &indices, member->frame, jacobian, sums + i * size, moved_back + i * size);
  }
  for (kb_index j = 0; j < (1 + twin) * size; j++)
    out[j] += member->factor * moved_back[j];
}

void kb_pair_sum(const kb_view *view, const kb_summand *g, int twin, double *out) {
  const kb_index size = kb_summand_size(g);
  for (int m = 0; m < view->count; m++)
    add_member(view->members + m, g, twin, view->blur, out);
  double *at_zero = KB_NEW(double, size);
  for (int i = 0; i <= twin; i++) {
    const kb_summand own = blurred(g, i, view->blur);
    if (view->tied > 0)
      kb_summand_at_zero(&own, at_zero);
    for (kb_index j = 0; j < size; j++)
      out[i * size + j] = (out[i * size + j] - view->tied * at_zero[j]) * view->scale;
  }
}

void kb_own_sum(const kb_view *view, const kb_summand *g, double *out) {
  kb_summand_at_zero(g, out);
  for (int m = 0; m < view->own_count; m++)
    add_member(view->own + m, g, 0, NULL, out);
}

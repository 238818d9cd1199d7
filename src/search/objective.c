#include "search/objective.h"

#include "base/matrix.h"

/* The value and gradient in S = c H + constant become those in H. */
static void add_term(int d, double c, double factor, const double *term, double *out) {
  for (int i = 0; i <= d * d; i++)
    out[i] += factor * term[i] * (i > 0 ? c : 1);
}

static int is_twin(const kb_criterion_term *wide, const kb_criterion_term *narrow) {
  return wide->pairs != 0 && narrow->pairs != 0 && wide->h == 2 * narrow->h &&
         wide->g == 2 * narrow->g;
}

void kb_evaluate_criterion(const void *criterion, const double *h, double *out) {
  const kb_criterion *c = criterion;
  const int d = c->summand.d, entries = d * d;
  double *at_zero = KB_NEW(double, 1 + entries), *sums = NULL;
  for (int t = 0, twin = 0; t < c->term_count; t++) {
    const kb_criterion_term *term = c->terms + t;
    kb_summand g = c->summand;
    g.covariance = kb_combine(d, term->h, h, term->g, c->summand.covariance);
    if (term->zero != 0) {
      kb_own_sum(&c->view, &g, at_zero);
      add_term(d, term->h, term->zero, at_zero, out);
    }
    if (twin) { /* its sum came with the one before */
      add_term(d, term->h, term->pairs, sums + 1 + entries, out);
      twin = 0;
    } else if (term->pairs != 0) {
      twin = t + 1 < c->term_count && is_twin(term, term + 1);
      sums = KB_NEW(double, 2 * (1 + entries));
      kb_pair_sum(&c->view, &g, twin, sums);
      add_term(d, term->h, term->pairs, sums, out);
    }
  }
  for (int j = 0; c->curvature && j < entries; j++)
    for (int i = 0; i < entries; i++) {
      const double slope = c->curvature[i + j * entries] * h[j];
      out[0] += h[i] * slope / 2;
      out[1 + i] += slope;
    }
}

/* By the heat equation, the gradient in G of d^a phi_G(0) is half its Hessian. */
void kb_evaluate_pilot_bias(const void *bias, const double *g, double *out) {
  const kb_pilot_bias *b = bias;
  const kb_indices *indices = &b->indices;
  const int d = indices->d, k = indices->order - 2;
  const double *own = kb_derivatives_at_zero(indices, k, g),
               *hessian = kb_derivatives_at_zero(indices, k + 2, g);
  for (kb_index a = 0; a < indices->size[k]; a++) {
    double total = own[a] / b->n;
    for (int j = 0; j < d; j++)
      for (int i = 0; i < d; i++)
        total += g[i + j * d] * b->above[kb_raise_twice(indices, k, a, i, j)] / 2;
    out[0] += b->multiplicity[a] * total * total;
    for (int j = 0; j < d; j++)
      for (int i = 0; i < d; i++) {
        const kb_index at = kb_raise_twice(indices, k, a, i, j);
        out[1 + i + j * d] += b->multiplicity[a] * total * (hessian[at] / b->n + b->above[at]);
      }
  }
}

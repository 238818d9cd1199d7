/* A mixture on a sphere, at points.
 *
 * A round normal kernel in three columns, taken between places on the sphere, is the kernel of von
 * Mises and Fisher but for a constant. So the sums are those of the places' vectors. */
#include "base/matrix.h"
#include "data/sphere.h"
#include "sums/record.h"

/* The factor that gives that kernel a mass of 1 on the sphere. */
static double normaliser(const kb_mixture *mixture, const kb_mixture_term *term) {
  const double variance = term->width * mixture->kernel[0];
  return sqrt(KB_TWO_PI * variance) / kb_share_on_sphere(variance / kb_square(mixture->radius));
}

/* Where the terms' rows lie end to end, their weights are their masses, and so take that factor. */
static kb_rows vectors_of_all(const kb_mixture *mixture, kb_run run) {
  kb_rows all = kb_vectors_of_degrees(&mixture->rows, mixture->radius, run);
  double *weights = KB_NEW(double, all.n);
  kb_index i = 0;
  for (const kb_mixture_term *term = mixture->terms; term < mixture->terms + mixture->count;
       term++) {
    const double factor = normaliser(mixture, term);
    for (const kb_index end = i + term->sample->rows.n; i < end; i++)
      weights[i] = factor * all.weights[i];
  }
  all.weights = weights;
  return all;
}

static const kb_mixture *mixture_of_vectors(const kb_mixture *mixture, kb_run run) {
  const kb_key key = {"vectors"};
  const kb_mixture *known = kb_recall(mixture->memo, key);
  if (known)
    return known;
  kb_arena *scratch = kb_use_arena(mixture->memo->arena);
  kb_mixture_term *terms = KB_NEW(kb_mixture_term, mixture->count);
  const kb_mixture solid = {3,
                            mixture->count,
                            kb_scaled(3, mixture->kernel[0], kb_identity(3)),
                            terms,
                            mixture->rows.n > 0 ? vectors_of_all(mixture, run) : (kb_rows){0},
                            kb_memo_beside(mixture->memo)};
  kb_index first = 0;
  for (int t = 0; t < mixture->count; t++) {
    const kb_mixture_term *term = mixture->terms + t;
    const kb_rows *own = &term->sample->rows,
                  rows = solid.rows.n > 0 ? kb_some_rows(&solid.rows, first, first + own->n)
                                          : kb_vectors_of_degrees(own, mixture->radius, run);
    terms[t] = *term;
    terms[t].sample = kb_sample_of_term(&rows, run);
    terms[t].weight = terms[t].sample->weight;
    terms[t].mass *= normaliser(mixture, term);
    terms[t].memo = kb_memo_beside(mixture->memo);
    first += own->n;
  }
  kb_use_arena(scratch);
  return kb_remember(mixture->memo, key, &solid, sizeof solid);
}

void kb_lift_to_vectors(kb_summation *summation, kb_query *query) {
  const kb_mixture *mixture = summation->mixture;
  if (query->g.order > 0)
    kb_fail("a density on the sphere has no derivatives");
  const kb_rows places = kb_query_rows(query);
  summation->mixture = mixture_of_vectors(mixture, summation->options.run);
  query->points = kb_vectors_of_degrees(&places, mixture->radius, summation->options.run);
  summation->options.radius = mixture->radius;
  query->grid = NULL;
  query->g = kb_table_of(3, 0, summation->mixture->kernel);
}

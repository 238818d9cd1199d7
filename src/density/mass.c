/* The density's mass, in all and in a box. */
#include "base/matrix.h"
#include "data/support.h"
#include "density/gaps.h"
#include "density/quadrature.h"
#include "tuning.h"

/* Two kernels' product integrates to a third kernel, at the lag between their rows. A tilted
 * kernel's mirror image spoils that. With many widths it is slow, so large data are left to draws.
 */
static int has_closed_form(const kb_density *density) {
  const int mirrors = kb_support_in(density->d, kb_support_box(density)).d > 0;
  return density->debias && !density->linear_edge && !density->window && density->radius == 0 &&
         (!mirrors || kb_is_diagonal(density->d, density->kernel)) &&
         (!density->log_widths || density->moments.n <= KB_MOST_ROWS_IN_CLOSED_FORM);
}

/* The mixture with `extra` times its kernel added to each term's. It lasts as long as a KB_NEW. */
static kb_mixture widened(const kb_mixture *mixture, double extra) {
  kb_mixture wider = *mixture;
  kb_mixture_term *terms = KB_NEW(kb_mixture_term, mixture->count);
  wider.terms = terms;
  wider.memo = kb_memo_new(kb_arena_new(), 0);
  for (int t = 0; t < mixture->count; t++) {
    terms[t] = mixture->terms[t];
    terms[t].width += extra;
    terms[t].memo = kb_memo_beside(wider.memo);
  }
  return wider;
}

/* Under one kernel H this is the sum of w_i p_2H(U_i) / p(U_i). */
static double closed_form_mass(const kb_density *density) {
  const kb_mixture *plain = kb_mixture_of(density), *debiasing = kb_debiasing_mixture(density);
  double mass = 0;
  for (const kb_mixture_term *term = debiasing->terms; term < debiasing->terms + debiasing->count;
       term++) {
    const kb_mark mark = kb_scratch_mark();
    const kb_rows *rows = &term->sample->rows;
    const kb_mixture wider = widened(plain, term->width);
    const kb_query query = {kb_table_of(density->d, 0, density->kernel),
                            {rows->n, rows->d, rows->columns}};
    double *heights = KB_NEW(double, rows->n);
    kb_mixture_at(&(kb_summation){&wider, kb_domain_of(density, 1), density->options}, &query,
                  heights);
    for (kb_index i = 0; i < rows->n; i++)
      mass += rows->weights[i] * heights[i];
    kb_scratch_release(mark);
  }
  return mass / density->mass;
}

double kb_fit_mass(const kb_density *density) {
  if (!kb_is_corrected(density))
    return 1 / density->mass;
  density = kb_without_gaps(density);
  const double *box = kb_extent_of(density);
  const double tail =
      kb_tail_of_a_mass(density->d); /* a product of two kernels falls twice as fast */
  const kb_cell_layout layout = kb_lay_cells(density, box, density->debias ? sqrt(tail) : tail);
  return layout.count > 0           ? kb_mass_of_layout(density, &layout, box)
         : has_closed_form(density) ? closed_form_mass(density)
                                    : kb_mass_by_draws(density);
}

/* Cells span at most one turn of a circle. So from axis k on, a longer box is taken as so many
 * whole turns and a remainder. */
static double mass_in_turns(const kb_density *density, const double *box, int k) {
  if (k == density->d) {
    const kb_cell_layout layout = kb_lay_cells(density, box, density->options.tol);
    return kb_mass_of_layout(density, &layout, box);
  }
  const kb_variable *variable = density->variables + k;
  double *own = kb_keep(kb_current_call()->arena, box, 2 * density->d), *ends = own + 2 * k,
         mass = 0;
  if (variable->kind->wraps) {
    const double period = variable->edges[1] - variable->edges[0],
                 turns = floor((ends[1] - ends[0]) / period);
    ends[1] = ends[0] + period;
    mass = turns > 0 ? turns * mass_in_turns(density, own, k + 1) : 0;
    ends[1] = box[2 * k + 1] - turns * period;
  } else {
    ends[0] = fmax(ends[0], variable->edges[0]);
    ends[1] = fmin(ends[1], variable->edges[1]);
  }
  return mass + (ends[1] > ends[0] ? mass_in_turns(density, own, k + 1) : 0);
}

double kb_mass_in_box(const kb_density *density, const double *box) {
  density = kb_without_gaps(density);
  box = kb_closed_box(density, box);
  if (density->d <= 2)
    return mass_in_turns(density, box, 0);
  const kb_ranked_draws ranked = kb_quadrature_of(density, density->options.tol).draws;
  return kb_mass_of_draws_in(density, &(kb_draws){ranked.points, (double *)ranked.masses}, box);
}

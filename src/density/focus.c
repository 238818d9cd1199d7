/* Importance sampling: draws from a proposal that suits one region, each with the mass that the
 * density gives the volume that it stands for. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "density/quadrature.h"
#include "tuning.h"

static kb_ranked_draws draw_from(const kb_density *proposal, const kb_density *density, double tol,
                                 double width) {
  const kb_draws draws =
      kb_even_draws(proposal, (kb_index)kb_draws_for(density->d, density->moments.n), 1);
  double *values = KB_NEW(double, draws.points.n);
  kb_density_at(density, &(kb_question){draws.points, .tol = tol}, values);
  for (kb_index i = 0; i < draws.points.n; i++) {
    const double logarithm = log(values[i]);
    draws.masses[i] *= draws.logs[i] > -INFINITY ? exp(logarithm - draws.logs[i]) : 0;
    draws.logs[i] = logarithm;
    draws.widths[i] = width;
  }
  return kb_rank_draws(&draws);
}

/* The proposal spreads its weight evenly over the rows' extent, and has kernels so wide that its
 * typical draw lies about on the region's edge. */
kb_ranked_draws kb_draws_in_tails(const kb_density *density, double outside, double squared_radius,
                                  double tol) {
  const int d = density->d;
  kb_rows rows = kb_rows_standing_for(density);
  const kb_density plain = kb_plain_density(density, &rows, density->kernel);
  double *weights = KB_NEW(double, rows.n), mean = 0;
  kb_density_at(&plain, &(kb_question){{rows.n, d, rows.columns}, .working = 1}, weights);
  for (kb_index i = 0; i < rows.n; i++)
    mean += rows.weights[i] * weights[i];
  for (kb_index i = 0; i < rows.n; i++)
    weights[i] = rows.weights[i] / (weights[i] / mean + outside);
  rows.weights = weights;
  const double widest = fmax(kb_mixture_of(density)->terms->width, 1);
  kb_density proposal = kb_plain_density(
      density, &rows, kb_scaled(d, widest * squared_radius / (d + 2), density->kernel));
  proposal.options.tol = KB_TAIL_PROPOSAL_TOL;
  return draw_from(&proposal, density, tol, kb_finest_detail(density));
}

/* The proposal's kernel covers a few of those draws, so that it leaves no gaps between them. */
kb_ranked_draws kb_draws_near_top(const kb_density *density, const kb_ranked_draws *draws,
                                  kb_index kept) {
  const int d = density->d;
  const kb_rows top = kb_some_rows(&draws->points, 0, kept);
  const double *slopes = kb_log_jacobians(density, &top);
  double volume = 0, width = INFINITY;
  for (kb_index i = 0; i < kept; i++) {
    volume += draws->masses[i] * exp(slopes[i] + draws->depths[i]) / (double)kept;
    width = fmin(width, draws->widths[i]);
  }
  const double shrinkage = pow(KB_ZOOM_OVERLAP * volume * kb_peak(d, density->kernel), 2.0 / d);
  kb_density proposal = kb_plain_density(density, &top, kb_scaled(d, shrinkage, density->kernel));
  proposal.options = (kb_options){NULL, KB_ZOOM_TOL, .run = density->options.run};
  return draw_from(&proposal, density, 0, width);
}

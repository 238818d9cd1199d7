/* The harmonic engine, for vectors to a sphere under a round kernel. Spherical harmonics do there
 * what the FFT does in a plane, and need no lattice in the third dimension. */
#include "base/matrix.h"
#include "data/sphere.h"
#include "grid/field.h"
#include "grid/harmonics.h"
#include "sums/engine.h"
#include "sums/lattice.h"
#include "sums/pointwise.h"
#include "tuning.h"

/* For a kernel of this variance on the unit sphere, or NULL if it is too narrow. Its coefficients
 * fall from each degree to the next by about exp(-asinh((l + 1/2) variance)). */
static const kb_resolution *resolution_for(double variance, int order, double tail,
                                           double accuracy) {
  const double reach = kb_truncation_reach(2, order, tail);
  int degree = 0;
  if (reach > KB_HIGHEST_DEGREE * sqrt(variance))
    return NULL;
  for (double fall = 0; fall < reach * reach / 2; degree++)
    fall += asinh((degree + 0.5) * variance);
  kb_resolution *resolution = KB_NEW(kb_resolution, 1);
  *resolution = kb_resolution_of(
      degree + order, kb_widest_cell(KB_USUAL_SPLINE, order, 2, accuracy) * reach / degree);
  return resolution;
}

static double cost_of(const kb_job *job, const kb_resolution *resolution, int ways) {
  return KB_PLANNING_COST + job->sample->n * KB_PLACE_COST +
         ways * (KB_HARMONIC_CELL_COST * kb_square(resolution->size) +
                 kb_legendre_cost(resolution->degree, resolution->size));
}

/* ---- Over pairs ---- */

/* Lags along the first axis that stand for all the pairs, under any summand of so low a degree. */
typedef struct {
  kb_resolution resolution;
  kb_rows lags;
} spectrum;

static const kb_resolution *resolution_for_pairs(const kb_job *job, double headroom) {
  const double variance = kb_kernel_in(job, job->kernels.narrow, kb_identity(3)).least;
  return resolution_for(variance / kb_square(headroom * job->options.radius), kb_highest_order(job),
                        kb_tail_mass(job), job->options.accuracy);
}

static kb_plan plan_pairs(const kb_job *job, int thorough) {
  const kb_resolution *resolution =
      job->options.radius > 0 ? resolution_for_pairs(job, KB_HARMONIC_HEADROOM) : NULL;
  return (kb_plan){resolution ? cost_of(job, resolution, 1) : INFINITY, .design = resolution};
}

/* The pairs' cosines have the density sum (l + 1/2) power[l] P_l. Fejer's rule integrates its
 * product with a summand exactly. The last lag takes out the pairs of a row with itself. */
static kb_rows lags_with(const double *power, int degree, const kb_job *job) {
  const int count = 2 * degree + 2;
  kb_rows lags = kb_rows_new(count + 1, 3);
  double *weights = KB_NEW(double, count + 1), *cosines = KB_NEW(double, count),
         *rule = KB_NEW(double, count), (*legendre)[2] = kb_scratch(count, sizeof *legendre),
         (*chebyshev)[2] = kb_scratch(count, sizeof *chebyshev); /* of twice the angle */
  for (int q = 0; q < count; q++) {
    const double angle = KB_PI * (q + 0.5) / count;
    kb_column(&lags, 0)[q] = 2 * job->options.radius * sin(angle / 2);
    cosines[q] = cos(angle);
    legendre[q][0] = chebyshev[q][0] = 1;
    chebyshev[q][1] = cos(2 * angle);
  }
  for (int l = 0; l <= degree; l++) {
    const int now = l % 2;
    const double term = (l + 0.5) * power[l], of_rule = (l > 0 ? 2 : 1) / (1 - 4.0 * l * l),
                 a = (2 * l + 1.0) / (l + 1), b = l / (l + 1.0);
    for (int q = 0; q < count; q++) {
      const double x = cosines[q];
      weights[q] += term * legendre[q][now];
      rule[q] += of_rule * chebyshev[q][now];
      legendre[q][!now] = a * x * legendre[q][now] - b * legendre[q][!now];
      chebyshev[q][!now] = (4 * x * x - 2) * chebyshev[q][now] - chebyshev[q][!now];
    }
  }
  for (int q = 0; q < count; q++)
    weights[q] *= 2 * rule[q] / count / kb_square(job->sample->weight);
  weights[count] = -kb_own_pairs(job->sample);
  lags.weights = weights;
  return lags;
}

static kb_prepared prepare(const kb_job *job, const kb_plan *plan, kb_arena *arena) {
  const kb_resolution *resolution = plan->design;
  const kb_run run = job->options.run;
  const kb_rows degrees = kb_degrees_of_vectors(&job->sample->rows, run),
                lags = lags_with(kb_angular_power(&degrees, *resolution, run), resolution->degree,
                                 job);
  spectrum *own = KB_KEEP(arena, spectrum, 1);
  *own = (spectrum){*resolution, kb_keep_rows(arena, &lags)};
  return (kb_prepared){own, kb_keep(arena, kb_identity(3), 9)};
}

static kb_readiness serves(const kb_prepared *prepared, const kb_job *job) {
  const kb_resolution *has = &((const spectrum *)prepared->state)->resolution,
                      *needs = resolution_for_pairs(job, 1);
  return needs && needs->degree <= has->degree && needs->size <= has->size ? KB_READY : KB_RENEWED;
}

/* Of a gradient, only the trace is the pairs' own. */
static int sum_pairs(const void *state, const kb_summand *g, int twin, kb_run run, double *out) {
  kb_sum_over_rows(g, &((const spectrum *)state)->lags, out);
  return 1;
}

/* ---- At points ---- */

static kb_key key_of(const kb_job *job) {
  return (kb_key){"globe", job->options.tol};
}

static double variance_of(const kb_job *job) {
  return job->query->g.covariance[0] / kb_square(job->options.radius);
}

static int can_keep_globe(const kb_job *job, const kb_resolution *resolution) {
  return kb_can_keep_field(job->memo, kb_square(resolution->size) / 2);
}

static kb_plan plan_points(const kb_job *job, int thorough) {
  const double tol = job->options.tol;
  const kb_resolution *resolution =
      job->options.radius > 0 ? resolution_for(variance_of(job), 0, tol / 2, tol / 4) : NULL;
  if (!resolution)
    return (kb_plan){INFINITY};
  const double times = kb_recall(job->memo, key_of(job)) ? 0
                       : can_keep_globe(job, resolution) ? 1
                                                         : kb_planned_queries(job->query);
  return (kb_plan){times * cost_of(job, resolution, 2) +
                       KB_PLACE_COST * kb_planned_points(job->query),
                   .design = resolution};
}

/* The kernel's coefficients are I_(l + 1/2)(kappa) / I_(1/2)(kappa) times its mean over the sphere.
 * The ratios of those Bessel functions are stable downwards, from any start that is high enough. */
static const double *kernel_factors(const kb_job *job, int degree) {
  const double variance = variance_of(job);
  double *factors = KB_NEW(double, degree + 1), ratio = 0;
  for (int l = 20 + (int)sqrt(kb_square(degree) + 40 / variance); l > 0; l--) {
    ratio = 1 / ((2 * l + 1) * variance + ratio);
    if (l <= degree)
      factors[l] = ratio;
  }
  factors[0] = kb_peak(3, job->query->g.covariance) * variance * kb_share_on_sphere(variance) / 2;
  for (int l = 1; l <= degree; l++)
    factors[l] *= factors[l - 1];
  return factors;
}

static kb_globe globe_of(const kb_job *job, kb_resolution resolution) {
  const kb_globe *known = kb_recall(job->memo, key_of(job));
  if (known)
    return *known;
  const int keeps = can_keep_globe(job, &resolution);
  const kb_rows degrees = kb_degrees_of_vectors(&job->sample->rows, job->options.run);
  const kb_globe globe =
      kb_smooth_on_globe(&degrees, kernel_factors(job, resolution.degree), resolution,
                         job->options.run, keeps ? job->memo->arena : kb_current_call()->arena);
  if (keeps)
    kb_remember(job->memo, key_of(job), &globe, sizeof globe);
  return globe;
}

static kb_query_report sum_at(const kb_job *job, const kb_plan *plan, double *out) {
  const kb_globe globe = globe_of(job, *(const kb_resolution *)plan->design);
  const kb_rows points = kb_degrees_of_vectors(&job->query->points, job->options.run);
  kb_add_spline(KB_USUAL_SPLINE, &globe.coefficients, &globe.map, globe.side, &points,
                job->options.run, out);
  return (kb_query_report){.cut = 1};
}

const kb_engine kb_harmonic_engine = {.name = "harmonic",
                                      .most_columns = 3,
                                      .plan_pairs = plan_pairs,
                                      .prepare = prepare,
                                      .serves = serves,
                                      .sum_pairs = sum_pairs,
                                      .plan_points = plan_points,
                                      .sum_at = sum_at};

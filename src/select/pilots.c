/* What all pilots share, and the unconstrained one, which is a full matrix. */
#include "select/pilots.h"

#include <string.h>

const kb_pilot *kb_find_pilot(const char *name) {
  static const kb_pilot *const PILOTS[] = {&kb_unconstrained_pilot, &kb_dscalar_pilot,
                                           &kb_samse_pilot, &kb_amse_pilot};
  for (size_t p = 0; p < sizeof PILOTS / sizeof *PILOTS; p++)
    if (strcmp(PILOTS[p]->name, name) == 0)
      return PILOTS[p];
  return NULL;
}

double *kb_psi(const kb_problem *problem, kb_summand g) {
  const double *kernel = kb_spanning_steps(problem, g.covariance);
  problem->incidents->widened |= kernel != g.covariance;
  problem->incidents->coarse |=
      kb_prepare(&problem->view, (kb_kernels){kernel, kernel, g.order, g.order}) == KB_COARSE;
  g.covariance = kernel;
  return kb_v_statistic(&problem->view, &g);
}

double *kb_round_psi(const kb_problem *problem, double g, int k) {
  const int d = problem->d;
  return kb_psi(problem, kb_table_of(d, k, kb_scaled(d, g * g, kb_identity(d))));
}

double *kb_normal_table(int d, int k, double multiple, const double *s) {
  const kb_summand g = kb_table_of(d, k, kb_scaled(d, multiple, s));
  return kb_at_zero(&g);
}

double kb_normal_pilot_factor(double n, int d, int k) {
  return 2 * pow(2 / (n * (d + k)), 2.0 / (d + k + 2));
}

static void anticipate(const kb_problem *problem, const double *shape, double narrow,
                       int narrow_order, double wide, int wide_order) {
  const int d = problem->d;
  if (!kb_engine_in_use(problem->view.sums).engine)
    kb_prepare_spanning(problem, (kb_kernels){kb_scaled(d, narrow, shape),
                                              kb_scaled(d, wide, shape), narrow_order, wide_order});
}

void kb_anticipate_plugin(const kb_problem *problem) {
  const int d = problem->d, k = 2 * problem->r + 4,
            full = problem->pilot == &kb_unconstrained_pilot;
  const double room = full ? KB_FULL_PILOT_ROOM : KB_SCALAR_PILOT_ROOM;
  anticipate(problem, full ? problem->reference : kb_identity(d),
             room * kb_normal_pilot_factor(problem->n, d, k), k,
             kb_normal_pilot_factor(problem->n, d, k + 2), k + 2);
}

void kb_anticipate_scv(const kb_problem *problem) {
  const int d = problem->d, k = 2 * problem->r + 4;
  const double n = problem->n;
  anticipate(problem, kb_identity(d), kb_normal_pilot_factor(n, d, k + 2) / 2, k + 2,
             kb_normal_pilot_factor(n, d, k) + 2 * kb_normal_factor(n, d, problem->r), k - 2);
}

/* The leading bias of psi_a under the kernel G is d^a phi_G(0) / n + nabla_G psi_a / 2. */
typedef struct {
  kb_indices indices; /* to order k + 2 */
  int k;
  const double *above; /* psi, of order k + 2 */
  const double *multiplicity;
  double n;
} pilot_bias;

/* Its square, summed over all d^k derivatives. By the heat equation, the gradient in G of
 * d^a phi_G(0) is half its Hessian. */
static void add_squared_bias(const void *context, const double *g, double *out) {
  const pilot_bias *b = context;
  const kb_indices *indices = &b->indices;
  const int d = indices->d, k = b->k;
  const double *own = kb_derivatives_at_zero(indices, k, g),
               *hessian = kb_derivatives_at_zero(indices, k + 2, g),
               *smoothing = kb_contract(indices, k + 2, b->above, g, 1);
  const double share = 1 / b->n;
  for (kb_index a = 0; a < indices->size[k]; a++) {
    const double bias = own[a] * share + smoothing[a] / 2;
    out[0] += b->multiplicity[a] * bias * bias;
    for (int j = 0; j < d; j++) {
      const int *raised = indices->raised[k + 1] + kb_raise(indices, k, a, j) * d;
      for (int i = 0; i <= j; i++)
        out[1 + i + j * d] +=
            b->multiplicity[a] * bias * (hessian[raised[i]] * share + b->above[raised[i]]);
    }
  }
  for (int j = 0; j < d; j++)
    for (int i = 0; i < j; i++)
      out[1 + j + i * d] = out[1 + i + j * d];
}

static double size_of_bias(const void *context, const double *g) {
  const pilot_bias *b = context;
  const double *own = kb_derivatives_at_zero(&b->indices, b->k, g);
  double total = 0;
  for (kb_index a = 0; a < b->indices.size[b->k]; a++)
    total += b->multiplicity[a] * kb_square(own[a] / b->n);
  return KB_PILOT_BIAS_SIZE * total;
}

static const double *least_biased_pilot(const kb_problem *problem, const double *above, int k) {
  const int d = problem->d;
  double *pilot = kb_scaled(d, kb_normal_pilot_factor(problem->n, d, k), kb_identity(d));
  const kb_mark mark = kb_scratch_mark();
  pilot_bias bias = {kb_indices_new(d, k + 2), k, above, .n = problem->n};
  bias.multiplicity = kb_multiplicities(&bias.indices, k);
  const kb_objective objective = {&bias, add_squared_bias, size_of_bias};
  kb_trail *trail = problem->pilot_trail ? problem->pilot_trail : kb_trail_from(d, pilot);
  /* Derivatives across a thin reference swamp the bias, which is then nearly flat along it. */
  const kb_extremes spread = kb_variances_in(d, problem->reference, kb_identity(d));
  const double precision =
      KB_PRECISION_OF_SEARCH * problem->tol * kb_square(spread.least / spread.most);
  kb_assign(d, pilot,
            kb_minimise(&objective, d, trail, KB_FULL, precision, KB_PILOT_EVALUATIONS).h);
  kb_scratch_release(mark);
  const double widest = KB_WIDEST_PILOT * kb_normal_pilot_factor(problem->n, d, k);
  return kb_sums_domain(problem->view.sums) && kb_trace(d, pilot) > widest
             ? kb_clamp_eigenvalues(d, pilot, 0, widest)
             : pilot;
}

static const double *normal_psi(const kb_problem *problem, double share, const double *shape,
                                int k) {
  const int d = problem->d;
  return kb_psi(
      problem,
      kb_table_of(d, k, kb_scaled(d, share * kb_normal_pilot_factor(problem->n, d, k), shape)));
}

static const double *unconstrained_functionals(const kb_problem *problem) {
  const int k = 2 * problem->r + 4;
  if (problem->stages == 1)
    return normal_psi(problem, 1, problem->reference, k);
  const double *above = normal_psi(problem, 1, problem->reference, k + 2);
  return kb_psi(problem, kb_table_of(problem->d, k, least_biased_pilot(problem, above, k)));
}

/* SCV smooths with 2 G, and takes the standardised data's reference to be the identity. */
static const double *unconstrained_for_scv(const kb_problem *problem) {
  const int d = problem->d, k = 2 * problem->r + 4;
  const double *above = problem->stages == 1 ? kb_normal_table(d, k + 2, 2, kb_identity(d))
                                             : normal_psi(problem, 0.5, kb_identity(d), k + 2);
  return kb_scaled(d, 0.5, least_biased_pilot(problem, above, k));
}

const kb_pilot kb_unconstrained_pilot = {"unconstr", unconstrained_functionals,
                                         unconstrained_for_scv};

/* Pilots of the form g^2 I, with the constants that give ks's results. */
#include "select/pilots.h"

/* The positive t with a t^2 + b t = c. */
static double positive_root(double a, double b, double c) {
  return (sqrt(b * b + 4 * a * c) - b) / (2 * a);
}

/* (k - 1)!!, for an even k. */
static double odd_factorial(int k) {
  double product = 1;
  for (int i = 1; i < k; i += 2)
    product *= i;
  return product;
}

/* E (Z' S^-1 Z)^k for a standard normal Z. */
static double quadratic_moment(int d, const double *s, int k) {
  const kb_summand g = kb_eta_of(d, k, kb_identity(d), 0, NULL, s);
  return kb_parity(k) * *kb_at_zero(&g) / kb_peak(d, s);
}

static int is_even(const kb_indices *indices, int k, kb_index a) {
  int odd = 0;
  for (int j = 0; j < indices->d; j++)
    odd |= indices->exponents[k][j + a * indices->d] % 2;
  return !odd;
}

static const double *laplacian_of(const kb_indices *indices, const double *table) {
  return kb_contract(indices, indices->order, table, kb_identity(indices->d), 1);
}

static const double *normal_functionals(const kb_problem *problem, int k) {
  return kb_normal_table(problem->d, k, 2, problem->reference);
}

/* "samse": one g for all functionals of an order. */
double kb_samse_width(const kb_problem *problem, const double *above, int k) {
  const int d = problem->d;
  const kb_indices indices = kb_indices_new(d, k + 2);
  const double *kernel = kb_normal_table(d, k, 1, kb_identity(d)),
               *bias = laplacian_of(&indices, above);
  double kernels = 0, mixed = 0, biases = 0;
  for (kb_index a = 0; a < indices.size[k]; a++)
    if (is_even(&indices, k, a)) {
      kernels += kb_square(kernel[a]);
      mixed += kernel[a] * bias[a];
      biases += kb_square(bias[a]);
    }
  return pow(problem->n * positive_root(2 * (k + d) * kernels, (k + d - 2) * mixed, biases),
             -1.0 / (k + d + 2));
}

static const double *samse_stage(const kb_problem *problem, const double *above, int k) {
  return kb_round_psi(problem, kb_samse_width(problem, above, k), k);
}

static const double *sixth_functionals(const kb_problem *problem,
                                       const double *(*stage)(const kb_problem *, const double *,
                                                              int)) {
  return problem->stages == 1 ? normal_functionals(problem, 6)
                              : stage(problem, normal_functionals(problem, 8), 6);
}

static const double *samse_functionals(const kb_problem *problem) {
  return samse_stage(problem, sixth_functionals(problem, samse_stage), 4);
}

/* "amse": a g for each functional. Even ones cancel their bias; odd ones weigh it against
 * variance. */
static const double *amse_stage(const kb_problem *problem, const double *above, int k) {
  const int d = problem->d;
  const kb_indices indices = kb_indices_new(d, k + 2);
  const double *kernel = kb_normal_table(d, k, 1, kb_identity(d)),
               *laplacian = laplacian_of(&indices, above);
  double *table = KB_NEW(double, indices.size[k]);
  for (kb_index a = 0; a < indices.size[k]; a++) {
    const double bias = problem->n * laplacian[a];
    double variance = 2 * *normal_functionals(problem, 0) * (2 * k + d);
    for (int j = 0; j < d; j++)
      variance *= exp(kb_log_gamma_half(2 * indices.exponents[k][j + a * d] + 1)) / KB_TWO_PI;
    const double g = is_even(&indices, k, a)
                         ? pow(fabs(2 * kernel[a] / bias), 1.0 / (k + d + 2))
                         : pow(variance / kb_square(bias), 1.0 / (2 * k + d + 4));
    /* An odd functional with no bias asks for an endless kernel, under which it is 0. */
    table[a] = g > KB_ENDLESS_PILOT ? 0 : kb_round_psi(problem, g, k)[a];
  }
  return table;
}

static const double *amse_functionals(const kb_problem *problem) {
  return amse_stage(problem, sixth_functionals(problem, amse_stage), 4);
}

static const double *one_stage_plugin(const kb_problem *problem) {
  const double *root = kb_symmetric_root(problem->d, problem->reference);
  kb_problem inner = kb_problem_within(problem, root);
  inner.form = KB_FULL;
  inner.stages = 1;
  return kb_congruent(
      problem->d, kb_descend(kb_plugin_method.criterion(&inner), kb_normal_scale(&inner)).h, root);
}

/* SCV's g for "amse" and "samse", from the sixth-order functionals and a one-stage plug-in H. */
static const double *scalar_for_scv(const kb_problem *problem) {
  const int d = problem->d;
  const double *h = one_stage_plugin(problem), *sixth = sixth_functionals(problem, samse_stage);
  const kb_indices indices = kb_indices_new(d, 6);
  const double *multiplicity = kb_multiplicities(&indices, 4);
  double bias = 0, *second = kb_zeros(d);
  for (kb_index a = 0; a < indices.size[4]; a++) {
    const kb_mark mark = kb_scratch_mark();
    for (int i = 0; i < d * d; i++)
      second[i] = sixth[kb_raise_twice(&indices, 4, a, i % d, i / d)];
    bias += multiplicity[a] * kb_inner_product(d, second, kb_congruent(d, second, h)) / 4;
    kb_scratch_release(mark);
  }
  const double roughness = pow(4 * KB_PI, -d / 2.0);
  const double mixed =
      0.75 * roughness *
      *kb_contract(&indices, 2, kb_contract(&indices, 6, sixth, h, 2), kb_identity(d), 1);
  const double noise = kb_square(roughness) *
                       (4 * kb_inner_product(d, h, h) + (d + 8) * kb_square(kb_trace(d, h))) / 64;
  const double root = positive_root((d + 4) * noise, (d + 2) * mixed, 2 * bias);
  return kb_scaled(d, pow(problem->n * root, -2.0 / (d + 6)), kb_identity(d));
}

/* "dscalar": one g for any order of derivative. Its first stage is from the normal density. */
static double dscalar_from_normal(const kb_problem *problem, int for_scv) {
  const int d = problem->d, r = problem->r, stages = problem->stages, k = 2 * (r + 1 + stages);
  const kb_indices indices = kb_indices_new(d, k + 2);
  const double *bias = laplacian_of(&indices, normal_functionals(problem, k + 2)),
               *multiplicity = kb_multiplicities(&indices, k);
  double biases = 0;
  for (kb_index a = 0; a < indices.size[k]; a++)
    biases += multiplicity[a] * kb_square(bias[a]);
  const double kernels = quadratic_moment(d, kb_identity(d), k / 2 + 1);
  const double mixed = -(d + k - 2) * odd_factorial(k) *
                       quadratic_moment(d, problem->reference, r + 2 * stages) *
                       exp(-kb_log_determinant(d, problem->reference) / 2);
  const double unit = pow(for_scv ? 4 * KB_PI : KB_TWO_PI, -d);
  const double root =
      for_scv ? positive_root(pow(2, 1 - k) * odd_factorial(2 * r + 6) * unit * kernels,
                              pow(2, -k) * unit * mixed, 4 * biases)
              : positive_root(2 * odd_factorial(k) * unit * kernels,
                              pow(2, 2 * (stages - 1) - d / 2.0 - r) * unit * mixed, biases);
  return pow(problem->n * root, -1.0 / (d + 2 * r + 8));
}

static double dscalar_width(const kb_problem *problem, int for_scv) {
  const int d = problem->d, r = problem->r;
  const double g = dscalar_from_normal(problem, for_scv), *identity = kb_identity(d);
  if (problem->stages == 1)
    return g;
  const double peak = pow(for_scv ? 4 * KB_PI : KB_TWO_PI, -d / 2.0),
               kernel = peak * odd_factorial(2 * r + 4);
  const double estimate =
      (for_scv ? 2 : 1) *
      *kb_psi(problem, kb_eta_of(d, r + 3, identity, 0, NULL, kb_scaled(d, g * g, identity)));
  const double noise = (2 * d + 4 * r + 8) * peak * kernel * quadratic_moment(d, identity, r + 2);
  const double root =
      positive_root(noise, (d + 2 * r + 2) * kernel * estimate, kb_square(estimate));
  return pow(problem->n * root, -1.0 / (d + 2 * r + 6));
}

static const double *dscalar_functionals(const kb_problem *problem) {
  return kb_round_psi(problem, dscalar_width(problem, 0), 2 * problem->r + 4);
}

static const double *dscalar_for_scv(const kb_problem *problem) {
  return kb_scaled(problem->d, kb_square(dscalar_width(problem, 1)), kb_identity(problem->d));
}

const kb_pilot kb_dscalar_pilot = {"dscalar", dscalar_functionals, dscalar_for_scv};
const kb_pilot kb_samse_pilot = {"samse", samse_functionals, scalar_for_scv};
const kb_pilot kb_amse_pilot = {"amse", amse_functionals, scalar_for_scv};

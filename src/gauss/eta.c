/* eta_{r,s} through its generating function. In the frame where S = I, and with M = t A + v B,
 *
 *   sum t^r v^s eta_{r,s}(u) / (r! s!) = phi_{I + 2M}(u) = phi(u) exp(sum kappa_ij t^i v^j),
 *   kappa_ij = (-2)^m (tr W_ij / m - u' W_ij u) / 2,    m = i + j,
 *
 * where W_ij sums the products of i factors A and j factors B in every order. The coefficients
 * mu_ij of the exponential follow from the kappa as moments do from cumulants. The cost is
 * polynomial in d, r and s, where a table of derivatives would grow combinatorially. */
#include <math.h>

#include "base/eigen.h"
#include "base/matrix.h"
#include "gauss/summand.h"

/* Divides by the largest magnitude, which it returns, so that high powers stay in range. */
static double normalise(double *values, int count) {
  double largest = 0;
  for (int i = 0; i < count; i++)
    largest = fmax(largest, fabs(values[i]));
  for (int i = 0; largest > 0 && i < count; i++)
    values[i] /= largest;
  return largest;
}

static double power_times_factorial(double base, int k) {
  double out = 1;
  for (int i = 1; i <= k; i++)
    out *= base * i;
  return out;
}

/* Rotates the frame so that A is diagonal, which leaves d terms in each kappa_i0. */
static double *diagonalise_a(kb_compiled *compiled) {
  const int d = compiled->g.d;
  double *values = KB_NEW(double, d), *a = kb_identity(d);
  if (compiled->g.r > 0) {
    double *vectors = kb_congruent(d, compiled->g.a, compiled->frame);
    kb_eigen(d, vectors, values);
    compiled->frame = kb_product(d, compiled->frame, vectors);
  }
  compiled->scale = power_times_factorial(normalise(values, d), compiled->g.r);
  compiled->eigenvalues = values;
  for (int k = 0; k < d; k++)
    a[k + k * d] = values[k];
  return a;
}

/* A W_{i-1,j} + B W_{i,j-1}, where either may be absent. */
static double *next_word(int d, const double *a, const double *fewer_a, const double *b,
                         const double *fewer_b) {
  if (!fewer_a)
    return fewer_b ? kb_product(d, b, fewer_b) : kb_identity(d);
  double *word = kb_product(d, a, fewer_a);
  if (fewer_b) {
    const double *other = kb_product(d, b, fewer_b);
    for (int k = 0; k < d * d; k++)
      word[k] += other[k];
  }
  return word;
}

static int add_cumulant(kb_program *program, const double *word, int m) {
  const int d = program->d;
  const double factor = pow(-2, m) / 2;
  double trace = 0;
  for (int k = 0; k < d; k++)
    trace += word[k + k * d];
  const int row = kb_add_step(program, factor * trace / m);
  for (int k = 0; k < d; k++)
    for (int j = 0; j <= k; j++)
      kb_add_term(program, -factor * word[j + k * d] * (j < k ? 2 : 1), j, k);
  return row;
}

/* (i + j) mu_ij = sum (k + l) kappa_kl mu_{i-k,j-l}. Rows are indexed by i + j * stride. */
static int add_moment(kb_program *program, const int *kappa, const int *mu, int i, int j,
                      int stride) {
  const int row = kb_add_step(program, 0);
  for (int l = 0; l <= j; l++)
    for (int k = l == 0; k <= i; k++)
      kb_add_term(program, (double)(k + l) / (i + j), kappa[k + l * stride],
                  mu[i - k + (j - l) * stride]);
  return row;
}

/* For the gradient: the sum of mu, then those of mu u_j u_k for j <= k. */
static void add_second_moments(kb_program *program, int mu) {
  kb_add_dot(program, mu, kb_ones_row(program));
  for (int k = 0; k < program->d; k++) {
    const int row = kb_add_product(program, mu, k);
    for (int j = 0; j <= k; j++)
      kb_add_dot(program, row, j);
  }
}

void kb_compile_eta(kb_compiled *compiled) {
  const kb_summand *g = &compiled->g;
  const int d = g->d, stride = g->r + 1;
  const double *a = diagonalise_a(compiled);
  double *b = NULL;
  if (g->s > 0) {
    b = kb_congruent(d, g->b, compiled->frame);
    compiled->scale *= power_times_factorial(normalise(b, d * d), g->s);
  }

  const kb_index count = (kb_index)stride * (g->s + 1), triangle = (kb_index)d * (d + 1) / 2;
  kb_program program = kb_program_new(d, count * (2 + d), count * (triangle + count + d),
                                      1 + stride * (1 + triangle));
  const double **words = KB_NEW(const double *, count);
  int *kappa = KB_NEW(int, 2 * count), *mu = kappa + count;
  for (int j = 0, at = 0; j <= g->s; j++)
    for (int i = 0; i <= g->r; i++, at++) {
      words[at] =
          next_word(d, a, i > 0 ? words[at - 1] : NULL, b, j > 0 ? words[at - stride] : NULL);
      kappa[at] = at > 0 ? add_cumulant(&program, words[at], i + j) : 0;
      mu[at] = at > 0 ? add_moment(&program, kappa, mu, i, j, stride) : kb_gaussian_row(&program);
    }
  if (g->gradient)
    for (int i = 0; i <= g->r; i++)
      add_second_moments(&program, mu[i]);
  else
    kb_add_dot(&program, mu[count - 1], kb_ones_row(&program));
  compiled->program = program;
}

/* By the heat equation the gradient in S is half the Hessian in u. With c_k = 1 / (1 + 2 t a_k),
 * d_j d_k phi_{I + 2tA} = (c_j c_k u_j u_k - [j = k] c_k) phi_{I + 2tA}; take the term in t^r. */
double *kb_finish_eta(const kb_compiled *compiled, const double *sums) {
  const kb_summand *g = &compiled->g;
  const int d = g->d, width = 1 + d * (d + 1) / 2;
  double *out = KB_NEW(double, kb_summand_size(g));
  out[0] = compiled->scale * sums[g->gradient ? g->r * width : 0];
  for (int k = 0, at = 1; g->gradient && k < d; k++)
    for (int j = 0; j <= k; j++, at++) {
      double power = 1, product = 1, total = 0; /* the terms of c_k and of c_j c_k in t^(r - i) */
      for (int i = g->r; i >= 0; i--) {
        total += product * sums[i * width + at] - (j == k) * power * sums[(kb_index)i * width];
        power *= -2 * compiled->eigenvalues[k];
        product = power - 2 * compiled->eigenvalues[j] * product;
      }
      out[1 + j + k * d] = out[1 + k + j * d] = compiled->scale * total / 2;
    }
  return out;
}

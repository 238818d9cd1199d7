#include "gauss/summand.h"

#include <math.h>
#include <string.h>

#include "base/matrix.h"
#include "base/numbers.h"
#include "gauss/table.h"

kb_index kb_summand_size(const kb_summand *g) {
  if (g->is_table)
    return kb_table_size(g->d, g->order);
  return g->gradient ? 1 + (kb_index)g->d * g->d : 1;
}

kb_summand kb_summand_in(const kb_summand *g, const double *frame) {
  kb_summand moved = *g;
  moved.covariance = kb_congruent(g->d, g->covariance, frame);
  if (g->r > 0)
    moved.a = kb_congruent(g->d, g->a, frame);
  if (g->s > 0)
    moved.b = kb_congruent(g->d, g->b, frame);
  return moved;
}

void kb_summand_from(const kb_summand *g, const kb_indices *indices, const double *frame,
                     double scale, const double *sum, double *out) {
  if (g->is_table) {
    kb_change_frame(indices, g->order, sum, frame, scale, out);
    return;
  }
  out[0] = scale * sum[0];
  if (g->gradient) {
    const double *gradient = kb_congruent(g->d, sum + 1, kb_transpose(g->d, frame));
    for (int i = 0; i < g->d * g->d; i++)
      out[1 + i] = scale * gradient[i];
  }
}

/* Adds rows for `seed` times each monomial of degree 1 to `top`; rows[m][i] tells which. */
static void add_monomials(kb_program *program, const kb_indices *indices, int seed, int top,
                          int **rows) {
  const int d = indices->d;
  rows[0] = KB_NEW(int, kb_table_size(d + 1, top));
  rows[0][0] = seed;
  for (int m = 0; m < top; m++) {
    rows[m + 1] = rows[m] + indices->size[m];
    int made = 0;
    for (kb_index i = 0; i < indices->size[m]; i++)
      for (int j = 0; j < d; j++)
        if (indices->raised[m][j + i * d] == made)
          rows[m + 1][made++] =
              rows[m][i] == kb_ones_row(program) ? j : kb_add_product(program, rows[m][i], j);
  }
}

/* The moments that kb_hermite() takes. Each is the dot product of two monomials of half its
 * degree, so it costs one multiply-add a lag. */
static kb_program moment_program(const kb_indices *indices, int k) {
  const int d = indices->d;
  const kb_index products = 2 * kb_table_size(d + 1, (k + 1) / 2);
  kb_program program = kb_program_new(d, products, products, kb_moment_count(indices, k));
  int *weighted[KB_MAX_ORDER], *plain[KB_MAX_ORDER];
  add_monomials(&program, indices, kb_gaussian_row(&program), k / 2, weighted);
  add_monomials(&program, indices, kb_ones_row(&program), (k + 1) / 2, plain);
  for (int m = k % 2; m <= k; m += 2)
    for (kb_index i = 0; i < indices->size[m]; i++) {
      int left = 0, right = 0, taken = 0;
      for (int j = 0; j < d; j++)
        for (int power = 0; power < indices->exponents[m][j + i * d]; power++, taken++) {
          if (taken < m / 2)
            left = indices->raised[taken][j + left * d];
          else
            right = indices->raised[taken - m / 2][j + right * d];
        }
      kb_add_dot(&program, weighted[m / 2][left], plain[m - m / 2][right]);
    }
  return program;
}

static const double *whitener_of(int d, const double *covariance, double *peak) {
  const double *frame = kb_sure_whitener(d, covariance);
  *peak = 1;
  for (int k = 0; k < d; k++)
    *peak *= frame[k + k * d] / sqrt(KB_TWO_PI);
  return frame;
}

static kb_compiled whitened(const kb_summand *g) {
  kb_compiled compiled = {.g = *g};
  compiled.frame = whitener_of(g->d, g->covariance, &compiled.peak);
  if (g->is_table)
    compiled.indices = kb_indices_new(g->d, g->order);
  return compiled;
}

kb_compiled kb_compile(const kb_summand *g) {
  kb_compiled compiled = whitened(g);
  if (g->is_table)
    compiled.program = moment_program(&compiled.indices, g->order);
  else
    kb_compile_eta(&compiled);
  kb_seal(&compiled.program);
  return compiled;
}

void kb_finish(const kb_compiled *compiled, const double *sums, double *out) {
  const kb_summand *g = &compiled->g;
  const double *standard =
      g->is_table ? kb_hermite(&compiled->indices, g->order, sums) : kb_finish_eta(compiled, sums);
  kb_summand_from(g, &compiled->indices, compiled->frame, compiled->peak, standard, out);
}

const double *kb_derivatives_at_zero(const kb_indices *indices, int k, const double *covariance) {
  const int d = indices->d;
  double peak;
  const double *frame = whitener_of(d, covariance, &peak);
  return kb_table_at_zero(indices, k, kb_product(d, frame, kb_transpose(d, frame)), peak);
}

double kb_peak(int d, const double *covariance) {
  double peak;
  whitener_of(d, covariance, &peak);
  return peak;
}

double *kb_at_zero(const kb_summand *g) {
  double *out = KB_NEW(double, kb_summand_size(g));
  const kb_mark mark = kb_scratch_mark();
  kb_compiled compiled = whitened(g);
  if (g->is_table) {
    memcpy(out, kb_derivatives_at_zero(&compiled.indices, g->order, g->covariance),
           (size_t)kb_summand_size(g) * sizeof(double));
  } else if (g->order == 0) { /* the gradient is -phi S^-1 / 2 */
    const double *precision = kb_gram(g->d, kb_transpose(g->d, compiled.frame));
    for (kb_index i = 0, size = kb_summand_size(g); i < size; i++)
      out[i] = compiled.peak * (i == 0 ? 1 : -precision[i - 1] / 2);
  } else {
    kb_compile_eta(&compiled);
    kb_finish(&compiled, kb_program_at_zero(&compiled.program), out);
  }
  kb_scratch_release(mark);
  return out;
}

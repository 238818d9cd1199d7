/* A derivative of order r is written as the list of its r axes. Both the product rule and the chain
 * rule are then sums over the subsets of that list. */
#include "density/derivatives.h"

#include <float.h>
#include <string.h>

#include "base/numbers.h"

static void list_axes(const kb_indices *indices, int order, kb_index position, int *axes) {
  const int *exponents = indices->exponents[order] + position * indices->d;
  for (int k = 0; k < indices->d; k++)
    for (int times = 0; times < exponents[k]; times++)
      *axes++ = k;
}

/* The values of the derivative along those axes whose bits are set. */
static const double *along(const kb_jet *jet, const int *axes, int count, unsigned subset) {
  int order = 0;
  kb_index position = 0;
  for (int j = 0; j < count; j++)
    if (subset >> j & 1)
      position = kb_raise(jet->indices, order++, position, axes[j]);
  return jet->tables[order] + position * jet->n;
}

/* From the highest order down, so that the lower ones are still the old function's. */
void kb_multiply_jet(const kb_jet *product, const kb_jet *factor) {
  const kb_index n = product->n;
  int axes[KB_MAX_ORDER];
  for (int order = product->indices->order; order >= 0; order--)
    for (kb_index c = 0; c < product->indices->size[order]; c++) {
      double *out = product->tables[order] + c * n;
      list_axes(product->indices, order, c, axes);
      for (kb_index i = 0; i < n; i++)
        out[i] *= factor->tables[0][i];
      for (unsigned subset = 1; subset < 1u << order; subset++) {
        const double *first = along(product, axes, order, ~subset),
                     *second = along(factor, axes, order, subset);
        for (kb_index i = 0; i < n; i++)
          out[i] += first[i] * second[i];
      }
    }
}

/* Far out in a tail, a slope can overflow where its product with the density does not. */
static double times_exp(double value, double logarithm) {
  const double root = exp(logarithm / 2), product = value * root * root;
  return fabs(product) <= DBL_MAX ? product : value == 0 ? 0 : copysign(DBL_MAX, value);
}

/* With s = du/dx, l = log |s| and D = d/du, the derivative of order a in x of |s| g is |s| s^a
 * times
 *
 *   (D + a l') ... (D + 2 l') (D + l') g,
 *
 * where moving D past l' adds l'' g for a = 2. Columns act independently. */
void kb_jet_in_data_units(const kb_jet *jet, const kb_variable *variables, const kb_rows *points) {
  const int d = points->d, order = jet->indices->order;
  const kb_index n = jet->n;
  const double **slopes = KB_NEW(const double *, 3 * d);
  for (int k = 0; k < d; k++)
    for (int m = 0; m <= order && m < 3 && variables[k].transformation; m++)
      slopes[3 * k + m] = kb_log_slopes(variables + k, m, points->columns[k], n);
  double *terms = KB_NEW(double, order > 0 ? n : 0);
  int axes[KB_MAX_ORDER];
  for (kb_index c = 0; c < jet->indices->size[order]; c++) {
    const int *exponents = jet->indices->exponents[order] + c * d;
    double *out = jet->tables[order] + c * n, sign = 1;
    unsigned transformed = 0;
    list_axes(jet->indices, order, c, axes);
    for (int j = 0; j < order; j++)
      if (variables[axes[j]].transformation) {
        transformed |= 1u << j;
        sign *= variables[axes[j]].rising ? 1 : -1;
      }
    for (unsigned subset = transformed; subset > 0; subset = (subset - 1) & transformed) {
      memcpy(terms, along(jet, axes, order, ~subset), (size_t)n * sizeof *terms);
      for (int j = 0, times = 1; j < order;
           j++, times = j < order && axes[j] == axes[j - 1] ? times + 1 : 1)
        for (kb_index i = 0; subset >> j & 1 && i < n; i++)
          terms[i] *= times * slopes[3 * axes[j] + 1][i];
      for (kb_index i = 0; i < n; i++)
        out[i] += terms[i];
    }
    for (kb_index i = 0; order == 2 && transformed && axes[0] == axes[1] && i < n; i++)
      out[i] += slopes[3 * axes[0] + 2][i] * jet->tables[0][i];
    for (kb_index i = 0; i < n; i++) {
      double logarithm = 0;
      for (int k = 0; k < d; k++)
        logarithm += slopes[3 * k] ? (1 + exponents[k]) * slopes[3 * k][i] : 0;
      out[i] = times_exp(sign * out[i], logarithm);
    }
  }
}

/* After the centre come a step up and a step down along each axis j, and for second derivatives
 * along each sum of two axes k < j. This is the number of the step up. */
static kb_index move_along(int d, int j, int k) {
  return 1 + 2 * (j == k ? j : d + (kb_index)j * (j - 1) / 2 + k);
}

kb_rows kb_stencil_round(const kb_rows *points, int order, const double *steps) {
  const int d = points->d;
  const kb_index n = points->n, moves = 1 + (order == 1 ? 2 * d : (kb_index)d * (d + 1));
  const kb_rows stencil = kb_rows_new(moves * n, d);
  for (int k = 0; k < d; k++)
    for (kb_index move = 0; move < moves; move++)
      memcpy(kb_column(&stencil, k) + move * n, points->columns[k], (size_t)n * sizeof(double));
  for (int j = 0; j < d; j++)
    for (int k = order == 1 ? j : 0; k <= j; k++)
      for (kb_index i = 0, first = move_along(d, j, k) * n; i < 2 * n; i++) {
        const double direction = i < n ? 1 : -1;
        kb_column(&stencil, j)[first + i] += direction * steps[j];
        kb_column(&stencil, k)[first + i] += k < j ? direction * steps[k] : 0;
      }
  return stencil;
}

kb_jet kb_jet_by_differences(const kb_indices *indices, kb_index n, const double *steps,
                             double *on_stencil) {
  const int d = indices->d;
  kb_jet jet = {indices, n, {on_stencil}};
  for (int order = 1; order <= indices->order; order++)
    jet.tables[order] = KB_NEW(double, n * indices->size[order]);
  const double *centre = on_stencil;
  for (int j = 0; j < d; j++) {
    const double *up = on_stencil + move_along(d, j, j) * n;
    for (kb_index i = 0; i < n; i++)
      jet.tables[1][i + j * n] = (up[i] - up[n + i]) / (2 * steps[j]);
    for (int k = 0; indices->order > 1 && k <= j; k++) {
      const double *other = on_stencil + move_along(d, k, k) * n,
                   *both = on_stencil + move_along(d, j, k) * n;
      double *out = jet.tables[2] + kb_raise_twice(indices, 0, 0, j, k) * n;
      for (kb_index i = 0; i < n; i++) {
        const double along_j = up[i] + up[n + i] - 2 * centre[i],
                     along_k = other[i] + other[n + i] - 2 * centre[i],
                     along_both = both[i] + both[n + i] - 2 * centre[i];
        out[i] = (j == k ? along_j : (along_both - along_j - along_k) / 2) / (steps[j] * steps[k]);
      }
    }
  }
  return jet;
}

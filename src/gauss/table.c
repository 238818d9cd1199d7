#include "gauss/table.h"

#include <string.h>

kb_index kb_moment_count(const kb_indices *indices, int k) {
  kb_index count = 0;
  for (int m = k % 2; m <= k; m += 2)
    count += indices->size[m];
  return count;
}

/* d^a phi = (-1)^|a| He_a phi, and He_a = exp(-Laplacian / 2) u^a: Horner's rule on that series. */
double *kb_hermite(const kb_indices *indices, int k, const double *moments) {
  const int d = indices->d;
  const kb_index count = kb_moment_count(indices, k);
  double *table = KB_NEW(double, count);
  for (kb_index i = 0; i < count; i++)
    table[i] = k % 2 ? -moments[i] : moments[i];
  for (int m = k % 2; m < k; m += 2) {
    double *next = table + indices->size[m];
    for (kb_index i = 0; i < indices->size[m]; i++)
      for (int j = 0; j < d; j++) {
        const int power = indices->exponents[m][j + i * d] + 2;
        next[kb_raise_twice(indices, m, i, j, j)] -= table[i] * power * (power - 1) / (k - m);
      }
    table = next;
  }
  return table;
}

/* d_j phi = -(P x)_j phi, so by Leibniz's rule d^(a + e_j) phi(0) is minus the sum over i of
 * P_ij a_i d^(a - e_i) phi(0). With j the last axis that it uses, each entry is met once for each
 * i. */
const double *kb_table_at_zero(const kb_indices *indices, int k, const double *precision,
                               double peak) {
  const int d = indices->d;
  double *table = KB_NEW(double, kb_moment_count(indices, k));
  table[0] = k % 2 ? 0 : peak;
  for (int m = k % 2; m < k; m += 2) {
    double *next = table + indices->size[m];
    for (kb_index b = 0; b < indices->size[m]; b++) {
      const int *a = indices->exponents[m] + b * d;
      int last = d - 1;
      while (last > 0 && a[last] == 0)
        last--;
      for (int i = 0; i < d; i++) {
        const int *raised = indices->raised[m + 1] + kb_raise(indices, m, b, i) * d;
        for (int j = i > last ? i : last; j < d; j++)
          next[raised[j]] -= table[b] * (a[i] + 1) * precision[i + j * d];
      }
    }
    table = next;
  }
  return table;
}

const double *kb_contract(const kb_indices *indices, int k, const double *table, const double *a,
                          int times) {
  const int d = indices->d;
  for (int m = k - 2; m >= k - 2 * times; m -= 2) {
    double *lower = KB_NEW(double, indices->size[m]);
    for (kb_index b = 0; b < indices->size[m]; b++)
      for (int j = 0; j < d; j++) {
        const int *raised = indices->raised[m + 1] + kb_raise(indices, m, b, j) * d;
        double total = a[j + j * d] * table[raised[j]];
        for (int i = 0; i < j; i++)
          total += (a[i + j * d] + a[j + i * d]) * table[raised[i]];
        lower[b] += total;
      }
    table = lower;
  }
  return table;
}

double *kb_as_hessian(const kb_indices *indices, const double *table) {
  double *hessian = KB_NEW(double, indices->d * indices->d);
  for (int i = 0; i < indices->d * indices->d; i++)
    hessian[i] = table[indices->raised[1][i]];
  return hessian;
}

typedef struct {
  const kb_indices *indices;
  const double *frame;
  double *out; /* advances as the entries are found */
} frame_change;

/* d/dx_i = sum_j F_ij d/du_j turns a table of order k into one of order k - 1. Taking the axes i
 * in ascending sequences visits the multi-indices in their order, and shares every prefix. */
static void descend(frame_change *change, int k, int first_axis, double *table) {
  const kb_indices *indices = change->indices;
  const int d = indices->d;
  if (k == 0) {
    *change->out++ = table[0];
    return;
  }
  double *lower = table + indices->size[k];
  for (int i = first_axis; i < d; i++) {
    for (kb_index b = 0; b < indices->size[k - 1]; b++) {
      double total = 0;
      for (int j = 0; j < d; j++)
        total += change->frame[i + j * d] * table[kb_raise(indices, k - 1, b, j)];
      lower[b] = total;
    }
    descend(change, k - 1, i, lower);
  }
}

void kb_change_frame(const kb_indices *indices, int k, const double *table, const double *frame,
                     double scale, double *out) {
  double *stack = KB_NEW(double, kb_table_size(indices->d + 1, k));
  memcpy(stack, table, (size_t)indices->size[k] * sizeof(double));
  descend(&(frame_change){indices, frame, out}, k, 0, stack);
  for (kb_index i = 0; i < indices->size[k]; i++)
    out[i] *= scale;
}

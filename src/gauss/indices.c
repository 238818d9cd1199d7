#include "gauss/indices.h"

#include <string.h>

kb_index kb_table_size(int d, int order) {
  kb_index size = 1;
  for (int i = 1; i <= order; i++)
    size = size * (d - 1 + i) / i;
  return size;
}

/* Appending each axis j >= the last one used, to each index in turn, lists the next order in
 * sequence. For an earlier j, a + e_j = (parent + e_j) + e_last, which is known by then. */
static void raise_order(kb_indices *out, int k, const int **parent, const int **last) {
  const kb_index d = out->d, size = out->size[k], next_size = out->size[k + 1];
  int *block = KB_NEW(int, (d + 2) * next_size + d * size);
  int *next_parent = block, *next_last = block + next_size;
  int *exponents = block + 2 * next_size, *raised = exponents + d * next_size;
  int count = 0;
  for (kb_index i = 0; i < size; i++) {
    for (int j = 0; j < (*last)[i]; j++)
      raised[j + i * d] = raised[(*last)[i] + out->raised[k - 1][j + (*parent)[i] * d] * d];
    for (int j = (*last)[i]; j < d; j++, count++) {
      memcpy(exponents + count * d, out->exponents[k] + i * d, (size_t)d * sizeof(int));
      exponents[j + count * d]++;
      next_parent[count] = (int)i;
      next_last[count] = j;
      raised[j + i * d] = count;
    }
  }
  out->exponents[k + 1] = exponents;
  out->raised[k] = raised;
  *parent = next_parent;
  *last = next_last;
}

kb_indices kb_indices_new(int d, int order) {
  if (order > KB_MAX_ORDER)
    kb_fail("the derivative order is too high");
  const int *zeros = KB_NEW(int, d), *parent = zeros, *last = zeros;
  kb_indices out = {.d = d, .order = order, .size = {1}, .exponents = {zeros}};
  for (int k = 0; k < order; k++) {
    out.size[k + 1] = kb_table_size(d, k + 1);
    raise_order(&out, k, &parent, &last);
  }
  return out;
}

double *kb_multiplicities(const kb_indices *indices, int k) {
  double *out = KB_NEW(double, indices->size[k]);
  for (kb_index a = 0; a < indices->size[k]; a++) {
    out[a] = 1;
    for (int j = 0, placed = 0; j < indices->d; j++)
      for (int power = 1; power <= indices->exponents[k][j + a * indices->d]; power++)
        out[a] = out[a] * ++placed / power;
  }
  return out;
}

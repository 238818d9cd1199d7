/* Multi-indices. A table of order k holds one number for each multi-index a with |a| = k, in
 * descending lexicographic order: (2,0), (1,1), (0,2). */
#ifndef KB_INDICES_H
#define KB_INDICES_H

#include "base/call.h"

enum { KB_MAX_ORDER = 22 };

typedef struct {
  int d, order;
  kb_index size[KB_MAX_ORDER + 1];        /* of the table of each order */
  const int *exponents[KB_MAX_ORDER + 1]; /* d x size[k]: the multi-indices */
  const int *raised[KB_MAX_ORDER + 1];    /* d x size[k], k < order: the position of a + e_j */
} kb_indices;

kb_index kb_table_size(int d, int order);

/* The multi-indices of every order up to `order`. */
kb_indices kb_indices_new(int d, int order);

/* How often each multi-index of order k stands among the d^k derivatives. */
double *kb_multiplicities(const kb_indices *indices, int k);

/* The position of a + e_i, for the a at this position in the table of order k. */
static inline kb_index kb_raise(const kb_indices *indices, int k, kb_index position, int i) {
  return indices->raised[k][i + position * indices->d];
}

static inline kb_index kb_raise_twice(const kb_indices *indices, int k, kb_index position, int i,
                                      int j) {
  return kb_raise(indices, k + 1, kb_raise(indices, k, position, i), j);
}

#endif

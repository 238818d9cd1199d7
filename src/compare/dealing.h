/* Dealing units out to groups at random, for KB_SETS permutations side by side. */
#ifndef KB_DEALING_H
#define KB_DEALING_H

#include "compare/compare.h"

/* One group, in each of the permutations. */
typedef struct {
  double *weights, *cell_squares; /* KB_SETS x cells; the second may be NULL */
  double total[KB_SETS], squares[KB_SETS];
} kb_dealt;

typedef struct {
  uint64_t state[2][KB_SETS]; /* of a generator for each */
  uint16_t *taken;            /* for each unit, a bit for each permutation that has dealt it */
  kb_index left;              /* units */
} kb_dealer;

/* dealing_kernels.h */
typedef struct {
  /* Adds so many of the units that are left to a zeroed group. */
  void (*deal)(const kb_comparison *asked, kb_dealer *dealer, kb_index count, kb_dealt *group);
} kb_dealing_kernels;

extern const kb_dealing_kernels *kb_dealing_loops;

#endif

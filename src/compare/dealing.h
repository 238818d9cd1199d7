/* Dealing rows out to groups at random, for KB_SETS permutations side by side. */
#ifndef KB_DEALING_H
#define KB_DEALING_H

#include "compare/compare.h"

/* One group, in each of the permutations. */
typedef struct {
  double *weights, *cell_squares; /* KB_SETS x cells; the second may be NULL */
  double total[KB_SETS], squares[KB_SETS];
} kb_dealt;

/* Adds so many repeats of one weight to it, in permutation s. */
static inline void kb_add_to_group(kb_dealt *group, int s, kb_index cell, double count,
                                   double weight) {
  group->weights[s + cell * KB_SETS] += count * weight;
  if (group->cell_squares)
    group->cell_squares[s + cell * KB_SETS] += count * weight * weight;
  group->total[s] += count * weight;
  group->squares[s] += count * weight * weight;
}

typedef struct {
  uint64_t state[2][KB_SETS]; /* of a generator for each */
  uint16_t *taken;            /* for each row, a bit for each permutation that has dealt it */
  double *dealt;              /* with counts, KB_SETS x piles: the repeats that each has dealt */
  double left;                /* rows, or repeats */
} kb_dealer;

/* dealing_kernels.h */
typedef struct {
  /* Adds so many of the rows that are left to a zeroed group. */
  void (*deal)(const kb_comparison *asked, kb_dealer *dealer, double count, kb_dealt *group);
} kb_dealing_kernels;

extern const kb_dealing_kernels *kb_dealing_loops;

/* repeats.c: the repeats that have one cell and one weight form a pile. */
typedef struct {
  kb_index n;
  const int *cell;
  const double *counts, *weights; /* of a pile, and of one of its repeats */
} kb_piles;

kb_piles kb_piles_of(const kb_comparison *asked);

/* As `deal`, for rows that have counts. */
void kb_deal_piles(const kb_piles *piles, kb_dealer *dealer, double count, kb_dealt *group);

#endif

/* Sums over the pairs of two leaves of a tree of boxes. */
#ifndef KB_LEAVES_H
#define KB_LEAVES_H

#include "gauss/program.h"
#include "sums/blocks.h"

/* The points of some blocks, in one precision. */
typedef struct {
  kb_precision precision;
  int d;
  kb_index n, stride;
  const void *points; /* d columns and then the weights, `stride` apart */
  double unit;        /* of those weights */
} kb_leaves;

/* In single precision if no coordinate is larger than `extent`. */
kb_leaves kb_leaves_of(const kb_blocks *blocks, double extent);

typedef struct {
  const kb_leaves *leaves;
  kb_index first, second; /* the first is not the later */
  double first_width;     /* the longest side of its box */
} kb_leaf_pair;

/* leaves_kernels.h, in each precision. Two rows count in both orders, and none meets itself. */
typedef struct {
  void (*add_program)(const kb_leaf_pair *pair, const kb_program *program, kb_machine machine);
  /* A shortcut for the program of phi and its gradient. `twins`, unless NULL, gets the same lanes
   * for exp(-|u|^2): the kernel of half the covariance comes from the same exponential. */
  void (*add_moments)(const kb_leaf_pair *pair, kb_machine machine, void *twins);
  /* Lists the pairs i * KB_LEAF + j whose uniform number, shifted modulo 1, is under their chance:
   * `scale` w_i w_j exp(-|u|^2 / 2). Returns their count. `spare` holds d + 1 rows of a batch. */
  int (*choose_pairs)(const kb_leaf_pair *pair, double scale, const float *uniforms, double shift,
                      void *spare, int *chosen);
} kb_leaf_kernels;

extern const kb_leaf_kernels *kb_leaf_loops[KB_PRECISIONS];

#endif

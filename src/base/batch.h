/* The units in which inner loops work. A batch is an array of rows of KB_BATCH numbers.
 *
 * Each floor keeps its inner loops in a *_kernels.h, and calls them through a table of its own.
 * simd/ compiles them for each instruction set, and points the tables at one. */
#ifndef KB_BATCH_H
#define KB_BATCH_H

#include "base/call.h"

enum {
  KB_BATCH = 256,   /* points or lags that one call handles */
  KB_MAX_LANES = 8, /* doubles in the widest vector */
  KB_LEAF = 16      /* points in a block: two blocks make a batch of lags */
};

/* Loops over pairs also come in single precision, which has twice the lanes and half the
 * polynomial. Their arrays are then of floats. */
typedef enum { KB_DOUBLE, KB_SINGLE, KB_PRECISIONS } kb_precision;

#endif

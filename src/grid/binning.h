/* The two steps of the classical binned algorithm. */
#ifndef KB_BINNING_H
#define KB_BINNING_H

#include "base/threads.h"
#include "data/rows.h"
#include "grid/array.h"

/* Shares each row's weight among the 2^d nodes around it, in proportion to the opposite volumes.
 * `limits` (2 x d) holds the outer nodes. Counts the rows outside them, which are left out. */
kb_index kb_bin_linearly(const kb_rows *rows, const double *limits, const kb_array *counts);

/* out[i] += sum_l counts[i - l] kernel[l], with lag 0 at the middle of the kernel's odd sizes. */
void kb_convolve(const kb_array *counts, const kb_array *kernel, kb_run run, const kb_array *out);

#endif

/* A fill value such as 1e37 lies where doubles are further apart than its kernel is wide, so that
 * kernel cannot be integrated in place. Closing up the empty stretches of its column moves no mass
 * between levels, and brings every kernel near 0. */
#ifndef KB_GAPS_H
#define KB_GAPS_H

#include "density/density.h"

/* The density with those gaps closed; itself if its kernels all have their digits. Gaps stay open
 * on a circle, in a window, and on a lattice. */
const kb_density *kb_without_gaps(const kb_density *density);

/* For a variable of that density: n values of the first one moved to it, or back. */
const double *kb_closed_up(const kb_variable *variable, const double *u, kb_index n);
const double *kb_opened_out(const kb_variable *variable, const double *u, kb_index n);

/* The same in every column, for a 2 x d box and for rows. */
const double *kb_closed_box(const kb_density *closed, const double *box);
kb_rows kb_opened_rows(const kb_density *closed, const kb_rows *rows);

#endif

#include "base/vector.h"
#include "grid/stamp.h"

/* Adds the lines, times a factor for each axis, with the stamp's corner at this place in the grid.
 * Lines off the grid have a factor of 0. */
static KB_TARGET void add_lines(const kb_stamp_line *first, const kb_stamp_line *end,
                                double *const *factors, double *grid, kb_index corner) {
  const double *along = factors[0], *y = factors[1], *z = factors[2], *w = factors[3];
  for (const kb_stamp_line *line = first; line < end; line++) {
    const double across = y[line->at[1]] * z[line->at[2]] * w[line->at[3]];
    if (across == 0)
      continue;
    double *to = grid + (corner + line->offset);
    const double *values = line->values, *own = along + line->at[0];
    for (int i = 0, length = line->length; i < length; i += KB_LANES)
      store(to + i, load(to + i) + load(values + i) * load(own + i) * across);
  }
}

static const kb_stamp_kernels stamp_kernels = {KB_LANES, add_lines};

#include "base/numbers.h"
#include "base/vector.h"
#include "grid/separable.h"

/* The last run starts early, and so repeats a few sums. */
static KB_TARGET void combine_rows(const double *rows, kb_index width, const double *taps,
                                   kb_index count, double *out, kb_index stride) {
  for (kb_index start = 0; start < width; start += KB_RUN) {
    const kb_index first = kb_min(start, width - KB_RUN);
    vec sums[KB_RUN / KB_LANES] = {{0}};
    for (kb_index j = 0; j < count; j++)
      FOR_EACH (g, KB_RUN / KB_LANES)
        sums[g] += load(rows + (first + j * width) + g * KB_LANES) * taps[j];
    FOR_EACH (i, KB_RUN)
      out[(first + i) * stride] = sums[i / KB_LANES][i % KB_LANES];
  }
}

static const kb_separable_kernels separable_kernels = {combine_rows};

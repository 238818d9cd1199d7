/* The vector kernel of the tree of boxes. */
#include "base/vector.h"
#include "sums/blocks.h"

/* The squared distances from a box to each of KB_LEAF siblings. */
static KB_TARGET void box_gaps(int d, const kb_box *box, const double *siblings, double *gaps) {
  enum { VECTORS = KB_LEAF / KB_LANES };
  vec total[VECTORS] = {{0}};
  for (int k = 0; k < d; k++)
    FOR_EACH (g, VECTORS) {
      const vec before = load(siblings + k * KB_LEAF + g * KB_LANES) - box->high[k * box->step];
      const vec after = box->low[k * box->step] - load(siblings + (d + k) * KB_LEAF + g * KB_LANES);
      const vec gap =
          choose((bits)(before > 0.0), before, choose((bits)(after > 0.0), after, (vec){0}));
      total[g] += gap * gap;
    }
  FOR_EACH (g, VECTORS)
    store(gaps + g * KB_LANES, total[g]);
}

static const kb_block_kernels block_kernels = {box_gaps};

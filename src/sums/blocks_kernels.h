/* The vector kernels of direct sums at points. */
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

/* The sums of w exp(-|u|^2 / 2) over n rows from kb_map_all(), at `count` points of a batch. */
static KB_TARGET void sum_bells(int d, const double *rows, kb_index n, const double *points,
                                int count, double *heights) {
  const kb_index stride = kb_round_up(n, KB_BATCH);
  for (int at = 0; at < count; at += GROUP * KB_LANES) {
    vec total[GROUP] = {{0}};
    for (kb_index i = 0; i < n; i++) {
      vec q[GROUP] = {{0}};
      for (int k = 0; k < d; k++)
        FOR_EACH (g, GROUP) {
          const vec u = load(points + k * KB_BATCH + at + g * KB_LANES) - rows[i + k * stride];
          q[g] += u * u;
        }
      gaussians(q, GROUP, VANISHING);
      FOR_EACH (g, GROUP)
        total[g] += q[g] * rows[i + d * stride];
    }
    FOR_EACH (g, GROUP)
      store(heights + at + g * KB_LANES, total[g]);
  }
}

static const kb_block_kernels block_kernels = {box_gaps, sum_bells};

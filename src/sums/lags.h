/* A sample of the lags between rows, drawn once by importance and then summed under many
 * kernels. */
#ifndef KB_LAGS_H
#define KB_LAGS_H

#include "base/threads.h"
#include "data/rows.h"
#include "gauss/summand.h"

/* The rows are dealt at random into `groups`. A pair within one is then kept with probability
 * min(1, intensity w_i w_j exp(-|u|^2 / 2)), unless its lag u lies beyond the `cutoff` for |u|^2,
 * or neither of its rows is among the `leading` ones. */
typedef struct {
  double intensity, cutoff;
  int groups, leading;
  double expected; /* pairs, roughly */
} kb_design;

/* The lags lie in batches of d + 2 rows of floats: the lags; their weights w_i w_j / p, times the
 * intensity over the groups; and sqrt(1 - p), where p is the pair's whole probability. */
static inline kb_index kb_lag_floats(int d, kb_index count) {
  return kb_round_up(count, KB_BATCH) * (d + 2);
}

typedef struct kb_drawn kb_drawn;

/* Chooses the pairs, and counts them. The choice depends on the points and their order alone. */
kb_drawn *kb_draw_pairs(const kb_rows *points, const kb_map *map, kb_design design, kb_run run,
                        kb_index *count);

/* Writes them to zeroed memory. */
void kb_write_lags(const kb_drawn *drawn, float *lags);

typedef struct {
  const float *lags;
  kb_index count;
  double unit;   /* of their weights */
  int replicate; /* 0, or the seed of a further error like the list's own */
} kb_lag_list;

void kb_sum_over_lags(const kb_lag_list *list, const kb_summand *g, kb_run run, double *out);

/* lags_kernels.h, in each precision */
typedef struct {
  void (*load_lags)(int d, const float *stored, const double *frame, const float *signs,
                    void *batch);
} kb_lag_kernels;

extern const kb_lag_kernels *kb_lag_loops[KB_PRECISIONS];

#endif

/* The one interface of the pair-sum engines. Each works in coordinates of its own. */
#ifndef KB_ENGINE_H
#define KB_ENGINE_H

#include "base/threads.h"
#include "data/rows.h"
#include "gauss/summand.h"
#include "grid/array.h"

typedef struct {
  kb_rows points;     /* with weights that sum to 1; quickest in the order of kb_block_order() */
  const int *offsets; /* NULL for all pairs; else the positive offsets between leaves that meet */
  int offset_count;
} kb_exact;

typedef struct {
  kb_array power; /* from kb_power_spectrum() */
  double cutoff;  /* frequencies with omega' S omega above this are left out */
} kb_spectral;

typedef struct {
  kb_array counts;          /* linearly binned weights that sum to 1 */
  kb_array autocorrelation; /* of the counts, at all 2 M - 1 lags an axis */
  const int *support;       /* the last lag L at which the kernel is evaluated, on each axis */
  double squares;           /* sum w^2 */
} kb_binned;

typedef struct kb_engine {
  /* Writes sum over i != j of w_i w_j g(u_i - u_j), for an even g in the engine's coordinates. */
  void (*sum)(const struct kb_engine *engine, const kb_summand *g, double *out);
  /* NULL, or a shortcut for that sum followed by the one with half the covariance. It returns false
   * if it has none for this g. */
  int (*twin_sums)(const struct kb_engine *engine, const kb_summand *g, double *out);
  kb_run run;
  union {
    kb_exact exact;
    kb_spectral spectral;
    kb_binned binned;
  } as;
} kb_engine;

void kb_exact_sum(const kb_engine *engine, const kb_summand *g, double *out);
int kb_exact_twin_sums(const kb_engine *engine, const kb_summand *g, double *out);
void kb_spectral_sum(const kb_engine *engine, const kb_summand *g, double *out);
void kb_binned_sum(const kb_engine *engine, const kb_summand *g, double *out);

/* The same sum for a g in the caller's coordinates, which `frame` sends to the engine's. With
 * `twin`, the sum for half of g's covariance follows it. */
void kb_pair_sum(const kb_engine *engine, const double *frame, const kb_summand *g, int twin,
                 double *out);

#endif

/* The one interface of the pair-sum engines. Each works in coordinates of its own. */
#ifndef KB_ENGINE_H
#define KB_ENGINE_H

#include "base/record.h"
#include "base/threads.h"
#include "gauss/summand.h"

/* An engine is the function kb_NAME_sum(), in sums/NAME.c. From the list that R prepared, it adds
 * to a zeroed `out` the sum over i != j of w_i w_j g(u_i - u_j), for an even g. If `twin` asks for
 * it and it has a shortcut, the sum for half the covariance follows. It returns how many it found.
 */
#define KB_ENGINES(X) X(exact) X(subset) X(spectral) X(binned) X(listed)

typedef int kb_engine_sum(kb_record engine, const kb_summand *g, int twin, kb_run run, double *out);

#define KB_DECLARE_ENGINE(name) kb_engine_sum kb_##name##_sum;
KB_ENGINES(KB_DECLARE_ENGINE)

kb_engine_sum *kb_find_engine(const char *name);

/* A multiple of an engine's sum. */
typedef struct {
  kb_engine_sum *sum;
  kb_record engine;
  kb_run run;
  const double *frame; /* from the method's coordinates to the engine's */
  double factor;
} kb_member;

/* Pair sums as a method sees them. */
typedef struct {
  const kb_member *members; /* their total is the sum over pairs of distinct rows */
  int count;
  const kb_member *own; /* their total is the mean over a row's own images */
  int own_count;
  const double *blur; /* NULL, or a covariance that widens every kernel */
  double tied;        /* the weight of the identical pairs that are left out */
  double scale;       /* of what is left */
} kb_view;

/* In a zeroed `out`, the sum for a g in the method's coordinates; with `twin`, then that for half
 * its covariance. */
void kb_pair_sum(const kb_view *view, const kb_summand *g, int twin, double *out);

/* What a row and its images give with the row itself: g(0), on the whole plane. */
void kb_own_sum(const kb_view *view, const kb_summand *g, double *out);

#endif

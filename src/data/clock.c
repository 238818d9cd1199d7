/* Runs of rows meet in the order of the intervals between them, which makes a tree. Where two meet
 * across an interval, each covers its own span and that interval, and they share in that ratio. */
#include "data/clock.h"

/* The rows are nodes 0 to n - 1, and each meeting is a later one. */
typedef struct {
  kb_index count, *parent;
  double *span, *share; /* of each node: its run's, and of its parent's weight */
} tree;

static kb_index join(tree *t, kb_index left, kb_index right, double interval) {
  const kb_index node = t->count++;
  t->span[node] = t->span[left] + interval + t->span[right];
  t->share[left] = (t->span[left] + interval) / (t->span[node] + interval);
  t->share[right] = (t->span[right] + interval) / (t->span[node] + interval);
  return t->parent[left] = t->parent[right] = node;
}

double *kb_shares_of_time(const double *intervals, kb_index n) {
  tree t = {n, KB_NEW(kb_index, 2 * n), KB_NEW(double, 2 * n), KB_NEW(double, 2 * n)};
  /* The runs that wait, and the interval after each. Those fall towards the top. */
  kb_index *waiting = KB_NEW(kb_index, n), top = 0;
  double *after = KB_NEW(double, n);
  for (kb_index i = 0; i < n; i++) {
    kb_index run = i;
    for (; top > 0 && (i == n - 1 || after[top - 1] <= intervals[i]); top--)
      run = join(&t, waiting[top - 1], run, after[top - 1]);
    waiting[top] = run;
    after[top++] = i < n - 1 ? intervals[i] : 0;
  }
  t.share[t.count - 1] = 1;
  for (kb_index node = t.count - 2; node >= 0; node--)
    t.share[node] *= t.share[t.parent[node]];
  return t.share;
}

#include "sums/neighbours.h"

#include "base/matrix.h"
#include "base/numbers.h"
#include "sums/pairwise.h"
#include "tuning.h"

double kb_near_share(const kb_sample *sample, const double *frame, double variance) {
  const int d = sample->d;
  const kb_mark mark = kb_scratch_mark();
  const double rate = kb_probe_rows(sample->n) / (double)sample->subsample.n;
  const kb_rows probe = kb_thin_rows(&sample->subsample, rate, 1);
  const kb_point_set set = {kb_mapped_rows(&probe, &(kb_map){sample->centre, frame}), probe.n,
                            KB_PROBE_CUTOFF, KB_ROUGH_SINGLE_EXTENT};
  const kb_summand bell = kb_table_of(d, 0, kb_scaled(d, variance, kb_identity(d)));
  double met = 0, total = 0, squares = 0;
  if (probe.n > 1)
    kb_sum_over_pairs(&set, &bell, 0, (kb_run){.threads = 1}, &met);
  for (kb_index i = 0; i < probe.n; i++) {
    total += kb_weight_of(&probe, i);
    squares += kb_square(kb_weight_of(&probe, i));
  }
  met *= pow(KB_TWO_PI * variance, d / 2.0) / kb_square(total);
  kb_scratch_release(mark);
  /* One pair more keeps a share that the probe cannot see from being taken for 0. */
  const double distinct = fmax(1 - squares / kb_square(total), 1e-3);
  return fmin((met + 2 / kb_square((double)probe.n)) / distinct, 1);
}

double kb_partners_within(const kb_sample *sample, const double *frame, double cutoff) {
  const double d = sample->d; /* a Gaussian of this variance has the ball's volume */
  const double variance = cutoff * pow(kb_unit_ball_volume(sample->d), 2 / d) / KB_TWO_PI;
  const double within = sample->n * kb_near_share(sample, frame, variance);
  return fmin(sample->n, pow(pow(within, 1 / d) + pow(KB_LEAF, 1 / d), d));
}

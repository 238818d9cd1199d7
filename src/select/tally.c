/* Ties along one column: its step, and how many of its tied pairs that explains. */
#include "select/tally.h"

#include "data/quantile.h"

static int are_alike(double a, double b) {
  return fabs(log(a / b)) < KB_ALIKE_GAPS;
}

/* Arithmetic on rounded values splits each into several that differ in their last digits. Gaps are
 * that noise if they fall into two classes far apart, of which the wide ones recur; or if they are
 * within the rounding of a double, unless an offset has made that a notable part of the spread. */
static double noise_level(const kb_ranked *sorted, kb_index n) {
  kb_ranked *gaps = KB_NEW(kb_ranked, n);
  kb_index count = 0;
  for (kb_index i = 1; i < n; i++)
    if (sorted[i].value > sorted[i - 1].value)
      /* So that the widest come first. */
      gaps[count++].value = sorted[i - 1].value - sorted[i].value;
  kb_sort(gaps, count);
  const double lower = sorted[n / 4].value, upper = sorted[n - 1 - n / 4].value,
               size = fmax(fabs(lower), fabs(upper)),
               level =
                   fmin(KB_NOISE_OF_A_DOUBLE * size, upper - lower > KB_NOISE_OF_A_SUM * size
                                                         ? KB_NOISE_UNDER_A_STEP * (upper - lower)
                                                         : INFINITY);
  for (kb_index wide = 3; wide < count; wide++)
    if (gaps[wide].value > KB_NOISE_UNDER_A_STEP * gaps[wide - 1].value &&
        are_alike(gaps[wide - 1].value, gaps[(wide - 1) / 2].value))
      return fmax(level, -gaps[wide].value);
  return level;
}

kb_tally kb_tally_of(const double *x, kb_index n, int *rank) {
  const kb_ranked *sorted = kb_sorted(x, n);
  const double noise = noise_level(sorted, n);
  double *values = KB_NEW(double, n), *rows = KB_NEW(double, n);
  kb_index count = 0;
  for (kb_index i = 0; i < n; i++) {
    if (i == 0 || sorted[i].value - sorted[i - 1].value > noise)
      values[count++] = sorted[i].value;
    rows[count - 1]++;
    rank[sorted[i].row] = (int)count - 1;
  }
  return (kb_tally){count, values, rows};
}

double kb_tied_pairs(const kb_tally *tally) {
  double pairs = 0;
  for (kb_index i = 0; i < tally->count; i++)
    pairs += tally->rows[i] * (tally->rows[i] - 1);
  return pairs;
}

/* The pairs of rows with different values at most this far apart, each counted once. */
static double pairs_up_to(const kb_tally *t, double lag) {
  double pairs = 0, behind = 0;
  for (kb_index i = 0, first = 0; i < t->count; behind += t->rows[i++]) {
    while (first < i &&
           (t->values[i] - t->values[first] > lag || (t->group && t->group[first] != t->group[i])))
      behind -= t->rows[first++];
    pairs += t->rows[i] * behind;
  }
  return pairs;
}

/* Those between two lags. Any at an end count half. */
static double pairs_between(const kb_tally *t, double from, double to) {
  double pairs = 0;
  for (int side = -1; side <= 1; side += 2) {
    const double nudge = 1 + side * KB_LAG_NUDGE;
    pairs += (pairs_up_to(t, nudge * to) - (from > 0 ? pairs_up_to(t, nudge * from) : 0)) / 2;
  }
  return pairs;
}

static double pile_at(const kb_tally *t, double lag, double width) {
  return pairs_between(t, lag - width / 2, lag + width / 2);
}

/* The pairs within half a step of lag 0. */
static double pile_at_zero(const kb_tally *t, double step) {
  return kb_tied_pairs(t) + 2 * pairs_between(t, 0, step / 2);
}

/* A quantile of the gaps between the values that have at least so many rows. Each weighs as the
 * lesser of its two ends, so that a few stray values do not count. 0 if the gaps are too few. */
static double gap_among(const kb_tally *t, double level, double probability, kb_index fewest) {
  double *gaps = KB_NEW(double, t->count), *weights = KB_NEW(double, t->count);
  kb_index count = 0;
  for (kb_index i = 0, last = -1; i < t->count; i++) {
    if (t->rows[i] < level)
      continue;
    if (last >= 0) {
      gaps[count] = t->values[i] - t->values[last];
      weights[count++] = fmin(t->rows[i], t->rows[last]);
    }
    last = i;
  }
  return count < fewest ? 0 : kb_weighted_quantile(gaps, weights, count, probability);
}

typedef struct {
  double lag;
  double rise;    /* the share of its pile that stands above those at shorter lags, beyond chance */
  double longest; /* the longest lag with any rise, since heaps come in several sizes */
} heap;

/* A density's own pairs are commonest at the shortest lags. So where more pile up at a longer one,
 * people have favoured round numbers. The gaps between the most frequent values are the lags to
 * try. */
static heap coarsest_heap(const kb_tally *t, double finest, double deviation) {
  double n = 0;
  for (kb_index i = 0; i < t->count; i++)
    n += t->rows[i];
  heap best = {0, 0, 0};
  for (double level = 2, tried = 0, lag;
       (lag = gap_among(t, level, KB_HEAP_GAP_QUANTILE, KB_FEWEST_HEAP_GAPS)) > 0;
       level = ceil(level * KB_HEAP_LEVEL_GROWTH)) {
    if (lag == tried || lag < KB_SHORTEST_HEAP * finest || lag > KB_LONGEST_HEAP * deviation)
      continue;
    const double width = finest * fmax(1, rint(KB_HEAP_WIDTH * (tried = lag) / finest));
    const double pile = pile_at(t, lag, width);
    double below = pile_at(t, (finest + width) / 2, width);
    if (best.lag > 0 && best.lag < lag - width)
      below = fmax(below, pile_at(t, best.lag, width));
    /* Each multiplies the noise. */
    const double copies = fmax(0, pile_at_zero(t, width) - pile) / n;
    const double rise =
        (pile - below - KB_HEAP_EVIDENCE * (1 + copies) * sqrt(pile + below)) / pile;
    if (lag * kb_ramp(rise, KB_FAINT_HEAP, KB_PLAIN_HEAP) >
        best.lag * kb_ramp(best.rise, KB_FAINT_HEAP, KB_PLAIN_HEAP))
      best = (heap){lag, rise, best.longest};
    if (rise > 0)
      best.longest = fmax(best.longest, lag);
  }
  return best;
}

/* A transformed lattice has gaps that change smoothly. Returns how nearly this is one, and the gap
 * that nearly all of its tied rows are within. */
static double smoothness_of(const kb_tally *t, double *wide_gap) {
  double *gaps = KB_NEW(double, t->count), *ties = KB_NEW(double, t->count), all = 0, smooth = 0;
  kb_index count = 0;
  for (kb_index i = 2; i + 1 < t->count; i++) {
    const double *v = t->values + i, tied = fmin(t->rows[i - 1], t->rows[i]) - 1,
                 gap = v[0] - v[-1];
    all += tied;
    if (tied > 0 && are_alike(gap / (v[-1] - v[-2]), (v[1] - v[0]) / gap)) {
      gaps[count] = gap;
      smooth += ties[count++] = tied;
    }
  }
  *wide_gap = count > 0 ? kb_weighted_quantile(gaps, ties, count, KB_WIDE_GAP_QUANTILE) : 0;
  return count > 0 ? kb_ramp(smooth / all, KB_ROUGH_GAPS, KB_SMOOTH_GAPS) *
                         kb_ramp((double)count, KB_FEW_SMOOTH_GAPS, 2 * KB_FEW_SMOOTH_GAPS)
                   : 0;
}

/* Where few values tie, most gaps span several steps, and only the smallest show the step. */
kb_rounding kb_rounding_of(const kb_tally *column, double tied_share, double deviation,
                           double widest) {
  const kb_mark mark = kb_scratch_mark();
  const double finest = gap_among(column, 1, fmin(KB_FINEST_GAP_QUANTILE, tied_share / 2), 1);
  const heap coarse = coarsest_heap(column, finest, deviation);
  double wide_gap;
  const double smoothness = smoothness_of(column, &wide_gap);
  const double wanted =
      fmax(coarse.lag * kb_ramp(coarse.rise, KB_FAINT_HEAP, KB_PLAIN_HEAP), smoothness * wide_gap);
  const double allowed =
      fmax(widest, coarse.lag * kb_ramp(coarse.rise, KB_MIXED_HEAP, KB_PURE_HEAP));
  kb_scratch_release(mark);
  return (kb_rounding){finest, coarse.longest, smoothness, fmax(finest, fmin(wanted, allowed))};
}

/* The variance of an excess is a multiple of the pairs expected, as for counts. */
static double evidence_of(double excess, double expected, kb_doubt doubt) {
  const double noise =
      sqrt(fmax(1, KB_VARIANCE_OF_EXCESS * expected + doubt.caution * KB_LEAST_VARIANCE_OF_EXCESS));
  const double sooner = (1 - doubt.caution) * KB_EXCESS_BY_CHANCE;
  return kb_ramp(excess / noise + sooner, KB_EXCESS_BY_CHANCE, KB_EXCESS_BEYOND_DOUBT);
}

double kb_evidence_of_copies(double tied_pairs, kb_doubt doubt) {
  return evidence_of(tied_pairs, 0, doubt);
}

/* Rounding alone gives lag 0 what the piles at one and two steps lead up to. A straight line
 * through them allows for a density that ends at a cliff. */
static double share_beyond(const kb_tally *t, double step, kb_doubt doubt) {
  const double first = pile_at(t, step, step),
               expected = fmax(first, 2 * first - pile_at(t, 2 * step, step));
  const double excess = pile_at_zero(t, step) - expected;
  const double plainness = doubt.leniency > 0 && expected > 0
                               ? kb_ramp(excess / expected, doubt.leniency, 2 * doubt.leniency)
                               : 1;
  return kb_clamp(excess / kb_tied_pairs(t), 0, 1) * evidence_of(excess, expected, doubt) *
         plainness;
}

double kb_unexplained_share(const kb_tally *tally, const kb_tally *ranks, kb_rounding rounding,
                            kb_doubt doubt) {
  double share = kb_tied_pairs(tally) > 0 ? share_beyond(tally, rounding.finest, doubt) : 0;
  if (share > 0 && rounding.coarse > 0)
    share = fmin(share, share_beyond(tally, rounding.coarse, doubt));
  if (share > 0 && rounding.smoothness > 0)
    share -= rounding.smoothness * fmax(0, share - share_beyond(ranks, 1, doubt));
  return share;
}

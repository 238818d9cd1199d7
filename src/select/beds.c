/* An animal that sleeps in a few beds piles its fixes there, on every return. The piles are true
 * peaks and swamp any squared error, so the best kernel is as small as a bed, and leaves the range
 * between them as dots.
 *
 * The sign of that is in the sparse rows. Under a kernel that suits them, their nearest neighbour
 * from another visit is about as many kernels away as it is in normal data. */
#include "base/ranks.h"
#include "select/sequence.h"
#include "sums/blocks.h"

/* That distance in the normal scale's kernel for n rows, where only `seen` of them are looked at:
 * the radius of a ball that expects one row, at the height under which the sparse rows lie. */
static double usual_gap(int d, double n, double seen) {
  const double height =
      exp(-kb_chi_squared_above(d, KB_SPARSE_SHARE) / 2) / pow(KB_TWO_PI, d / 2.0);
  return pow(seen * height * kb_unit_ball_volume(d), -1.0 / d) / sqrt(kb_normal_factor(n, d, 0));
}

/* An animal with a home of its own shows a return only if its track outlasts two visits. */
static int can_show_a_return(const kb_dependence *dependence, kb_index row) {
  return !dependence->has_homes ||
         kb_span_of_chain(dependence->rows, row) >= 2 * (double)dependence->window;
}

/* The distance under H within which all but the sparse rows have a neighbour beyond the range of
 * dependence. One under `enough` may be given as any other that is. */
static double gap_under(const kb_dependence *dependence, const double *h, kb_index seen,
                        double enough) {
  const kb_sample *sample = &dependence->rows->sample;
  const int d = sample->d, *chain = dependence->rows->chain;
  const kb_map map = {sample->centre, kb_sure_whitener(d, h)};
  kb_index *taken = KB_NEW(kb_index, seen);
  for (kb_index i = 0; i < seen; i++)
    taken[i] = i * sample->rows.n / seen;
  const kb_rows spaced = kb_take_rows(&sample->rows, taken, seen);
  kb_index *order = KB_NEW(kb_index, seen);
  const kb_blocks blocks = kb_sorted_blocks(&spaced, &map, (kb_run){.threads = 1}, order);
  const double between_chains = dependence->rows->times ? 4 * KB_FAR : sample->n;
  double *places = KB_NEW(double, blocks.stride), *point = KB_NEW(double, d);
  for (kb_index i = 0; i < blocks.stride; i++) {
    const kb_index row = taken[order[kb_min(i, seen - 1)]];
    places[i] = kb_place_of(dependence->rows, row) + (chain ? chain[row] * between_chains : 0);
  }

  const kb_index probes = kb_min(seen, KB_ROWS_PROBED_FOR_BEDS);
  kb_ranked *gaps = KB_NEW(kb_ranked, probes);
  kb_index count = 0;
  double sparse = 0;
  for (kb_index j = 0; j < probes; j++) {
    const kb_index i = j * seen / probes;
    if (!can_show_a_return(dependence, taken[order[i]]))
      continue;
    for (int k = 0; k < d; k++)
      point[k] = blocks.points[i + k * blocks.stride];
    const kb_omission near = {places, places[i], (double)dependence->window};
    gaps[count++] = (kb_ranked){-kb_nearest(&blocks, point, &near, kb_square(enough)), order[i]};
    sparse += KB_SPARSE_SHARE * kb_weight_of(&spaced, order[i]);
  }
  if (count == 0)
    return INFINITY;
  kb_sort(gaps, count);
  while ((sparse -= kb_weight_of(&spaced, gaps->row)) > 0)
    gaps++;
  return sqrt(-gaps->value);
}

double kb_widening_for_beds(const kb_dependence *dependence, const double *h, double diagonal) {
  const kb_sample *sample = &dependence->rows->sample;
  if (!dependence->near || sample->d < 2 || sample->d > 3)
    return 1;
  const kb_mark mark = kb_scratch_mark();
  const kb_index seen = kb_min(sample->rows.n, KB_ROWS_SEEN_FOR_BEDS);
  const double usual = usual_gap(sample->d, 1 / diagonal, fmin(1 / diagonal, (double)seen));
  const double excess = gap_under(dependence, h, seen, KB_HARMLESS_GAP * usual) / usual;
  kb_scratch_release(mark);
  if (!(excess < INFINITY))
    return 1;
  return pow(excess, kb_ramp(excess, KB_HARMLESS_GAP, KB_GAP_OF_BEDS) *
                         kb_ramp(diagonal / sample->diagonal, 1, KB_DEPENDENCE_OF_A_TRACK));
}

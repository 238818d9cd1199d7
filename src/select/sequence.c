#include "select/sequence.h"

#include "base/ranks.h"

/* Pairs of rows by their numbers, each with the share of all ordered pairs that it stands for. */
typedef struct {
  kb_index *first, *second, count;
  double *weights;
} pair_list;

static pair_list new_list(kb_index room) {
  return (pair_list){KB_NEW(kb_index, room), KB_NEW(kb_index, room), 0, KB_NEW(double, room)};
}

static void add_pair(pair_list *list, const kb_sample *sample, kb_index first, kb_index second,
                     double stands_for) {
  list->first[list->count] = first;
  list->second[list->count] = second;
  list->weights[list->count++] = stands_for *
                                 (kb_weight_of(&sample->rows, first) / sample->weight) *
                                 (kb_weight_of(&sample->rows, second) / sample->weight);
}

static kb_pairs as_pairs(const kb_sample *sample, const pair_list *list) {
  kb_pairs pairs = {kb_take_rows(&sample->rows, list->first, list->count),
                    kb_take_rows(&sample->rows, list->second, list->count)};
  pairs.first.weights = list->weights;
  return pairs;
}

static int in_one_chain(const kb_arranged *rows, kb_index first, kb_index second) {
  return !rows->chain || rows->chain[first] == rows->chain[second];
}

static double fraction_of(double x) {
  return x - floor(x);
}

/* So that each distance meets other rows. */
static double phase_of(kb_index number) {
  return fraction_of((double)number * (sqrt(5) - 1) / 2);
}

/* Adds at most `count` evenly spaced pairs at one distance, which stand for those at so many. */
static void add_rows_apart(pair_list *list, const kb_arranged *rows, kb_index distance,
                           kb_index count, double distances) {
  const kb_index available = rows->sample.rows.n - distance, taken = kb_min(available, count);
  const double phase = phase_of(distance), spacing = (double)available / (double)taken;
  for (kb_index i = 0; i < taken; i++) {
    const kb_index first = (kb_index)(((double)i + phase) * spacing);
    if (in_one_chain(rows, first, first + distance))
      add_pair(list, &rows->sample, first, first + distance, 2 * distances * spacing);
  }
}

/* The row at which a share of the rows has passed, where `by_weight` of the measure is their
 * weight, and the rest their number. */
static kb_index row_at(const kb_arranged *rows, double share, double by_weight) {
  kb_index low = 0, high = rows->sample.rows.n - 1;
  while (low < high) {
    const kb_index middle = high - (high - low) / 2;
    const double passed =
        by_weight * rows->passed[middle] + (1 - by_weight) * (double)middle / rows->sample.n;
    if (passed <= share)
      low = middle;
    else
      high = middle - 1;
  }
  return low;
}

/* The first row after this one that is at least so much later, or in another chain. */
static kb_index row_after(const kb_arranged *rows, kb_index first, double time) {
  kb_index low = first + 1, high = rows->sample.rows.n;
  while (low < high) {
    const kb_index middle = low + (high - low) / 2;
    if (in_one_chain(rows, first, middle) && rows->times[middle] - rows->times[first] < time)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

/* Each first row meets one of those that lie so far from it, which stands for them all. Half of the
 * first rows are drawn by weight, so that a burst does not take them all. */
static void add_times_apart(pair_list *list, const kb_arranged *rows, kb_index from, kb_index to,
                            kb_index count) {
  const kb_sample *sample = &rows->sample;
  const int all = sample->rows.n <= count;
  for (kb_index i = 0; i < kb_min(sample->rows.n, count); i++) {
    const kb_index first =
                       all ? i : row_at(rows, ((double)i + phase_of(from)) / (double)count, 0.5),
                   start = row_after(rows, first, from > 1 ? (double)from - 0.5 : 0),
                   end = row_after(rows, first, (double)to - 0.5);
    const double within = rows->passed[end] - rows->passed[start],
                 share = kb_weight_of(&sample->rows, first) / sample->weight,
                 chance = all ? 1 : (double)count * (share + 1 / sample->n) / 2;
    if (!(within > 0))
      continue;
    const kb_index drawn = row_at(rows, rows->passed[start] + within * phase_of(i + from), 1),
                   second = kb_min(kb_max(drawn, start), end - 1), last = list->count - 1;
    if (last >= 0 && list->first[last] == first && list->second[last] == second) {
      list->weights[last] += 2 * share * within / chance;
      continue;
    }
    add_pair(list, sample, first, second, 1);
    list->weights[last + 1] = 2 * share * within / chance;
  }
}

static void add_band(pair_list *list, const kb_arranged *rows, kb_index from, kb_index to,
                     kb_index count) {
  if (rows->times)
    add_times_apart(list, rows, from, to, count);
  else
    add_rows_apart(list, rows, from + (to - from) / 2, count, (double)(to - from));
}

kb_pairs kb_pairs_of_rows_apart(const kb_arranged *rows, kb_index distance, kb_index count) {
  pair_list list = new_list(count);
  add_rows_apart(&list, rows, distance, count, 1);
  return as_pairs(&rows->sample, &list);
}

kb_pairs kb_pairs_apart(const kb_arranged *rows, kb_index from, kb_index to, kb_index count) {
  pair_list list = new_list(count);
  add_band(&list, rows, from, to, count);
  return as_pairs(&rows->sample, &list);
}

kb_pairs kb_near_pairs(const kb_arranged *rows, kb_index window) {
  const kb_index steps = kb_min(4 * window, KB_DISTANCES_LISTED);
  kb_index *edges = KB_NEW(kb_index, steps + 1), bands = 0;
  edges[0] = 1;
  for (kb_index step = 1; step <= steps; step++) {
    const double root = 1 + (sqrt((double)window + 1) - 1) * (double)step / (double)steps;
    const kb_index edge = (kb_index)(root * root + 1e-9);
    if (edge > edges[bands])
      edges[++bands] = edge;
  }
  const kb_index each = kb_blocks_of(KB_NEAR_PAIRS, bands);
  pair_list list = new_list(kb_min(each, rows->sample.rows.n) * bands);
  for (kb_index band = 0; band < bands; band++)
    add_band(&list, rows, edges[band], edges[band + 1], each);
  return as_pairs(&rows->sample, &list);
}

static kb_index first_row_of(const kb_arranged *rows, int chain) {
  kb_index low = 0, high = rows->sample.rows.n;
  while (low < high) {
    const kb_index middle = low + (high - low) / 2;
    if (rows->chain[middle] < chain)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

kb_index kb_end_of_chain(const kb_arranged *rows, kb_index row) {
  return first_row_of(rows, rows->chain[row] + 1);
}

double kb_span_of_chain(const kb_arranged *rows, kb_index row) {
  return kb_place_of(rows, kb_end_of_chain(rows, row) - 1) -
         kb_place_of(rows, first_row_of(rows, rows->chain[row]));
}

/* The i-th of some pairs that are spread evenly over all, or over those `within` chains. Timed rows
 * are drawn by weight. */
static void spread_pair(const kb_arranged *rows, int i, int within, kb_index pair[2]) {
  kb_index from = 0, to = rows->sample.rows.n;
  for (int side = 0; side < 2; side++) {
    const double share = fraction_of(i * sqrt(2 + side));
    pair[side] =
        rows->times
            ? row_at(rows, rows->passed[from] + share * (rows->passed[to] - rows->passed[from]), 1)
            : from + (kb_index)(share * (double)(to - from));
    from = within ? first_row_of(rows, rows->chain[pair[0]]) : from;
    to = within ? kb_end_of_chain(rows, pair[0]) : to;
  }
}

static double distance_between(const kb_arranged *rows, kb_index first, kb_index second) {
  return in_one_chain(rows, first, second)
             ? fabs(kb_place_of(rows, first) - kb_place_of(rows, second))
             : INFINITY;
}

kb_pairs kb_far_pairs(const kb_arranged *rows, kb_index window, int within) {
  pair_list list = new_list(KB_FAR_PAIRS);
  for (int i = 1; i <= KB_FAR_PAIRS; i++) {
    kb_index pair[2];
    spread_pair(rows, i, within, pair);
    if (distance_between(rows, pair[0], pair[1]) < (double)window + 0.5)
      continue;
    add_pair(&list, &rows->sample, pair[0], pair[1], 1);
    if (rows->times)
      list.weights[list.count - 1] = 1;
  }
  return as_pairs(&rows->sample, &list);
}

/* A quarter of the rows has 7 / 16 of the pairs within it. Times get as many. */
kb_index kb_longest_window(const kb_arranged *rows, int within) {
  double span = 0;
  for (kb_index i = 0, start = 0; i < rows->sample.rows.n; i++) {
    start = in_one_chain(rows, start, i) ? start : i;
    span = fmax(span, distance_between(rows, start, i));
  }
  if (!rows->times && !within)
    return kb_max(1, kb_min((kb_index)span, rows->sample.rows.n / 4));
  kb_ranked *distances = KB_NEW(kb_ranked, KB_FAR_PAIRS);
  for (int i = 0; i < KB_FAR_PAIRS; i++) {
    kb_index pair[2];
    spread_pair(rows, i + 1, within, pair);
    distances[i].value = distance_between(rows, pair[0], pair[1]);
  }
  const kb_index rank = KB_FAR_PAIRS * 7 / 16;
  kb_move_to_rank(distances, KB_FAR_PAIRS, rank);
  return (kb_index)kb_clamp(fmin(span + 1, distances[rank].value - 0.5), 0, KB_FAR);
}

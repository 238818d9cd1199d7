/* Rows in sequence. Those a few steps apart overlap more than independent ones would, which looks
 * like fine structure, and leaves the estimate more variable. So the near pairs are left out of the
 * sums (Hart and Vieu), and their excess overlap counts as the diagonal. */
#include "select/stages.h"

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

/* Adds at most `count` evenly spaced pairs at one distance, which stand for those at so many. */
static void add_pairs_apart(pair_list *list, const kb_arranged *rows, kb_index distance,
                            kb_index count, double distances) {
  const kb_index available = rows->sample.rows.n - distance, taken = kb_min(available, count);
  /* So each meets other rows. */
  const double phase = fraction_of((double)distance * (sqrt(5) - 1) / 2);
  const double spacing = (double)available / (double)taken;
  for (kb_index i = 0; i < taken; i++) {
    const kb_index first = (kb_index)(((double)i + phase) * spacing);
    if (in_one_chain(rows, first, first + distance))
      add_pair(list, &rows->sample, first, first + distance, 2 * distances * spacing);
  }
}

typedef struct {
  const kb_rows *first;
  const double *whitener;
  double *overlaps;
} overlapping;

static void add_overlaps(void *context, const kb_images *seconds) {
  const overlapping *o = context;
  const int d = o->first->d;
  double *lag = KB_NEW(double, d);
  for (kb_index i = 0; i < seconds->rows.n; i++) {
    const kb_index pair = seconds->of ? seconds->of[i] : i;
    double distance = 0;
    for (int k = 0; k < d; k++) {
      lag[k] = o->first->columns[k][pair] - seconds->rows.columns[k][i];
      double u = 0;
      for (int j = 0; j <= k; j++)
        u += lag[j] * o->whitener[j + k * d];
      distance += u * u;
    }
    o->overlaps[pair] += exp(-distance / 2);
  }
}

/* Of phi_S(lag) / phi_S(0) over some pairs, with the second row's images. */
typedef struct {
  double mean, standard_error;
} overlap;

static overlap overlap_of(const kb_pairs *all, const kb_domain *domain, const double *s) {
  const kb_mark mark = kb_scratch_mark();
  const kb_margin margin = kb_margin_of(all->first.d, s, KB_OVERLAP_REACH);
  const kb_pairs some = kb_spaced_pairs(all, domain, margin, KB_OVERLAPPING_IMAGES, KB_FAR_PAIRS);
  const kb_rows *first = &some.first;
  overlapping o = {first, kb_sure_whitener(first->d, s), KB_NEW(double, first->n)};
  if (domain)
    kb_visit_images(domain, &some.second, margin, add_overlaps, &o);
  else
    add_overlaps(&o, &(kb_images){some.second});
  const double total = kb_total_weight(first);
  double mean = 0, squares = 0;
  for (kb_index i = 0; i < first->n; i++) {
    mean += first->weights[i] / total * o.overlaps[i];
    squares += first->weights[i] / total * kb_square(o.overlaps[i]);
  }
  kb_scratch_release(mark);
  return (overlap){mean, sqrt(fmax(squares - mean * mean, 0) / (double)first->n)};
}

static overlap overlap_apart(const kb_arranged *rows, kb_index distance, kb_index count,
                             const double *s) {
  pair_list list = new_list(count);
  add_pairs_apart(&list, rows, distance, count, 1);
  const kb_pairs pairs = as_pairs(&rows->sample, &list);
  return overlap_of(&pairs, rows->domain, s);
}

/* That of rows further apart than the window, or in different chains. */
static double far_overlap(const kb_arranged *rows, kb_index window, const double *s) {
  pair_list list = new_list(KB_FAR_PAIRS);
  for (int i = 1; i <= KB_FAR_PAIRS; i++) {
    const kb_index first = (kb_index)(fraction_of(i * sqrt(2)) * rows->sample.n),
                   second = (kb_index)(fraction_of(i * sqrt(3)) * rows->sample.n);
    if (kb_max(first - second, second - first) > window || !in_one_chain(rows, first, second))
      add_pair(&list, &rows->sample, first, second, 1);
  }
  const kb_pairs pairs = as_pairs(&rows->sample, &list);
  return overlap_of(&pairs, rows->domain, s).mean;
}

static kb_index longest_chain(const kb_arranged *rows) {
  kb_index longest = 0;
  for (kb_index i = 0, start = 0; i < rows->sample.rows.n; i++) {
    start = in_one_chain(rows, start, i) ? start : i;
    longest = kb_max(longest, i - start + 1);
  }
  return longest;
}

/* Twice as far as the excess overlap takes to fade, or to fall into its noise; but at most a
 * quarter of the rows, so that most pairs are left. */
static kb_index find_window(const kb_arranged *rows, const double *s) {
  const kb_index last = kb_max(1, kb_min(longest_chain(rows) - 1, rows->sample.rows.n / 4));
  const kb_index steps = kb_min(last, KB_DISTANCES_PROBED);
  const double far = far_overlap(rows, last, s);
  const overlap next = overlap_apart(rows, 1, KB_PAIRS_AT_A_DISTANCE, s);
  /* With d + 1 rows all overlaps are equal, and differ by rounding alone. */
  if (!(next.mean - far > KB_DEPENDENCE_EVIDENCE * fmax(next.standard_error, 1e-6 * next.mean)))
    return 0;
  for (kb_index step = 1; step < steps; step++) {
    const kb_index distance = (kb_index)rint(pow((double)last, (double)step / (double)(steps - 1)));
    const overlap at = overlap_apart(rows, distance, KB_PAIRS_AT_A_DISTANCE, s);
    if (at.mean - far < fmax(KB_FADED_OVERLAP * (next.mean - far), 2 * at.standard_error))
      return kb_min(2 * distance, last);
  }
  return last;
}

/* All pairs within the window, or a sample in which the nearest have the largest share. */
static kb_pairs near_pairs(const kb_arranged *rows, kb_index window) {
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
  for (kb_index band = 0; band < bands; band++) {
    const kb_index width = edges[band + 1] - edges[band];
    add_pairs_apart(&list, rows, edges[band] + width / 2, each, (double)width);
  }
  return as_pairs(&rows->sample, &list);
}

/* The rows' covariance falls short by that of their mean, which is that of the near pairs. */
static const double *restored_covariance(const kb_sample *sample, const kb_pairs *near,
                                         const double *usual) {
  const int d = sample->d;
  const kb_map map = {sample->mean, kb_sure_whitener(d, usual)};
  const kb_rows first = kb_mapped_rows(&near->first, &map),
                second = kb_mapped_rows(&near->second, &map);
  double *shared = kb_zeros(d);
  for (int entry = 0; entry < d * d; entry++)
    for (kb_index i = 0; i < first.n; i++)
      shared[entry] +=
          first.weights[i] * first.columns[entry % d][i] * second.columns[entry / d][i];
  shared = kb_clamp_eigenvalues(d, kb_symmetrised(d, shared), 0, INFINITY);
  return kb_combine(d, 1, sample->covariance, 1 / (1 - kb_total_weight(&first)),
                    kb_congruent(d, shared, kb_root(d, usual)));
}

kb_dependence kb_find_dependence(const kb_arranged *rows, int serial) {
  const kb_sample *sample = &rows->sample;
  kb_dependence found = {rows, 0, NULL, sample->covariance};
  if (!serial)
    return found;
  const double factor =
      2 * kb_normal_factor(fmin(1 / sample->diagonal, KB_ROWS_FOR_A_WINDOW), sample->d, 0);
  const double *usual =
      kb_scaled(sample->d, factor, kb_reference_covariance(sample, sample->covariance, 0, 1));
  found.window = find_window(rows, usual);
  if (found.window > 0) {
    kb_pairs *near = KB_NEW(kb_pairs, 1);
    *near = near_pairs(rows, found.window);
    found.near = near;
    found.covariance = restored_covariance(sample, near, usual);
  }
  return found;
}

static double diagonal_under(const kb_dependence *dependence, const double *h) {
  const kb_arranged *rows = dependence->rows;
  const kb_mark mark = kb_scratch_mark();
  const double *s = kb_scaled(rows->sample.d, 2, h), far = far_overlap(rows, dependence->window, s);
  const double own = rows->domain ? overlap_apart(rows, 0, 2 * KB_PAIRS_AT_A_DISTANCE, s).mean : 1;
  const double excess = kb_total_weight(&dependence->near->first) *
                        (overlap_of(dependence->near, rows->domain, s).mean - far);
  kb_scratch_release(mark);
  return fmin(rows->sample.diagonal + fmax(excess, 0) / fmax(own - far, 1e-3), KB_LARGEST_DIAGONAL);
}

double kb_dependent_diagonal(const kb_dependence *dependence, const double *h) {
  const kb_sample *sample = &dependence->rows->sample;
  if (!dependence->near)
    return sample->diagonal;
  if (h)
    return diagonal_under(dependence, h);
  const double *reference = kb_reference_covariance(sample, dependence->covariance, 0, 1);
  double diagonal = kb_total_weight(&dependence->near->first) / 4;
  for (int round = 0; round < 2; round++)
    diagonal = diagonal_under(
        dependence, kb_scaled(sample->d, kb_normal_factor(1 / diagonal, sample->d, 0), reference));
  return diagonal;
}

kb_memory kb_memory_of(const kb_sample *sample, const kb_domain *domain, const kb_request *request,
                       const double *h) {
  const kb_arranged rows = kb_arrange(sample, domain, request);
  const kb_dependence dependence = kb_find_dependence(&rows, request->serial);
  const double run_length = sample->n / rows.sample.n; /* of identical rows, which were merged */
  return (kb_memory){1 / kb_dependent_diagonal(&dependence, h),
                     (double)(dependence.window + 1) * run_length - 1};
}

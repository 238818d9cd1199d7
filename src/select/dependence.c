/* Rows in sequence. Those a few steps apart overlap more than independent ones would, which looks
 * like fine structure, and leaves the estimate more variable. So the near pairs are left out of the
 * sums (Hart and Vieu), and their excess overlap counts as the diagonal. */
#include "select/sequence.h"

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
  double worth; /* the pairs' effective number */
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
  double mean = 0, squares = 0, squared_shares = 0;
  for (kb_index i = 0; i < first->n; i++) {
    mean += first->weights[i] / total * o.overlaps[i];
    squares += first->weights[i] / total * kb_square(o.overlaps[i]);
    squared_shares += kb_square(first->weights[i] / total);
  }
  kb_scratch_release(mark);
  return (overlap){mean, sqrt(fmax(squares - mean * mean, 0) / (double)first->n),
                   first->n > 0 ? 1 / squared_shares : 0};
}

static double far_overlap(const kb_dependence *dependence, const double *s) {
  const kb_pairs pairs = kb_far_pairs(dependence->rows, dependence->window, dependence->has_homes);
  return overlap_of(&pairs, dependence->rows->domain, s).mean;
}

/* That of each row and the next. A burst weighs little, so here timed pairs count alike. */
static overlap overlap_of_successors(const kb_arranged *rows, const double *s) {
  kb_pairs pairs = kb_pairs_of_rows_apart(rows, 1, KB_PAIRS_AT_A_DISTANCE);
  if (rows->times)
    pairs.first =
        kb_with_total_weight(&(kb_rows){pairs.first.n, pairs.first.d, pairs.first.columns}, 1);
  return overlap_of(&pairs, rows->domain, s);
}

static kb_index probed_distance(kb_index last, kb_index step, kb_index steps) {
  return (kb_index)rint(pow((double)last, (double)step / (double)(steps - 1)));
}

/* Twice as far as the excess overlap takes to fade, or to fall into its noise, and at most the
 * `last`. */
static kb_index find_window(const kb_arranged *rows, const double *s, kb_index last, int within) {
  const kb_index steps = kb_min(last, KB_DISTANCES_PROBED);
  const kb_pairs far_pairs = kb_far_pairs(rows, last, within);
  if (far_pairs.first.n == 0) /* as with two rows: there is nothing to compare neighbours with */
    return 0;
  const double far = overlap_of(&far_pairs, rows->domain, s).mean;
  const overlap next = overlap_of_successors(rows, s);
  /* With d + 1 rows, overlaps differ by rounding and the rows' weights alone. */
  if (next.worth < rows->sample.d + 0.5 ||
      !(next.mean - far > KB_DEPENDENCE_EVIDENCE * fmax(next.standard_error, 1e-6 * next.mean)))
    return 0;
  for (kb_index step = 1; step < steps; step++) {
    /* A schedule may skip any one distance, so timed pairs are taken up to the next probe. */
    const kb_index distance = probed_distance(last, step, steps),
                   end = kb_max(distance + 1,
                                rows->times ? probed_distance(last, step + 1, steps) : 0);
    const kb_pairs pairs = kb_pairs_apart(rows, distance, end, KB_PAIRS_AT_A_DISTANCE);
    const overlap at = overlap_of(&pairs, rows->domain, s);
    if (rows->times && !(at.worth >= KB_FEWEST_TIMED_PAIRS))
      continue;
    if (at.mean - far < fmax(KB_FADED_OVERLAP * (next.mean - far), 2 * at.standard_error))
      return kb_min(2 * distance, last);
  }
  return last;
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

/* The kernel under which the rows' overlap shows their dependence. */
static const double *usual_kernel(const kb_sample *sample) {
  const double n = fmin(1 / sample->diagonal, KB_ROWS_FOR_A_WINDOW);
  return kb_scaled(sample->d, 2 * kb_normal_factor(n, sample->d, 0),
                   kb_reference_covariance(sample, sample->covariance, 0, 1));
}

static kb_dependence dependence_of(const kb_arranged *rows, const double *usual, kb_index window) {
  kb_dependence found = {rows, window, NULL, rows->sample.covariance};
  if (window > 0) {
    kb_pairs *near = KB_NEW(kb_pairs, 1);
    *near = kb_near_pairs(rows, window);
    found.near = near;
    found.covariance = restored_covariance(&rows->sample, near, usual);
  }
  return found;
}

/* The rows less their chains' means. `chains` gets the effective number of those. */
static kb_arranged about_homes(const kb_arranged *rows, double *chains) {
  const kb_rows *all = &rows->sample.rows;
  kb_rows centred = kb_rows_new(all->n, all->d);
  centred.weights = all->weights;
  double squared_shares = 0;
  for (kb_index from = 0, to; from < all->n; from = to) {
    const kb_mark mark = kb_scratch_mark();
    const kb_rows own = kb_some_rows(all, from, to = kb_end_of_chain(rows, from));
    const kb_moments moments = kb_moments_of(&own, (kb_run){.threads = 1});
    for (int k = 0; k < all->d; k++)
      for (kb_index i = from; i < to; i++)
        kb_column(&centred, k)[i] = all->columns[k][i] - moments.mean[k];
    squared_shares += kb_square(moments.weight / rows->sample.weight);
    kb_scratch_release(mark);
  }
  *chains = 1 / squared_shares;
  return (kb_arranged){kb_sample_of_rows(&centred, (kb_run){.threads = 1}), NULL, rows->chain,
                       rows->times, rows->passed};
}

/* Animals with homes of their own would pass for one walk, which never forgets its place. So where
 * the chains' means differ, and each chain forgets its place about its own, that is the dependence.
 * So it is where chains lie far apart, even if they wander on. But unless they are known to be
 * tracks, short ones that each stay put are a sample, and are worth no more than their number. */
static int find_homes(const kb_arranged *rows, int are_tracks, kb_dependence *found) {
  const int d = rows->sample.d;
  double chains;
  const kb_arranged centred = about_homes(rows, &chains);
  const double *within = centred.sample.covariance;
  if (kb_collinearity(d, within) >= KB_SINGULAR_COVARIANCE)
    return 0;
  const double apart = kb_variance_ratios(d, rows->sample.covariance, within).most;
  const kb_index last = kb_longest_window(rows, 1);
  if (apart < KB_SPREAD_OF_HOMES)
    return 0;
  const double *usual = usual_kernel(&centred.sample);
  const kb_index window = find_window(rows, usual, last, 1);
  const int are_brief = last < KB_STEPS_IN_A_HOME, mix = !are_brief && window < last,
            are_a_sample = are_brief || (chains > KB_FEW_CHAINS && last < KB_RANGE_OF_A_TRACK);
  if (!mix && (apart < KB_SPREAD_OF_DISTANT_HOMES || (are_a_sample && !are_tracks)))
    return 0;
  *found = dependence_of(rows, usual, window);
  found->has_homes = 1;
  /* Under this covariance, the normal scale for all the rows is that of one home for its own. */
  const double *own = kb_scaled(d, pow(chains, 2.0 / (d + 4)),
                                dependence_of(&centred, usual, window).covariance),
               *root = kb_root(d, own),
               *pooled = kb_congruent(d, found->covariance, kb_inverse(d, root));
  found->covariance = kb_congruent(d, kb_clamp_eigenvalues(d, pooled, 0, 1), root);
  return 1;
}

kb_dependence kb_find_dependence(const kb_arranged *rows, const kb_request *request) {
  kb_dependence found = dependence_of(rows, NULL, 0);
  if (!request->serial || (rows->chain && find_homes(rows, request->are_tracks, &found)))
    return found;
  const double *usual = usual_kernel(&rows->sample);
  return dependence_of(rows, usual, find_window(rows, usual, kb_longest_window(rows, 0), 0));
}

static double diagonal_under(const kb_dependence *dependence, const double *h) {
  const kb_arranged *rows = dependence->rows;
  const kb_mark mark = kb_scratch_mark();
  const double *s = kb_scaled(rows->sample.d, 2, h), far = far_overlap(dependence, s);
  double own = 1;
  if (rows->domain) {
    const kb_pairs selves = kb_pairs_of_rows_apart(rows, 0, 2 * KB_PAIRS_AT_A_DISTANCE);
    own = overlap_of(&selves, rows->domain, s).mean;
  }
  const double excess = kb_total_weight(&dependence->near->first) *
                        (overlap_of(dependence->near, rows->domain, s).mean - far);
  kb_scratch_release(mark);
  return fmin(rows->sample.diagonal + fmax(excess, 0) / fmax(own - far, 1e-3),
              fmax(KB_LARGEST_DIAGONAL, rows->sample.diagonal));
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
  const kb_dependence dependence = kb_find_dependence(&rows, request);
  /* Of identical rows, which were merged. Times are the same without them. */
  const double run_length = rows.times ? 1 : sample->n / rows.sample.n;
  return (kb_memory){1 / kb_dependent_diagonal(&dependence, h),
                     (double)(dependence.window + 1) * run_length - 1};
}

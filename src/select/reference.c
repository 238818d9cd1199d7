/* The covariance that standardises the rows. */
#include "data/quantile.h"
#include "data/repeats.h"
#include "select/stages.h"

static int is_regular(int d, const double *s) {
  return kb_collinearity(d, s) < KB_SINGULAR_COVARIANCE;
}

static double *absolute_deviations(const double *x, kb_index n, double centre) {
  double *out = KB_NEW(double, n);
  for (kb_index i = 0; i < n; i++)
    out[i] = fabs(x[i] - centre);
  return out;
}

/* Is the bulk of the rows much narrower than the covariance says? */
static int is_swamped(const kb_sample *sample, const double *covariance) {
  const kb_rows few = kb_spaced_rows(&sample->subsample, KB_GLANCE_ROWS);
  const kb_rows z =
      kb_mapped_rows(&few, &(kb_map){sample->centre, kb_sure_whitener(sample->d, covariance)});
  for (int k = 0; k < z.d; k++) {
    const double *deviations =
        absolute_deviations(z.columns[k], z.n, kb_quantile(z.columns[k], z.n, 0.5));
    if (kb_quantile(deviations, z.n, 0.5) < KB_SWAMPED_BULK)
      return 1;
  }
  return 0;
}

/* A quantile of those sizes that are not 0. */
static double typical_size(const double *sizes, kb_index n, double probability) {
  double *positive = KB_NEW(double, n);
  kb_index count = 0;
  for (kb_index i = 0; i < n; i++)
    if (sizes[i] > 0)
      positive[count++] = sizes[i];
  return count > 0 ? kb_quantile(positive, count, probability) : 1;
}

/* The covariance without the rows that lie further out, against the typical distance from the
 * centre, than normal data ever would. NULL if that is singular. */
static const double *trimmed(const kb_rows *rows, const double *centre, double typical) {
  const int d = rows->d;
  const double cutoff =
      kb_chi_squared_above(d, KB_WILD_TAIL) / kb_chi_squared_above(d, 1 - typical);
  const double *covariance = NULL;
  double *frame = kb_zeros(d);
  for (int k = 0; k < d; k++)
    frame[k + k * d] = 1 / typical_size(absolute_deviations(rows->columns[k], rows->n, centre[k]),
                                        rows->n, typical);
  for (int round = 0; round < KB_TRIMMING_ROUNDS; round++) {
    const kb_rows z = kb_mapped_rows(rows, &(kb_map){centre, frame});
    double *distances = KB_NEW(double, z.n);
    for (int k = 0; k < d; k++)
      for (kb_index i = 0; i < z.n; i++)
        distances[i] += kb_square(z.columns[k][i]);
    const double limit = cutoff * typical_size(distances, z.n, typical);
    kb_index *kept = KB_NEW(kb_index, z.n), count = 0;
    for (kb_index i = 0; i < z.n; i++)
      if (distances[i] <= limit)
        kept[count++] = i;
    const kb_rows bulk = kb_take_rows(rows, kept, count);
    const kb_moments moments = kb_moments_of(&bulk, (kb_run){.threads = 1});
    if (count <= d ||
        !is_regular(d, covariance = kb_scaled(d, 1 / moments.weight, moments.scatter)))
      return NULL;
    centre = moments.mean;
    frame = kb_sure_whitener(d, covariance);
  }
  return covariance;
}

/* The lags between rows paired at random, in both directions, which have the rows' covariance. */
static kb_rows random_lags(const kb_rows *rows) {
  const kb_index *order = kb_hash_order(rows), count = rows->n - 1;
  const kb_rows lags = kb_rows_new(2 * count, rows->d);
  for (int k = 0; k < rows->d; k++)
    for (kb_index i = 0; i < count; i++) {
      const double lag = (rows->columns[k][order[i + 1]] - rows->columns[k][order[i]]) / sqrt(2);
      kb_column(&lags, k)[i] = lag;
      kb_column(&lags, k)[i + count] = -lag;
    }
  return lags;
}

/* Clusters can lie so far apart that their own width is lost. Short lags still have it. */
static const double *trimmed_covariance(const kb_sample *sample) {
  const kb_rows *rows = &sample->subsample;
  double *median = KB_NEW(double, rows->d);
  for (int k = 0; k < rows->d; k++)
    median[k] = kb_quantile(rows->columns[k], rows->n, 0.5);
  const double *covariance = trimmed(rows, median, 0.5);
  if (covariance || rows->n <= KB_ROWS_A_COLUMN_FOR_LAGS * rows->d)
    return covariance;
  const kb_rows lags = random_lags(rows);
  return trimmed(&lags, KB_NEW(double, rows->d), KB_SHORT_LAGS);
}

static _Noreturn void stop_swamped(const kb_sample *sample, const double *bulk) {
  const double *deviations = kb_deviations(sample->d, bulk);
  int furthest = 0;
  for (int end = 1; end < 2 * sample->d; end++)
    if (fabs(sample->range[end] - sample->centre[end / 2]) / deviations[end / 2] >
        fabs(sample->range[furthest] - sample->centre[furthest / 2]) / deviations[furthest / 2])
      furthest = end;
  kb_stop((kb_fault){"swamped", .column = furthest / 2, .value = sample->range[furthest]});
}

const double *kb_reference_covariance(const kb_sample *sample, const double *covariance, int full,
                                      int robust) {
  const int d = sample->d, regular = is_regular(d, covariance);
  if (regular && !(robust && is_swamped(sample, covariance)))
    return covariance;
  const double *bulk = trimmed_covariance(sample);
  if (robust && bulk &&
      (!regular || kb_variance_ratios(d, covariance, bulk).most > KB_SWAMPING_RATIO))
    return bulk;
  if (regular || !full)
    return regular ? covariance : kb_diagonal_part(d, covariance);
  if (bulk)
    stop_swamped(sample, bulk);
  kb_stop((kb_fault){"collinear"});
}

double kb_inflation(const kb_sample *sample) {
  const int d = sample->d;
  if (sample->n < KB_ROWS_A_COLUMN_FOR_OUTLIERS * d || !is_regular(d, sample->covariance) ||
      !is_swamped(sample, sample->covariance))
    return 1;
  const double *bulk = trimmed_covariance(sample);
  return bulk ? kb_variance_ratios(d, sample->covariance, bulk).most : 1;
}

/* One h cannot suit columns whose spreads differ by more than a double's digits. */
static void check_comparable(int d, const double *reference) {
  const double *deviations = kb_deviations(d, reference);
  int widest = 0, narrowest = 0;
  for (int k = 1; k < d; k++) {
    widest = deviations[k] > deviations[widest] ? k : widest;
    narrowest = deviations[k] < deviations[narrowest] ? k : narrowest;
  }
  if (deviations[widest] > KB_INCOMPARABLE_SPREADS * deviations[narrowest])
    kb_stop((kb_fault){"incomparable", .column = widest, .value = narrowest + 1});
}

/* Scalar pilots depend on the rotation, and ks's is the symmetric root. The normal scale does not,
 * and may have thousands of columns. */
static const double *root_for(const kb_request *request, int d, const double *reference) {
  if (request->form == KB_SCALAR)
    check_comparable(d, reference);
  if (request->standardisation == KB_SPHERE)
    return request->method == &kb_normal_method ? kb_root(d, reference)
                                                : kb_symmetric_root(d, reference);
  return request->standardisation == KB_SCALE ? kb_diagonal(d, kb_deviations(d, reference))
                                              : kb_identity(d);
}

kb_first_look kb_look_first(const kb_sample *sample, const kb_domain *domain,
                            const kb_request *request) {
  const kb_sample arranged = kb_arrange(sample, domain, request).sample;
  const double *reference = kb_reference_covariance(
      &arranged, arranged.covariance, request->form == KB_FULL, request->method->robust);
  return (kb_first_look){arranged.subsample, root_for(request, sample->d, reference)};
}

/* The same mean variance in every direction. */
static const double *rounded(int d, const double *s) {
  return s ? kb_scaled(d, kb_trace(d, s) / d, kb_identity(d)) : NULL;
}

kb_problem kb_standardise(const kb_request *request, kb_sums *sums, double diagonal,
                          const double *covariance, const double *steps) {
  const kb_sample *sample = kb_sums_sample(sums);
  const double *reference = kb_reference_covariance(sample, covariance, request->form == KB_FULL,
                                                    request->method->robust);
  if (request->options.radius > 0) {
    reference = rounded(sample->d, reference);
    covariance = rounded(sample->d, covariance);
    steps = rounded(sample->d, steps);
  }
  return kb_problem_new(request, sums, diagonal, root_for(request, sample->d, reference), reference,
                        covariance, steps);
}

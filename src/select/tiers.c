#include "select/tiers.h"

#include "base/ranks.h"
#include "select/problem.h"

/* The logarithm of a kernel's geometric mean deviation. */
static double log_size(int d, const double *h) {
  return kb_log_determinant(d, h) / (2 * d);
}

/* Flags the components of the tight tier: those below the widest gap between their own normal
 * scales. NULL if no gap is wide, with rows enough on both sides. `plainness` gets how wide it is,
 * from 0 to 1, and `finest` the log_size() of the least scale. */
static const int *tight_components(const kb_normal_mixture *mixture, int d, double n,
                                   double *plainness, double *finest) {
  double *sizes = KB_NEW(double, mixture->count);
  for (int c = 0; c < mixture->count; c++) {
    const kb_normal_component *own = mixture->each + c;
    sizes[c] = log_size(d, own->covariance) + log(kb_normal_factor(n * own->share, d, 0)) / 2;
  }
  const kb_ranked *sorted = kb_sorted(sizes, mixture->count);
  const double least = fmax(KB_SMALLEST_TIER, (KB_ROWS_OF_A_TIER + d) / n);
  double best = 0, below = 0;
  int *tight = NULL;
  *plainness = 0;
  *finest = sorted[0].value;
  for (int c = 1; c < mixture->count; c++) {
    below += mixture->each[sorted[c - 1].row].share;
    const double gap = sorted[c].value - sorted[c - 1].value,
                 own = kb_ramp(gap, log(KB_LEAST_GAP_OF_TIERS), log(KB_PLAIN_GAP_OF_TIERS)) *
                       kb_ramp(fmin(below, 1 - below), least, 2 * least);
    if (own * gap <= best)
      continue;
    best = own * gap;
    *plainness = own;
    tight = KB_NEW(int, mixture->count);
    for (int j = 0; j < c; j++)
      tight[sorted[j].row] = 1;
  }
  return tight;
}

typedef struct {
  const double *h;
  double share;
} tier;

typedef struct {
  kb_sample sample;
  kb_request request;
} tier_rows;

/* The rows with their weights multiplied by their chances. */
static tier_rows rows_of_tier(const kb_sample *sample, const kb_request *request,
                              const double *chances) {
  kb_index *taken = KB_NEW(kb_index, sample->rows.n), count = 0;
  for (kb_index i = 0; i < sample->rows.n; i++)
    if (chances[i] > KB_LEAST_MEMBERSHIP)
      taken[count++] = i;
  kb_rows rows = kb_take_rows(&sample->rows, taken, count);
  double *weights = KB_NEW(double, count);
  int *chain = request->chain ? KB_NEW(int, count) : NULL;
  for (kb_index j = 0; j < count; j++) {
    weights[j] = kb_weight_of(&rows, j) * chances[taken[j]];
    if (chain)
      chain[j] = request->chain[taken[j]];
  }
  rows.weights = weights;
  tier_rows own = {kb_sample_of_rows(&rows, request->options.run), *request};
  own.request.start = NULL;
  own.request.diagnose = 0;
  own.request.chain = chain;
  own.request.times = request->times ? kb_take_values(request->times, taken, count) : NULL;
  return own;
}

/* H with a determinant of 1. */
static const double *shape_of(int d, const double *h) {
  return kb_scaled(d, exp(-2 * log_size(d, h)), h);
}

/* From 0, for tiers that lie within each other, to 1 for those that lie apart. */
static double separation_of(const kb_sample *sample, const double *tightness, double share) {
  double doubt = 0;
  for (kb_index i = 0; i < sample->rows.n; i++)
    doubt += kb_weight_of(&sample->rows, i) / sample->weight * tightness[i] * (1 - tightness[i]);
  return kb_ramp(1 - doubt / (share * (1 - share)), KB_NESTED_TIERS, KB_SEPARATE_TIERS);
}

/* Deals the rows to the tiers, so that those of any chance are tight in that proportion. Rows with
 * a width between the two would smear the tight tier, and leave the wide one rough. */
static const int *deal(const kb_rows *rows, const double *tightness) {
  const kb_ranked *sorted = kb_sorted(tightness, rows->n);
  int *is_tight = KB_NEW(int, rows->n);
  double owed = 0;
  for (const kb_ranked *own = sorted; own < sorted + rows->n; own++) {
    const double weight = kb_weight_of(rows, own->row);
    owed += weight * own->value;
    is_tight[own->row] = owed > weight / 2;
    owed -= weight * is_tight[own->row];
  }
  return is_tight;
}

/* The wide tier sets the tilt, unless its rows are few. A large minority within it has a say too.
 */
static kb_tiers between_tiers(const kb_sample *sample, const tier *tiers, const double *tightness,
                              double plainness) {
  const int d = sample->d;
  const double sizes[] = {log_size(d, tiers[0].h), log_size(d, tiers[1].h)},
               separation = separation_of(sample, tightness, tiers[0].share),
               say = kb_ramp(tiers[1].share, KB_TIER_WITH_NO_SAY, KB_TIER_THAT_TILTS),
               widest = log(kb_variance_ratios(d, tiers[1].h, tiers[0].h).most) / 2,
               gap = (1 - say) * (sizes[1] - sizes[0]) + say * widest,
               strength =
                   plainness * kb_ramp(gap - (1 - separation) * log(KB_FURTHER_FOR_NESTED_TIERS),
                                       log(KB_ALIKE_TIERS), log(KB_DISTINCT_TIERS)),
               mean = tiers[0].share * sizes[0] + tiers[1].share * sizes[1];
  if (strength == 0)
    return (kb_tiers){NULL};
  const double within =
                   (1 - separation) * kb_ramp(tiers[0].share, KB_SMALL_MINORITY, KB_LARGE_MINORITY),
               wide = say * (1 - within * tiers[0].share),
               *shape =
                   kb_combine(d, 1 - wide, shape_of(d, tiers[0].h), wide, shape_of(d, tiers[1].h));
  const int *is_tight = deal(&sample->rows, tightness);
  double *widths = KB_NEW(double, sample->rows.n);
  for (kb_index i = 0; i < sample->rows.n; i++)
    widths[i] = exp(sizes[!is_tight[i]] - mean);
  return (kb_tiers){kb_scaled(d, exp(2 * mean), shape_of(d, shape)), widths, strength,
                    1 - separation};
}

kb_tiers kb_find_tiers(const kb_sample *sample, const kb_domain *domain, const kb_request *request,
                       const double *h) {
  const int d = sample->d;
  const kb_rows some = kb_thin_rows(&sample->rows, KB_ROWS_FOR_TIERS / sample->n, 0);
  const double n = fmin(1 / sample->diagonal, KB_ROWS_FOR_TIERS);
  const double *usual =
      kb_scaled(d, kb_normal_factor(1 / sample->diagonal, d, 0), sample->covariance);
  if (kb_variances_in(d, usual, kb_sure_whitener(d, h)).most < kb_square(KB_NARROWING_BY_A_TIER))
    return (kb_tiers){NULL};
  const kb_normal_mixture mixture = kb_fit_normal_mixture(&some, n, h, request->options.run);
  double plainness, finest;
  const int *tight = tight_components(&mixture, d, n, &plainness, &finest);
  if (!tight)
    return (kb_tiers){NULL};

  const kb_rows each = kb_memberships(&mixture, &sample->rows), chances = kb_rows_new(each.n, 2);
  for (int c = 0; c < mixture.count; c++)
    for (kb_index i = 0; i < each.n; i++)
      kb_column(&chances, !tight[c])[i] += each.columns[c][i];
  tier_rows rows[2];
  kb_selecting selecting[2];
  for (int t = 0; t < 2; t++) {
    rows[t] = rows_of_tier(sample, request, chances.columns[t]);
    selecting[t] = (kb_selecting){&rows[t].sample, domain, &rows[t].request};
  }
  kb_selection found[2];
  const kb_fault *faults = kb_select_each(selecting, 2, request->options.run, found);
  if (faults[0].cause || faults[1].cause) /* as when a tier's rows lie on a line */
    return (kb_tiers){NULL};
  /* Detail within a tier that neither the mixture nor H saw would show as needles. */
  const double least = fmin(finest, log_size(d, h)) - log(KB_DETAIL_IN_A_TIER);
  for (int t = 0; t < 2; t++)
    found[t].h = kb_scaled(d, exp(2 * fmax(least - log_size(d, found[t].h), 0)), found[t].h);
  const double share = rows[0].sample.weight / (rows[0].sample.weight + rows[1].sample.weight);
  return between_tiers(sample, (const tier[]){{found[0].h, share}, {found[1].h, 1 - share}},
                       chances.columns[0], plainness);
}

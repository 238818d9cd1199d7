#include "select/ties.h"

#include "data/quantile.h"
#include "data/repeats.h"
#include "select/survey.h"

/* What was found, for the subsamples of a warm start and for the note. */
struct kb_ties_found {
  kb_cells cells;
  double copy_share; /* of the pairs in one cell, those that count as copies */
  int harmful;       /* they are enough to mislead a rule */
  int point_masses;
  double rows_in_point_masses;
  const double *spiked, *values;
};

/* A row for each cell that several rows share. Its weight is the sum of w_i w_j over their
 * pairs. */
static kb_rows tied_cells(const kb_rows *rows, kb_cells cells) {
  const kb_rows keys = kb_cell_keys(rows, cells);
  int *cell = KB_NEW(int, rows->n);
  const kb_index count = kb_group_rows(&keys, cell);
  double *so_far = KB_NEW(double, count), *pairs = KB_NEW(double, count);
  kb_index *member = KB_NEW(kb_index, count), tied = 0;
  for (kb_index i = 0; i < rows->n; i++) {
    pairs[cell[i] - 1] += 2 * kb_weight_of(rows, i) * so_far[cell[i] - 1];
    pairs[cell[i] - 1] += kb_square(kb_weight_of(rows, i)) * (1 - 1 / kb_count_of(rows, i));
    so_far[cell[i] - 1] += kb_weight_of(rows, i);
    member[cell[i] - 1] = i;
  }
  for (kb_index c = 0; c < count; c++)
    if (pairs[c] > 0) {
      member[tied] = member[c];
      pairs[tied++] = pairs[c];
    }
  kb_rows out = kb_take_rows(rows, member, tied);
  out.weights = pairs;
  out.counts = NULL;
  return out;
}

/* Where copies lie matters only for their images, so without edges one pair stands for all. */
static kb_copies copies_of(const kb_rows *cells, double weight, const kb_domain *domain) {
  if (!(weight > 0) || cells->n == 0)
    return (kb_copies){0, NULL};
  const kb_index most = domain ? KB_COPIES_LISTED : 1;
  const kb_rows places = cells->n > most ? kb_rows_by_weight(cells, most) : *cells;
  kb_pairs *pairs = KB_NEW(kb_pairs, 1);
  *pairs = (kb_pairs){kb_with_total_weight(&places, weight), places};
  return (kb_copies){weight, pairs};
}

static double within_diagonal(const kb_sample *sample, double weight) {
  return fmin(weight, KB_LARGEST_DIAGONAL - sample->diagonal);
}

kb_copies kb_copies_like(const kb_ties *ties, const kb_sample *sample, const kb_domain *domain) {
  if (ties->copies.weight == 0)
    return ties->copies;
  const kb_rows cells = tied_cells(&sample->rows, ties->found->cells);
  const double weight =
      ties->found->copy_share * kb_total_weight(&cells) / kb_square(sample->weight);
  return copies_of(&cells, within_diagonal(sample, weight), domain);
}

/* With one copy in 2^(d / 2 + 1) - 1 rows, LSCV falls without end as H shrinks. */
static double harm_of_copies(double copies_a_row, int d) {
  return kb_ramp(copies_a_row * (pow(2, fmin(d, 100) / 2 + 1) - 1), KB_HARMLESS_COPIES,
                 2 * KB_HARMLESS_COPIES);
}

/* The share of its weight that a point mass keeps. Past the heaviest allowed it fades, so that a
 * mass that dwarfs the other rows counts as one of them. */
static double share_kept(double rows, double standing, double n, kb_doubt doubt) {
  const double surplus = standing * rows,
               heaviest = kb_heaviest_point_mass(n - surplus, doubt.has_pilot);
  return surplus <= heaviest
             ? 1
             : fmax(1, rows - surplus + heaviest * kb_square(heaviest / surplus)) / rows;
}

typedef struct {
  kb_sample sample;
  double tied;        /* as in the census, for this sample */
  double weight_kept; /* as a share */
} discounted;

/* Each point mass that loses weight becomes one row. They all keep it if the others have no
 * spread. */
static discounted discount_point_masses(const kb_sample *sample, double n, const kb_survey *survey,
                                        const kb_census *census, const kb_request *request,
                                        kb_doubt doubt) {
  const int d = sample->d;
  const kb_rows *candidates = &survey->candidates;
  kb_index *merged = KB_NEW(kb_index, candidates->n), count = 0;
  double *weights = KB_NEW(double, candidates->n), tied_in_merged = 0;
  kb_moments others = census->others;
  discounted out = {*sample, census->tied, 1};
  for (kb_index c = 0; c < candidates->n; c++) {
    const double kept = share_kept(census->rows[c], survey->standing[c], n, doubt);
    *(kept < 1 ? &tied_in_merged : &out.tied) += kb_square(census->weight[c]) - census->squares[c];
    if (kept < 1) {
      weights[count] = kept * census->weight[c];
      merged[count++] = c;
      continue;
    }
    const kb_rows one = kb_take_rows(candidates, &c, 1);
    const kb_moments place = kb_moments_of(&one, request->options.run);
    others = kb_merge_moments(d, others,
                              (kb_moments){census->rows[c], census->weight[c], census->squares[c],
                                           place.mean, place.scatter, place.range});
  }
  kb_rows rows = kb_take_rows(candidates, merged, count);
  rows.weights = weights;
  if (count > 0 && others.n + (double)count > d + 1) {
    const kb_sample lighter = kb_sample_merging(sample, &rows, others, request->options.run);
    if (lighter.subsample.n > 1 && lighter.diagonal < KB_LARGEST_DIAGONAL &&
        kb_collinearity(d, request->form == KB_FULL
                               ? lighter.covariance
                               : kb_diagonal_part(d, lighter.covariance)) < KB_SINGULAR_COVARIANCE)
      return (discounted){lighter, out.tied, lighter.weight / sample->weight};
  }
  out.tied += tied_in_merged;
  return out;
}

/* A standard deviation that wild values and distant clusters leave alone, from a column's distinct
 * values: a tenth of a normal sample typically spans 0.31 of one. */
static double local_deviation(const kb_rows *values, int k) {
  double *own = KB_NEW(double, values->n);
  kb_index n = 0;
  for (kb_index i = 0; i < values->n; i++)
    if (values->columns[0][i] == k)
      own[n++] = values->columns[1][i];
  if (n < KB_FEWEST_BESIDE_A_SPIKE)
    return 0;
  const kb_tally distinct = kb_tally_of(own, n, KB_NEW(int, n));
  if (distinct.count < KB_FEWEST_BESIDE_A_SPIKE)
    return 0;
  const kb_index lag = (kb_index)rint((double)distinct.count / 10);
  for (kb_index i = 0; i + lag < distinct.count; i++)
    own[i] = distinct.values[i + lag] - distinct.values[i];
  return kb_quantile(own, distinct.count - lag, 0.5) * (double)distinct.count / (double)lag / 3.1;
}

/* A spike's step is the normal scale of its column's other values. */
static const double *squared_steps(const kb_survey *survey, const kb_census *census, int d,
                                   double n, const double *known, double *spiked) {
  double *squares = KB_NEW(double, d), largest = 0;
  for (int k = 0; k < d; k++) {
    const double for_spike = survey->spikes[k] > 0
                                 ? survey->spikes[k] * local_deviation(&census->values, k) *
                                       sqrt(kb_normal_factor(n, d, 0))
                                 : 0;
    const double step = fmax(survey->steps[k], known ? known[k] : 0);
    spiked[k] = for_spike > step;
    largest = fmax(largest, squares[k] = kb_square(fmax(for_spike, step)));
  }
  return largest > 0 ? kb_diagonal(d, squares) : NULL;
}

static int any_above_zero(const double *values, int count) {
  int any = 0;
  for (int i = 0; i < count; i++)
    any |= values[i] > 0;
  return any;
}

/* A named rule should give what its formula says, unless ties plainly mislead it. The default's
 * rounds can close in on a few tied pairs, so among few rows it is quicker to believe an excess. */
static kb_doubt doubt_for(const kb_request *request, double n) {
  if (request->method != &kb_default_method)
    return (kb_doubt){KB_LENIENCY_OF_NAMED_RULES, 1, !request->method->unsmoothed};
  return (kb_doubt){0, kb_ramp(log(n), log(KB_ROWS_WITHOUT_CAUTION), log(KB_ROWS_WITH_CAUTION)), 1};
}

kb_ties kb_find_ties(const kb_sample *given, const kb_domain *domain, const kb_request *request,
                     int copies) {
  const kb_sample repeated = kb_as_repeated(given), *sample = &repeated;
  const int d = sample->d;
  const kb_doubt doubt = doubt_for(request, sample->n);
  kb_survey survey = kb_survey_ties(sample, doubt);
  if (!survey.any && !request->steps)
    return (kb_ties){
        *given, {0, NULL}, sample->diagonal, sample->covariance, NULL, 1 / sample->diagonal, NULL};
  survey.candidates.n = copies ? survey.candidates.n : 0;

  /* Count the point masses, and discount the heaviest. What lay under them then shows. */
  const int sketch =
      copies && sample->rate < 1 && (survey.copy_share > 0 || survey.candidates.n > 0);
  kb_census census = {NULL};
  if (sketch || survey.candidates.n > 0 || any_above_zero(survey.spikes, d))
    census = kb_take_census(
        sample, &(kb_census_plan){survey.candidates, survey.cells, sketch, survey.spikes},
        request->options.run);
  int point_masses = 0;
  double rows_in_point_masses = 0;
  for (kb_index c = 0; c < survey.candidates.n; c++)
    if (survey.standing[c] * census.rows[c] > KB_NOTABLE_POINT_MASS * sqrt(sample->n) ||
        share_kept(census.rows[c], survey.standing[c], sample->n, doubt) < 1) {
      point_masses++;
      rows_in_point_masses += census.rows[c];
    }
  const discounted rows = discount_point_masses(given, sample->n, &survey, &census, request, doubt);
  const kb_sample lighter = rows.weight_kept < 1 ? kb_as_repeated(&rows.sample) : repeated,
                  *left = &lighter;
  if (rows.weight_kept < 1) {
    const kb_survey under = kb_survey_ties(left, doubt);
    survey.copy_share = under.copy_share;
    survey.steps = under.steps;
  }

  /* The copies are the tied pairs that rounding does not explain. */
  double copy_share = copies ? survey.copy_share : 0, weight = 0, harm = 0;
  kb_rows cells = {0};
  if (copy_share > 0) {
    cells = tied_cells(&left->subsample, survey.cells);
    const double tied =
        (left->rate < 1 ? rows.tied : kb_total_weight(&cells)) / kb_square(left->weight);
    harm = harm_of_copies(copy_share * tied / left->diagonal, d);
    copy_share *= 1 - doubt.caution * (1 - harm);
    weight = within_diagonal(left, copy_share * tied);
  }
  const kb_copies found_copies = copies_of(&cells, weight, domain);
  const double diagonal = left->diagonal + found_copies.weight,
               counted = rows.weight_kept / sample->diagonal;

  double *spiked = KB_NEW(double, d);
  const double *steps = squared_steps(&survey, &census, d, 1 / diagonal, request->steps, spiked);
  struct kb_ties_found *found = KB_NEW(struct kb_ties_found, 1);
  *found = (struct kb_ties_found){survey.cells,         copy_share, harm > 0,     point_masses,
                                  rows_in_point_masses, spiked,     survey.values};
  return (kb_ties){
      rows.sample, found_copies,
      diagonal,    kb_scaled(d, (1 - left->diagonal) / (1 - diagonal), left->covariance),
      steps,       counted,
      found};
}

/* Of the widening that copies brought, at its asymptotic rate, as much is undone as the bound
 * asks. */
static const double *undo_copies(const kb_problem *problem, const kb_ties *ties, const double *h,
                                 const double *bound) {
  const int d = problem->d;
  const double widening = pow(ties->diagonal * ties->rows_counted, 2.0 / (d + 2 * problem->r + 4));
  const double room = exp((kb_log_determinant(d, bound) - kb_log_determinant(d, h)) / d);
  return widening > 1 + 1e-9 && room < 1 ? kb_scaled(d, fmax(room, 1 / widening), h) : h;
}

/* Likewise along each column, for a pilot that was widened to its step. That adds less than the
 * step's square to H. */
static const double *undo_steps(const kb_problem *problem, const double *h, const double *bound) {
  const int d = problem->d;
  double *shrink = KB_NEW(double, d);
  int any = 0;
  for (int k = 0, kk = 0; k < d; k++, kk += d + 1) {
    shrink[k] = sqrt(fmin(1, fmax(bound[kk], h[kk] - problem->steps[kk]) / h[kk]));
    any |= shrink[k] < 1;
  }
  return any ? kb_congruent(d, h, kb_diagonal(d, shrink)) : h;
}

const double *kb_under_oversmoothing_bound(const kb_problem *problem, const kb_ties *ties,
                                           const double *h) {
  if (!ties->found)
    return h;
  const int d = problem->d;
  const double factor =
      kb_square(KB_PAST_THE_BOUND) * kb_oversmoothed_factor(ties->rows_counted, d, problem->r);
  const double *bound = kb_scaled(
      d, factor, kb_congruent(d, kb_in_form(problem, problem->reference), problem->view.root));
  h = undo_copies(problem, ties, h, bound);
  return problem->steps && problem->incidents->widened ? undo_steps(problem, h, bound) : h;
}

const double *kb_above_floor(const kb_problem *problem, const double *h) {
  const int d = problem->d;
  const double *floor =
      problem->steps ? kb_scaled(d, kb_square(KB_FLOOR_IN_STEPS), problem->steps) : NULL;
  if (problem->form == KB_FULL)
    return floor ? kb_at_least(d, h, floor) : h;
  double *variances = KB_NEW(double, d), largest = 0;
  for (int k = 0; k < d; k++)
    largest = fmax(largest, variances[k] = fmax(h[k + k * d], floor ? floor[k + k * d] : 0));
  return problem->form == KB_DIAGONAL ? kb_diagonal(d, variances)
                                      : kb_scaled(d, largest, kb_identity(d));
}

/* A named rule's note says only what changed its answer. The default's also names a step in
 * sight. */
kb_ties_note kb_note_ties(const kb_problem *problem, const kb_ties *ties, const double *h,
                          const double *unfloored) {
  const struct kb_ties_found *found = ties->found;
  if (!found)
    return (kb_ties_note){0};
  const int d = problem->d;
  double *steps = ties->steps ? kb_deviations(d, ties->steps) : KB_NEW(double, d);
  const double *widths = kb_conditional_deviations(d, h);
  int floored = 0;
  double coarsest = 0; /* step, in the kernel's standard deviations */
  for (int k = 0; k < d; k++) {
    floored += h[k + k * d] > (1 + 1e-9) * unfloored[k + k * d];
    coarsest = fmax(coarsest, steps[k] / widths[k]);
  }
  const int felt = floored || problem->incidents->widened ||
                   (problem->request->method == &kb_default_method && coarsest > 1);
  for (int k = 0; k < d; k++)
    steps[k] = felt && steps[k] / widths[k] >= fmin(coarsest, KB_STEP_WORTH_A_NOTE) ? steps[k] : 0;
  return (kb_ties_note){found->point_masses,
                        found->rows_in_point_masses,
                        floored < d && found->harmful ? ties->copies.weight / ties->sample.diagonal
                                                      : 0,
                        found->cells.widths != NULL,
                        steps,
                        found->spiked,
                        found->values};
}

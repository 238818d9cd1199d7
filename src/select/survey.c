#include "select/survey.h"

#include "base/dictionary.h"
#include "data/quantile.h"
#include "data/repeats.h"

/* Spreads that wild rows leave alone. */
static const double *robust_scales(const kb_sample *sample) {
  const double normal_quartile = 0.6745;
  const kb_rows few = kb_spaced_rows(&sample->subsample, KB_GLANCE_ROWS);
  double *scales = kb_deviations(sample->d, sample->covariance), *sizes = KB_NEW(double, few.n);
  for (int k = 0; k < sample->d; k++) {
    for (kb_index i = 0; i < few.n; i++)
      sizes[i] = fabs(few.columns[k][i] - sample->centre[k]);
    const double median = kb_quantile(sizes, few.n, 0.5);
    scales[k] = median > 0 ? median / normal_quartile : scales[k];
  }
  return scales;
}

/* Do any two values lie so close that they may be one? */
static int may_have_ties(const kb_sample *sample, const double *scales, int k) {
  const kb_mark mark = kb_scratch_mark();
  const kb_rows *rows = &sample->subsample;
  kb_dictionary seen = kb_dictionary_new(1, 2 * rows->n);
  kb_index i = 0;
  for (const double per_cell = 1 / (KB_CELL_OF_A_VALUE * scales[k]); i < rows->n; i++)
    if (kb_dictionary_add(&seen, (const double[]){rint((rows->columns[k][i] - sample->centre[k]) *
                                                       per_cell)}) < i)
      break;
  kb_scratch_release(mark);
  return i < rows->n;
}

/* Each row moved onto the first in its cell. */
static kb_rows snapped(const kb_rows *rows, kb_cells cells) {
  if (!cells.widths)
    return *rows;
  const kb_rows keys = kb_cell_keys(rows, cells);
  int *cell = KB_NEW(int, rows->n);
  kb_index *first = KB_NEW(kb_index, kb_group_rows(&keys, cell) + 1),
           *onto = KB_NEW(kb_index, rows->n);
  for (kb_index i = rows->n - 1; i >= 0; i--)
    first[cell[i]] = i;
  for (kb_index i = 0; i < rows->n; i++)
    onto[i] = first[cell[i]];
  return kb_take_rows(rows, onto, rows->n);
}

/* The subsample's distinct rows. A row's key is a sum over its columns, so one can be taken out. */
typedef struct {
  int d;
  kb_tally *columns; /* of all rows; empty for a column with no ties */
  int **rank;        /* each row's place in those */
  kb_index count, *first;
  double *copies;
  uint64_t *keys;
} table;

static uint64_t key_of(const table *t, int k, kb_index row) {
  return kb_hash((uint64_t)k << 32, (uint64_t)(t->rank[k] ? t->rank[k][row] : row));
}

static kb_index number_of(kb_dictionary *seen, uint64_t key) {
  return kb_dictionary_add(seen, (const double[]){(double)(key >> 11)});
}

static table tabulate(const kb_rows *rows, const int *tied) {
  const kb_index n = rows->n;
  table t = {
      rows->d,           KB_NEW(kb_tally, rows->d), KB_NEW(int *, rows->d), 0, KB_NEW(kb_index, n),
      KB_NEW(double, n), KB_NEW(uint64_t, n)};
  for (int k = 0; k < t.d; k++)
    if (tied[k])
      t.columns[k] = kb_tally_of(rows->columns[k], n, t.rank[k] = KB_NEW(int, n));
  kb_dictionary seen = kb_dictionary_new(1, 2 * n);
  for (kb_index i = 0; i < n; i++) {
    uint64_t key = 0;
    for (int k = 0; k < t.d; k++)
      key += key_of(&t, k, i);
    const kb_index number = number_of(&seen, key);
    if (t.copies[number]++ == 0) {
      t.first[t.count] = i;
      t.keys[t.count++] = key;
    }
  }
  return t;
}

static kb_tally with_values(kb_tally tally, const double *values) {
  tally.values = values;
  return tally;
}

/* The share of the identical pairs that rounding along column k does not explain. It is judged on
 * the lines along that column: the sets of rows that agree in all others. */
static double unexplained_along(const table *t, int k, kb_rounding rounding, kb_doubt doubt) {
  const kb_mark mark = kb_scratch_mark();
  int *labels = KB_NEW(int, t->count), *lines = KB_NEW(int, t->count);
  for (kb_index j = 0; j < t->count; j++)
    labels[j] = t->rank[k][t->first[j]];
  const int *by_value = kb_sort_by_label(labels, t->count, t->columns[k].count).members;
  kb_dictionary seen = kb_dictionary_new(1, 2 * t->count);
  for (kb_index j = 0; j < t->count; j++)
    labels[j] = (int)number_of(&seen, t->keys[by_value[j]] - key_of(t, k, t->first[by_value[j]]));
  const int *by_line = kb_sort_by_label(labels, t->count, seen.count).members;
  double *values = KB_NEW(double, t->count), *ranks = KB_NEW(double, t->count),
         *rows = KB_NEW(double, t->count);
  for (kb_index j = 0; j < t->count; j++) {
    const int row = by_value[by_line[j]], rank = t->rank[k][t->first[row]];
    values[j] = t->columns[k].values[rank];
    ranks[j] = rank;
    rows[j] = t->copies[row];
    lines[j] = labels[by_line[j]];
  }
  const kb_tally tally = {t->count, values, rows, lines}, ranked = with_values(tally, ranks);
  const double share = kb_unexplained_share(&tally, &ranked, rounding, doubt);
  kb_scratch_release(mark);
  return share;
}

/* Rows that share one column's value, and are not copies, lie on a sheet. With a share p of the
 * rows it has a squared curvature of p^2 / h^5 under a kernel of width h, which at the usual h
 * rivals the rest of the density's from p = n^(-2.5 / (d + 4)) on. Several sheets add their
 * squares. */
static double spike_in(const table *t, int k, kb_rounding rounding, double copy_share, double n) {
  kb_tally distinct = t->columns[k];
  double *rows = KB_NEW(double, distinct.count), *ranks = KB_NEW(double, distinct.count);
  double all = 0;
  for (kb_index j = 0; j < t->count; j++) {
    const double counted = 1 + (1 - copy_share) * (t->copies[j] - 1);
    rows[t->rank[k][t->first[j]]] += counted;
    all += counted;
  }
  for (kb_index v = 0; v < distinct.count; v++)
    ranks[v] = (double)v;
  distinct.rows = rows;
  const kb_tally ranked = with_values(distinct, ranks);
  const double pairs =
      kb_tied_pairs(&distinct) *
      kb_unexplained_share(&distinct, &ranked, rounding, (kb_doubt){KB_LENIENCY_TO_SPIKES, 1});
  return kb_ramp(sqrt(pairs) / all * pow(n, 2.5 / (t->d + 4)), KB_HARMLESS_SHEET,
                 2 * KB_HARMLESS_SHEET);
}

/* The share of a value's rows by which it stands far above all others within about a step. */
static double standing_of(const kb_tally *column, kb_index at, kb_rounding rounding) {
  const double reach = (1.5 + KB_LAG_NUDGE) * fmax(rounding.step, rounding.coarse);
  double beside = 0;
  for (int side = -1; side <= 1; side += 2)
    for (kb_index v = at + side; v >= 0 && v < column->count; v += side) {
      const double is_next = v == at + side ? rounding.smoothness : 0;
      const double nearness = fabs(column->values[v] - column->values[at]) <= reach ? 1 : is_next;
      if (nearness == 0)
        break;
      beside = fmax(beside, nearness * column->rows[v]);
    }
  return fmax(0, 1 - KB_STANDING_OUT * beside / column->rows[at]);
}

/* A subsample may hold fewer of a point mass than its share, so there the census decides. */
static kb_rows find_candidates(const kb_sample *sample, const table *t,
                               const kb_rounding *roundings, kb_doubt doubt, double *standing) {
  const double least = fmin(KB_NOTABLE_POINT_MASS * sqrt(sample->n),
                            kb_heaviest_point_mass(sample->n, doubt.has_pilot) / 2);
  const double seen = fmax(least * sample->rate * (sample->rate < 1 ? 0.5 : 1), 2);
  kb_index *taken = KB_NEW(kb_index, t->count), count = 0;
  for (kb_index j = 0; j < t->count; j++) {
    double share = t->copies[j] >= seen;
    for (int k = 0; share > 0 && k < t->d; k++)
      share = fmin(share, standing_of(t->columns + k, t->rank[k][t->first[j]], roundings[k]));
    if (share * t->copies[j] >= seen) {
      standing[count] = share;
      taken[count++] = t->first[j];
    }
  }
  kb_rows rows = kb_take_rows(&sample->subsample, taken, count);
  rows.weights = NULL;
  return rows;
}

kb_survey kb_survey_ties(const kb_sample *sample, kb_doubt doubt) {
  const int d = sample->d;
  const double *scales = robust_scales(sample), *deviations = kb_deviations(d, sample->covariance);
  const kb_cells cells = kb_find_cells(sample, scales);
  int *tied = KB_NEW(int, d), any = 0;
  for (int k = 0; k < d; k++)
    any |= tied[k] = cells.widths || may_have_ties(sample, scales, k);
  double *steps = KB_NEW(double, d), *spikes = KB_NEW(double, d), *values = KB_NEW(double, d);
  for (int k = 0; k < d; k++)
    values[k] = (double)sample->subsample.n;
  if (!any)
    return (kb_survey){.candidates = kb_rows_new(0, d), .steps = steps, spikes, values};

  const kb_rows rows = snapped(&sample->subsample, cells);
  const table t = tabulate(&rows, tied);
  const double identical = kb_tied_pairs(&(kb_tally){t.count, .rows = t.copies});
  const double bound = sqrt(kb_oversmoothed_factor(1 / sample->diagonal, d, 0));
  kb_rounding *roundings = KB_NEW(kb_rounding, d);
  double copy_share = kb_evidence_of_copies(identical, doubt);
  for (int k = 0; k < d; k++) {
    values[k] = tied[k] ? (double)t.columns[k].count : values[k];
    /* Among several columns, the ties that repeated rows bring say nothing of a step. */
    const double tied_share = 1 - values[k] / (double)(d > 1 ? t.count : rows.n);
    if (values[k] == 1) /* the subsample met no other */
      steps[k] = sample->range[2 * k + 1] - sample->range[2 * k];
    if (values[k] == 1 || tied_share == 0)
      continue;
    roundings[k] =
        kb_rounding_of(t.columns + k, tied_share, deviations[k], 2 * bound * deviations[k]);
    steps[k] = roundings[k].step;
    if (copy_share > 0)
      copy_share = fmin(copy_share, unexplained_along(&t, k, roundings[k], doubt));
  }
  for (int k = 0; d > 1 && k < d; k++)
    spikes[k] = roundings[k].step > 0 ? spike_in(&t, k, roundings[k], copy_share, sample->n) : 0;
  double *standing = KB_NEW(double, t.count);
  const kb_rows candidates = find_candidates(sample, &t, roundings, doubt, standing);
  return (kb_survey){1,      cells, copy_share * cells.certainty, candidates, standing, steps,
                     spikes, values};
}

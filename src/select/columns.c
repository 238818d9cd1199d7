#include "select/columns.h"

#include "base/dictionary.h"
#include "base/ranks.h"
#include "data/quantile.h"
#include "select/survey.h"

static int is_whole(double x) {
  return fabs(x - rint(x)) <= fmin(KB_NOISE_OF_A_DOUBLE * fmax(fabs(x), 1), KB_NOISE_UNDER_A_STEP);
}

static double common_divisor(double a, double b) {
  while (b > 0) {
    const double remainder = fmod(a, b);
    a = b;
    b = remainder;
  }
  return a;
}

double kb_common_step(const double *x, kb_index n) {
  double scale = 1, units = 0, largest = 0;
  for (kb_index i = 0; i < n; i++) {
    for (; scale <= KB_MOST_STEPS_IN_A_UNIT && !is_whole(x[i] * scale); scale *= 10)
      units *= 10;
    largest = fabs(x[i]) > largest ? fabs(x[i]) : largest;
    if (scale > KB_MOST_STEPS_IN_A_UNIT || largest * scale > KB_LARGEST_MULTIPLE)
      return 0;
    units = units == 1 ? 1 : common_divisor(fabs(rint(x[i] * scale)), units);
  }
  return units / scale;
}

kb_index kb_first_off_step(const double *x, kb_index n, double step) {
  for (kb_index i = 0; i < n; i++)
    if (fabs(x[i] / step - rint(x[i] / step)) > KB_OFF_A_STEP)
      return i;
  return -1;
}

void kb_number_masses(const double *x, kb_index n, const double *masses, const double *slack,
                      int count, int *numbers) {
  for (kb_index i = 0; i < n; i++) {
    int number = 0;
    for (int j = 0; j < count; j++)
      number = fabs(x[i] - masses[j]) <= slack[j] ? j + 1 : number;
    numbers[i] = number;
  }
}

const double *kb_filled(const double *x, kb_index n, const double *masses, int count,
                        double stride) {
  double *filled = KB_NEW(double, n), share = 0;
  int *on_mass = KB_NEW(int, n);
  kb_number_masses(x, n, masses, KB_NEW(double, count), count, on_mass);
  kb_index others = 0;
  for (kb_index i = 0; i < n; i++) {
    filled[others] = x[i];
    others += !on_mass[i];
  }
  const kb_index kept = kb_min(others, KB_VALUES_TO_FILL_FROM);
  for (kb_index j = 0; j < kept; j++)
    filled[j] = filled[j * others / kept];
  const kb_ranked *sorted = kb_sorted(filled, kept);
  if (kept == 0 || sorted[0].value == sorted[kept - 1].value)
    return NULL;
  for (kb_index i = 0; i < n; i++) {
    filled[i] = x[i];
    if (on_mass[i]) {
      share += stride;
      share -= share >= 1;
      const double place = share * (double)(kept - 1);
      const kb_ranked *below = sorted + (kb_index)place;
      filled[i] = below->value + (place - floor(place)) * (below[1].value - below->value);
    }
  }
  return filled;
}

double kb_noise_round(const double *x, kb_index n, double value) {
  double size = 0, noise = 0, next = INFINITY;
  for (kb_index i = 0; i < n; i++)
    size = fabs(x[i]) > size ? fabs(x[i]) : size;
  const double most = fmin(KB_LOUDEST_NOISE * fmax(fabs(value), 1), KB_NOISE_OF_A_COLUMN * size);
  for (kb_index i = 0; i < n; i++) {
    const double distance = fabs(x[i] - value);
    noise = distance <= most && distance > noise ? distance : noise;
    next = distance > most && distance < next ? distance : next;
  }
  return next < INFINITY && next > KB_GAP_AFTER_NOISE * noise ? noise : 0;
}

/* The rows that the values beside number v lead one to expect at it, and that count's variance. */
typedef struct {
  double rows, variance;
} expectation;

static expectation between_neighbours(const kb_tally *t, kb_index v) {
  double sum = 0, count = 0;
  for (kb_index j = kb_max(v - 2, 0); j <= kb_min(v + 2, t->count - 1); j++) {
    sum += j == v ? 0 : t->rows[j];
    count += j != v;
  }
  /* The top of a peak or of a sawtooth has a high side, and a mass has none. */
  const double side = KB_SHARE_OF_THE_HIGH_SIDE * fmax(t->rows[v - 1], t->rows[v + 1]);
  return (expectation){fmax(sum / count, side), sum / count / count};
}

/* Counts may rise steeply towards the last value, as they do towards 0. But no curve leads to ties
 * far beyond the other values, as on a code for "unknown"; or to the only ties among n rows. */
static expectation beyond_neighbours(const kb_tally *t, kb_index v, double n) {
  const kb_index in = v == 0 ? 1 : -1;
  const double gap =
      (t->values[v + in] - t->values[v]) / (t->values[v + 2 * in] - t->values[v + in]);
  if (gap > KB_GAP_TO_A_CODE || n - t->rows[v] == (double)(t->count - 1))
    return (expectation){0, 0};
  const double next = t->rows[v + in], second = t->rows[v + 2 * in],
               rows = fmax((next + second) / 2, next * fmin(next / second, KB_STEEPEST_RISE));
  return (expectation){rows, 2 * rows};
}

static int stands_out(double rows, expectation usual, double factor) {
  return rows - factor * usual.rows >
         KB_EVIDENCE_OF_A_MASS * sqrt(rows + kb_square(factor) * usual.variance);
}

static int is_at_an_end(const kb_tally *t, kb_index v) {
  return v == 0 || v == t->count - 1;
}

/* Keeps those of some values that stand out which have the `least` rows of a mass. But many
 * favourite values are heaps, and then only one at an end is a mass, or one that towers over all.
 */
static kb_index without_heaps(const kb_tally *t, double least, kb_index *found, kb_index count) {
  double large = 0, in_large = 0, in_all = 0, highest = 0, second = 0;
  for (kb_index j = 0; j < count; j++) {
    const double rows = is_at_an_end(t, found[j]) ? 0 : t->rows[found[j]];
    large += rows >= least;
    in_large += rows >= least ? rows : 0;
    in_all += rows;
    second = fmax(second, fmin(highest, rows));
    highest = fmax(highest, rows);
  }
  const int heaped = large > KB_MOST_FAVOURITES ||
                     (count > KB_MOST_FAVOURITES && in_large < KB_SHARE_OF_FAVOURITES * in_all);
  kb_index kept = 0;
  for (kb_index j = 0; j < count; j++) {
    const double rows = t->rows[found[j]];
    if (rows >= least &&
        (!heaped || is_at_an_end(t, found[j]) || rows > KB_MASS_OVER_NEIGHBOURS * second))
      found[kept++] = found[j];
  }
  return kept;
}

static kb_index list_masses(const kb_tally *t, const kb_sample *sample, kb_index *found) {
  const double n = (double)sample->subsample.n,
               least = n * fmin(KB_SHARE_OF_A_MASS, KB_NOTABLE_POINT_MASS / sqrt(sample->n));
  kb_index count = 0;
  if (t->count > 1 && t->count <= KB_FEW_VALUES && n >= KB_ROWS_AT_FEW_VALUES * (double)t->count) {
    for (; count < t->count; count++)
      found[count] = count;
    return count;
  }
  for (kb_index v = 0; t->count > 2 && v < t->count; v++)
    if (is_at_an_end(t, v)
            ? stands_out(t->rows[v], beyond_neighbours(t, v, n), KB_MASS_AT_AN_END)
            : stands_out(t->rows[v], between_neighbours(t, v), KB_MASS_OVER_NEIGHBOURS))
      found[count++] = v;
  return without_heaps(t, least, found, count);
}

kb_rows kb_find_point_masses(const kb_sample *column) {
  const kb_sample sample = kb_as_repeated(column);
  const kb_index n = sample.subsample.n;
  const double *given = sample.subsample.columns[0], noise = kb_noise_round(given, n, 0);
  double *x = KB_NEW(double, n), *members = KB_NEW(double, n);
  for (kb_index i = 0; i < n; i++)
    x[i] = fabs(given[i]) <= noise ? 0 : given[i];
  int *rank = KB_NEW(int, n);
  const kb_tally tally = kb_tally_of(x, n, rank);
  kb_index *found = KB_NEW(kb_index, tally.count);
  const kb_rows masses = kb_rows_new(list_masses(&tally, &sample, found), 1);
  for (kb_index j = 0; j < masses.n; j++) { /* the middle one of those that the tally joined */
    kb_index count = 0;
    for (kb_index i = 0; i < n; i++)
      if (rank[i] == found[j])
        members[count++] = x[i];
    const kb_index odd = count - (count % 2 == 0); /* so that their median is one of them */
    kb_column(&masses, 0)[j] = kb_quantile(members, odd, 0.5);
  }
  return masses;
}

/* Do the multiples of `coarse` steps hold more than their due of the rows on those of `fine` ones?
 * A few spikes are no heaps, so no value counts for more than the few highest. Nor is a sawtooth,
 * as of sizes that are made to reach a round number, where one neighbour is as high. */
static int is_heaped(const kb_tally *t, double step, double fine, double coarse, double n) {
  kb_ranked *heaps = KB_NEW(kb_ranked, t->count);
  kb_index count = 0;
  double on_coarse = 0, others = 0, below = 0, above = 0;
  for (kb_index v = 0; v < t->count; v++) {
    const double multiple = rint(t->values[v] / step);
    if (fmod(multiple, coarse) == 0)
      heaps[count++].value = -t->rows[v];
    else if (fmod(multiple, fine) == 0)
      others += t->rows[v];
    below += fmod(multiple + 1, coarse) == 0 ? t->rows[v] : 0;
    above += fmod(multiple - 1, coarse) == 0 ? t->rows[v] : 0;
  }
  if (count < KB_FEWEST_ROUND_HEAPS)
    return 0;
  kb_sort(heaps, count);
  for (kb_index j = 0; j < count; j++)
    on_coarse -= heaps[kb_max(j, KB_FEWEST_ROUND_HEAPS - 1)].value;
  const double excess = on_coarse - fmax(others / (coarse / fine - 1), fmax(below, above));
  return excess > KB_SHARE_IN_ROUND_HEAPS * n &&
         excess > KB_EVIDENCE_OF_ROUND_HEAPS * sqrt((on_coarse + others) / (coarse / fine - 1));
}

/* The coarsest round number, of 5, 10, 50, 100 and so on steps, on whose multiples rows heap. */
static double round_heaps_of(const double *x, kb_index n, double quartiles) {
  const double step = kb_common_step(x, n);
  if (step == 0)
    return 0;
  const kb_tally tally = kb_tally_of(x, n, KB_NEW(int, n));
  double spacing = 0, fine = 1;
  for (int level = 0; fine * step * 2 <= KB_LONGEST_ROUND_HEAP * quartiles; level++) {
    const double coarse = fine * (level % 2 ? 2 : 5);
    if (coarse * step <= KB_LONGEST_ROUND_HEAP * quartiles &&
        is_heaped(&tally, step, fine, coarse, (double)n))
      spacing = coarse * step;
    fine = coarse;
  }
  return spacing;
}

const double *kb_find_spacings(const kb_sample *sample, int heaps) {
  const kb_sample repeated = kb_as_repeated(sample);
  const kb_rows *rows = &repeated.subsample;
  const kb_survey survey = kb_survey_ties(&repeated, (kb_doubt){0, 0, 1});
  double *spacings = KB_NEW(double, rows->d);
  for (int k = 0; survey.any && k < rows->d; k++) {
    const double *x = rows->columns[k],
                 quartiles = kb_quantile(x, rows->n, 0.75) - kb_quantile(x, rows->n, 0.25);
    spacings[k] = fmax(survey.steps[k], heaps ? round_heaps_of(x, rows->n, quartiles) : 0);
  }
  return spacings;
}

/* Each row's place on the lattice whose step is the column's shortest gap; NULL if one is off it.
 */
static double *places_on_lattice(const double *x, kb_index n) {
  const kb_tally tally = kb_tally_of(x, n, KB_NEW(int, n));
  double step = INFINITY, *places = KB_NEW(double, n);
  for (kb_index v = 1; v < tally.count; v++)
    step = fmin(step, tally.values[v] - tally.values[v - 1]);
  for (kb_index i = 0; i < n; i++) {
    const double place = (x[i] - tally.values[0]) / step;
    if (fabs(place - (places[i] = rint(place))) > KB_LAG_NUDGE)
      return NULL;
  }
  return places;
}

static int has_neighbour(const kb_dictionary *nodes, kb_index i, int k) {
  double *key = nodes->keys + i * nodes->width, *moved = KB_NEW(double, nodes->width);
  int found = 0;
  for (int side = -1; side <= 1; side += 2) {
    for (int j = 0; j < nodes->width; j++)
      moved[j] = key[j] + (j == k) * side;
    found |= kb_dictionary_find(nodes, moved) >= 0;
  }
  return found;
}

int kb_is_tally(const kb_rows *rows) {
  const int d = rows->d;
  const double **places = KB_NEW(const double *, d);
  int varies = 0;
  for (kb_index i = 0; rows->weights && i < rows->n; i++) {
    if (rows->weights[i] != rint(rows->weights[i]))
      return 0;
    varies |= rows->weights[i] != rows->weights[0];
  }
  for (int k = 0; k < d; k++)
    if (!varies || !(places[k] = places_on_lattice(rows->columns[k], rows->n)))
      return 0;
  kb_dictionary nodes = kb_dictionary_new(d, rows->n);
  double *key = KB_NEW(double, d), lone = 0;
  for (kb_index i = 0; i < rows->n; i++) {
    for (int k = 0; k < d; k++)
      key[k] = places[k][i];
    if (kb_dictionary_add(&nodes, key) < i)
      return 0;
  }
  for (kb_index i = 0; i < rows->n; i++) {
    const kb_mark mark = kb_scratch_mark();
    for (int k = 0; k < d; k++)
      lone += has_neighbour(&nodes, i, k) ? 0 : rows->weights[i] / d;
    kb_scratch_release(mark);
  }
  const double total = kb_total_weight(rows);
  return lone <= KB_LONE_IN_A_TALLY * total && total <= KB_LARGEST_MULTIPLE;
}

#include "density/multiples.h"

#include "base/numbers.h"
#include "density/distribution.h"
#include "tuning.h"

/* The step as a whole number over a power of ten, so that its multiples are the doubles that their
 * decimals stand for; and the first and last multiple in the support. A bound that no row lies on
 * is none of those, so positive amounts stay positive. */
typedef struct {
  const kb_variable *variable;
  double units, divisor, first, last;
} ruler;

static ruler ruler_of(const kb_variable *variable) {
  const double step = variable->step, *support = variable->support, slack = KB_SLACK_OF_A_MULTIPLE;
  ruler r = {variable, step, 1};
  for (double divisor = 1; divisor <= 1e15; divisor *= 10)
    if (rint(step * divisor) / divisor == step) {
      r = (ruler){variable, rint(step * divisor), divisor};
      break;
    }
  r.first = ceil(support[0] / step + (variable->reached[0] ? -slack : slack));
  r.last = floor(support[1] / step + (variable->reached[1] ? slack : -slack));
  if (variable->kind->wraps) {
    r.first = ceil(variable->extent[0] / step - slack);
    r.last = ceil(variable->extent[1] / step - slack) - 1;
  }
  return r;
}

double kb_end_of_multiples(const kb_variable *variable) {
  return variable->kind->wraps && variable->step > 0
             ? fmin((ruler_of(variable).last + 0.5) * variable->step, variable->extent[1])
             : INFINITY;
}

static int is_free(const ruler *r, double multiple) {
  const kb_point_masses *masses = &r->variable->masses;
  int free = multiple >= r->first && multiple <= r->last;
  for (int j = 0; j < masses->count; j++)
    free &= fabs(masses->values[j] / r->variable->step - multiple) > 1e-6;
  return free;
}

static double nearest_on(const ruler *r, double x) {
  const double period = r->variable->extent[1] - r->variable->extent[0];
  if (r->variable->kind->wraps)
    x = kb_wrap(x, (r->last + 0.5) * r->variable->step - period, period);
  const double place = kb_clamp(x / r->variable->step, r->first, r->last), nearest = rint(place),
               side = place < nearest ? -1 : 1;
  for (int tried = 0; tried <= 2 * r->variable->masses.count; tried++) {
    const double multiple = nearest + side * (tried % 2 ? (tried + 1) / 2 : -tried / 2);
    if (is_free(r, multiple))
      return multiple * r->units / r->divisor + 0.0; /* never -0 */
  }
  return x;
}

double kb_nearest_multiple(const kb_variable *variable, double x) {
  if (variable->step == 0)
    return x;
  const ruler r = ruler_of(variable);
  return nearest_on(&r, x);
}

double kb_end_of_rounding(const kb_variable *variable, double x) {
  if (variable->step == 0)
    return x;
  const ruler r = ruler_of(variable);
  double below = fmin(floor(x / variable->step + KB_SLACK_OF_A_MULTIPLE), r.last),
         above = below + 1;
  for (int skipped = 0; skipped < variable->masses.count; skipped++) {
    below -= !is_free(&r, below);
    above += !is_free(&r, above);
  }
  return below < r.first  ? -INFINITY
         : above > r.last ? INFINITY
                          : (below + above) / 2 * variable->step;
}

/* Column k of those of some working rows that are on no mass there, in the data's units. */
static kb_rows off_masses(const kb_variable *variable, const kb_rows *rows, int k) {
  kb_index *taken = KB_NEW(kb_index, rows->n), count = 0;
  for (kb_index i = 0; i < rows->n; i++)
    if (!kb_mass_at(variable, rows->columns[k][i]))
      taken[count++] = i;
  const kb_rows column = {rows->n, 1, rows->columns + k, rows->weights, rows->counts};
  kb_rows out = kb_take_rows(&column, taken, count);
  out.columns =
      kb_rows_of(kb_values_in_support(variable, out.columns[0], count), count, 1, 0).columns;
  return out;
}

/* The distinct multiples of a column, with their shares of its weight and their rows. */
typedef struct {
  kb_dictionary multiples;
  double *shares, *rows;
} tally;

static tally tally_of(const ruler *r, const kb_rows *column) {
  tally t = {kb_dictionary_new(1, 256), KB_NEW(double, column->n), KB_NEW(double, column->n)};
  const double total = kb_total_weight(column);
  for (kb_index i = 0; i < column->n; i++) {
    const kb_index j =
        kb_dictionary_add(&t.multiples, (const double[]){nearest_on(r, column->columns[0][i])});
    t.shares[j] += kb_weight_of(column, i) / total;
    t.rows[j] += kb_count_of(column, i);
  }
  return t;
}

kb_staircase kb_staircase_of(const kb_rows *column, double total, kb_arena *arena) {
  const kb_ranked *sorted = kb_sorted(column->columns[0], column->n);
  double *values = KB_KEEP(arena, double, column->n), *below = KB_KEEP(arena, double, column->n);
  for (kb_index i = 0; i < column->n; i++) {
    values[i] = sorted[i].value;
    below[i] = (i > 0 ? below[i - 1] : 0) + kb_weight_of(column, sorted[i].row) / total;
  }
  return (kb_staircase){column->n, values, below};
}

/* By Good and Turing's rule, values that were seen once tell how much belongs to those not seen.
 * Only the curve can give them that. */
static double most_for_frequencies(const tally *seen, const kb_rows *column) {
  double once = 0;
  for (kb_index j = 0; j < seen->multiples.count; j++)
    once += seen->rows[j] == 1;
  return 1 - KB_ROOM_FOR_UNSEEN_VALUES * once / kb_total_count(column);
}

double kb_share_beyond_chance(double gap, double squares, double n) {
  return 1 - KB_DOUBT_OF_FREQUENCIES * (1 - squares) / fmax(n - 1, 1) / gap;
}

static double share_of_frequencies(const tally *seen, const tally *smooth, double n) {
  double gap = 0, squares = 0;
  for (kb_index j = 0; j < smooth->multiples.count; j++)
    gap += kb_square(smooth->shares[j]);
  for (kb_index j = 0; j < seen->multiples.count; j++) {
    const kb_index own = kb_dictionary_find(&smooth->multiples, seen->multiples.keys + j);
    squares += kb_square(seen->shares[j]);
    gap -= own < 0 ? 0 : 2 * seen->shares[j] * smooth->shares[own];
  }
  return kb_share_beyond_chance(gap + squares, squares, n);
}

/* Even draws, which all columns share, with their masses for weights. */
static const kb_rows *rows_of_curve(const kb_density *whole) {
  const kb_key key = {"draws for frequencies", whole->version, whole->hides_masses};
  const kb_rows *known = kb_recall(whole->memo, key);
  if (known)
    return known;
  kb_draws draws = kb_even_rows(whole, KB_DRAWS_FOR_FREQUENCIES, 0);
  draws.points.weights = draws.masses;
  const kb_rows kept = kb_keep_rows(whole->memo->arena, &draws.points);
  return kb_remember(whole->memo, key, &kept, sizeof kept);
}

static kb_frequencies frequencies_of(const kb_density *whole, int k) {
  const kb_variable *variable = whole->variables + k;
  if (variable->step == 0 || whole->lattice)
    return (kb_frequencies){0};
  const ruler r = ruler_of(variable);
  const kb_rows column = off_masses(variable, &whole->rows, k);
  const tally seen = tally_of(&r, &column);
  const double most = column.n > 0 ? most_for_frequencies(&seen, &column) : 0;
  if (most <= 0)
    return (kb_frequencies){0};
  const kb_rows drawn = off_masses(variable, rows_of_curve(whole), k);
  const tally smooth = tally_of(&r, &drawn);
  const kb_moments moments = kb_moments_of(&column, whole->options.run);
  const double share =
      fmin(share_of_frequencies(&seen, &smooth, kb_effective_rows(&moments)), most);
  if (!(share > 0))
    return (kb_frequencies){0};
  kb_rows distinct = kb_rows_of(seen.multiples.keys, seen.multiples.count, 1, 0);
  distinct.weights = seen.shares;
  return (kb_frequencies){share, kb_staircase_of(&distinct, 1, whole->memo->arena),
                          kb_staircase_of(&drawn, kb_total_weight(&drawn), whole->memo->arena)};
}

const kb_frequencies *kb_frequencies_of(const kb_density *whole, int k) {
  const kb_key key = {"frequencies", whole->version, 2 * k + whole->hides_masses};
  const kb_frequencies *known = kb_recall(whole->memo, key);
  if (known)
    return known;
  const kb_mark mark = kb_scratch_mark();
  const kb_frequencies made = frequencies_of(whole, k);
  kb_scratch_release(mark);
  return kb_remember(whole->memo, key, &made, sizeof made);
}

double kb_mean_of_multiples(const kb_density *whole, int k, double of_curve) {
  const kb_variable *variable = whole->variables + k;
  const ruler r = ruler_of(variable);
  const kb_frequencies *own = kb_frequencies_of(whole, k);
  const kb_rows drawn = off_masses(variable, rows_of_curve(whole), k);
  double moved = 0, of_rows = 0;
  for (kb_index i = 0; i < drawn.n; i++)
    moved += drawn.weights[i] * (nearest_on(&r, drawn.columns[0][i]) - drawn.columns[0][i]);
  for (kb_index j = 0; j < own->rows.count; j++)
    of_rows += own->rows.values[j] * (own->rows.below[j] - (j > 0 ? own->rows.below[j - 1] : 0));
  return own->share * of_rows + (1 - own->share) * (of_curve + moved / kb_total_weight(&drawn));
}

void kb_round_draws(const kb_density *whole, int k, double *x, kb_index count,
                    const kb_generator *generator) {
  const ruler r = ruler_of(whole->variables + k);
  const kb_frequencies *own = kb_frequencies_of(whole, k);
  const kb_staircase *rows = &own->rows, *smooth = &own->smooth;
  double *choices = KB_NEW(double, count);
  if (own->share > 0)
    generator->uniforms(count, choices);
  for (kb_index i = 0; i < count; i++) {
    if (choices[i] >= own->share) {
      x[i] = nearest_on(&r, x[i]);
      continue;
    }
    /* The choice is uniform again below the share, and places the rank within its stair. */
    const kb_index j = kb_first_from_near(smooth->values, smooth->count - 1, x[i], 0);
    const double from = j > 0 ? smooth->below[j - 1] : 0,
                 rank = from + (smooth->below[j] - from) * choices[i] / own->share;
    x[i] = rows->values[kb_first_from_near(rows->below, rows->count - 1, rank, 0)];
  }
}

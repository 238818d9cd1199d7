/* From a density's rows to the mixtures that its sums are taken over. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "density/parts.h"
#include "tuning.h"

kb_memo *kb_memo_for(const kb_density *density, kb_arena *arena) {
  const double data = (double)density->rows.n * (density->d + 1) * sizeof(double);
  return kb_memo_new(arena, KB_KEPT_BYTES + KB_KEPT_OVER_DATA * data);
}

kb_density kb_plain_density(const kb_density *density, const kb_rows *rows, const double *kernel) {
  kb_density plain = {density->d,
                      *rows,
                      kb_moments_of(rows, density->options.run),
                      .kernel = kernel,
                      .mass = 1,
                      .variables = density->variables,
                      .radius = density->radius,
                      .options = density->options};
  plain.memo = kb_memo_for(&plain, kb_arena_new());
  return plain;
}

const kb_domain *kb_domain_of(const kb_density *density, int mirrors) {
  double *edges = KB_NEW(double, 2 * density->d);
  int *periodic = KB_NEW(int, density->d), any = 0;
  for (int k = 0; k < density->d; k++) {
    const kb_variable *variable = density->variables + k;
    periodic[k] = variable->kind->wraps;
    edges[2 * k] = mirrors || periodic[k] ? variable->edges[0] : -INFINITY;
    edges[2 * k + 1] = mirrors || periodic[k] ? variable->edges[1] : INFINITY;
    any |= edges[2 * k] > -INFINITY || edges[2 * k + 1] < INFINITY;
  }
  kb_domain *domain = KB_NEW(kb_domain, 1);
  *domain = (kb_domain){edges, periodic};
  return any && density->radius == 0 ? domain : NULL;
}

const double *kb_support_box(const kb_density *density) {
  double *box = KB_NEW(double, 2 * density->d);
  for (int k = 0; k < density->d; k++) {
    const kb_variable *variable = density->variables + k;
    box[2 * k] = variable->kind->wraps ? -INFINITY : variable->edges[0];
    box[2 * k + 1] = variable->kind->wraps ? INFINITY : variable->edges[1];
  }
  return box;
}

/* The least and the greatest of the widths' logarithms. */
static const double *range_of_log_widths(const kb_density *density) {
  const kb_key key = {"range of widths"};
  const double *known = kb_recall(density->memo, key);
  if (known)
    return known;
  int least = density->log_widths[0], most = least;
  for (kb_index i = 1; i < density->rows.n; i++) {
    least = density->log_widths[i] < least ? density->log_widths[i] : least;
    most = density->log_widths[i] > most ? density->log_widths[i] : most;
  }
  const double range[] = {KB_UNIT_OF_LOG_WIDTHS * least, KB_UNIT_OF_LOG_WIDTHS * most};
  return kb_remember(density->memo, key, range, sizeof range);
}

double kb_finest_detail(const kb_density *density) {
  return (density->log_widths ? exp(range_of_log_widths(density)[0]) : 1) *
         (density->debias ? KB_PRODUCT_SHARPENING : 1);
}

/* Each row's mass goes to one of some terms, or is shared with the next. */
typedef struct {
  int count;
  const double *widths; /* of each term, as in kb_mixture_term; they ascend */
  const double *signs;  /* NULL, or of each term's mass */
  int *term;            /* each row's */
  double *next_share;   /* NULL, or of each row's mass */
} allotment;

/* A Jacobian lifts a wide kernel's tail, where sharing errs by the square of the step times the
 * fourth power of the distance. So the steps shorten as the kernels widen. */
static double step_above(const kb_density *density, double width) {
  const double shift = kb_square(fmin(density->growth * width, KB_LARGEST_PEAK_SHIFT));
  return KB_STEP_BETWEEN_WIDTHS / sqrt(density->d + 4 * shift + shift * shift);
}

/* Kernels come in a geometric series of sizes. A row is shared between the two on either side of
 * its own, so as to keep its kernel's height at the centre. */
static allotment by_width(const kb_density *density) {
  const double *range = range_of_log_widths(density), step = step_above(density, 0),
               first = step * floor(range[0] / step);
  int count = 1;
  for (double top = first; top <= range[1]; count++)
    top += step_above(density, exp(top));
  double *logs = KB_NEW(double, count), *widths = KB_NEW(double, count),
         *falls = KB_NEW(double, count);
  for (int t = 0; t < count; t++) {
    logs[t] = t == 0 ? first : logs[t - 1] + step_above(density, exp(logs[t - 1]));
    widths[t] = exp(2 * logs[t]);
    falls[t] = expm1(-density->d * step_above(density, exp(logs[t])));
  }
  const kb_index n = density->rows.n;
  const allotment a = {count, widths, NULL, KB_NEW(int, n), KB_NEW(double, n)};
  for (kb_index i = 0; i < n; i++) {
    const double own = KB_UNIT_OF_LOG_WIDTHS * density->log_widths[i];
    int t = (int)kb_clamp((own - first) / step, 0, count - 2); /* later steps are no longer */
    while (t < count - 2 && own >= logs[t + 1])
      t++;
    a.term[i] = t;
    a.next_share[i] = kb_clamp(expm1(-density->d * (own - logs[t])) / falls[t], 0, 1);
  }
  return a;
}

static allotment by_sign(const double *factors, kb_index n) {
  static const double widths[] = {1, 1}, signs[] = {1, -1};
  const allotment a = {2, widths, signs, KB_NEW(int, n)};
  for (kb_index i = 0; i < n; i++)
    a.term[i] = factors[i] < 0;
  return a;
}

/* The mass that row i gives to its own term, or to the `next`. */
static double mass_given(const allotment *a, const double *masses, kb_index i, int next) {
  const double share = a->next_share ? a->next_share[i] : 0;
  return fabs(masses[i]) * (next ? share : 1 - share);
}

/* Copies the rows into their terms, in the memo's arena. A row with no mass is left out. */
static void deal_rows(const kb_density *density, const allotment *a, const double *masses,
                      kb_mixture *mixture) {
  const kb_rows *rows = &density->rows;
  kb_index *ends = KB_NEW(kb_index, a->count + 1), total = 0;
  for (kb_index i = 0; i < rows->n; i++)
    for (int next = 0; next < 2; next++)
      ends[a->term[i] + next] += mass_given(a, masses, i, next) > 0;
  for (int t = a->count - 1; t >= 0; t--) { /* from counts to starts, the widest first */
    total += ends[t];
    ends[t] = total - ends[t];
  }

  kb_arena *scratch = kb_use_arena(density->memo->arena);
  kb_rows dealt = kb_rows_new(total, rows->d);
  double *weights = KB_NEW(double, total);
  int *numbers = KB_NEW(int, total);
  for (int next = 1; next >= 0; next--)
    for (kb_index i = 0; i < rows->n; i++) {
      const double mass = mass_given(a, masses, i, next);
      if (!(mass > 0))
        continue;
      const kb_index place = ends[a->term[i] + next]++;
      weights[place] = mass;
      numbers[place] = (int)i;
      for (int k = 0; k < rows->d; k++)
        kb_column(&dealt, k)[place] = rows->columns[k][i];
    }
  dealt.weights = weights;

  kb_mixture_term *terms = KB_NEW(kb_mixture_term, a->count);
  for (int t = a->count - 1; t >= 0; t--) {
    const kb_index first = t == a->count - 1 ? 0 : ends[t + 1];
    if (ends[t] == first)
      continue;
    const kb_rows own = kb_some_rows(&dealt, first, ends[t]);
    const kb_sample *sample = kb_sample_of_term(&own, density->options.run);
    terms[mixture->count++] = (kb_mixture_term){sample,
                                                NULL,
                                                sample->weight,
                                                (a->signs ? a->signs[t] : 1) * sample->weight,
                                                a->widths[t],
                                                numbers + first,
                                                kb_memo_beside(density->memo)};
  }
  mixture->terms = terms;
  if (density->log_widths && mixture->count > 1)
    mixture->rows = dealt;
  kb_use_arena(scratch);
}

/* One term, which reads the density's rows where they are. `masses` may be NULL for their own. */
static void use_rows(const kb_density *density, const double *masses, kb_mixture *mixture) {
  kb_arena *scratch = kb_use_arena(density->memo->arena);
  const kb_rows rows = kb_some_rows(&density->rows, 0, density->rows.n);
  kb_sample *sample = KB_NEW(kb_sample, 1);
  *sample = kb_sample_new(&rows, density->moments);
  sample->centre = kb_origin_for(&rows);
  if (masses) {
    sample->rows.weights = kb_keep(density->memo->arena, masses, rows.n);
    sample->weight = kb_total_weight(&sample->rows);
  }
  kb_mixture_term *term = KB_NEW(kb_mixture_term, 1);
  *term = (kb_mixture_term){sample,
                            NULL,
                            sample->weight,
                            masses ? sample->weight : 1,
                            1,
                            NULL,
                            kb_memo_beside(density->memo)};
  mixture->terms = term;
  mixture->count = 1;
  kb_use_arena(scratch);
}

/* A term for the rows that lie off the lattice's grids, and one for the grids. */
static void use_lattice(const kb_density *density, kb_mixture *mixture) {
  kb_arena *scratch = kb_use_arena(density->memo->arena);
  kb_lattice *lattice = KB_NEW(kb_lattice, 1);
  *lattice = (kb_lattice){density->lattice->layout, density->lattice->grids, {.d = density->d}};
  const kb_tiling tiling = lattice->grids ? kb_tiling_new(lattice->layout.numbers) : (kb_tiling){0};
  const kb_rows strays = kb_some_rows(&density->lattice->strays, 0, density->lattice->strays.n);
  const double off_grids = kb_total_weight(&strays),
               on_grids =
                   kb_total_weight(&(kb_rows){kb_node_count(&tiling), .weights = lattice->grids}),
               total = off_grids + on_grids;
  kb_mixture_term *terms = KB_NEW(kb_mixture_term, 2);
  if (off_grids > 0)
    terms[mixture->count++] = (kb_mixture_term){kb_sample_of_term(&strays, density->options.run),
                                                NULL,
                                                off_grids,
                                                off_grids / total,
                                                1,
                                                NULL,
                                                kb_memo_beside(density->memo)};
  if (on_grids > 0)
    terms[mixture->count++] = (kb_mixture_term){
        NULL, lattice, on_grids, on_grids / total, 1, NULL, kb_memo_beside(density->memo)};
  mixture->terms = terms;
  kb_use_arena(scratch);
}

const kb_mixture *kb_new_mixture(const kb_density *density, const double *factors) {
  const kb_mark mark = kb_scratch_mark();
  const kb_rows *rows = &density->rows;
  kb_mixture *mixture = KB_KEEP(density->memo->arena, kb_mixture, 1);
  *mixture = (kb_mixture){density->d, .kernel = density->kernel,
                          .memo = kb_memo_beside(density->memo), density->radius};
  double *masses = factors || density->log_widths ? KB_NEW(double, rows->n) : NULL;
  int positive = 1;
  for (kb_index i = 0; masses && i < rows->n; i++) {
    masses[i] = kb_weight_of(rows, i) / density->moments.weight * (factors ? factors[i] : 1);
    positive &= masses[i] > 0;
  }
  if (density->lattice) {
    use_lattice(density, mixture);
  } else if (positive && !density->log_widths) {
    use_rows(density, masses, mixture);
  } else {
    const allotment a = density->log_widths ? by_width(density) : by_sign(masses, rows->n);
    deal_rows(density, &a, masses, mixture);
  }
  if (mixture->count == 0)
    kb_fail("a density has no mass");
  kb_scratch_release(mark);
  return mixture;
}

const kb_mixture *kb_mixture_of(const kb_density *density) {
  const kb_key key = {"mixture"};
  const kb_mixture *known = kb_recall(density->memo, key);
  return known ? known
               : kb_remember(density->memo, key, kb_new_mixture(density, density->factors),
                             sizeof *known);
}

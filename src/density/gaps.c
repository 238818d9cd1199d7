#include "density/gaps.h"

#include "base/matrix.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "tuning.h"

/* The stretches of a column that hold its rows and bounds, from left to right. Each moves with its
 * `anchor`, the point of it that is nearest to 0. */
typedef struct {
  double *low, *high, *anchor;
} stretches;

struct kb_gaps {
  kb_index count;
  double width; /* of a closed gap */
  stretches open, closed;
};

static stretches new_stretches(kb_arena *arena, kb_index count) {
  return (stretches){KB_KEEP(arena, double, count), KB_KEEP(arena, double, count),
                     KB_KEEP(arena, double, count)};
}

/* Puts stretch j's anchor at `place`. */
static void close_stretch(const kb_gaps *gaps, kb_index j, double place) {
  gaps->closed.anchor[j] = place;
  gaps->closed.low[j] = place + (gaps->open.low[j] - gaps->open.anchor[j]);
  gaps->closed.high[j] = place + (gaps->open.high[j] - gaps->open.anchor[j]);
}

/* Stretches are laid outward from 0, so no value grows, and none loses digits. */
static kb_gaps gaps_among(const kb_ranked *sorted, kb_index n, double width, kb_arena *arena) {
  kb_index count = 1, nearest = 0;
  for (kb_index i = 1; i < n; i++)
    count += sorted[i].value - sorted[i - 1].value > width;
  const kb_gaps gaps = {count, width, new_stretches(arena, count), new_stretches(arena, count)};
  const stretches *open = &gaps.open;
  for (kb_index i = 0, j = -1; i < n; i++) {
    if (i == 0 || sorted[i].value - sorted[i - 1].value > width)
      open->low[++j] = sorted[i].value;
    open->high[j] = sorted[i].value;
    open->anchor[j] = kb_clamp(0, open->low[j], open->high[j]);
    nearest = fabs(open->anchor[j]) < fabs(open->anchor[nearest]) ? j : nearest;
  }
  close_stretch(&gaps, nearest, 0);
  for (kb_index j = nearest + 1; j < count; j++)
    close_stretch(&gaps, j, gaps.closed.high[j - 1] + width);
  for (kb_index j = nearest - 1; j >= 0; j--)
    close_stretch(&gaps, j, gaps.closed.low[j + 1] - width);
  return gaps;
}

/* A value deep inside an open gap goes to the middle of the closed one. */
static double *moved(const kb_gaps *gaps, const stretches *from, const stretches *to,
                     const double *u, kb_index n) {
  const double half = gaps->width / 2;
  double *out = KB_NEW(double, n);
  for (kb_index i = 0, j = 0; i < n; i++) {
    j = kb_first_from_near(from->high, gaps->count - 1, u[i] - half, j);
    const double anchor = from->anchor[j],
                 offset = kb_clamp(u[i] - anchor, from->low[j] - anchor - half,
                                   from->high[j] - anchor + half);
    out[i] = fabs(u[i]) < INFINITY ? to->anchor[j] + offset : u[i];
  }
  return out;
}

const double *kb_closed_up(const kb_variable *variable, const double *u, kb_index n) {
  const kb_gaps *gaps = variable->gaps;
  return gaps ? moved(gaps, &gaps->open, &gaps->closed, u, n) : u;
}

const double *kb_opened_out(const kb_variable *variable, const double *u, kb_index n) {
  const kb_gaps *gaps = variable->gaps;
  if (!gaps)
    return u;
  double *out = moved(gaps, &gaps->closed, &gaps->open, u, n);
  for (kb_index i = 0; i < n; i++) /* rounding must not take one past a bound */
    out[i] = kb_clamp(out[i], variable->with_gaps->edges[0], variable->with_gaps->edges[1]);
  return out;
}

const double *kb_closed_box(const kb_density *closed, const double *box) {
  double *out = KB_NEW(double, 2 * closed->d);
  for (int end = 0; end < 2 * closed->d; end++)
    out[end] = *kb_closed_up(closed->variables + end / 2, box + end, 1);
  return out;
}

kb_rows kb_opened_rows(const kb_density *closed, const kb_rows *rows) {
  const double **columns = KB_NEW(const double *, rows->d);
  for (int k = 0; k < rows->d; k++)
    columns[k] = kb_opened_out(closed->variables + k, rows->columns[k], rows->n);
  return (kb_rows){rows->n, rows->d, columns};
}

/* Is a row or a bound too far from 0? */
static int is_remote(const kb_density *density, int k, const double *deviations) {
  const kb_variable *variable = density->variables + k;
  const double *range = density->moments.range + 2 * k;
  double furthest = fmax(-range[0], range[1]);
  for (const double *edge = variable->edges; edge < variable->edges + 2; edge++)
    furthest = fabs(*edge) < INFINITY ? fmax(furthest, fabs(*edge)) : furthest;
  return !variable->kind->wraps && !variable->gaps &&
         furthest > KB_REMOTE_ROW * deviations[k] * kb_finest_detail(density);
}

static const kb_gaps *gaps_of_column(const kb_density *density, int k) {
  kb_index n = density->rows.n;
  kb_ranked *values = KB_NEW(kb_ranked, n + 2);
  for (kb_index i = 0; i < n; i++)
    values[i].value = density->rows.columns[k][i];
  for (int side = 0; side < 2; side++)
    if (fabs(density->variables[k].edges[side]) < INFINITY)
      values[n++].value = density->variables[k].edges[side];
  kb_sort(values, n);
  const double widest =
      sqrt(kb_mixture_of(density)->terms->width * density->kernel[k + k * density->d]);
  kb_gaps *gaps = KB_KEEP(density->memo->arena, kb_gaps, 1);
  *gaps = gaps_among(values, n, KB_CLOSED_GAP * widest, density->memo->arena);
  return gaps;
}

/* All that depends on the rows alone, and so is kept. */
typedef struct {
  const kb_gaps **gaps; /* for each column; NULL for one that stays */
  kb_rows rows;
  kb_moments moments;
  kb_memo *memo;
} closing;

static const closing *closing_of(const kb_density *density, const double *deviations) {
  const kb_key key = {"gaps"};
  const closing *known = kb_recall(density->memo, key);
  if (known)
    return known;
  const kb_index n = density->rows.n;
  kb_arena *arena = density->memo->arena;
  const kb_gaps **gaps = KB_KEEP(arena, const kb_gaps *, density->d);
  const double **columns = KB_KEEP(arena, const double *, density->d);
  for (int k = 0; k < density->d; k++) {
    const kb_mark mark = kb_scratch_mark();
    columns[k] = density->rows.columns[k];
    if (is_remote(density, k, deviations)) {
      gaps[k] = gaps_of_column(density, k);
      columns[k] =
          kb_keep(arena, moved(gaps[k], &gaps[k]->open, &gaps[k]->closed, columns[k], n), n);
    }
    kb_scratch_release(mark);
  }
  const kb_rows rows = {n, density->d, columns, density->rows.weights, density->rows.counts};
  kb_arena *scratch = kb_use_arena(arena);
  const closing made = {gaps, rows, kb_moments_of(&rows, density->options.run),
                        kb_memo_beside(density->memo)};
  kb_use_arena(scratch);
  return kb_remember(density->memo, key, &made, sizeof made);
}

const kb_density *kb_without_gaps(const kb_density *density) {
  const double *deviations = kb_conditional_deviations(density->d, density->kernel);
  int remote = 0;
  for (int k = 0; k < density->d; k++)
    remote |= is_remote(density, k, deviations);
  if (!remote || density->window || density->lattice)
    return density;
  const closing *own = closing_of(density, deviations);
  kb_variable *variables = KB_NEW(kb_variable, density->d);
  for (int k = 0; k < density->d; k++) {
    kb_variable *variable = variables + k;
    *variable = density->variables[k];
    if (!own->gaps[k])
      continue;
    variable->gaps = own->gaps[k];
    variable->with_gaps = density->variables + k;
    const double *edges = kb_closed_up(variable, variable->edges, 2);
    for (int side = 0; side < 2; side++)
      variable->edges[side] = variable->extent[side] = edges[side];
  }
  kb_density *closed = KB_NEW(kb_density, 1);
  *closed = *density;
  closed->rows = own->rows;
  closed->moments = own->moments;
  closed->variables = variables;
  closed->memo = own->memo;
  return closed;
}

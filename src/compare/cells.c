#include "base/matrix.h"
#include "compare/compare.h"
#include "data/sample.h"
#include "tuning.h"

/* Rows in the kernel's own coordinates, which a split reorders. */
typedef struct {
  kb_rows rows;
  int *number;
  const double *widths; /* NULL, or by number */
  double side;          /* of a cell, in its narrowest kernel's standard deviations */
  int *cell, count;
} cutting;

static void swap_rows(const cutting *c, kb_index i, kb_index j) {
  for (int k = 0; k < c->rows.d; k++) {
    double *column = kb_column(&c->rows, k), value = column[i];
    column[i] = column[j];
    column[j] = value;
  }
  const int number = c->number[i];
  c->number[i] = c->number[j];
  c->number[j] = number;
}

/* Halves the rows' box along its longest side, and returns where the upper half starts; or `to`, if
 * the box is small enough. */
static kb_index halve(const cutting *c, kb_index from, kb_index to) {
  double longest = INFINITY, middle = 0;
  for (kb_index i = from; i < (c->widths ? to : from + 1); i++)
    longest = fmin(longest, c->side * (c->widths ? c->widths[c->number[i]] : 1));
  const double *along = NULL;
  for (int k = 0; k < c->rows.d; k++) {
    const double *column = c->rows.columns[k];
    double low = column[from], high = low;
    for (kb_index i = from + 1; i < to; i++) {
      low = column[i] < low ? column[i] : low;
      high = column[i] > high ? column[i] : high;
    }
    if (high - low > longest) {
      longest = high - low;
      middle = low + longest / 2;
      along = column;
    }
  }
  kb_index upper = along ? from : to;
  for (kb_index i = upper; i < to; i++) { /* no branch on the data */
    const int is_lower = along[i] < middle;
    swap_rows(c, i, upper);
    upper += is_lower;
  }
  return upper > from ? upper : to;
}

/* Mapped rows are bounded, and so then is the depth. */
static void cut(cutting *c, kb_index from, kb_index to) {
  if (to - from > KB_POINTS_BETWEEN_POLLS)
    kb_check_interrupt();
  const kb_index upper = halve(c, from, to);
  if (upper < to) {
    cut(c, from, upper);
    cut(c, upper, to);
    return;
  }
  for (kb_index i = from; i < to; i++)
    c->cell[c->number[i]] = c->count;
  c->count++;
}

kb_kernel_rows kb_merge_cells(const kb_kernel_rows *kernels, const int *cell) {
  const kb_rows *rows = &kernels->rows;
  kb_index count = 0;
  for (kb_index i = 0; i < rows->n; i++)
    count = kb_max(count, cell[i] + 1);
  kb_kernel_rows out = {kb_rows_new(count, rows->d), kernels->covariance, NULL, kernels->domain,
                        kernels->on_sphere};
  double *totals = KB_NEW(double, count), *widths = kernels->widths ? KB_NEW(double, count) : NULL;
  for (kb_index i = 0; i < rows->n; i++) { /* running means, which stay inside any bounds */
    const int c = cell[i];
    totals[c] += kb_weight_of(rows, i);
    const double share = kb_weight_of(rows, i) / totals[c];
    for (int k = 0; k < rows->d; k++)
      kb_column(&out.rows, k)[c] += share * (rows->columns[k][i] - out.rows.columns[k][c]);
    if (widths)
      widths[c] += share * (kernels->widths[i] - widths[c]);
  }
  out.rows.weights = totals;
  out.widths = widths;
  return out;
}

/* Cuts all the rows into cells of the cutting's `side`, and returns about how many pairs of those
 * are near. */
static double cut_all(cutting *c, const kb_kernel_rows *kernels) {
  const kb_mark mark = kb_scratch_mark();
  c->count = 0;
  cut(c, 0, c->rows.n);
  kb_kernel_rows cells = kb_merge_cells(kernels, c->cell);
  cells.covariance = kb_scaled(c->rows.d, 2, cells.covariance);
  const double pairs = kb_coupling_size(&cells, KB_TAIL_OF_A_COUPLING);
  kb_scratch_release(mark);
  return pairs;
}

const int *kb_cells_for(const kb_kernel_rows *kernels) {
  const kb_rows *rows = &kernels->rows;
  const kb_map map = {kb_centre_of(rows), kb_sure_whitener(rows->d, kernels->covariance)};
  cutting c = {kb_mapped_rows(rows, &map), KB_NEW(int, rows->n), kernels->widths, KB_USUAL_CELL,
               KB_NEW(int, rows->n)};
  for (kb_index i = 0; i < rows->n; i++)
    c.number[i] = (int)i;
  const double allowed = KB_COUPLINGS_ALLOWED + KB_COUPLINGS_A_ROW * (double)rows->n,
               power = 0.5 / rows->d; /* pairs go as side^(-2 d), or more slowly */
  double pairs = cut_all(&c, kernels);
  if (pairs < KB_CHEAP_COUPLINGS && c.count < rows->n) {
    c.side *= pow(pairs / KB_CHEAP_COUPLINGS, power);
    pairs = cut_all(&c, kernels);
  }
  while (pairs > allowed && c.count > 1) {
    c.side *= fmax(pow(pairs / allowed, power), KB_LEAST_CELL_GROWTH);
    pairs = cut_all(&c, kernels);
  }
  return c.cell;
}

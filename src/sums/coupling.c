#include "sums/coupling.h"

#include "base/matrix.h"
#include "base/numbers.h"
#include "data/sample.h"
#include "sums/blocks.h"
#include "tuning.h"

const kb_coupling_kernels *kb_coupling_loops;

/* Each kernel looks for the rows under it, and for their images. */
typedef struct {
  const kb_kernel_rows *kernels;
  kb_rows centres; /* mapped */
  kb_blocks targets;
  const kb_index *of; /* NULL, or the row of which each target is an image */
  double cutoff;
  kb_index source;
  /* While `column` is NULL the entries are only counted, each row's in the next one's place. */
  kb_index *next;
  int *column;
  float *value;
} search;

static double width_of(const kb_kernel_rows *kernels, kb_index j) {
  return kernels->widths ? kernels->widths[j] : 1;
}

static void visit_leaf(void *context, kb_index leaf, double gap) {
  const search *s = context;
  const int d = s->centres.d;
  const double width = width_of(s->kernels, s->source), precision = 1 / kb_square(width);
  double distances[KB_LEAF] = {0}, peak = s->kernels->on_sphere ? width : 1;
  for (int k = 0; k < d; k++) {
    const double *targets = s->targets.points + leaf * KB_LEAF + k * s->targets.stride,
                 centre = s->centres.columns[k][s->source];
    for (int i = 0; i < KB_LEAF; i++)
      distances[i] += precision * kb_square(targets[i] - centre);
    peak /= width;
  }
  for (kb_index i = 0, target = leaf * KB_LEAF; i < KB_LEAF && target < s->targets.n;
       i++, target++) {
    if (distances[i] > s->cutoff)
      continue;
    const kb_index row = s->of ? s->of[target] : target;
    if (!s->column) {
      s->next[row + 1]++;
      continue;
    }
    s->column[s->next[row]] = (int)s->source;
    s->value[s->next[row]++] = (float)(peak * exp(-distances[i] / 2));
  }
}

static search search_new(const kb_kernel_rows *kernels, double tail) {
  const kb_rows *rows = &kernels->rows;
  const int d = rows->d;
  const kb_map map = {kb_centre_of(rows), kb_sure_whitener(d, kernels->covariance)};
  const double cutoff = kb_chi_squared_above(d, tail);
  double widest = 0;
  for (kb_index j = 0; j < rows->n; j++)
    widest = fmax(widest, width_of(kernels, j));
  const kb_images images =
      kernels->domain
          ? kb_list_images(kernels->domain, rows,
                           kb_margin_of(d, kernels->covariance, widest * sqrt(cutoff)), 1)
          : (kb_images){*rows};
  return (search){
      kernels, kb_mapped_rows(rows, &map),           kb_blocks_new(&images.rows, &map), images.of,
      cutoff,  .next = KB_NEW(kb_index, rows->n + 1)};
}

static void visit_sources(search *s, kb_index step) {
  double *centre = KB_NEW(double, s->centres.d);
  for (kb_index j = 0; j < s->centres.n; j += step) {
    if (j / step % KB_POINTS_BETWEEN_POLLS == 0)
      kb_check_interrupt();
    for (int k = 0; k < s->centres.d; k++)
      centre[k] = s->centres.columns[k][j];
    s->source = j;
    const double cutoff = s->cutoff * kb_square(width_of(s->kernels, j));
    kb_visit_near(&s->targets, &(kb_search){{centre, centre, 1}, cutoff, 0, visit_leaf, s});
  }
}

/* Turns the counts into each row's first entry, and returns their total. */
static kb_index accumulate(const search *s) {
  for (kb_index i = 0; i < s->centres.n; i++)
    s->next[i + 1] += s->next[i];
  return s->next[s->centres.n];
}

double kb_coupling_size(const kb_kernel_rows *kernels, double tail) {
  const kb_mark mark = kb_scratch_mark();
  const kb_index step = kb_blocks_of(kernels->rows.n, KB_KERNELS_PROBED);
  search s = search_new(kernels, tail);
  visit_sources(&s, step);
  const double size = (double)step * (double)accumulate(&s);
  kb_scratch_release(mark);
  return size;
}

kb_coupling kb_coupling_new(const kb_kernel_rows *kernels, double tail) {
  const kb_index n = kernels->rows.n;
  search s = search_new(kernels, tail);
  visit_sources(&s, 1);
  const kb_index entries = accumulate(&s);
  kb_index *first = KB_NEW(kb_index, n + 1);
  for (kb_index i = 0; i <= n; i++)
    first[i] = s.next[i];
  s.column = KB_NEW(int, entries);
  s.value = KB_NEW(float, entries);
  visit_sources(&s, 1);
  return (kb_coupling){n, first, s.column, s.value};
}

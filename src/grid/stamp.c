/* A row at t from its nearest node gives the node m steps further exp(-(m - t)' P (m - t) / 2),
 * which is exp(-m' P m / 2) exp(-t' P t / 2) prod_k exp((P t)_k)^m_k. The first factor is one stamp
 * for all rows, and the last is a geometric sequence on each axis. */
#include "grid/stamp.h"

#include <math.h>

#include "base/matrix.h"
#include "base/ranks.h"
#include "tuning.h"

const kb_stamp_kernels *kb_stamp_loops;

enum { SLAB = 6 }; /* a task's nodes on the last axis; each task sets up the rows that reach it */

typedef struct {
  int d, reach[KB_GRID_DIMS], last; /* `last` is the axis that tasks divide */
  const double *precision, *points;
  kb_index stride, slab, longest;
  kb_sorting rows; /* by their nearest node on the last axis, from -reach on */
  const kb_stamp_line *lines;
  kb_index *first_line; /* for each position on the stamp's last axis */
  kb_array grid;        /* with a margin on the first axis */
  double *factors;
} job;

static double quadratic_form(int d, const double *precision, const double *m) {
  double total = 0;
  for (int j = 0; j < d; j++)
    for (int k = 0; k < d; k++)
      total += m[j] * precision[j + k * d] * m[k];
  return total;
}

/* The line at `at`, of length 0 if it misses the ellipsoid. */
static kb_stamp_line new_line(const job *work, const int *at, double cutoff) {
  const double *p = work->precision;
  kb_stamp_line line = {{0}};
  double m[KB_GRID_DIMS] = {0}, centre = 0;
  for (int k = 1; k < work->d; k++) {
    m[k] = (line.at[k] = at[k]) - work->reach[k];
    centre -= p[k] * m[k] / p[0];
    line.offset += at[k] * work->grid.stride[k];
  }
  m[0] = centre;
  const double room = (cutoff - quadratic_form(work->d, p, m)) / p[0];
  const double low = fmax(ceil(centre - sqrt(fmax(room, 0))), -work->reach[0]),
               high = fmin(floor(centre + sqrt(fmax(room, 0))), work->reach[0]);
  if (room < 0 || low > high)
    return line;
  line.offset += line.at[0] = (int)low + work->reach[0];
  line.length = (int)kb_round_up((kb_index)(high - low) + 1, kb_stamp_loops->lanes);
  double *values = KB_NEW(double, line.length);
  for (int i = 0; i <= high - low; i++) {
    m[0] = low + i;
    values[i] = exp(-quadratic_form(work->d, p, m) / 2);
  }
  line.values = values;
  return line;
}

/* Returns the nodes in the stamp. */
static double cut_stamp(job *work, double cutoff) {
  int size[KB_GRID_DIMS], at[KB_GRID_DIMS];
  for (int k = 0; k < KB_GRID_DIMS; k++)
    size[k] = 2 * work->reach[k] + 1;
  const kb_array box = kb_array_shape(KB_GRID_DIMS, size, size[0]);
  kb_stamp_line *lines = KB_NEW(kb_stamp_line, kb_row_total(&box));
  work->lines = lines;
  work->first_line = KB_NEW(kb_index, size[work->last] + 1);
  kb_index count = 0;
  double nodes = 0;
  for (kb_index row = 0; row < kb_row_total(&box); row++) {
    kb_row_position(&box, row, at);
    lines[count] = new_line(work, at, cutoff);
    nodes += lines[count].length;
    count += lines[count].length > 0;
    work->first_line[at[work->last] + 1] = count;
  }
  return nodes;
}

/* factors[m] = scale exp(slope (m - reach)) where the node `nearest + m - reach` is on the grid. */
static void fill_factors(double *factors, int reach, double slope, double scale, double nearest,
                         int size) {
  const double ratio = exp(slope), inverse = 1 / ratio;
  double up = scale, down = scale;
  for (int m = 0; m <= reach; m++, up *= ratio, down *= inverse) {
    factors[reach + m] = nearest + m >= 0 && nearest + m < size ? up : 0;
    factors[reach - m] = nearest - m >= 0 && nearest - m < size ? down : 0;
  }
}

/* Stamps a row with the lines from position `from` to `to` on the last axis. */
static void stamp_row(const job *work, kb_index row, kb_index from, kb_index to,
                      double *const *factors) {
  const int d = work->d;
  double t[KB_GRID_DIMS], nearest[KB_GRID_DIMS];
  kb_index corner = work->reach[0]; /* the margin is twice the reach */
  for (int k = 0; k < d; k++) {
    const double u = work->points[row + k * work->stride];
    nearest[k] = floor(u + 0.5);
    t[k] = u - nearest[k];
    corner += ((kb_index)nearest[k] - (k > 0 ? work->reach[k] : 0)) * work->grid.stride[k];
  }
  const double weight =
      work->points[row + d * work->stride] * exp(-quadratic_form(d, work->precision, t) / 2);
  for (int k = 0; k < d; k++) {
    double slope = 0;
    for (int j = 0; j < d; j++)
      slope += work->precision[k + j * d] * t[j];
    fill_factors(factors[k], work->reach[k], slope, k ? 1 : weight, nearest[k], work->grid.size[k]);
  }
  kb_stamp_loops->add_lines(work->lines + work->first_line[from],
                            work->lines + work->first_line[to], factors, work->grid.values, corner);
}

static void stamp_slab(const void *context, kb_index task, int thread, double *sums) {
  const job *work = context;
  double *factors[KB_GRID_DIMS];
  for (int k = 0; k < KB_GRID_DIMS; k++)
    (factors[k] = work->factors + (thread * KB_GRID_DIMS + k) * work->longest)[0] = 1;
  const kb_index span = 2 * (kb_index)work->reach[work->last], low = task * work->slab,
                 high = kb_min(low + work->slab, work->grid.size[work->last]);
  /* A row with label l puts position p of the stamp on node l + p - span. */
  for (kb_index label = low; label < high + span; label++)
    for (kb_index i = work->rows.first[label]; i < work->rows.first[label + 1]; i++)
      stamp_row(work, work->rows.members[i], kb_max(0, low + span - label),
                kb_min(span + 1, high + span - label), factors);
}

/* Rows that cannot reach the grid get a label past the others. */
static kb_sorting sort_rows(const job *work, kb_index n) {
  const int labels = work->grid.size[work->last] + 2 * work->reach[work->last];
  int *label = KB_NEW(int, n);
  for (kb_index i = 0; i < n; i++)
    for (int k = 0; k < work->d && label[i] < labels; k++) {
      const double node = floor(work->points[i + k * work->stride] + 0.5) + work->reach[k];
      const int near = node >= 0 && node < work->grid.size[k] + 2 * work->reach[k];
      label[i] = !near ? labels : k == work->last ? (int)node : 0;
    }
  return kb_sort_by_label(label, n, labels + 1);
}

void kb_stamp_rows(const kb_rows *rows, const kb_map *map, kb_stamp stamp, kb_run run,
                   const kb_array *out) {
  const int d = rows->d;
  const double *frame = kb_sure_whitener(d, stamp.covariance);
  job work = {.d = d,
              .last = d > 1 ? d - 1 : 1,
              .precision = kb_product(d, frame, kb_transpose(d, frame)),
              .points = kb_map_all(rows, map),
              .stride = kb_round_up(rows->n, KB_BATCH)};
  for (int k = 0; k < d; k++) {
    work.reach[k] = (int)fmin(sqrt(stamp.cutoff * stamp.covariance[k + k * d]), 1 << 24);
    work.longest = kb_max(work.longest, kb_round_up(2 * work.reach[k] + 1 + KB_MAX_LANES, 8));
  }
  const kb_index margin[KB_GRID_DIMS] = {-2 * (kb_index)work.reach[0]};
  work.grid = kb_array_shape(d, out->size, out->size[0] - 2 * margin[0] + KB_MAX_LANES);
  work.grid.values = KB_NEW(double, work.grid.length);
  work.rows = sort_rows(&work, rows->n);
  const double cost = (double)rows->n * kb_stamp_cost(cut_stamp(&work, stamp.cutoff), 0);
  const int threads = kb_threads_for(run, cost);
  work.factors = KB_NEW(double, threads *KB_GRID_DIMS *work.longest);
  work.slab = kb_max(SLAB, work.reach[work.last]);
  const kb_index slabs = kb_blocks_of(work.grid.size[work.last], work.slab);
  kb_run_tasks(&(kb_tasks){slabs, cost / (double)slabs, threads, run.progress, &work, stamp_slab},
               0, NULL);
  work.grid.size[0] = (int)work.grid.stride[1];
  kb_array_add(out, &work.grid, margin, stamp.peak);
}

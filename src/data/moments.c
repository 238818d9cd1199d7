#include "data/moments.h"

#include <math.h>

#include "base/matrix.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "tuning.h"

enum { BATCHES_A_TASK = 64 };

typedef struct {
  const kb_rows *rows;
  const double *centre;
  struct workspace {
    kb_reader reader;
    double *batch, *range;
  } * workspaces;
} job;

static void summarise_stretch(const void *context, kb_index task, int thread, double *sums) {
  const job *work = context;
  struct workspace space = work->workspaces[thread];
  const kb_index end = kb_min((task + 1) * BATCHES_A_TASK, kb_blocks_of(work->rows->n, KB_BATCH));
  for (kb_index batch = task * BATCHES_A_TASK; batch < end; batch++) {
    kb_read(&space.reader, batch);
    kb_row_loops->add_moments(work->rows->d, space.reader.columns, space.reader.weights,
                              work->centre, space.batch, sums, space.range);
  }
}

/* The median of a few rows. Moments about it keep their digits, wherever the data lie. */
static double *rough_centre(const kb_rows *rows) {
  enum { PROBES = 15 };
  double *centre = KB_NEW(double, rows->d);
  for (int k = 0; k < rows->d; k++) {
    kb_ranked probes[PROBES];
    for (int i = 0; i < PROBES; i++) {
      const double value = rows->columns[k][(rows->n - 1) * i / (PROBES - 1)];
      probes[i] = (kb_ranked){.value = __builtin_isfinite(value) ? value : 0};
    }
    kb_move_to_rank(probes, PROBES, PROBES / 2);
    centre[k] = probes[PROBES / 2].value;
  }
  return centre;
}

static struct workspace new_workspace(const kb_rows *rows) {
  const kb_index d = rows->d;
  double *range = KB_NEW(double, 2 * d * KB_MAX_LANES);
  for (kb_index i = 0; i < 2 * d * KB_MAX_LANES; i++)
    range[i] = rows->columns[i / KB_MAX_LANES / 2][0];
  return (struct workspace){kb_reader_new(rows), KB_NEW(double, 2 * d * KB_BATCH), range};
}

static void join_ranges(const job *work, int threads, double *range) {
  for (int end = 0; end < 2 * work->rows->d; end++) {
    range[end] = work->rows->columns[end / 2][0];
    for (int thread = 0; thread < threads; thread++)
      for (int lane = 0; lane < KB_MAX_LANES; lane++) {
        const double seen = work->workspaces[thread].range[end * KB_MAX_LANES + lane];
        range[end] = end % 2 ? fmax(range[end], seen) : fmin(range[end], seen);
      }
  }
}

static kb_moments moments_about(const kb_rows *rows, const double *centre, kb_run run) {
  const int d = rows->d;
  double *mean = KB_NEW(double, d), *scatter = kb_zeros(d), *range = KB_NEW(double, 2 * d);
  const kb_mark mark = kb_scratch_mark();
  const double row_cost = kb_moments_cost(d);
  const int threads = kb_threads_for(run, (double)rows->n * row_cost);
  const job work = {rows, centre, KB_NEW(struct workspace, threads)};
  for (int thread = 0; thread < threads; thread++)
    work.workspaces[thread] = new_workspace(rows);

  const kb_index width = 2 + d + (kb_index)d * d, stretch = (kb_index)BATCHES_A_TASK * KB_BATCH;
  double *sums = KB_NEW(double, width);
  kb_run_tasks(&(kb_tasks){.count = kb_blocks_of(rows->n, stretch),
                           .nanoseconds = (double)stretch * row_cost,
                           .threads = threads,
                           .context = &work,
                           .run = summarise_stretch},
               width, sums);

  const double *first = sums + 2, *second = first + d;
  for (int k = 0; k < d; k++) {
    const double offset = first[k] / sums[0];
    mean[k] = work.centre[k] + offset;
    for (int j = 0; j <= k; j++)
      scatter[j + k * d] = scatter[k + j * d] = second[j + k * d] - first[j] * offset;
  }
  join_ranges(&work, threads, range);
  double squares = rows->counts ? 0 : sums[1];
  for (kb_index i = 0; rows->counts && i < rows->n; i++)
    squares += kb_square(kb_weight_of(rows, i)) / rows->counts[i];
  const kb_moments moments = {(double)rows->n, sums[0], squares, mean, scatter, range};
  kb_scratch_release(mark);
  return moments;
}

/* Weights can put the mean far from the rough centre. A second pass then restores the digits. */
kb_moments kb_moments_of(const kb_rows *rows, kb_run run) {
  if (rows->n == 0)
    return (kb_moments){0};
  const double *centre = rough_centre(rows);
  const kb_moments m = moments_about(rows, centre, run);
  for (int k = 0; k < rows->d; k++)
    if (m.weight * kb_square((m.mean[k] - centre[k]) / KB_FURTHEST_CENTRE) >
        m.scatter[k + k * rows->d])
      return moments_about(rows, m.mean, run);
  return m;
}

/* The update of Chan, Golub and LeVeque. */
kb_moments kb_merge_moments(int d, kb_moments a, kb_moments b) {
  if (a.n == 0 || b.n == 0)
    return a.n == 0 ? b : a;
  const double share = b.weight / (a.weight + b.weight);
  double *mean = KB_NEW(double, d), *range = KB_NEW(double, 2 * d);
  double *scatter = kb_combine(d, 1, a.scatter, 1, b.scatter);
  for (int k = 0; k < d; k++) {
    const double gap = b.mean[k] - a.mean[k];
    mean[k] = a.mean[k] + share * gap;
    range[2 * k] = fmin(a.range[2 * k], b.range[2 * k]);
    range[2 * k + 1] = fmax(a.range[2 * k + 1], b.range[2 * k + 1]);
    for (int j = 0; j < d; j++)
      scatter[j + k * d] += a.weight * share * (gap * (b.mean[j] - a.mean[j]));
  }
  return (kb_moments){a.n + b.n, a.weight + b.weight, a.squares + b.squares, mean, scatter, range};
}

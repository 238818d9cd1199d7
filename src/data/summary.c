#include "data/summary.h"

#include <math.h>

#include "base/hash.h"
#include "base/select.h"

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
    kb_select(probes, PROBES, PROBES / 2);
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

void kb_summarise(const kb_rows *rows, kb_run run, const kb_summary *out) {
  const int d = rows->d;
  const double row_cost = 0.4 * d + 0.03 * d * d;
  const int threads = kb_threads_for(run, (double)rows->n * row_cost);
  const job work = {rows, rough_centre(rows), KB_NEW(struct workspace, threads)};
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
  out->weight[0] = sums[0];
  out->weight[1] = sums[1];
  for (int k = 0; k < d; k++) {
    const double offset = first[k] / sums[0];
    out->mean[k] = work.centre[k] + offset;
    for (int j = 0; j <= k; j++)
      out->scatter[j + k * d] = out->scatter[k + j * d] = second[j + k * d] - first[j] * offset;
  }
  join_ranges(&work, threads, out->range);
}

/* The gaps between the rows taken are geometric, so the cost is that of the sample. */
kb_index kb_sample_rows(kb_index n, double rate, int seed, kb_index **taken) {
  const double expected = (double)n * rate, gap_scale = rate < 1 ? 1 / log1p(-rate) : 0;
  const kb_index room = kb_min(n, (kb_index)(expected + 10 * sqrt(expected)) + 100);
  const uint64_t stream = kb_hash(0, (uint64_t)seed);
  *taken = KB_NEW(kb_index, room);
  kb_index count = 0;
  for (double row = -1; count < room; count++) {
    row += 1 + floor(log(kb_uniform(kb_hash(stream, (uint64_t)count))) * gap_scale);
    if (row >= (double)n)
      break;
    (*taken)[count] = (kb_index)row;
  }
  return count;
}

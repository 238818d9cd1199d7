#include "sums/pointwise.h"

#include <math.h>
#include <string.h>

#include "base/matrix.h"
#include "sums/blocks.h"
#include "tuning.h"

enum { BATCHES_BETWEEN_CHECKS = 256, POINTS_A_TASK = 16, CACHED_VALUES = 1 << 16 };

/* Runs the program on the rows as lags. If `each` is given, eta at each is added to it. */
static double *run_over_rows(const kb_compiled *compiled, const kb_rows *rows, double *each) {
  const kb_program *program = &compiled->program;
  const kb_index d = rows->d;
  const kb_machine machine = *kb_machines_new(program, 1, KB_DOUBLE);
  const double *values = machine.batch;
  const double *zero = KB_NEW(double, d);
  const kb_map map = {.origin = zero, .frame = compiled->frame};
  const double factor = compiled->peak * compiled->scale;
  double *points = KB_NEW(double, (d + 1) * KB_BATCH);
  kb_reader reader = kb_reader_new(rows);
  kb_index leaves[KB_LEAF];
  for (int i = 0; i < KB_LEAF; i++)
    leaves[i] = i;
  for (kb_index batch = 0; batch * KB_BATCH < rows->n; batch++) {
    kb_read(&reader, batch);
    kb_map_batch(&reader, &map, points);
    memcpy(points + d * KB_BATCH, reader.weights, KB_BATCH * sizeof(double));
    kb_program_loops[KB_DOUBLE]->point_lags(rows->d, zero, points, KB_BATCH, leaves, 0,
                                            machine.batch);
    kb_program_loops[KB_DOUBLE]->run_program(program, machine);
    for (int i = 0; each && i < reader.count; i++)
      each[batch * KB_BATCH + i] += factor * values[program->dots[0].left * KB_BATCH + i];
    if ((batch + 1) % BATCHES_BETWEEN_CHECKS == 0)
      kb_check_interrupt();
  }
  double *sums = KB_NEW(double, program->dot_count);
  kb_collect(program, machine, sums);
  return sums;
}

void kb_eta_at_rows(const kb_summand *g, const kb_rows *rows, double *out) {
  const kb_compiled compiled = kb_compile(g);
  kb_rows unweighted = *rows;
  unweighted.weights = NULL;
  memset(out, 0, (size_t)rows->n * sizeof(double));
  run_over_rows(&compiled, &unweighted, out);
}

typedef struct {
  const kb_rows *rows;
  const double *mapped; /* the rows */
  kb_map map;
  double peak;
  kb_reader *readers; /* of the points, and... */
  double *batches;    /* ...d + 1 rows, for each thread */
  double *out;
} row_by_row;

static void add_at_batch(const void *context, kb_index batch, int thread, double *sums) {
  const row_by_row *work = context;
  const int d = work->rows->d;
  kb_reader reader = work->readers[thread];
  double *points = work->batches + thread * (d + 1) * KB_BATCH, *heights = points + d * KB_BATCH;
  kb_read(&reader, batch);
  kb_map_batch(&reader, &work->map, points);
  kb_block_loops->sum_bells(d, work->mapped, work->rows->n, points, reader.count, heights);
  for (int i = 0; i < reader.count; i++)
    work->out[batch * KB_BATCH + i] += work->peak * heights[i];
}

void kb_add_row_by_row(const double *covariance, const kb_rows *rows, const kb_rows *points,
                       const double *origin, kb_run run, double *out) {
  const int d = rows->d;
  const kb_index batches = kb_blocks_of(points->n, KB_BATCH);
  const double batch_cost = KB_BATCH * (double)rows->n * kb_bell_cost(d);
  const int threads = kb_threads_for(run, (double)batches * batch_cost);
  const kb_map map = {origin, kb_sure_whitener(d, covariance)};
  const row_by_row work = {rows,
                           kb_map_all(rows, &map),
                           map,
                           kb_peak(d, covariance),
                           KB_NEW(kb_reader, threads),
                           KB_NEW(double, threads *(d + 1) * KB_BATCH),
                           out};
  for (int thread = 0; thread < threads; thread++)
    work.readers[thread] = kb_reader_new(points);
  kb_run_tasks(&(kb_tasks){batches, batch_cost, threads, run.progress, &work, add_at_batch}, 0,
               NULL);
}

void kb_sum_over_rows(const kb_summand *g, const kb_rows *rows, double *out) {
  const kb_compiled compiled = kb_compile(g);
  kb_finish(&compiled, run_over_rows(&compiled, rows, NULL), out);
}

typedef struct {
  const kb_compiled *compiled;
  kb_blocks blocks;
  kb_direct how;
  const double *points;  /* mapped */
  const kb_index *order; /* NULL, or one in which neighbours follow each other */
  kb_index count, stride, size;
  const double
      *finish; /* size x dot_count: kb_finish() as a matrix, so that threads can apply it */
  kb_machine *machines;
  double *work; /* for each thread: a point, and its sums */
  kb_index work_length;
  double *out;
} job;

/* The leaves near one point, which are summed a batch at a time. */
typedef struct {
  const job *work;
  kb_machine machine;
  const double *point;
  kb_omission omission;
  double nearest;
  kb_index leaves[KB_LEAF], seen;
} neighbourhood;

static void sum_leaves(const neighbourhood *near, int count) {
  const kb_blocks *blocks = &near->work->blocks;
  const kb_program *program = &near->work->compiled->program;
  double *batch = near->machine.batch;
  kb_program_loops[KB_DOUBLE]->point_lags(blocks->d, near->point, blocks->points, blocks->stride,
                                          near->leaves, near->nearest, batch);
  double *terms = batch + kb_gaussian_row(program) * KB_BATCH;
  for (int i = count * KB_LEAF; i < KB_BATCH; i++)
    terms[i] = 0;
  for (int i = 0; near->omission.places && i < count * KB_LEAF; i++)
    if (kb_is_omitted(&near->omission, near->leaves[i / KB_LEAF] * KB_LEAF + i % KB_LEAF))
      terms[i] = 0;
  kb_program_loops[KB_DOUBLE]->run_program(program, near->machine);
}

static void add_leaf(void *context, kb_index leaf, double gap) {
  neighbourhood *near = context;
  near->leaves[near->seen++ % KB_LEAF] = leaf;
  if (near->seen % KB_LEAF == 0)
    sum_leaves(near, KB_LEAF);
}

static void sum_at_point(const job *work, kb_index j, int thread) {
  const double too_near_to_underflow = 16;
  const kb_program *program = &work->compiled->program;
  const int d = work->blocks.d;
  double *point = work->work + thread * work->work_length, *sums = point + d;
  for (int k = 0; k < d; k++)
    point[k] = work->points[j + k * work->stride];
  const kb_direct *how = &work->how;
  const kb_leaving *leaving = &how->leaving;
  const kb_omission omission =
      leaving->points ? (kb_omission){leaving->rows, leaving->points[j], leaving->window}
                      : (kb_omission){NULL};
  double nearest =
      how->relative ? kb_nearest(&work->blocks, point, &omission, too_near_to_underflow) : 0;
  if (nearest <= too_near_to_underflow || nearest == INFINITY)
    nearest = 0;
  nearest *= 1 + 1e-14; /* so that rounding cannot make the nearest term vanish */
  const double cutoff =
      nearest * (1 + 1e-12) + fmin(how->cutoff, kb_negligible(work->compiled->g.order));
  neighbourhood near = {work, work->machines[thread], point, omission, nearest};
  kb_visit_near(&work->blocks, &(kb_search){{point, point, 1}, cutoff, 0, add_leaf, &near});
  if (near.seen == 0 && !how->take_log)
    return;
  if (near.seen % KB_LEAF > 0)
    sum_leaves(&near, (int)(near.seen % KB_LEAF));
  memset(sums, 0, (size_t)program->dot_count * sizeof(double));
  kb_collect(program, near.machine, sums);

  for (kb_index c = 0; c < work->size; c++) {
    double total = 0;
    for (kb_index i = 0; i < program->dot_count; i++)
      total += work->finish[c + i * work->size] * sums[i];
    work->out[j + c * work->count] +=
        how->take_log ? log(total) - nearest / 2 : total * exp(-nearest / 2);
  }
}

static void sum_at_points(const void *context, kb_index task, int thread, double *sums) {
  const job *work = context;
  for (kb_index j = task * POINTS_A_TASK; j < kb_min(work->count, (task + 1) * POINTS_A_TASK); j++)
    sum_at_point(work, work->order ? work->order[j] : j, thread);
}

static double *finishing_matrix(const kb_compiled *compiled, kb_index size) {
  const kb_index count = compiled->program.dot_count;
  double *matrix = KB_NEW(double, size *count), *unit = KB_NEW(double, count);
  for (kb_index i = 0; i < count; i++) {
    const kb_mark mark = kb_scratch_mark();
    unit[i] = 1;
    kb_finish(compiled, unit, matrix + i * size);
    unit[i] = 0;
    kb_scratch_release(mark);
  }
  return matrix;
}

typedef struct {
  kb_blocks blocks;
  const kb_index *order; /* of the rows in them; NULL for their own */
} tree;

static const kb_key TREE = {"tree"};

int kb_has_tree(const kb_memo *memo) {
  return kb_recall(memo, TREE) != NULL;
}

static tree tree_of(const kb_rows *rows, const kb_map *map, const kb_direct *how, kb_run run) {
  const tree *known = kb_recall(how->memo, TREE);
  if (known || !how->sorts)
    return known ? *known : (tree){kb_blocks_new(rows, map)};
  const int keeps = kb_can_keep(how->memo, (double)rows->n * (rows->d + 3) * sizeof(double));
  kb_arena *scratch = kb_use_arena(keeps ? how->memo->arena : kb_current_call()->arena);
  kb_index *order = KB_NEW(kb_index, rows->n);
  const tree made = {kb_sorted_blocks(rows, map, run, order), order};
  kb_use_arena(scratch);
  if (keeps)
    kb_remember(how->memo, TREE, &made, sizeof made);
  return made;
}

/* In the tree's order. Its last leaf is filled up with copies of the last row. */
static const double *places_in(const tree *t, const double *places) {
  const kb_index n = t->blocks.n;
  double *padded = KB_NEW(double, kb_round_up(n, KB_LEAF));
  for (kb_index i = 0; i < kb_round_up(n, KB_LEAF); i++)
    padded[i] = places[t->order ? t->order[kb_min(i, n - 1)] : kb_min(i, n - 1)];
  return padded;
}

void kb_sums_at_points(const kb_summand *g, const kb_rows *rows, const kb_rows *points,
                       kb_direct how, kb_run run, double *out) {
  const kb_compiled compiled = kb_compile(g);
  const kb_map map = {.origin = how.origin, .frame = compiled.frame};
  const tree own = tree_of(rows, &map, &how, run);
  if (how.leaving.points)
    how.leaving.rows = places_in(&own, how.leaving.rows);
  job work = {.compiled = &compiled,
              .blocks = own.blocks,
              .how = how,
              .points = kb_map_all(points, &map),
              .order = rows->n * g->d > CACHED_VALUES ? kb_block_order(points, &map, run) : NULL,
              .count = points->n,
              .stride = kb_round_up(points->n, KB_BATCH),
              .size = kb_summand_size(g),
              .out = out};
  work.finish = finishing_matrix(&compiled, work.size);
  const double point_cost =
      kb_program_cost(&compiled.program, KB_DOUBLE) * (double)kb_blocks_of(rows->n, KB_BATCH);
  const int threads = kb_threads_for(run, point_cost * (double)points->n);
  work.machines = kb_machines_new(&compiled.program, threads, KB_DOUBLE);
  work.work_length = kb_round_up(g->d + compiled.program.dot_count, 8);
  work.work = KB_NEW(double, threads *work.work_length);
  kb_run_tasks(&(kb_tasks){kb_blocks_of(points->n, POINTS_A_TASK), point_cost * POINTS_A_TASK,
                           threads, run.progress, &work, sum_at_points},
               0, NULL);
}

#include "sums/pointwise.h"

#include <math.h>
#include <string.h>

#include "sums/blocks.h"

enum { BATCHES_BETWEEN_CHECKS = 256, POINTS_A_TASK = 16 };

/* Runs the program on the rows themselves, taken as lags. Their signs do not matter to an even g.
 * `each`, if given, gets the program's last row. */
static double *run_over_rows(const kb_compiled *compiled, const kb_rows *rows, double *each) {
  const kb_program *program = &compiled->program;
  const kb_index d = rows->d;
  const kb_machine machine = *kb_machines_new(program, 1);
  const kb_map map = {.origin = KB_NEW(double, d), .frame = compiled->frame};
  double *points = KB_NEW(double, (d + 1) * KB_BATCH);
  kb_reader reader = kb_reader_new(rows);
  for (kb_index batch = 0; batch * KB_BATCH < rows->n; batch++) {
    kb_read(&reader, batch);
    kb_map_batch(&reader, &map, points);
    memcpy(points + d * KB_BATCH, reader.weights, KB_BATCH * sizeof(double));
    kb_program_loops->point_lags(rows->d, map.origin, points, KB_BATCH, 0, machine.batch);
    kb_program_loops->run_program(program, machine.batch, machine.lanes);
    for (int i = 0; each && i < reader.count; i++)
      each[batch * KB_BATCH + i] =
          compiled->peak * compiled->scale * machine.batch[program->dots[0].left * KB_BATCH + i];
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
  run_over_rows(&compiled, &unweighted, out);
}

void kb_sum_over_rows(const kb_summand *g, const kb_rows *rows, double *out) {
  const kb_compiled compiled = kb_compile(g);
  kb_finish(&compiled, run_over_rows(&compiled, rows, NULL), out);
}

typedef struct {
  const kb_compiled *compiled;
  kb_blocks blocks;
  kb_direct how;
  const double *points; /* mapped */
  kb_index count, stride, size;
  const double
      *finish; /* size x dot_count: kb_finish() as a matrix, so that threads can apply it */
  kb_machine *machines;
  double *work; /* for each thread: a point, its sums, and its gap from each bough */
  kb_index work_length;
  double *out;
} job;

static double nearest_in_bough(const kb_blocks *blocks, kb_index bough, const double *point,
                               double nearest) {
  const int d = blocks->d;
  const kb_index end = kb_min(blocks->leaves, (bough + 1) * KB_BOUGH);
  for (kb_index leaf = bough * KB_BOUGH; leaf < end; leaf++) {
    if (kb_box_gap(d, point, point, blocks->leaf_boxes + 2 * leaf * d) >= nearest)
      continue;
    for (kb_index i = leaf * KB_LEAF; i < (leaf + 1) * KB_LEAF; i++) {
      double distance = 0;
      for (int k = 0; k < d; k++) {
        const double u = point[k] - blocks->points[i + k * blocks->stride];
        distance += u * u;
      }
      nearest = distance < nearest ? distance : nearest;
    }
  }
  return nearest;
}

/* The squared distance to the nearest row, or 0 if that is too near for anything to underflow. */
static double nearest_row(const kb_blocks *blocks, const double *gaps, const double *point) {
  const double near_enough = 16;
  kb_index best = 0;
  for (kb_index bough = 1; bough < blocks->boughs; bough++)
    best = gaps[bough] < gaps[best] ? bough : best;
  double nearest = nearest_in_bough(blocks, best, point, INFINITY);
  for (kb_index bough = 0; bough < blocks->boughs && nearest > near_enough; bough++)
    if (gaps[bough] < nearest && bough != best)
      nearest = nearest_in_bough(blocks, bough, point, nearest);
  return nearest > near_enough ? nearest : 0;
}

/* Sparse rows around a dense core have boughs that span it, but leaves that do not. */
static int has_leaf_within(const kb_blocks *blocks, kb_index bough, const double *point,
                           double cutoff) {
  const kb_index end = kb_min(blocks->leaves, (bough + 1) * KB_BOUGH);
  for (kb_index leaf = bough * KB_BOUGH; leaf < end; leaf++)
    if (kb_box_gap(blocks->d, point, point, blocks->leaf_boxes + 2 * leaf * blocks->d) <= cutoff)
      return 1;
  return 0;
}

static void sum_at_point(const job *work, kb_index j, int thread) {
  const kb_blocks *blocks = &work->blocks;
  const kb_program *program = &work->compiled->program;
  const kb_machine machine = work->machines[thread];
  const int d = blocks->d;
  double *point = work->work + thread * work->work_length;
  double *sums = point + d, *gaps = sums + program->dot_count;
  for (int k = 0; k < d; k++)
    point[k] = work->points[j + k * work->stride];
  for (kb_index bough = 0; bough < blocks->boughs; bough++)
    gaps[bough] = kb_box_gap(d, point, point, blocks->bough_boxes + 2 * bough * d);

  double nearest = 0, cutoff = work->how.reach * work->how.reach;
  if (isinf(cutoff)) {
    nearest = nearest_row(blocks, gaps, point);
    cutoff = nearest * (1 + 1e-12) + kb_negligible(work->compiled->g.order);
  }
  int any = 0;
  for (kb_index bough = 0; bough < blocks->boughs; bough++)
    if (gaps[bough] <= cutoff && has_leaf_within(blocks, bough, point, cutoff)) {
      any = 1;
      kb_program_loops->point_lags(d, point, blocks->points + bough * KB_BATCH, blocks->stride,
                                   nearest * (1 + 1e-14), machine.batch);
      kb_program_loops->run_program(program, machine.batch, machine.lanes);
    }
  if (!any)
    return;
  memset(sums, 0, (size_t)program->dot_count * sizeof(double));
  kb_collect(program, machine, sums);

  for (kb_index c = 0; c < work->size; c++) {
    double total = 0;
    for (kb_index i = 0; i < program->dot_count; i++)
      total += work->finish[c + i * work->size] * sums[i];
    const double exponent = -nearest * (1 + 1e-14) / 2;
    work->out[j + c * work->count] =
        work->how.take_log ? log(total) + exponent : total * exp(exponent);
  }
}

static void sum_at_points(const void *context, kb_index task, int thread, double *sums) {
  const job *work = context;
  for (kb_index j = task * POINTS_A_TASK; j < kb_min(work->count, (task + 1) * POINTS_A_TASK); j++)
    sum_at_point(work, j, thread);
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

void kb_sums_at_points(const kb_summand *g, const kb_rows *rows, const kb_rows *points,
                       kb_direct how, kb_run run, double *out) {
  const kb_compiled compiled = kb_compile(g);
  const kb_map map = {.origin = how.origin, .frame = compiled.frame};
  job work = {.compiled = &compiled,
              .blocks = kb_blocks_new(rows, &map),
              .how = how,
              .points = kb_map_all(points, &map),
              .count = points->n,
              .stride = kb_round_up(points->n, KB_BATCH),
              .size = kb_summand_size(g),
              .out = out};
  work.finish = finishing_matrix(&compiled, work.size);
  const double point_cost = kb_program_cost(&compiled.program) * (double)work.blocks.boughs;
  const int threads = kb_threads_for(run, point_cost * (double)points->n);
  work.machines = kb_machines_new(&compiled.program, threads);
  work.work_length = kb_round_up(g->d + compiled.program.dot_count + work.blocks.boughs, 8);
  work.work = KB_NEW(double, threads *work.work_length);
  kb_run_tasks(&(kb_tasks){kb_blocks_of(points->n, POINTS_A_TASK), point_cost * POINTS_A_TASK,
                           threads, run.progress, &work, sum_at_points},
               0, NULL);
}

/* The exact engine: every leaf against every later one that is near enough to matter. For a subset
 * of the pairs, every leaf against those at given offsets from it, around a circle. */
#include <math.h>

#include "sums/blocks.h"
#include "sums/engine.h"

typedef struct {
  const kb_exact *exact;
  const kb_program *program;
  int twin; /* twin_moments() stands in for the program */
  kb_blocks blocks;
  double cutoff;
  kb_machine *machines;
} job;

static inline int is_near(const job *work, kb_index leaf, const double *boxes, kb_index block) {
  const int d = work->blocks.d;
  const double *own = work->blocks.leaf_boxes + 2 * leaf * d;
  return kb_box_gap(d, own, own + d, boxes + 2 * block * d) < work->cutoff;
}

static void add_leaves(const job *work, kb_machine machine, kb_index leaf, kb_index other,
                       double weight) {
  const kb_blocks *blocks = &work->blocks;
  if (other >= blocks->leaves || !is_near(work, leaf, blocks->leaf_boxes, other))
    return;
  const double *first = blocks->points + leaf * KB_LEAF, *second = blocks->points + other * KB_LEAF;
  if (work->twin) {
    kb_program_loops->twin_moments(blocks->d, first, second, blocks->stride, weight, leaf == other,
                                   machine.lanes);
    return;
  }
  kb_program_loops->pair_lags(blocks->d, first, second, blocks->stride, weight, machine.batch);
  for (int i = 0; leaf == other && i < KB_LEAF; i++)
    machine.batch[kb_gaussian_row(work->program) * KB_BATCH + i * KB_LEAF + i] = 0;
  kb_program_loops->run_program(work->program, machine.batch, machine.lanes);
}

static void add_all_later(const job *work, kb_machine machine, kb_index leaf) {
  add_leaves(work, machine, leaf, leaf, 1);
  for (kb_index bough = leaf / KB_BOUGH; bough < work->blocks.boughs; bough++)
    if (is_near(work, leaf, work->blocks.bough_boxes, bough))
      for (kb_index other = kb_max(leaf + 1, bough * KB_BOUGH); other < (bough + 1) * KB_BOUGH;
           other++)
        add_leaves(work, machine, leaf, other, 2);
}

static void add_at_offsets(const job *work, kb_machine machine, kb_index leaf) {
  for (int i = 0; i < work->exact->offset_count; i++)
    add_leaves(work, machine, leaf, (leaf + work->exact->offsets[i]) % work->blocks.leaves, 2);
}

static void sum_from_leaf(const void *context, kb_index task, int thread, double *sums) {
  const job *work = context;
  const kb_machine machine = work->machines[thread];
  /* Early leaves have the most partners. Alternating ends keeps the pace of the tasks even. */
  const kb_index leaf = task % 2 ? work->blocks.leaves - 1 - task / 2 : task / 2;
  (work->exact->offsets ? add_at_offsets : add_all_later)(work, machine, leaf);
  kb_collect(work->program, machine, sums);
}

/* No less than the squared distance of the nearest pair. */
static double nearest_neighbours(const kb_blocks *blocks) {
  double nearest = INFINITY;
  for (kb_index i = 1; i < blocks->n && nearest > 1; i++) {
    double distance = 0;
    for (int k = 0; k < blocks->d; k++) {
      const double *column = blocks->points + k * blocks->stride;
      distance += (column[i] - column[i - 1]) * (column[i] - column[i - 1]);
    }
    nearest = fmin(nearest, distance);
  }
  return nearest;
}

static double *sum_over_pairs(const kb_engine *engine, const kb_compiled *compiled, int twin) {
  const kb_exact *exact = &engine->as.exact;
  const kb_map map = {.origin = KB_NEW(double, compiled->g.d), .frame = compiled->frame};
  kb_program program = compiled->program;
  program.dot_count *= 1 + twin;
  job work = {exact, &program, twin, kb_blocks_new(&exact->points, &map)};
  work.cutoff = nearest_neighbours(&work.blocks) + kb_negligible(compiled->g.order);

  const double leaves = (double)work.blocks.leaves;
  const double leaf_cost = kb_program_cost(&compiled->program) *
                           (1 + (exact->offsets ? exact->offset_count : leaves / 2));
  const int threads = kb_threads_for(engine->run, leaves * leaf_cost);
  work.machines = kb_machines_new(&program, threads);
  double *sums = KB_NEW(double, program.dot_count);
  kb_run_tasks(&(kb_tasks){work.blocks.leaves, leaf_cost, threads, engine->run.progress, &work,
                           sum_from_leaf},
               program.dot_count, sums);
  return sums;
}

void kb_exact_sum(const kb_engine *engine, const kb_summand *g, double *out) {
  const kb_compiled compiled = kb_compile(g);
  kb_finish(&compiled, sum_over_pairs(engine, &compiled, 0), out);
}

int kb_exact_twin_sums(const kb_engine *engine, const kb_summand *g, double *out) {
  if (g->order > 0 || !g->gradient || g->d > KB_TWIN_DIMS)
    return 0;
  const kb_summand halved = kb_summand_halved(g);
  const kb_compiled wide = kb_compile(g), narrow = kb_compile(&halved);
  double *sums = sum_over_pairs(engine, &wide, 1), *twins = sums + wide.program.dot_count;
  for (int i = 1; i < wide.program.dot_count; i++)
    twins[i] *= 2; /* lags are longer by sqrt(2) in the narrow kernel's frame */
  kb_finish(&wide, sums, out);
  kb_finish(&narrow, twins, out + kb_summand_size(g));
  return 1;
}

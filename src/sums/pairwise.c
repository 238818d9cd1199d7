/* Direct sums over pairs: every leaf against itself and every later one that is near enough to
 * matter. */
#include "sums/pairwise.h"

#include <math.h>

#include "base/matrix.h"
#include "sums/blocks.h"
#include "sums/gradient.h"

const kb_moment_kernels *kb_moment_loops;

typedef struct {
  const kb_program *program;
  int moments, twin; /* second_moments() stands in for the program; half the covariance follows */
  kb_blocks blocks;
  kb_index leading; /* the leaves that meet the later ones */
  double cutoff;
  kb_machine *machines; /* two a thread, the second for the twin's sums */
} job;

typedef struct {
  const job *work;
  kb_index leaf;
  double width;
  kb_machine own, twin;
} meeting;

static void add_leaf(void *context, kb_index other, double gap) {
  const meeting *m = context;
  const job *work = m->work;
  const kb_blocks *blocks = &work->blocks;
  const double *first = blocks->points + m->leaf * KB_LEAF,
               *second = blocks->points + other * KB_LEAF;
  const int same = m->leaf == other;
  if (work->moments) {
    const kb_leaf_pair pair = {blocks->d,      same,     first,       second,
                               blocks->stride, m->width, m->own.batch};
    kb_moment_loops->second_moments(&pair, m->own.lanes, work->twin ? m->twin.lanes : NULL);
    return;
  }
  double *weighted = m->own.batch + kb_gaussian_row(work->program) * KB_BATCH;
  kb_program_loops->pair_lags(blocks->d, first, second, blocks->stride, 2 - same, m->own.batch);
  for (int i = 0; same && i < KB_LEAF; i++)
    weighted[i * KB_LEAF + i] = 0;
  kb_program_loops->run_program(work->program, m->own.batch, m->own.lanes);
}

static void sum_from_leaf(const void *context, kb_index task, int thread, double *sums) {
  const job *work = context;
  const kb_index leaf = kb_leaf_of_task(work->leading, task);
  const kb_box box = kb_leaf_box(&work->blocks, leaf);
  meeting m = {work, leaf, 0, work->machines[2 * thread], work->machines[2 * thread + 1]};
  for (int k = 0; k < work->blocks.d; k++)
    m.width = fmax(m.width, box.high[k * box.step] - box.low[k * box.step]);
  kb_visit_near(&work->blocks, &(kb_search){box, work->cutoff, leaf, add_leaf, &m});
  kb_collect(work->program, m.own, sums);
  if (work->twin)
    kb_collect(work->program, m.twin, sums + work->program->dot_count);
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
  return blocks->n > 1 ? nearest : 0;
}

int kb_sum_over_pairs(const kb_point_set *set, const kb_summand *g, int twin, kb_run run,
                      double *out) {
  const kb_compiled compiled = kb_compile(g);
  const kb_map map = {.origin = KB_NEW(double, g->d), .frame = compiled.frame};
  const int moments = g->order == 0 && g->gradient, count = compiled.program.dot_count;
  job work = {&compiled.program, moments, moments && twin, kb_blocks_new(&set->points, &map)};
  work.leading = kb_blocks_of(set->leading, KB_LEAF);
  work.cutoff = nearest_neighbours(&work.blocks) + fmin(set->cutoff, kb_negligible(g->order));

  const double leaves = (double)work.leading,
               leaf_cost =
                   kb_program_cost(work.program) * (1 + (double)work.blocks.leaves - leaves / 2);
  const int threads = kb_threads_for(run, leaves * leaf_cost);
  work.machines = kb_machines_new(work.program, 2 * threads);
  double *sums = KB_NEW(double, 2 * count);
  kb_run_tasks(&(kb_tasks){work.leading, leaf_cost, threads, run.progress, &work, sum_from_leaf},
               (1 + work.twin) * count, sums);
  kb_finish(&compiled, sums, out);
  if (!work.twin)
    return 1;

  kb_summand halved = *g;
  halved.covariance = kb_combine(g->d, 0.5, g->covariance, 0, NULL);
  const kb_compiled narrow = kb_compile(&halved);
  for (int i = 1; i < count; i++)
    sums[count + i] *= 2; /* lags are longer by sqrt(2) in the narrow kernel's frame */
  kb_finish(&narrow, sums + count, out + kb_summand_size(g));
  return 2;
}

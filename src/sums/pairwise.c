/* Direct sums over pairs: every leaf against itself and every later one that is near enough to
 * matter. */
#include "sums/pairwise.h"

#include <math.h>

#include "base/matrix.h"
#include "sums/leaves.h"
#include "tuning.h"

typedef struct {
  const kb_program *program;
  int moments, twin; /* add_moments() stands in for the program; half the covariance follows */
  kb_blocks blocks;
  kb_leaves leaves;
  kb_index leading; /* the leaves that meet the later ones */
  double cutoff;
  kb_machine *machines, *twins; /* for each thread */
} job;

typedef struct {
  const job *work;
  kb_leaf_pair pair;
  int thread, met;
  double *sums;
} meeting;

static void collect(const meeting *m) {
  const job *work = m->work;
  kb_collect(work->program, work->machines[m->thread], m->sums);
  if (work->twin)
    kb_collect(work->program, work->twins[m->thread], m->sums + work->program->dot_count);
}

static void add_leaf(void *context, kb_index other, double gap) {
  meeting *m = context;
  const job *work = m->work;
  const kb_leaf_kernels *loops = kb_leaf_loops[work->leaves.precision];
  m->pair.second = other;
  if (work->moments)
    loops->add_moments(&m->pair, work->machines[m->thread],
                       work->twin ? work->twins[m->thread].lanes : NULL);
  else
    loops->add_program(&m->pair, work->program, work->machines[m->thread]);
  if (++m->met % KB_BATCHES_IN_LANES == 0)
    collect(m);
}

/* A task takes a leaf from each end, so that all have about as many partners. */
static void sum_from_leaves(const void *context, kb_index task, int thread, double *sums) {
  const job *work = context;
  meeting m = {work, {&work->leaves}, thread, .sums = sums};
  for (kb_index turn = 2 * task; turn < kb_min(2 * task + 2, work->leading); turn++) {
    const kb_box box =
        kb_leaf_box(&work->blocks, m.pair.first = kb_leaf_of_task(work->leading, turn));
    m.pair.first_width = 0;
    for (int k = 0; k < work->blocks.d; k++)
      m.pair.first_width = fmax(m.pair.first_width, box.high[k * box.step] - box.low[k * box.step]);
    kb_visit_near(&work->blocks, &(kb_search){box, work->cutoff, m.pair.first, add_leaf, &m});
  }
  collect(&m);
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
  const double nearest = nearest_neighbours(&work.blocks);
  work.cutoff = nearest + fmin(set->cutoff, kb_negligible(g->order));
  const int in_range = g->order <= KB_HIGHEST_SINGLE_ORDER && nearest < KB_FURTHEST_SINGLE_PAIR;
  work.leaves = kb_leaves_of(&work.blocks, in_range ? set->single_extent : 0);

  const kb_precision precision = work.leaves.precision;
  const kb_index tasks = kb_blocks_of(work.leading, 2);
  const double task_cost = kb_program_cost(work.program, precision) *
                           (double)(2 * work.blocks.leaves + 1 - work.leading);
  const int threads = kb_threads_for(run, (double)tasks * task_cost);
  work.machines = kb_machines_new(work.program, threads, precision);
  work.twins = work.twin ? kb_machines_new(work.program, threads, precision) : NULL;
  double *sums = KB_NEW(double, 2 * count);
  kb_run_tasks(&(kb_tasks){tasks, task_cost, threads, run.progress, &work, sum_from_leaves},
               (1 + work.twin) * count, sums);
  for (int i = 0; i < 2 * count; i++)
    sums[i] *= work.leaves.unit * work.leaves.unit;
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

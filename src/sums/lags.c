/* Horvitz and Thompson's estimate of a pair sum, from stored lags. */
#include "sums/lags.h"

#include "base/hash.h"
#include "tuning.h"

const kb_lag_kernels *kb_lag_loops[KB_PRECISIONS];

enum { BATCHES_A_TASK = KB_BATCHES_IN_LANES / 2 };

typedef struct {
  const kb_compiled *compiled;
  const float *lags;
  kb_index batches;
  int replicate;
  const float *signs; /* 2 KB_BATCH random ones, and then their opposites */
  kb_machine *machines;
} job;

/* A replicate adds to the sum an error like its own: each term, times sqrt(1 - p) and a random
 * sign. */
static const float *signs_of(const job *work, kb_index batch) {
  if (!work->replicate)
    return NULL;
  const uint64_t draw = kb_hash(kb_hash(0, (uint64_t)work->replicate), (uint64_t)batch);
  return work->signs + draw % KB_BATCH + (draw >> 63) * 2 * KB_BATCH;
}

static const float *random_signs(void) {
  float *signs = KB_NEW(float, 4 * KB_BATCH);
  for (int i = 0; i < 2 * KB_BATCH; i++) {
    signs[i] = kb_hash(0, (uint64_t)i) % 2 ? 1 : -1;
    signs[i + 2 * KB_BATCH] = -signs[i];
  }
  return signs;
}

static void sum_stretch(const void *context, kb_index task, int thread, double *sums) {
  const job *work = context;
  const kb_program *program = &work->compiled->program;
  const kb_machine machine = work->machines[thread];
  const kb_index end = kb_min(work->batches, (task + 1) * BATCHES_A_TASK);
  for (kb_index batch = task * BATCHES_A_TASK; batch < end; batch++) {
    kb_lag_loops[machine.precision]->load_lags(
        program->d, work->lags + kb_lag_floats(program->d, batch * KB_BATCH), work->compiled->frame,
        signs_of(work, batch), machine.batch);
    kb_program_loops[machine.precision]->run_program(program, machine);
  }
  kb_collect(program, machine, sums);
}

void kb_sum_over_lags(const kb_lag_list *list, const kb_summand *g, kb_run run, double *out) {
  const kb_compiled compiled = kb_compile(g);
  const kb_index batches = kb_blocks_of(list->count, KB_BATCH);
  const kb_precision precision = g->order <= KB_HIGHEST_SINGLE_ORDER ? KB_SINGLE : KB_DOUBLE;
  const double batch_cost = kb_program_cost(&compiled.program, precision);
  const int threads = kb_threads_for(run, (double)batches * batch_cost),
            replicate = list->replicate;
  const job work = {.compiled = &compiled,
                    .lags = list->lags,
                    .batches = batches,
                    .replicate = replicate,
                    .signs = replicate ? random_signs() : NULL,
                    .machines = kb_machines_new(&compiled.program, threads, precision)};
  double *sums = KB_NEW(double, compiled.program.dot_count);
  kb_run_tasks(&(kb_tasks){kb_blocks_of(batches, BATCHES_A_TASK), BATCHES_A_TASK * batch_cost,
                           threads, run.progress, &work, sum_stretch},
               compiled.program.dot_count, sums);
  for (int i = 0; i < compiled.program.dot_count; i++)
    sums[i] *= list->unit;
  kb_finish(&compiled, sums, out);
}

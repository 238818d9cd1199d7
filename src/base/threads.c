#include "base/threads.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#ifdef _OPENMP
#include <omp.h>
#endif
#ifndef _WIN32
#include <unistd.h>
#endif

#include "tuning.h"

enum { MAX_WAVE_TASKS = 512, MAX_WAVE_SUMS = 1 << 20 };

static long loading_process; /* set once, when the package loads */

static long this_process(void) {
#ifdef _WIN32
  return 0;
#else
  return (long)getpid();
#endif
}

/* Linux marks a process that was forked and has not run another program since. */
static int is_fork(void) {
  enum { FORKED_WITHOUT_EXEC = 0x40 };
  char line[512];
  unsigned flags = 0;
  FILE *status = fopen("/proc/self/stat", "r");
  if (!status)
    return 0;
  const char *after_name = fgets(line, sizeof line, status) ? strrchr(line, ')') : NULL;
  fclose(status);
  return after_name && sscanf(after_name, ") %*c %*d %*d %*d %*d %*d %u", &flags) == 1 &&
         (flags & FORKED_WITHOUT_EXEC);
}

void kb_threads_init(void) {
  loading_process = is_fork() ? -1 : this_process();
}

int kb_has_openmp(void) {
#ifdef _OPENMP
  return 1;
#else
  return 0;
#endif
}

int kb_threads_for(kb_run run, double nanoseconds) {
  /* GNU OpenMP deadlocks in a forked child once the parent has used it. */
  if (run.threads < 2 || nanoseconds < 2 * KB_WORTH_A_THREAD || this_process() != loading_process)
    return 1;
#ifdef _OPENMP
  const kb_index available = kb_min(omp_get_num_procs(), omp_get_thread_limit());
  return (int)fmin((double)kb_min(run.threads, available), nanoseconds / KB_WORTH_A_THREAD);
#else
  return 1;
#endif
}

static void run_wave(const kb_tasks *tasks, kb_index first, kb_index count, kb_index stride,
                     double *sums) {
#ifdef _OPENMP
  if (tasks->threads > 1) {
#pragma omp parallel for num_threads(tasks->threads) schedule(dynamic)
    for (kb_index i = 0; i < count; i++)
      tasks->run(tasks->context, first + i, omp_get_thread_num(), sums + i * stride);
    return;
  }
#endif
  for (kb_index i = 0; i < count; i++)
    tasks->run(tasks->context, first + i, 0, sums + i * stride);
}

void kb_run_tasks(const kb_tasks *tasks, kb_index width, double *total) {
  const kb_index stride = kb_round_up(width, 8); /* no two tasks share a cache line */
  const double timely =
      fmin(MAX_WAVE_TASKS, tasks->threads * KB_WAVE_COST / (tasks->nanoseconds + 1));
  const kb_index affordable = kb_min((kb_index)timely, MAX_WAVE_SUMS / (stride + 1));
  const kb_index wave = kb_min(tasks->count, kb_round_up(kb_max(affordable, 1), tasks->threads));
  const int bar = tasks->progress && (double)tasks->count * tasks->nanoseconds > KB_WORTH_A_BAR;
  double *sums = KB_NEW(double, wave *stride);

  for (kb_index first = 0; first < tasks->count; first += wave) {
    const kb_index count = kb_min(wave, tasks->count - first);
    run_wave(tasks, first, count, stride, sums);
    for (kb_index i = 0; i < count; i++)
      for (kb_index j = 0; j < width; j++)
        total[j] += sums[i * stride + j];
    if (bar)
      kb_show_progress((double)(first + count) / (double)tasks->count);
    if (first + count < tasks->count) {
      memset(sums, 0, (size_t)(wave * stride) * sizeof(double));
      kb_check_interrupt();
    }
  }
}

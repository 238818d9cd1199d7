#ifdef __linux__
#define _GNU_SOURCE /* for sched_getaffinity() */
#include <sched.h>
#endif

#include "base/threads.h"

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifndef _WIN32
#include <unistd.h>
#endif

#include "base/pool.h"
#include "tuning.h"

enum { MAX_WAVE_TASKS = 512, MAX_WAVE_SUMS = 1 << 20, POOL_OF_A_THREAD = 1 << 21 };

/* Both are set once, when the package loads. */
static long loading_process;
static int most_threads;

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

static long usable_cores(void) {
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0)
    return CPU_COUNT(&cores);
#endif
#ifdef _WIN32
  return pthread_num_processors_np();
#else
  return sysconf(_SC_NPROCESSORS_ONLN);
#endif
}

/* Clusters, and CRAN, state their limit in OpenMP's variable. */
void kb_threads_init(void) {
  const char *text = getenv("OMP_THREAD_LIMIT");
  const long limit = text ? strtol(text, NULL, 10) : 0;
  loading_process = is_fork() ? -1 : this_process();
  most_threads = (int)kb_min(kb_max(usable_cores(), 1), KB_MOST_THREADS);
  most_threads = limit > 0 && limit < most_threads ? (int)limit : most_threads;
}

void kb_threads_shutdown(void) {
  if (this_process() == loading_process)
    kb_close_pool();
}

/* A fork has none of its parent's helpers, and its siblings have the other cores. */
int kb_threads_for(kb_run run, double nanoseconds) {
  if (run.threads < 2 || nanoseconds < 2 * KB_WORTH_A_THREAD || this_process() != loading_process)
    return 1;
  return (int)fmin((double)kb_min(run.threads, most_threads), nanoseconds / KB_WORTH_A_THREAD);
}

typedef struct {
  const kb_tasks *tasks;
  kb_index first, stride;
  double *sums;
} summing;

static void run_task(const void *context, kb_index i, int thread) {
  const summing *s = context;
  s->tasks->run(s->tasks->context, s->first + i, thread, s->sums + i * s->stride);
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
    kb_run_wave(&(kb_wave){count, tasks->threads, &(summing){tasks, first, stride, sums}, run_task,
                           tasks->nanoseconds + 1});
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

typedef struct {
  const kb_calls *calls;
  kb_call *caller;
  kb_arena **scratch, **lasting; /* for each thread */
  kb_fault *faults;
} calling;

typedef struct {
  const kb_calls *calls;
  kb_index number;
  kb_arena *lasting;
} one_call;

static void make_call(void *context) {
  const one_call *own = context;
  kb_check_interrupt();
  own->calls->run(own->calls->context, own->number, own->lasting);
}

static void stop_if_abandoned(void) {
  if (kb_wave_is_abandoned())
    kb_fail("the call was abandoned");
}

static void run_call(const void *context, kb_index number, int thread) {
  const calling *c = context;
  const kb_host host = {c->caller->host.poll, .fft = c->caller->host.fft};
  kb_call call = {thread == 0 ? host : (kb_host){stop_if_abandoned}, c->scratch[thread]};
  kb_enter(&call);
  const kb_fault *fault = kb_attempt(make_call, &(one_call){c->calls, number, c->lasting[thread]});
  if (fault)
    c->faults[number] = *fault;
  kb_leave(&call);
  kb_arena_empty(call.arena);
}

const kb_fault *kb_run_calls(const kb_calls *calls) {
  const int threads = calls->threads;
  const calling c = {calls, kb_current_call(), KB_NEW(kb_arena *, threads),
                     KB_NEW(kb_arena *, threads), KB_NEW(kb_fault, calls->count)};
  for (int thread = 0; thread < threads; thread++)
    c.lasting[thread] = kb_arena_new();
  const kb_mark mark = kb_scratch_mark();
  for (int thread = 0; thread < threads; thread++)
    c.scratch[thread] = kb_pooled_arena_new(POOL_OF_A_THREAD);
  kb_run_wave(&(kb_wave){calls->count, threads, &c, run_call});
  kb_scratch_release(mark);
  return c.faults;
}

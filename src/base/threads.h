/* The only code that decides on threads. */
#ifndef KB_THREADS_H
#define KB_THREADS_H

#include "base/call.h"

typedef struct {
  int threads;  /* the most that the user allows */
  int progress; /* draw a bar when the work is long */
} kb_run;

/* Remembers the process that loaded the package, to recognise its forks, or that it is one. */
void kb_threads_init(void);
void kb_threads_shutdown(void);

/* Threads worth starting for work that takes about `nanoseconds` on one. */
int kb_threads_for(kb_run run, double nanoseconds);

typedef struct {
  kb_index count;
  double nanoseconds; /* a rough cost of one task */
  int threads;        /* from kb_threads_for(); `thread` below is less than this */
  int progress;
  const void *context;
  /* Must not allocate or stop. `sums` is zeroed and private to the task. */
  void (*run)(const void *context, kb_index task, int thread, double *sums);
} kb_tasks;

/* Runs the tasks in waves, with a check for an interrupt between waves, and adds each task's
 * `width` sums to `total` in task order: the bits do not depend on the number of threads. */
void kb_run_tasks(const kb_tasks *tasks, kb_index width, double *total);

/* Separate calls into the core, which may allocate and stop. */
typedef struct {
  kb_index count;
  int threads; /* from kb_threads_for(); only the caller's own has the host's FFT */
  const void *context;
  /* Its scratch memory goes when it ends. What it puts in `lasting` stays as a KB_NEW does. */
  void (*run)(const void *context, kb_index number, kb_arena *lasting);
} kb_calls;

/* Returns each one's fault, whose `cause` is NULL if it had none. */
const kb_fault *kb_run_calls(const kb_calls *calls);

#endif

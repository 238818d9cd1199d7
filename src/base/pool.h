/* The process's helper threads, for threads.c.
 *
 * The caller takes tasks as the helpers do, and waits only for those that a helper has begun. So a
 * helper that is asleep, or off its core, is simply left out; there is no barrier. */
#ifndef KB_POOL_H
#define KB_POOL_H

#include "base/call.h"

enum { KB_MOST_THREADS = 256 };

typedef struct {
  kb_index count; /* under 2^32 */
  int threads;
  const void *context;
  void (*run)(const void *context, kb_index task, int thread); /* the caller is thread 0 */
  /* Of one task, roughly; or 0 if that may be long. The caller then polls while it waits. */
  double nanoseconds;
} kb_wave;

/* Runs every task, on the caller alone if the pool serves another wave. If the host's poll leaves
 * the call, the helpers finish their tasks before any older scratch memory is released. */
void kb_run_wave(const kb_wave *wave);

/* Has the caller left, so that a helper's long task is of no use? */
int kb_wave_is_abandoned(void);

/* Ends the helpers, before the library is unloaded. */
void kb_close_pool(void);

#endif

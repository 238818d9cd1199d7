#include "base/pool.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <time.h>

#include "tuning.h"

/* One word says how many threads may join the wave, how many helpers are at a task, and how many
 * tasks are left. A claim changes it in one step, so the wave cannot end under the claimant. */
static const uint64_t ONE_BUSY = UINT64_C(1) << 16, ONE_LEFT = UINT64_C(1) << 32;

static int seats_of(uint64_t state) {
  return (int)(state % ONE_BUSY);
}
static int busy_of(uint64_t state) {
  return (int)(state % ONE_LEFT / ONE_BUSY);
}
static kb_index left_of(uint64_t state) {
  return (kb_index)(state / ONE_LEFT);
}

static struct {
  pthread_mutex_t lock;
  pthread_cond_t has_work, is_done;
  atomic_flag taken; /* its holder alone writes the next four */
  kb_wave wave;
  int helpers;
  struct helper {
    pthread_t thread;
    int seat;
  } helper[KB_MOST_THREADS];
  double crowded_until;
  _Atomic uint64_t state;
  atomic_int sleeping_helpers, caller_sleeps, abandoned, closing;
} pool = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, PTHREAD_COND_INITIALIZER,
          ATOMIC_FLAG_INIT};

static double nanoseconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return 1e9 * (double)now.tv_sec + (double)now.tv_nsec;
}

static int has_task_for(uint64_t state, int seat) {
  return left_of(state) > 0 && seat < seats_of(state);
}

/* The number of a task, or -1 if there is none for this seat. */
static kb_index claim(int seat) {
  uint64_t state = pool.state;
  while (has_task_for(state, seat))
    if (atomic_compare_exchange_weak(&pool.state, &state, state - ONE_LEFT + (seat ? ONE_BUSY : 0)))
      return pool.wave.count - left_of(state);
  return -1;
}

static void wake(pthread_cond_t *sleepers) {
  pthread_mutex_lock(&pool.lock);
  pthread_mutex_unlock(&pool.lock); /* whoever was about to sleep now does */
  pthread_cond_broadcast(sleepers);
}

static int is_called(int seat) {
  return has_task_for(pool.state, seat) || pool.closing;
}

static int all_are_idle(int seat) {
  return busy_of(pool.state) == 0;
}

/* Watches for a condition a short while, and lets any other thread have the core meanwhile. */
static int comes_soon(int (*condition)(int), int seat) {
  for (const double start = nanoseconds_now(); !condition(seat); sched_yield())
    if (nanoseconds_now() - start > KB_WATCH_BEFORE_SLEEP)
      return 0;
  return 1;
}

static void *help(void *own) {
  const int seat = ((const struct helper *)own)->seat;
  while (!pool.closing) {
    for (kb_index task; (task = claim(seat)) >= 0;) {
      pool.wave.run(pool.wave.context, task, seat);
      if (busy_of(atomic_fetch_sub(&pool.state, ONE_BUSY)) == 1 && pool.caller_sleeps)
        wake(&pool.is_done);
    }
    if (comes_soon(is_called, seat))
      continue;
    pthread_mutex_lock(&pool.lock);
    pool.sleeping_helpers++;
    while (!is_called(seat))
      pthread_cond_wait(&pool.has_work, &pool.lock);
    pool.sleeping_helpers--;
    pthread_mutex_unlock(&pool.lock);
  }
  return NULL;
}

/* As many as the system grants. They take no signals, whose handlers are the host's. */
static void start_helpers(int wanted) {
  pthread_attr_t attributes;
  if (pool.helpers >= wanted || pthread_attr_init(&attributes) != 0)
    return;
  pthread_attr_setstacksize(&attributes, (size_t)1 << 22); /* macOS would give 512 kB */
#ifndef _WIN32
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
#endif
  for (; pool.helpers < wanted; pool.helpers++) {
    struct helper *next = pool.helper + pool.helpers;
    next->seat = pool.helpers + 1;
    if (pthread_create(&next->thread, &attributes, help, next) != 0)
      break;
  }
#ifndef _WIN32
  pthread_sigmask(SIG_SETMASK, &before, NULL);
#endif
  pthread_attr_destroy(&attributes);
}

/* Sleeps until the helpers are idle, or it is time to poll. That frees a core for one who lost
 * its own. */
static void doze(void) {
  struct timespec until;
  clock_gettime(CLOCK_REALTIME, &until);
  const long nanoseconds = until.tv_nsec + (long)KB_WAVE_COST, second = 1000000000;
  until.tv_sec += nanoseconds / second;
  until.tv_nsec = nanoseconds % second;
  pthread_mutex_lock(&pool.lock);
  pool.caller_sleeps = 1;
  if (!all_are_idle(0))
    pthread_cond_timedwait(&pool.is_done, &pool.lock, &until);
  pool.caller_sleeps = 0;
  pthread_mutex_unlock(&pool.lock);
}

/* A wait far longer than a task shows that the cores are wanted by others. Helpers then gain
 * nothing, and are left asleep for many times that wait. */
static void wait_for_helpers(const kb_wave *wave) {
  const double start = nanoseconds_now();
  if (comes_soon(all_are_idle, 0))
    return;
  for (doze(); !all_are_idle(0); doze())
    if (wave->nanoseconds == 0)
      kb_check_interrupt();
  const double end = nanoseconds_now(), waited = end - start;
  if (wave->nanoseconds > 0 && waited > KB_WAIT_OF_A_CROWD + KB_SLOW_TASK * wave->nanoseconds)
    pool.crowded_until = end + fmin(KB_REST_OVER_WAIT * waited, KB_LONGEST_REST);
}

/* However the wave ends. */
static void give_back(void *holds_pool) {
  if (!*(int *)holds_pool)
    return;
  atomic_fetch_and(&pool.state, ONE_LEFT - 1);
  for (pool.abandoned = 1; !all_are_idle(0);)
    doze();
  pool.abandoned = 0;
  atomic_flag_clear(&pool.taken);
}

void kb_run_wave(const kb_wave *wave) {
  const kb_mark mark = kb_scratch_mark();
  const int threads = (int)kb_min(wave->threads, wave->count);
  int *holds_pool = threads > 1 ? kb_scratch_disposable(sizeof(int), give_back) : NULL;
  if (holds_pool && (*holds_pool = !atomic_flag_test_and_set(&pool.taken)) &&
      (wave->nanoseconds == 0 || nanoseconds_now() > pool.crowded_until)) {
    start_helpers(threads - 1);
    pool.wave = *wave;
    pool.state = (uint64_t)wave->count * ONE_LEFT + (uint64_t)threads;
    if (pool.sleeping_helpers > 0)
      wake(&pool.has_work);
    for (kb_index task; (task = claim(0)) >= 0;)
      wave->run(wave->context, task, 0);
    wait_for_helpers(wave);
  } else {
    for (kb_index task = 0; task < wave->count; task++)
      wave->run(wave->context, task, 0);
  }
  kb_scratch_release(mark);
}

int kb_wave_is_abandoned(void) {
  return pool.abandoned;
}

void kb_close_pool(void) {
  pool.closing = 1;
  wake(&pool.has_work);
  while (pool.helpers > 0)
    pthread_join(pool.helper[--pool.helpers].thread, NULL);
  pool.closing = 0;
}

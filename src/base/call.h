/* A call into the core: its memory, its way out on a fault, and what its caller offers it.
 *
 * All that changes during a call is reached from its kb_call, and each thread knows its own. So
 * calls may nest, and may run side by side on different threads. */
#ifndef KB_CALL_H
#define KB_CALL_H

#include <setjmp.h>

#include "base/memory.h"

/* Why work stopped short. R/base-faults.R words each cause. */
typedef struct {
  const char *cause;
  const char *detail;
  int column; /* from 0 */
  double value;
  const void *wanted; /* for "needs_pass", the kb_pass */
} kb_fault;

/* What the caller offers. Each may be NULL, but for `fft` in a build without FFTW. */
typedef struct {
  void (*poll)(void); /* during long work; it may leave the call, by a jump of its own */
  void (*progress)(double share); /* 1 when the work is done */
  /* An unnormalised complex FFT, in place on interleaved real and imaginary parts. */
  void (*fft)(double *z, int d, const int *size, int inverse);
} kb_host;

typedef struct kb_call {
  kb_host host;
  kb_arena *arena;
  kb_fault fault;
  jmp_buf *escape;
  struct kb_call *outer;
} kb_call;

/* The caller gives `host` and `arena`, and empties the arena after it has left. */
void kb_enter(kb_call *call);
void kb_leave(const kb_call *call);
kb_call *kb_current_call(void);

/* Does the work. Returns NULL, or the fault that stopped it. */
const kb_fault *kb_attempt(void (*work)(void *), void *context);

_Noreturn void kb_stop(kb_fault fault);

/* For what only a damaged object, or a mistake of ours, can cause. */
_Noreturn void kb_fail(const char *problem);

void kb_check_interrupt(void);
void kb_show_progress(double share);

static inline kb_index kb_min(kb_index a, kb_index b) {
  return a < b ? a : b;
}
static inline kb_index kb_max(kb_index a, kb_index b) {
  return a > b ? a : b;
}
static inline kb_index kb_blocks_of(kb_index count, kb_index size) {
  return (count + size - 1) / size;
}
static inline kb_index kb_round_up(kb_index count, kb_index size) {
  return kb_blocks_of(count, size) * size;
}

#endif

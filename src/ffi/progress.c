/* What the user sees of long work: a bar where its end is known, and otherwise the time. */
#include "ffi/ffi.h"

#include <time.h>

enum { WIDTH = 40, QUIET_SECONDS = 2 };

static struct {
  int running, has_bar, shown;
  time_t start;
} watch;

static void clear_line(void) {
  REprintf("\r%*s\r", WIDTH + 6, "");
}

/* Starts or stops the watch, and tells whether that changed anything. */
SEXP ffi_watch(SEXP on) {
  const int running = ffi_int(on, 0, 1), changes = running != watch.running;
  if (changes && (watch.shown || watch.has_bar))
    clear_line();
  if (changes) {
    watch.running = running;
    watch.has_bar = watch.shown = 0;
    watch.start = time(NULL);
  }
  return Rf_ScalarLogical(changes);
}

void kb_check_interrupt(void) {
  const int seconds = watch.running ? (int)difftime(time(NULL), watch.start) : 0;
  if (seconds >= QUIET_SECONDS && seconds > watch.shown && !watch.has_bar)
    REprintf("\rWorking: %d s", watch.shown = seconds);
  R_CheckUserInterrupt();
}

void kb_show_progress(double fraction) {
  static const char full[] = "========================================";
  watch.has_bar = fraction < 1;
  if (watch.has_bar)
    REprintf("\r|%-*.*s| %2d%%", WIDTH, (int)(fraction * WIDTH), full, (int)(100 * fraction));
  else
    clear_line();
}

/* Many small selections, side by side. */
#include <math.h>
#include <string.h>

#include "grid/fft.h"
#include "select/select.h"

typedef struct {
  const kb_selecting *each;
  kb_selection *out;
} batch;

static const void *kept(kb_arena *arena, const void *values, int count, size_t size) {
  return values ? memcpy(kb_allocate(arena, count, size), values, (size_t)count * size) : NULL;
}

static void select_one(const void *context, kb_index number, kb_arena *lasting) {
  const batch *b = context;
  const kb_selecting *own = b->each + number;
  const int d = own->sample->d;
  kb_selection s = kb_select(own->sample, own->domain, own->request);
  s.h = kept(lasting, s.h, d * d, sizeof *s.h);
  s.steps = kept(lasting, s.steps, d, sizeof *s.steps);
  s.ties.step = kept(lasting, s.ties.step, d, sizeof *s.ties.step);
  s.ties.spiked = kept(lasting, s.ties.spiked, d, sizeof *s.ties.spiked);
  s.ties.values = kept(lasting, s.ties.values, d, sizeof *s.ties.values);
  s.diagnosis.hints = kept(lasting, s.diagnosis.hints, d, sizeof *s.diagnosis.hints);
  b->out[number] = s;
}

const kb_fault *kb_select_each(const kb_selecting *each, kb_index count, kb_run run,
                               kb_selection *out) {
  const int threads = kb_fftw_version() ? kb_threads_for(run, INFINITY) : 1;
  return kb_run_calls(&(kb_calls){count, threads, &(batch){each, out}, select_one});
}

/* The core without R: selections and densities on several threads at once must give the bits that
 * they give one at a time. tools/sanitize.sh builds this. */
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "base/hash.h"
#include "density/density.h"
#include "grid/fft.h"
#include "select/select.h"
#include "simd/paths.h"

enum { COLUMNS = 2, JOBS = 8 };

typedef struct {
  const char *method;
  kb_index n;
  int rounded, threads;
  double h[COLUMNS * COLUMNS], level;
  int failed;
} job;

/* A sum of three uniform numbers, which is nearly normal. */
static double value_at(kb_index i) {
  double sum = 0;
  for (uint64_t k = 0; k < 3; k++)
    sum += (double)(kb_hash(k << 32, (uint64_t)i) >> 11) * 0x1p-53;
  return sum;
}

/* The level of a debiased estimate's 90 % region. */
static double level_under(const kb_rows *rows, const double *h, kb_options options) {
  const kb_variable line = {&kb_line, {-INFINITY, INFINITY}, {-INFINITY, INFINITY}},
                    variables[] = {line, line};
  kb_density density = {
      COLUMNS,     *rows,     kb_moments_of(rows, options.run), .kernel = h,
      .debias = 1, .mass = 1, .variables = variables,           .options = options};
  density.memo = kb_memo_for(&density, kb_arena_new());
  density.mass = kb_fit_mass(&density);
  return kb_region_with_share(&density, 0.9).level;
}

static void select_h(void *context) {
  job *own = context;
  const kb_rows rows = kb_rows_new(own->n, COLUMNS);
  for (int k = 0; k < COLUMNS; k++)
    for (kb_index i = 0; i < own->n; i++) {
      const double x = value_at(COLUMNS * i + k) + (i % 3 == 0);
      kb_column(&rows, k)[i] = own->rounded ? rint(20 * x) : x;
    }
  const kb_options options = {.tol = 1e-3, .run = {own->threads}};
  const kb_sample sample = kb_sample_of_rows(&rows, options.run);
  const kb_request request = {.method = kb_find_method(own->method),
                              .form = KB_FULL,
                              .pilot = kb_find_pilot("unconstr"),
                              .stages = 2,
                              .maxit = 1000,
                              .options = options,
                              .bcv_kernel = 2};
  memcpy(own->h, kb_select(&sample, NULL, &request).h, sizeof own->h);
  own->level = level_under(&rows, own->h, options);
}

static void *run_job(void *context) {
  kb_arena arena = {0};
  kb_call call = {.arena = &arena};
  kb_enter(&call);
  ((job *)context)->failed = kb_attempt(select_h, context) != NULL;
  kb_leave(&call);
  kb_arena_empty(&arena);
  return NULL;
}

int main(void) {
  const kb_path *paths[KB_MAX_PATHS];
  kb_list_paths(paths);
  kb_take_path(paths[0]);
  kb_threads_init();
  const char *const methods[] = {"auto", "lscv", "pi", "scv"};
  job alone[JOBS], together[JOBS];
  pthread_t threads[JOBS];
  for (int j = 0; j < JOBS; j++) {
    alone[j] = together[j] = (job){methods[j % 4], j < 4 ? 300 : 20000, j % 3 == 0, 1};
    together[j].threads = 4; /* so they also vie for the pool */
  }
  for (int j = 0; j < JOBS; j++)
    if (pthread_create(threads + j, NULL, run_job, together + j) != 0)
      return 1;
  for (int j = 0; j < JOBS; j++)
    pthread_join(threads[j], NULL);
  int faults = 0;
  for (int j = 0; j < JOBS; j++) {
    run_job(alone + j);
    faults += alone[j].failed || together[j].failed || !(alone[j].level > 0) ||
              alone[j].level != together[j].level ||
              memcmp(alone[j].h, together[j].h, sizeof alone[j].h) != 0;
  }
  kb_threads_shutdown();
  kb_fft_forget_plans();
  printf("%d of %d jobs on threads differ from those made alone.\n", faults, JOBS);
  return faults > 0;
}

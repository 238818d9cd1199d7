/* The core without R. Its densities must be the direct sums, and its engines must select the same
 * H. Jobs on several threads at once must give the bits that they give one at a time.
 * tools/sanitize.sh runs this, and tools/cross.sh runs it for arm64. */
#include <complex.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "base/hash.h"
#include "density/parts.h"
#include "grid/fft.h"
#include "grid/stencil.h"
#include "select/select.h"
#include "simd/paths.h"

enum { COLUMNS = 2, JOBS = 8, POINTS = 50, FEW_ROWS = 300 };

typedef struct {
  const char *method;
  kb_index n;
  int rounded, threads;
  double h[COLUMNS * COLUMNS], level;
  double error; /* the worst, over what is allowed */
  int failed;
} job;

/* Cooley and Tukey's, of any length: `out` gets the transform of n values that lie `stride` apart.
 */
static void transform(const double complex *in, kb_index stride, int n, int sign,
                      double complex *out) {
  int radix = 2;
  while (radix < n && n % radix != 0)
    radix++;
  if (n == 1) {
    *out = *in;
    return;
  }
  const int rest = n / radix;
  for (int r = 0; r < radix; r++)
    transform(in + r * stride, stride * radix, rest, sign, out + r * rest);
  for (int k = 0; k < rest; k++) {
    double complex sums[5] = {0}; /* the core's sizes have no greater prime factor */
    for (int q = 0; q < radix; q++)
      for (int r = 0; r < radix; r++)
        sums[q] += out[k + r * rest] * cexp(sign * KB_TWO_PI * I * r * (k + q * rest) / n);
    for (int q = 0; q < radix; q++)
      out[k + q * rest] = sums[q];
  }
}

/* For a build without FFTW. */
static void host_fft(double *values, int d, const int *size, int inverse) {
  double complex *z = (double complex *)values;
  kb_index total = 1;
  for (int k = 0; k < d; k++)
    total *= size[k];
  for (kb_index k = 0, stride = 1; k < d; stride *= size[k++]) {
    double complex *line = KB_NEW(double complex, size[k]);
    for (kb_index i = 0; i < total / size[k]; i++) {
      double complex *first = z + i % stride + i / stride * stride * size[k];
      transform(first, stride, size[k], inverse ? 1 : -1, line);
      for (int j = 0; j < size[k]; j++)
        first[j * stride] = line[j];
    }
  }
}

/* A sum of three uniform numbers, which is nearly normal. */
static double value_at(kb_index i) {
  double sum = 0;
  for (uint64_t k = 0; k < 3; k++)
    sum += (double)(kb_hash(k << 32, (uint64_t)i) >> 11) * 0x1p-53;
  return sum;
}

static const kb_variable PLANE[] = {{&kb_line, {-INFINITY, INFINITY}, {-INFINITY, INFINITY}},
                                    {&kb_line, {-INFINITY, INFINITY}, {-INFINITY, INFINITY}}};

/* How far an engine's estimate is from the direct sum at some of the rows, over its peak. */
static double error_of_values(const kb_rows *rows, const double *h, kb_options options) {
  const kb_density density =
      kb_plain_density(&(kb_density){COLUMNS, .variables = PLANE, .options = options}, rows, h);
  const kb_rows points = kb_some_rows(rows, 0, POINTS);
  const double determinant = h[0] * h[3] - h[1] * h[2];
  double *found = KB_NEW(double, POINTS), error = 0, peak = 0;
  kb_density_at(&density, &(kb_question){points}, found);
  for (kb_index p = 0; p < POINTS; p++) {
    double sum = 0;
    for (kb_index i = 0; i < rows->n; i++) {
      const double a = points.columns[0][p] - rows->columns[0][i],
                   b = points.columns[1][p] - rows->columns[1][i];
      sum += exp(-(h[3] * a * a - 2 * h[1] * a * b + h[0] * b * b) / (2 * determinant));
    }
    sum /= (double)rows->n * KB_TWO_PI * sqrt(determinant);
    error += isnan(found[p]) ? INFINITY : fmax(fabs(found[p] - sum) - error, 0);
    peak = fmax(peak, sum);
  }
  return error / peak;
}

/* The level of a debiased estimate's 90 % region. */
static double level_under(const kb_rows *rows, const double *h, kb_options options) {
  kb_density density = {COLUMNS,
                        *rows,
                        kb_moments_of(rows, options.run),
                        .kernel = h,
                        .debias = 1,
                        .mass = 1,
                        .variables = PLANE,
                        .options = options};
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
  kb_request request = {.method = kb_find_method(own->method),
                        .form = KB_FULL,
                        .pilot = kb_find_pilot("unconstr"),
                        .stages = 2,
                        .maxit = 1000,
                        .options = options,
                        .bcv_kernel = 2};
  memcpy(own->h, kb_select(&sample, NULL, &request).h, sizeof own->h);
  own->level = level_under(&rows, own->h, options);
  const char *const engines[] = {"exact", "spectral"};
  for (int e = 0; e < 2; e++) {
    request.options.engine = kb_find_engine(engines[e]);
    own->error = fmax(own->error, error_of_values(&rows, own->h, request.options) / options.tol);
    if (own->n > FEW_ROWS) /* the exact engine would take long */
      continue;
    const double *h = kb_select(&sample, NULL, &request).h;
    for (int k = 0; k < COLUMNS; k++) { /* each is within `tol` of the true one */
      const int at = k * (COLUMNS + 1);
      own->error = fmax(own->error, fabs(h[at] / own->h[at] - 1) / (2 * options.tol));
    }
  }
}

static void *run_job(void *context) {
  kb_arena arena = {0};
  kb_call call = {{.fft = host_fft}, &arena};
  kb_enter(&call);
  ((job *)context)->failed = kb_attempt(select_h, context) != NULL;
  kb_leave(&call);
  kb_arena_empty(&arena);
  return NULL;
}

/* A spline of ones is 1, whatever follows its last node in memory. */
static int reads_past_a_spline(void) {
  enum { ORDER = 6 };
  double nodes[] = {1, 1, 1, 1, 1, 1, NAN, NAN}, value = 0;
  const kb_array array = kb_array_of(1, (const int[]){ORDER}, nodes);
  const kb_stencil stencil = kb_stencil_new(ORDER, &array);
  kb_stencil_loops->gather(&stencil, &(kb_sites){.fraction = {{0.3}}}, 1, nodes, &value);
  return !(fabs(value - 1) < 1e-12);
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
    alone[j] = together[j] = (job){methods[j % 4], j < 4 ? FEW_ROWS : 20000, j % 3 == 0, 1};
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
              !(alone[j].error <= 1) || alone[j].level != together[j].level ||
              memcmp(alone[j].h, together[j].h, sizeof alone[j].h) != 0;
  }
  kb_threads_shutdown();
  kb_fft_forget_plans();
  printf("On the %s path, %d of %d jobs are wrong or differ on threads.\n", paths[0]->name, faults,
         JOBS);
  const int overruns = reads_past_a_spline();
  if (overruns)
    puts("A spline is read past its last node.");
  return faults > 0 || overruns;
}

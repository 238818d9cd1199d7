/* The only file that knows FFTW. */
#define _GNU_SOURCE /* for dladdr() */
#include "grid/fft.h"

#include <math.h>
#include <string.h>

int kb_fft_size(kb_index least) {
  for (kb_index size = kb_round_up(kb_max(least, 2), 2);; size += 2) {
    kb_index rest = size;
    for (int prime = 2; prime <= 5; prime++)
      while (rest % prime == 0)
        rest /= prime;
    if (rest == 1)
      return (int)size;
  }
}

kb_array kb_fft_array(int d, const int *size) {
  /* Whole cache lines, so that every row has the alignment that its plan was made for. */
  kb_array a = kb_array_shape(d, size, kb_round_up(2 * (kb_index)(size[0] / 2 + 1), 8));
  a.values = KB_NEW(double, a.length);
  return a;
}

#ifdef KB_HAVE_FFTW
#include <fftw3.h>
#include <pthread.h>

/* One axis at a time, a few lines at a time. That needs only one-dimensional plans, which are few
 * and quick to make; it runs on our threads; and it can be interrupted with nothing to free. */

enum { LINES = 4, TASK_VALUES = 1 << 14 };
typedef enum { TO_COMPLEX, TO_REAL, FORWARD, BACKWARD } direction;

/* FFTW's planner serves the whole process, so calls take turns at it, and share the plans of short
 * lines. Those are never replaced, since another thread may be running them. They last until
 * kb_fft_forget_plans(), and no longer: another library's fftw_cleanup() ends all plans, and FFTW
 * cannot tell us that it has. */
enum { KEPT_PLANS = 512, LONGEST_KEPT = 1 << 16 };
static struct {
  pthread_mutex_t lock;
  int count;
  struct {
    fftw_plan plan;
    direction way;
    int n;
  } kept[KEPT_PLANS];
} planner = {PTHREAD_MUTEX_INITIALIZER};

const char *kb_fftw_version(void) {
  return fftw_version;
}

void kb_fft_forget_plans(void) {
  while (planner.count > 0)
    fftw_destroy_plan(planner.kept[--planner.count].plan);
}

/* Out of place: one real line, or LINES interleaved complex ones.
 *
 * FFTW_ESTIMATE leaves the arrays alone, and always makes the same choice unless another library
 * has timed that transform and left wisdom about it. Wisdom serves only plans whose restrictions it
 * shares, so ours have one that is seldom asked for, and that changes none of them. */
static fftw_plan new_plan(direction way, int n, double *in, double *out) {
  const unsigned flags = FFTW_ESTIMATE | FFTW_CONSERVE_MEMORY;
  if (way == TO_COMPLEX)
    return fftw_plan_dft_r2c_1d(n, in, (fftw_complex *)out, flags);
  if (way == TO_REAL)
    return fftw_plan_dft_c2r_1d(n, (fftw_complex *)in, out, flags);
  return fftw_plan_many_dft(1, &n, LINES, (fftw_complex *)in, NULL, LINES, 1, (fftw_complex *)out,
                            NULL, LINES, 1, way == FORWARD ? FFTW_FORWARD : FFTW_BACKWARD, flags);
}

#if defined(KB_HAVE_FFTW_THREADS) && !defined(_WIN32)
#include <dlfcn.h>
#include <stdint.h>

/* The other library may be using libfftw3_omp. Setting the number of threads through
 * libfftw3_threads would then end its plans, unless that is started too. From then on the planner
 * points into it, so it must stay loaded after we have gone. */
static void start_fftw_threads(void) {
  Dl_info library;
  if (dladdr((void *)(uintptr_t)fftw_init_threads, &library))
    dlopen(library.dli_fname, RTLD_LAZY);
  fftw_init_threads();
}

/* Another library may have asked for threads in all later plans. Ours must have none: they run on
 * our own threads, and in a fork they would wait for ever on FFTW's. */
static fftw_plan new_serial_plan(direction way, int n, double *in, double *out) {
  const int asked = fftw_planner_nthreads();
  if (asked == 1)
    return new_plan(way, n, in, out);
  start_fftw_threads();
  fftw_plan_with_nthreads(1);
  const fftw_plan plan = new_plan(way, n, in, out);
  fftw_plan_with_nthreads(asked);
  return plan;
}
#else /* FFTW is too old to tell; or, on Windows, it is linked statically and is ours alone. */
#define new_serial_plan new_plan
#endif

static void destroy_plan(void *plan) {
  if (!*(fftw_plan *)plan)
    return;
  pthread_mutex_lock(&planner.lock);
  fftw_destroy_plan(*(fftw_plan *)plan);
  pthread_mutex_unlock(&planner.lock);
}

/* A plan that is not kept lasts as long as scratch memory does. */
static fftw_plan plan_for(direction way, int n, double *in, double *out) {
  fftw_plan *own = kb_scratch_disposable(sizeof(fftw_plan), destroy_plan), plan = NULL;
  pthread_mutex_lock(&planner.lock);
  for (int i = 0; !plan && i < planner.count; i++)
    if (planner.kept[i].way == way && planner.kept[i].n == n)
      plan = planner.kept[i].plan;
  if (!plan)
    plan = *own = new_serial_plan(way, n, in, out);
  if (*own && n <= LONGEST_KEPT && planner.count < KEPT_PLANS) {
    planner.kept[planner.count].plan = plan;
    planner.kept[planner.count].way = way;
    planner.kept[planner.count++].n = n;
    *own = NULL;
  }
  pthread_mutex_unlock(&planner.lock);
  if (!plan)
    kb_fail("FFTW could not plan a transform");
  return plan;
}

typedef struct {
  const kb_array *a;
  int axis;
  direction way;
  fftw_plan plan;
  kb_index bundle_length; /* doubles in a bundle: a row, or LINES complex lines */
  kb_index bundles, bundles_a_task;
  double *buffers; /* two bundles a thread */
} sweep;

static int is_zero(const double *values, kb_index count) {
  for (kb_index i = 0; i < count; i++)
    if (values[i] != 0)
      return 0;
  return 1;
}

static void transform_row(const sweep *s, kb_index bundle, double *buffer) {
  double *row = s->a->values + bundle * s->bundle_length;
  if (is_zero(row, s->bundle_length)) /* as most of the padding is */
    return;
  memcpy(buffer, row, (size_t)s->bundle_length * sizeof(double));
  if (s->way == TO_COMPLEX)
    fftw_execute_dft_r2c(s->plan, buffer, (fftw_complex *)row);
  else
    fftw_execute_dft_c2r(s->plan, (fftw_complex *)buffer, row);
}

static void transform_lines(const sweep *s, kb_index bundle, double *buffer) {
  enum { WIDTH = 2 * LINES };
  const kb_index n = s->a->size[s->axis], stride = s->a->stride[s->axis];
  const kb_index across = stride / WIDTH;
  double *start = s->a->values + bundle % across * WIDTH + bundle / across * stride * n;
  double *result = buffer + s->bundle_length;
  for (kb_index i = 0; i < n; i++) {
    __builtin_prefetch(start + i * stride + WIDTH); /* the next bundle's */
    memcpy(buffer + i * WIDTH, start + i * stride, WIDTH * sizeof(double));
  }
  if (is_zero(buffer, s->bundle_length))
    return;
  fftw_execute_dft(s->plan, (fftw_complex *)buffer, (fftw_complex *)result);
  for (kb_index i = 0; i < n; i++)
    memcpy(start + i * stride, result + i * WIDTH, WIDTH * sizeof(double));
}

static void transform_bundles(const void *context, kb_index task, int thread, double *sums) {
  const sweep *s = context;
  double *buffer = s->buffers + 2 * s->bundle_length * thread;
  const kb_index end = kb_min(s->bundles, (task + 1) * s->bundles_a_task);
  for (kb_index bundle = task * s->bundles_a_task; bundle < end; bundle++)
    (s->axis == 0 ? transform_row : transform_lines)(s, bundle, buffer);
}

static void transform_axis(const kb_array *a, int axis, direction way, kb_run run) {
  const kb_mark mark = kb_scratch_mark();
  const int threads = kb_threads_for(run, (double)a->length);
  sweep s = {.a = a, .axis = axis, .way = way};
  s.bundle_length = axis == 0 ? a->stride[1] : 2 * LINES * (kb_index)a->size[axis];
  s.bundles = a->length / s.bundle_length;
  s.bundles_a_task = kb_blocks_of(TASK_VALUES, s.bundle_length);
  s.buffers = KB_NEW(double, 2 * s.bundle_length * threads);
  s.plan = plan_for(way, a->size[axis], s.buffers, s.buffers + s.bundle_length);
  kb_run_tasks(&(kb_tasks){.count = kb_blocks_of(s.bundles, s.bundles_a_task),
                           .nanoseconds = 2 * TASK_VALUES,
                           .threads = threads,
                           .context = &s,
                           .run = transform_bundles},
               0, NULL);
  kb_scratch_release(mark);
}

void kb_fft_forward(const kb_array *a, kb_run run) {
  for (int axis = 0; axis < a->d; axis++)
    transform_axis(a, axis, axis == 0 ? TO_COMPLEX : FORWARD, run);
}

void kb_fft_inverse(const kb_array *a, kb_run run) {
  for (int axis = a->d - 1; axis >= 0; axis--)
    transform_axis(a, axis, axis == 0 ? TO_REAL : BACKWARD, run);
}

#else /* The host's FFT is complex, so it works on a copy of twice the size. */

const char *kb_fftw_version(void) {
  return NULL;
}

void kb_fft_forget_plans(void) {}

void kb_fft_forward(const kb_array *a, kb_run run) {
  const kb_mark mark = kb_scratch_mark();
  const kb_index n = a->size[0], rows = kb_row_total(a);
  double *z = KB_NEW(double, 2 * n * rows);
  for (kb_index row = 0; row < rows; row++)
    for (kb_index i = 0; i < n; i++)
      z[2 * (i + row * n)] = a->values[i + row * a->stride[1]];
  kb_current_call()->host.fft(z, a->d, a->size, 0);
  for (kb_index row = 0; row < rows; row++)
    memcpy(a->values + row * a->stride[1], z + 2 * row * n, (size_t)(n / 2 + 1) * 2 * sizeof *z);
  kb_scratch_release(mark);
}

/* The missing half is the conjugate of the stored one: double that, and keep the real part. */
void kb_fft_inverse(const kb_array *a, kb_run run) {
  const kb_mark mark = kb_scratch_mark();
  const kb_index n = a->size[0], rows = kb_row_total(a);
  double *z = KB_NEW(double, 2 * n * rows);
  for (kb_index row = 0; row < rows; row++)
    for (kb_index i = 0; i < 2 * (n / 2 + 1); i++)
      z[i + 2 * row * n] = a->values[i + row * a->stride[1]] * (i < 2 || i / 2 * 2 == n ? 1 : 2);
  kb_current_call()->host.fft(z, a->d, a->size, 1);
  for (kb_index row = 0; row < rows; row++)
    for (kb_index i = 0; i < n; i++)
      a->values[i + row * a->stride[1]] = z[2 * (i + row * n)];
  kb_scratch_release(mark);
}

#endif

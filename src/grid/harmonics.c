#include "grid/harmonics.h"

#include <string.h>

#include "base/matrix.h"
#include "grid/fft.h"
#include "grid/tiling.h"
#include "tuning.h"

const kb_harmonic_kernels *kb_harmonic_loops;

enum { SPLINE = KB_USUAL_SPLINE, BEFORE = SPLINE / 2 - 1 /* nodes, of a point's own cell */ };

kb_resolution kb_resolution_of(int degree, double cell) {
  const double least = fmax(fmax(KB_TWO_PI / cell, 2 * degree + 2), 4 * SPLINE);
  return (kb_resolution){degree, 2 * kb_fft_size((kb_index)ceil(least / 2))};
}

/* Cells count from 180 degrees west and the south pole, with one to spare. */
static kb_tiling lattice_of(int size) {
  double *origin = KB_NEW(double, 2);
  origin[0] = -180 - 360.0 / size;
  origin[1] = -90 - 360.0 / size;
  const kb_map map = {origin, kb_scaled(2, size / 360.0, kb_identity(2)), KB_NEW(double, 2)};
  const double side[] = {size + 2, size / 2 + 2};
  return kb_tiling_new(kb_layout_new(2, SPLINE, map, side, KB_NEW(double, 2), 1).numbers);
}

/* The lattice's transform along its parallels. */
typedef struct {
  kb_resolution resolution;
  kb_tiling lattice;
  int parallels;    /* of the lattice, some of which lie past the poles */
  double *waves;    /* for each order, and its real and then its imaginary part, on each parallel */
  double *unspline; /* for each frequency up to the degree, one over the spline's transform */
  kb_array circle;  /* room for one FFT */
} transform;

static double *wave_of(const transform *t, int m, int part) {
  return t->waves + (2 * (kb_index)m + part) * t->parallels;
}

/* Where a node lies on a circle that starts at the lattice's first cell but one. */
static int round_circle(const transform *t, int node) {
  return (node - BEFORE - 1 + t->resolution.size) % t->resolution.size;
}

static transform transform_of(const kb_rows *degrees, kb_resolution resolution, kb_run run) {
  transform t = {resolution, lattice_of(resolution.size)};
  const kb_array *grid = &t.lattice.grid;
  t.parallels = grid->size[1];
  t.waves = KB_NEW(double, 2 * ((kb_index)resolution.degree + 1) * t.parallels);
  t.unspline = KB_NEW(double, resolution.degree + 1);
  t.circle = kb_fft_array(1, &resolution.size);
  for (int m = 0; m <= resolution.degree; m++)
    t.unspline[m] = 1 / kb_spline_transform(SPLINE, kb_frequency(m, resolution.size));
  const kb_mark mark = kb_scratch_mark();
  double *spread = KB_NEW(double, grid->length);
  kb_index *strays;
  kb_spread_rows(&t.lattice, degrees, run, spread, &strays);
  for (int j = 0; j < t.parallels; j++) {
    kb_array_clear(&t.circle);
    for (int i = 0; i < grid->size[0]; i++)
      t.circle.values[round_circle(&t, i)] += spread[i + j * grid->stride[1]];
    kb_fft_forward(&t.circle, run);
    for (int part = 0; part < 2 * (resolution.degree + 1); part++)
      wave_of(&t, 0, part)[j] = t.unspline[part / 2] * t.circle.values[part];
  }
  kb_scratch_release(mark);
  return t;
}

/* Takes the spline out along the meridians. A wave of order m is (-1)^m times itself on the far
 * side of a pole, so afterwards each parallel beyond one repeats another. */
static void sharpen_meridians(const transform *t, kb_run run) {
  const int size = t->resolution.size, degree = t->resolution.degree;
  double *circle = t->circle.values;
  for (int part = 0; part < 2 * (degree + 1); part++) {
    double *wave = wave_of(t, 0, part);
    const double sign = kb_parity(part / 2);
    kb_array_clear(&t->circle);
    for (int j = 0; j < t->parallels; j++) {
      const int at = round_circle(t, j);
      circle[at] += wave[j];
      circle[at == 0 ? 0 : size - at] += sign * wave[j];
    }
    kb_fft_forward(&t->circle, run);
    for (int k = 0; k < size + 2; k++)
      circle[k] *= k / 2 <= degree ? t->unspline[k / 2] / size : 0;
    kb_fft_inverse(&t->circle, run);
    for (int j = 0; j < t->parallels; j++)
      wave[j] = circle[round_circle(t, j)];
  }
}

typedef struct {
  const transform *t;
  const double *factors; /* NULL for the power */
  int room;              /* for the parallels from the equator to a pole, in whole groups */
  const double *sines, *cosines;
  const double *scales; /* for each order, its first function at the equator */
  double *buffers;
  kb_index buffer; /* of each thread */
} analysis;

/* The functions' squares have a mean of 1 over the sphere. Nearer to a pole than the parallel whose
 * cosine is m / l, they soon vanish. */
static kb_legendre legendre_of(const analysis *job, int m, double *buffer) {
  const int degree = job->t->resolution.degree, quarter = job->t->resolution.size / 4,
            count = (int)kb_round_up(degree + 1 - m, 2);
  double *first = buffer, *a = first + job->room, *b = a + count;
  int used = 0;
  for (; used <= quarter && degree * job->cosines[used] > m - KB_ORDERS_PAST_A_TURN; used++) {
    const double value = job->scales[m] * pow(job->cosines[used], m);
    first[used] = value > 1e-290 ? value : 0;
  }
  const int parallels = (int)kb_round_up(used, KB_PARALLELS_AT_ONCE);
  memset(first + used, 0, (size_t)(parallels - used) * sizeof *first);
  for (int j = 0; j < count; j++) {
    const double l = m + j + 1;
    a[j] = sqrt((4 * l * l - 1) / ((l - m) * (l + m)));
    b[j] = j > 0 ? a[j] / a[j - 1] : 0;
  }
  double *weights = b + count, *coefficients = weights + 4 * job->room;
  return (kb_legendre){
      count, parallels, job->sines, first, a, b, weights, coefficients, coefficients + 2 * count};
}

static void analyse(const void *context, kb_index task, int thread, double *power) {
  const analysis *job = context;
  const int m = (int)task, degree = job->t->resolution.degree,
            quarter = job->t->resolution.size / 4;
  const kb_legendre order = legendre_of(job, m, job->buffers + thread * job->buffer);
  for (int part = 0; part < 2; part++) {
    const double *equator = wave_of(job->t, m, part) + BEFORE + 1 + quarter;
    double *even = order.weights + part * order.parallels, *odd = even + 2 * order.parallels;
    for (int j = 0; j < order.parallels; j++) { /* the equator and the poles were counted twice */
      const double share = j == 0 || j == quarter ? 0.5 : 1;
      even[j] = j <= quarter ? share * (equator[j] + equator[-j]) : 0;
      odd[j] = j <= quarter ? share * (equator[j] - equator[-j]) : 0;
    }
  }
  kb_harmonic_loops->analyse(&order);
  for (int j = 0; j < 2 * order.count; j++) {
    const int l = m + j / 2;
    if (job->factors)
      order.coefficients[j] *= l <= degree ? job->factors[l] : 0;
    else if (l <= degree)
      power[l] += (m > 0 ? 2 : 1) * kb_square(order.coefficients[j]) / (2 * l + 1);
  }
  if (!job->factors)
    return;
  kb_harmonic_loops->synthesise(&order);
  for (int part = 0; part < 2; part++) {
    double *wave = wave_of(job->t, m, part), *equator = wave + BEFORE + 1 + quarter;
    const double *even = order.weights + part * order.parallels, *odd = even + 2 * order.parallels;
    memset(wave, 0, (size_t)job->t->parallels * sizeof *wave);
    for (int j = 0; j < order.parallels && j <= quarter; j++) { /* a pole is its own mirror image */
      equator[j] = (even[j] + odd[j]) * (j == quarter ? 0.5 : 1);
      equator[-j] = (even[j] - odd[j]) * (j == quarter ? 0.5 : 1);
    }
  }
}

/* With `factors`, the waves become the smoothed function's; without, `power` gets the spectrum. */
static void analyse_orders(const transform *t, const double *factors, kb_run run, double *power) {
  const kb_mark mark = kb_scratch_mark();
  const int degree = t->resolution.degree, size = t->resolution.size,
            room = (int)kb_round_up(size / 4 + 1, KB_PARALLELS_AT_ONCE);
  double *sines = KB_NEW(double, room), *cosines = KB_NEW(double, room),
         *scales = KB_NEW(double, degree + 1);
  for (int j = 0; j <= size / 4; j++) {
    sines[j] = sin(KB_TWO_PI * j / size);
    cosines[j] = sin(KB_TWO_PI * (size / 4 - j) / size);
  }
  for (int m = 0; m <= degree; m++)
    scales[m] = m == 0 ? 1 : scales[m - 1] * sqrt(1 + 0.5 / m);
  const double each = kb_legendre_cost(degree, size) / (degree + 1);
  const int threads = kb_threads_for(run, each * degree);
  const kb_index buffer = 5 * room + (4 + 2 * KB_MAX_LANES) * (degree + 2);
  const analysis job = {
      t, factors, room, sines, cosines, scales, KB_NEW(double, threads *buffer), buffer};
  kb_run_tasks(&(kb_tasks){degree + 1, each, threads, run.progress, &job, analyse},
               power ? degree + 1 : 0, power);
  kb_scratch_release(mark);
}

double *kb_angular_power(const kb_rows *degrees, kb_resolution resolution, kb_run run) {
  double *power = KB_NEW(double, resolution.degree + 1);
  const kb_mark mark = kb_scratch_mark();
  const transform t = transform_of(degrees, resolution, run);
  sharpen_meridians(&t, run);
  analyse_orders(&t, NULL, run, power);
  kb_scratch_release(mark);
  return power;
}

kb_globe kb_smooth_on_globe(const kb_rows *degrees, const double *factors, kb_resolution resolution,
                            kb_run run, kb_arena *arena) {
  kb_arena *scratch = kb_use_arena(arena);
  const kb_tiling lattice = lattice_of(resolution.size);
  kb_array grid = lattice.grid;
  grid.values = KB_NEW(double, grid.length);
  kb_use_arena(scratch);
  const kb_mark mark = kb_scratch_mark();
  const transform t = transform_of(degrees, resolution, run);
  sharpen_meridians(&t, run);
  analyse_orders(&t, factors, run, NULL);
  sharpen_meridians(&t, run);
  for (int j = 0; j < t.parallels; j++) {
    kb_array_clear(&t.circle);
    for (int part = 0; part < 2 * (resolution.degree + 1); part++)
      t.circle.values[part] = t.unspline[part / 2] * wave_of(&t, 0, part)[j];
    kb_fft_inverse(&t.circle, run);
    for (int i = 0; i < grid.size[0]; i++)
      grid.values[i + j * grid.stride[1]] = t.circle.values[round_circle(&t, i)];
  }
  kb_scratch_release(mark);
  return (kb_globe){grid, lattice.map, lattice.side};
}

/* The distribution function of a plain estimate with one kernel, in up to three columns.
 *
 * Split H into R and a diagonal D. Then F(x) is the integral over y of the estimate with the kernel
 * R, times the product of Phi((x_k - y_k) / sqrt(D_k)). The integrand is as smooth as a Gaussian,
 * so the trapezoid rule is all but exact. Summed by parts, that is a short weighted mean of the
 * nodes' cumulative masses. */
#include "base/dictionary.h"
#include "base/eigen.h"
#include "base/list.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "density/gaps.h"
#include "density/parts.h"
#include "tuning.h"

enum { MOST_COLUMNS = 3 };

typedef struct {
  const double *nodes; /* ascending */
  kb_index count;
  double step, deviation; /* the second is that of D */
} axis;

/* Nodes a step apart, but only within reach of a row, so that extent costs nothing. */
static axis axis_near(const double *values, kb_index n, double centre, double deviation,
                      double reach) {
  const double step = KB_ORTHANT_STEP * deviation / sqrt(2), span = ceil(reach / step) + 1;
  kb_dictionary cells = kb_dictionary_new(1, 256);
  for (kb_index i = 0; i < n; i++)
    kb_dictionary_add(&cells, (const double[]){round((values[i] - centre) / step)});
  const kb_ranked *sorted = kb_sorted(cells.keys, cells.count);
  kb_list nodes = kb_list_new(sizeof(double));
  for (kb_index i = 0; i < cells.count; i++) {
    const double gap = i > 0 ? sorted[i].value - sorted[i - 1].value : INFINITY;
    for (double back = fmin(gap - 1, 2 * span); back >= 0; back--)
      kb_append(&nodes, (const double[]){centre + step * (sorted[i].value + span - back)});
  }
  return (axis){nodes.items, nodes.count, step, deviation};
}

/* The cumulative masses' weights for one value: those from `first` on. */
typedef struct {
  kb_index first, count;
  double weights[KB_ORTHANT_STENCIL];
} stencil;

/* `side` is 1 for the mass below, and -1 for that above. */
static stencil stencil_at(const axis *a, double x, int side) {
  const double reach = KB_ORTHANT_REACH * a->deviation;
  const kb_index from = kb_first_from_near(a->nodes, a->count, x - reach, 0),
                 to = kb_first_from_near(a->nodes, a->count, x + reach, from);
  stencil s = {kb_max(from - (side > 0), 0)};
  s.count = kb_min(kb_min(to + (side < 0), a->count) - s.first, KB_ORTHANT_STENCIL);
  double beyond = 0; /* Phi at the next node out */
  for (kb_index j = 0; j < s.count; j++) {
    const kb_index own = side > 0 ? s.count - 1 - j : j;
    const double phi = kb_normal_tail(side * (a->nodes[s.first + own] - x) / a->deviation);
    s.weights[own] = phi - beyond;
    beyond = phi;
  }
  return s;
}

/* An array with `inner` values before axis k, and `outer` after it. */
typedef struct {
  kb_index inner, size, outer;
} shape;

static void cumulate(shape s, int side, double *values) {
  for (double *block = values; block < values + s.inner * s.size * s.outer;
       block += s.inner * s.size)
    for (kb_index j = 1; j < s.size; j++) {
      double *own = block + s.inner * (side > 0 ? j : s.size - 1 - j);
      for (kb_index i = 0; i < s.inner; i++)
        own[i] += own[i - side * s.inner];
    }
}

/* Replaces that axis by one with the given values. */
static double *contract(shape s, const double *values, const axis *a, const kb_rows *at, int side) {
  double *out = KB_NEW(double, s.inner * at->n * s.outer);
  for (kb_index t = 0; t < at->n; t++) {
    const stencil own = stencil_at(a, at->columns[0][t], side);
    for (kb_index o = 0; o < s.outer; o++)
      for (kb_index j = 0; j < own.count; j++)
        for (kb_index i = 0; i < s.inner; i++)
          out[i + s.inner * (t + at->n * o)] +=
              own.weights[j] * values[i + s.inner * (own.first + j + s.size * o)];
  }
  return out;
}

static double at_point(const double *values, const axis *axes, const stencil *stencils, int k) {
  kb_index stride = 1;
  for (int j = 0; j < k; j++)
    stride *= axes[j].count;
  double sum = 0;
  for (kb_index j = 0; j < stencils[k].count; j++) {
    const double *own = values + stride * (stencils[k].first + j);
    sum += stencils[k].weights[j] * (k > 0 ? at_point(own, axes, stencils, k - 1) : *own);
  }
  return sum;
}

/* Lays the axes, and returns the mass that each node stands for. */
static double *masses_at_nodes(const kb_density *density, axis *axes) {
  const int d = density->d;
  double *apart = kb_deviations(d, density->kernel), *scales = KB_NEW(double, d);
  for (int k = 0; k < d; k++)
    scales[k] = 1 / apart[k];
  const double least = kb_variances_in(d, density->kernel, kb_diagonal(d, scales)).least;
  const double *centre = kb_origin_for(&density->rows),
               *rest = kb_combine(d, 1, density->kernel, -least / 2,
                                  kb_diagonal_part(d, density->kernel));
  double nodes = 1, volume = 1, limits[2 * MOST_COLUMNS];
  int sizes[MOST_COLUMNS], unbroken = 1;
  for (int k = 0; k < d; k++) {
    const axis a = axes[k] =
        axis_near(density->rows.columns[k], density->rows.n, centre[k], sqrt(least / 2) * apart[k],
                  KB_ORTHANT_TAIL * sqrt(rest[k + k * d]));
    nodes *= (double)a.count;
    volume *= a.step;
    limits[2 * k] = a.nodes[0];
    limits[2 * k + 1] = a.nodes[a.count - 1];
    sizes[k] = (int)a.count;
    unbroken &= fabs((limits[2 * k + 1] - limits[2 * k]) / a.step + 1 - (double)a.count) < 0.5;
  }
  if (nodes > KB_MOST_ORTHANT_NODES)
    kb_stop((kb_fault){"limit", "orthant_nodes", .value = nodes});

  kb_density inner = kb_plain_density(density, &density->rows, rest);
  inner.factors = density->factors;
  kb_question question = {kb_rows_new(unbroken ? 0 : (kb_index)nodes, d), .working = 1,
                          .tol = KB_ORTHANT_TOL};
  for (kb_index k = 0, stride = 1; k < d; stride *= axes[k++].count)
    for (kb_index i = 0; i < question.points.n; i++)
      kb_column(&question.points, (int)k)[i] = axes[k].nodes[i / stride % axes[k].count];
  const kb_grid grid = {limits, sizes};
  if (unbroken)
    question = (kb_question){.grid = &grid, .working = 1, .tol = KB_ORTHANT_TOL};
  double *masses = KB_NEW(double, (kb_index)nodes);
  kb_density_at(&inner, &question, masses);
  for (kb_index i = 0; i < (kb_index)nodes; i++)
    masses[i] *= volume;
  return masses;
}

double *kb_orthant_masses(const kb_density *density, const kb_rows *given, int crossed, int side) {
  const int d = density->d;
  if (d > MOST_COLUMNS || kb_is_corrected(density) || density->log_widths || density->lattice ||
      kb_domain_of(density, 1))
    kb_fail("this density has no distribution function");
  density = kb_without_gaps(density);
  kb_rows columns[MOST_COLUMNS];
  for (int k = 0; k < d; k++)
    columns[k] = kb_rows_of(kb_closed_up(density->variables + k, given[k].columns[0], given[k].n),
                            given[k].n, 1, 0);
  axis axes[MOST_COLUMNS];
  double *values = masses_at_nodes(density, axes);
  shape s = {1, 1, 1};
  for (int k = 0; k < d; k++)
    s.outer *= axes[k].count;
  for (int k = 0; k < d; k++) {
    s.size = axes[k].count;
    s.outer /= s.size;
    cumulate(s, side, values);
    if (crossed)
      values = contract(s, values, axes + k, columns + k, side);
    s.inner *= crossed ? columns[k].n : s.size;
  }
  if (crossed)
    return values;
  double *out = KB_NEW(double, columns->n);
  for (kb_index i = 0; i < columns->n; i++) {
    stencil stencils[MOST_COLUMNS];
    for (int k = 0; k < d; k++)
      stencils[k] = stencil_at(axes + k, columns[k].columns[0][i], side);
    out[i] = at_point(values, axes, stencils, d - 1);
    if (i % KB_POINTS_BETWEEN_POLLS == 0)
      kb_check_interrupt();
  }
  return out;
}

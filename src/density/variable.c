#include "density/variable.h"

#include <string.h>

#include "base/numbers.h"
#include "density/gaps.h"
#include "tuning.h"

static double mirror(const kb_variable *variable, double u) {
  const double low = variable->edges[0], high = variable->edges[1], width = high - low;
  if (u >= low && u <= high)
    return u;
  if (width < INFINITY)
    return fmax(low, high - fabs(kb_wrap(u - low, 0, 2 * width) - width));
  return u < low ? low + (low - u) : high - (u - high);
}

static double once(const kb_variable *variable, double u, double low, double high, double *first) {
  *first = u;
  return u >= low && u <= high;
}

const kb_kind kb_line = {0, mirror, once};

static double wrap(const kb_variable *variable, double u) {
  return kb_wrap(u, variable->edges[0], variable->edges[1] - variable->edges[0]);
}

static double each_turn(const kb_variable *variable, double u, double low, double high,
                        double *first) {
  const double period = variable->edges[1] - variable->edges[0];
  *first = kb_wrap(u, low, period);
  return floor((high - *first) / period) + 1;
}

const kb_kind kb_circle = {1, wrap, each_turn};

/* A named transformation, from its inverse and its log slope with two derivatives. */
#define KB_TRANSFORMATION(name, inverse, log_slope, first, second)                                 \
  static void name##_inverse(const kb_variable *variable, const double *at, kb_index n,            \
                             double *y) {                                                          \
    for (kb_index i = 0; i < n; i++) {                                                             \
      const double u = at[i];                                                                      \
      y[i] = (inverse);                                                                            \
    }                                                                                              \
  }                                                                                                \
  static void name##_log_slope(const kb_variable *variable, int order, const double *at,           \
                               kb_index n, double *out) {                                          \
    for (kb_index i = 0; i < n; i++) {                                                             \
      const double u = at[i];                                                                      \
      out[i] = order == 0 ? (log_slope) : order == 1 ? (first) : (second);                         \
    }                                                                                              \
  }

static double log_cosh(double u) {
  return fabs(u) + log1p(exp(-2 * fabs(u))) - log(2);
}

KB_TRANSFORMATION(log, exp(u), -u, -1, 0)
KB_TRANSFORMATION(sqrt, kb_square(u), -log(2 * fabs(u)), -1 / u, 1 / kb_square(u))
KB_TRANSFORMATION(asinh, sinh(u), -log_cosh(u), -tanh(u), -1 / kb_square(cosh(u)))
KB_TRANSFORMATION(logit, 1 / (1 + exp(-u)), 2 * log_cosh(u / 2) + log(4), tanh(u / 2),
                  0.5 / kb_square(cosh(u / 2)))
KB_TRANSFORMATION(probit, kb_normal_tail(-u), (kb_square(u) + log(KB_TWO_PI)) / 2, u, 1)

static void custom_inverse(const kb_variable *variable, const double *u, kb_index n, double *y) {
  variable->user_inverse(variable->function, u, n, y);
}

/* By central differences, which stay between the edges. */
static void custom_log_slope(const kb_variable *variable, int order, const double *u, kb_index n,
                             double *out) {
  const kb_mark mark = kb_scratch_mark();
  const double *edges = variable->edges;
  double *at = KB_NEW(double, 2 * n), *values = KB_NEW(double, 2 * n);
  for (kb_index i = 0; i < n; i++) {
    const double nearest = fmin(u[i] - edges[0], edges[1] - u[i]), /* which may be a pole */
        step = order == 0
                   ? KB_SLOPE_STEP * variable->spread + 1e-9 * fabs(u[i])
                   : KB_CURVATURE_STEP *
                         fmin(variable->spread, 10 * nearest + KB_SLOPE_STEP * variable->spread);
    at[i] = fmax(u[i] - step, edges[0]);
    at[n + i] = fmin(u[i] + step, edges[1]);
  }
  if (order == 0)
    custom_inverse(variable, at, 2 * n, values);
  else
    custom_log_slope(variable, order - 1, at, 2 * n, values);
  for (kb_index i = 0; i < n; i++) {
    const double slope = (values[n + i] - values[i]) / (at[n + i] - at[i]);
    out[i] = order == 0 ? -log(fabs(slope)) : slope;
  }
  kb_scratch_release(mark);
}

static const kb_transformation TRANSFORMATIONS[] = {
    {"log", log_inverse, log_log_slope},          {"sqrt", sqrt_inverse, sqrt_log_slope},
    {"asinh", asinh_inverse, asinh_log_slope},    {"logit", logit_inverse, logit_log_slope},
    {"probit", probit_inverse, probit_log_slope}, {"custom", custom_inverse, custom_log_slope}};

const kb_transformation *kb_find_transformation(const char *name) {
  for (size_t t = 0; t < sizeof TRANSFORMATIONS / sizeof *TRANSFORMATIONS; t++)
    if (strcmp(TRANSFORMATIONS[t].name, name) == 0)
      return TRANSFORMATIONS + t;
  return NULL;
}

double *kb_data_values(const kb_variable *variable, const double *u, kb_index n) {
  if (variable->gaps)
    return kb_data_values(variable->with_gaps, kb_opened_out(variable, u, n), n);
  double *x = KB_NEW(double, n);
  if (variable->transformation && n > 0)
    variable->transformation->inverse(variable, u, n, x);
  for (kb_index i = 0; i < n; i++)
    x[i] = variable->transformation ? variable->origin + x[i] / variable->scale : u[i];
  return x;
}

double *kb_values_in_support(const kb_variable *variable, const double *u, kb_index n) {
  double *x = kb_data_values(variable, u, n);
  const double *ends = variable->support;
  for (kb_index i = 0; i < n; i++)
    x[i] = x[i] < ends[0] ? ends[0] : x[i] > ends[1] ? ends[1] : x[i];
  return x;
}

double *kb_log_slopes(const kb_variable *variable, int order, const double *u, kb_index n) {
  if (variable->gaps)
    return kb_log_slopes(variable->with_gaps, order, kb_opened_out(variable, u, n), n);
  double *out = KB_NEW(double, n);
  if (!variable->transformation || n == 0)
    return out;
  variable->transformation->log_slope(variable, order, u, n, out);
  const double of_line = order == 0 ? log(fabs(variable->scale)) : 0;
  for (kb_index i = 0; of_line != 0 && i < n; i++)
    out[i] += of_line;
  return out;
}

/* A pole's power is the same at any distance, while a smooth slope's falls in proportion. */
double kb_power_of_pole(const kb_variable *variable, int side, double step) {
  const double edge = variable->edges[side], inward = side ? -step : step;
  if (!variable->transformation || fabs(edge) == INFINITY)
    return 0;
  const double *logs = kb_log_slopes(
      variable, 0, (const double[]){edge + inward, edge + inward / 2, edge + inward / 4}, 3);
  const double power = (logs[1] - logs[0]) / log(2), nearer = (logs[2] - logs[1]) / log(2);
  return power > 0.1 && nearer > 0.75 * power ? power : 0;
}

/* Functions of single numbers. */
#ifndef KB_NUMBERS_H
#define KB_NUMBERS_H

#include <math.h>

#define KB_PI 3.1415926535897932384626433832795
#define KB_TWO_PI (2 * KB_PI)

static inline double kb_square(double x) {
  return x * x;
}

static inline double kb_clamp(double x, double low, double high) {
  return fmin(fmax(x, low), high);
}

/* 0 up to `from`, 1 from `to` on, and straight between: a threshold that nothing can flip. */
static inline double kb_ramp(double x, double from, double to) {
  return kb_clamp((x - from) / (to - from), 0, 1);
}

/* The standard normal density, and its mass above z. */
static inline double kb_normal_density(double z) {
  return exp(-z * z / 2) / sqrt(KB_TWO_PI);
}

static inline double kb_normal_tail(double z) {
  return erfc(z / sqrt(2)) / 2;
}

/* The z with this much mass below it, to 1e-8. */
double kb_normal_quantile(double share);

/* log(exp(a) + exp(b)) */
static inline double kb_log_sum(double a, double b) {
  return a == -INFINITY ? b : fmax(a, b) + log1p(exp(-fabs(a - b)));
}

/* The value brought into [start, start + period). */
static inline double kb_wrap(double x, double start, double period) {
  return x - period * floor((x - start) / period);
}

/* (-1)^r */
static inline double kb_parity(int r) {
  return r % 2 ? -1 : 1;
}

/* log Gamma(k / 2), for k >= 1. C's lgamma() writes to a global variable. */
double kb_log_gamma_half(int k);

/* For the r-th derivative of normal data: the bandwidth of least AMISE, over their covariance. */
static inline double kb_normal_factor(double n, int d, int r) {
  return pow(4 / (n * (d + 2 * r + 2)), 2.0 / (d + 2 * r + 4));
}

double kb_unit_ball_volume(int d);

/* The value that a chi-squared variable exceeds with probability `tail`. */
double kb_chi_squared_above(int freedom, double tail);

/* About its root, and quickly: the radius past which a standard normal vector has mass `tail`. */
double kb_tail_radius(int freedom, double tail);

#endif

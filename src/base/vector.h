/* A vector of KB_LANES doubles, in the notation that GCC and Clang share. */
#ifndef KB_VECTOR_H
#define KB_VECTOR_H

#include <stdint.h>
#include <string.h>

#include "base/batch.h"

#define KB_INLINE KB_TARGET __attribute__((always_inline)) inline

/* A loop, unrolled so that the arrays it indexes can live in registers. */
#define FOR_EACH(g, count) _Pragma("GCC unroll 16") for (int g = 0; g < (count); g++)

typedef double vec __attribute__((vector_size(8 * KB_LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * KB_LANES)));

/* Adding this rounds a double to an integer, which then stands in the low bits. */
static const double ROUNDER = 0x1.8p52;

static KB_INLINE vec load(const double *from) {
  vec v;
  memcpy(&v, from, sizeof v);
  return v;
}

static KB_INLINE void store(double *to, vec v) {
  memcpy(to, &v, sizeof v);
}

static KB_INLINE vec splat(double value) {
  return value - (vec){0};
}

static KB_INLINE vec choose(bits mask, vec yes, vec no) {
  return (vec)((mask & (bits)yes) | (~mask & (bits)no));
}

static KB_INLINE int any_lane(bits mask) {
  uint64_t found = 0;
  FOR_EACH (lane, KB_LANES)
    found |= mask[lane];
  return found != 0;
}

static KB_INLINE double lane_sum(vec v) {
  double total = 0;
  FOR_EACH (lane, KB_LANES)
    total += v[lane];
  return total;
}

/* The dot product of two rows of a batch, lane by lane. */
static KB_INLINE vec batch_dot(const double *a, const double *b) {
  vec part[4] = {{0}};
  for (int i = 0; i < KB_BATCH; i += 4 * KB_LANES) {
    FOR_EACH (g, 4)
      part[g] += load(a + i + g * KB_LANES) * load(b + i + g * KB_LANES);
  }
  return (part[0] + part[1]) + (part[2] + part[3]);
}

enum { GROUP = 4 }; /* independent vectors that hide each other's latency */

/* Past this q a Gaussian counts as 0. That stays clear of subnormal numbers, which are slow. */
static const double VANISHING = 1200;

/* Replaces each of up to GROUP q by exp(-q / 2) = 2^k 2^t, with |t| <= 1/2, or by 0 from `limit`
 * on. The polynomial is the Chebyshev series of 2^t, cut where the rest is under 4e-16. Each step
 * is taken for all the vectors before the next, so that the processor can overlap them. */
static KB_INLINE void gaussians(vec *q, int count, double limit) {
  static const double polynomial[] = {7.074194562613105e-09,
                                      1.020869083593037e-07,
                                      1.3215432534254118e-06,
                                      1.5252657257186041e-05,
                                      0.00015403530463727982,
                                      0.0013333558230170627,
                                      0.009618129107587253,
                                      0.05550410866444768,
                                      0.24022650695910158,
                                      0.69314718055995,
                                      1.0};
  const double to_base_two = -0.5 * 0x1.71547652b82fep0;
  vec rounded[GROUP], t[GROUP], series[GROUP];
  FOR_EACH (g, count) {
    rounded[g] = q[g] * to_base_two + ROUNDER;
    t[g] = q[g] * to_base_two - (rounded[g] - ROUNDER);
    series[g] = splat(polynomial[0]);
  }
  FOR_EACH (m, 10)
    FOR_EACH (g, count)
      series[g] = series[g] * t[g] + polynomial[m + 1];
  FOR_EACH (g, count)
    q[g] = (vec)(((bits)series[g] + ((bits)rounded[g] << 52)) & (bits)(q[g] < limit));
}

static KB_INLINE vec gaussian(vec q) {
  gaussians(&q, 1, VANISHING);
  return q;
}

#endif

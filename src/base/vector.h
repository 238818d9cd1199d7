/* A vector of KB_LANES doubles, in the notation that GCC and Clang share. */
#ifndef KB_VECTOR_H
#define KB_VECTOR_H

#include <stdint.h>
#include <string.h>

#include "base/simd.h"

#define KB_INLINE KB_TARGET __attribute__((always_inline)) inline
#define KB_UNROLL _Pragma("GCC unroll 16")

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
  KB_UNROLL
  for (int lane = 0; lane < KB_LANES; lane++)
    found |= mask[lane];
  return found != 0;
}

static KB_INLINE double lane_sum(vec v) {
  double total = 0;
  KB_UNROLL
  for (int lane = 0; lane < KB_LANES; lane++)
    total += v[lane];
  return total;
}

/* The dot product of two rows of a batch, lane by lane. */
static KB_INLINE vec batch_dot(const double *a, const double *b) {
  vec part[4] = {{0}};
  for (int i = 0; i < KB_BATCH; i += 4 * KB_LANES) {
    KB_UNROLL
    for (int g = 0; g < 4; g++)
      part[g] += load(a + i + g * KB_LANES) * load(b + i + g * KB_LANES);
  }
  return (part[0] + part[1]) + (part[2] + part[3]);
}

/* exp(-q / 2) to 2 ulp, as 2^k exp(t) with |t| <= log(2) / 2. It is 0 past q = 1200, short of the
 * subnormal numbers, on which arithmetic is slow. */
static KB_INLINE vec gaussian(vec q) {
  const vec x = -0.5 * q;
  const vec rounded = x * 0x1.71547652b82fep0 + ROUNDER;
  const vec k = rounded - ROUNDER;
  const vec t = (x - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
  const vec t2 = t * t, t4 = t2 * t2;
  /* Taylor's series to degree 12, grouped so that the products do not wait for each other. */
  const vec low = (1.0 + t) + t2 * (1.0 / 2 + t * (1.0 / 6));
  const vec middle = (1.0 / 24 + t * (1.0 / 120)) + t2 * (1.0 / 720 + t * (1.0 / 5040));
  const vec high = (1.0 / 40320 + t * (1.0 / 362880)) + t2 * (1.0 / 3628800 + t * (1.0 / 39916800));
  const vec series = low + t4 * (middle + t4 * (high + t4 * (1.0 / 479001600)));
  return (vec)(((bits)series + ((bits)rounded << 52)) & (bits)(q < 1200.0));
}

#endif

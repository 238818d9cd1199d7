/* A vector of KB_LANES doubles, or with KB_FLOATS floats, in the notation that GCC and Clang
 * share. */
#ifndef KB_VECTOR_H
#define KB_VECTOR_H

#include <stdint.h>
#include <string.h>

#include "base/batch.h"

#define KB_INLINE KB_TARGET __attribute__((always_inline)) inline

/* A loop, unrolled so that the arrays it indexes can live in registers. */
#define FOR_EACH(g, count) _Pragma("GCC unroll 16") for (int g = 0; g < (count); g++)

/* Adding ROUNDER rounds a number to an integer, which then stands in the low bits. From the squared
 * distance VANISHING on a Gaussian counts as 0, which keeps clear of slow subnormal numbers. The
 * polynomial is 2^t for |t| <= 1/2, to the last digit or two. */
#ifdef KB_FLOATS
typedef float real;
typedef uint32_t word;
enum { FRACTION_BITS = 23, VANISHING = 120 };
static const real ROUNDER = 0x1.8p23f;
static const real POWER_OF_TWO[] = {0.00132647327f, 0.00967151258f, 0.0555073373f,
                                    0.240222421f,   0.693146978f,   1.0f};
#else
typedef double real;
typedef uint64_t word;
enum { FRACTION_BITS = 52, VANISHING = 1200 };
static const real ROUNDER = 0x1.8p52;
static const real POWER_OF_TWO[] = {7.074194562613105e-09,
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
#endif

typedef real vec __attribute__((vector_size(sizeof(real) * KB_LANES)));
typedef word bits __attribute__((vector_size(sizeof(real) * KB_LANES)));

enum { WIDEST = KB_MAX_LANES * sizeof(double) / sizeof(real) }; /* lanes, on any path */

static KB_INLINE vec load(const real *from) {
  vec v;
  memcpy(&v, from, sizeof v);
  return v;
}

static KB_INLINE vec load_floats(const float *from) {
  typedef float floats __attribute__((vector_size(sizeof(float) * KB_LANES)));
  floats v;
  memcpy(&v, from, sizeof v);
  return __builtin_convertvector(v, vec);
}

static KB_INLINE void store(real *to, vec v) {
  memcpy(to, &v, sizeof v);
}

static KB_INLINE vec splat(real value) {
  return value - (vec){0};
}

static KB_INLINE vec choose(bits mask, vec yes, vec no) {
  return (vec)((mask & (bits)yes) | (~mask & (bits)no));
}

static KB_INLINE int any_lane(bits mask) {
  word found = 0;
  FOR_EACH (lane, KB_LANES)
    found |= mask[lane];
  return found != 0;
}

static KB_INLINE real lane_sum(vec v) {
  real total = 0;
  FOR_EACH (lane, KB_LANES)
    total += v[lane];
  return total;
}

/* The dot product of two rows of a batch, lane by lane. */
static KB_INLINE vec batch_dot(const real *a, const real *b) {
  vec part[4] = {{0}};
  for (int i = 0; i < KB_BATCH; i += 4 * KB_LANES) {
    FOR_EACH (g, 4)
      part[g] += load(a + i + g * KB_LANES) * load(b + i + g * KB_LANES);
  }
  return (part[0] + part[1]) + (part[2] + part[3]);
}

enum { GROUP = 4 }; /* independent vectors that hide each other's latency */

/* Replaces each of up to GROUP q by exp(-q / 2) = 2^k 2^t, or by 0 from `limit` on. Each step is
 * taken for all the vectors before the next, so that the processor can overlap them. */
static KB_INLINE void gaussians(vec *q, int count, int limit) {
  enum { DEGREE = sizeof POWER_OF_TWO / sizeof(real) - 1 };
  const real to_base_two = (real)(-0.5 * 0x1.71547652b82fep0);
  vec rounded[GROUP], t[GROUP], series[GROUP];
  FOR_EACH (g, count) {
    rounded[g] = q[g] * to_base_two + ROUNDER;
    t[g] = q[g] * to_base_two - (rounded[g] - ROUNDER);
    series[g] = splat(POWER_OF_TWO[0]);
  }
  FOR_EACH (m, DEGREE)
    FOR_EACH (g, count)
      series[g] = series[g] * t[g] + POWER_OF_TWO[m + 1];
  FOR_EACH (g, count)
    q[g] =
        (vec)(((bits)series[g] + ((bits)rounded[g] << FRACTION_BITS)) & (bits)(q[g] < (real)limit));
}

static KB_INLINE vec gaussian(vec q) {
  gaussians(&q, 1, VANISHING);
  return q;
}

#endif

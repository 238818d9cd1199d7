#include "base/vector.h"
#include "data/sphere.h"

/* The `count` values that are left, or a whole vector of them. */
static KB_INLINE vec load_some(const double *from, kb_index count) {
  vec v = {0};
  if (count >= KB_LANES)
    return load(from);
  memcpy(&v, from, (size_t)count * sizeof *from);
  return v;
}

static KB_INLINE void store_some(double *to, vec v, kb_index count) {
  if (count >= KB_LANES)
    store(to, v);
  else
    memcpy(to, &v, (size_t)count * sizeof *to);
}

static const word SIGN_BIT = (word)1 << 63;

/* Whole right angles come off exactly, and what is left goes into Taylor's series. */
static KB_INLINE void sine_and_cosine(vec degrees, vec *sine, vec *cosine) {
  const vec rounded = degrees * (1.0 / 90) + ROUNDER,
            t = (degrees - 90 * (rounded - ROUNDER)) * KB_RADIANS_IN_A_DEGREE, square = t * t;
  vec odd = splat(1), even = splat(1);
  FOR_EACH (j, 8) {
    const int k = 16 - 2 * j;
    odd = 1 - odd * square * (1.0 / (k * (k + 1)));
    even = 1 - even * square * (1.0 / (k * (k - 1)));
  }
  odd *= t;
  const bits quadrant = (bits)rounded, swapped = -(quadrant & 1);
  *sine = (vec)((bits)choose(swapped, even, odd) ^ (quadrant << 62 & SIGN_BIT));
  *cosine = (vec)((bits)choose(swapped, odd, even) ^ ((quadrant + 1) << 62 & SIGN_BIT));
}

static KB_TARGET void vectors_of_degrees(const double *const *degrees, kb_index from, kb_index to,
                                         double radius, double *const *vectors) {
  for (kb_index i = from; i < to; i += KB_LANES) {
    vec sines[2], cosines[2];
    FOR_EACH (k, 2)
      sine_and_cosine(load_some(degrees[k] + i, to - i), sines + k, cosines + k);
    store_some(vectors[0] + i, radius * cosines[1] * cosines[0], to - i);
    store_some(vectors[1] + i, radius * cosines[1] * sines[0], to - i);
    store_some(vectors[2] + i, radius * sines[1], to - i);
  }
}

/* atan2() in degrees. The angle is taken from the nearest multiple of 45, which leaves a tangent of
 * at most 0.42 for the series. `length` gets hypot(), by Newton's steps from a straight line. */
static KB_INLINE vec angle_of(vec y, vec x, vec *length) {
  const vec across = (vec)((bits)x & ~SIGN_BIT), up = (vec)((bits)y & ~SIGN_BIT);
  const bits steep = (bits)(up > across);
  const vec shorter = choose(steep, across, up), longer = choose(steep, up, across) + 1e-300;
  const bits diagonal = (bits)(shorter > 0.41421356 * longer);
  const vec side = choose(diagonal, shorter + longer, longer),
            t = choose(diagonal, shorter - longer, shorter) / side, square = t * t;
  vec series = {0}, inverse_root = 1 - 0.45 * square;
  FOR_EACH (j, 16)
    series = 1.0 / (31 - 2 * j) - series * square;
  FOR_EACH (j, 3)
    inverse_root *= 1.5 - 0.5 * (1 + square) * inverse_root * inverse_root;
  *length =
      side * (1 + square) * inverse_root * choose(diagonal, splat(0.7071067811865476), splat(1));
  vec angle = series * t * (1 / KB_RADIANS_IN_A_DEGREE) + (vec)(diagonal & (bits)splat(45));
  angle = choose(steep, 90 - angle, angle);
  angle = choose((bits)(x < 0), 180 - angle, angle);
  return (vec)((bits)angle | ((bits)y & SIGN_BIT));
}

static KB_TARGET void degrees_of_vectors(const double *const *vectors, kb_index from, kb_index to,
                                         double radius, double *const *degrees) {
  for (kb_index i = from; i < to; i += KB_LANES) {
    vec across, whole;
    const vec longitude =
        angle_of(load_some(vectors[1] + i, to - i), load_some(vectors[0] + i, to - i), &across);
    store_some(degrees[0] + i, longitude, to - i);
    store_some(degrees[1] + i, angle_of(load_some(vectors[2] + i, to - i), across, &whole), to - i);
  }
}

static const kb_sphere_kernels sphere_kernels = {vectors_of_degrees, degrees_of_vectors};

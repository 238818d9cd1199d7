/* Hashing, which also serves as a seeded generator that leaves R's own stream alone. */
#ifndef KB_HASH_H
#define KB_HASH_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Absorbs `word` into `state`, with the mixing constants of SplitMix64. */
static inline uint64_t kb_hash(uint64_t state, uint64_t word) {
  uint64_t z = (state ^ word) + UINT64_C(0x9e3779b97f4a7c15);
  z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
  z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
  return z ^ (z >> 31);
}

static inline uint64_t kb_hash_double(uint64_t state, double value) {
  const double unsigned_zero = value + 0.0;
  uint64_t word;
  memcpy(&word, &unsigned_zero, sizeof word);
  return kb_hash(state, word);
}

static inline uint64_t kb_hash_doubles(uint64_t state, const double *values, ptrdiff_t count) {
  for (ptrdiff_t i = 0; i < count; i++)
    state = kb_hash_double(state, values[i]);
  return state;
}

/* Strictly between 0 and 1. */
static inline double kb_uniform(uint64_t hash) {
  return ((double)(int64_t)(hash >> 12) + 0.5) * 0x1p-52;
}

#endif

/* Numbers the distinct keys 0, 1, ... in order of first sight. A key is `width` doubles. */
#ifndef KB_DICTIONARY_H
#define KB_DICTIONARY_H

#include "base/call.h"
#include "base/hash.h"

typedef struct {
  int width;
  kb_index count, capacity;
  double *keys; /* width x count */
  int *slots;   /* 2 * capacity of them, each a key's number plus 1, or 0 */
} kb_dictionary;

/* Room for `expected` keys; it grows past that. */
kb_dictionary kb_dictionary_new(int width, kb_index expected);
kb_index kb_dictionary_add(kb_dictionary *dictionary, const double *key);

/* The slot that holds the key, or the empty one where it belongs. */
static inline int *kb_dictionary_slot(const kb_dictionary *dictionary, const double *key,
                                      int width) {
  const uint64_t mask = 2 * (uint64_t)dictionary->capacity - 1;
  for (uint64_t at = kb_hash_doubles(0, key, width);; at++) {
    int *slot = dictionary->slots + (at & mask);
    if (*slot == 0)
      return slot;
    const double *held = dictionary->keys + (kb_index)(*slot - 1) * width;
    int same = 1;
    for (int k = 0; k < width; k++)
      same &= held[k] == key[k];
    if (same)
      return slot;
  }
}

/* The key's number, or -1. Safe in threads. */
static inline kb_index kb_dictionary_find(const kb_dictionary *dictionary, const double *key) {
  return *kb_dictionary_slot(dictionary, key, dictionary->width) - 1;
}

#endif

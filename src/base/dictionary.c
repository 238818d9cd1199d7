#include "base/dictionary.h"

kb_dictionary kb_dictionary_new(int width, kb_index expected) {
  kb_index capacity = 16;
  while (capacity < expected)
    capacity *= 2;
  return (kb_dictionary){.width = width,
                         .capacity = capacity,
                         .keys = KB_NEW(double, width *capacity),
                         .slots = KB_NEW(int, 2 * capacity)};
}

static inline kb_index add(kb_dictionary *dictionary, const double *key, int width) {
  int *slot = kb_dictionary_slot(dictionary, key, width);
  if (*slot == 0) {
    for (int k = 0; k < width; k++)
      dictionary->keys[dictionary->count * width + k] = key[k];
    *slot = (int)++dictionary->count;
  }
  return *slot - 1;
}

static __attribute__((noinline)) void grow(kb_dictionary *dictionary) {
  kb_dictionary larger = kb_dictionary_new(dictionary->width, 2 * dictionary->capacity);
  for (kb_index i = 0; i < dictionary->count; i++)
    kb_dictionary_add(&larger, dictionary->keys + i * dictionary->width);
  *dictionary = larger;
}

/* The usual widths are constants, so that their loops are compiled away. */
kb_index kb_dictionary_add(kb_dictionary *dictionary, const double *key) {
  if (dictionary->count == dictionary->capacity)
    grow(dictionary);
  const int width = dictionary->width;
  return width == 1   ? add(dictionary, key, 1)
         : width == 2 ? add(dictionary, key, 2)
                      : add(dictionary, key, width);
}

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

static void claim(kb_dictionary *dictionary, int *slot, const double *key) {
  for (int k = 0; k < dictionary->width; k++)
    dictionary->keys[dictionary->count * dictionary->width + k] = key[k];
  *slot = (int)++dictionary->count;
}

static void grow(kb_dictionary *dictionary) {
  kb_dictionary larger = kb_dictionary_new(dictionary->width, 2 * dictionary->capacity);
  for (kb_index i = 0; i < dictionary->count; i++) {
    const double *key = dictionary->keys + i * dictionary->width;
    claim(&larger, kb_dictionary_slot(&larger, key), key);
  }
  *dictionary = larger;
}

kb_index kb_dictionary_add(kb_dictionary *dictionary, const double *key) {
  if (dictionary->count == dictionary->capacity)
    grow(dictionary);
  int *slot = kb_dictionary_slot(dictionary, key);
  if (*slot == 0)
    claim(dictionary, slot, key);
  return *slot - 1;
}

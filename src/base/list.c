#include "base/list.h"

#include <string.h>

kb_list kb_list_new(size_t size) {
  return (kb_list){.size = size, kb_arena_new()};
}

void kb_append(kb_list *list, const void *item) {
  if (list->count == list->capacity) {
    list->capacity = kb_max(2 * list->capacity, 64);
    void *larger = kb_allocate(list->arena, list->capacity, list->size);
    if (list->count > 0)
      memcpy(larger, list->items, (size_t)list->count * list->size);
    list->items = larger;
  }
  memcpy((char *)list->items + (size_t)list->count++ * list->size, item, list->size);
}

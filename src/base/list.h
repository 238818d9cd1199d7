/* An array that grows. It has an arena of its own, so it outlasts later marks. */
#ifndef KB_LIST_H
#define KB_LIST_H

#include "base/call.h"

typedef struct {
  void *items;
  kb_index count, capacity;
  size_t size; /* of one item */
  kb_arena *arena;
} kb_list;

/* It lasts as long as a KB_NEW made now. */
kb_list kb_list_new(size_t size);

/* Adds a copy of the item. The others may move. */
void kb_append(kb_list *list, const void *item);

#endif

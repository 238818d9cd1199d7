#include "base/memo.h"

#include <string.h>

struct kb_memo_entry {
  kb_key key;
  const void *item;
  struct kb_memo_entry *earlier;
};

kb_memo *kb_memo_new(kb_arena *arena, double budget) {
  kb_memo *memo = KB_KEEP(arena, kb_memo, 1);
  *memo = (kb_memo){arena, budget};
  return memo;
}

const void *kb_recall(const kb_memo *memo, kb_key key) {
  for (const struct kb_memo_entry *e = memo ? memo->latest : NULL; e; e = e->earlier)
    if (e->key.first == key.first && e->key.second == key.second &&
        strcmp(e->key.kind, key.kind) == 0)
      return e->item;
  return NULL;
}

const void *kb_remember(kb_memo *memo, kb_key key, const void *item, size_t size) {
  const void *copy = memcpy(kb_allocate(memo->arena, 1, size), item, size);
  struct kb_memo_entry *entry = KB_KEEP(memo->arena, struct kb_memo_entry, 1);
  *entry = (struct kb_memo_entry){key, copy, memo->latest};
  memo->latest = entry;
  return copy;
}

int kb_can_keep(const kb_memo *memo, double bytes) {
  return memo && (double)memo->arena->taken.bytes + bytes <= memo->budget;
}

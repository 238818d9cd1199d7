/* Things that took time to prepare, and are kept for later calls. They lie in one arena, whose
 * owner may empty it between calls, and with it all its memos. */
#ifndef KB_MEMO_H
#define KB_MEMO_H

#include "base/call.h"

typedef struct {
  const char *kind;
  double first, second; /* what tells things of one kind apart */
} kb_key;

typedef struct {
  kb_arena *arena;
  double budget; /* in bytes, for the whole arena */
  struct kb_memo_entry *latest;
} kb_memo;

kb_memo *kb_memo_new(kb_arena *arena, double budget);

/* Another memo in the same arena, with keys of its own. */
static inline kb_memo *kb_memo_beside(const kb_memo *memo) {
  return kb_memo_new(memo->arena, memo->budget);
}

/* NULL if nothing has that key, or if there is no memo. */
const void *kb_recall(const kb_memo *memo, kb_key key);

/* Keeps a copy of the item, and returns it. What the item points to must be in the memo's arena
 * already. So work that is interrupted leaves nothing half made. */
const void *kb_remember(kb_memo *memo, kb_key key, const void *item, size_t size);

/* Is there a memo, and may it take so many more bytes? */
int kb_can_keep(const kb_memo *memo, double bytes);

#endif

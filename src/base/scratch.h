/* Working memory that lasts for one call from R. init.c releases it however the call ends, by
 * return, error or interrupt, so the numerical code never frees. Main thread only. */
#ifndef KB_SCRATCH_H
#define KB_SCRATCH_H

#include <stddef.h>

typedef ptrdiff_t kb_index;

/* Zeroed, and on a 64-byte boundary. */
void *kb_scratch(kb_index count, size_t size);
#define KB_NEW(type, count) ((type *)kb_scratch((count), sizeof(type)))

typedef struct {
  size_t pooled;
  struct kb_block *blocks;
} kb_mark;

/* Releasing a mark frees all that was taken since. */
kb_mark kb_scratch_mark(void);
void kb_scratch_release(kb_mark mark);

/* memset to 0, for memory that may be large and fresh. */
void *kb_clear(void *memory, size_t bytes);

#endif

/* Memory that is released in bulk, so that numerical code never frees and a fault leaks nothing.
 *
 * KB_NEW takes from the arena of the call in progress, until a mark or the call's end releases it.
 * Tasks of kb_run_tasks() do not allocate. */
#ifndef KB_MEMORY_H
#define KB_MEMORY_H

#include <stddef.h>

typedef ptrdiff_t kb_index;

typedef struct {
  size_t pooled;
  struct kb_block *blocks;
  size_t bytes; /* in those blocks */
} kb_mark;

/* All zeros is an empty arena. A pool spares small arrays the system's allocator. */
typedef struct {
  char *pool;
  size_t pool_bytes;
  kb_mark taken;
} kb_arena;

/* Zeroed, and on a 64-byte boundary. */
void *kb_allocate(kb_arena *arena, kb_index count, size_t size);
void *kb_scratch(kb_index count, size_t size);
#define KB_NEW(type, count) ((type *)kb_scratch((count), sizeof(type)))
#define KB_KEEP(arena, type, count) ((type *)kb_allocate((arena), (count), sizeof(type)))

/* A copy of an array, in an arena. */
double *kb_keep(kb_arena *arena, const double *values, kb_index count);

/* Releasing a mark frees all that KB_NEW gave since. */
kb_mark kb_scratch_mark(void);
void kb_scratch_release(kb_mark mark);

/* Room for one object, on which `dispose` is called when that memory is released. */
void *kb_scratch_disposable(size_t size, void (*dispose)(void *));

/* An arena for what must outlast later marks. It lasts as long as a KB_NEW made now. */
kb_arena *kb_arena_new(void);
kb_arena *kb_pooled_arena_new(size_t pool_bytes);
void kb_arena_empty(kb_arena *arena);

/* Makes KB_NEW take from this arena, and returns the one before, which the caller puts back. */
kb_arena *kb_use_arena(kb_arena *arena);

/* memset to 0, for memory that may be large and fresh. */
void *kb_clear(void *memory, size_t bytes);

#endif

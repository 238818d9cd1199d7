#include "base/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "base/call.h"

/* AddressSanitizer must see each array alone, with the slack after it marked. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
enum { USES_POOL = 0 };
#else
enum { USES_POOL = 1 };
#endif

enum { CACHE_LINE = 64 };

struct kb_block {
  struct kb_block *earlier;
  void (*dispose)(void *);
};

static char *next_line(char *address) {
  return address + (CACHE_LINE - (uintptr_t)address % CACHE_LINE);
}

/* Touching a large grid for the first time costs more than its FFT, unless its pages are large. */
static void ask_for_large_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t page = (size_t)1 << 21, lead = page - (uintptr_t)memory % page;
  if (bytes >= lead + page)
    madvise((char *)memory + lead, (bytes - lead) / page * page, MADV_HUGEPAGE);
#endif
}

void *kb_clear(void *memory, size_t bytes) {
  ask_for_large_pages(memory, bytes);
  return bytes > 0 ? memset(memory, 0, bytes) : memory;
}

/* calloc() leaves a large block's pages to whichever thread first uses them. */
static void *new_block(kb_arena *arena, size_t bytes, int zeroed, void (*dispose)(void *)) {
  const size_t total = sizeof(struct kb_block) + CACHE_LINE + bytes;
  struct kb_block *block = zeroed ? calloc(1, total) : malloc(total);
  if (!block)
    kb_stop((kb_fault){"memory", .value = (double)bytes});
  *block = (struct kb_block){arena->taken.blocks, dispose};
  arena->taken.blocks = block;
  arena->taken.bytes += total;
  char *start = next_line((char *)(block + 1));
#ifdef __SANITIZE_ADDRESS__
  ASAN_POISON_MEMORY_REGION(block + 1, (size_t)(start - (char *)(block + 1)));
  ASAN_POISON_MEMORY_REGION(start + bytes, (size_t)((char *)block + total - start) - bytes);
#endif
  ask_for_large_pages(start, bytes);
  return start;
}

static inline void *allocate(kb_arena *arena, kb_index count, size_t size) {
  size_t bytes;
  if (count < 0 || __builtin_mul_overflow((size_t)count, size, &bytes) || bytes > SIZE_MAX / 2)
    kb_stop((kb_fault){"memory", .value = (double)count * (double)size});
  if (!USES_POOL || arena->taken.pooled + CACHE_LINE + bytes >= arena->pool_bytes)
    return new_block(arena, bytes, 1, NULL);
  char *start = next_line(arena->pool + arena->taken.pooled);
  arena->taken.pooled = (size_t)(start - arena->pool) + bytes;
  return memset(start, 0, bytes);
}

void *kb_allocate(kb_arena *arena, kb_index count, size_t size) {
  return allocate(arena, count, size);
}

void *kb_scratch(kb_index count, size_t size) {
  return allocate(kb_current_call()->arena, count, size);
}

double *kb_keep(kb_arena *arena, const double *values, kb_index count) {
  return memcpy(KB_KEEP(arena, double, count), values, (size_t)count * sizeof(double));
}

void *kb_scratch_disposable(size_t size, void (*dispose)(void *)) {
  return new_block(kb_current_call()->arena, size, 1, dispose);
}

static void release(kb_arena *arena, kb_mark mark) {
  while (arena->taken.blocks != mark.blocks) {
    struct kb_block *block = arena->taken.blocks;
    arena->taken.blocks = block->earlier;
    if (block->dispose)
      block->dispose(next_line((char *)(block + 1)));
    free(block);
  }
  arena->taken = mark;
}

kb_mark kb_scratch_mark(void) {
  return kb_current_call()->arena->taken;
}

void kb_scratch_release(kb_mark mark) {
  release(kb_current_call()->arena, mark);
}

void kb_arena_empty(kb_arena *arena) {
  release(arena, (kb_mark){0, NULL});
}

kb_arena *kb_use_arena(kb_arena *arena) {
  kb_arena *before = kb_current_call()->arena;
  kb_current_call()->arena = arena;
  return before;
}

static void dispose_of_arena(void *arena) {
  kb_arena_empty(arena);
}

kb_arena *kb_arena_new(void) {
  return kb_scratch_disposable(sizeof(kb_arena), dispose_of_arena);
}

kb_arena *kb_pooled_arena_new(size_t bytes) {
  char *pool = new_block(kb_current_call()->arena, bytes, 0, NULL);
  kb_arena *arena = kb_arena_new();
  *arena = (kb_arena){pool, bytes};
  return arena;
}

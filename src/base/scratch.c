#include "base/scratch.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "base/host.h"

/* Most arrays come from one pool, since fresh pages from the system cost more than the work done in
 * them. AddressSanitizer must see each array alone, with the slack after it marked. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
enum { CACHE_LINE = 64, POOL_BYTES = CACHE_LINE };
#else
enum { CACHE_LINE = 64, POOL_BYTES = 1 << 23 };
#endif

struct kb_block {
  struct kb_block *earlier;
};

static char pool[POOL_BYTES];
static kb_mark taken;

static char *next_line(char *address) {
  return address + (CACHE_LINE - (uintptr_t)address % CACHE_LINE);
}

/* Touching a large grid for the first time costs more than its FFT, unless its pages are large. */
void *kb_clear(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t page = (size_t)1 << 21, lead = page - (uintptr_t)memory % page;
  if (bytes >= lead + page)
    madvise((char *)memory + lead, (bytes - lead) / page * page, MADV_HUGEPAGE);
#endif
  return bytes > 0 ? memset(memory, 0, bytes) : memory;
}

void *kb_scratch(kb_index count, size_t size) {
  if (count < 0 || (size_t)count > SIZE_MAX / 2 / size)
    kb_out_of_memory((double)count * (double)size);
  const size_t bytes = (size_t)count * size;
  if (taken.pooled + CACHE_LINE + bytes < POOL_BYTES) {
    char *start = next_line(pool + taken.pooled);
    taken.pooled = (size_t)(start - pool) + bytes;
    return memset(start, 0, bytes);
  }
  const size_t total = sizeof(struct kb_block) + CACHE_LINE + bytes;
  struct kb_block *block = malloc(total);
  if (!block)
    kb_out_of_memory((double)bytes);
  block->earlier = taken.blocks;
  taken.blocks = block;
  char *start = next_line((char *)(block + 1));
#ifdef __SANITIZE_ADDRESS__
  ASAN_POISON_MEMORY_REGION(block + 1, (size_t)(start - (char *)(block + 1)));
  ASAN_POISON_MEMORY_REGION(start + bytes, (size_t)((char *)block + total - start) - bytes);
#endif
  return kb_clear(start, bytes);
}

kb_mark kb_scratch_mark(void) {
  return taken;
}

void kb_scratch_release(kb_mark mark) {
  while (taken.blocks != mark.blocks) {
    struct kb_block *block = taken.blocks;
    taken.blocks = block->earlier;
    free(block);
  }
  taken.pooled = mark.pooled;
}

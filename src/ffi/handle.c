/* What densities keep between calls.
 *
 * A handle is an external pointer with no address, so that identical() does not see it, which holds
 * another that has one. Saving a handle empties it. The full ones are listed from the latest used
 * down, and the earliest are emptied when all of them hold too much. */
#include "ffi/ffi.h"

#include <stdlib.h>

#include "tuning.h"

typedef struct kept {
  kb_arena arena;
  kb_memo *memo;
  uint64_t fingerprint;
  SEXP watcher;   /* the weak reference whose finalizer frees this */
  size_t counted; /* of its bytes, in `listed.bytes` */
  struct kept *later, *earlier;
} kept;

/* Only R's thread comes here. */
static struct {
  kept *latest, *earliest;
  size_t bytes;
} listed;

static void list_first(kept *k) {
  k->later = NULL;
  k->earlier = listed.latest;
  *(listed.latest ? &listed.latest->later : &listed.earliest) = k;
  listed.latest = k;
}

static void unlist(kept *k) {
  *(k->later ? &k->later->earlier : &listed.latest) = k->earlier;
  *(k->earlier ? &k->earlier->later : &listed.earliest) = k->later;
  listed.bytes -= k->counted;
  k->counted = 0;
}

static void finalize(SEXP pointer) {
  kept *k = R_ExternalPtrAddr(pointer);
  if (!k)
    return;
  unlist(k);
  kb_arena_empty(&k->arena);
  free(k);
  R_ClearExternalPtr(pointer);
}

/* So no finalizer is left to run after this library has gone. */
void ffi_empty_density_handles(void) {
  while (listed.latest)
    R_RunWeakRefFinalizer(listed.latest->watcher);
}

SEXP ffi_new_density_handle(SEXP unused) {
  SEXP inner = PROTECT(R_MakeExternalPtr(NULL, R_NilValue, R_NilValue));
  SEXP outer = R_MakeExternalPtr(NULL, R_NilValue, inner);
  UNPROTECT(1);
  return outer;
}

static kept *fill(SEXP pointer) {
  SEXP watcher = R_MakeWeakRefC(pointer, R_NilValue, finalize, FALSE);
  kept *k = calloc(1, sizeof *k);
  if (!k) {
    R_RunWeakRefFinalizer(watcher);
    kb_stop((kb_fault){"memory", .value = sizeof *k});
  }
  k->watcher = watcher;
  R_SetExternalPtrAddr(pointer, k);
  list_first(k);
  return k;
}

kb_memo *ffi_memo_of(SEXP handle, const kb_density *density, uint64_t fingerprint) {
  /* A call inside another, as from the user's transformation, must not disturb what that reads. */
  if (Rf_isNull(handle) || kb_current_call()->outer)
    return kb_memo_for(density, kb_arena_new());
  ffi_require(TYPEOF(handle) == EXTPTRSXP && TYPEOF(R_ExternalPtrProtected(handle)) == EXTPTRSXP,
              "expected a handle");
  kept *before = listed.latest; /* the only one that can have grown */
  if (before) {
    listed.bytes += before->arena.taken.bytes - before->counted;
    before->counted = before->arena.taken.bytes;
  }
  SEXP pointer = R_ExternalPtrProtected(handle);
  kept *k = R_ExternalPtrAddr(pointer) ? R_ExternalPtrAddr(pointer) : fill(pointer);
  unlist(k);
  list_first(k);
  while ((double)listed.bytes > KB_KEPT_BY_OTHERS)
    R_RunWeakRefFinalizer(listed.earliest->watcher);
  /* Interrupted work can leave an arena far past its budget. */
  if (!k->memo || k->fingerprint != fingerprint ||
      (double)k->arena.taken.bytes > 2 * k->memo->budget) {
    k->memo = NULL;
    kb_arena_empty(&k->arena);
    k->memo = kb_memo_for(density, &k->arena);
    k->fingerprint = fingerprint;
  }
  return k->memo;
}

/* What densities keep between calls.
 *
 * A handle is an external pointer with no address, so that identical() does not see it, which holds
 * another that has one. Saving a handle empties it. Those in use are listed from the latest down,
 * and the earliest give up their memory when all of them hold too much. */
#include "ffi/ffi.h"

#include <stdlib.h>

#include "tuning.h"

typedef struct kept {
  kb_arena arena;
  kb_memo *memo; /* NULL if it is empty, and so not listed */
  uint64_t fingerprint;
  size_t counted; /* of its bytes, in `listed.bytes` */
  struct kept *later, *earlier;
} kept;

/* Only R's thread comes here. */
static struct {
  kept *latest, *earliest;
  size_t bytes;
} listed;

static void unlist(kept *k) {
  *(k->later ? &k->later->earlier : &listed.latest) = k->earlier;
  *(k->earlier ? &k->earlier->later : &listed.earliest) = k->later;
  listed.bytes -= k->counted;
  k->later = k->earlier = NULL;
  k->counted = 0;
}

static void empty(kept *k) {
  if (k->memo)
    unlist(k);
  k->memo = NULL;
  kb_arena_empty(&k->arena);
}

void ffi_empty_density_handles(void) {
  while (listed.latest)
    empty(listed.latest);
}

SEXP ffi_new_density_handle(SEXP unused) {
  SEXP inner = PROTECT(R_MakeExternalPtr(NULL, R_NilValue, R_NilValue));
  SEXP outer = R_MakeExternalPtr(NULL, R_NilValue, inner);
  UNPROTECT(1);
  return outer;
}

SEXP ffi_free_density_handle(SEXP inner) {
  ffi_require(TYPEOF(inner) == EXTPTRSXP, "expected a handle");
  kept *k = R_ExternalPtrAddr(inner);
  if (k)
    empty(k);
  free(k);
  R_ClearExternalPtr(inner);
  return R_NilValue;
}

/* The finalizer is a function of R, since a handle can outlive this library. */
static kept *kept_by(SEXP handle) {
  ffi_require(TYPEOF(handle) == EXTPTRSXP && TYPEOF(R_ExternalPtrProtected(handle)) == EXTPTRSXP,
              "expected a handle");
  SEXP inner = R_ExternalPtrProtected(handle);
  if (R_ExternalPtrAddr(inner))
    return R_ExternalPtrAddr(inner);
  R_RegisterFinalizer(inner, PROTECT(ffi_package_function("free_density_handle")));
  UNPROTECT(1);
  kept *k = calloc(1, sizeof *k);
  if (!k)
    kb_stop((kb_fault){"memory", .value = sizeof *k});
  R_SetExternalPtrAddr(inner, k);
  return k;
}

kb_memo *ffi_memo_of(SEXP handle, const kb_density *density, uint64_t fingerprint) {
  /* A call inside another, as from the user's transformation, must not disturb what that reads. */
  if (Rf_isNull(handle) || kb_current_call()->outer)
    return kb_memo_for(density, kb_arena_new());
  kept *k = kept_by(handle), *before = listed.latest;
  if (before) {
    listed.bytes += before->arena.taken.bytes - before->counted;
    before->counted = before->arena.taken.bytes;
  }
  /* Interrupted work can leave an arena past its budget. */
  if (k->memo && (k->fingerprint != fingerprint || !kb_can_keep(k->memo, -k->memo->budget)))
    empty(k);
  if (k->memo)
    unlist(k);
  else
    k->memo = kb_memo_for(density, &k->arena);
  while ((double)listed.bytes > KB_KEPT_BY_OTHERS)
    empty(listed.earliest);
  k->fingerprint = fingerprint;
  k->earlier = listed.latest;
  *(listed.latest ? &listed.latest->later : &listed.earliest) = k;
  listed.latest = k;
  return k->memo;
}

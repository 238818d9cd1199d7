/* Probability regions: their levels, and their outlines. */
#include "ffi/ffi.h"

#include "data/levels.h"
#include "grid/outline.h"

SEXP ffi_levels_near(SEXP values, SEXP volumes, SEXP targets) {
  const kb_index n = Rf_xlength(values), count = Rf_xlength(targets);
  const kb_levels levels = kb_levels_near(ffi_doubles(values, n), ffi_doubles(volumes, n), n,
                                          ffi_doubles(targets, count), count);
  ffi_list out = ffi_start_list(3);
  ffi_add(&out, "values", ffi_numbers(levels.values, levels.count));
  ffi_add(&out, "volumes", ffi_numbers(levels.volumes, levels.count));
  ffi_add(&out, "masses", ffi_numbers(levels.masses, levels.count));
  return ffi_finish_list(&out);
}

static kb_tiles tiles_of(SEXP keys, SEXP cells) {
  const kb_tiles tiles = {ffi_int(cells, 1, 1000), ffi_rows(keys, R_NilValue)};
  ffi_require(tiles.keys.d == 2, "tiles lie in a plane");
  return tiles;
}

static SEXP as_matrix(kb_rows rows) {
  return VECTOR_ELT(ffi_wrap_rows(&rows), 0);
}

SEXP ffi_tile_nodes(SEXP keys, SEXP cells) {
  const kb_tiles tiles = tiles_of(keys, cells);
  return as_matrix(kb_tile_nodes(&tiles));
}

/* The distinct tiles that hold some points, which are in units of a tile. */
SEXP ffi_tiles_holding(SEXP points) {
  const kb_rows places = ffi_rows(points, R_NilValue);
  ffi_require(places.d == 2, "tiles lie in a plane");
  return as_matrix(kb_tiles_holding(&places));
}

/* The matrix of the tiles that are still needed; or if there are none, a list of rings. */
SEXP ffi_outline(SEXP keys, SEXP cells, SEXP values) {
  kb_tiles tiles = tiles_of(keys, cells);
  const kb_index count = tiles.keys.n * (tiles.cells + 1) * (tiles.cells + 1);
  tiles.values = kb_keep(kb_current_call()->arena, ffi_doubles(values, count), count);
  kb_reconcile_tiles(&tiles);
  const kb_rows beyond = kb_tiles_beyond(&tiles);
  if (beyond.n > 0)
    return as_matrix(beyond);
  const kb_outline outline = kb_trace_outline(&tiles);
  SEXP out = PROTECT(Rf_allocVector(VECSXP, outline.rings));
  for (kb_index i = 0; i < outline.rings; i++)
    SET_VECTOR_ELT(out, i,
                   as_matrix(kb_some_rows(&outline.vertices, i > 0 ? outline.ends[i - 1] : 0,
                                          outline.ends[i])));
  UNPROTECT(1);
  return out;
}

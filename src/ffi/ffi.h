/* The boundary with R. Only init.c and this folder include this. The R code has validated what
 * users pass; the checks here keep a damaged stored object from becoming a crash. */
#ifndef KB_FFI_H
#define KB_FFI_H

#define R_NO_REMAP
#define STRICT_R_HEADERS
#include <R.h>
#include <Rinternals.h>

#include "base/threads.h"
#include "data/rows.h"
#include "gauss/summand.h"
#include "grid/tiling.h"
#include "sums/engine.h"

/* unwrap.c */
void ffi_require(int condition, const char *what);
SEXP ffi_field(SEXP list, const char *name); /* R_NilValue if absent */
int ffi_int(SEXP x, int low, int high);
double ffi_double(SEXP x);
const double *ffi_doubles(SEXP x, kb_index length);
int ffi_side(SEXP square_matrix);
kb_run ffi_run(SEXP run);               /* c(threads, progress) */
kb_rows ffi_rows(SEXP x, SEXP weights); /* a vector, a matrix or a list of columns */
kb_array ffi_array(SEXP x);
kb_tiling ffi_tiling(SEXP tiling);
const double *ffi_grids(SEXP grids, const kb_tiling *tiling);

/* `what` is an order, for a table, or list(r, s, A, B, gradient), for eta. */
kb_summand ffi_summand(SEXP covariance, SEXP what);

/* sums.c: a prepared engine, as the result of view_sums() sees it. */
kb_view ffi_view(SEXP engine, SEXP sums, int d);

SEXP ffi_zeros(kb_index length);
SEXP ffi_matrix(int d, const double *values);
SEXP ffi_new_array(int d, const int *size);
SEXP ffi_row_numbers(const kb_index *rows, kb_index count); /* from 1 */

/* The entry points, each with its number of arguments. */
#define KB_ENTRY_POINTS(X)                                                                         \
  X(ffi_build_info, 1)                                                                             \
  X(ffi_shut_down, 1)                                                                              \
  X(ffi_watch, 1)                                                                                  \
  X(ffi_use_simd, 1)                                                                               \
  X(ffi_summarise, 3)                                                                              \
  X(ffi_mapped_range, 3)                                                                           \
  X(ffi_sample_rows, 3)                                                                            \
  X(ffi_quantile, 2)                                                                               \
  X(ffi_group_rows, 1)                                                                             \
  X(ffi_match_rows, 2)                                                                             \
  X(ffi_hash_rows, 1)                                                                              \
  X(ffi_in_hash_order, 2)                                                                          \
  X(ffi_sketch_rows, 3)                                                                            \
  X(ffi_whitener, 1)                                                                               \
  X(ffi_collinearity, 1)                                                                           \
  X(ffi_eigenvalues, 2)                                                                            \
  X(ffi_map_eigenvalues, 2)                                                                        \
  X(ffi_invert, 1)                                                                                 \
  X(ffi_congruent, 2)                                                                              \
  X(ffi_multi_indices, 2)                                                                          \
  X(ffi_at_zero, 2)                                                                                \
  X(ffi_eta, 3)                                                                                    \
  X(ffi_block_order, 3)                                                                            \
  X(ffi_draw_lags, 6)                                                                              \
  X(ffi_pair_sum, 4)                                                                               \
  X(ffi_own_sum, 4)                                                                                \
  X(ffi_evaluate, 3)                                                                               \
  X(ffi_search_leg, 4)                                                                             \
  X(ffi_sums_at_points, 7)                                                                         \
  X(ffi_fft, 2)                                                                                    \
  X(ffi_bin, 4)                                                                                    \
  X(ffi_convolve, 3)                                                                               \
  X(ffi_stamp, 6)                                                                                  \
  X(ffi_spread, 4)                                                                                 \
  X(ffi_power_spectrum, 7)                                                                         \
  X(ffi_field_at, 7)

/* KB_LIST_3(f) is f(0), f(1), f(2). */
#define KB_LIST_1(f) f(0)
#define KB_LIST_2(f) KB_LIST_1(f), f(1)
#define KB_LIST_3(f) KB_LIST_2(f), f(2)
#define KB_LIST_4(f) KB_LIST_3(f), f(3)
#define KB_LIST_5(f) KB_LIST_4(f), f(4)
#define KB_LIST_6(f) KB_LIST_5(f), f(5)
#define KB_LIST_7(f) KB_LIST_6(f), f(6)

#define KB_TYPE(i) SEXP
#define KB_DECLARE(name, count) SEXP name(KB_LIST_##count(KB_TYPE));
KB_ENTRY_POINTS(KB_DECLARE)

#endif

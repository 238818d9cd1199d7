/* The boundary with R. Only init.c and this folder include this. The R code has validated what
 * users pass; the checks here keep a damaged stored object from becoming a crash. */
#ifndef KB_FFI_H
#define KB_FFI_H

#define R_NO_REMAP
#define STRICT_R_HEADERS
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>

#include "density/distribution.h"
#include "select/select.h"

/* unwrap.c: from R's objects to the core's plain structures. */
void ffi_require(int condition, const char *what);
SEXP ffi_field(SEXP list, const char *name); /* R_NilValue if absent */
int ffi_int(SEXP x, int low, int high);
double ffi_double(SEXP x);
const char *ffi_string(SEXP x);
int ffi_choice(SEXP x, const char *const *choices); /* which end with NULL */
const double *ffi_doubles(SEXP x, kb_index length);
const double *ffi_optional_doubles(SEXP x, kb_index length); /* NULL for R's NULL */
const int *ffi_integers(SEXP x, kb_index length);
int ffi_side(SEXP square_matrix);
kb_run ffi_run(SEXP run);               /* c(threads, progress) */
kb_rows ffi_rows(SEXP x, SEXP weights); /* a vector, a matrix or a list of columns */
kb_rows ffi_weighted_rows(SEXP rows);   /* list(x, w, counts) */
kb_moments ffi_moments(SEXP moments);   /* NULL for no rows */
kb_array ffi_array(SEXP x);
kb_grid ffi_grid(SEXP grid, int d); /* list(limits, gridsize) */

/* `what` is an order, for a table, or list(r, s, A, B), for eta. */
kb_summand ffi_summand(SEXP covariance, SEXP what);

/* wrap.c: and back. */
SEXP ffi_zeros(kb_index length);
SEXP ffi_numbers(const double *values, kb_index length); /* R_NilValue for NULL */
SEXP ffi_matrix(int d, const double *values);
SEXP ffi_new_array(int d, const int *size);
SEXP ffi_wrap_rows(const kb_rows *rows);
SEXP ffi_wrap_matrix(kb_rows rows); /* without their weights */
SEXP ffi_wrap_moments(int d, kb_moments moments);

/* Builds a named list. Until ffi_finish_list() it holds two places on the protection stack. */
typedef struct {
  SEXP values, names;
  int count;
} ffi_list;

ffi_list ffi_start_list(int room);
void ffi_add(ffi_list *list, const char *name, SEXP value);
void ffi_add_number(ffi_list *list, const char *name, double value);
void ffi_add_string(ffi_list *list, const char *name, const char *value);
SEXP ffi_finish_list(const ffi_list *list);

/* records.c: what the core reads of R's sums. */
typedef struct {
  kb_sample sample;
  const kb_domain *domain;
  kb_options options;
  kb_sums *sums; /* for sums at points */
} ffi_sums;

/* `passes` is NULL, or for parts list(allowed, findings). */
ffi_sums ffi_sums_of(SEXP sums, SEXP passes);
void ffi_read_passes(SEXP passes, kb_parts *parts);

/* sums.c: a query's `points` or `grid`, and its `leaving` among so many rows; and a matrix for its
 * values, which gets the report as attributes. */
kb_query ffi_query(SEXP arguments, int d, kb_index rows);
SEXP ffi_new_values(const kb_query *query);
void ffi_add_report(SEXP values, kb_query_report report);

/* density_record.c */
kb_density ffi_density(SEXP record);

/* handle.c: the memo that a handle keeps for densities with this fingerprint. With R's NULL for a
 * handle, it lasts for this call. */
kb_memo *ffi_memo_of(SEXP handle, const kb_density *density, uint64_t fingerprint);
void ffi_empty_density_handles(void);

/* lazy.c */
void ffi_register_lazy_arrays(DllInfo *dll);

/* window.c: NULL for R's NULL. Else a list of closed rings, which have the region on their left. */
const kb_polygon *ffi_polygon(SEXP rings);

/* host.c */
kb_host ffi_host(void);
SEXP ffi_package_function(const char *name);
SEXP ffi_wrap_fault(const kb_fault *fault);
_Noreturn void ffi_raise(SEXP fault);

/* The entry points, each with its number of arguments. A fault in one of the first list is an
 * error. One of the second takes sums, its own arguments and passes, and returns a fault as a
 * value. */
// clang-format off
#define KB_ENTRY_POINTS(X) \
  X(ffi_build_info, 1) \
  X(ffi_shut_down, 1) \
  X(ffi_watch, 1) \
  X(ffi_use_simd, 1) \
  X(ffi_whitener, 1) \
  X(ffi_collinearity, 1) \
  X(ffi_kernel_peak, 1) \
  X(ffi_axis_widths, 1) \
  X(ffi_moments_of, 2) \
  X(ffi_merge_moments, 2) \
  X(ffi_subsample_rate, 1) \
  X(ffi_draw_rows, 3) \
  X(ffi_draw_by_weight, 3) \
  X(ffi_quantile, 2) \
  X(ffi_weighted_quantile, 3) \
  X(ffi_spread_quantiles, 3) \
  X(ffi_misfit, 3) \
  X(ffi_group_rows, 1) \
  X(ffi_common_step, 1) \
  X(ffi_first_off_step, 2) \
  X(ffi_filled, 3) \
  X(ffi_mass_numbers, 3) \
  X(ffi_noise_round, 2) \
  X(ffi_point_masses, 1) \
  X(ffi_spacings, 2) \
  X(ffi_is_tally, 1) \
  X(ffi_multi_indices, 2) \
  X(ffi_eta, 3) \
  X(ffi_fft, 2) \
  X(ffi_convolve, 3) \
  X(ffi_visit, 3) \
  X(ffi_select_each, 2) \
  X(ffi_coordinates, 2) \
  X(ffi_mean_direction, 2) \
  X(ffi_disc_of_degrees, 3) \
  X(ffi_in_window, 2) \
  X(ffi_onto_border, 3) \
  X(ffi_share_in_window, 3) \
  X(ffi_cover, 3) \
  X(ffi_shares_of_time, 1) \
  X(ffi_weigh_slopes, 2) \
  X(ffi_cells, 2) \
  X(ffi_permute, 2) \
  X(ffi_flip_stretches, 2) \
  X(ffi_contrasts, 2) \
  X(ffi_data_values, 2) \
  X(ffi_log_slopes, 2) \
  X(ffi_new_density_handle, 1) \
  X(ffi_fit_widths, 2) \
  X(ffi_fit_heights, 1) \
  X(ffi_fit_factors, 1) \
  X(ffi_fit_mass, 1) \
  X(ffi_kernel_sizes, 1) \
  X(ffi_mixture_rows, 1) \
  X(ffi_density_at, 2) \
  X(ffi_density_engine, 3) \
  X(ffi_mass_in_box, 2) \
  X(ffi_density_quantiles, 2) \
  X(ffi_ends_of_roundings, 2) \
  X(ffi_density_shares, 3) \
  X(ffi_density_means, 1) \
  X(ffi_regions, 3) \
  X(ffi_orthant_masses, 3) \
  X(ffi_outline, 3) \
  X(ffi_outline_of_matrix, 1) \
  X(ffi_random_draws, 2) \
  X(ffi_even_draws, 3) \
  X(ffi_lazy_array, 2) \
  X(ffi_new_handle, 1) \
  X(ffi_free_handle, 1)
// clang-format on

// clang-format off
#define KB_SUMMING_ENTRY_POINTS(X) \
  X(ffi_select, 3) \
  X(ffi_first_look, 3) \
  X(ffi_tiers, 3) \
  X(ffi_memory_of, 3) \
  X(ffi_prepare_criterion, 3) \
  X(ffi_criterion_at, 3) \
  X(ffi_pair_mean, 3) \
  X(ffi_sums_at, 3) \
  X(ffi_spread, 3) \
  X(ffi_bin, 3)
// clang-format on

/* KB_LIST_3(f) is f(0), f(1), f(2). */
#define KB_LIST_1(f) f(0)
#define KB_LIST_2(f) KB_LIST_1(f), f(1)
#define KB_LIST_3(f) KB_LIST_2(f), f(2)

#define KB_TYPE(i) SEXP
#define KB_DECLARE(name, count) SEXP name(KB_LIST_##count(KB_TYPE));
KB_ENTRY_POINTS(KB_DECLARE)
KB_SUMMING_ENTRY_POINTS(KB_DECLARE)

#endif

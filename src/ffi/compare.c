/* The permutation test. R counts cells, rows and groups from 0 here, as the core does. */
#include "ffi/ffi.h"

#include "base/hash.h"
#include "compare/compare.h"

/* The sums' rows, with the `kernel`, NULL or their `widths`, and the flag `on_sphere`. */
static kb_kernel_rows kernels_of(const ffi_sums *own, SEXP arguments) {
  const kb_rows rows = own->sample.rows;
  SEXP widths = ffi_field(arguments, "widths");
  ffi_require(rows.n > 0 && rows.weights, "a comparison needs weighted rows in memory");
  return (kb_kernel_rows){rows, ffi_doubles(ffi_field(arguments, "kernel"), rows.d * rows.d),
                          Rf_isNull(widths) ? NULL : ffi_doubles(widths, rows.n), own->domain,
                          ffi_int(ffi_field(arguments, "on_sphere"), 0, 1)};
}

/* Each row's `cell`, and the cells' `centres`. */
SEXP ffi_cells(SEXP sums, SEXP arguments) {
  const ffi_sums own = ffi_sums_of(sums, R_NilValue);
  const kb_kernel_rows kernels = kernels_of(&own, arguments);
  const int *cell = kb_cells_for(&kernels);
  const kb_rows centres = kb_merge_cells(&kernels, cell).rows;
  SEXP numbers = PROTECT(Rf_allocVector(INTSXP, kernels.rows.n));
  for (kb_index i = 0; i < kernels.rows.n; i++)
    INTEGER(numbers)[i] = cell[i];
  ffi_list out = ffi_start_list(2);
  ffi_add(&out, "cell", numbers);
  ffi_add(&out, "centres", ffi_wrap_rows(&centres));
  SEXP list = ffi_finish_list(&out);
  UNPROTECT(1);
  return list;
}

/* Numbers that rise from 0 to `end`. */
static const int *starts_in(SEXP starts, kb_index end) {
  const kb_index count = Rf_xlength(starts);
  const int *values = ffi_integers(starts, count);
  int rising = count > 1 && values[0] == 0 && values[count - 1] == end;
  for (kb_index i = 1; rising && i < count; i++)
    rising = values[i] > values[i - 1];
  ffi_require(rising, "groups are out of order");
  return values;
}

static const int *labels_in(SEXP labels, kb_index n, kb_index count) {
  const int *values = ffi_integers(labels, n);
  for (kb_index i = 0; i < n; i++)
    ffi_require(values[i] >= 0 && values[i] < count, "a label is out of range");
  return values;
}

/* The arguments also have the fields of a kb_comparison. Its `seed` is two numbers. */
static kb_comparison comparison_of(const ffi_sums *own, SEXP arguments) {
  const kb_kernel_rows kernels = kernels_of(own, arguments);
  const kb_index n = kernels.rows.n;
  const int *cell = labels_in(ffi_field(arguments, "cell"), n, n),
            groups = ffi_int(ffi_field(arguments, "groups"), 2, (int)n);
  const double *seed = ffi_doubles(ffi_field(arguments, "seed"), 2);
  return (kb_comparison){kb_merge_cells(&kernels, cell),
                         kernels.rows,
                         cell,
                         .groups = groups,
                         .permutations = ffi_int(ffi_field(arguments, "permutations"), 1, 1 << 30),
                         kb_hash_double(kb_hash_double(0, seed[0]), seed[1]),
                         own->options.run};
}

/* NULL, or for two groups a number for each cell. */
static const double *for_a_map(const kb_comparison *asked, SEXP values) {
  return asked->groups == 2 ? ffi_optional_doubles(values, asked->cells.rows.n) : NULL;
}

static SEXP wrap_permuted(const kb_comparison *asked, kb_permuted found) {
  ffi_list out = ffi_start_list(2);
  ffi_add(&out, "integrated", ffi_numbers(found.integrated, asked->permutations + 1));
  ffi_add(&out, "largest", ffi_numbers(found.largest, asked->permutations + 1));
  return ffi_finish_list(&out);
}

SEXP ffi_permute(SEXP sums, SEXP arguments) {
  const ffi_sums own = ffi_sums_of(sums, R_NilValue);
  kb_comparison asked = comparison_of(&own, arguments);
  asked.group = labels_in(ffi_field(arguments, "group"), asked.rows.n, asked.groups);
  asked.roughness = for_a_map(&asked, ffi_field(arguments, "roughness"));
  asked.prior = ffi_double(ffi_field(arguments, "prior"));
  return wrap_permuted(&asked, kb_permute(&asked));
}

/* And here those of a kb_sequences. */
SEXP ffi_flip_stretches(SEXP sums, SEXP arguments) {
  const ffi_sums own = ffi_sums_of(sums, R_NilValue);
  const kb_comparison comparison = comparison_of(&own, arguments);
  SEXP first_row = ffi_field(arguments, "first_row");
  ffi_require(Rf_xlength(first_row) == comparison.groups + 1, "a group has no rows");
  const kb_sequences asked = {comparison,
                              starts_in(first_row, comparison.rows.n),
                              ffi_doubles(ffi_field(arguments, "shares"), comparison.groups),
                              ffi_doubles(ffi_field(arguments, "widening"), comparison.groups),
                              ffi_int(ffi_field(arguments, "stretches"), 2, KB_MOST_STRETCHES),
                              for_a_map(&comparison, ffi_field(arguments, "dispersion"))};
  return wrap_permuted(&comparison, kb_flip_stretches(&asked));
}

SEXP ffi_contrasts(SEXP first, SEXP second) {
  const kb_index n = Rf_xlength(first);
  const double *a = ffi_doubles(first, n), *b = ffi_doubles(second, n);
  SEXP out = ffi_zeros(n);
  double *contrasts = REAL(out);
  for (kb_index i = 0; i < n; i++)
    contrasts[i] = kb_contrast(a[i], b[i]);
  return out;
}

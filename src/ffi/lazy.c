/* An array that is computed when it is first read, by lazy_values() in R/fit-lazy.R. To R it is a
 * plain array of doubles. Until then it holds a recipe: a list of its length, that function's
 * argument, and whether to save it as that list. So the class's name is part of the saved format.
 */
#include "ffi/ffi.h"

#include <R_ext/Altrep.h>

static R_altrep_class_t lazy_class;

static SEXP recipe_of(SEXP x) {
  return R_altrep_data1(x);
}

static SEXP values_of(SEXP x) {
  return R_altrep_data2(x);
}

static R_xlen_t length_of(SEXP x) {
  return Rf_isNull(values_of(x)) ? (R_xlen_t)Rf_asReal(VECTOR_ELT(recipe_of(x), 0))
                                 : XLENGTH(values_of(x));
}

static void *compute(SEXP x, Rboolean writable) {
  if (Rf_isNull(values_of(x))) {
    SEXP call = PROTECT(
        Rf_lang2(PROTECT(ffi_package_function("lazy_values")), VECTOR_ELT(recipe_of(x), 1)));
    SEXP values = PROTECT(Rf_eval(call, R_BaseEnv));
    if (TYPEOF(values) != REALSXP || XLENGTH(values) != length_of(x))
      Rf_error("a grid's values do not fit it");
    R_set_altrep_data2(x, values);
    R_set_altrep_data1(x, R_NilValue);
    UNPROTECT(3);
  }
  return REAL(values_of(x));
}

static const void *if_computed(SEXP x) {
  return Rf_isNull(values_of(x)) ? NULL : REAL_RO(values_of(x));
}

/* With no state, R saves the values as it would any others. */
static SEXP state_to_save(SEXP x) {
  return Rf_isNull(values_of(x)) && Rf_asLogical(VECTOR_ELT(recipe_of(x), 2)) ? recipe_of(x) : NULL;
}

static SEXP from_state(SEXP class, SEXP state) {
  if (TYPEOF(state) != VECSXP || XLENGTH(state) != 3)
    Rf_error("a saved grid is damaged");
  return R_new_altrep(lazy_class, state, R_NilValue);
}

void ffi_register_lazy_arrays(DllInfo *dll) {
  lazy_class = R_make_altreal_class("lazy_array", "kernband", dll);
  R_set_altrep_Length_method(lazy_class, length_of);
  R_set_altvec_Dataptr_method(lazy_class, compute);
  R_set_altvec_Dataptr_or_null_method(lazy_class, if_computed);
  R_set_altrep_Serialized_state_method(lazy_class, state_to_save);
  R_set_altrep_Unserialize_method(lazy_class, from_state);
}

SEXP ffi_lazy_array(SEXP state, SEXP dim) {
  SEXP out = PROTECT(from_state(R_NilValue, state));
  Rf_setAttrib(out, R_DimSymbol, dim);
  UNPROTECT(1);
  return out;
}

# What is asked of the core's selection.

#' A method of bandwidth(), whose rule has the same name in src/select/methods.c
#' @param label,criterion Strings: its name in print, and its criterion's in plots.
#' @param columns String: its limit on the columns, in `size_limits`.
#' @param pilot Flag: does it follow the control's `pilot` and `stages`?
#' @param tables Flag: does it take all derivatives of order 2 r + 6, whose number is limited?
#' @noRd
new_method <- function(label, criterion, columns = "selector_columns", pilot = FALSE,
                       tables = pilot) {
  list(label = label, criterion = criterion, columns = columns, pilot = pilot, tables = tables)
}

selection_methods <- list(
  auto = new_method("self-consistent smoothed cross-validation", "SCV", pilot = TRUE),
  lscv = new_method("least-squares cross-validation", "LSCV", "lscv_columns"),
  pi = new_method("plug-in", "AMISE", pilot = TRUE),
  scv = new_method("smoothed cross-validation", "SCV", pilot = TRUE),
  bcv = new_method("biased cross-validation", "BCV", tables = TRUE),
  ns = new_method("the normal scale", "AMISE", "columns"),
  nm = new_method("a normal mixture", "MISE")
)

#' @param method String: a name in `selection_methods`.
#' @param form,r The form of H, and the order of the derivative that it is for.
#' @param pre "sphere", "scale" or "none": how the data are standardised.
#' @param metric "standard" or "data": the units in which a derivative's error is measured.
#' @param rule String: the core's rule, if it is a variant of the method.
#' @param diagnose Flag: take the criterion's profile, and look for hints?
#' @param truncation,bcv_kernel,order,asymptotic What single rules read: see src/select/select.h.
#' @param mclust List: for "nm", arguments of fit_mixture().
#' @noRd
new_request <- function(method, form = "full", r = 0L,
                        pre = if (form == "full") "sphere" else "scale", metric = "standard",
                        rule = method, diagnose = FALSE, truncation = 0, bcv_kernel = 2, order = 0L,
                        asymptotic = FALSE, mclust = list()) {
  list(
    method = method, form = form, r = r, pre = pre, metric = metric, rule = rule,
    diagnose = diagnose, truncation = truncation, bcv_kernel = bcv_kernel, order = order,
    asymptotic = asymptotic, mclust = mclust
  )
}

#' The request with the control's settings, as src/ffi/select.c reads it
#' @param start NULL, or a plain d x d matrix.
#' @param mixture NULL, or a result of fit_mixture().
#' @noRd
core_request <- function(request, control, start = NULL, mixture = NULL) {
  c(request, list(
    pilot = control$pilot, stages = control$stages, maxit = control$maxit,
    n_squared = control$denominator == "n^2", start = start, mixture = mixture
  ))
}

# From the arguments of bandwidth().
bandwidth_request <- function(method = "auto", form = "full", deriv = 0L, ...) {
  check_no_dots(...)
  if (identical(method, "ucv")) method <- "lscv"
  if (identical(method, "n")) method <- "ns" # it was unique before "nm"
  if (length(method) > 5 && identical(method, names(selection_methods)[seq_along(method)])) {
    method <- "auto" # the default of any release
  }
  new_request(
    check_choice(method, names(selection_methods), "method"),
    check_choice(form, c("full", "diagonal", "scalar"), "form"), deriv,
    diagnose = TRUE
  )
}

# The check of the number of columns, for read_data().
width_check <- function(request) {
  method <- selection_methods[[request$method]]
  function(d) {
    check_limit(
      d, method$columns, sprintf("For method \"%s\", `x` has %%s columns", request$method),
      "LSCV takes 20, and the normal scale 2,000. Reduce them, or check that rows are observations."
    )
    if (method$tables) check_table_size(d, 2 * request$r + 6)
  }
}

check_pilot_fits <- function(request, pilot, d) {
  if (!selection_methods[[request$method]]$pilot) {
    return()
  }
  if (pilot %in% c("amse", "samse") && request$r > 0) {
    abort(
      "bad_argument", sprintf("The pilot \"%s\" is for the density, not its derivatives.", pilot),
      "Use \"dscalar\" or \"unconstr\"."
    )
  }
  if (pilot == "amse" && d > 2) {
    abort(
      "bad_argument", sprintf("The pilot \"amse\" is for at most two columns, not %d.", d),
      "Use \"samse\", \"dscalar\" or \"unconstr\"."
    )
  }
}

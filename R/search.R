# The local minimum of an objective over bandwidth matrices.
#
# An objective is a list: a `formula` that src/ffi/search.c can evaluate, on the engine of `store`
# if it sums pairs; and functions of H. `size` gives the amount by which the value varies near a
# minimum. `cover` readies the engine for H, and answers as cover() does, or "collapsed". `runaway`,
# if present, tells when to give up.
#
# The search goes in short legs (src/search/leg.h), and between them it readies the engine.

# The formula's value at H, and then its d x d gradient.
evaluate <- function(objective, H) {
  .Call(ffi_evaluate, objective$formula, objective$store$cache$engine, H)
}

#' @param start A positive definite d x d matrix of the given form. "scalar" keeps its shape.
#' @return A list: `H`, `evaluations`, and `outcome`, which is "converged", "maxit", "stalled",
#'   "coarse", "collapsed", "singular" or "runaway".
#' @noRd
minimise <- function(objective, start, form, control) {
  precision <- max(control$tol / 100, 1e-10)
  fit <- list(H = start, evaluations = 0, outcome = "moving")
  resolved <- fit$H
  repeat {
    state <- objective$cover(fit$H)
    if (state %in% c("coarse", "collapsed")) {
      return(list(H = resolved, evaluations = fit$evaluations, outcome = state))
    }
    if (fit$outcome != "moving" && state == "ready") {
      return(fit)
    }
    if (fit$evaluations >= control$maxit) {
      return(with_field(fit, "outcome", "maxit"))
    }
    resolved <- fit$H
    leg <- search_leg(objective, fit$H, form, precision, control$maxit - fit$evaluations)
    leg$evaluations <- leg$evaluations + fit$evaluations
    fit <- leg
    travelled <- max(abs(log(variances_of(fit$H) / variances_of(start))))
    if (!is_regular(fit$H, 1e-14) || travelled > 150) {
      return(with_field(fit, "outcome", "singular"))
    }
    if (fit$outcome == "moving" && !is.null(objective$runaway) && objective$runaway(fit$H)) {
      return(with_field(fit, "outcome", "runaway"))
    }
  }
}

search_leg <- function(objective, H, form, precision, maxit) {
  form <- switch(form, full = 0, diagonal = 1, scalar = 2)
  leg <- .Call(
    ffi_search_leg, objective$formula, objective$store$cache$engine, H,
    c(form, objective$size(H), precision, maxit)
  )
  if (leg$outcome == "not finite") stop_not_finite()
  leg
}

stop_not_finite <- function() {
  abort(
    "extreme_values", "The criterion is too large or too small for a double.",
    "Rescale the columns to similar sizes."
  )
}

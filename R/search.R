# The local minimum of an objective over bandwidth matrices.
#
# An objective is a list of functions of H: `evaluate` gives the value and then the d x d gradient;
# `size` gives the amount by which the value varies near a minimum; and `cover` readies the engine for
# H, and answers as cover() does, or "collapsed". `runaway`, if present, tells when to give up.
#
# The search goes in legs of L-BFGS-B. Each is confined to a box around its start, so it stays
# where the engine is accurate and does not leap over the nearest minimum.

#' @param start A positive definite d x d matrix of the given form. "scalar" keeps its shape.
#' @return A list: `H`, `evaluations`, and `outcome`, which is "converged", "maxit", "stalled",
#'   "coarse", "collapsed", "singular" or "runaway".
#' @noRd
minimise <- function(objective, start, form, control) {
  precision <- max(control$tol / 1000, 1e-10)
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
      return(`[[<-`(fit, "outcome", "maxit"))
    }
    resolved <- fit$H
    leg <- search_leg(objective, fit$H, form, precision, control$maxit - fit$evaluations)
    leg$evaluations <- leg$evaluations + fit$evaluations
    fit <- leg
    travelled <- max(abs(log(variances_of(fit$H) / variances_of(start))))
    if (!is_regular(fit$H, 1e-14) || travelled > 150) {
      return(`[[<-`(fit, "outcome", "singular"))
    }
    if (fit$outcome == "moving" && !is.null(objective$runaway) && objective$runaway(fit$H)) {
      return(`[[<-`(fit, "outcome", "runaway"))
    }
  }
}

# Columns that span the upper triangular factors of a form, scaled to move H equally.
factor_basis <- function(d, form) {
  row <- .row(c(d, d))
  column <- .col(c(d, d))
  if (form == "scalar") {
    return(matrix((row == column) / sqrt(d)))
  }
  free <- which(if (form == "full") row <= column else row == column)
  basis <- matrix(0, d * d, length(free))
  basis[free + d * d * (seq_along(free) - 1)] <- sqrt(1 + (row < column)[free])
  basis
}

# H = (M U)'(M U), where U is the Cholesky root at the start, and M = basis theta.
search_leg <- function(objective, H, form, precision, maxit) {
  d <- nrow(H)
  basis <- factor_basis(d, form)
  U <- chol.default(H)
  origin <- .colSums(basis[seq.int(1, d * d, d + 1), ], d, ncol(basis)) # where M = I
  radius <- origin / 3 + (origin == 0) * 0.25 / sqrt(max(d - 1, 1))

  at <- value <- slope <- NULL
  evaluations <- 0
  value_at <- function(theta) {
    if (!identical(theta, at)) {
      factor <- basis %*% theta
      dim(factor) <- c(d, d)
      factor <- factor %*% U
      H <<- crossprod(factor)
      result <- objective$evaluate(H)
      gradient <- result[-1]
      dim(gradient) <- c(d, d)
      slope <<- 2 * c(c(tcrossprod(factor %*% gradient, U)) %*% basis)
      value <<- result[1]
      at <<- theta
      evaluations <<- evaluations + 1
      if (!is.finite(value) || !all(is.finite(slope))) stop_not_finite()
    }
    value
  }
  slope_at <- function(theta) {
    value_at(theta)
    slope
  }

  # L-BFGS-B first steps by the scaled gradient: about a Newton step, and never a long one.
  curvature <- 5 * objective$size(H)
  scale <- max(curvature, max(abs(slope_at(origin)) / radius) * 1.5)
  end <- stats::optim(
    origin, value_at, slope_at,
    method = "L-BFGS-B", lower = origin - radius, upper = origin + 1.5 * radius,
    control = list(
      fnscale = scale, pgtol = precision * curvature / scale, factr = 10, lmm = 12, maxit = maxit
    )
  )
  value_at(end$par)
  moved <- (end$par - origin) / radius
  flat <- max(abs(slope)) < max(300 * precision, 1e-4) * curvature
  outcome <- if (any(moved < -0.999 | moved > 1.499)) {
    "moving"
  } else if (flat) {
    "converged"
  } else if (end$convergence == 1 || max(abs(moved)) > 1e-3) {
    "moving"
  } else {
    "stalled"
  }
  list(H = H, evaluations = evaluations, outcome = outcome)
}

stop_not_finite <- function() {
  abort(
    "extreme_values", "The criterion is too large or too small for a double.",
    "Rescale the columns to similar sizes."
  )
}

# The default: smoothed cross-validation with a self-consistent reference.
#
# A pilot starts from a normal reference. With the sample's covariance that is far too wide for
# several modes, heavy tails or a wild row. So the answer corrects the reference: the normal-scale
# rule, read backwards, says which covariance H implies, and that is the next reference.

# Left at 1.3, a small sample's reference can close in on a few pairs that happen to lie in a plane.
# So the slack grows as the pairs under the kernel become few for the number of entries in H.
reference_slack <- function(sums, H) {
  1.3 * (1 + 3 * sums$d * (sums$d + 1) / 2 / effective_pairs(sums, 2 * H))
}

# Readies one engine for the pilot's table, and for a criterion like that of the last round. Four
# more orders of derivative make a kernel about as rough, and as far-reaching, as this factor does.
cover_round <- function(local, H, G) {
  order <- 2L * local$r + 6L
  first <- normal_pilot(local$S, local$n, order)[1] / 2
  factor <- (local$d + order + 6) / (local$d + order + 2)
  narrow <- map_eigenvalues(2 * factor * G, function(values) pmin.int(values, first))
  wide <- map_eigenvalues(2 * (H + G), function(values) pmax.int(values, factor * first))
  cover(local$sums, narrow, wide, c(order, order - 4L), whole = TRUE)
}

#' One round
#' @param root A root of the reference, in the problem's coordinates.
#' @param start,pilot NULL, or in the reference's coordinates, guesses at H and at the `pilot`.
#' @return The fit, with `G`, the same as a multiple of normal data's as `pilot`, and the `implied`
#'   reference, all in the reference's coordinates.
#' @noRd
reference_round <- function(problem, root, start, pilot) {
  local <- refer_to(problem, root)
  factor <- normal_factor(problem$n, problem$d, problem$r)
  usual_pilot <- normal_pilot(local$S, problem$n, 2L * problem$r + 4L)[1] / 2
  start <- start %||% (factor * local$S)
  if (local$sums$store$data$n > unsorted_rows) { # for fewer, any engine is cheap to make again
    cover_round(local, start, usual_pilot * pilot %||% local$S)
  }
  G <- pilot_rule(local)$scv(local)
  fit <- descend(local, scv_objective(local, G), start)
  if (fit$outcome == "collapsed" || collapses(local$sums, fit$H)) {
    return(list(H = fit$H, root = root, outcome = "collapsed", evaluations = fit$evaluations))
  }
  implied <- root_of(reference_slack(local$sums, fit$H) / factor * fit$H)
  excess <- tcrossprod(implied %*% root %*% problem$cap)
  capped <- map_eigenvalues(excess, function(values) 1 / pmax.int(values, 1))
  c(fit, list(root = root, G = G, pilot = G / usual_pilot, implied = congruent(capped, implied)))
}

# Anderson's acceleration: where the last few rounds, taken as linear, would come to rest.
extrapolate <- function(references, results) {
  last <- ncol(results)
  residuals <- results - references
  changes <- function(values) values[, -last, drop = FALSE] - values[, last]
  fit <- stats::.lm.fit(changes(residuals), -residuals[, last], tol = 1e-4)
  used <- seq_len(fit$rank)
  jump <- drop(changes(results)[, fit$pivot[used], drop = FALSE] %*% fit$coefficients[used])
  # A jump against the rounds' own direction would head for an unstable fixed point.
  if (sum((jump + residuals[, last]) * residuals[, last]) < 0) jump <- 0 * jump
  results[, last] + jump * min(1, 0.25 / max(abs(jump), 1e-300))
}

# The sequence of references, accelerated once it is close to rest. Returns a function from this
# round's root and the one it implies to the next.
reference_stepper <- function() {
  anchor <- references <- results <- NULL
  recent <- function(x) if (ncol(x) > 4) x[, -1, drop = FALSE] else x
  function(root, implied, gap) {
    if (gap > 0.15 || is.null(anchor)) {
      anchor <<- root
      references <<- results <<- NULL
    }
    logarithm <- function(root) c(map_eigenvalues(crossprod(root %*% invert(anchor)), log))
    references <<- recent(cbind(references, logarithm(root)))
    results <<- recent(cbind(results, logarithm(implied)))
    if (ncol(results) == 1) {
      return(implied)
    }
    map_eigenvalues(matrix(extrapolate(references, results) / 2, nrow(root)), exp) %*% anchor
  }
}

# The reference is a full matrix for every form, unless the columns are collinear. It stays under
# the data's covariance, where a wild row has left that any digits.
iterating_problem <- function(problem) {
  covariance <- problem$covariance %||% problem$sums$store$data$covariance
  regular <- is_regular(covariance)
  problem$form <- if (regular || problem$form == "full") "full" else "diagonal"
  if (problem$form == "diagonal") covariance <- diagonal_part(covariance)
  if (!regular) covariance <- covariance + 1e-12 * diagonal_part(covariance)
  # Rows that pile up at a bound are half of something wider. Twice the variance did best on the
  # densities of bench/domain.R; three times oversmooths a half-normal.
  if (has_edges(problem$sums$store$data$domain)) {
    wider <- sqrt(1 + pmin(edge_heights(problem$sums$store$data) / 0.4, 1)^2)
    covariance <- covariance * tcrossprod(wider)
  }
  problem$cap <- problem$sums$W %*% whitener(covariance)
  problem
}

#' Iterates the reference until it settles
#'
#' Around rows that lie exactly on a line it shrinks without end, and the first round then stands.
#' @return A round, with its reference's `root`; its `outcome` may be "unsettled".
#' @noRd
settle_reference <- function(problem, root, rounds = 80) {
  problem <- iterating_problem(problem)
  step <- reference_stepper()
  start <- if (!is.null(problem$start)) congruent(problem$start, invert(root))
  pilot <- problem$rehearsal$pilot
  evaluations <- 0
  tol <- problem$control$tol
  for (round in seq_len(rounds)) {
    fit <- reference_round(problem, root, start, pilot)
    fit$evaluations <- evaluations <- evaluations + fit$evaluations
    if (round == 1) first <- fit
    cut_short <- fit$outcome %in% c("maxit", "coarse", "collapsed")
    gap <- if (cut_short) 0 else distance(fit$implied, problem$identity)
    # Nothing is gained by settling much closer than the engine's own error.
    if (gap < max(tol, problem$sums$store$cache$engine$error / 3) / 4) {
      return(fit)
    }
    problem$control$tol <- max(tol, min(gap, 0.1) / 2) # of the next round's searches
    implied <- root_of(fit$implied) %*% root
    if (fit$outcome == "singular" || !is_regular(crossprod(implied %*% problem$sums$W))) break
    root <- step(root, implied, gap)
    change <- fit$root %*% invert(root)
    start <- congruent(fit$H, change)
    pilot <- congruent(fit$pilot, change)
  }
  first$evaluations <- evaluations
  first$outcome <- if (is.null(problem$sums$alarm)) "unsettled" else "collapsed"
  first
}

select_auto <- function(problem) {
  rehearsal <- problem$rehearsal
  fit <- settle_reference(
    problem, rehearsal$root %||% root_of(problem$S),
    rounds = if (identical(rehearsal$outcome, "unsettled")) 1 else 80
  )
  if (fit$outcome == "collapsed") {
    return(fit)
  }
  if (problem$form == "full") {
    local <- refer_to(problem, fit$root)
    fit$objective <- scv_objective(local, fit$G)
    fit$sums <- local$sums
    return(fit)
  }
  problem$A <- diagonal_part(crossprod(fit$root))
  problem$start <- NULL
  objective <- scv_objective(problem, congruent(fit$G, fit$root))
  last <- descend(problem, objective, diag(axis_widths(congruent(fit$H, fit$root))^2, problem$d))
  last[c("root", "pilot")] <- fit[c("root", "pilot")]
  last$evaluations <- last$evaluations + fit$evaluations
  if (fit$outcome != "converged" && last$outcome != "collapsed") last$outcome <- fit$outcome
  last
}

auto_method <- list(
  label = "self-consistent smoothed cross-validation", columns = "selector_columns", robust = TRUE,
  leeway = 25, goal = 0.02, clearance = 0.7,
  work = function(r) {
    list(passes = 80 * (1 + r), tables = 5, order = 2 * r + 6, width = 4, noise = 0.05)
  },
  select = select_auto
)

# The one path to a bandwidth: check the input, standardise, prepare an engine, pilot, minimise,
# and transform back.

#' @param request From new_request().
#' @param control From check_control().
#' @param profile Flag: keep the criterion along H's scale, for plot()?
#' @return A list of class `kernband_bandwidth`. Warnings have been signalled.
#' @noRd
select_bandwidth <- function(data, request, control, profile = TRUE) {
  track_progress(control$run)
  check_spread(data, request$form == "full")
  if (!is.null(control$start)) control$start <- read_covariance(control$start, data, "start")
  request$selecting <- TRUE
  accuracy <- min(0.1, request$rule$leeway * control$tol)
  work <- request$rule$work(request$r)
  goal <- if (!control$strict && data$d > 2) request$rule$goal
  rows <- in_fixed_order(with_near_pairs(data), control, work, goal)
  store_for <- function(data) {
    data$domain <- rows$domain
    new_store(data, control, accuracy, work, goal)
  }
  solve <- function(store, remedy) {
    settle_dependence(store$data, function(diagonal, start) {
      store$control$start <- start %||% control$start
      solve_problem(new_problem(request, store, c(remedy, list(diagonal = diagonal))), profile)
    })
  }
  fit <- solve_despite_ties(rows, request$rule$clearance %||% 0.25, store_for, solve)
  fit$ties$text <- c(fit$ties$text, fit$near_ties)
  fit$n_effective <- 1 / fit$diagonal %||% (if (is.null(data$chain)) data else rows)$diagonal
  if (profile) fit$hint <- domain_hint(data)
  report_selection(fit, rows, request, control)
  new_bandwidth(fit, data, request, control)
}

# The method's result in the data's units, or NULL if it fell under the alarm for ties.
solve_problem <- function(problem, profile) {
  problem$rehearsal <- if (problem$rule$robust) rehearse(problem)
  if (identical(problem$rehearsal$outcome, "collapsed")) {
    return(NULL)
  }
  fit <- select_to_goal(problem)
  if (is.null(fit)) {
    return(NULL)
  }
  sums <- fit$sums
  if (isTRUE(fit$objective$coarse)) fit$outcome <- "coarse"
  H <- congruent(fit$H, sums$W) * fit$shrink %||% 1
  if (fit$outcome == "singular" || !is_regular(H, 1e-14)) stop_singular()
  H <- above_floor(H, sums$remedy$floor, problem$form)
  if (any(sums$remedy$floor > 0)) fit$H <- congruent(H, sums$inverse) / fit$shrink %||% 1
  profile <- criterion_profile(fit, if (profile) profile_scales(sums$store) else 1)
  profile$unit <- exp(-log_determinant(sums$W))
  list(
    H = H, value = profile$value[profile$scale == 1] * profile$unit, profile = profile,
    outcome = fit$outcome, evaluations = fit$evaluations, note = fit$note,
    near_ties = fit$near_ties, engine = engine_name(sums$store), error = fit$error,
    se = if (!is.null(fit$error)) entry_errors(H, fit$error)
  )
}

#' @param floor NULL, or each column's least variance.
#' @noRd
above_floor <- function(H, floor, form) {
  floor <- floor %||% 0
  switch(form,
    full = if (any(floor > 0)) raise_to(H, diag(floor, nrow(H))) else H,
    diagonal = diag(pmax(diag(H), floor), nrow(H)),
    scalar = diag(max(H, floor), nrow(H))
  )
}

# An engine that trades accuracy for speed serves few kernels beyond those that it was made for, and
# in many columns each value is dear.
profile_scales <- function(store) {
  far <- is.null(store$cache$engine$error) && store$data$d <= size_limits$grid_columns
  2^(if (far) -2:2 / 2 else -1:1 / 2)
}

# The criterion, and its slope in log scale, as the kernel's standard deviations are scaled.
criterion_profile <- function(fit, scales) {
  if (is.null(fit$error)) fit$objective$cover(fit$H)
  values <- vapply(scales, function(scale) {
    result <- evaluate(fit$objective, scale^2 * fit$H)
    c(result[1], 2 * scale^2 * sum(result[-1] * fit$H))
  }, numeric(2))
  list(scale = scales, value = values[1, ] + fit$objective$constant(), slope = values[2, ])
}

stop_singular <- function() {
  abort(
    "collinear",
    "The bandwidth shrinks to nothing in one direction: many rows lie exactly on a line or plane.",
    "Look for rows that were interpolated or copied between columns, or use `method = \"scv\"`."
  )
}

new_bandwidth <- function(fit, data, request, control) {
  labelled <- function(H) {
    if (!is.null(data$names) && !is.null(H)) dimnames(H) <- list(data$names, data$names)
    H
  }
  piloted <- request$method %in% c("auto", "pi", "scv")
  result <- list(
    H = labelled(fit$H), method = request$method, form = request$form, deriv = request$r,
    value = fit$value, converged = fit$outcome == "converged", engine = fit$engine, n = data$n,
    n_effective = fit$n_effective, n_dropped = data$dropped,
    pilot = if (piloted) control$pilot, stages = if (piloted) control$stages, ties = fit$ties$text,
    note = fit$note, hint = fit$hint, se = labelled(fit$se), error = fit$error,
    evaluations = fit$evaluations, passes = data$source$passes, profile = fit$profile,
    columns = data$columns, domain = data$domain, format = saved_format
  )
  class(result) <- "kernband_bandwidth"
  result
}

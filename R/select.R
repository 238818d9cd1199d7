# The one path to a bandwidth: check the input, standardise, prepare an engine, pilot, minimise,
# and transform back.

#' @param request From new_request().
#' @param control From check_control().
#' @param profile Flag: keep the criterion along H's scale, for plot()?
#' @return A list of class `kernband_bandwidth`. Warnings have been signalled.
#' @noRd
select_bandwidth <- function(data, request, control, profile = TRUE) {
  check_spread(data, request$form == "full")
  accuracy <- min(0.1, request$rule$leeway * control$tol)
  store_for <- function(data) new_store(data, control, accuracy, request$rule$work(request$r))
  fit <- solve_despite_ties(data, store_for, function(store, remedy) {
    solve_problem(new_problem(request, store, remedy), profile)
  })
  if (fit$engine == "subset") {
    fit$se <- subset_error(fit$sums$store, function(store) {
      store$control$start <- fit$H
      solve_problem(new_problem(request, store, fit$sums$remedy[c("floor", "tied")]), FALSE)$H
    })
  }
  report_fit(fit)
  new_bandwidth(fit, data, request, control)
}

solve_problem <- function(problem, profile) {
  store <- problem$sums$store
  store$coarse <- FALSE
  fit <- problem$rule$select(problem)
  sums <- fit$sums %||% problem$sums
  if (store$coarse) fit$outcome <- "coarse"
  # An attempt without the remedy for ties is abandoned if it is anything but sound.
  check_alarm(sums, fit$H, slack = if (fit$outcome == "singular") 0 else 1)
  H <- congruent(fit$H, sums$W)
  if (fit$outcome == "singular" || !is_regular(H, 1e-15)) stop_singular()
  if (problem$form != "full") H <- diagonal_part(H)
  if (problem$form == "scalar") H <- diag(max(H), problem$d)

  scales <- if (profile) 2^(-2:2 / 2) else 1
  values <- vapply(scales, function(scale) {
    result <- fit$objective$evaluate(scale^2 * fit$H)
    c(result[1], 2 * scale^2 * sum(result[-1] * fit$H))
  }, numeric(2))
  jacobian <- exp(-log_determinant(sums$W))
  list(
    H = H, value = values[1, scales == 1] * jacobian,
    profile = list(scale = scales, value = values[1, ], slope = values[2, ], unit = jacobian),
    outcome = fit$outcome, evaluations = fit$evaluations, note = fit$note, sums = sums,
    engine = store$engine$kind %||% "none"
  )
}

stop_singular <- function() {
  abort(
    "collinear",
    "The bandwidth shrinks to nothing in one direction: many rows lie exactly on a line or plane.",
    "Look for rows that were interpolated or copied between columns, or use `method = \"scv\"`."
  )
}

report_fit <- function(fit) {
  if (!is.null(fit$ties)) warn("ties", fit$ties)
  switch(fit$outcome,
    coarse = warn_coarse_grid(fit$engine, "the bandwidth is not the criterion's minimum."),
    bound = warn(
      "not_converged", "BCV has no minimum below the oversmoothing bound, so H lies on that bound.",
      "That is common in small samples. Another method will serve better."
    ),
    maxit = warn(
      "not_converged", sprintf("The search did not converge in %d evaluations.", fit$evaluations),
      "Raise `maxit` in kernband_control(), or give a `start`."
    ),
    stalled = warn(
      "not_converged", "The search stalled short of a minimum, where the criterion is rough.",
      "Give another `start` in kernband_control(), or use another method."
    )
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
    n_effective = 1 / data$diagonal, n_dropped = data$dropped,
    pilot = if (piloted) control$pilot, stages = if (piloted) control$stages, ties = fit$ties,
    note = fit$note, se = labelled(fit$se), evaluations = fit$evaluations, passes = data$source$passes,
    profile = fit$profile, format = 1L
  )
  class(result) <- "kernband_bandwidth"
  result
}

# The warnings that a selection can end with.

report_selection <- function(fit, data, request, control) {
  if (length(fit$ties$text) > 0) report_ties(fit$ties, request$method)
  if (control$strict && !is.null(fit$error)) warn_tol_missed()
  if (!is.null(data$near) && fit$n_effective < fewest_effective_rows) {
    warn_few_effective_rows(fit$n_effective)
  }
  report_fit(fit)
  if (request$rule$robust && !isTRUE(request$adapts)) report_narrow_kernel(data, fit$H)
  if (!request$rule$robust && request$method != "nm") report_outliers(data)
}

report_fit <- function(fit) {
  switch(fit$outcome,
    coarse = warn_coarse_grid(fit$engine, "the bandwidth is not the criterion's minimum."),
    bound = warn(
      "not_converged", "BCV has no minimum below the oversmoothing bound, so H lies on that bound.",
      "That is common in small samples. Another method will serve better."
    ),
    unsettled = warn(
      c("ties", "not_converged"),
      "The reference kept shrinking, as it does when many rows lie exactly on a line or plane.",
      "H is therefore that of plain SCV. Look for rows that were interpolated or copied."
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

report_outliers <- function(data) {
  if (data$d <= size_limits$lscv_columns && inflation(data) > 100) {
    warn(
      "outliers",
      "Outlying rows inflate a standard deviation over tenfold, so this rule's H is far too wide.",
      "Drop them, or use bandwidth()'s default method, which they do not affect."
    )
  }
}

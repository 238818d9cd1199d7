#' The estimate at any points
#'
#' The values are within the fit's `tol` of the direct sum, relative to the peak, inside the grid
#' or outside it. They are not interpolated from the grid.
#'
#' @param object A result of [kde_fft()].
#' @param newdata Points, in any form that its `x` may take in memory. Columns are matched by name
#'   where both have names, and others are ignored; units are converted to the data's. A vector of d
#'   numbers is one point. The default is the rows that the estimate was made from.
#' @param log Flag: return the log density? Small values are then summed directly, so the logarithm
#'   is finite everywhere, and accurate to 1e12 kernel widths from the data. An estimate from
#'   [partitions()] has no rows to sum, so its far tails come from its grid, and are right only in
#'   their logarithm.
#' @param ... Not used.
#' @return A number for each point, `NA` where it has a missing value. For derivatives in more than
#'   one dimension, a matrix with a column for each.
#' @examples
#' fit <- kde_fft(faithful)
#' predict(fit, data.frame(eruptions = c(2, 3.2), waiting = c(55, 68)))
#' predict(fit, c(100, 0), log = TRUE)
#' @export
predict.kernband_density <- function(object, newdata = NULL, log = FALSE, ...) {
  check_no_dots(...)
  log <- check_flag(log, "log")
  object <- check_density(object, if (log) "`log = TRUE`")
  model <- object$model
  run <- model_run(model)
  given <- if (!is.null(newdata)) as_points(newdata, object)
  points <- if (is.null(given)) model$rows$x else to_working(model$domain, given)
  if (is.null(points)) stop_missing("newdata", "the points: an estimate from parts keeps no rows")

  columns <- choose(nrow(object$H) + object$deriv - 1, object$deriv)
  values <- at_finite_points(points, given, columns, if (log) -Inf else 0, function(points) {
    predict_finite(object, points, log, run)
  })
  attributes(values) <- if (NCOL(values) > 1) {
    list(dim = dim(values), dimnames = list(NULL, value_names(fit_names(object), object$deriv)))
  }
  values
}

#' Applies a function to those of the points that are finite in working coordinates
#' @param given The points as the user gave them. The result is NA where they are.
#' @param columns,outside Numbers: how many values a point has, and what they are at the others.
#' @noRd
at_finite_points <- function(points, given, columns, outside, f) {
  count <- row_count(points)
  if (count > 0 && all(is.finite(.Call(ffi_summarise, points, NULL, c(1, 0))$mean))) {
    return(f(points))
  }
  points <- take_rows(points)
  finite <- which(rowSums(!is.finite(points)) == 0)
  values <- matrix(outside, count, columns)
  if (length(finite)) values[finite, ] <- f(take_rows(points, finite))
  values[rowSums(is.na(take_rows(given %||% points))) > 0, ] <- NA
  values
}

predict_finite <- function(fit, points, take_log, run) {
  model <- fit$model
  if (!take_log) {
    return(model_values(model, points, fit$deriv, run))
  }
  direct <- (is.null(fit$grid) || row_count(points) < 20) && is.null(model$spread)
  logs <- if (direct) working_log_values(model, points, run) else mended_logs(fit, points, run)
  ifelse(logs == -Inf, logs, logs + log_jacobian(model$domain, points))
}

# The logarithms of the values, and direct sums where those are too faint to have digits.
mended_logs <- function(fit, points, run) {
  model <- fit$model
  values <- working_values(model, points, 0L, run)
  # An FFT's error is relative to the peak, which one kernel's own peak bounds.
  plain <- length(transformed_columns(model$domain)) == 0
  peak <- if (plain && grid_shows_all(fit)) max(fit$estimate) else at_zero(model$H, 0L)
  trusted <- model$tol * peak * if (is.null(model$spread)) 10 else 0.01
  faint <- which(values < if (isTRUE(attr(values, "whole"))) 1e-250 else trusted)
  values <- log(values)
  if (length(faint)) values[faint] <- working_log_values(model, take_rows(points, faint), run)
  values
}

# What read_points() needs to know of the data.
fit_header <- function(fit) {
  list(names = rownames(fit$H), d = nrow(fit$H), columns = fit$model$columns)
}

as_points <- function(newdata, fit) {
  d <- nrow(fit$H)
  if (is_measurement(newdata) && is.null(dim(newdata)) && d > 1 && length(newdata) == d) {
    newdata <- stats::setNames(lapply(seq_len(d), function(k) newdata[k]), names(newdata))
  }
  read_points(newdata, fit_header(fit), "newdata")
}

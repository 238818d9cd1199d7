#' The estimate at any points
#'
#' The values are within the fit's `tol` of the direct sum, relative to the peak, inside the grid
#' or outside it. They are not interpolated from the grid.
#'
#' @param object A result of [kde_fft()].
#' @param newdata Points, in any form that its `x` may take in memory. Columns are matched by name
#'   where both have names, and others are ignored. A vector of d numbers is one point. The default
#'   is the rows that the estimate was made from.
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
  if (log) check_density(object, "`log = TRUE`")
  model <- object$model
  run <- model_run(model)
  points <- if (is.null(newdata)) {
    model$rows$x
  } else {
    as_points(newdata, object)
  }
  if (is.null(points)) stop_missing("newdata", "the points: an estimate from parts keeps no rows")

  count <- row_count(points)
  usable <- count > 0 && all(is.finite(.Call(ffi_summarise, points, NULL, run)$mean))
  if (usable) {
    values <- predict_finite(object, points, log, run)
  } else {
    points <- take_rows(points)
    finite <- which(rowSums(!is.finite(points)) == 0)
    values <- matrix(
      if (log) -Inf else 0, count, length(value_names(fit_names(object), object$deriv))
    )
    if (length(finite)) {
      values[finite, ] <- predict_finite(object, take_rows(points, finite), log, run)
    }
    values[rowSums(is.na(points)) > 0, ] <- NA
  }
  attributes(values) <- if (NCOL(values) > 1) {
    list(dim = dim(values), dimnames = list(NULL, value_names(fit_names(object), object$deriv)))
  }
  values
}

predict_finite <- function(fit, points, take_log, run) {
  model <- fit$model
  if (take_log && (is.null(fit$grid) || row_count(points) < 20) && is.null(model$spread)) {
    return(model_log_values(model, points, run))
  }
  values <- model_values(model, points, fit$deriv, run)
  if (!take_log) {
    return(values)
  }
  # An FFT's error is relative to the peak, which one kernel's own peak bounds.
  peak <- if (grid_shows_all(fit)) max(fit$estimate) else at_zero(model$H, 0L)
  trusted <- model$tol * peak * if (is.null(model$spread)) 10 else 0.01
  faint <- which(values < if (isTRUE(attr(values, "whole"))) 1e-250 else trusted)
  values <- log(values)
  if (length(faint)) values[faint] <- model_log_values(model, take_rows(points, faint), run)
  values
}

as_points <- function(newdata, fit) {
  names <- rownames(fit$H)
  d <- nrow(fit$H)
  if (is.numeric(newdata) && is.null(dim(newdata)) && d > 1 && length(newdata) == d) {
    newdata <- t(newdata)
  }
  given <- if (is.list(newdata)) names(newdata) else colnames(newdata)
  named <- !inherits(newdata, c("sf", "sfc")) && is_named(names) && is_named(given)
  if (named && !identical(names, given)) {
    absent <- setdiff(names, given)
    if (length(absent)) {
      abort(
        "bad_argument", sprintf("`newdata` has no column `%s`.", absent[1]),
        "Give it the names of the estimate's columns, or no names.",
        fields = list(column = absent[1])
      )
    }
    newdata <- if (is.list(newdata)) as.list(newdata)[names] else newdata[, names, drop = FALSE]
  }
  part <- as_part(newdata, name = "newdata")
  points <- part$x
  if (column_count(points) != d) {
    abort("bad_argument", sprintf(
      "`newdata` must have the estimate's %d columns, and has %d.", d, column_count(points)
    ))
  }
  k <- match(
    TRUE, part$kinds != fit$model$kinds & part$kinds != "numbers" & fit$model$kinds != "numbers"
  )
  if (!is.na(k)) {
    abort(
      "bad_argument",
      sprintf(
        "Column %s of `newdata` holds %s, but the estimate is of %s.", column_label(names, k),
        part$kinds[k], fit$model$kinds[k]
      ),
      "Convert it first."
    )
  }
  points
}

is_named <- function(names) length(names) > 0 && all(nzchar(names)) && !anyDuplicated(names)

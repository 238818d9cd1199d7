#' The estimate at any points
#'
#' The values are not interpolated from the grid. Inside it or outside, they are as accurate as
#' those at its nodes: within the fit's `tol` of the direct sum, relative to the peak, but for
#' `adapt`, a `window` and the other exceptions that [kde_fft()] lists.
#'
#' On one of the fit's `masses` the value is a probability in that column, and a density in the
#' others. With `counts`, `loo` leaves out one of a row's repeats.
#'
#' A fit keeps what it prepares, so on large data the first call takes longer, and later ones are
#' quick. That memory is [bounded][kernband-limits], and is not saved with the fit.
#'
#' @section Leave-one-out heights:
#' `loo = TRUE` gives each row's density from the other rows, whose weights again sum to 1. A low
#' one marks an outlier. Their logarithms are right to 1e-3, however isolated the row. The kernels
#' stay as they are, and so do the other rows' factors under `adapt` and `debias`, and the mass by
#' which a corrected estimate is divided. A row's copies, and its neighbours in a sequence, stay in.
#'
#' @section Confidence limits:
#' A `"confidence"` interval covers the true density at each point with chance `level`. A `"band"`
#' covers it at once at all points where the rows are not sparse, whichever of those `newdata`
#' holds. Both allow for weights, bounds and dependence, and draw no random numbers.
#'
#' They go round an estimate of their own, which has a narrower kernel and a correction for bias. So
#' they are rougher than the fit and not centred on it, though they always hold it; and `adapt`,
#' `debias` or a wider `adjust` change them only so far as to hold the fit, as does a given `H` or
#' `h` that is wider than a selected one. `vignette("uncertainty")` says where they fail.
#'
#' @param object A result of [kde_fft()].
#' @param newdata Points, in any form that its `x` may take in memory. Columns are matched by name
#'   where both have names, and others are ignored; units are converted to the data's. A vector of d
#'   numbers is one point. The default is the rows that the estimate was made from, in their order.
#'   Those that were dropped, for a missing value or a weight of 0, get `NA`.
#' @param log Flag: return the log density? Small values are then summed directly, so the logarithm
#'   is finite everywhere, and accurate to 1e12 kernel widths from the data. An estimate from
#'   [partitions()] has no rows to sum, so its far tails come from its grid, and are right only in
#'   their logarithm.
#' @param ... Not used.
#' @param loo Flag: give the fit's own rows their leave-one-out heights?
#' @param interval String: `"none"`, a pointwise `"confidence"` interval, or a simultaneous
#'   `"band"`.
#' @param level Number between 0 and 1: its confidence.
#' @param intensity Flag: multiply by the number of rows, or their total count? That gives the
#'   events in a unit of length, area or volume.
#' @return A number for each point, `NA` where it has a missing value. For derivatives in more than
#'   one dimension, a matrix with a column for each. With an `interval`, a matrix with the columns
#'   `fit`, `lwr` and `upr`. With [`crs`][kernband-maps] the values have units, unless `log`.
#' @examples
#' fit <- kde_fft(faithful)
#' predict(fit, data.frame(eruptions = c(2, 3.2), waiting = c(55, 68)))
#' predict(fit, c(100, 0), log = TRUE)
#' predict(fit, c(2, 55), interval = "confidence")
#' faithful[head(order(predict(fit, loo = TRUE)), 3), ]
#' @export
predict.kernband_density <- function(object, newdata = NULL, log = FALSE, ..., loo = FALSE,
                                     interval = c("none", "confidence", "band"), level = 0.95,
                                     intensity = FALSE) {
  check_no_dots(...)
  log <- check_flag(log, "log")
  asked <- read_interval(interval, level)
  object <- check_density(object, if (log) "`log = TRUE`" else if (!is.null(asked)) "`interval`")
  count <- if (check_flag(intensity, "intensity")) object$n else 1
  reported <- function(values) {
    if (log) {
      return(values + log(count * as.double(as_heights(1, object))))
    }
    as_heights(if (count == 1) values else count * values, object)
  }
  if (check_flag(loo, "loo")) {
    check_nothing_beside_loo(c(newdata = !is.null(newdata), interval = !is.null(asked)))
    object <- check_has_rows(check_density(object, "`loo`"), "`loo`")
    logs <- in_input_order(held_out_logs(object$density, no_memory(object)), object)
    return(reported(if (log) logs else exp(logs)))
  }
  if (!is.null(asked)) check_has_rows(object, "`interval`")
  density <- object$density
  if (is.null(newdata) && is_spread(density)) {
    stop_missing("newdata", "the points: an estimate from parts keeps no rows")
  }
  rows <- held_rows(sample_behind(density))$x
  given <- if (!is.null(newdata)) read_new_points(newdata, density$schema, "newdata")
  columns <- if (is.null(asked)) table_size(density$schema$d, object$deriv) else 3
  values_at <- function(points) {
    precision <- if (log) precision_of_logs(density, row_count(points %||% rows))
    own <- evaluate(density, points, object$deriv, precision = precision, repeats = TRUE)
    if (is.null(asked)) {
      return(own)
    }
    with_limits(c(own), limits_at(object, points %||% rows, asked, log))
  }
  values <- if (is.null(given)) {
    values_at(NULL)
  } else {
    points <- to_working(fit_domain(object), given)
    at_finite_points(points, given, columns, if (log) -Inf else 0, values_at)
  }
  attributes(values) <- if (columns > 1) {
    names <- if (is.null(asked)) value_names(fit_names(object), object$deriv) else interval_names
    list(dim = dim(values), dimnames = list(NULL, names))
  }
  if (is.null(given)) values <- in_input_order(values, object)
  reported(values)
}

check_nothing_beside_loo <- function(given) {
  if (any(given)) {
    stop_unsupported(
      sprintf("`loo` does not go with `%s`.", names(which(given))[1]),
      "It gives one height for each of the fit's own rows. Leave out one of the two."
    )
  }
}

#' Applies a function to those of the points that are finite in working coordinates
#' @param given The points as the user gave them. The result is NA where they are.
#' @param columns,outside Numbers: how many values a point has, and what they are at the others.
#' @noRd
at_finite_points <- function(points, given, columns, outside, f) {
  count <- row_count(points)
  if (count > 0 && all(is.finite(moments_of(list(x = points))$mean))) {
    return(f(points))
  }
  points <- take_rows(points)
  finite <- which(rowSums(!is.finite(points)) == 0)
  values <- matrix(outside, count, columns)
  if (length(finite)) values[finite, ] <- f(take_rows(points, finite))
  values[rowSums(is.na(take_rows(given %||% points))) > 0, ] <- NA
  values
}

# As evaluate() takes it. Past four columns no sum is much quicker than the direct one.
precision_of_logs <- function(density, points) {
  if (is_spread(density)) {
    log_precision$on_a_lattice
  } else if (density$schema$d > size_limits$grid_columns) {
    0
  } else if (points < log_precision$few_points) {
    log_precision$for_few
  } else {
    log_precision$for_many
  }
}

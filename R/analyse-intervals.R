#' Intervals and quantiles of one column
#'
#' `contour_intervals()` gives the shortest set that holds each probability: the highest density
#' region, which has several pieces where the estimate has several peaks. `quantile()` inverts the
#' estimate's distribution function. Both integrate the estimate itself, to about 1e-5, whatever its
#' grid and `limits`.
#'
#' Intervals are the shortest in the data's units. On a transformed axis,
#' [plot()][plot.kernband_density] shades those of the transformed variable, which differ.
#'
#' With a `step`, quantiles and ends are its multiples, so a set may hold more than `prob`. Each of
#' the `masses` takes no room, and so lies in every set, as a piece of no length unless another
#' piece holds it.
#'
#' On a circle, a piece that crosses the end of the axis stays whole, and its `upper` lies past that
#' end: from 22 to 26 is from ten at night until two. Quantiles count from the start of the axis.
#'
#' @param fit,x A result of [kde_fft()] or [kde_auto()] with one column, or
#'   [a list of them by group][kernband-groups].
#' @param prob Numbers between 0 and 1.
#' @param calibrate Flag: give the intervals that hold `prob` of *new* rows? See [contour_levels()].
#' @param probs Numbers from 0 to 1. Those two give the ends of the support, which may be infinite.
#' @param names Flag: name the quantiles, as [stats::quantile()] does?
#' @param na.rm,... Not used.
#' @return Values have the data's class and units. `contour_intervals()` returns a data frame with a
#'   row for each piece: `prob`, `lower` and `upper`. `quantile()` returns a vector, or for groups a
#'   data frame with a column for each.
#' @seealso [contour_levels()], for the regions' heights and total lengths.
#' @examples
#' fit <- kde_auto(faithful$eruptions)
#' contour_intervals(fit)
#' quantile(fit, c(0.025, 0.5, 0.975))
#' plot(fit, prob = c(0.5, 0.95))
#' @export
contour_intervals <- function(fit, prob = c(0.5, 0.95), calibrate = FALSE) {
  if (missing(fit)) stop_missing("fit", "a result of kde_fft()")
  if (inherits(fit, "kernband_densities")) {
    return(stack_groups(fit, contour_intervals, prob, calibrate))
  }
  fit <- check_one_column(fit, "contour_intervals()", "contour_levels() or contour_polygons()")
  check_probabilities(prob)
  pieces <- probability_intervals(fit, prob, calibrate)
  ends <- do.call(rbind, pieces)
  column <- fit_columns(fit)[[1]]
  list2DF(list(
    prob = rep(unname(prob), vapply(pieces, nrow, 0)), lower = as_column(ends[, 1], column),
    upper = as_column(ends[, 2], column)
  ))
}

#' @rdname contour_intervals
#' @importFrom stats quantile
#' @export
quantile.kernband_density <- function(x, probs = seq(0, 1, 0.25), names = TRUE, ...) {
  check_no_dots(...)
  fit <- check_one_column(x, "quantile()", "simulate(), or estimate the density of one")
  if (!is.numeric(probs) || !isTRUE(all(probs >= 0 & probs <= 1))) {
    stop_argument("probs", "probabilities from 0 to 1", probs, "For the median, give 0.5.")
  }
  values <- as_column(data_quantiles(fit$density, probs), fit_columns(fit)[[1]])
  if (check_flag(names, "names")) names(values) <- percent(probs)[seq_along(probs)]
  values
}

#' @rdname contour_intervals
#' @export
quantile.kernband_densities <- function(x, probs = seq(0, 1, 0.25), names = TRUE, ...) {
  table <- list2DF(lapply(x, quantile, probs, names = FALSE, ...))
  if (check_flag(names, "names")) rownames(table) <- make.unique(percent(probs)[seq_along(probs)])
  table
}

#' @rdname contour_intervals
#' @importFrom stats median
#' @export
median.kernband_density <- function(x, na.rm = FALSE, ...) quantile(x, 0.5, names = FALSE, ...)

check_one_column <- function(fit, what, way_out) {
  fit <- check_density(fit, what)
  if (nrow(fit$H) > 1) {
    abort(
      "bad_argument", sprintf("%s needs one column, and the estimate has %d.", what, nrow(fit$H)),
      sprintf("Use %s.", way_out)
    )
  }
  fit
}

# For each probability a matrix in the data's numbers, with the two ends of a piece in each row.
probability_intervals <- function(fit, prob, calibrate) {
  masses <- point_masses_of(fit)
  masses <- masses$value[masses$share > 0]
  lapply(region_levels(fit, prob, calibrate), function(level) {
    pieces <- in_data_pieces(as.double(unlist(outline_at(fit$density, level))), fit_domain(fit))
    if (!is.null(fit_domain(fit)$step) && nrow(pieces) > 0) pieces <- on_multiples(pieces, fit)
    apart <- Filter(function(mass) !any(pieces[, 1] <= mass & mass <= pieces[, 2]), masses)
    pieces <- rbind(pieces, matrix(as.double(apart), length(apart), 2))
    pieces[order(pieces[, 1]), , drop = FALSE]
  })
}

# Pieces of the curve, as runs of the multiples that their values round to.
on_multiples <- function(pieces, fit) {
  domain <- fit_domain(fit)
  inward <- 0.5 + 1e-9
  places <- pieces / domain$step
  ends <- cbind(floor(places[, 1] + inward), ceiling(places[, 2] - inward))
  apart <- ends[-1, 1] > ends[-nrow(ends), 2] + 1
  ends <- signif(domain$step * cbind(ends[c(TRUE, apart), 1], ends[c(apart, TRUE), 2]), 15)
  if (is.na(domain$period)) ends[] <- clamp(ends, data_quantiles(fit$density, c(0, 1)))
  ends
}

# On a circle, the pieces at the two ends of the axis are one.
in_data_pieces <- function(ends, domain) {
  if (isTRUE(domain$period > 0) && length(ends) > 2 && all(range(ends) == extent_of(domain))) {
    ends <- c(ends[-c(1, 2, length(ends))], ends[2] + domain$period)
  }
  matrix(sort(in_support(domain, ends)), ncol = 2, byrow = TRUE)
}

# From working coordinates, without passing a bound by the rounding of a transformation.
in_support <- function(domain, u) clamp(data_axis(domain, 1, u), domain$bounds %||% c(-Inf, Inf))

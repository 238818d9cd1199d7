#' The shortest intervals of one column
#'
#' The shortest set that holds each probability is the highest density region, which has several
#' pieces where the estimate has several peaks. It comes from the estimate itself, to about 1e-5,
#' whatever its grid and `limits`.
#'
#' Intervals are the shortest in the data's units. On a transformed axis,
#' [plot()][plot.kernband_density] shades those of the transformed variable, which differ.
#'
#' With a `step`, the ends are its multiples, so a set may hold more than `prob`. Each of
#' the `masses` takes no room, and so lies in every set, as a piece of no length unless another
#' piece holds it.
#'
#' On a circle, a piece that crosses the end of the axis stays whole, and its `upper` lies past that
#' end: from 22 to 26 is from ten at night until two.
#'
#' @param fit A result of [kde_fft()] or [kde_auto()] with one column, or
#'   [a list of them by group][kernband-groups].
#' @param prob Numbers between 0 and 1.
#' @param calibrate `NULL` or a flag: give the intervals that hold `prob` of *new* rows? See
#'   [contour_levels()].
#' @return A data frame with a row for each piece: `prob`, `lower` and `upper`. The ends have the
#'   data's class and units.
#' @seealso [contour_levels()], for the regions' heights and total lengths;
#'   [quantile()][quantile.kernband_density].
#' @examples
#' fit <- kde_auto(faithful$eruptions)
#' contour_intervals(fit)
#' plot(fit, prob = c(0.5, 0.95))
#' @export
contour_intervals <- function(fit, prob = c(0.5, 0.95), calibrate = NULL) {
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

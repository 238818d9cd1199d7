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
#' On a circle, a piece that crosses the end of the axis stays whole, and its `upper` lies past that
#' end: from 22 to 26 is from ten at night until two. Quantiles count from the start of the axis.
#'
#' @param fit,x A result of [kde_fft()] or [kde_auto()] with one column, or
#'   [a list of them by group][kernband-groups].
#' @param prob Numbers between 0 and 1.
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
contour_intervals <- function(fit, prob = c(0.5, 0.95)) {
  if (missing(fit)) stop_missing("fit", "a result of kde_fft()")
  if (inherits(fit, "kernband_densities")) {
    return(stack_groups(fit, contour_intervals, prob))
  }
  fit <- check_one_column(fit, "contour_intervals()", "contour_levels() or contour_polygons()")
  check_probabilities(prob)
  pieces <- shortest_intervals(fit, prob)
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
  domain <- fit_domain(fit) %||% new_domain(NA_real_)
  below <- if (domain$rising) probs else 1 - probs
  u <- point_with_mass(new_curve(fit$density), below)
  u[below %in% 0:1] <- extent_of(domain)[1 + below[below %in% 0:1]]
  values <- as_column(in_support(domain, u), fit_columns(fit)[[1]])
  if (check_flag(names, "names")) stats::setNames(values, percent(probs)[seq_along(u)]) else values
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

# From working coordinates, without passing a bound by the rounding of a transformation.
in_support <- function(domain, u) clamp(data_axis(domain, 1, u), domain$bounds %||% c(-Inf, Inf))

#' A density of one column, on nodes that follow its rows
#' @return A list: the `nodes`, in working coordinates; the `heights` there; and `mass`, a function
#'   that gives the mass below any point among them.
#' @noRd
new_curve <- function(density) {
  domain <- density$schema$domain
  u <- unlist(lapply(mixtures_of(density), function(mixture) {
    width <- sqrt(mixture$kernel[1])
    nodes_near(column_of(mixture$x, 1), curves$step * width, curves$reach * width)
  }))
  if (!is.null(domain)) {
    ends <- extent_of(domain)
    across <- if (all(is.finite(ends))) seq(ends[1], ends[2], length.out = curves$fewest)
    u <- clamp(c(column_of(wrap_from_start(domain, u), 1), across), ends)
  }
  u <- sort.int(unique(u), method = "quick")
  count <- length(u)
  nodes <- c(rbind(u[-count], (u[-count] + u[-1]) / 2), u[count])
  heights <- c(evaluate_working(with_tol(density, tuning$finest_tol), nodes))
  outer <- heights[c(TRUE, FALSE)]
  below <- cumsum(c(0, diff(u) * (outer[-count] + 4 * heights[c(FALSE, TRUE)] + outer[-1]) / 6))
  total <- below[count] # by Simpson's rule; between the nodes, a cubic has those slopes
  list(nodes = nodes, heights = heights, mass = stats::splinefunH(u, below / total, outer / total))
}

point_with_mass <- function(curve, below) {
  cell <- findInterval(below, cummax(curve$mass(curve$nodes)), all.inside = TRUE)
  low <- curve$nodes[cell]
  high <- curve$nodes[cell + 1]
  for (halving in seq_len(curves$halvings)) {
    middle <- (low + high) / 2
    short <- curve$mass(middle) < below
    low[short] <- middle[short]
    high[!short] <- middle[!short]
  }
  (low + high) / 2
}

# For each probability a matrix in the data's numbers, with the two ends of a piece in each row.
shortest_intervals <- function(fit, prob) {
  domain <- fit_domain(fit)
  curve <- new_curve(fit$density)
  logs <- log(curve$heights) + log_jacobian(domain, curve$nodes)
  logs <- clamp(replace(logs, is.na(logs), -Inf), c(-1, 1) * curves$most_log)
  # Where the density is level, any set would do, and this takes the middle.
  logs <- logs - curves$tilt * abs(curve$mass(curve$nodes) - 1 / 2)
  lapply(prob, function(prob) {
    excess <- function(level) {
      ends <- pieces_above(curve$nodes, logs, level)
      sum(curve$mass(ends[, 2]) - curve$mass(ends[, 1])) - prob
    }
    level <- stats::uniroot(
      excess, range(logs) - c(1, 0), f.lower = 1 - prob, f.upper = -prob, tol = 1e-14
    )$root
    in_data_pieces(pieces_above(curve$nodes, logs, level), domain)
  })
}

# Where a line through the points is at or above a level.
pieces_above <- function(nodes, values, level) {
  above <- values >= level
  from <- which(diff(above) != 0)
  along <- (level - values[from]) / (values[from + 1] - values[from])
  crossings <- nodes[from] + along * (nodes[from + 1] - nodes[from])
  last <- length(nodes)
  matrix(c(nodes[1][above[1]], crossings, nodes[last][above[last]]), ncol = 2, byrow = TRUE)
}

in_data_pieces <- function(ends, domain) {
  last <- nrow(ends)
  if (isTRUE(domain$period > 0) && last > 1 && all(range(ends) == extent_of(domain))) {
    ends[last, 2] <- ends[1, 2] + domain$period
    ends <- ends[-1, , drop = FALSE]
  }
  matrix(sort(in_support(domain, c(ends))), ncol = 2, byrow = TRUE)
}

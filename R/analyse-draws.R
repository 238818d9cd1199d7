# Integrals over a density, from a fixed set of draws.

draw_count <- function(fit) {
  d <- nrow(fit$H)
  if (d <= size_limits$grid_columns) 2^(19 - d) else min(2^17, max(2^12, 4e9 %/% fit$n))
}

#' Points that stand for a density, from its highest value down
#' @param values The density's, at the `points`.
#' @param mass The probability that each point stands for.
#' @param lambda The factor by which the kernels about each point are wider than H.
#' @noRd
new_draws <- function(density, points, values, mass, lambda) {
  falling <- order(values, decreasing = TRUE, method = "radix")
  list(
    density = density, points = points[falling, , drop = FALSE],
    values = pmax.int(values[falling], .Machine$double.xmin), mass = mass[falling],
    lambda = rep_len(lambda, length(falling))[falling]
  )
}

draws_with_values <- function(density, count) {
  points <- draws_in_window(density, count)
  mass <- correction_at(density, points) + double(nrow(points))
  values <- c(evaluate(as_drawn(density), points)) * mass
  new_draws(density, points, values, mass / sum(mass), attr(points, "lambda"))
}

# As even_draws(), but those outside a window are made up for by more.
draws_in_window <- function(density, count) {
  window <- density$schema$domain$window
  if (is.null(window)) {
    return(even_draws(density, count))
  }
  share <- mean(in_window(window, even_draws(density, windowing$draws_probed)))
  points <- even_draws(density, round(count * min(1 / share, windowing$most_draws)))
  inside <- in_window(window, points)
  structure(points[inside, , drop = FALSE], lambda = attr(points, "lambda")[inside])
}

# The volume that each of some draws stands for, in working coordinates.
working_volumes_of <- function(drawn, some) {
  logs <- log_jacobian(drawn$density$schema$domain, drawn$points[some, , drop = FALSE])
  drawn$mass[some] * exp(logs - log(drawn$values[some]))
}

#' Draws that can tell where a region ends, however small or flat it is
#' @param count_inside Function of draws: how many of them the region holds.
#' @return Draws, whose `density` has the tolerance that this takes.
#' @noRd
draws_for_region <- function(drawn, count_inside) {
  enough <- length(drawn$values) * region_tuning$inner_draws
  can_zoom <- drawn$density$schema$d <= size_limits$grid_columns
  for (round in seq_len(region_tuning$most_zooms)) {
    drawn <- sharpened(drawn, max(count_inside(drawn), region_tuning$zoom_centres))
    inside <- count_inside(drawn)
    if (inside >= enough || !can_zoom) break
    drawn <- zoomed(drawn, max(4 * inside, region_tuning$zoom_centres))
  }
  drawn
}

# An outline moves by the values' error over their slope, so a flat density needs more digits.
# `rise` is how much higher, relative to the level, a somewhat smaller region's level is.
tol_for_rise <- function(density, rise) {
  tol <- density$settings$tol
  if (density$schema$d != 2 || rise > region_tuning$rise_over_error * tol) {
    return(tol)
  }
  min(tol, max(rise / region_tuning$rise_over_error^2, tuning$finest_tol))
}

# The density, with errors well under this share of its peak.
down_to_depth <- function(density, depth) {
  tol <- min(density$settings$tol, depth / region_tuning$rise_over_error, na.rm = TRUE)
  if (tol >= tuning$finest_tol || is_spread(density)) {
    with_tol(density, max(tol, tuning$finest_tol))
  } else {
    with_all_digits(density)
  }
}

sharpened <- function(drawn, inside) {
  inside <- min(inside, length(drawn$values))
  rise <- drawn$values[ceiling(region_tuning$inner_share * inside)] / drawn$values[inside] - 1
  density <- with_tol(drawn$density, tol_for_rise(drawn$density, rise))
  if (density$settings$tol == drawn$density$settings$tol) {
    return(drawn)
  }
  new_draws(density, drawn$points, c(evaluate(density, drawn$points)), drawn$mass, drawn$lambda)
}

# As many new draws, about the highest of the old, by importance sampling. The proposal's kernel
# covers a few of those, so that it leaves no gaps between them.
zoomed <- function(drawn, kept) {
  density <- drawn$density
  top <- seq_len(kept)
  covered <- region_tuning$zoom_overlap * mean(working_volumes_of(drawn, top))
  kernel <- density$H * (covered * kernel_peak(density$H))^(2 / density$schema$d)
  centres <- sample_of_rows(list(x = drawn$points[top, , drop = FALSE]))
  proposal <- as_drawn(
    plain_density(density$schema, centres, kernel, new_settings(tuning$picture_tol))
  )
  proposed <- draws_with_values(proposal, length(drawn$values))
  values <- c(evaluate(density, proposed$points))
  mass <- proposed$mass * (values / proposed$values)
  new_draws(density, proposed$points, values, mass, min(drawn$lambda[top]))
}

#' The density's integral over a box, which counts a periodic column as often as the box holds it
#'
#' It is the mean ratio of the density to that from which the draws come, so it is 1 only if the
#' values are right.
#' @param box A 2 x d matrix, in working coordinates.
#' @return A list: that `mass`, and the highest draw in the box, as its `value` and its `point`.
#' @noRd
integral_over <- function(density, box, count) {
  proposal <- drawn_density(density)
  points <- even_draws(proposal, count)
  ratios <- c(evaluate_working(density, points) / evaluate_working(proposal, points))
  times <- rep(1, count)
  for (k in seq_len(ncol(box))) {
    period <- density$schema$domain$period[k]
    if (isTRUE(period > 0)) points[, k] <- wrap(points[, k], box[1, k], period)
    room <- box[2, k] - points[, k]
    times <- times * if (isTRUE(period > 0)) {
      floor(room / period) + 1
    } else {
      room >= 0 & points[, k] >= box[1, k]
    }
  }
  values <- (times > 0) * c(evaluate(density, points))
  top <- which.max(values)
  list(mass = mean(times * ratios, na.rm = TRUE), value = values[top], point = points[top, ])
}

#' Probability contours and their size
#'
#' For each probability, finds the smallest region that holds that much of the estimate: the points
#' where the density is at least some level. For an animal's locations, the 95 % region is the usual
#' home range, and the 50 % region its core.
#'
#' The region is integrated on the fit's grid, if that is fine enough and holds it. Otherwise it is
#' integrated over a fixed set of draws from the estimate, to about 0.5 % (a few per cent for large
#' data in more than four dimensions). So `limits` and `gridsize` do not bias it.
#'
#' @param fit A result of [kde_fft()].
#' @param prob Numbers between 0 and 1.
#' @return A data frame with a row for each probability: `prob`; `level`, the density on the
#'   region's edge; and `size`, its length, area or volume in the data's units.
#' @examples
#' contour_levels(kde_fft(faithful), c(0.5, 0.95))
#' @export
contour_levels <- function(fit, prob = c(0.25, 0.5, 0.75, 0.95)) {
  check_density(fit, "contour_levels()")
  if (!is.numeric(prob) || length(prob) == 0 || !isTRUE(all(prob > 0 & prob < 1))) {
    stop_argument("prob", "probabilities between 0 and 1", prob, "For 95 %, give 0.95.")
  }
  regions <- if (grid_resolves(fit)) regions_of(fit$estimate, node_volumes(fit$grid), prob)
  if (is.null(regions) || !grid_holds(fit, regions$level)) regions <- regions_by_draws(fit, prob)
  regions
}

# Fills the region from the highest density down; each value stands for a piece of this volume.
regions_of <- function(values, volumes, prob) {
  falling <- order(values, decreasing = TRUE)
  values <- values[falling]
  volumes <- volumes[falling]
  mass <- c(0, cumsum(values * volumes))
  last <- pmin(findInterval(prob, mass), length(values))
  middles <- (mass[-1] + mass[-length(mass)]) / 2
  data.frame(
    prob = prob,
    level = stats::approx(middles, values, prob, rule = 2, ties = "ordered")$y,
    size = c(0, cumsum(volumes))[last] + (prob - mass[last]) / values[last]
  )
}

grid_resolves <- function(fit) {
  spacing <- vapply(fit$grid, function(axis) axis[2] - axis[1], 0)
  enough <- c(200, 5000, 1e5, 1e5)[length(spacing)]
  length(fit$estimate) >= max(enough, 1) && all(spacing <= 1.05 * axis_widths(fit$model$H))
}

grid_mass <- function(fit) sum(fit$estimate * node_volumes(fit$grid))

grid_shows_all <- function(fit) grid_resolves(fit) && abs(grid_mass(fit) - 1) < 1e-3

# Mass off the grid could belong to a region, and a region needs enough nodes to be measured.
grid_holds <- function(fit, levels) {
  grid_shows_all(fit) && min(levels) > 1e-4 * max(fit$estimate) &&
    sum(fit$estimate >= max(levels)) >= c(20, 100, 200, 200)[length(fit$grid)]
}

# A draw with density f stands for a volume of 1 / f, over the number of draws.
regions_by_draws <- function(fit, prob) {
  model <- fit$model
  d <- nrow(fit$H)
  count <- if (d <= size_limits$grid_columns) 2^(19 - d) else min(2^17, max(2^12, 4e9 %/% fit$n))
  # Kronecker's sequence on the roots of primes covers the cube more evenly than random draws do.
  candidates <- 2:600
  primes <- candidates[rowSums(outer(candidates, candidates, `%%`) == 0) == 1]
  noise <- stats::qnorm(outer(seq_len(count), sqrt(primes[seq_len(d)])) %% 1)
  draws <- model_draws(model, (seq_len(count) - 0.5) / count, noise)
  values <- pmax(c(model_values(model, draws, 0L, model_run(model))), .Machine$double.xmin)
  regions_of(values, 1 / (count * values), prob)
}

#' Probability contours and their size
#'
#' For each probability, finds the smallest region that holds that much of the estimate: the points
#' where the density is at least some level. For an animal's locations, the 95 % region is the usual
#' home range, and the 50 % region its core.
#'
#' The region is integrated on the fit's grid, if that is fine enough and holds it. Otherwise it is
#' integrated over a fixed set of draws from the estimate, to about 0.5 % (a few per cent for large
#' data in more than four dimensions). So `limits` and `gridsize` do not bias it. Past
#' 99.9 % the draws are spread over the tails, so that five sigma is measured as well.
#'
#' @param fit A result of [kde_fft()], or [a list of them by group][kernband-groups].
#' @param prob Numbers between 0 and 1.
#' @return A data frame with a row for each probability: `prob`; `level`, the density on the
#'   region's edge; and `size`, its length, area or volume in the data's units.
#' @examples
#' contour_levels(kde_fft(faithful), c(0.5, 0.95))
#' @export
contour_levels <- function(fit, prob = c(0.25, 0.5, 0.75, 0.95)) {
  if (inherits(fit, "kernband_densities")) {
    return(stack_groups(fit, contour_levels, prob))
  }
  fit <- check_density(fit, "contour_levels()")
  check_probabilities(prob)
  rare <- prob > 1 - 1e-3 # past what the grid's margin, or plain draws, can tell
  regions <- data.frame(prob = prob, level = NA_real_, size = NA_real_)
  if (!all(rare)) regions[!rare, ] <- common_regions(fit, prob[!rare])
  for (i in which(rare)) regions[i, ] <- rare_region(fit, prob[i])
  regions
}

check_probabilities <- function(prob) {
  if (!is.numeric(prob) || length(prob) == 0 || !isTRUE(all(prob > 0 & prob < 1))) {
    stop_argument("prob", "probabilities between 0 and 1", prob, "For 95 %, give 0.95.")
  }
}

percent <- function(prob) paste0(formatC(100 * prob, width = 1, digits = 12, format = "fg"), "%")

common_regions <- function(fit, prob) {
  regions <- if (grid_resolves(fit)) regions_of(fit$estimate, node_volumes(fit), prob)
  if (!is.null(regions) && grid_holds(fit, regions$level)) {
    return(if (length(fit$grid) == 2) recount_small(regions, fit) else regions)
  }
  drawn <- draws_with_values(fit)
  regions_of(drawn$values, drawn$mass / drawn$values, prob)
}

# In a region of under 3,000 nodes, which of them fall inside is chance enough to move its level by
# 1 % of the area. There each node gives way to a Fibonacci lattice of 13 points in its cell.
recount_small <- function(regions, fit) {
  small <- vapply(regions$level, function(level) sum(fit$estimate >= level) < 3000, NA)
  if (!any(small)) {
    return(regions)
  }
  near <- which(fit$estimate >= min(regions$level[small]) / 5) # all cells that reach the level
  axes <- working_axes(fit)
  offsets <- (outer(0:12, c(1, 8)) %% 13 - 6) / 13
  points <- fold_inside(do.call(cbind, Map(function(nodes, axis, k) {
    c(outer(nodes[near], offsets[, k] * (axis[2] - axis[1]), `+`))
  }, grid_nodes(axes), axes, 1:2)), fit$model$domain)
  volumes <- rep(working_volumes(fit)[near] / 13, 13)
  volumes <- volumes / in_data_units(1 + 0 * volumes, fit$model, points)
  again <- regions_of(c(model_values(fit$model, points)), volumes, regions$prob[small])
  Map(replace, regions, list(small), again)
}

#' Fills the region from the highest density down
#' @param volumes The volume that each value stands for.
#' @param from_tail Flag: is the mass outside a region known better than that inside?
#' @noRd
regions_of <- function(values, volumes, prob, from_tail = FALSE) {
  falling <- order(values, decreasing = TRUE)
  values <- values[falling]
  volumes <- volumes[falling]
  mass <- if (from_tail) {
    -rev(c(0, cumsum(rev(values * volumes))))
  } else {
    c(0, cumsum(values * volumes))
  }
  wanted <- prob - from_tail
  last <- pmax(pmin(findInterval(wanted, mass), length(values)), 1)
  middles <- (mass[-1] + mass[-length(mass)]) / 2
  list(
    prob = prob, level = stats::approx(middles, values, wanted, rule = 2, ties = "ordered")$y,
    size = c(0, cumsum(volumes))[last] + (wanted - mass[last]) / values[last]
  )
}

grid_resolves <- function(fit) {
  spacing <- vapply(working_axes(fit), function(axis) abs(axis[2] - axis[1]), 0)
  enough <- c(200, 5000, 1e5, 1e5)[length(spacing)]
  length(fit$estimate) >= max(enough, 1) &&
    all(spacing <= 1.05 * axis_widths(finest_kernel(fit$model)))
}

grid_mass <- function(fit) sum(fit$estimate * node_volumes(fit))

grid_shows_all <- function(fit) grid_resolves(fit) && abs(grid_mass(fit) - 1) < 1e-3

# Mass off the grid could belong to a region, and a region needs enough nodes to be measured.
grid_holds <- function(fit, levels) {
  grid_shows_all(fit) && min(levels) > 1e-4 * max(fit$estimate) &&
    sum(fit$estimate >= max(levels)) >= c(20, 100, 200, 200)[length(fit$grid)]
}

draw_count <- function(fit) {
  d <- nrow(fit$H)
  if (d <= size_limits$grid_columns) 2^(19 - d) else min(2^17, max(2^12, 4e9 %/% fit$n))
}

# The `points`, the density's `values` there, and the `mass` that each stands for.
draws_with_values <- function(fit, count = draw_count(fit)) {
  model <- fit$model
  points <- even_draws(model, count)
  mass <- correction_at(model, points) + double(count)
  model$factors <- model$factors[1]
  values <- pmax(c(model_values(model, points)) * mass, .Machine$double.xmin)
  list(points = points, values = values, mass = mass / sum(mass))
}

# By importance sampling. The proposal spreads its weight evenly over the rows' extent, and has
# kernels so wide that its typical draw lies about at the region's edge.
rare_region <- function(fit, prob) {
  model <- fit$model
  proposal <- with_rows(with_field(model, "factors", NULL))
  model <- with_tol(model, max(min(model$tol, (1 - prob) / 1000), 1e-12))
  heights <- c(working_values(proposal, proposal$rows$x, 0L, model_run(model)))
  weights <- weights_of(proposal$rows)
  proposal$rows$w <- weights / (heights + (1 - prob) * stats::weighted.mean(heights, weights))
  proposal$H <- proposal$H * max(model$lambda, 1)^2 * stats::qchisq(prob, nrow(fit$H)) /
    (nrow(fit$H) + 2)
  proposal[c("weight", "tol")] <- list(sum(proposal$rows$w), 1e-6)
  drawn <- draws_with_values(with_field(fit, "model", proposal))
  regions_of(
    c(model_values(model, drawn$points)), drawn$mass / drawn$values, prob, from_tail = TRUE
  )
}

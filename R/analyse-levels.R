# Regions that are given by a level, and not by the estimate's mass in them.

#' The heights on the edges of probability regions
#' @param calibrate Flag: are the regions to hold those shares of new rows?
#' @noRd
region_levels <- function(fit, prob, calibrate) {
  fit <- check_density(fit, "contour_levels()")
  check_probabilities(prob)
  if (!check_flag(calibrate, "calibrate")) {
    return(probability_regions(fit, prob)$level)
  }
  calibrated_levels(fit, prob, new_heights(check_has_rows(fit, "`calibrate`"), 1 - max(prob)))
}

# A track's own past says too little of where it has not yet been. So as dependence grows, its
# region is kept from being smaller than the estimate's own.
calibrated_levels <- function(fit, prob, heights) {
  report_too_few(heights, prob)
  logs <- height_with_share_below(heights, 1 - prob)
  caution <- ramp(heights$memory$inflation, holding_out$inflations)
  if (caution > 0) {
    logs <- logs + caution * pmin.int(log(probability_regions(fit, prob)$level) - logs, 0)
  }
  exp(above_underflow(fit, logs))
}

report_too_few <- function(heights, prob) {
  n <- 1 / sum(heights$shares^2)
  ends <- pmin.int(prob, 1 - prob)
  if (min(ends) * (n + 1) < 1 - 1e-9) {
    warn(
      "extrapolated",
      sprintf(
        "Calibrating a %s region takes %s rows. With %s its level is extrapolated.",
        percent(prob[which.min(ends)]), format_count(1 / min(ends) - 1), format_count(n)
      ),
      "Ask for a `prob` nearer to 0.5."
    )
  }
}

lowest_log_level <- function(fit) {
  max(-log_depth(fit, 1) - holding_out$deepest, log(.Machine$double.xmin))
}

above_underflow <- function(fit, logs) {
  lowest <- lowest_log_level(fit)
  if (any(logs < lowest)) {
    warn(
      "dots", "Some rows lie so far from all others that no level of this estimate reaches them.",
      "The region holds fewer new rows than it should. Give `adapt = TRUE`, or a `trans`."
    )
  }
  pmax.int(logs, lowest)
}

# The length, area or volume of the set where the estimate is at least each level.
sizes_at <- function(fit, levels) {
  if (nrow(fit$H) == 1) {
    return(vapply(intervals_at(fit, levels), function(ends) sum(ends[, 2] - ends[, 1]), 0))
  }
  sizes <- sizes_on_grid(fit, levels)
  open <- which(is.na(sizes))
  drawn <- if (length(open) > 0) draws_with_values(fit$density, draw_count(fit))
  size_among <- function(drawn, level) sum((drawn$mass / drawn$values)[drawn$values >= level])
  for (i in open) {
    level <- levels[i]
    sizes[i] <- if (sum(drawn$mass[drawn$values < level]) < region_tuning$least_outside) {
      size_among(draws_down_to(fit, level), level)
    } else {
      size_among(draws_for_region(drawn, function(drawn) sum(drawn$values >= level)), level)
    }
  }
  sizes
}

# NA where the grid, or a window's lattice, cannot tell.
sizes_on_grid <- function(fit, levels) {
  sizes <- rep(NA_real_, length(levels))
  surface <- surface_in_window(fit)
  for (i in if (!is.null(surface)) which(surface_holds(surface, levels))) {
    sizes[i] <- sum(surface$volumes[surface$values >= levels[i]])
  }
  if (!grid_measures(fit)) {
    return(sizes)
  }
  volumes <- node_volumes(fit)
  d <- length(fit$grid)
  small <- nodes_above(fit, levels) < region_tuning$counted_nodes
  held <- vapply(levels, function(level) grid_holds(fit, volumes, level * c(0.1, 1)), NA) &
    (d == 2 | !small)
  whole <- list(values = fit$estimate, volumes = volumes)
  small <- small & held
  finer <- if (any(small)) with_finer_rims(fit, volumes, levels[small])
  for (i in which(held)) {
    nodes <- if (small[i]) finer else whole
    sizes[i] <- sum(nodes$volumes[nodes$values >= levels[i]])
  }
  sizes
}

# Draws that reach as far as a row's own kernel does before it falls to the level.
draws_down_to <- function(fit, level) {
  density <- fit$density
  depth <- log_depth(fit, level)
  usual <- stats::qchisq(region_tuning$least_outside, nrow(fit$H), lower.tail = FALSE)
  squared_radius <- max(-2 * (depth + log(fit$n)), usual)
  drawn <- far_draws(fit, region_tuning$least_outside, squared_radius)
  peak <- max(evaluate_working(density, subsample_of(sample_behind(density))$x))
  density <- down_to_depth(density, exp(depth) * kernel_peak(density$H) / peak)
  values <- c(evaluate(density, drawn$points))
  new_draws(density, drawn$points, values, values * drawn$mass / drawn$values, drawn$lambda)
}

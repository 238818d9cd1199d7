# The smallest regions that hold given shares of an estimate: their levels and their sizes.

probability_regions <- function(fit, prob) {
  surface <- surface_in_window(fit)
  regions <- if (!is.null(surface)) regions_of(surface$values, surface$volumes, prob)
  if (!is.null(surface) && all(surface_holds(surface, regions$level))) {
    return(regions)
  }
  rare <- prob > 1 - 1e-3 # past what the grid's margin, or plain draws, can tell
  found <- lapply(prob[rare], rare_region, fit = fit)
  if (!all(rare)) found <- c(list(common_regions(fit, prob[!rare])), found)
  in_order <- function(name) replace(prob, order(rare), unlist(lapply(found, `[[`, name)))
  list(prob = prob, level = in_order("level"), size = in_order("size"))
}

# A window's border cuts the grid's cells, so it has a lattice of its own. NULL without one.
surface_in_window <- function(fit) {
  lattice <- if (has_window(fit_domain(fit))) {
    spacing <- windowing$region_spacing
    lattice_in_window(fit$density, spacing, windowing$region_nodes, draw_count(fit))
  }
  if (!is.null(lattice)) {
    density <- with_tol(fit$density, min(fit$density$settings$tol, windowing$region_tol))
    values <- c(evaluate(past_its_window(density), lattice$points))
    list(values = values, volumes = lattice$volumes / sum(values * lattice$volumes))
  }
}

# For each level: has it digits, and nodes enough above it?
surface_holds <- function(surface, levels) {
  levels > region_tuning$rise_over_error * windowing$region_tol * max(surface$values) &
    vapply(levels, function(level) sum(surface$values >= level), 0) >= region_tuning$small_nodes
}

grid_measures <- function(fit) {
  !is.null(fit$grid) && grid_resolves(fit) && fit$engine != "binned" && !has_window(fit_domain(fit))
}

common_regions <- function(fit, prob) {
  regions <- if (grid_measures(fit)) regions_on_grid(fit, prob)
  if (!is.null(regions)) {
    return(regions)
  }
  drawn <- draws_with_values(fit$density, draw_count(fit))
  each <- lapply(prob, function(prob) {
    near <- draws_for_region(drawn, function(drawn) sum(cumsum(drawn$mass) <= prob))
    regions_of(near$values, near$mass / near$values, prob)
  })
  do.call(Map, c(list(c), each))
}

# NULL if the grid cannot measure them.
regions_on_grid <- function(fit, prob) {
  volumes <- node_volumes(fit)
  both <- regions_of(fit$estimate, volumes, c(prob, region_tuning$inner_share * prob))
  regions <- lapply(both, `[`, seq_along(prob))
  rise <- min(both$level[-seq_along(prob)] / regions$level - 1)
  tol <- fit$density$settings$tol
  if (!grid_holds(fit, volumes, regions$level) || tol_for_rise(fit$density, rise) < tol) {
    return(NULL)
  }
  if (length(fit$grid) == 2) recount_small(regions, fit, volumes) else regions
}

# In a small region, which nodes fall inside is chance enough to move its level.
recount_small <- function(regions, fit, volumes) {
  small <- nodes_above(fit, regions$level) < region_tuning$small_nodes
  if (!any(small)) {
    return(regions)
  }
  finer <- with_finer_rims(fit, volumes, regions$level[small])
  Map(replace, regions, list(small), regions_of(finer$values, finer$volumes, regions$prob[small]))
}

nodes_above <- function(fit, levels) vapply(levels, function(level) sum(fit$estimate >= level), 0)

#' Along each level's outline, a node gives way to a Fibonacci lattice of 13 points in its cell
#' @return A list: the `values` and `volumes` of those, and of the other nodes in the regions.
#' @noRd
with_finer_rims <- function(fit, volumes, levels) {
  near <- which(fit$estimate >= min(levels) / 5) # no cell of the grid rises more
  heights <- fit$estimate[near]
  change <- change_about(fit$estimate, near)
  on_rim <- Reduce(`|`, lapply(levels, function(at) abs(heights - at) <= change))
  rim <- near[on_rim]
  axes <- working_axes(fit)
  offsets <- (outer(0:12, c(1, 8)) %% 13 - 6) / 13
  places <- arrayInd(rim, lengths(axes))
  points <- fold_inside(vapply(1:2, function(k) {
    axes[[k]][places[, k]] + rep(offsets[, k] * (axes[[k]][2] - axes[[k]][1]), each = length(rim))
  }, double(13 * length(rim))), fit_domain(fit))
  shares <- rep(working_volumes(fit)[rim] / 13, 13)
  shares <- shares / in_data_units(1 + 0 * shares, fit_domain(fit), points)
  whole <- near[!on_rim & heights >= min(levels)]
  list(
    values = c(fit$estimate[whole], evaluate(fit$density, points)),
    volumes = c(volumes[whole], shares)
  )
}

# How far a surface may stray from some of its nodes' values within a step along each axis. That
# takes in a peak between nodes, since the surface falls behind them.
change_about <- function(surface, nodes) {
  row <- (nodes - 1) %% nrow(surface) + 1
  heights <- surface[nodes]
  towards <- function(step, possible) abs(surface[nodes + step * possible] - heights)
  pmax.int(towards(-1, row > 1), towards(1, row < nrow(surface))) + pmax.int(
    towards(-nrow(surface), nodes > nrow(surface)),
    towards(nrow(surface), nodes <= length(surface) - nrow(surface))
  )
}

#' Fills the region from the highest density down
#' @param volumes The volume that each value stands for.
#' @param from_tail Flag: is the mass outside a region known better than that inside?
#' @noRd
regions_of <- function(values, volumes, prob, from_tail = FALSE) {
  wanted <- prob - from_tail
  targets <- wanted + if (from_tail) sum(values * volumes) else 0
  falling <- .Call(ffi_levels_near, values, volumes, targets)
  values <- falling$values
  volumes <- falling$volumes
  mass <- if (from_tail) -rev(c(0, cumsum(rev(falling$masses)))) else c(0, cumsum(falling$masses))
  last <- pmax.int(pmin.int(findInterval(wanted, mass), length(values)), 1)
  middles <- (mass[-1] + mass[-length(mass)]) / 2
  beside <- pmax.int(pmin.int(last + sign(wanted - middles[last]), length(values)), 1)
  share <- (wanted - middles[last]) / (middles[beside] - middles[last])
  share[!is.finite(share)] <- 0
  list(
    prob = prob, level = values[last] + share * (values[beside] - values[last]),
    size = c(0, cumsum(volumes))[last] + (wanted - mass[last]) / values[last]
  )
}

# Mass off the grid could belong to a region, and a region needs enough nodes to be measured.
grid_holds <- function(fit, volumes, levels) {
  grid_has_all_mass(fit, volumes) && min(levels) > 1e-4 * max(fit$estimate) &&
    sum(fit$estimate >= max(levels)) >= region_tuning$inner_nodes[length(fit$grid)]
}

#' Draws for a region that reaches far into the tails, by importance sampling
#'
#' The proposal spreads its weight evenly over the rows' extent, and has kernels so wide that its
#' typical draw lies about at the region's edge.
#' @param outside Number: about the share of the estimate that lies beyond that.
#' @param squared_radius Number: how far it is from a lone row, in the kernel's variances.
#' @return Draws of the proposal.
#' @noRd
far_draws <- function(fit, outside, squared_radius) {
  schema <- without_window(fit$density$schema)
  settings <- fit$density$settings
  rows <- rows_standing_for(fit$density)
  kernel <- fit$density$H
  plain <- plain_density(schema, sample_of_rows(rows), kernel, settings)
  heights <- c(evaluate_working(plain, rows$x))
  weights <- weights_of(rows)
  rows$w <- weights / (heights + outside * stats::weighted.mean(heights, weights))
  widening <- max(fit$lambda, 1)^2 * squared_radius / (schema$d + 2)
  proposal <- plain_density(schema, sample_of_rows(rows), widening * kernel, settings)
  draws_with_values(with_tol(proposal, 1e-6), draw_count(fit))
}

rare_region <- function(fit, prob) {
  drawn <- far_draws(fit, 1 - prob, stats::qchisq(prob, nrow(fit$H)))
  tol <- max(min(fit$density$settings$tol, (1 - prob) / 1000), tuning$finest_tol)
  values <- c(evaluate(with_tol(fit$density, tol), drawn$points))
  regions_of(values, drawn$mass / drawn$values, prob, from_tail = TRUE)
}

#' Probability contours and their size
#'
#' For each probability, finds the smallest region that holds that much of the estimate: the points
#' where the density is at least some level. For an animal's locations, the 95 % region is the usual
#' home range, and the 50 % region its core.
#'
#' The region is integrated on the fit's grid, if that is fine enough and holds it. Otherwise it is
#' integrated over a fixed set of draws from the estimate, to about 0.5 % (a few per cent for large
#' data in more than four dimensions). So `limits` and `gridsize` do not bias it. Past
#' 99.9 % the draws are spread over the tails, so that five sigma is measured as well; for a small
#' region they are gathered on it.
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
  do.call(data.frame, probability_regions(fit, prob))
}

probability_regions <- function(fit, prob) {
  fit <- check_density(fit, "contour_levels()")
  check_probabilities(prob)
  rare <- prob > 1 - 1e-3 # past what the grid's margin, or plain draws, can tell
  found <- lapply(prob[rare], rare_region, fit = fit)
  if (!all(rare)) found <- c(list(common_regions(fit, prob[!rare])), found)
  in_order <- function(name) replace(prob, order(rare), unlist(lapply(found, `[[`, name)))
  list(prob = prob, level = in_order("level"), size = in_order("size"))
}

common_regions <- function(fit, prob) {
  regions <- if (grid_resolves(fit) && fit$engine != "binned") regions_on_grid(fit, prob)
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

# In a small region, which nodes fall inside is chance enough to move its level. So along its rim
# each node gives way to a Fibonacci lattice of 13 points in its cell.
recount_small <- function(regions, fit, volumes) {
  near <- which(fit$estimate >= min(regions$level) / 5) # no cell of the grid rises more
  heights <- fit$estimate[near]
  small <- vapply(regions$level, function(level) sum(heights >= level), 0) <
    region_tuning$small_nodes
  if (!any(small)) {
    return(regions)
  }
  change <- change_about(fit$estimate, near)
  on_rim <- Reduce(`|`, lapply(regions$level[small], function(at) abs(heights - at) <= change))
  rim <- near[on_rim]
  axes <- working_axes(fit)
  offsets <- (outer(0:12, c(1, 8)) %% 13 - 6) / 13
  places <- arrayInd(rim, lengths(axes))
  points <- fold_inside(vapply(1:2, function(k) {
    axes[[k]][places[, k]] + rep(offsets[, k] * (axes[[k]][2] - axes[[k]][1]), each = length(rim))
  }, double(13 * length(rim))), fit_domain(fit))
  shares <- rep(working_volumes(fit)[rim] / 13, 13)
  shares <- shares / in_data_units(1 + 0 * shares, fit_domain(fit), points)
  whole <- near[!on_rim & heights >= min(regions$level[small])]
  again <- regions_of(
    c(fit$estimate[whole], evaluate(fit$density, points)), c(volumes[whole], shares),
    regions$prob[small]
  )
  Map(replace, regions, list(small), again)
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

# By importance sampling. The proposal spreads its weight evenly over the rows' extent, and has
# kernels so wide that its typical draw lies about at the region's edge.
rare_region <- function(fit, prob) {
  schema <- fit$density$schema
  settings <- fit$density$settings
  rows <- rows_standing_for(fit$density)
  kernel <- fit$density$H
  plain <- plain_density(schema, sample_of_rows(rows), kernel, settings)
  heights <- c(evaluate_working(plain, rows$x))
  weights <- weights_of(rows)
  rows$w <- weights / (heights + (1 - prob) * stats::weighted.mean(heights, weights))
  widening <- max(fit$lambda, 1)^2 * stats::qchisq(prob, schema$d) / (schema$d + 2)
  proposal <- plain_density(schema, sample_of_rows(rows), widening * kernel, settings)
  drawn <- draws_with_values(with_tol(proposal, 1e-6), draw_count(fit))
  density <- with_tol(fit$density, max(min(settings$tol, (1 - prob) / 1000), tuning$finest_tol))
  regions_of(c(evaluate(density, drawn$points)), drawn$mass / drawn$values, prob, from_tail = TRUE)
}

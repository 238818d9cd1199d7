# The outlines of a region in two columns, whatever grid the fit has.
#
# They are traced on a lattice that is laid along the kernel, and only in those tiles of it that the
# region meets. So a thin ridge, or towns far apart, cost no more than one round cluster.

#' @param levels Numbers: densities.
#' @param span NULL, or a 2 x 2 box, whose finite ends cut a periodic column in place of its own.
#' @return For each level, a list of rings: two-column matrices in working coordinates, whose last
#'   row repeats the first. A point is in the region if an odd number of rings surround it.
#' @noRd
region_rings <- function(fit, levels, span = NULL) {
  count <- min(draw_count(fit), max(2^12, region_tuning$seeds_a_row * fit$n))
  drawn <- draws_with_values(fit$density, count)
  if (mean(drawn$values >= max(levels)) < region_tuning$inner_draws) { # it may be many peaks' tips
    drawn <- draws_with_values(fit$density, draw_count(fit))
  }
  box <- outline_box(drawn, span)
  lapply(levels, function(level) {
    rings_at(draws_for_region(drawn, function(drawn) sum(drawn$values >= level)), level, box)
  })
}

rings_at <- function(drawn, level, box) {
  density <- past_its_window(down_to_depth(drawn$density, depth_of(drawn, level)))
  seeds <- function(share) {
    high <- seq_len(max(1, sum(drawn$values >= share * level)))
    seeds_within(drawn$points[high, , drop = FALSE], density$schema$domain, box)
  }
  kernel <- width_at_edge(drawn, level)^2 * density$H
  step <- first_step(drawn, level, kernel)
  if (any(is.finite(box))) {
    if (nrow(seeds(0.9)) == 0) {
      return(list())
    }
    reached <- within_reach(box, seeds(0), drawn)
  } else {
    reached <- box
  }
  lattice <- lay_lattice(kernel, reached, seeds(0.5), step)
  traced <- trace_tiles(density, lattice, level)
  finer <- min(sqrt(traced$error / region_tuning$area_error), 32)
  if (finer > 1.25 && lattice$step == step) {
    lattice <- lay_lattice(kernel, reached, seeds(region_tuning$fine_seeds), step / finer)
    traced <- trace_tiles(density, lattice, level)
  }
  rings <- lapply(traced$rings, function(ring) without_repeats(lattice_points(lattice, ring)))
  rings[lengths(rings) >= 8]
}

# Errors are shares of the peak in working coordinates, and must stay well under the level there, or
# they would have outlines of their own.
depth_of <- function(drawn, level) {
  heights <- drawn$mass / working_volumes_of(drawn, seq_along(drawn$mass))
  edge <- max(1, sum(drawn$values >= level))
  heights[edge] * min(1, level / drawn$values[edge]) / max(heights, na.rm = TRUE)
}

# The factor on H's deviations of the narrower kernels near a level.
width_at_edge <- function(drawn, level) {
  if (min(drawn$lambda) == max(drawn$lambda)) {
    return(drawn$lambda[1])
  }
  at_edge <- order(abs(log(drawn$values / level)))[seq_len(length(drawn$values) / 20)]
  quantile_of(drawn$lambda[at_edge], 0.1)
}

# Where no kernel reaches any side of the box, the lattice is free to tilt.
within_reach <- function(box, seeds, drawn) {
  reach <- tuning$fold_reach * max(drawn$lambda) * sqrt(variances_of(drawn$density$H))
  far <- t(abs(box - column_ranges(seeds))) > reach
  plain <- length(transformed_columns(drawn$density$schema$domain)) == 0
  if (plain && all(far)) whole_space(2) else box
}

# In the kernel's standard deviations. The region must cover enough cells to be seen; and if a
# transformation makes some far larger than others, enough of those, within reason.
first_step <- function(drawn, level, kernel) {
  inside <- seq_len(max(1, sum(drawn$values >= level)))
  areas <- working_volumes_of(drawn, inside)
  stretch <- cell_areas(drawn$density, drawn$points[inside, , drop = FALSE], length(inside))
  cells <- c(sum(areas), sum(areas * stretch) / max(stretch)) / region_tuning$least_cells
  steps <- pmin(region_tuning$usual_step, sqrt(cells / exp(log_determinant(kernel) / 2)))
  max(steps[2], steps[1] / 3)
}

# Where outlines are cut: at the bounds, at the ends of a period, and where a transformation has
# squeezed a column's values past what a double can tell apart, or to no width beside the rows'.
outline_box <- function(drawn, span) {
  domain <- drawn$density$schema$domain
  box <- extent_of(domain) %||% whole_space(2)
  given <- is.finite(span) & col(box) %in% periodic_columns(domain)
  box[which(given)] <- span[which(given)]
  for (k in transformed_columns(domain)) {
    width <- sqrt(drawn$density$H[k, k])
    widest <- width * max(drawn$lambda)
    reach <- widest * (grids$margin + 2 * widest) # a Jacobian like exp(u) carries a region so far
    ends <- clamp(range(drawn$points[, k]) + c(-1, 1) * reach, box[, k])
    u <- seq(ends[1], ends[2], length.out = 1000)
    x <- data_axis(domain, k, u)
    slope <- exp(-log_jacobian(domain_of_columns(domain, k), u))
    rows <- sample_behind(drawn$density)$moments$range[, k]
    least <- min(exp(-log_jacobian(domain_of_columns(domain, k), rows)))
    kept <- which(slope >= region_tuning$resolution * pmax(abs(x) / width, least) | u %in% box[, k])
    lost <- if (length(kept) > 1) which(range(kept) != c(1, length(u)))
    box[lost, k] <- u[kept[c(1, length(kept))]][lost]
  }
  box
}

# Each point in the box, as often as a period repeats it there.
seeds_within <- function(points, domain, box) {
  for (k in periodic_columns(domain)) {
    points[, k] <- wrap(points[, k], box[1, k], domain$period[k])
    turns <- rep(seq_len(ceiling(diff(box[, k]) / domain$period[k] - 1e-9)), each = nrow(points))
    points <- points[rep_len(seq_len(nrow(points)), length(turns)), , drop = FALSE]
    points[, k] <- points[, k] + (turns - 1) * domain$period[k]
  }
  for (k in edged_columns(box)) {
    points <- points[points[, k] >= box[1, k] & points[, k] <= box[2, k], , drop = FALSE]
  }
  points
}

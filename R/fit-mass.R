# The integral of a corrected density, by which it is divided.

#' @param density One whose `mass` is still 1.
#' @return Number: by a lattice where few nodes will do, and otherwise the correction's mean over
#'   draws.
#' @noRd
mass_of <- function(density, run) {
  count <- if (density$schema$d <= size_limits$grid_columns) masses$draws else masses$wide_draws
  rough <- with_tol(density, min(masses$leeway * density$settings$tol, masses$loosest_tol))
  lattice <- if (has_window(density$schema$domain)) {
    lattice_in_window(density, windowing$mass_spacing, windowing$mass_nodes, count)
  } else if (density$schema$d <= size_limits$grid_columns) {
    lattice_for_mass(density, count)
  }
  if (is.null(lattice)) {
    return(mean(correction_at(rough, even_draws(density, count), run)))
  }
  sum(evaluate_working(past_its_window(rough), lattice$points, 0L, run) * lattice$volumes)
}

#' The trapezoid rule is all but exact for Gaussians. Against a bound it takes closer nodes, and
#' Gregory's weights.
#' @return A list: a grid as its `points`, and their `volumes`. NULL for more than `most`.
#' @noRd
lattice_for_mass <- function(density, most) {
  domain <- density$schema$domain
  limits <- extent_of_kernels(density, grids$margin)
  bounded <- matrix(FALSE, 2, ncol(limits))
  if (!is.null(domain)) {
    periodic <- rep(!is.na(domain$period), each = 2)
    past <- (limits - domain$edges) * c(-1, 1) >= 0
    limits[past | periodic] <- domain$edges[past | periodic]
    bounded <- past & !periodic
  }
  spacing <- axis_widths(finest_kernel(density)) *
    ifelse(colSums(bounded) > 0, masses$spacing_at_bounds, masses$spacing)
  sizes <- pmax.int(ceiling((limits[2, ] - limits[1, ]) / spacing) + 1, masses$fewest_nodes)
  if (prod(sizes) > most) {
    return(NULL)
  }
  volumes <- 1
  for (k in seq_along(sizes)) {
    ends <- lapply(bounded[, k], function(at_bound) if (at_bound) gregory_weights else 1 / 2)
    weights <- c(ends[[1]], rep(1, sizes[k] - sum(lengths(ends))), rev(ends[[2]]))
    volumes <- c(tcrossprod(volumes, weights * diff(limits[, k]) / (sizes[k] - 1)))
  }
  list(points = new_grid(limits, sizes), volumes = volumes)
}

gregory_weights <- c(251, 897, 633, 739) / 720 # at an end; they are exact for cubics

# A plain density with a mass of 1, which in a window it has only nearly.
normalised <- function(plain) {
  if (is_corrected(plain)) with_mass(plain, mass_of(plain, run_of(plain))) else plain
}

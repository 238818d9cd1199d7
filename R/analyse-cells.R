# A density's mean over each cell of a raster, in two columns.

#' @param box A 2 x 2 matrix: the outer edges.
#' @param counts The cells along each axis.
#' @param crs NULL if they lie in the density's own columns; else their reference system.
#' @noRd
new_cells <- function(box, counts, crs = NULL) {
  list(box = box, counts = counts, sides = (box[2, ] - box[1, ]) / counts, crs = crs)
}

cell_centres <- function(cells) {
  lapply(1:2, function(k) cells$box[1, k] + (seq_len(cells$counts[k]) - 0.5) * cells$sides[k])
}

# From the cells' coordinates to working ones, and back.
from_cells <- function(x, cells, schema) {
  if (is.null(cells$crs)) {
    return(to_working(schema$domain, x))
  }
  u <- reproject(x, cells$crs, crs_of(schema))
  if (is_projection(cells$crs)) { # beyond a world map's outline, PROJ may start round again
    strays <- abs(reproject(u, crs_of(schema), cells$crs) - take_rows(x))
    u[!rowSums(strays * metres_in_unit(cells$crs) < mapping$round_trip) %in% 2, ] <- NA
  }
  u
}

cell_periods <- function(cells, schema) {
  if (is_geographic(cells$crs)) c(360, NA) else schema$domain$period %||% c(NA, NA)
}

onto_cells <- function(u, cells, schema) {
  x <- take_rows(from_working(schema$domain, u))
  if (!is.null(cells$crs)) x <- reproject(x, crs_of(schema), cells$crs)
  periods <- cell_periods(cells, schema)
  for (k in which(!is.na(periods))) x[, k] <- wrap(x[, k], cells$box[1, k], periods[k])
  x
}

#' For cells in another system than a projection that misstates areas, the means are per true area
#' @noRd
true_means_in_cells <- function(density, cells) {
  schema <- density$schema
  means <- means_in_cells(density, cells)
  is_true <- is.null(cells$crs) || isTRUE(projection_of(schema)$true_areas)
  if (is_true || !is_of_the_earth(cells$crs)) {
    return(means)
  }
  held <- which(means > 0)
  centres <- from_cells(take_rows(grid_nodes(cell_centres(cells)), held), cells, schema)
  areas <- distortion_at(centres, crs_of(schema))$area
  replace(means, held, means[held] / replace(areas, is.na(areas), 1))
}

#' Each cell's mean is taken over evenly spaced points in it. Where the kernel is so narrow that
#' those would be too many, it comes from the share of draws that fall in the cell.
#' @return A matrix, whose first index runs along the first column.
#' @noRd
means_in_cells <- function(density, cells) {
  met <- cells_met(density, cells)
  means <- array(0, cells$counts)
  if (any(met$last < met$first)) {
    return(means)
  }
  counts <- met$last - met$first + 1
  parts <- pmax.int(ceiling(cells$sides / met$spacing), 1)
  if (has_edges(density$schema$domain) || has_window(density$schema$domain)) {
    parts <- pmax.int(parts, ceiling(rastering$points_at_an_edge / counts))
  }
  if (prod(parts) > 1 && prod(parts * counts) > rastering$most_points) {
    return(counted_means(density, cells))
  }
  centres <- lapply(1:2, function(k) {
    steps <- (met$first[k] - 1) * parts[k] + seq_len(counts[k] * parts[k]) - 0.5
    cells$box[1, k] + steps * cells$sides[k] / parts[k]
  })
  rows <- seq_len(counts[2])
  at_once <- max(rastering$points_at_once %/% (length(centres[[1]]) * parts[2]), 1)
  for (own in split(rows, (rows - 1) %/% at_once)) {
    y <- centres[[2]][(own[1] - 1) * parts[2] + seq_len(length(own) * parts[2])]
    means[met$first[1]:met$last[1], met$first[2] - 1 + own] <-
      block_means(density, cells, list(centres[[1]], y), parts)
  }
  means
}

#' @return A list: the `first` and `last` cells along each axis that the density reaches, and the
#'   `spacing` of points that resolves it there.
#' @noRd
cells_met <- function(density, cells) {
  schema <- density$schema
  reach <- reach_of(density)
  step <- rastering$spacing * axis_widths(finest_kernel(density))
  if (on_sphere(schema)) { # no step may pass a pole
    step <- pmin(step, 1)
    reach[, 2] <- pmin(reach[, 2], 90 - step[2])
  }
  probes <- lapply(1:2, function(k) seq(reach[1, k], reach[2, k], length.out = rastering$probes))
  u <- take_rows(grid_nodes(probes))
  x <- onto_cells(u, cells, schema)
  moves <- lapply(list(c(1, 0), c(0, 1)), function(along) {
    abs(onto_cells(centre_rows(u, -step * along), cells, schema) - x)
  })
  box <- apply(x, 2, range, finite = TRUE)
  # Between the probes, a period may end, or a map in degrees pass the dateline or a pole.
  circles <- !is.na(schema$domain$period %||% c(NA, NA)) |
    (is_geographic(cells$crs) && diff(box[, 1]) > 180)
  box <- box + c(-1, 1) * rep(ifelse(circles, Inf, diff(box) / rastering$probes), each = 2)
  places <- (t(box) - cells$box[1, ]) / cells$sides
  list(
    first = pmax(floor(places[, 1]) + 1, 1), last = pmin(ceiling(places[, 2]), cells$counts),
    spacing = apply(pmax(moves[[1]], moves[[2]]), 2, min, na.rm = TRUE)
  )
}

# The box that holds the rows and their kernels, within the domain.
reach_of <- function(density) {
  margin <- c(-1, 1) * rep(grids$margin * working_deviations(density), each = 2)
  ends <- lapply(kernel_sizes(density)$terms, function(term) {
    with_margin(matrix(term$range, 2), sqrt(term$factor) * margin, density$schema)
  })
  reach <- column_ranges(do.call(rbind, ends))
  extent <- extent_of(density$schema$domain) %||% reach
  rbind(pmax(reach[1, ], extent[1, ]), pmin(reach[2, ], extent[2, ]))
}

block_means <- function(density, cells, axes, parts) {
  schema <- density$schema
  plain <- (is.null(cells$crs) || is_same_system(cells$crs, crs_of(schema))) &&
    length(transformed_columns(schema$domain)) == 0 &&
    all(is.na(schema$domain$zone), lengths(axes) > 1)
  values <- if (plain) {
    grid <- new_grid(vapply(axes, range, double(2)), lengths(axes))
    rings <- schema$domain$window$rings # each point stands for as much of its square as is inside
    heights <- evaluate(density, grid, extends = TRUE)
    if (is.null(rings)) heights else heights * .Call(ffi_cover, rings, grid, 1L)
  } else {
    nodes <- grid_nodes(axes)
    at_finite_points(from_cells(nodes, cells, schema), nodes, 1, 0, \(u) evaluate(density, u))
  }
  periods <- cell_periods(cells, schema)
  for (k in which(!is.na(periods))) { # cells past one turn would count a place twice
    past <- axes[[k]] >= cells$box[1, k] + periods[k]
    if (any(past)) values[slice.index(array(0, lengths(axes)), k) %in% which(past)] <- 0
  }
  areas <- if (is_geographic(cells$crs)) cospi(axes[[2]] / 180) else rep(1, length(axes[[2]]))
  across <- matrix(.colMeans(values, parts[1], length(values) / parts[1]), ncol = length(areas))
  across[, areas < 0] <- 0 # past a pole
  cell <- (seq_along(areas) - 1) %/% parts[2]
  t(rowsum(t(across) * areas, cell) / c(rowsum(areas, cell)))
}

counted_means <- function(density, cells) {
  schema <- density$schema
  masses <- counted_masses(density, rastering$draws, cells$counts, function(u) {
    floor(t((t(onto_cells(u, cells, schema)) - cells$box[1, ]) / cells$sides))
  })
  held <- which(masses > 0)
  centres <- take_rows(grid_nodes(cell_centres(cells)), held)
  areas <- if (is.null(cells$crs)) {
    1
  } else if (!on_sphere(schema)) {
    area_scale(centres, cells$crs, crs_of(schema), min(cells$sides) / 100)
  } else if (is_geographic(cells$crs)) {
    working_sizes(schema, centres)
  } else {
    distortion_at(centres, cells$crs)$area * metres_in_unit(cells$crs)^2
  }
  on_rim <- !(areas > 0) %in% TRUE # their centres lie off a map of the world
  areas[on_rim] <- stats::median(areas[!on_rim])
  replace(masses, held, masses[held] / (areas * prod(cells$sides)))
}

#' The mass in each cell, by a fixed set of draws
#' @param cell_of Function of working points: their cells' numbers along each axis, from 0.
#' @noRd
counted_masses <- function(density, count, counts, cell_of) {
  drawn <- even_draws(density, count)
  places <- cell_of(drawn$points)
  held <- which(colSums(t(places) >= 0 & t(places) < counts) == 2)
  cell <- 1 + places[held, 1] + places[held, 2] * counts[1]
  replace(array(0, counts), sort(unique(cell)), rowsum(drawn$mass[held], cell))
}

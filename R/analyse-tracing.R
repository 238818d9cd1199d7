# One level's outline, traced on a lattice in those of its tiles that the region meets.

#' @return A list: `origin` and `basis`, which place node (i, j); the `box`, and as `inside` its
#'   range of nodes; the `tiles` that hold the seeds; and the `step`, widened if they were too many.
#' @noRd
lay_lattice <- function(H, box, seeds, step) {
  edged <- any(is.finite(box))
  origin <- seeds[1, ]
  for (side in 2:1) origin[is.finite(box[side, ])] <- box[side, is.finite(box[side, ])]
  width <- box[2, ] - box[1, ]
  repeat {
    basis <- step * if (edged) diag(axis_widths(H)) else chol.default(H)
    for (k in which(is.finite(width))) {
      basis[k, k] <- width[k] / max(ceiling(width[k] / basis[k, k]), 64)
    }
    to_tiles <- backsolve(basis, diag(2)) / region_tuning$tile_cells
    tiles <- .Call(ffi_tiles_holding, centre_rows(seeds, origin) %*% to_tiles)
    if (nrow(tiles) <= region_tuning$most_tiles * max(1, 16 * step^2)) break
    step <- step * 1.5
  }
  inside <- if (edged) round(t((t(box) - origin) / diag(basis))) else box
  list(origin = origin, basis = basis, box = box, inside = inside, tiles = tiles, step = step)
}

edged_columns <- function(box) (1:2)[is.finite(box[1, ]) | is.finite(box[2, ])]

lattice_points <- function(lattice, nodes) {
  u <- centre_rows(nodes %*% lattice$basis, -lattice$origin)
  for (k in edged_columns(lattice$box)) {
    u[nodes[, k] <= lattice$inside[1, k], k] <- lattice$box[1, k]
    u[nodes[, k] >= lattice$inside[2, k], k] <- lattice$box[2, k]
  }
  u
}

# The density over the level, which is 0 outside the box.
ratios_at_nodes <- function(density, lattice, nodes, level) {
  ratios <- ratios_beside_poles(density, lattice, lattice_points(lattice, nodes), level)
  for (k in edged_columns(lattice$box)) {
    ratios[nodes[, k] < lattice$inside[1, k] | nodes[, k] > lattice$inside[2, k]] <- 0
  }
  ratios
}

#' The density over the level
#'
#' On an edge such as that of "sqrt" the density is infinite, and the region has a sliver along it.
#' A node there gets the value that puts the outline where the pole's power of the distance does,
#' going by the next node in.
#' @noRd
ratios_beside_poles <- function(density, lattice, u, level) {
  domain <- density$schema$domain
  if (length(transformed_columns(domain)) == 0) {
    return(c(evaluate(density, u)) / level)
  }
  powers <- double(nrow(u))
  for (k in transformed_columns(domain)) {
    for (side in which(is.finite(singular_edges(domain, k)))) {
      edge <- singular_edges(domain, k)[side]
      inner <- edge + c(1, -1)[side] * lattice$basis[k, k] * c(1, 0.5)
      power <- diff(log_jacobian(domain_of_columns(domain, k), inner)) / log(2)
      on_pole <- u[, k] == edge & isTRUE(power > 0.1)
      u[on_pole, k] <- inner[1]
      powers[on_pole] <- power
    }
  }
  ratios <- c(evaluate(density, u)) / level
  at <- which(powers > 0 & ratios < 1)
  sliver <- ratios[at]^(1 / powers[at])
  at_edge <- ratios[at]^(-sliver / (1 - sliver))
  replace(ratios, at, ifelse(sliver > region_tuning$thinnest_sliver, at_edge, ratios[at]))
}

#' Adds tiles until the region touches no open side
#' @return A list: the `rings`, in cells; and the `error` in the region's area.
#' @noRd
trace_tiles <- function(density, lattice, level) {
  cells <- region_tuning$tile_cells
  areas_at <- function(nodes, count) cell_areas(density, lattice_points(lattice, nodes), count)
  unshared <- c(tcrossprod(0:cells) > 0) # of a tile's nodes
  tiles <- ratios <- NULL
  area <- 0
  found <- lattice$tiles
  while (is.matrix(found)) {
    nodes <- .Call(ffi_tile_nodes, found, cells)
    fresh <- ratios_at_nodes(density, lattice, nodes, level)
    inside <- fresh >= 1 & unshared
    area <- area + sum(areas_at(nodes[inside, , drop = FALSE], sum(inside)))
    tiles <- rbind(tiles, found)
    ratios <- c(ratios, fresh)
    found <- .Call(ffi_outline, tiles, cells, ratios)
  }
  # Chords cut a region short by about (outline / area)^2 / 12, in cells.
  outline <- sum(vapply(found, function(ring) {
    chords <- sqrt(rowSums(steps_along(ring)^2))
    sum(chords * areas_at(ring[-1, , drop = FALSE], length(chords)))
  }, 0))
  list(rings = found, error = if (outline > 0 && area > 0) (outline / area)^2 / 12 else Inf)
}

# The area in the data's units of a working unit at each of so many points, which are computed only
# under a transformation.
cell_areas <- function(density, u, count) {
  rep_len(pmin.int(exp(-log_jacobian(density$schema$domain, u)), 1e250), count)
}

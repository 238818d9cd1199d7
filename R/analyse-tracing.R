# One level's outline, traced on a lattice in those of its tiles that the region meets.

#' @return A list: `origin` and `basis`, which place node (i, j); the `box`, and as `inside` its
#'   range of nodes; the `tiles` that hold the seeds; and the `step`, widened if they were too many.
#' @noRd
lay_lattice <- function(H, box, seeds, step) {
  edged <- any(is.finite(box))
  origin <- ifelse(is.finite(box[1, ]), box[1, ], ifelse(is.finite(box[2, ]), box[2, ], seeds[1, ]))
  width <- box[2, ] - box[1, ]
  repeat {
    basis <- step * if (edged) diag(axis_widths(H)) else chol(H)
    for (k in which(is.finite(width))) {
      basis[k, k] <- width[k] / max(ceiling(width[k] / basis[k, k]), 64)
    }
    keys <- floor(centre_rows(seeds, origin) %*% solve(basis, tol = 0) / region_tuning$tile_cells)
    tiles <- keys[!duplicated(group_rows(keys)), , drop = FALSE]
    if (nrow(tiles) <= region_tuning$most_tiles * max(1, 16 * step^2)) break
    step <- step * 1.5
  }
  inside <- if (edged) round(t((t(box) - origin) / diag(basis))) else box
  list(origin = origin, basis = basis, box = box, inside = inside, tiles = tiles, step = step)
}

lattice_points <- function(lattice, nodes) {
  u <- centre_rows(nodes %*% lattice$basis, -lattice$origin)
  for (k in 1:2) {
    u[nodes[, k] <= lattice$inside[1, k], k] <- lattice$box[1, k]
    u[nodes[, k] >= lattice$inside[2, k], k] <- lattice$box[2, k]
  }
  u
}

# The logarithm of the density over the level, in an array with a square for each tile. It is nearer
# to linear between nodes than the density is.
tile_heights <- function(density, lattice, tiles, level) {
  cells <- region_tuning$tile_cells
  side <- cells + 1
  nodes <- cbind(
    rep(0:cells, side) + rep(tiles[, 1] * cells, each = side^2),
    rep(0:cells, each = side) + rep(tiles[, 2] * cells, each = side^2)
  )
  ratios <- ratios_beside_poles(density, lattice, lattice_points(lattice, nodes), level)
  for (k in 1:2) ratios[nodes[, k] < lattice$inside[1, k] | nodes[, k] > lattice$inside[2, k]] <- 0
  array(log(pmin(pmax(ratios, 1e-6), 1e6)), c(side, side, nrow(tiles)))
}

#' The density over the level
#'
#' On an edge such as that of "sqrt" the density is infinite, and the region has a sliver along it.
#' A node there gets the value that puts the outline where the pole's power of the distance does,
#' going by the next node in.
#' @noRd
ratios_beside_poles <- function(density, lattice, u, level) {
  domain <- density$schema$domain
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

# Adds tiles until the region touches no open side. The last round takes all values at once, so that
# two tiles agree on the nodes that they share. The pieces have the attribute `error`.
trace_tiles <- function(density, lattice, level) {
  cells <- region_tuning$tile_cells
  tiles <- fresh <- lattice$tiles
  repeat {
    heights <- tile_heights(density, lattice, fresh, level)
    beyond <- function(side, shift) {
      centre_rows(fresh[colSums(matrix(side, cells + 1) >= 0) > 0, , drop = FALSE], -shift)
    }
    last <- cells + 1
    grown <- rbind(
      tiles, beyond(heights[1, , ], c(-1, 0)), beyond(heights[last, , ], c(1, 0)),
      beyond(heights[, 1, ], c(0, -1)), beyond(heights[, last, ], c(0, 1))
    )
    grown <- grown[!duplicated(group_rows(grown + 0)), , drop = FALSE]
    if (nrow(grown) == nrow(fresh)) break
    fresh <- if (nrow(grown) == nrow(tiles)) tiles else grown[-seq_len(nrow(tiles)), , drop = FALSE]
    tiles <- grown
  }
  crossed <- which(colSums(heights >= 0, dims = 2) %% (cells + 1)^2 != 0)
  pieces <- unlist(recursive = FALSE, lapply(crossed, function(i) {
    nodes <- lapply(tiles[i, ] * cells, `+`, 0:cells)
    pieces <- grDevices::contourLines(nodes[[1]], nodes[[2]], heights[, , i], levels = 0)
    lapply(pieces, function(piece) cbind(piece$x, piece$y))
  }))
  inside <- which(heights[-1, -1, , drop = FALSE] >= 0, arr.ind = TRUE)
  inside <- inside[, 1:2, drop = FALSE] + cells * tiles[inside[, 3], , drop = FALSE]
  structure(as.list(pieces), error = chord_error(density, lattice, pieces, inside))
}

# Chords cut a region short by about (outline / area)^2 / 12, in cells. Each cell counts as its area
# in the data's units.
chord_error <- function(density, lattice, pieces, inside) {
  if (length(pieces) == 0 || nrow(inside) == 0) {
    return(Inf)
  }
  areas_at <- function(nodes) cell_areas(density, lattice_points(lattice, nodes))
  chords <- unlist(lapply(pieces, function(piece) c(0, sqrt(rowSums(diff(piece)^2)))))
  (sum(chords * areas_at(do.call(rbind, pieces))) / sum(areas_at(inside)))^2 / 12
}

# The area in the data's units of a working unit at each point.
cell_areas <- function(density, u) {
  pmin(exp(-log_jacobian(density$schema$domain, u)), 1e250) + double(nrow(u))
}

# Pieces meet on the tiles' sides, at the one point where the outline crosses a cell's edge.
join_pieces <- function(pieces) {
  if (length(pieces) == 0) {
    return(list())
  }
  ends <- do.call(rbind, lapply(pieces, function(piece) piece[c(1, nrow(piece)), ]))
  place <- group_rows(floor(ends) + ceiling(ends))
  other_end <- ifelse(
    duplicated(place), match(place, place), length(place) + 1 - match(place, rev(place))
  )
  unused <- rep(TRUE, length(pieces))
  rings <- list()
  for (first in seq_along(pieces)) {
    ring <- list()
    end <- 2 * first - 1
    while (unused[at <- (end + 1) %/% 2]) {
      unused[at] <- FALSE
      rows <- seq_len(nrow(pieces[[at]]))
      if (end %% 2 == 0) rows <- rev(rows)
      ring[[length(ring) + 1]] <- pieces[[at]][rows[-1], , drop = FALSE]
      end <- other_end[if (end %% 2 == 1) end + 1 else end - 1]
    }
    ring <- do.call(rbind, ring)
    if (!is.null(ring)) rings[[length(rings) + 1]] <- ring[c(nrow(ring), seq_len(nrow(ring))), ]
  }
  rings
}

# Polygons in longitude and latitude that mean the same on the sphere and on a flat map.
#
# sf::st_wrap_dateline() cannot make them, since it loses a ring that winds round a pole.

#' On the sphere a ring stands for the smaller of its two sides. So a larger piece is cut in two.
#' @param polygons As for cut_at_meridian().
#' @noRd
valid_on_sphere <- function(polygons, west) {
  polygons <- cut_at_meridian(polygons, west)
  is_large <- vapply(polygons, function(polygon) {
    area_on_globe(list(polygon[1])) > mapping$largest_piece * 4 * pi * earth_radius^2
  }, NA)
  halves <- lapply(if (any(is_large)) west + c(0, 180), function(start) {
    half <- within_box(polygons[is_large], cbind(start + c(0, 180), c(-90, 90)))
    lapply(half, lapply, off_the_seam, start)
  })
  pieces <- c(lapply(polygons[!is_large], lapply, off_the_seam, west), unlist(halves, FALSE))
  largest_first(map_polygons(pieces, identity, function(start, middle, end) {
    rowSums(abs(end - start) > mapping$longest_cut) > 0
  }))
}

# Lambert's cylindrical projection keeps areas.
area_on_globe <- function(polygons) {
  areas <- vapply(unlist(polygons, FALSE), function(ring) {
    signed_area(cbind(ring[, 1] * pi / 180, sinpi(ring[, 2] / 180)))
  }, 0)
  earth_radius^2 * sum(areas)
}

within_box <- function(polygons, box) {
  from_geometry(sf::st_intersection(as_geometry(polygons), as_geometry(list(list(box_ring(box))))))
}

#' Valid polygons on the flat map that begins at a meridian
#' @param polygons Their longitudes may be in any turn. No edge spans half of one, but along a pole.
#' @param margin Number: the degrees to keep clear of the map's sides.
#' @noRd
cut_at_meridian <- function(polygons, west, margin = 0) {
  map <- world_from(west) + c(margin, -margin)
  pieces <- lapply(polygons, function(polygon) {
    rings <- lapply(polygon, unwound, west)
    is_on_map <- function(ring) {
      ring[1, 1] == ring[nrow(ring), 1] && all(t(ring) >= map[1, ] & t(ring) <= map[2, ])
    }
    if (all(vapply(rings, is_on_map, NA))) {
      return(list(rings))
    }
    shapes <- lapply(rings, \(ring) as_geometry(within_box(made_valid(in_each_turn(ring)), map)))
    polygons_in(Reduce(sf::st_difference, shapes[-1], shapes[[1]]))
  })
  largest_first(made_valid(do.call(c, c(list(list()), pieces))))
}

edges_along_pole <- function(ring) abs(ring[-1, 2] + ring[-nrow(ring), 2]) == 180

# The ring with no jump in its longitudes. Round a pole it ends a turn from where it began.
unwound <- function(ring, west) {
  jumps <- round(diff(ring[, 1]) / 360) * !edges_along_pole(ring)
  ring[, 1] <- ring[, 1] - 360 * cumsum(c(0, jumps))
  centre_rows(ring, c(360 * floor((mean(range(ring[, 1])) - west) / 360), 0))
}

# What an unwound ring encloses, as polygons that repeat it on either side.
in_each_turn <- function(ring) {
  turned <- function(turns) centre_rows(ring, c(-360 * turns, 0))
  winding <- round((ring[nrow(ring), 1] - ring[1, 1]) / 360)
  most <- ceiling(diff(range(ring[, 1])) / 720) + abs(winding)
  if (winding == 0) {
    return(lapply(-most:most, function(turn) list(turned(turn))))
  }
  path <- do.call(rbind, lapply(winding * (-most:most), function(turn) turned(turn)[-1, ]))
  pole <- 90 * sign(winding * sum(diff(ring[, 1]) * sinpi(ring[-1, 2] / 180)))
  list(list(rbind(path, c(path[nrow(path), 1], pole), c(path[1, 1], pole), path[1, ])))
}

# On the sphere a cut's two sides are one line, which valid polygons may not hold twice; and a pole
# is one point, where a ring needs few vertices.
off_the_seam <- function(ring, west) {
  ring[, 1] <- pmax(ring[, 1], west + mapping$seam)
  along_pole <- edges_along_pole(ring)
  ring <- ring[-1, ][!(along_pole & c(along_pole[-1], along_pole[1])), , drop = FALSE]
  without_repeats(rbind(ring, ring[1, ]))
}

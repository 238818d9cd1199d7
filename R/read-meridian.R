# Polygons in longitude and latitude, cut at the meridian where a flat map begins.
#
# sf::st_wrap_dateline() cannot do that, since it loses a ring that winds round a pole.

within_box <- function(polygons, box) intersection_of(polygons, list(list(box_ring(box))))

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

# Lags in degrees at some places, in degrees of arc.
working_lags <- function(lags, places) {
  cbind(wrap(lags[, 1], -180, 360) * cospi(places[, 2] / 180), lags[, 2])
}

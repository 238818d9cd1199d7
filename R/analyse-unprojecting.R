# Polygons from the projection back to the input's system, or on to another.

#' @param what String: what the polygons are, for an error.
#' @param to A reference system.
#' @noRd
polygons_in_system <- function(polygons, density, what, to = input_system(density$schema)) {
  from <- crs_of(density$schema)
  if (!is_projected(density$schema) || length(polygons) == 0 || isTRUE(from == to)) {
    return(polygons)
  }
  west <- if (is_geographic(to)) projection_of(density$schema)$west %||% -180
  width <- min(axis_widths(finest_kernel(density)), sqrt(signed_area(polygons[[1]][[1]])))
  bent <- function(start, middle, end) {
    step <- end - start
    if (!is.null(west)) step[, 1] <- wrap(step[, 1], -180, 360)
    back <- function(x) reproject(x, to, from)
    strays <- rowSums((back(start + step / 2) - back(middle))^2) > (mapping$bend_error * width)^2
    strays | (!is.null(west) & abs(step[, 1]) > mapping$most_longitude)
  }
  moved <- map_polygons(polygons, function(x) reproject(x, from, to), bent)
  if (anyNA(unlist(moved)) || (!is.null(west) && spans_a_hemisphere(polygons, density$schema))) {
    abort(
      c("longlat", "unsupported"),
      sprintf("%s covers half of the earth or more, or leaves the projection.", what),
      "Ask for a smaller one, or estimate distant parts apart."
    )
  }
  if (is.null(west)) largest_first(made_valid(moved)) else cut_at_meridian(moved, west)
}

spans_a_hemisphere <- function(polygons, schema) {
  metres <- convert_unit(projection_of(schema)$unit, metre())
  covers_half(metres^2 * sum(vapply(polygons, function(polygon) signed_area(polygon[[1]]), 0)))
}

#' Polygons in degrees that mean the same on the sphere and on a flat map
#' @param polygons Their longitudes may be in any turn, and no edge spans half of one.
#' @param west Number: the meridian at which the map begins.
#' @noRd
cut_at_meridian <- function(polygons, west) {
  pieces <- lapply(polygons, function(polygon) {
    rings <- lapply(polygon, unwound, west)
    if (all(vapply(rings, function(ring) all(abs(ring[, 1] - west - 180) < 180), NA))) {
      return(list(rings))
    }
    shapes <- lapply(rings, part_of_map, west)
    polygons_in(Reduce(sf::st_difference, shapes[-1], shapes[[1]]))
  })
  lapply(largest_first(made_valid(do.call(c, c(list(list()), pieces)))), lapply, off_the_seam, west)
}

# The ring with no jump in its longitudes. Round a pole it ends a turn from where it began.
unwound <- function(ring, west) {
  turns <- cumsum(c(floor((ring[1, 1] - west) / 360), round(diff(ring[, 1]) / 360)))
  ring[, 1] <- ring[, 1] - 360 * turns
  ring
}

# What an unwound ring encloses, as simple features on the map.
part_of_map <- function(ring, west) {
  turned <- function(turns) centre_rows(ring, c(-360 * turns, 0))
  winding <- round((ring[nrow(ring), 1] - ring[1, 1]) / 360)
  turns <- seq(-1, 1) * ceiling(diff(range(ring[, 1])) / 360 + 1)
  turns <- seq(turns[1], turns[3])
  copies <- if (winding == 0) {
    lapply(turns, function(turn) list(turned(turn)))
  } else {
    path <- do.call(rbind, lapply(winding * turns, function(turn) turned(turn)[-1, ]))
    pole <- 90 * sign(winding * sum(diff(ring[, 1]) * sinpi(ring[-1, 2] / 180)))
    list(list(rbind(path, c(path[nrow(path), 1], pole), c(path[1, 1], pole), path[1, ])))
  }
  map <- list(list(box_ring(cbind(west + c(0, 360), c(-90, 90)))))
  sf::st_intersection(as_geometry(made_valid(copies)), as_geometry(map))
}

# On the sphere the map's two edges are one line, which a valid polygon may not hold twice.
off_the_seam <- function(ring, west) {
  ring[ring[, 1] == west, 1] <- west + globe$seam
  ring
}

earth_radius <- 6371010 # metres, as in s2

# Of an area in square metres.
covers_half <- function(area) area > 0.49 * 4 * pi * earth_radius^2

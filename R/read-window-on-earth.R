# A window's way into a projection, and how much of the earth it spans.

#' @param as_arcs Flag: are they in degrees, with arcs of great circles for edges?
#' @return The polygons there. There are none, or some vertices are NA, if they have no place.
#' @noRd
window_in_projection <- function(polygons, from, to, as_arcs) {
  if (is_cylindrical(to)) {
    if (!is_geographic(from)) {
      polygons <- reproject_polygons(polygons, from, degrees_crs(), mapping$border_error, FALSE)
    }
    short <- with_short_edges(polygons, as_arcs || !is_geographic(from))
    pieces <- cut_at_meridian(short, west_of(to))
    return(map_polygons(pieces, \(x) reproject(x, degrees_crs(), to)))
  }
  centre <- if (is_geographic(from)) reproject(cbind(0, 0), to, degrees_crs())
  if (is.null(centre) || anyNA(centre) || !goes_round(polygons, centre)) {
    reproject_polygons(polygons, from, to, mapping$border_error, as_arcs)
  }
}

#' @param as_arcs Flag: are they in degrees, with arcs of great circles for edges?
#' @param error Number: how far an edge may stray, over the extent of all.
#' @noRd
reproject_polygons <- function(polygons, from, to, error, as_arcs) {
  joins <- is_geographic(from) && is_azimuthal(to) # the two sides of a cut are one line there
  map <- function(x) reproject(if (joins) cbind(wrap(x[, 1], -180, 360), x[, 2]) else x, from, to)
  extent <- diff(apply(map(do.call(rbind, unlist(polygons, FALSE))), 2, range))
  allowed <- error * max(min(extent), max(extent) / 100) # its corners may all but coincide
  bent <- function(from, middle, to) rowSums((middle - middle_of_chord(from, to))^2) > allowed^2
  map_polygons(polygons, map, bent, if (as_arcs) middle_of_arc else middle_of_chord)
}

with_short_edges <- function(polygons, as_arcs) {
  is_long <- function(from, middle, to) {
    lags <- if (as_arcs) working_lags(to - from, middle) else to - from
    rowSums(abs(lags) > mapping$most_longitude) > 0
  }
  map_polygons(polygons, identity, is_long, if (as_arcs) middle_of_arc else middle_of_chord)
}

#' @param window NULL, or the user's argument.
#' @return Its polygons, or NULL. The sides of a box are cut, so that their vertices follow them.
#' @noRd
window_in_degrees <- function(window, schema) {
  if (is_window(window) && !inherits(window, "owin")) {
    own <- system_of_window(window, schema)
    polygons <- polygons_of_features(window, own)
    if (is_geographic(own)) {
      map_polygons(polygons, identity, function(from, middle, to) {
        across <- abs(to - from)[, 1]
        across > mapping$longest_cut & (across <= 180 | across >= 360 | inherits(window, "bbox"))
      })
    } else {
      map_polygons(polygons, \(x) reproject(x, own, degrees_crs()))
    }
  }
}

# How many degrees from a centre the polygons reach.
reach_from <- function(centre, polygons) {
  vertices <- do.call(rbind, c(list(centre), unlist(polygons, FALSE)))
  cosines <- unit_vectors(vertices) %*% t(unit_vectors(rbind(centre)))
  is_round <- !anyNA(vertices) && goes_round(polygons, centre)
  if (is_round) 180 else acos(clamp(min(cosines, na.rm = TRUE), c(-1, 1))) * 180 / pi
}

# Do polygons in degrees hold both a centre and the far side from it?
goes_round <- function(polygons, centre) {
  rings <- unlist(polygons, FALSE)
  holds <- function(place) {
    any(vapply(c(-360, 0, 360), function(turn) {
      sum(vapply(rings, surrounds, NA, place + c(turn, 0))) %% 2 == 1
    }, NA))
  }
  holds(centre) && holds(c(centre[1] + 180, -centre[2]))
}

# The whole earth is no window. In s2 it is a polygon with no outline.
is_the_world <- function(window, schema) {
  in_degrees <- is_window(window) && is_geographic(system_of_window(window, schema))
  rings <- if (in_degrees) unlist(window_in_degrees(window, schema), FALSE)
  length(rings) == 1 &&
    (nrow(rings[[1]]) < 4 || isTRUE(abs(signed_area(rings[[1]])) > 360 * 180 - 1e-6))
}

# From the user's `window` to a domain that holds the rows.

#' @param window NULL, the user's argument, or a result of new_window() with the class `read`.
#' @return The data, whose schema has the domain of that window.
#' @noRd
on_window <- function(data, window) {
  if (is.null(window)) {
    return(data)
  }
  schema <- data$schema
  x <- held_rows(data$sample)$x
  outside <- NULL
  # Between vertices in degrees, an edge may be meant for an arc or for a line on the flat map.
  for (on_sphere in readings_of(window, schema)) {
    own <- if (inherits(window, "read")) unclass(window) else read_window(window, schema, on_sphere)
    inside <- in_window(own, x)
    if (all(inside)) {
      return(new_data(with_domain(schema, new_domain(c(NA_real_, NA), window = own)), data$sample))
    }
    outside <- outside %||% which(!inside)
  }
  stop_outside_window(outside, data)
}

readings_of <- function(window, schema) {
  in_degrees <- is_projected(schema) && !inherits(window, c("read", "bbox")) &&
    is_geographic(system_of_window(window, schema))
  if (in_degrees) c(sf::sf_use_s2(), !sf::sf_use_s2()) else FALSE
}

stop_outside_window <- function(outside, data) {
  sample <- data$sample
  first <- outside[which.min(input_numbers(sample)[outside])]
  row <- input_numbers(sample)[first]
  place <- in_input_system(take_rows(held_rows(sample)$x, first), data$schema)
  abort(
    c("outside_window", "outside_domain", "bad_argument"),
    sprintf(
      "%s of the %s rows %s outside `window`. The first is row %d, at %s.",
      format_count(length(outside)), format_count(sample$moments$n),
      if (length(outside) == 1) "lies" else "lie", row, toString(signif(place, 7))
    ),
    if (length(outside) == sample$moments$n) {
      "Are the two in one system of coordinates, in the same order?"
    } else {
      "Drop them, as with sf::st_filter(), or widen the window, as with sf::st_buffer()."
    },
    fields = list(row = row, rows = sort(input_numbers(sample)[outside]))
  )
}

as_simple_features <- function(window) {
  need_package("sf", "to read this `window`")
  if (inherits(window, "bbox")) {
    return(sf::st_as_sfc(window))
  }
  if (inherits(window, c("SpatVector", "Spatial"))) window <- sf::st_as_sf(window)
  sf::st_geometry(window)
}

is_window <- function(window) {
  inherits(window, c("owin", "sf", "sfc", "sfg", "bbox", "SpatVector", "Spatial"))
}

# One that has no system is in the input's.
system_of_window <- function(window, schema) {
  own <- if (is_window(window) && !inherits(window, "owin")) own_system(as_simple_features(window))
  own %||% input_system(schema)
}

read_window <- function(window, schema, on_sphere) {
  if (!is_window(window)) stop_argument("window", "an sf polygon, or an owin of spatstat", window)
  from_sf <- !inherits(window, "owin")
  polygons <- if (from_sf) polygons_in(as_simple_features(window)) else polygons_of_owin(window)
  crs <- crs_of(schema)
  own <- system_of_window(window, schema)
  moves <- length(polygons) > 0 && !is.null(crs) && !isTRUE(own == crs)
  global <- moves && is_geographic(own) && any(vapply(polygons, covers_the_earth, NA))
  if (moves && !global) {
    polygons <- reproject_polygons(polygons, own, crs, mapping$border_error, on_sphere)
  }
  if (global || !all(is.finite(unlist(polygons)))) {
    abort(
      "bad_argument", "`window` does not fit on the plane where the rows are estimated.",
      "Check its reference system, or crop it to the rows' part of the earth."
    )
  }
  new_window(if (from_sf || moves) made_valid(polygons) else polygons) %||% abort(
    "bad_argument", "`window` holds no polygon with an area.",
    "Lines and points have none. Make one, as with sf::st_polygonize() or sf::st_convex_hull()."
  )
}

# Of a polygon in degrees.
covers_the_earth <- function(polygon) {
  full <- nrow(polygon[[1]]) < 4 # s2's polygon with no outline
  full || all(diff(apply(polygon[[1]], 2, range)) >= mapping$whole_earth)
}

polygons_of_owin <- function(window) {
  if (window$type == "mask") {
    need_package("spatstat.geom", "to read a window of pixels")
    window <- spatstat.geom::as.polygonal(window)
  }
  if (window$type == "rectangle") {
    return(list(list(box_ring(cbind(as.double(window$xrange), as.double(window$yrange))))))
  }
  nest_rings(lapply(window$bdry, function(ring) {
    cbind(as.double(ring$x), as.double(ring$y))[c(seq_along(ring$x), 1), ]
  }))
}

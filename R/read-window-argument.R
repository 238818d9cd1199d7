# From the user's `window` to a domain that holds the rows.

#' @param window NULL, the user's argument, or a result of new_window() with the class `read`.
#' @return The data, whose schema has the domain of that window; or NULL if that has no place in
#'   their projection.
#' @noRd
on_window <- function(data, window) {
  if (is.null(window)) {
    return(data)
  }
  schema <- data$schema
  rows <- held_rows(data$sample)
  best <- NULL
  # Between vertices in degrees, an edge may be meant for an arc or for a line on the flat map.
  for (as_arcs in readings_of(window, schema)) {
    own <- if (inherits(window, "read")) unclass(window) else read_window(window, schema, as_arcs)
    outside <- if (!is.null(own)) which(!in_window(own, rows$x))
    if (!is.null(own) && (is.null(best) || length(outside) < length(best$outside))) {
      best <- list(window = own, outside = outside)
    }
    if (identical(outside, integer())) break
  }
  if (is.null(best)) {
    return(NULL)
  }
  if (length(best$outside) > 0) {
    data$sample <- brought_inside(data, best$window, best$outside)
    best$window$moved <- length(best$outside)
  }
  new_data(with_domain(schema, new_domain(c(NA_real_, NA), window = best$window)), data$sample)
}

readings_of <- function(window, schema) {
  in_degrees <- is_projected(schema) && !inherits(window, "read") &&
    is_geographic(system_of_window(window, schema))
  if (in_degrees) xor(sf::sf_use_s2() && !inherits(window, "bbox"), c(FALSE, TRUE)) else FALSE
}

#' A shore is drawn, and a fix taken, with some error. So rows just outside move onto the border.
#' @param outside The numbers of those that are not in the window.
#' @return The sample.
#' @noRd
brought_inside <- function(data, window, outside) {
  rows <- held_rows(data$sample)
  x <- take_rows(rows$x)
  uniform <- diff(window$box)^2 / 12
  spreads <- sqrt(pmin(variances_of(covariance_of(data$sample)), uniform, na.rm = TRUE))
  if (data$schema$columns[[1]]$kind == "coordinates") spreads[] <- sqrt(mean(spreads^2))
  allowed <- windowing$just_outside * spreads
  moved <- .Call(ffi_onto_border, window$rings, take_rows(x, outside), allowed)
  if (nrow(moved) == 0) stop_outside_window(outside, data)
  x[outside, ] <- moved
  with_rows(data$sample, with_field(rows, "x", x))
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

is_window <- function(window) {
  inherits(window, c("owin", "sf", "sfc", "sfg", "bbox", "SpatVector", "SpatExtent", "Spatial"))
}

# One that has no system is in the input's.
system_of_window <- function(window, schema) {
  own_system(as_features(window)) %||% input_system(schema)
}

#' @param as_arcs Flag: are its edges arcs of great circles, if it is in degrees?
#' @return A result of new_window(); or NULL if it has no place in the projection.
#' @noRd
read_window <- function(window, schema, as_arcs) {
  if (!is_window(window)) stop_argument("window", "an sf polygon, or an owin of spatstat", window)
  from_sf <- !inherits(window, "owin")
  crs <- crs_of(schema)
  own <- system_of_window(window, schema)
  polygons <- if (from_sf) polygons_of_features(window, own) else polygons_of_owin(window)
  moves <- length(polygons) > 0 && !is.null(crs) && !is_same_system(own, crs)
  if (moves && is_geographic(own) && goes_round(polygons, schema)) {
    return(NULL)
  }
  if (moves) polygons <- reproject_polygons(polygons, own, crs, mapping$border_error, as_arcs)
  if (all(is.finite(unlist(polygons)))) {
    new_window(if (from_sf || moves) made_valid(polygons) else polygons) %||% abort(
      "bad_argument", "`window` holds no polygon with an area.",
      "Lines and points have none. Make one, as with sf::st_polygonize() or sf::st_convex_hull()."
    )
  }
}

#' @param crs NULL, or the window's system.
#' @return Polygons with closed rings, whose columns run east and north.
#' @noRd
polygons_of_features <- function(window, crs) {
  need_package("sf", "to read this `window`")
  window <- as_features(window)
  order <- map_order(own_system(window))
  if (inherits(window, c("bbox", "SpatExtent"))) {
    corners <- as.vector(window)[if (inherits(window, "bbox")) c(1, 3, 2, 4) else 1:4]
    box <- matrix(corners, 2)[, order]
    if (is_geographic(crs) && isTRUE(box[1] > box[2])) box[2] <- box[2] + 360 # across the dateline
    return(if (all(is.finite(box))) list(list(box_ring(box))))
  }
  lapply(polygons_in(without_curves(sf::st_geometry(window))), lapply, function(ring) {
    ring[c(seq_len(nrow(ring)), if (isTRUE(any(ring[1, ] != ring[nrow(ring), ]))) 1), order]
  })
}

# GDAL follows each arc by short chords, but sf reaches that only through files.
without_curves <- function(geometry) {
  is_curved <- function(own) {
    inherits(own, c("CURVEPOLYGON", "MULTISURFACE")) ||
      (inherits(own, "GEOMETRYCOLLECTION") && any(vapply(own, is_curved, NA)))
  }
  if (!any(vapply(geometry, is_curved, NA))) {
    return(geometry)
  }
  files <- tempfile(c("curved", "straight"), fileext = ".gpkg")
  on.exit(unlink(files))
  suppressMessages(sf::st_write(sf::st_set_crs(geometry, NA), files[1], quiet = TRUE))
  sf::gdal_utils("vectortranslate", files[1], files[2], c("-nlt", "CONVERT_TO_LINEAR"))
  sf::st_geometry(sf::st_read(files[2], quiet = TRUE))
}

#' @param as_arcs Flag: are they in degrees, with arcs of great circles for edges?
#' @param error Number: how far an edge may stray, over the extent of all.
#' @noRd
reproject_polygons <- function(polygons, from, to, error, as_arcs) {
  map <- function(x) reproject(x, from, to)
  extent <- diff(apply(map(do.call(rbind, unlist(polygons, FALSE))), 2, range))
  allowed <- error * max(min(extent), max(extent) / 100) # its corners may all but coincide
  bent <- function(from, middle, to) rowSums((middle - middle_of_chord(from, to))^2) > allowed^2
  map_polygons(polygons, map, bent, if (as_arcs) middle_of_arc else middle_of_chord)
}

# Do polygons in degrees hold both the centre of our own projection and the far side from it?
goes_round <- function(polygons, schema) {
  rings <- unlist(polygons, FALSE)
  centre <- reproject(cbind(0, 0), crs_of(schema), degrees_crs())
  holds <- function(place) {
    any(vapply(c(-360, 0, 360), function(turn) {
      sum(vapply(rings, surrounds, NA, place + c(turn, 0))) %% 2 == 1
    }, NA))
  }
  is_full <- min(vapply(rings, nrow, 0)) < 4 # s2's polygon with no outline
  is_full || (!anyNA(centre) && holds(centre) && holds(c(centre[1] + 180, -centre[2])))
}

# A bounding box round the whole earth is no window.
is_the_world <- function(window, schema) {
  inherits(window, "bbox") && is_geographic(system_of_window(window, schema)) &&
    isTRUE(all(window[3:4] - window[1:2] >= c(360, 180)[map_order(own_system(window))]))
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

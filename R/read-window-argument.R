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

#' @param as_arcs Flag: are its edges arcs of great circles, if it is in degrees?
#' @return A result of new_window(); or NULL if it has no place in the projection.
#' @noRd
read_window <- function(window, schema, as_arcs) {
  if (!is_window(window)) stop_argument("window", "an sf polygon, or an owin of spatstat", window)
  from_sf <- !inherits(window, "owin")
  crs <- crs_of(schema)
  own <- system_of_window(window, schema)
  polygons <- if (from_sf) polygons_of_features(window, own) else polygons_of_owin(window)
  if (length(polygons) > 0 && !is.null(crs) && !is_same_system(own, crs)) {
    moved <- window_in_projection(polygons, own, crs, as_arcs)
    return(if (all(is.finite(unlist(moved)))) new_window(made_valid(moved)))
  }
  if (all(is.finite(unlist(polygons)))) {
    new_window(if (from_sf) made_valid(polygons) else polygons) %||% abort(
      "bad_argument", "`window` holds no polygon with an area.",
      "Lines and points have none. Make one, as with sf::st_polygonize() or sf::st_convex_hull()."
    )
  }
}

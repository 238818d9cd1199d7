# From the user's `crs` to a projection that suits the rows, or the sphere, and the data on it.

#' @param crs The user's argument, but not NULL.
#' @param may_be_round Flag: do the other arguments allow the sphere?
#' @param window NULL, or the user's argument.
#' @return The data there.
#' @noRd
in_projection <- function(data, crs, may_be_round, window, run) {
  schema <- data$schema
  column <- schema$columns[[1]]
  check_projectable(data)
  rows <- held_rows(data$sample)
  chosen <- choose_projection(crs, data, may_be_round, window, run)
  coordinates <- vapply(schema$columns, function(own) own$kind == "coordinates", NA)
  metres <- metres_in_unit(chosen$crs)
  heights <- if (sum(coordinates) > 2) metres_in_unit(column$crs, TRUE) / metres else 1
  projected <- scaled_heights(chosen$x %||% reproject(rows$x, column$crs, chosen$crs), heights)
  sample <- sample_of_rows(with_field(rows, "x", projected), run, data$sample$origin)
  if (!all(is.finite(sample$moments$mean))) stop_unplaced(projected, data, chosen$crs)
  projection <- new_projection(
    column, as_length(metres), heights, !isTRUE(chosen$given), chosen$roundness %||% 0,
    chosen$start, is_left_open(crs) || (!is.null(column$order) && !isTRUE(chosen$given))
  )
  record <- list(kind = "coordinates", crs = chosen$crs, projection = projection)
  schema$columns[coordinates] <- list(record)
  new_data(schema, sample)
}

check_projectable <- function(data) {
  if (is.null(crs_of(data$schema))) {
    abort(
      "bad_argument",
      "`crs` needs points that have a reference system, or columns of longitude and latitude.",
      "Give `sf::st_as_sf(x, coords = c(\"x\", \"y\"), crs = )`, which is 4326 for degrees."
    )
  }
  if (is_longitude(data$schema$columns[[1]]) && max(abs(data$sample$moments$range[, 2])) > 90) {
    check_latitudes(
      held_rows(data$sample)$x, "x", input_numbers(data$sample),
      "Longitude comes first, as X. Are the two swapped, or not in degrees?"
    )
  }
}

#' @return A list: the `crs`; and where they apply, a flag that it was `given`, the kernel's
#'   `roundness`, and for the sphere its `start` and the rows `x` on it.
#' @noRd
choose_projection <- function(crs, data, may_be_round, window, run) {
  own <- crs_of(data$schema)
  if (!is_left_open(crs) && !identical(crs, "auto") && !names_the_sphere(crs)) {
    return(list(crs = read_projection(crs, own), given = TRUE))
  }
  if (!names_the_sphere(crs) && suits_as_it_is(data, any_unit = is_left_open(crs))) {
    return(list(crs = own))
  }
  rows <- held_rows(data$sample)
  x <- reproject(rows$x, own, degrees_crs())
  if (anyNA(x)) stop_unplaced(x, data, degrees_crs())
  found <- .Call(ffi_mean_direction, with_field(rows, "x", if (ncol(x) > 2) x[, 1:2] else x), run)
  roundness <- if (may_be_round) ramp(log(found$chord), log(mapping$spreads_to_sphere)) else 0
  if (roundness == 1 || names_the_sphere(crs)) {
    longitudes <- x[, 1]
    start <- emptiest_meridian(longitudes, data$schema$columns[[1]][["west"]] %||% -180)
    if (any(abs(range(longitudes) - start - 180) > 180)) x[, 1] <- wrap(longitudes, start, 360)
    return(list(crs = degrees_crs(), roundness = 1, start = start, x = x))
  }
  list(crs = equal_area_about(found$degrees, x[, 2], window, data$schema), roundness = roundness)
}

#' Lambert's azimuthal projection; or where that could not hold the window, his cylindrical one
#' @param centre,latitudes The rows', in degrees.
#' @noRd
equal_area_about <- function(centre, latitudes, window, schema) {
  centre <- round(centre, mapping$centre_digits) + 0
  reach <- reach_from(centre, window_in_degrees(window, schema))
  parallel <- if (reach > 90) floor(min(stats::median(abs(latitudes)), 89))
  kind <- if (reach == 180 || isTRUE(parallel < mapping$polar)) {
    sprintf("cea +lat_ts=%s", parallel)
  } else {
    sprintf("laea +lat_0=%s +lon_0=%s", centre[2], centre[1])
  }
  sf::st_crs(sprintf("+proj=%s +datum=WGS84 +units=m", kind))
}

# By name, or as the `crs` of a fit that is on it.
names_the_sphere <- function(crs) {
  identical(crs, "sphere") || (inherits(crs, "crs") && identical(crs$input, degrees_crs()$input))
}

read_projection <- function(crs, own) {
  system <- tryCatch(suppressWarnings(sf::st_crs(crs)), error = function(e) sf::NA_crs_)
  if (!is_projection(system) && !(is_geocentric(system) && is_same_system(system, own))) {
    stop_argument(
      "crs", "\"auto\", \"sphere\", or a projection that sf::st_crs() knows", crs,
      "It is where to work. The points bring their own system, such as 4326."
    )
  }
  system
}

#' Is the points' own system as good as any?
#' @param any_unit Flag: may it have another than the metre?
#' @noRd
suits_as_it_is <- function(data, any_unit) {
  crs <- crs_of(data$schema)
  if (!is_projection(crs)) {
    return(is_geocentric(crs))
  }
  metres <- metres_in_unit(crs)
  moments <- data$sample$moments
  spread <- metres * sqrt(sum(variances_of(moments$scatter)[1:2]) / moments$weight) / earth_radius
  allowed <- c(mapping$equal_areas, mapping$distorted_shape)
  (any_unit || metres == 1) && spread < mapping$spreads_to_sphere[1] &&
    all(distortion_among(held_rows(data$sample), crs) < allowed)
}

stop_unplaced <- function(projected, data, crs) {
  lost <- which.min(is.finite(rowSums(projected)))
  row <- input_numbers(data$sample)[lost]
  place <- row_of(held_rows(data$sample)$x, lost)
  abort(
    c("outside_domain", "bad_argument"),
    sprintf("Row %d, at %s, has no place in %s.", row, toString(signif(place, 7)), crs_name(crs)),
    "Drop such rows, or give another `crs`.",
    fields = list(row = row)
  )
}

# The factors, 1 or more, by which a projection errs in area and shape about all but a few rows.
distortion_among <- function(rows, crs) {
  drawn <- rows_by_weight(rows, mapping$rows_probed)
  vapply(distortion_at(take_rows(rows$x, drawn$rows), crs), function(factors) {
    logs <- abs(log(factors))
    exp(weighted_quantile(replace(logs, is.na(logs), Inf), drawn$shares, mapping$share_judged))
  }, 0)
}

#' For data that the user's arguments hold in a plane
#' @param way_out String.
#' @noRd
report_distortion <- function(data, way_out) {
  crs <- crs_of(data$schema)
  if (!is_projection(crs) || !is_of_the_earth(crs)) {
    return()
  }
  found <- distortion_among(held_rows(data$sample), crs)
  excess <- (found - 1) / (c(mapping$distorted_area, mapping$distorted_shape) - 1)
  if (max(excess) > 1) {
    warn(
      "distorted",
      sprintf(
        "The projection %s by a factor of %.2g or more at the outer rows.",
        c("misstates areas", "stretches the kernel")[which.max(excess)], found[which.max(excess)]
      ),
      way_out
    )
  }
}

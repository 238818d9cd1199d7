# From the user's `crs` to a projection that suits the rows, and the data in it.

#' @param crs NULL, or the user's argument.
#' @return The data in that projection.
#' @noRd
in_projection <- function(data, crs, run) {
  if (is.null(crs)) {
    return(data)
  }
  column <- data$schema$columns[[1]]
  check_projectable(data)
  rows <- held_rows(data$sample)
  chosen <- choose_projection(crs, rows, column)
  projected <- reproject(rows$x, column$crs, chosen$crs)
  check_placed(projected, rows$x, data, chosen$crs)
  rows$x <- projected
  report_distortion(rows, chosen$crs, chosen$unit, identical(crs, "auto"))
  record <- list(
    kind = "coordinates", crs = chosen$crs,
    projection = new_projection(column$crs, column[["west"]], chosen$unit)
  )
  new_data(
    new_schema(data$schema$names, rep(list(record), data$schema$d)),
    sample_of_rows(rows, run, data$sample$origin)
  )
}

check_projectable <- function(data) {
  column <- data$schema$columns[[1]]
  if (column$kind != "coordinates") {
    abort(
      "bad_argument", "`crs` needs sf points that have a reference system, and `x` has none.",
      "For degrees, give `sf::st_as_sf(x, coords = c(\"lon\", \"lat\"), crs = 4326)`."
    )
  }
  if (is_longitude(column)) {
    check_latitudes(
      held_rows(data$sample)$x, "x", input_numbers(data$sample),
      "Longitude comes first, as X. Are the two swapped, or not in degrees?"
    )
  }
}

#' @param column The record of the rows' first column.
#' @return A list: the `crs`, and its `unit`.
#' @noRd
choose_projection <- function(crs, rows, column) {
  if (!identical(crs, "auto")) {
    system <- tryCatch(suppressWarnings(sf::st_crs(crs)), error = function(e) sf::NA_crs_)
    unit <- if (is_projection(system)) system$ud_unit
    if (is.null(convert_unit(unit %||% units::as_units(1, "rad"), metre()))) {
      stop_argument(
        "crs", "\"auto\", or a projection that sf::st_crs() knows", crs,
        "It is the plane to work in. The points bring their own system, such as 4326."
      )
    }
    return(list(crs = system, unit = unit))
  }
  suits <- !is_longitude(column) && identical(convert_unit(column_step(column), metre()), 1) &&
    distortion_at(rows, column$crs)[["area"]] < mapping$equal_areas
  list(crs = if (suits) column$crs else centred_projection(rows$x, column$crs), unit = metre())
}

in_degrees <- function(x, crs) reproject(x, crs, sf::st_crs(4326))

# Lambert's azimuthal one, about the rows' mean direction.
centred_projection <- function(x, crs) {
  centre <- degrees_of(rbind(colSums(unit_vectors(in_degrees(x, crs)), na.rm = TRUE)))
  centre <- round(centre, mapping$centre_digits) + 0
  sf::st_crs(sprintf("+proj=laea +lat_0=%s +lon_0=%s +datum=WGS84 +units=m", centre[2], centre[1]))
}

check_placed <- function(projected, x, data, crs) {
  lost <- which(!is.finite(rowSums(projected)))
  if (length(lost) > 0) {
    row <- input_numbers(data$sample)[lost[1]]
    abort(
      c("outside_domain", "bad_argument"),
      sprintf(
        "Row %d, at %s, has no place in %s.", row, toString(signif(row_of(x, lost[1]), 7)),
        crs_name(crs)
      ),
      "Drop such rows, or give another `crs`.",
      fields = list(row = row)
    )
  }
}

#' How far a plane misrepresents the earth about all but a few of some rows in it (Tissot)
#' @param metres Number: the length of its unit.
#' @return The factors, 1 or more, by which it errs in `area` and stretches a circle's `shape`.
#' @noRd
distortion_at <- function(rows, crs, metres = 1) {
  drawn <- rows_by_weight(rows, mapping$rows_probed)
  x <- take_rows(rows$x, drawn$rows)[, 1:2, drop = FALSE]
  moved <- rbind(x, centre_rows(x, c(-1 / metres, 0)), centre_rows(x, c(0, -1 / metres)))
  v <- unit_vectors(in_degrees(moved, crs))
  places <- wgs84$radius * v / sqrt(1 - wgs84$squared_eccentricity * v[, 3]^2)
  places[, 3] <- (1 - wgs84$squared_eccentricity) * places[, 3]
  own <- seq_len(nrow(x))
  east <- places[own + nrow(x), , drop = FALSE] - places[own, , drop = FALSE]
  north <- places[own + 2 * nrow(x), , drop = FALSE] - places[own, , drop = FALSE]
  area <- sqrt(pmax(rowSums(east^2) * rowSums(north^2) - rowSums(east * north)^2, 0))
  stretch <- acosh(pmax(rowSums(east^2 + north^2) / (2 * area), 1))
  vapply(list(area = abs(log(area)), shape = stretch), function(logs) {
    exp(weighted_quantile(replace(logs, is.na(logs), Inf), drawn$shares, mapping$share_judged))
  }, 0)
}

wgs84 <- list(radius = 6378137, squared_eccentricity = 0.00669438)

# As distortion_at(), in the system's own unit. One that is not of the earth has none.
own_distortion <- function(rows, crs, unit = crs$ud_unit) {
  metres <- if (!is.null(unit)) convert_unit(unit, metre())
  found <- if (!is.null(metres)) {
    tryCatch(distortion_at(rows, crs, metres), kernband_error = function(e) NULL)
  }
  found %||% c(area = 1, shape = 1)
}

misstates_areas <- function(data) {
  is_longitude(data$schema$columns[[1]]) ||
    own_distortion(held_rows(data$sample), crs_of(data$schema))[["area"]] > mapping$distorted_area
}

#' @param chosen Flag: is the projection our own choice?
#' @noRd
report_distortion <- function(rows, crs, unit, chosen) {
  found <- own_distortion(rows, crs, unit)
  excess <- (found - 1) / (c(mapping$distorted_area, mapping$distorted_shape) - 1)
  if (max(excess) > 1) {
    problem <- c("misstates areas", "stretches the kernel")[which.max(excess)]
    warn(
      "distorted",
      sprintf(
        "%s %s by a factor of %.2g or more at the outer rows.",
        if (chosen) "The rows span so much of the earth that a plane" else "The projection",
        problem, found[which.max(excess)]
      ),
      if (chosen) {
        "Areas are still right. Estimate distant parts apart."
      } else {
        "Try `crs = \"auto\"`, and no `H` that was selected on other points."
      }
    )
  }
}

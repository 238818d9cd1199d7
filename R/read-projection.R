# `crs`: the projection in which points are estimated, and the ways into it and back.

#' What a column of coordinates keeps of the input, once it has been projected
#' @param from The input's reference system.
#' @param west NULL, or if that is in degrees, where its longitudes begin.
#' @param unit One unit of length in the projection, as a quantity of the units package.
#' @noRd
new_projection <- function(from, west, unit) list(from = from, west = west, unit = unit)

metre <- function() units::as_units(1, "m")

projection_of <- function(schema) schema$columns[[1]]$projection

# The system that the rows are estimated in, or NULL.
crs_of <- function(schema) schema$columns[[1]]$crs

is_projection <- function(crs) isTRUE(grepl("PROJ(CRS|CS)\\[", crs$wkt))

# As sf::st_is_longlat(), which takes up to 40 ms.
is_geographic <- function(crs) isTRUE(grepl("GEOG(CRS|CS)\\[", crs$wkt)) && !is_projection(crs)

#' @param x Rows, in degrees.
#' @param what String: the argument that they came as.
#' @param numbers Their numbers in it.
#' @noRd
check_latitudes <- function(x, what, numbers, way_out) {
  latitudes <- column_of(x, 2)
  past <- match(TRUE, is.finite(latitudes) & abs(latitudes) > 90)
  if (!is.na(past)) {
    row <- numbers[past]
    abort(
      c("outside_domain", "bad_argument"),
      sprintf("Row %d of `%s` has the latitude %g, past a pole.", row, what, latitudes[past]),
      way_out, fields = list(row = row)
    )
  }
}

# A plane with no place on the earth. A GeoPackage that was written without a system has one.
is_local <- function(crs) isTRUE(grepl("ENGCRS\\[|LOCAL_CS\\[", crs$wkt))

is_projected <- function(schema) !is.null(projection_of(schema))

#' @param x Rows, whose first two columns are coordinates.
#' @return A matrix. It is NA where a system has no place for a point.
#' @noRd
reproject <- function(x, from, to) {
  need_package("sf", "to project points")
  x <- take_rows(x)
  if (nrow(x) > 0 && !isTRUE(from == to)) {
    local <- Find(is_local, list(from, to))
    if (!is.null(local)) { # sf would crash
      abort(
        "bad_argument", sprintf("%s is a local system, and cannot be projected.", crs_name(local)),
        "Set the true one, with sf::st_set_crs(); or give no `crs`, and everything in this one."
      )
    }
    x[, 1:2] <- tryCatch(
      sf::sf_project(from, to, x[, 1:2, drop = FALSE], TRUE, FALSE, authority_compliant = FALSE),
      error = function(e) {
        abort(
          "bad_argument",
          sprintf("sf knows no way from %s to %s.", crs_name(from), crs_name(to)),
          "Give a `crs` that is for the same body, or project the points yourself."
        )
      }
    )
  }
  x
}

#' The area in one system of a unit of area in another, at some points of that
#' @param step Number: a short distance there.
#' @noRd
area_scale <- function(x, from, to, step) {
  moved <- function(by) reproject(centre_rows(x[, 1:2, drop = FALSE], -by * step), from, to)
  own <- moved(c(0, 0))
  across <- moved(c(1, 0)) - own
  up <- moved(c(0, 1)) - own
  abs(across[, 1] * up[, 2] - across[, 2] * up[, 1]) / step^2
}

crs_name <- function(crs) crs_label(list(crs = crs))

in_input_system <- function(x, schema) {
  projection <- projection_of(schema)
  if (is.null(projection)) {
    return(x)
  }
  x <- reproject(x, crs_of(schema), projection$from)
  if (identical(projection$west, 0)) x[, 1] <- wrap(x[, 1], 0, 360)
  x
}

# NULL unless it is of the sf package, and has one.
own_system <- function(x) {
  crs <- if (inherits(x, c("sf", "sfc", "bbox"))) sf::st_crs(x)
  if (!is.null(crs) && !is.na(crs)) crs
}

# That in which polygons are given back, or NULL.
input_system <- function(schema) projection_of(schema)$from %||% crs_of(schema)

#' Densities or sizes, with the projection's unit if there is one
#' @param power Number: that of a length in them.
#' @noRd
with_map_units <- function(values, schema, power) {
  if (!is_projected(schema)) {
    return(values)
  }
  need_package("units", "to give values with units")
  structure(values, units = units(projection_of(schema)$unit^power), class = "units")
}

unit_vectors <- function(degrees) {
  across <- cospi(degrees[, 2] / 180)
  longitude <- degrees[, 1] / 180
  cbind(across * cospi(longitude), across * sinpi(longitude), sinpi(degrees[, 2] / 180))
}

degrees_of <- function(v) {
  cbind(atan2(v[, 2], v[, 1]), atan2(v[, 3], sqrt(v[, 1]^2 + v[, 2]^2))) * 180 / pi
}

middle_of_arc <- function(from, to) degrees_of(unit_vectors(from) + unit_vectors(to))

# A ring's image is straight enough where each middle lies within this error of its chord's.
off_the_chord <- function(error) {
  function(from, middle, to) rowSums((middle - middle_of_chord(from, to))^2) > error^2
}

#' @param on_sphere Flag: are they in degrees, with arcs of great circles for edges?
#' @param error Number: how far an edge may stray, over the extent of all.
#' @noRd
reproject_polygons <- function(polygons, from, to, error, on_sphere = FALSE) {
  map <- function(x) reproject(x, from, to)
  middle_of <- if (on_sphere) middle_of_arc else middle_of_chord
  extent <- diff(apply(map(do.call(rbind, unlist(polygons, FALSE))), 2, range))
  map_polygons(polygons, map, off_the_chord(error * min(extent)), middle_of)
}

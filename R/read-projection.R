# `crs`: the projection or the sphere on which points are estimated, and the ways onto it and back.

#' What a column of coordinates keeps of the input, once it has been projected
#' @param column The record of the input's first column.
#' @param unit One unit of length in the projection, as a quantity of the units package.
#' @param heights Number: the factor that takes the input's Z to that unit.
#' @param true_areas Flag: are the projection's areas known to be the earth's?
#' @param roundness From 0 to 1: how far a selected kernel is to be the round one of the sphere.
#' @param start NULL in a plane. On the sphere the rows stay in degrees, from this meridian on,
#'   while kernels, heights and sizes are in metres.
#' @param implicit Flag: did the user leave it to us, so that plots keep to the input's system?
#' @return A list of those; the system that the rows came `from`; NULL, or if that is in degrees,
#'   where its longitudes begin, as `west`; and NULL, or the `order` of a table's columns.
#' @noRd
new_projection <- function(column, unit, heights, true_areas, roundness, start, implicit) {
  list(
    from = column$crs, west = column[["west"]], order = column$order, unit = unit,
    heights = heights, true_areas = true_areas, roundness = roundness, start = start,
    implicit = implicit
  )
}

projection_of <- function(schema) schema$columns[[1]]$projection

is_projected <- function(schema) !is.null(projection_of(schema))

on_sphere <- function(schema) !is.null(projection_of(schema)$start)

# The system that the rows are estimated in, or NULL.
crs_of <- function(schema) schema$columns[[1]]$crs

# That in which polygons are given back, or NULL.
input_system <- function(schema) projection_of(schema)$from %||% crs_of(schema)

# The numbers of the columns, in the order that the input had them.
input_columns <- function(schema) {
  order <- projection_of(schema)$order
  if (length(order) == schema$d) order else seq_len(schema$d) # a margin has fewer
}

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

scaled_heights <- function(x, factor) {
  if (ncol(x) > 2 && factor != 1) x[, 3] <- factor * x[, 3]
  x
}

in_input_system <- function(x, schema) {
  projection <- projection_of(schema)
  if (is.null(projection)) {
    return(x)
  }
  x <- scaled_heights(reproject(x, crs_of(schema), projection$from), 1 / projection$heights %||% 1)
  if (!is.null(projection$west)) x[, 1] <- wrap(x[, 1], projection$west, 360)
  x
}

#' Densities or sizes, with the projection's unit if there is one
#' @param power Number: the columns' count for a size, and minus that for a density, less the order
#'   of any derivative.
#' @noRd
with_map_units <- function(values, schema, power) {
  clock <- Find(is_clock, schema$columns)
  if (!is_projected(schema) || (!is.null(clock) && abs(power) != schema$d)) {
    return(values)
  }
  need_package("units", "to give values with units")
  unit <- projection_of(schema)$unit
  unit <- if (is.null(clock)) unit^power else
    unit^(2 * sign(power)) * units::as_units(1, if (clock$kind == "dates") "d" else "s")^sign(power)
  structure(values * as.double(unit), units = units(unit), class = "units")
}

# The inverse of that.
without_map_units <- function(values, schema, power) {
  as.double(values) / as.double(with_map_units(1, schema, power))
}

# A kernel's covariance in working coordinates. On the sphere that holds along the equator.
in_working_units <- function(H, schema) if (on_sphere(schema)) H / metres_in_a_degree^2 else H

# The size of a unit of working coordinates at some points, which is 1 but on the sphere.
working_sizes <- function(schema, points) {
  if (on_sphere(schema)) metres_in_a_degree^2 * cospi(column_of(points, 2) / 180) else 1
}

# NULL, or the box in which results are given.
extent_for <- function(schema) {
  if (on_sphere(schema)) world_from(projection_of(schema)$start) else extent_of(schema$domain)
}

world_from <- function(west) cbind(west + c(0, 360), c(-90, 90))

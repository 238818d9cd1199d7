# Regions as simple features.

#' @rdname contour_polygons
#' @exportS3Method sf::st_as_sf
st_as_sf.kernband_density <- function(x, prob = c(0.5, 0.95), ...) {
  check_no_dots(...)
  regions <- region_polygons(x, prob)
  crs <- fit_columns(check_density(x))[[1]]$crs %||% sf::NA_crs_
  geometry <- sf::st_sfc(lapply(regions$polygons, sf::st_multipolygon), crs = crs)
  table <- regions$levels
  if (isTRUE(sf::st_is_longlat(geometry))) {
    table$size <- sf::st_area(geometry) # square degrees measure nothing
  } else if (!is.na(crs) && !is.null(crs$ud_unit)) {
    table$size <- table$size * crs$ud_unit^2
  }
  sf::st_sf(table, geometry = geometry)
}

#' @rdname contour_polygons
#' @exportS3Method sf::st_as_sf
st_as_sf.kernband_densities <- function(x, prob = c(0.5, 0.95), ...) {
  stack_groups(x, st_as_sf.kernband_density, prob, ...)
}

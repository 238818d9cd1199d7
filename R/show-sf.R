# Regions as simple features.

#' @rdname contour_polygons
#' @exportS3Method sf::st_as_sf
st_as_sf.kernband_density <- function(x, prob = c(0.5, 0.95), ..., calibrate = NULL,
                                      conf = NULL) {
  check_no_dots(...)
  fit <- check_surface(x, "A polygon", "Use contour_levels().")
  table <- contour_levels(fit, prob, calibrate, conf)
  schema <- fit$density$schema
  crs <- input_system(schema) %||% sf::NA_crs_
  on_globe <- !is_projected(schema) && is_geographic(crs)
  regions <- if (on_globe) {
    regions_on_globe(fit, table, schema$columns[[1]]$west %||% -180)
  } else {
    regions_in_system(fit, as.double(table$level), percent(prob))
  }
  geometry <- sf::st_sfc(lapply(regions, sf::st_multipolygon), crs = crs)
  sizes <- startsWith(names(table), "size")
  if (on_globe) { # square degrees measure nothing, but in proportion
    areas <- if (sf::sf_use_s2()) sf::st_area(geometry) else vapply(regions, area_on_globe, 0)
    table[sizes] <- lapply(table[sizes] / table$size, function(shares) {
      units::as_units(shares * as.double(areas), "m^2")
    })
  } else if (!is_projected(schema) && !is.na(crs) && !is.null(crs$ud_unit)) {
    table[sizes] <- lapply(table[sizes], `*`, crs$ud_unit^2)
  }
  sf::st_sf(table, geometry = geometry)
}

#' @rdname contour_polygons
#' @exportS3Method sf::st_as_sf
st_as_sf.kernband_densities <- function(x, prob = c(0.5, 0.95), ...) {
  stack_groups(x, st_as_sf.kernband_density, prob, ...)
}

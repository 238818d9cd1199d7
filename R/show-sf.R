# Regions as simple features.

#' @rdname contour_polygons
#' @exportS3Method sf::st_as_sf
st_as_sf.kernband_density <- function(x, prob = c(0.5, 0.95), ..., calibrate = NULL,
                                      conf = NULL) {
  check_no_dots(...)
  fit <- check_surface(x, "A polygon", "Use contour_levels().")
  table <- contour_levels(fit, prob, calibrate, conf)
  schema <- fit$density$schema
  crs <- input_system(schema)
  regions <- regions_in_system(fit, without_map_units(table$level, schema, -2), percent(prob))
  sizes <- startsWith(names(table), "size")
  if (!is_projected(schema) && is_geographic(crs)) { # square degrees measure only in proportion
    areas <- vapply(regions, area_on_globe, 0) * metre()^2
    table[sizes] <- lapply(table[sizes] / table$size, `*`, areas)
  } else if (!is_projected(schema) && !is.null(crs)) {
    table[sizes] <- lapply(table[sizes], `*`, column_step(schema$columns[[1]])^2)
  }
  sf::st_sf(table, geometry = as_features_in(regions, crs))
}

#' @param regions List: for each feature, its polygons.
#' @param crs NULL, or their system.
#' @noRd
as_features_in <- function(regions, crs) {
  if (map_order(crs)[1] == 2) regions <- lapply(regions, lapply, lapply, function(ring) ring[, 2:1])
  sf::st_sfc(lapply(regions, sf::st_multipolygon), crs = crs %||% sf::NA_crs_)
}

#' @rdname contour_polygons
#' @exportS3Method sf::st_as_sf
st_as_sf.kernband_densities <- function(x, prob = c(0.5, 0.95), ...) {
  stack_groups(x, st_as_sf.kernband_density, prob, ...)
}

# geom_kde() on sf points.

# The name of the geometry, if that is what the layer is to estimate from.
geometry_column <- function(data, mapping) {
  if (inherits(data, "sf") && !any(c("x", "y", "geometry") %in% names(mapping))) {
    attr(data, "sf_column")
  }
}

has_points <- function(data) !is.null(data[["geometry"]]) && !any(c("x", "y") %in% names(data))

#' The regions of a layer's points, which the plot has already put in its own system
#' @return As from layer_shapes().
#' @noRd
map_shapes <- function(data, settings, layout, na.rm) {
  points <- sf::st_sfc(data$geometry)
  rows <- spatial_rows(points)
  data$geometry <- NULL
  data[c("x", "y")] <- list(rows$x[, 1], rows$x[, 2])
  data <- ggplot2::remove_missing(
    data, na.rm, intersect(c("x", "y", "weight", "time"), names(data)), "geom_kde", finite = TRUE
  )
  if (nrow(data) == 0) {
    return(data.frame())
  }
  options <- settings$options
  crs <- sf::st_crs(points)
  if (!is.na(crs) && !"crs" %in% names(options)) options$crs <- "auto"
  labels <- layer_labels(data)
  as_points <- function(x) sf::st_as_sf(list2DF(x), coords = 1:2, crs = crs)
  fits <- layer_fits(as.list(data[c("x", "y")]), data, labels, options, settings, as_points)
  drawn_in <- if (inherits(layout$coord, "CoordSf")) layout$coord$get_default_crs()
  drawn_in <- if (is.null(drawn_in)) crs else sf::st_crs(drawn_in)
  scales <- list(layout$panel_scales_x[[1]], layout$panel_scales_y[[1]])
  limits <- vapply(scales, set_limits, double(2))
  with_aesthetics(fits, data, labels, function(groups) {
    Map(function(fit, regions, rows) {
      polygons <- regions_in_system(fit, regions$density, regions$region, drawn_in)
      cut_at_limits(region_shape(fit, regions, rows$group[1], polygons), limits, settings$closed)
    }, fits, regions_of_layer(fits, groups, settings), groups)
  })
}

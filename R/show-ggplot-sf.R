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
  options <- settings$options
  plotted_in <- crs <- own_system(points)
  if (!is.null(crs) && !"crs" %in% names(options)) options$crs <- "auto"
  x <- spatial_rows(points)$x
  if (!is.null(crs) && !is.null(options$crs) && !is.null(settings$input_system)) {
    crs <- settings$input_system
    x <- reproject(x, plotted_in, crs)
  }
  data$geometry <- NULL
  data[c("x", "y")] <- list(x[, 1], x[, 2])
  data <- ggplot2::remove_missing(
    data, na.rm, intersect(c("x", "y", "weight", "time"), names(data)), "geom_kde", finite = TRUE
  )
  if (nrow(data) == 0) {
    return(data.frame())
  }
  labels <- layer_labels(data)
  as_points <- function(x) sf::st_as_sf(list2DF(x), coords = map_order(crs), crs = crs %||% NA)
  fits <- layer_fits(as.list(data[c("x", "y")]), data, labels, options, settings, as_points)
  coord <- if (inherits(layout$coord, "CoordSf") && !is.null(crs)) layout$coord
  drawn_in <- if (!is.null(coord)) coord$get_default_crs()
  drawn_in <- if (is.null(drawn_in)) plotted_in else sf::st_crs(drawn_in)
  scales <- list(layout$panel_scales_x[[1]], layout$panel_scales_y[[1]])
  limits <- vapply(scales, set_limits, double(2))
  shapes <- with_aesthetics(fits, data, labels, function(groups) {
    Map(function(fit, regions, rows) {
      polygons <- regions_in_system(fit, regions$density, regions$region, drawn_in)
      cut_at_limits(region_shape(fit, regions, rows$group[1], polygons), limits, settings$closed)
    }, fits, regions_of_layer(fits, groups, settings), groups)
  })
  if (!is.null(coord) && nrow(shapes) > 0) { # as geom_sf() does, for `lims_method`
    plotted <- reproject(as.list(shapes[c("x", "y")]), drawn_in, plotted_in)
    box <- apply(plotted, 2, range, finite = TRUE)
    coord$record_bbox(box[1], box[2], box[3], box[4])
  }
  shapes
}

# The polygons of a window, from sf, terra, sp or spatstat.

is_window <- function(window) {
  inherits(window, c("owin", "sf", "sfc", "sfg", "bbox", "SpatVector", "SpatExtent", "Spatial"))
}

# One that has no system is in the input's.
system_of_window <- function(window, schema) {
  own_system(as_features(window)) %||% input_system(schema)
}

#' @param crs NULL, or the window's system.
#' @return Polygons with closed rings, whose columns run east and north.
#' @noRd
polygons_of_features <- function(window, crs) {
  need_package("sf", "to read this `window`")
  window <- as_features(window)
  order <- map_order(own_system(window))
  if (inherits(window, c("bbox", "SpatExtent"))) {
    corners <- as.vector(window)[if (inherits(window, "bbox")) c(1, 3, 2, 4) else 1:4]
    box <- matrix(corners, 2)[, order]
    if (is_geographic(crs) && isTRUE(box[1] > box[2])) box[2] <- box[2] + 360 # across the dateline
    return(if (all(is.finite(box))) list(list(box_ring(box))))
  }
  lapply(polygons_in(without_curves(sf::st_geometry(window))), lapply, function(ring) {
    ring[c(seq_len(nrow(ring)), if (isTRUE(any(ring[1, ] != ring[nrow(ring), ]))) 1), order]
  })
}

# GDAL follows each arc by short chords, but sf reaches that only through files.
without_curves <- function(geometry) {
  is_curved <- function(own) {
    inherits(own, c("CURVEPOLYGON", "MULTISURFACE")) ||
      (inherits(own, "GEOMETRYCOLLECTION") && any(vapply(own, is_curved, NA)))
  }
  if (!any(vapply(geometry, is_curved, NA))) {
    return(geometry)
  }
  files <- tempfile(c("curved", "straight"), fileext = ".gpkg")
  on.exit(unlink(files))
  suppressMessages(sf::st_write(sf::st_set_crs(geometry, NA), files[1], quiet = TRUE))
  sf::gdal_utils("vectortranslate", files[1], files[2], c("-nlt", "CONVERT_TO_LINEAR"))
  sf::st_geometry(sf::st_read(files[2], quiet = TRUE))
}

polygons_of_owin <- function(window) {
  if (window$type == "mask") {
    need_package("spatstat.geom", "to read a window of pixels")
    window <- spatstat.geom::as.polygonal(window)
  }
  if (window$type == "rectangle") {
    return(list(list(box_ring(cbind(as.double(window$xrange), as.double(window$yrange))))))
  }
  nest_rings(lapply(window$bdry, function(ring) {
    cbind(as.double(ring$x), as.double(ring$y))[c(seq_along(ring$x), 1), ]
  }))
}

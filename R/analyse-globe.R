# Regions in longitude and latitude, as polygons that mean the same on the sphere and on a flat map.

#' @param levels A result of contour_levels().
#' @param west Number: the meridian at which the map begins, and regions are cut.
#' @return As from region_polygons().
#' @noRd
regions_on_globe <- function(fit, levels, west) {
  wraps <- isTRUE(fit_domain(fit)$period[1] == 360)
  regions <- region_polygons(fit, levels$level, if (wraps) cbind(west + c(0, 360), NA))
  for (i in seq_along(regions)) check_on_globe(regions[[i]], levels$prob[i])
  lapply(regions, lapply, lapply, off_the_seam, west)
}

# Lambert's cylindrical projection keeps areas.
area_on_globe <- function(polygons) {
  areas <- vapply(unlist(polygons, FALSE), function(ring) {
    signed_area(cbind(ring[, 1] * pi / 180, sinpi(ring[, 2] / 180)))
  }, 0)
  earth_radius^2 * sum(areas)
}

check_on_globe <- function(polygons, prob) {
  outlines <- lapply(polygons, `[`, 1)
  vertices <- do.call(rbind, c(list(matrix(0, 0, 2)), unlist(outlines, FALSE)))
  polar <- abs(vertices[, 2]) > globe$polar_latitude
  sectors <- unique(round(vertices[polar, 1] / 10))
  winds <- mean(polar) > 0.25 && 10 * length(sectors) > globe$polar_span
  problem <- if (nrow(vertices) == 0) {
    NULL
  } else if (covers_half(area_on_globe(outlines))) {
    "covers half of the earth or more, and on a sphere its outline would stand for the rest"
  } else if (winds || max(abs(vertices[, 2])) >= 90) {
    "reaches or winds round a pole, where degrees are no plane"
  } else if (diff(range(vertices[, 1])) > 360) {
    "passes both ends of the map, and overlaps itself"
  }
  if (!is.null(problem)) {
    abort(
      c("longlat", "unsupported"), sprintf("The %s region %s.", percent(prob), problem),
      "Give `crs = \"auto\"`, to estimate in an equal-area projection centred on the points."
    )
  }
}

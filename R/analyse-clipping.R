# Polygons cut to a window, by sf or else by spatstat.geom. Whoever gave the window has one of them.

within_window <- function(polygons, window) {
  if (is.null(window) || length(polygons) == 0) {
    return(polygons)
  }
  by_spatstat <- !requireNamespace("sf", quietly = TRUE) &&
    requireNamespace("spatstat.geom", quietly = TRUE)
  if (by_spatstat) clipped_by_spatstat(polygons, window) else clipped_by_sf(polygons, window)
}

clipped_by_sf <- function(polygons, window) {
  need_package("sf", "to cut regions at a window")
  intersection_of(made_valid(polygons), window_polygons(window))
}

clipped_by_spatstat <- function(polygons, window) {
  shapes <- lapply(list(unlist(polygons, FALSE), window$rings), function(rings) {
    open <- lapply(rings, function(ring) list(x = ring[-1, 1], y = ring[-1, 2]))
    spatstat.geom::owin(poly = open, check = FALSE)
  })
  shared <- spatstat.geom::intersect.owin(shapes[[1]], shapes[[2]], fatal = FALSE)
  if (is.null(shared) || spatstat.geom::is.empty(shared)) list() else polygons_of_owin(shared)
}

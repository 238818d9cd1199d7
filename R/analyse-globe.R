# Polygons in longitude and latitude that mean the same on the sphere and on a flat map.

#' On the sphere a ring stands for the smaller of its two sides. So a larger piece is cut in two.
#' @param polygons As for cut_at_meridian().
#' @noRd
valid_on_sphere <- function(polygons, west) {
  polygons <- cut_at_meridian(polygons, west)
  is_large <- vapply(polygons, function(polygon) {
    area_on_globe(list(polygon[1])) > mapping$largest_piece * 4 * pi * earth_radius^2
  }, NA)
  halves <- lapply(if (any(is_large)) west + c(0, 180), function(start) {
    half <- within_box(polygons[is_large], cbind(start + c(0, 180), c(-90, 90)))
    lapply(half, lapply, off_the_seam, start)
  })
  pieces <- c(lapply(polygons[!is_large], lapply, off_the_seam, west), unlist(halves, FALSE))
  largest_first(map_polygons(pieces, identity, function(start, middle, end) {
    rowSums(abs(end - start) > mapping$longest_cut) > 0
  }))
}

# Lambert's cylindrical projection keeps areas.
area_on_globe <- function(polygons) {
  areas <- vapply(unlist(polygons, FALSE), function(ring) {
    signed_area(cbind(ring[, 1] * pi / 180, sinpi(ring[, 2] / 180)))
  }, 0)
  earth_radius^2 * sum(areas)
}

# On the sphere a cut's two sides are one line, which valid polygons may not hold twice; and a pole
# is one point, where a ring needs few vertices.
off_the_seam <- function(ring, west) {
  ring[, 1] <- pmax(ring[, 1], west + mapping$seam)
  along_pole <- edges_along_pole(ring)
  ring <- ring[-1, ][!(along_pole & c(along_pole[-1], along_pole[1])), , drop = FALSE]
  without_repeats(rbind(ring, ring[1, ]), mapping$seam / 10)
}

# Plane polygons. A ring is a two-column matrix whose last row repeats its first. A polygon is a
# list of rings: its outline, anticlockwise, and then its holes, clockwise.

signed_area <- function(ring) {
  ring <- centre_rows(ring, ring[1, ])
  last <- nrow(ring)
  sum(ring[-last, 1] * ring[-1, 2] - ring[-1, 1] * ring[-last, 2]) / 2
}

reverse_ring <- function(ring) ring[rev(seq_len(nrow(ring))), , drop = FALSE]

steps_along <- function(ring) ring[-1, , drop = FALSE] - ring[-nrow(ring), , drop = FALSE]

without_repeats <- function(ring, within = 0) {
  kept <- ring[c(TRUE, rowSums(abs(steps_along(ring)) > within) > 0), , drop = FALSE]
  kept[nrow(kept), ] <- ring[nrow(ring), ]
  kept
}

oriented <- function(polygon) {
  reversed <- (vapply(polygon, signed_area, 0) > 0) != (seq_along(polygon) == 1)
  replace(polygon, reversed, lapply(polygon[reversed], reverse_ring))
}

largest_first <- function(polygons) {
  polygons[order(-vapply(polygons, function(polygon) signed_area(polygon[[1]]), 0))]
}

# By the number of edges that a ray to the right crosses.
surrounds <- function(ring, point) {
  above <- ring[, 2] > point[2]
  from <- which(above[-1] != above[-nrow(ring)])
  along <- (point[2] - ring[from, 2]) / (ring[from + 1, 2] - ring[from, 2])
  sum(ring[from, 1] + along * (ring[from + 1, 1] - ring[from, 1]) > point[1]) %% 2 == 1
}

# Rings do not cross, so each lies in the smallest larger one that surrounds a vertex of it. It is a
# hole if that one is not.
nest_rings <- function(rings) {
  areas <- vapply(rings, signed_area, 0)
  falling <- order(-abs(areas))[seq_len(sum(areas != 0))]
  rings <- rings[falling]
  boxes <- vapply(rings, function(ring) c(column_ranges(ring)), double(4))
  outline <- seq_along(rings)
  for (i in seq_along(rings)[-1]) {
    larger <- (i - 1):1
    larger <- larger[colSums((boxes[, larger, drop = FALSE] - boxes[, i]) * c(1, -1) > 0) == 0]
    if (length(larger) == 0) next
    # A vertex on a bound could lie on the other ring too, but no hole reaches a bound.
    inner <- rings[[i]][which.min(rowSums(abs(scale(rings[[i]])))), ]
    parent <- Find(function(j) surrounds(rings[[j]], inner), larger)
    if (!is.null(parent) && outline[parent] == parent) outline[i] <- parent
  }
  lapply(unname(split(rings, outline)), oriented)
}

box_ring <- function(box) cbind(box[c(1, 2, 2, 1, 1), 1], box[c(1, 1, 2, 2, 1), 2])

# That ring with many points along each side, so that it can be projected.
box_sides <- function(box) {
  apply(box_ring(box), 2, function(ends) stats::approx(ends, n = 4 * mapping$side_steps + 1)$y)
}

middle_of_chord <- function(from, to) (from + to) / 2

#' Maps polygons, and halves each edge until its image is straight enough
#' @param map Function of a two-column matrix.
#' @param bent NULL to halve none; or a function that flags edges, from the images of their starts,
#'   middles and ends.
#' @param middle_of Function of their starts and ends.
#' @noRd
map_polygons <- function(polygons, map, bent = NULL, middle_of = middle_of_chord) {
  rings <- unlist(polygons, FALSE)
  if (length(rings) == 0) {
    return(list())
  }
  x <- do.call(rbind, rings)
  ring <- rep(seq_along(rings), vapply(rings, nrow, 0))
  image <- map(x)
  open <- which(diff(ring) == 0)
  for (halving in if (!is.null(bent)) seq_len(mapping$most_halvings)) {
    rows <- function(x, offset) x[open + offset, , drop = FALSE]
    middles <- middle_of(rows(x, 0), rows(x, 1))
    moved <- map(middles)
    halved <- which(bent(rows(image, 0), moved, rows(image, 1)))
    if (length(halved) == 0 || nrow(x) > mapping$most_vertices) break
    order <- order(c(seq_along(ring), open[halved] + 0.5), method = "radix")
    x <- rbind(x, middles[halved, ])[order, ]
    image <- rbind(image, moved[halved, ])[order, ]
    added <- which(order > length(ring))
    ring <- c(ring, ring[open[halved]])[order]
    open <- c(added - 1, added)
  }
  rings <- lapply(unname(split(seq_along(ring), ring)), function(own) image[own, , drop = FALSE])
  unname(split(rings, rep(seq_along(polygons), lengths(polygons))))
}

# ---- Simple features. With no reference system, sf takes them to be plane.

# The polygons in a geometry or a list of them, as they are.
polygons_in <- function(geometry) {
  if (!inherits(geometry, "sfg") || inherits(geometry, "GEOMETRYCOLLECTION")) {
    return(do.call(c, c(list(list()), lapply(unname(geometry), polygons_in))))
  }
  polygons <- switch(class(geometry)[2], POLYGON = list(geometry), MULTIPOLYGON = unclass(geometry))
  lapply(polygons[lengths(polygons) > 0], lapply, \(ring) `dimnames<-`(ring[, 1:2] + 0, NULL))
}

as_geometry <- function(polygons) sf::st_sfc(sf::st_multipolygon(polygons))

from_geometry <- function(geometry) largest_first(lapply(polygons_in(geometry), oriented))

intersection_of <- function(a, b) from_geometry(sf::st_intersection(as_geometry(a), as_geometry(b)))

# The same area, as polygons that neither cross nor overlap.
made_valid <- function(polygons) {
  if (length(polygons) == 0 || isTRUE(sf::st_is_valid(as_geometry(polygons)))) {
    return(lapply(polygons, oriented))
  }
  from_geometry(sf::st_union(sf::st_make_valid(sf::st_sfc(lapply(polygons, sf::st_polygon)))))
}

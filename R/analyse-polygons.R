#' Probability regions as polygons
#'
#' The outlines of the regions that [contour_levels()] measures, for a density of two columns. They
#' are traced on a lattice of their own, so they do not depend on the fit's grid or `limits`. A
#' region is cut at the `bounds`, and at the ends of a `period`.
#'
#' @param fit,x A result of [kde_fft()], or [a list of them by group][kernband-groups].
#' @param prob Numbers between 0 and 1.
#' @param ... Not used.
#' @return `contour_polygons()` returns a data frame with a row for each vertex: `prob`; `polygon`,
#'   which counts a region's pieces from the largest; `ring`, which is 1 for a piece's outline and
#'   more for its holes; and the two variables. Each ring ends where it began. Outlines run
#'   anticlockwise, and holes clockwise.
#'
#'   `sf::st_as_sf()` returns a MULTIPOLYGON for each probability, with `prob`, `level` and `size`.
#'   It has the data's coordinate reference system, and `size` then has units.
#' @examples
#' fit <- kde_fft(faithful)
#' head(contour_polygons(fit))
#' if (requireNamespace("sf", quietly = TRUE)) sf::st_as_sf(fit)
#' @export
contour_polygons <- function(fit, prob = c(0.5, 0.95)) {
  if (inherits(fit, "kernband_densities")) {
    return(stack_groups(fit, contour_polygons, prob))
  }
  regions <- region_polygons(fit, prob)
  rings <- unlist(unlist(regions$polygons, FALSE), FALSE)
  pieces <- unlist(lapply(regions$polygons, lengths))
  counts <- lengths(regions$polygons)
  vertices <- vapply(rings, nrow, 0)
  points <- do.call(rbind, c(list(matrix(0, 0, 2)), rings))
  columns <- c(
    lapply(
      list(rep(rep(prob, counts), pieces), rep(sequence(counts), pieces), sequence(pieces)), rep,
      vertices
    ),
    Map(as_column, list(points[, 1], points[, 2]), fit_columns(check_density(fit)))
  )
  list2DF(stats::setNames(columns, make.unique(c("prob", "polygon", "ring", fit_names(fit)))))
}

# The `levels` of contour_levels(), and for each a list of `polygons`, which are lists of rings.
region_polygons <- function(fit, prob) {
  fit <- check_density(fit, "A polygon")
  if (nrow(fit$H) != 2) {
    abort(
      "bad_argument", sprintf("Polygons need two columns, not %d.", nrow(fit$H)),
      "Use contour_levels()."
    )
  }
  levels <- contour_levels(fit, prob)
  list(levels = levels, polygons = lapply(region_rings(fit, levels$level), nest_rings))
}

signed_area <- function(ring) {
  ring <- centre_rows(ring, ring[1, ])
  sum(ring[-1, 1] * diff(ring[, 2]) - diff(ring[, 1]) * ring[-1, 2]) / 2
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
    # A vertex on a bound could lie on the other ring too, but no hole reaches a bound.
    inner <- rings[[i]][which.min(rowSums(abs(scale(rings[[i]])))), ]
    parent <- Find(function(j) surrounds(rings[[j]], inner), larger)
    if (!is.null(parent) && outline[parent] == parent) outline[i] <- parent
  }
  reversed <- (areas[falling] > 0) != (outline == seq_along(rings))
  rings[reversed] <- lapply(rings[reversed], function(ring) ring[rev(seq_len(nrow(ring))), ])
  unname(split(rings, outline))
}

#' Probability regions as polygons
#'
#' The outlines of the regions that [contour_levels()] measures, for a density of two columns. They
#' are traced on a lattice of their own, so they do not depend on the fit's grid or `limits`. A
#' region is cut at the `bounds` or the `window`, and at the ends of a `period`.
#'
#' @param fit,x A result of [kde_fft()], or [a list of them by group][kernband-groups].
#' @param prob Numbers between 0 and 1.
#' @param calibrate,conf As for [contour_levels()].
#' @param ... Not used.
#' @return `contour_polygons()` returns a data frame with a row for each vertex: `prob`; `polygon`,
#'   which counts a region's pieces from the largest; `ring`, which is 1 for a piece's outline and
#'   more for its holes; and the two variables. Each ring ends where it began. Outlines run
#'   anticlockwise, and holes clockwise.
#'
#'   `sf::st_as_sf()` returns a MULTIPOLYGON for each probability, with `prob`, `level` and `size`.
#'   It has the data's coordinate reference system, and `size` then has units. In longitude and
#'   latitude a region is [cut at the dateline][kernband-maps]. With `crs = NULL`, `size` is its
#'   area on the sphere.
#' @examples
#' fit <- kde_fft(faithful)
#' head(contour_polygons(fit))
#' if (requireNamespace("sf", quietly = TRUE)) sf::st_as_sf(fit)
#' @export
contour_polygons <- function(fit, prob = c(0.5, 0.95), calibrate = NULL) {
  if (inherits(fit, "kernband_densities")) {
    return(stack_groups(fit, contour_polygons, prob, calibrate))
  }
  fit <- check_surface(fit, "A polygon", "Use contour_levels().")
  levels <- region_levels(fit, prob, calibrate)
  to <- projection_of(fit$density$schema)$from
  table <- polygon_table(regions_in_system(fit, levels, percent(prob), to))
  columns <- c(
    list(prob[table$region], table$polygon, table$ring),
    Map(as_column, table[c("x", "y")], fit_columns(fit))
  )
  list2DF(stats::setNames(columns, make.unique(c("prob", "polygon", "ring", fit_names(fit)))))
}

check_surface <- function(fit, what, way_out) {
  fit <- check_density(fit)
  if (nrow(fit$H) != 2) {
    abort("bad_argument", sprintf("%s needs two columns, not %d.", what, nrow(fit$H)), way_out)
  }
  fit
}

# A row for each vertex: the numbers of its `region`, `polygon` and `ring`, and its `x` and `y`.
polygon_table <- function(regions) {
  rings <- unlist(unlist(regions, FALSE), FALSE)
  pieces <- unlist(lapply(regions, lengths))
  numbers <- list(
    region = rep(rep(seq_along(regions), lengths(regions)), pieces),
    polygon = rep(sequence(lengths(regions)), pieces), ring = sequence(pieces)
  )
  points <- do.call(rbind, c(list(matrix(0, 0, 2)), rings))
  list2DF(c(lapply(numbers, rep, vapply(rings, nrow, 0)), list(x = points[, 1], y = points[, 2])))
}

#' @param span NULL, or a 2 x 2 box, whose finite ends cut a periodic column in place of its own.
#' @return For each level, a result of outline_at().
#' @noRd
region_rings <- function(fit, levels, span = NULL) {
  domain <- fit_domain(fit)
  box <- extent_for(fit$density$schema) %||% whole_space(2)
  given <- which(is.finite(span) & col(box) %in% periodic_columns(domain))
  lapply(levels, outline_at, density = fit$density, box = replace(box, given, span[given]))
}

# For each level a list of polygons, which are lists of rings in the data's units.
region_polygons <- function(fit, levels, span = NULL) {
  rings <- region_rings(fit, levels, span)
  in_data <- ring_map(fit$density, unlist(rings, FALSE))
  lapply(rings, function(rings) {
    polygons <- lapply(nest_rings(rings), lapply, in_data)
    largest_first(within_window(polygons, fit_domain(fit)$window))
  })
}

# The same in a reference system, or if that is NULL as they are. An error calls each by its label.
regions_in_system <- function(fit, levels, labels, to = input_system(fit$density$schema)) {
  if (is.null(to)) {
    return(region_polygons(fit, levels))
  }
  names <- sprintf("The %s region", labels)
  unname(Map(polygons_in_system, region_polygons(fit, levels), list(fit$density), names, list(to)))
}

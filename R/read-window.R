# `window`: a polygon outside which the density is 0.

#' @param polygons List of valid polygons, in working coordinates.
#' @return NULL if they have no `area`. Else a list of that; their `rings`, end to end; the `sizes`
#'   that part those; their `box`; and the share of the density's `slope` at the border that an
#'   estimate follows, which a selection may lower. on_window() adds NULL, or how many rows it
#'   `moved` onto the border.
#' @noRd
new_window <- function(polygons) {
  rings <- unlist(polygons, FALSE)
  area <- sum(vapply(rings, signed_area, 0))
  if (isTRUE(area > 0)) {
    box <- column_ranges(do.call(rbind, rings))
    list(rings = rings, sizes = lengths(polygons), box = box, area = area, slope = 1)
  }
}

window_polygons <- function(window) {
  unname(split(window$rings, rep(seq_along(window$sizes), window$sizes)))
}

# The window of these columns, each times a factor.
rescaled_window <- function(window, columns, factors = c(1, 1)) {
  if (!is.null(window) && length(columns) == 2) {
    moved <- function(ring) t(t(ring[, columns]) * factors)
    new_window(lapply(window_polygons(window), function(polygon) oriented(lapply(polygon, moved))))
  }
}

# Points on the border are inside.
in_window <- function(window, points) .Call(ffi_in_window, window$rings, points)

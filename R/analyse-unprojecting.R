# Polygons from where they were estimated to the input's system, or on to another.

#' @param what String: what the polygons are, for an error.
#' @param to NULL, or a reference system.
#' @param west NULL, or for a drawing the meridian at which its flat map begins.
#' @noRd
polygons_in_system <- function(polygons, density, what, to = input_system(density$schema),
                               west = NULL) {
  schema <- density$schema
  from <- crs_of(schema)
  if (is.null(from) || length(polygons) == 0 || (!is_geographic(to) && is_same_system(from, to))) {
    return(polygons)
  }
  is_drawn <- !is.null(west)
  input_west <- if (is_geographic(to)) (projection_of(schema) %||% schema$columns[[1]])[["west"]]
  west <- west %||% input_west %||% west_of(to)
  if (is_geographic(from) && !is_geographic(to)) {
    polygons <- cut_at_meridian(polygons, west, mapping$off_pole)
  }
  if (!is_same_system(from, to)) {
    width <- min(axis_widths(finest_kernel(density)), sqrt(signed_area(polygons[[1]][[1]])))
    polygons <- carried_polygons(polygons, from, to, mapping$bend_error * width)
  }
  if (anyNA(unlist(polygons))) {
    abort(
      c("longlat", "unsupported"), sprintf("%s leaves the projection.", what),
      "Ask for a smaller one, or give `crs = \"sphere\"`."
    )
  }
  if (!is_geographic(to)) {
    return(largest_first(made_valid(polygons)))
  }
  if (is_drawn) cut_at_meridian(polygons, west) else valid_on_sphere(polygons, west)
}

#' @param error Number: how far an edge may stray, in the units that they come `from`.
#' @noRd
carried_polygons <- function(polygons, from, to, error) {
  map_polygons(polygons, function(x) within_horizon(x, from, to), function(start, middle, end) {
    step <- end - start
    if (is_geographic(to)) step[, 1] <- wrap(step[, 1], -180, 360)
    back <- function(x) reproject(x, to, from)
    strays <- back(start + step / 2) - back(middle)
    if (is_geographic(from)) strays <- working_lags(strays, back(middle))
    rowSums(strays^2) > error^2 | (is_geographic(to) & abs(step[, 1]) > mapping$most_longitude)
  })
}

# As reproject(), but points that a system cannot show, as on the far side of a globe, come to the
# edge of what it can. They move towards the centre of whichever of the two is a projection.
within_horizon <- function(x, from, to) {
  moved <- reproject(x, from, to)
  lost <- which(!is.finite(rowSums(moved)))
  if (length(lost) > 0) {
    outer <- x[lost, , drop = FALSE]
    inner <- if (is_projection(to)) reproject(0 * outer, to, from) else 0 * outer
    for (halving in seq_len(mapping$most_halvings)) {
      middle <- (if (is_geographic(from)) middle_of_arc else middle_of_chord)(inner, outer)
      shown <- is.finite(rowSums(reproject(middle, from, to)))
      inner[shown, ] <- middle[shown, ]
      outer[!shown, ] <- middle[!shown, ]
    }
    moved[lost, ] <- reproject(inner, from, to)
  }
  moved
}

# The axes of a map. They lie in the fit's projection, or in degrees, and are labelled in degrees.

has_graticule <- function(axes) {
  is_plan <- axes$d == 2 && axes$columns[[2]]$kind == "coordinates" && !"Z" %in% axes$names
  is_plan && is_projected(axes) && !is_geocentric(crs_of(axes)) && is_of_the_earth(crs_of(axes))
}

#' A projected fit's axes, in the input's system
#' @param west NULL, or if that is in degrees, the meridian at which the map begins.
#' @noRd
input_axes <- function(schema, west) {
  schema$columns[[1]]$crs <- input_system(schema)
  schema$columns[[1]]$projection["start"] <- list(west)
  schema
}

west_of_axes <- function(axes) projection_of(axes)$start

are_elsewhere <- function(axes, schema) {
  is_projected(schema) && !is.null(crs_of(axes)) && (
    !is_same_system(crs_of(axes), crs_of(schema)) ||
      !identical(west_of_axes(axes), west_of_axes(schema))
  )
}

# Whoever gave a table goes on drawing in its degrees, unless the map would reach round a pole.
axes_of_table <- function(fit) {
  schema <- fit$density$schema
  sides <- reproject(box_sides(fit$nodes$limits), fit$crs, degrees_crs())
  span <- if (anyNA(sides)) Inf else diff(range(unwound(sides, 0)[, 1]))
  if (on_sphere(schema) || span > picture_tuning$widest_flat_map) {
    return(schema)
  }
  input_axes(schema, round(wrap(west_of(fit$crs) + 180, projection_of(schema)$west, 360)) - 180)
}

# Another's map may be in the projection or in the input's system. It is taken to be in the one
# where the grid and the plot's `box` have more of their areas in common.
axes_of_other_map <- function(fit, box) {
  schema <- fit$density$schema
  west <- projection_of(schema)$west
  if (!is.null(west) && isTRUE(all(abs(box) < 1000))) west <- 10 * round(mean(box[, 1]) / 10) - 180
  each <- list(schema, input_axes(schema, west))
  shared <- vapply(each, function(axes) {
    picture <- list(fit = fit, axes = axes, elsewhere = are_elsewhere(axes, schema))
    own <- box_on_axes(picture, fit$nodes$limits)
    prod(pmax(pmin(own[2, ], box[2, ]) - pmax(own[1, ], box[1, ]), 0))^2 / prod(diff(own))
  }, 0)
  each[[1 + isTRUE(shared[2] > shared[1])]]
}

# Points of a picture's fit, in the system of its axes.
on_axes <- function(picture, x) {
  if (picture$elsewhere) {
    x <- reproject(x, picture$fit$crs, crs_of(picture$axes))
    if (on_sphere(picture$axes)) x[, 1] <- wrap(x[, 1], west_of_axes(picture$axes), 360)
  }
  x
}

box_on_axes <- function(picture, box) {
  apply(on_axes(picture, box_sides(box)), 2, range, finite = TRUE)
}

# In degrees, shapes are true at the middle latitude. A map of the world has them at the equator.
aspect_of <- function(axes, ranges) {
  regional <- on_sphere(axes) && abs(diff(ranges[[1]])) < picture_tuning$widest_flat_map
  if (regional) 1 / cospi(clamp(mean(ranges[[2]]), c(-80, 80)) / 180) else 1
}

# Where round meridians cross the plot's lower side, or for k = 2 round parallels its left one.
graticule_ticks <- function(axes, k) {
  corners <- matrix(graphics::par("usr"), 2)
  along <- seq(corners[1, k], corners[2, k], length.out = 4 * mapping$side_steps)
  side <- `[<-`(cbind(along, along), , 3 - k, corners[1, 3 - k])
  degrees <- if (on_sphere(axes)) side else reproject(side, crs_of(axes), degrees_crs())
  world <- if (on_sphere(axes)) extent_for(axes)[, k] + c(-1e-9, 1e-9) else c(-Inf, Inf)
  known <- which(is.finite(degrees[, k]))
  if (length(known) < 2) {
    return(NULL)
  }
  values <- degrees[known, k]
  if (k == 1) values <- values - 360 * cumsum(c(0, round(diff(values) / 360)))
  span <- diff(clamp(range(values), world))
  round <- if (span > 100) seq(-720, 720, if (span > 200) 60 else 30) else pretty(values)
  round <- round[round >= world[1] & round <= world[2]]
  crossings <- lapply(round, function(value) c(pieces_above(along[known], values, value)))
  crossings <- lapply(crossings, setdiff, range(along[known]))
  list(at = unlist(crossings), labels = degree_labels(rep(round, lengths(crossings)), k))
}

degree_labels <- function(values, k) {
  if (k == 1) values <- -wrap(-values, -180, 360)
  sides <- list(c("W", "E"), c("S", "N"))[[k]][1 + (values > 0)]
  sides[abs(values) %in% c(0, 180)] <- ""
  texts <- format(abs(values), trim = TRUE, digits = 12)
  as.expression(Map(function(text, side) bquote(.(text) * degree * .(side)), texts, sides))
}

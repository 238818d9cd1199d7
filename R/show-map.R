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

# Whoever named no projection goes on drawing in the input's system, but degrees cannot show a pole.
axes_of_map <- function(fit) {
  schema <- fit$density$schema
  projection <- projection_of(schema)
  if (!isTRUE(projection$implicit) || on_sphere(schema)) {
    return(schema)
  }
  if (is.null(projection$west)) {
    return(input_axes(schema, NULL))
  }
  poles <- t(reproject(cbind(0, c(-90, 90)), degrees_crs(), fit$crs))
  bulk <- mass_box(sample_behind(fit$density), picture_tuning$cropped_mass)
  if (any(colSums(poles > bulk[1, ] & poles < bulk[2, ]) == 2, na.rm = TRUE)) {
    return(schema)
  }
  input_axes(schema, round(wrap(west_of(fit$crs) + 180, projection$west, 360)) - 180)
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

polygons_on_axes <- function(polygons, picture) {
  if (!picture$elsewhere) {
    return(polygons)
  }
  axes <- picture$axes
  polygons_in_system(polygons, picture$fit$density, "A region", crs_of(axes), west_of_axes(axes))
}

box_on_axes <- function(picture, box) {
  apply(on_axes(picture, box_sides(box)), 2, range, finite = TRUE)
}

#' The ranges on a picture's axes of what lies in a box. Its empty corners would make them wider.
#' @param points Some points that show where the density is.
#' @noRd
ranges_on_axes <- function(picture, box, points) {
  inside <- colSums(t(points) >= box[1, ] & t(points) <= box[2, ]) == 2
  whole <- box_on_axes(picture, box)
  if (mean(inside) < 1 - picture_tuning$cropped_mass) {
    return(matrix_columns(whole))
  }
  seen <- on_axes(picture, points[inside, , drop = FALSE])
  lapply(1:2, function(k) {
    ends <- range(seen[, k], finite = TRUE)
    bulk <- stats::quantile(seen[, k], c(0, 1) + c(1, -1) * picture_tuning$strays, na.rm = TRUE)
    if (diff(bulk) < diff(ends) / 2) ends <- unname(bulk)
    clamp(grDevices::extendrange(r = ends, f = tuning$visible_margin), whole[, k])
  })
}

# In degrees, shapes are true at the middle latitude.
aspect_of <- function(axes, ranges) {
  if (on_sphere(axes)) 1 / cospi(clamp(mean(ranges[[2]]), c(-80, 80)) / 180) else 1
}

round_degrees <- function(ends) {
  step <- if (diff(ends) > 200) 60 else 30
  if (diff(ends) > 100) {
    return(step * seq(floor(ends[1] / step), ceiling(ends[2] / step)))
  }
  round(pretty(ends), 8)
}

# The round meridians and parallels that a plot in a projection spans.
graticule_of <- function(axes) {
  lattice <- as_rows(new_grid(matrix(graphics::par("usr"), 2), rep(mapping$side_steps, 2)))
  degrees <- stats::na.omit(reproject(lattice, crs_of(axes), degrees_crs()))
  degrees[, 1] <- wrap(degrees[, 1], emptiest_meridian(degrees[, 1], -180), 360)
  lapply(1:2, function(k) round_degrees(range(degrees[, k])))
}

# Parallels are then rings, which need not meet a side of the plot, and are labelled inside it.
goes_round_a_pole <- function(graticule, axes) {
  is_azimuthal(crs_of(axes)) && diff(range(graticule[[1]])) >= 360
}

draw_graticule <- function(axes) {
  round <- graticule_of(axes)
  if (diff(range(round[[1]])) > picture_tuning$plain_graticule) {
    round[[2]] <- unique(clamp(round[[2]], c(-90, 90)))
    along <- lapply(round, \(own) seq(min(own), max(own), length.out = 4 * mapping$side_steps))
    lines <- c(Map(cbind, round[[1]], along[2]), Map(cbind, along[1], round[[2]]))
    drawn <- function(degrees) reproject(degrees, degrees_crs(), crs_of(axes))
    for (line in lines) graphics::lines(drawn(line), col = "grey88")
    if (goes_round_a_pole(round, axes)) {
      places <- drawn(cbind(round[[1]][2], round[[2]]))
      graphics::text(places, labels = degree_labels(round[[2]], 2), col = "grey50", cex = 0.7)
    }
  }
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
  graticule <- if (!on_sphere(axes)) graticule_of(axes)
  if (k == 2 && !is.null(graticule) && goes_round_a_pole(graticule, axes)) {
    return(list(at = double()))
  }
  round <- graticule[[k]] %||% round_degrees(clamp(range(values), world))
  if (k == 1) round <- unique(c(outer(round, c(-360, 0, 360), `+`)))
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

# ggplot2::autoplot(), for a fit that is already made.

#' @rdname geom_kde
#' @exportS3Method ggplot2::autoplot
autoplot.kernband_density <- function(object, prob = c(0.5, 0.95), ..., calibrate = NULL,
                                      interval = c("none", "confidence", "band"), level = 0.95) {
  check_no_dots(...)
  grouped <- inherits(object, "kernband_densities")
  fits <- lapply(if (grouped) object else list(all = object), check_density, "autoplot()")
  axes <- autoplot_axes(fits[[1]])
  d <- axes$d
  if (d > 2) stop_unsupported("autoplot() draws one or two columns.", "Use plot() for more.")
  interval <- check_drawn_interval(read_interval(interval, level), d)
  calibrate <- check_flag(calibrate %||% FALSE, "calibrate")
  asked <- c(prob = !missing(prob), calibrate = calibrate)
  if (d == 1) warn_unused(names(which(asked)), "on a plot that has no regions")
  pictures <- lapply(fits, function(fit) {
    new_picture(fit, if (has_graticule(axes)) axes else fit$density$schema, calibrate = calibrate)
  })
  shapes <- do.call(rbind, Map(function(picture, g) {
    shape <- plotted_shape(picture, prob, interval, g)
    cbind(shape, by = factor(names(fits)[g], names(fits)))
  }, pictures, seq_along(fits)))

  mapped <- function(columns) do.call(ggplot2::aes, lapply(columns, as.name))
  own <- if (d == 2) c(alpha = "region", group = "group", subgroup = "subgroup")
  if (!is.null(interval)) own <- c(ymin = "lwr", ymax = "upr")
  if (d == 1) own <- c(own, mass = "mass", label = "label")
  if (grouped) own[[c("colour", "fill")[d]]] <- "by"
  labels <- list(
    x = axis_label(axes, 1), alpha = "Probability", fill = NULL, colour = NULL,
    y = if (d == 2) {
      axis_label(axes, 2)
    } else if (has_log_axis(axes, 1)) {
      density_label(axes, "log10")
    } else {
      density_label(axes)
    }
  )
  geom <- geom_of_kde(
    regions = d == 2, filled = d == 2, outlined = grouped && d == 1, faint = TRUE,
    banded = !is.null(interval), fill = if (d == 2) inks[["line"]] else NA
  )
  ggplot2::ggplot(shapes, mapped(c(x = "x", y = c("density", "y")[d]))) +
    ggplot2::layer(
      geom, "identity", mapping = mapped(own), position = "identity", params = list(na.rm = FALSE)
    ) +
    lapply(seq_len(d), scale_of_axis, axes, shapes) +
    (if (d == 2) region_opacities(TRUE)) +
    do.call(ggplot2::labs, labels[names(labels) %in% c("x", "y", names(own))]) +
    border_layer(pictures[[1]]) + map_coordinates(axes, shapes)
}

#' @rdname geom_kde
#' @exportS3Method ggplot2::autoplot
autoplot.kernband_densities <- autoplot.kernband_density

# sf layers cannot follow degrees past the dateline, so there they get the projection.
autoplot_axes <- function(fit) {
  schema <- fit$density$schema
  axes <- axes_of(fit)
  is_of_sf <- has_graticule(axes) && is.null(projection_of(schema)$order)
  if (is_of_sf && passes_dateline(axes, shown_rows(new_picture(fit, axes))[, 1])) schema else axes
}

passes_dateline <- function(axes, x) on_sphere(axes) && any(abs(x) > 180 + mapping$seam)

border_layer <- function(picture) {
  axes <- picture$axes
  if (has_window(axes$domain)) {
    vertices <- polygon_table(list(polygons_on_axes(window_polygons(axes$domain$window), picture)))
    for (k in which(vapply(axes$columns, is_clock, NA))) {
      vertices[[c("x", "y")[k]]] <- as_column(vertices[[c("x", "y")[k]]], axes$columns[[k]])
    }
    mapping <- do.call(ggplot2::aes, list(group = quote(paste(polygon, ring))))
    ggplot2::geom_path(mapping, vertices, colour = inks[["border"]], linewidth = 0.3)
  }
}

# A map takes the system of its first sf layer. So an unseen point keeps it in that of the axes,
# whatever layers are added.
map_coordinates <- function(axes, shapes) {
  if (is_map(axes) && is_projected(axes) && !passes_dateline(axes, shapes$x)) {
    point <- sf::st_as_sf(shapes[1, c("x", "y")], coords = 1:2, crs = crs_of(axes))
    list(
      ggplot2::geom_sf(data = point, alpha = 0, inherit.aes = FALSE, show.legend = FALSE),
      ggplot2::labs(x = NULL, y = NULL)
    )
  } else if (is_map(axes)) {
    ggplot2::coord_fixed(aspect_of(axes, lapply(shapes[c("x", "y")], range)))
  }
}

# The curve or the outlines, in the data's units and classes, as a scale expects them.
plotted_shape <- function(picture, prob, interval, group) {
  axes <- picture$axes
  shape <- if (axes$d == 1) {
    plotted_curve(picture, interval)
  } else {
    regions <- regions_by_probability(picture$fit, prob, picture$calibrate)
    polygons <- lapply(shown_polygons(picture$fit, regions$density), polygons_on_axes, picture)
    region_shape(picture$fit, regions, group, polygons)
  }
  for (k in seq_len(axes$d)) {
    if (k %in% picture$working) {
      shape[[k]] <- data_axis(axes$domain, k, shape[[k]])
      shape <- shape[is.finite(working_axis(axes$domain, k, shape[[k]])), ]
    } else if (is_clock(axes$columns[[k]])) {
      shape[[k]] <- as_column(shape[[k]], axes$columns[[k]])
    }
  }
  shape
}

# A mass adds a node, which has its share and its label.
plotted_curve <- function(picture, interval) {
  if (shows_bars(list(picture), interval)) {
    bars <- bars_of(list(picture$fit))
    return(data.frame(x = bars$x, density = bars$y[[1]], mass = 0, label = ""))
  }
  curve <- curve_with_limits(picture$fit, interval)
  ends <- visible_range(picture$fit)
  curve <- lapply(curve, `[`, curve$x >= ends[1] & curve$x <= ends[2])
  masses <- point_masses_of(picture$fit)
  heights <- lapply(curve[-1], function(y) {
    unit <- if (has_log_axis(picture$axes, 1)) log(10) else 1
    unit * c(y, height_at(list(x = curve$x, y = y), masses$value))
  })
  names(heights)[1] <- "density"
  mass <- c(0 * curve$x, masses$share)
  if (max(heights$density) == 0) heights$density <- mass
  label <- character(length(mass))
  if (any(mass > 0)) label[mass > 0] <- stems_of(picture, 1, shown_range(picture, 1))$label
  data.frame(x = c(curve$x, masses$value), heights, mass, label)
}

# NULL where ggplot2's own choice will do.
scale_of_axis <- function(k, axes, shapes) {
  domain <- axes$domain
  column <- axes$columns[[k]]
  period <- domain$period[k] %||% NA
  scale <- function(kind) getExportedValue("ggplot2", sprintf("scale_%s_%s", c("x", "y")[k], kind))
  if (has_log_axis(axes, k)) {
    scale("log10")()
  } else if (has_working_axis(axes, k)) {
    map <- transformation(domain, k)
    drawn <- range(working_axis(domain, k, shapes[[k]]))
    breaks <- function(ends) {
      ends <- sort(working_axis(domain, k, ends), na.last = TRUE)
      working_ticks(domain, k, ifelse(is.finite(ends), ends, drawn))
    }
    none <- function(...) double() # minor breaks would be even in the wrong units
    own <- scales::trans_new(
      "kernband", map$transform, map$inverse, breaks = breaks, minor_breaks = none,
      domain = map$domain
    )
    argument <- intersect(c("transform", "trans"), names(formals(scale("continuous"))))[1]
    do.call(scale("continuous"), stats::setNames(list(own), argument))
  } else if (column$kind %in% c("dates", "times") && !is.null(calendar_style(column, period))) {
    kind <- if (column$kind == "dates") "date" else "datetime"
    scale(kind)(date_labels = calendar_style(column, period))
  }
}

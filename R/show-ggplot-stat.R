# The stat of geom_kde(). One call estimates all groups of all panels, so that they share a schema,
# and with it a period's origin.

# Of `x` and `y`, the one that the user maps overrides this.
curve_heights <- c(x = "density", y = "density")

#' @param settings A result of layer_settings().
#' @param columns List: the records of the axes whose density is estimated.
#' @param computed Strings: the computed variables that aesthetics take by default.
#' @noRd
stat_of_kde <- function(settings, columns = NULL, computed = c(curve_heights, alpha = "region")) {
  computed <- lapply(computed, function(name) bquote(ggplot2::after_stat(.(as.name(name)))))
  ggplot2::ggproto("StatKde", ggplot2::Stat,
    required_aes = "x|y", optional_aes = c("geometry", "time"), settings = settings,
    default_aes = do.call(ggplot2::aes, c(computed, list(weight = NULL))), columns = columns,
    compute_layer = function(self, data, params, layout) {
      if (has_points(data)) {
        return(map_shapes(data, self$settings, layout, params$na.rm))
      }
      axes <- names(self$columns)
      if (length(axes) == 0) {
        wanted <- enumerate(sprintf("`%s`", self$settings$orientation %||% c("x", "y")), "or")
        abort("bad_argument", sprintf("geom_kde() needs the aesthetic %s.", wanted))
      }
      needed <- intersect(c(axes, self$settings$across, "weight", "time"), names(data))
      data <- ggplot2::remove_missing(data, params$na.rm, needed, "geom_kde", finite = TRUE)
      if (nrow(data) == 0) data.frame() else layer_shapes(data, self$columns, self$settings, layout)
    }
  )
}

layer_shapes <- function(data, columns, settings, layout) {
  axes <- names(columns)
  scales_of <- function(rows) layout$get_scales(rows$PANEL[1])[axes]
  records <- Map(record_on_scale, columns, scales_of(data))
  options <- options_on_scales(settings$options, records, columns, scales_of(data))
  if (settings$auto) options <- settled_by_scales(options, columns, scales_of(data))
  data <- within_bounds(data, axes, options$bounds)
  if (!is.null(settings$across)) {
    data$group <- as.integer(group_labels(list(data$group, as.double(data[[settings$across]]))))
  }
  labels <- layer_labels(data)
  x <- Map(as_column, lapply(data[axes], as.double), records)
  # Panels with scales of their own may well hold different variables.
  panels <- layout$layout
  scale <- as.integer(group_labels(panels[paste0("SCALE_", toupper(axes))]))[order(panels$PANEL)]
  kept <- rows_to_estimate(labels, settings)
  alike <- split(kept, if (settings$auto) scale[data$PANEL[kept]] else 0L * kept)
  extras <- data[intersect(c("weight", "time"), names(data))]
  fits <- do.call(c, lapply(unname(alike), function(rows) {
    own <- droplevels(labels[rows])
    layer_fits(lapply(x, `[`, rows), lapply(extras, `[`, rows), own, options, settings)
  }))
  fits <- fits[intersect(levels(labels), names(fits))]
  with_aesthetics(fits, data, labels, function(groups) {
    if (length(axes) == 2) {
      layer_regions(fits, groups, scales_of, settings)
    } else {
      layer_curves(fits, groups, scales_of, settings, options$limits, layout$coord)
    }
  })
}

within_bounds <- function(data, axes, bounds) {
  if (is.list(bounds)) {
    return(within_bounds(data, names(bounds), do.call(cbind, bounds)))
  }
  x <- if (!is.null(bounds)) t(vapply(data[axes], as.double, double(nrow(data))))
  outside <- if (!is.null(bounds)) which(colSums(x < bounds[1, ] | x > bounds[2, ]) > 0)
  if (length(outside) == 0) {
    return(data)
  }
  warn(
    "outside_grid",
    sprintf("%s rows lie outside `bounds`, and were left out.", format_count(length(outside)))
  )
  data[-outside, ]
}

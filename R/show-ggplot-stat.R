# The stat of geom_kde(). One call estimates all groups of all panels, so that they share a schema,
# and with it a period's origin.

# Of `x` and `y`, the one that the user maps overrides this.
computed_aesthetics <- function(shaded, limits = NULL) {
  columns <- c(x = "density", y = "density", alpha = if (shaded) "region", limits)
  computed <- lapply(columns, function(name) bquote(ggplot2::after_stat(.(as.name(name)))))
  do.call(ggplot2::aes, c(computed, list(weight = NULL)))
}

#' @param settings A result of layer_settings().
#' @noRd
stat_of_kde <- function(settings) {
  ggplot2::ggproto("StatKde", ggplot2::Stat,
    required_aes = "x|y", default_aes = computed_aesthetics(TRUE), settings = settings,
    columns = NULL, # the records of the axes, from prepare_layer()
    compute_layer = function(self, data, params, layout) {
      axes <- names(self$columns)
      if (length(axes) == 0) {
        wanted <- enumerate(sprintf("`%s`", self$settings$orientation %||% c("x", "y")), "or")
        abort("bad_argument", sprintf("geom_kde() needs the aesthetic %s.", wanted))
      }
      data <- ggplot2::remove_missing(
        data, params$na.rm, intersect(c(axes, "weight"), names(data)), "geom_kde", finite = TRUE
      )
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
  labels <- layer_labels(data)
  x <- Map(as_column, lapply(data[axes], as.double), records)
  fits <- layer_fits(x, data, labels, options, settings)
  if (length(fits) == 0) {
    return(data.frame())
  }
  groups <- split(data, labels)[names(fits)]
  shapes <- if (length(axes) == 2) {
    layer_regions(fits, groups, scales_of, settings)
  } else {
    layer_curves(fits, groups, scales_of, settings, options$limits, layout$coord)
  }
  carried <- setdiff(names(data), c("x", "y", "weight", names(shapes[[1]])))
  constant <- vapply(data[carried], constant_within, NA, labels)
  warn_unused(carried[!constant], "where it varies within a group", "Did you mean a factor?")
  do.call(rbind, unname(Map(function(shape, rows) {
    cbind(shape, rows[rep(1, nrow(shape)), carried[constant], drop = FALSE], row.names = NULL)
  }, shapes, groups)))
}

constant_within <- function(values, groups) {
  identical(unname(values[match(groups, groups)]), unname(values[seq_along(groups)]))
}

within_bounds <- function(data, axes, bounds) {
  if (is.list(bounds)) {
    return(within_bounds(data, names(bounds), do.call(cbind, bounds)))
  }
  x <- t(vapply(data[axes], as.double, double(nrow(data))))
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

# A factor with a level for each group of each panel, which warnings name by its aesthetics.
layer_labels <- function(data) {
  labels <- group_labels(list(data$PANEL, data$group))
  first <- data[match(levels(labels), labels), ]
  marks <- first[intersect(c("fill", "colour", "linetype"), names(data))]
  texts <- vapply(seq_len(nrow(first)), function(i) {
    own <- unique(vapply(marks, function(values) as.character(values[i]), ""))
    if (length(own) == 0) own <- max(first$group[i], 1)
    toString(c(own, if (nlevels(data$PANEL) > 1) paste("panel", first$PANEL[i])))
  }, "")
  `levels<-`(labels, make.unique(texts, " #"))
}

# A layer with no estimate is empty, and does not lose the plot.
layer_fits <- function(x, data, labels, options, settings) {
  rule <- settings$rule
  fitter <- if (settings$auto) kde_auto else kde_fft
  estimate <- function(rows, ...) {
    given <- list(lapply(x, `[`, rows), weights = data[["weight"]][rows], by = labels[rows], ...)
    tryCatch(unclass(do.call(fitter, c(given, options))), kernband_error = function(e) {
      if (!inherits(e, group_faults)) stop(e)
      warn("groups_left_out", conditionMessage(e))
      NULL
    })
  }
  if (is.null(rule)) {
    return(estimate(seq_along(labels)))
  }
  unlist(recursive = FALSE, lapply(unname(split(seq_along(labels), labels)), function(rows) {
    widths <- vapply(x, function(values) {
      tryCatch(density_rules[[rule]](as.double(values[rows])), error = function(e) 0)
    }, 0)
    estimate(rows, h = if (all(widths > 0)) unname(widths))
  }))
}

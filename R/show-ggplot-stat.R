# The stat of geom_kde(). One call estimates all groups of all panels, so that they share a schema,
# and with it a period's origin.

#' @param settings A result of layer_settings().
#' @noRd
stat_of_kde <- function(settings) {
  ggplot2::ggproto("StatKde", ggplot2::Stat,
    required_aes = "x|y", default_aes = ggplot2::aes(weight = NULL), settings = settings,
    columns = NULL, # the records of the axes, from prepare_layer()
    compute_layer = function(self, data, params, layout) {
      axes <- names(self$columns)
      if (length(axes) == 0) abort("bad_argument", "geom_kde() needs the aesthetic `x` or `y`.")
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
  data <- within_bounds(data, axes, options$bounds)
  labels <- layer_labels(data)
  fits <- layer_fits(Map(as_column, lapply(data[axes], as.double), records), data, labels, options, settings$rule)
  if (length(fits) == 0) {
    return(data.frame())
  }
  groups <- split(data, labels)[names(fits)]
  shapes <- if (length(axes) == 2) {
    layer_regions(fits, groups, scales_of, settings)
  } else {
    layer_curves(fits, groups, scales_of, settings, options$limits)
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
  x <- t(vapply(data[axes], as.double, double(nrow(data))))
  outside <- if (!is.null(bounds)) which(colSums(x < bounds[1, ] | x > bounds[2, ]) > 0)
  if (length(outside) == 0) {
    return(data)
  }
  warn("outside_grid", sprintf("%s rows lie outside `bounds`, and were left out.", format_count(length(outside))))
  data[-outside, ]
}

# A factor with a level for each group of each panel, which warnings name by its aesthetics.
layer_labels <- function(data) {
  labels <- group_labels(list(data$PANEL, data$group))
  first <- data[match(levels(labels), labels), ]
  marks <- first[intersect(c("fill", "colour", "linetype"), names(data))]
  texts <- vapply(seq_len(nrow(first)), function(i) {
    own <- unique(vapply(marks, function(values) as.character(values[i]), ""))
    panel <- if (length(own) == 0 || nlevels(data$PANEL) > 1) paste("panel", first$PANEL[i])
    toString(c(own, panel))
  }, "")
  `levels<-`(labels, make.unique(texts, " #"))
}

# A layer with no estimate is empty, and does not lose the plot.
layer_fits <- function(x, data, labels, options, rule) {
  estimate <- function(rows, ...) {
    given <- list(lapply(x, `[`, rows), weights = data[["weight"]][rows], by = labels[rows], ...)
    tryCatch(unclass(do.call(kde_fft, c(given, options), quote = TRUE)), kernband_error = function(e) {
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

layer_curves <- function(fits, groups, scales_of, settings, limits) {
  warn_unused(c(names(settings$heights), if (settings$has_prob) "prob"), "on a curve")
  panels <- vapply(groups, function(rows) as.integer(rows$PANEL[1]), 0L)
  curves <- vector("list", length(fits))
  for (own in split(seq_along(fits), if (settings$trim) seq_along(fits) else panels)) {
    scales <- scales_of(groups[[own[1]]])
    axis <- names(scales)
    ends <- if (settings$trim) {
      range(as.double(groups[[own]][[axis]]))
    } else {
      curve_range(fits[own], scales[[1]], settings$stacked, limits)
    }
    x <- curve_nodes(fits[own], ends, settings$nodes)
    heights <- if (settings$filled) comparable_heights(fits[own], x) else lapply(fits[own], predict, x)
    curves[own] <- Map(function(density, rows) {
      scaled <- density / max(density, .Machine$double.xmin)
      stats::setNames(nm = c(axis, curve_variables), data.frame(
        x, density, density * nrow(rows), density * sum(rows[["weight"]] %||% nrow(rows)), scaled,
        scaled, nrow(rows), axis == "y"
      ))
    }, heights, groups[own])
  }
  curves
}

curve_variables <- c("density", "count", "wdensity", "scaled", "ndensity", "n", "flipped_aes")

curve_range <- function(fits, scale, stacked, limits) {
  domain <- fit_domain(fits[[1]])
  grids <- range(vapply(fits, function(fit) range(fit$grid[[1]]), double(2)))
  ends <- if (length(periodic_columns(domain)) > 0 || !is.null(limits)) {
    grids
  } else {
    range(scale$dimension(), if (!stacked) grids)
  }
  set <- set_limits(scale)
  if (!is.null(limits)) set <- pmin(pmax(set, ends[1]), ends[2])
  ends <- ifelse(is.na(set), ends, set)
  if (is.null(domain$bounds)) ends else pmin(pmax(ends, domain$bounds[1]), domain$bounds[2])
}

# Even nodes; and unless the user counted them, those of any curve that they would miss.
curve_nodes <- function(fits, ends, count) {
  x <- seq(ends[1], ends[2], length.out = count %||% layer_tuning$nodes)
  missed <- Filter(function(fit) {
    length(transformed_columns(fit_domain(fit))) > 0 ||
      x[2] - x[1] > sqrt(finest_kernel(fit$density)[1]) / 2
  }, if (is.null(count)) fits)
  more <- sort(as.double(unlist(lapply(missed, function(fit) curve_of(fit)$x), use.names = FALSE)))
  more <- c(spaced_rows(cbind(more[more > ends[1] & more < ends[2]]), layer_tuning$most_nodes))
  sort(unique(c(x, more)))
}

# A filled stack shows only ratios, so where all densities are too faint they are raised together.
comparable_heights <- function(fits, x) {
  logs <- lapply(fits, predict, x, log = TRUE)
  highest <- do.call(pmax, unname(logs))
  shift <- pmax(log(layer_tuning$faintest) - highest, 0)
  lapply(logs, function(own) ifelse(highest == -Inf, layer_tuning$faintest, exp(own + shift)))
}

layer_regions <- function(fits, groups, scales_of, settings) {
  warn_unused(if (settings$trim) "trim", "on regions")
  regions <- if (is.null(settings$heights)) {
    lapply(fits, regions_by_probability, settings$prob)
  } else {
    regions_by_height(fits, settings$heights)
  }
  Map(function(fit, regions, rows) {
    limits <- vapply(scales_of(rows), set_limits, double(2))
    shape <- region_shape(over_window(fit, limits), regions, rows$group[1])
    # ggplot2 drops what lies beyond a scale's limits. Moved onto them, an outline is cut there.
    for (k in 1:2) {
      shape[[k]] <- pmin(pmax(shape[[k]], limits[1, k], na.rm = TRUE), limits[2, k], na.rm = TRUE)
    }
    shape
  }, fits, regions, groups)
}

# Each of these two gives a row for each region, from the widest in, so that the others are drawn
# over it: its `prob`, the `density` on its edge, its `level` as reported, and its name, `region`.
regions_by_probability <- function(fit, prob) {
  prob <- sort(unique(prob), decreasing = TRUE)
  level <- contour_levels(fit, prob)$level
  data.frame(prob, density = level, level, region = ordered(percent(prob), percent(prob)))
}

# All groups and panels share the heights.
regions_by_height <- function(fits, given) {
  variable <- check_choice(
    given$contour_var %||% "density", c("density", "ndensity", "count"), "contour_var"
  )
  drawn <- lapply(fits, function(fit) draws_with_values(fit$density, layer_tuning$draws))
  peaks <- vapply(drawn, function(own) own$values[1], 0)
  factors <- switch(variable, density = 1, ndensity = 1 / peaks, count = vapply(fits, `[[`, 0, "n"))
  level <- contour_heights(given, max(peaks * factors))
  names <- make.unique(format(level, digits = 3))
  Map(function(drawn, factor) {
    prob <- vapply(level / factor, function(density) sum(drawn$mass[drawn$values >= density]), 0)
    data.frame(prob, density = level / factor, level, region = ordered(names, names))[prob > 0, ]
  }, drawn, factors)
}

contour_heights <- function(given, peak) {
  bins <- check_count(given[["bins"]] %||% layer_tuning$bins, "bins", 2, layer_tuning$most_bins)
  width <- check_number(
    given[["binwidth"]] %||% (peak / bins), "binwidth", peak / layer_tuning$most_bins, Inf
  )
  breaks <- given[["breaks"]] %||% (width * seq_len(ceiling(peak / width - 1e-9) - 1))
  if (is.function(breaks)) breaks <- breaks(c(0, peak), width)
  if (!is.numeric(breaks) || anyNA(breaks)) stop_argument("breaks", "numbers", breaks)
  sort(unique(breaks[breaks > 0]))
}

# A row for each vertex, with a `group` for each polygon and a `subgroup` for each of its rings.
region_shape <- function(fit, regions, group) {
  table <- polygon_table(shown_polygons(fit, regions$density))
  at <- table$region
  pieces <- sprintf("%06d-%04d-%06d", group, at, table$polygon)
  data.frame(
    table[c("x", "y")], regions[at, c("prob", "level", "region")],
    nlevel = regions$level[at] / max(regions$level, 0), n = rep(fit$n, length(at)),
    piece = match(pieces, unique(pieces)), subgroup = table$ring, group = factor(pieces),
    row.names = NULL
  )
}

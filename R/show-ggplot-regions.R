# The rows of geom_kde()'s regions.

regions_of_layer <- function(fits, groups, settings) {
  warn_unused(if (settings$trim) "trim", "on regions")
  if (is.null(settings$heights)) {
    lapply(fits, regions_by_probability, settings$prob, settings$calibrate)
  } else {
    regions_by_height(fits, vapply(groups, group_weight, 0), settings$heights)
  }
}

layer_regions <- function(fits, groups, scales_of, settings) {
  Map(function(fit, regions, rows) {
    scales <- scales_of(rows)
    span <- vapply(1:2, function(k) span_on_scale(fit, k, scales[[k]]), double(2))
    shape <- region_shape(over_span(fit, span), regions, rows$group[1])
    shape[1:2] <- Map(`+`, shape[1:2], span_shifts(fit_domain(fit), span))
    cut_at_limits(shape, vapply(scales, set_limits, double(2)), settings$closed)
  }, fits, regions_of_layer(fits, groups, settings), groups)
}

# ggplot2 drops what lies beyond a scale's limits. Moved onto them, an outline is cut there; and
# unless it must stay `closed`, it is broken where it would run along them.
cut_at_limits <- function(shape, limits, closed) {
  given <- shape[1:2]
  for (k in 1:2) {
    shape[[k]] <- pmin(pmax(shape[[k]], limits[1, k], na.rm = TRUE), limits[2, k], na.rm = TRUE)
  }
  inside <- rowSums(shape[1:2] != given) == 0
  if (closed || all(inside)) {
    return(shape)
  }
  shape$subgroup <- cumsum(!inside | c(TRUE, diff(shape$subgroup) != 0))
  shape[inside, ]
}

# Each of these two gives a row for each region, from the widest in, so that the others are drawn
# over it: its `prob`, the `density` on its edge, its `level` as reported, and its name, `region`.
regions_by_probability <- function(fit, prob, calibrate) {
  prob <- sort(unique(prob), decreasing = TRUE)
  level <- region_levels(off_masses(fit), prob, calibrate)
  data.frame(prob, density = level, level, region = ordered(percent(prob), percent(prob)))
}

# All groups and panels share the heights.
regions_by_height <- function(fits, counts, given) {
  fits <- lapply(fits, off_masses)
  variable <- check_choice(
    given$contour_var %||% "density", c("density", "ndensity", "count"), "contour_var"
  )
  peaks <- vapply(fits, \(fit) max(even_draws(fit$density, layer_tuning$draws, TRUE)$values), 0)
  factors <- switch(variable, density = 1, ndensity = 1 / peaks, count = counts)
  level <- contour_heights(given, max(peaks * factors))
  names <- make.unique(format(level, digits = 3))
  Map(function(fit, factor) {
    prob <- regions_of(fit$density, level = level / factor)$prob
    data.frame(prob, density = level / factor, level, region = ordered(names, names))[prob > 0, ]
  }, fits, factors)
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
region_shape <- function(fit, regions, group, polygons = shown_polygons(fit, regions$density)) {
  table <- polygon_table(Map(c, polygons, bars_on_masses(fit, regions$prob)))
  at <- table$region
  pieces <- sprintf("%06d-%04d-%06d", group, at, table$polygon)
  data.frame(
    table[c("x", "y")], regions[at, c("prob", "level", "region")],
    nlevel = regions$level[at] / max(regions$level, 0), n = rep(fit$n, length(at)),
    piece = match(pieces, unique(pieces)), subgroup = table$ring, group = factor(pieces),
    row.names = NULL
  )
}

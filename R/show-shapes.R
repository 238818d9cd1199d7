# What plots draw of a density: its curve, its outlines and its rows.
#
# A picture is a fit as a plot's axes show it, from new_picture().

#' A fit as some axes show it
#'
#' On a transformed axis the picture is of the transformed variable, so that area is probability.
#' @param span A 2 x d box: the intervals that periodic axes cover, where it is not NA.
#' @param calibrate Flag: are its regions to hold their shares of new rows?
#' @return A list: that flag; the `axes`; the columns that are `working`, since the fit and the axes
#'   transform them alike; the `fit` of those; the `shifts` from its values to the axes';
#'   its point `masses`; and the flag that the axes are `elsewhere`: in another system than the
#'   fit's projection, or another turn of its longitudes.
#' @noRd
new_picture <- function(fit, axes = axes_of(fit), span = matrix(NA, 2, axes$d),
                        calibrate = FALSE) {
  working <- shared_transformations(axes$domain, fit_domain(fit))
  span <- apply(span, 2, sort, na.last = TRUE)
  list(
    axes = axes, working = working, fit = untransformed(over_span(fit, span), working),
    shifts = span_shifts(fit_domain(fit), span), calibrate = check_flag(calibrate, "calibrate"),
    masses = point_masses_of(fit),
    elsewhere = are_elsewhere(axes, fit$density$schema)
  )
}

# The picture that a new plot with these arguments shows.
picture_for <- function(fit, given, calibrate = FALSE) {
  axes <- axes_of(fit, given[["log"]])
  new_picture(fit, axes, given_span(axes, given), calibrate)
}

picture_to_add <- function(fit, calibrate = FALSE) {
  do.call(new_picture, c(list(fit), present_frame(fit), calibrate = calibrate))
}

placed_points <- function(picture, x) {
  for (k in seq_len(ncol(x))) x[, k] <- placed(picture, k, x[, k])
  x
}

# The grid's limits, in working coordinates. A default grid reaches far past all that can be seen of
# a refined or transformed estimate, so there they close in on that, and on the rows.
visible_limits <- function(fit, k) {
  ends <- fit$nodes$limits[, k]
  density <- fit$density
  domain <- fit_domain(fit)
  reaches_far <- is_corrected(density) || !is.null(fit$lambda) || k %in% transformed_columns(domain)
  if (!reaches_far || fit$deriv > 0 || k %in% periodic_columns(domain)) {
    return(ends)
  }
  sample <- filled_data(new_data(density$schema, sample_behind(density)))$sample
  usual <- choose_grid(sample, density, NULL, NULL)$grid$limits[, k]
  seen <- slice.index(fit$estimate, k)[fit$estimate >= tuning$visible_height * max(fit$estimate)]
  wanted <- range(working_axes(fit)[[k]][seen], sample$moments$range[, k])
  if (!k %in% transformed_columns(domain)) {
    wanted <- wanted + c(-1, 1) * tuning$visible_margin * diff(wanted)
  }
  by_default <- abs(ends - usual) < tuning$visible_margin * diff(ends) / 4
  ifelse(by_default, clamp(wanted, ends), ends)
}

visible_range <- function(fit) range(data_axis(fit_domain(fit), 1, visible_limits(fit, 1)))

# They show where the kernels lie.
shown_draws <- function(fit) {
  even_draws(as_mixture(off_masses(fit)$density), picture_tuning$draws_shown)$points
}

# That range; or that of the mass, where a wild row would squeeze it into a sliver.
shown_range <- function(picture, k) {
  fit <- picture$fit
  domain <- fit_domain(fit)
  ends <- visible_limits(fit, k)
  rows <- range(column_of(held_rows(sample_behind(fit$density))$x, k))
  if (diff(rows) > diff(ends) / 2 && !k %in% periodic_columns(domain)) {
    bulk <- stats::quantile(shown_draws(fit)[, k], c(0.001, 0.999), names = FALSE)
    bulk <- clamp(bulk + c(-0.2, 0.2) * diff(bulk), ends)
    if (diff(bulk) > 0 && diff(bulk) < diff(ends) / 5) ends <- bulk
  }
  at <- placed(picture, k, data_axis(domain, k, ends))
  at[is.na(at)] <- placed(picture, k, data_axis(domain, k, rows))[is.na(at)]
  if (anyNA(at)) abort("bad_argument", "A `log` axis has no place for values of 0 or less.")
  with_stems(range(at), picture, k)
}

# An axis's range, with room for the masses that are drawn on it.
with_stems <- function(ends, picture, k) {
  at <- stems_of(picture, k, ends)$at
  room <- tuning$visible_margin / 2 * c(-1, 1)
  if (has_log_axis(picture$axes, k)) {
    return(range(ends, outer(at, (max(ends, at) / min(ends, at))^room)))
  }
  range(ends, outer(at, diff(range(ends, at)) * room, `+`))
}

shown_ranges <- function(picture) {
  ranges <- lapply(seq_len(picture$axes$d), shown_range, picture = picture)
  if (picture$elsewhere) {
    ranges <- ranges_on_axes(picture, do.call(cbind, ranges), shown_draws(picture$fit))
  }
  with_border(ranges, picture)
}

# Ranges that take in a window and a margin, unless that would dwarf them or `limits` crop it.
with_border <- function(ranges, picture) {
  fit <- picture$fit
  rings <- fit_domain(fit)$window$rings
  box <- if (!is.null(rings)) column_ranges(on_axes(picture, do.call(rbind, rings)))
  small <- !is.null(box) && all(diff(box) < picture_tuning$window_over_mass * sapply(ranges, diff))
  if (!small || mass_within_grid(fit) < 1 - picture_tuning$cropped_mass) {
    return(ranges)
  }
  lapply(1:2, function(k) box[, k] + c(-1, 1) * tuning$visible_margin / 2 * diff(box[, k]))
}

# Up to 2,000 of the rows, where they are drawn.
shown_rows <- function(picture) {
  x <- held_rows(sample_behind(picture$fit$density))$x
  x <- take_rows(x, unique(round(seq(1, row_count(x), length.out = 2000))))
  placed_points(picture, on_axes(picture, take_rows(from_working(fit_domain(picture$fit), x))))
}

grid_values <- function(fit, component = 1) {
  values <- if (fit$deriv == 0) list(density = fit$estimate) else fit$estimate
  found <- match(component, if (is.character(component)) names(values) else seq_along(values))
  if (length(found) != 1 || is.na(found)) {
    stop_argument("component", paste("a number or one of", toString(names(values))), component)
  }
  values[[found]]
}

# The grid's nodes and values; and where those would miss the kernel, more among the rows.
curve_of <- function(fit) {
  fit <- off_masses(fit)
  if (fit$deriv > 0 || grid_resolves(fit)) {
    return(list(x = fit$grid[[1]], y = c(grid_values(fit))))
  }
  drawn <- shown_draws(fit)
  around <- outer(c(spaced_rows(drawn, 500)), c(-6, -3, 3, 6) * sqrt(fit$H[1]), `+`)
  domain <- fit_domain(fit)
  more <- c(take_rows(wrap_from_start(domain, cbind(c(drawn, around)))))
  nodes <- working_axes(fit)[[1]]
  u <- c(nodes, more[more > min(nodes) & more < max(nodes)])
  x <- data_axis(domain, 1, u)
  list(x = sort(x), y = c(evaluate(fit$density, u[order(x)])))
}

check_drawn_interval <- function(interval, d) {
  if (!is.null(interval) && d > 1) {
    stop_unsupported(
      "`interval` is drawn in one column.",
      "predict() gives it in more, and contour_levels(conf = 0.95) one for a region's size."
    )
  }
  interval
}

#' @param interval NULL, or from read_interval().
#' @return The fit's curve, with its confidence limits as `lwr` and `upr`.
#' @noRd
curve_with_limits <- function(fit, interval) {
  if (is.null(interval)) {
    return(curve_of(fit))
  }
  fit <- off_masses(fit)
  curve <- curve_of(fit)
  check_has_rows(check_density(fit, "`interval`"), "`interval`")
  u <- working_axis(fit_domain(fit), 1, curve$x)
  ends <- at_finite_points(u, NULL, 2, 0, function(u) limits_at(fit, u, interval))
  c(curve, as.data.frame(with_limits(curve$y, ends))[-1])
}

# That, or its bars, as drawn: a density per unit of the axis.
shown_curve <- function(picture, interval = NULL, bars = FALSE) {
  fit <- picture$fit
  curve <- if (bars) lapply(bars_of(list(fit)), unlist) else curve_with_limits(fit, interval)
  if (length(picture$working) == 0 && picture$fit$deriv == 0) {
    domain <- picture$axes$domain
    stretch <- exp(-log_jacobian(domain, working_axis(domain, 1, curve$x)))
    curve[-1] <- lapply(curve[-1], `*`, stretch)
  }
  curve$x <- placed(picture, 1, curve$x)
  lapply(curve, `[`, !is.na(curve$x))
}

height_at <- function(curve, x) {
  stats::approx(curve$x, curve$y, x, ties = max, yleft = 0, yright = 0)$y
}

outline_between <- function(x, lower, upper) cbind(c(x, rev(x)), c(lower, rev(upper)))

nodes_between <- function(x, ends) c(ends[1], sort(x[x > ends[1] & x < ends[2]]), ends[2])

#' The areas under a curve that hold these probabilities, from the widest in
#' @param curve A result of shown_curve().
#' @return A list: the distinct `prob`, and for each a path, whose pieces NA separates.
#' @noRd
interval_paths <- function(picture, curve, prob) {
  check_probabilities(prob)
  prob <- sort(unique(prob), decreasing = TRUE)
  fit <- picture$fit
  period <- fit_domain(fit)$period %||% NA
  turns <- if (is.na(period)) 0 else period * seq(-1, ceiling(diff(range(fit$grid)) / period))
  seen <- range(curve$x)
  paths <- lapply(probability_intervals(fit, prob, picture$calibrate), function(pieces) {
    cells <- t(pieces) + c(-1, 1) * (fit_domain(fit)$step %||% 0) / 2
    ends <- placed(picture, 1, c(outer(cells, turns, `+`)))
    ends <- matrix(clamp(replace(ends, is.na(ends), -Inf), seen), 2)
    do.call(rbind, lapply(which(ends[1, ] != ends[2, ]), function(j) {
      own <- range(ends[, j])
      x <- nodes_between(curve$x, own)
      cbind(c(own[1], x, own[2], NA), c(0, height_at(curve, x), 0, NA))
    }))
  })
  list(prob = prob, paths = paths)
}

# For each level its polygons, over all of a periodic axis that the grid spans.
shown_polygons <- function(fit, levels) {
  extent <- extent_of(fit_domain(fit))
  span <- if (!is.null(extent)) rbind(extent[1, ], pmax(extent[2, ], fit$nodes$limits[2, ]))
  region_polygons(fit, levels, span)
}

# The distinct regions from the widest in, with their outlines as `paths` that NA separates. They
# are those of the rows on no mass, and the others have `bars`.
region_paths <- function(picture, prob) {
  level <- region_levels(off_masses(picture$fit), prob, picture$calibrate)
  regions <- data.frame(prob, level)
  regions <- regions[order(regions$level, -prob), ]
  telling <- if (has_masses(fit_domain(picture$fit))) "prob" else "level"
  regions <- regions[!duplicated(regions[[telling]]), ]
  polygons <- shown_polygons(picture$fit, regions$level)
  list(
    prob = regions$prob, paths = lapply(polygons, path_of, picture = picture),
    bars = lapply(bars_on_masses(picture$fit, regions$prob), path_of, picture = picture)
  )
}

# Polygons as they are drawn, as one path that NA separates; or NULL.
path_of <- function(picture, polygons) {
  rings <- lapply(unlist(polygons_on_axes(polygons, picture), FALSE), function(ring) {
    ring <- placed_points(picture, ring)
    ring[!is.na(rowSums(ring)), , drop = FALSE]
  })
  path <- do.call(rbind, lapply(rings[lengths(rings) >= 6], rbind, NA))
  if (!is.null(path)) path[-nrow(path), ]
}

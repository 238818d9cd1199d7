# What plots draw of a density: its curve, its outlines and its rows.

# Up to 2,000 of the rows, where they are drawn.
shown_rows <- function(fit) {
  x <- held_rows(sample_behind(fit$density))$x
  x <- take_rows(x, unique(round(seq(1, row_count(x), length.out = 2000))))
  shown_points(fit, take_rows(from_working(fit_domain(fit), x)))
}

shown_points <- function(fit, x) {
  for (k in seq_len(ncol(x))) x[, k] <- shown(fit, k, x[, k])
  x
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
curve_of <- function(fit, on_plot = TRUE) {
  x <- fit$grid[[1]]
  y <- c(grid_values(fit))
  if (fit$deriv == 0 && !grid_resolves(fit)) {
    drawn <- even_draws(fit$density, 2^12)
    more <- from_working(fit_domain(fit), fold_inside(cbind(c(
      drawn, outer(c(spaced_rows(drawn, 500)), c(-6, -3, 3, 6) * sqrt(fit$H[1]), `+`)
    )), fit_domain(fit)))
    more <- c(take_rows(more))
    x <- sort(c(x, more[more > min(x) & more < max(x)]))
    y <- predict(fit, x)
  }
  list(x = if (on_plot) shown(fit, 1, x) else x, y = y)
}

# The distinct regions from the widest in, with their outlines as paths that NA separates.
region_paths <- function(fit, prob) {
  regions <- contour_levels(fit, prob)
  regions <- regions[order(regions$level), ]
  regions <- regions[!duplicated(regions$level), ]
  paths <- lapply(region_rings(fit, regions$level), function(rings) {
    path <- do.call(rbind, lapply(rings, rbind, NA))
    if (!is.null(path)) shown_points(fit, path[-nrow(path), ])
  })
  list(prob = regions$prob, paths = paths)
}

#' Plot a density estimate
#'
#' `plot()` draws a curve with a rug for one column, filled probability contours for two, and the
#' marginal densities of each column and pair of columns for more. Derivatives in one or two
#' dimensions get a panel each. `contour()` and `image()` draw two columns, and `lines()` adds one.
#'
#' @param x A result of [kde_fft()].
#' @param prob Numbers between 0 and 1: the probabilities that the contours enclose.
#' @param points Flag: draw the rows, or 2,000 of them? For one column they form the rug.
#' @param legend String: the legend's position, as for [graphics::legend()]; `"auto"` for the
#'   emptiest corner; or `NULL` for none.
#' @param component Whole number or name: which derivative to draw.
#' @param ... Graphical parameters, such as `main`, `xlim`, `asp` or `col`.
#' @return `x`, invisibly.
#' @examples
#' fit <- kde_fft(faithful)
#' plot(fit, points = TRUE)
#' image(fit)
#' contour(fit, add = TRUE)
#'
#' plot(kde_fft(trees))
#' @export
plot.kernband_density <- function(x, prob = c(0.25, 0.5, 0.75, 0.95), points = nrow(x$H) == 1,
                                  legend = "auto", ...) {
  points <- check_flag(points, "points")
  foreign <- intersect(c("add", "cont", "display"), ...names())
  if (length(foreign) > 0) {
    abort(
      "bad_argument", sprintf("plot() has no argument `%s`.", foreign[1]),
      "Use `prob` for the contours, lines() or contour(add = TRUE) to add, or plot(as_ks(fit))."
    )
  }
  d <- nrow(x$H)
  if (d == 1) {
    plot_curve(x, points, ...)
  } else if (d > 2) {
    check_density(x, "A plot of more than two columns")
    plot_marginals(x, prob, points, ...)
  } else if (x$deriv == 0) {
    plot_regions(x, prob, points, legend, ...)
  } else {
    before <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(x$estimate))))
    on.exit(graphics::par(before))
    for (name in names(x$estimate)) {
      draw(image.kernband_density, list(x, component = name, main = name), ...)
    }
  }
  invisible(x)
}

shown_rows <- function(fit) {
  x <- (fit$model$rows %||% fit$model$sample)$x
  take_rows(x, unique(round(seq(1, row_count(x), length.out = 2000))))
}

# Dates and times get their own axes.
axis_range <- function(fit, k) as_kind(range(fit$grid[[k]]), fit$model$kinds[k])

grid_values <- function(fit, component = 1) {
  values <- if (fit$deriv == 0) list(density = fit$estimate) else fit$estimate
  found <- match(component, if (is.character(component)) names(values) else seq_along(values))
  if (length(found) != 1 || is.na(found)) {
    stop_argument("component", paste("a number or one of", toString(names(values))), component)
  }
  values[[found]]
}

plot_curve <- function(fit, points, col = inks[["line"]], lwd = 2, lty = 1, ...) {
  axis <- fit$grid[[1]]
  values <- c(grid_values(fit))
  draw(graphics::plot.default, list(
    x = axis_range(fit, 1), y = range(0, values), type = "n", xlab = fit_names(fit),
    ylab = if (fit$deriv == 0) "Density" else paste("Derivative", fit$deriv, "of the density")
  ), ...)
  graphics::polygon(c(axis[1], axis, max(axis)), c(0, values, 0), col = inks[["fill"]], border = NA)
  graphics::lines(axis, values, col = col, lwd = lwd, lty = lty)
  if (points) graphics::rug(shown_rows(fit), col = "#00000066", quiet = TRUE)
}

plot_regions <- function(fit, prob, points, legend, col = NULL, ...) {
  regions <- contour_levels(fit, prob)
  regions <- regions[order(regions$level), ]
  regions <- regions[!duplicated(regions$level), ]
  col <- rep_len(col %||% region_colours(nrow(regions)), nrow(regions))
  axes <- fit$grid
  names <- fit_names(fit)
  draw(graphics::plot.default, list(
    x = axis_range(fit, 1), y = axis_range(fit, 2), type = "n", xlab = names[1], ylab = names[2],
    xaxs = "i", yaxs = "i"
  ), ...)
  # Nested regions are painted from the widest in, as whole shapes, which leaves no seams.
  for (i in seq_len(nrow(regions))) fill_region(axes, fit$estimate, regions$level[i], col[i])
  if (points) graphics::points(shown_rows(fit), pch = 20, cex = 0.4, col = "#00000080")
  graphics::box()
  if (!is.null(legend)) {
    graphics::legend(
      if (identical(legend, "auto")) emptiest_corner(fit$estimate) else legend,
      legend = rev(percent(regions$prob)), fill = rev(col), title = "Probability", bty = "n",
      inset = 0.02
    )
  }
}

percent <- function(prob) paste0(signif(100 * prob, 6), "%")

fill_region <- function(axes, values, level, colour) {
  if (max(values) <= level) {
    return()
  }
  # A rim of zeros closes the contours that run off the grid.
  rim <- function(axis) c(axis[1] - diff(axis[1:2]) / 100, axis, max(axis) + diff(axis[1:2]) / 100)
  padded <- rbind(0, cbind(0, values / level, 0), 0)
  before <- options(max.contour.segments = length(padded) + 25000)
  on.exit(options(before))
  rings <- grDevices::contourLines(rim(axes[[1]]), rim(axes[[2]]), padded, levels = 1)
  path <- function(name) utils::head(unlist(lapply(rings, function(ring) c(ring[[name]], NA))), -1)
  graphics::polypath(path("x"), path("y"), rule = "evenodd", col = colour, border = "#FFFFFF99")
}

emptiest_corner <- function(values) {
  third <- function(count, far) seq_len(ceiling(count / 3)) + far * floor(2 * count / 3)
  mass <- function(right, top) sum(values[third(nrow(values), right), third(ncol(values), top)])
  corners <- c(
    topright = mass(TRUE, TRUE), topleft = mass(FALSE, TRUE), bottomright = mass(TRUE, FALSE),
    bottomleft = mass(FALSE, FALSE)
  )
  names(which.min(corners))
}

# A marginal of the estimate is the estimate of those columns, with that block of H.
marginal_density <- function(fit, rows, columns) {
  control <- check_control(kernband_control(threads = fit$model$threads, progress = FALSE), 1e-3)
  part <- list(x = lapply(columns, column_of, x = rows$x), w = rows$w)
  data <- data_from_rows(part, fit_names(fit)[columns], control$run)
  box <- if (!is.null(fit$grid)) vapply(fit$grid[columns], range, numeric(2))
  withCallingHandlers(
    estimate_density(
      data, rows$H[columns, columns, drop = FALSE], 0L, NULL, box,
      fit$bounds[, columns, drop = FALSE], control
    ),
    kernband_coarse_grid = function(w) invokeRestart("muffleWarning")
  )
}

plot_marginals <- function(fit, prob, points, main = NULL, ...) {
  d <- nrow(fit$H)
  if (d > 10) abort("limit", "A plot of marginals takes at most 10 columns.", "Estimate fewer.")
  mixtures <- model_mixtures(fit$model)
  rows <- if (length(mixtures) == 1) mixtures[[1]] else c(bind_parts(mixtures), mixtures[[1]]["H"])
  before <- graphics::par(c("mfrow", "mar", "oma", "cex", "mgp"))
  on.exit(graphics::par(before))
  graphics::par(mfrow = c(d, d), mar = rep(0.3, 4), oma = c(4, 4, 1 + 2 * !is.null(main), 1))
  names <- fit_names(fit)
  for (i in seq_len(d)) {
    for (j in seq_len(d)) {
      if (j > i) {
        graphics::plot.new()
        if (i == 1 && j == d) marginal_legend(prob)
        next
      }
      marginal <- marginal_density(fit, rows, unique(c(j, i)))
      ticks <- list(
        xaxt = if (i == d) "s" else "n", yaxt = if (j == 1 && i > 1) "s" else "n", ann = FALSE
      )
      panel <- if (i == j) {
        list(marginal, points, xaxs = "i")
      } else {
        list(marginal, prob, points, NULL)
      }
      draw(if (i == j) plot_curve else plot_regions, c(panel, ticks), ...)
      if (i == d) graphics::mtext(names[j], 1, line = 2.5, cex = 0.8)
      if (j == 1) graphics::mtext(names[i], 2, line = 2.5, cex = 0.8)
    }
  }
  graphics::title(main, outer = TRUE)
}

region_colours <- function(count) {
  rev(grDevices::hcl.colors(count + 2, "YlGnBu"))[1 + seq_len(count)]
}

marginal_legend <- function(prob) {
  prob <- sort(unique(prob))
  graphics::legend(
    "center",
    legend = percent(prob), fill = rev(region_colours(length(prob))), title = "Probability",
    bty = "n", xpd = NA
  )
}

surface_of <- function(fit, component, caller) {
  if (nrow(fit$H) != 2) {
    abort("bad_argument", sprintf("%s draws two columns, not %d. Use plot().", caller, nrow(fit$H)))
  }
  names <- fit_names(fit)
  list(
    x = fit$grid[[1]], y = fit$grid[[2]], z = grid_values(fit, component), xlab = names[1],
    ylab = names[2]
  )
}

#' @rdname plot.kernband_density
#' @importFrom graphics contour image lines
#' @export
contour.kernband_density <- function(x, prob = c(0.25, 0.5, 0.75, 0.95), component = 1, ...) {
  surface <- surface_of(x, component, "contour()")
  if (x$deriv == 0 && !any(c("levels", "nlevels") %in% ...names())) {
    surface[c("levels", "labels")] <- list(contour_levels(x, prob)$level, percent(prob))
  }
  draw(graphics::contour.default, surface, ...)
  invisible(x)
}

#' @rdname plot.kernband_density
#' @export
image.kernband_density <- function(x, component = 1, ...) {
  surface <- surface_of(x, component, "image()")
  surface$col <- grDevices::hcl.colors(
    63, if (x$deriv == 0) "YlGnBu" else "Blue-Red 3", rev = x$deriv == 0
  )
  if (x$deriv > 0) surface$zlim <- c(-1, 1) * max(abs(surface$z))
  surface$useRaster <- identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
  draw(graphics::image.default, surface, ...)
  graphics::box()
  invisible(x)
}

#' @rdname plot.kernband_density
#' @export
lines.kernband_density <- function(x, ...) {
  if (nrow(x$H) > 1) abort("bad_argument", "lines() draws one column. Use `contour(add = TRUE)`.")
  graphics::lines.default(x$grid[[1]], c(grid_values(x)), ...)
  invisible(x)
}

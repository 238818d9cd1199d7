#' Plot a density estimate
#'
#' `plot()` draws a curve with a rug for one column, filled probability contours for two, and the
#' marginal densities of each column and pair of columns for more. Derivatives in one or two
#' dimensions get a panel each. `contour()` and `image()` draw two columns, and `lines()` adds one.
#'
#' @param x A result of [kde_fft()].
#' @param prob Numbers between 0 and 1: the probabilities that the contours enclose.
#' @param points Flag: draw the rows, or 2,000 of them? For one column they form the rug.
#' @param legend String: the legend's position, as for [graphics::legend()]; `"auto"` for
#'   above the plot; or `NULL` for none.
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
  given <- x
  x <- check_density(x)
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
      paint(image.kernband_density, list(x, component = name, main = name), ...)
    }
  }
  invisible(given)
}

# A pole has no height, so it must not set the plot's.
near_pole <- function(fit, x) {
  edges <- singular_edges(fit_domain(fit), 1)
  gaps <- abs(outer(working_axis(fit_domain(fit), 1, x), as.double(edges), `-`))
  near <- rowSums(gaps < sqrt(fit$H[1]) / 2) > 0
  near & !all(near)
}

plot_curve <- function(fit, points, col = inks[["line"]], lwd = 2, lty = 1, ...) {
  curve <- curve_of(fit, on_plot = FALSE)
  heights <- curve$y[!near_pole(fit, curve$x)]
  curve$x <- shown(fit, 1, curve$x)
  label <- if (fit$deriv == 0) "Density" else paste("Derivative", fit$deriv, "of the density")
  plot_frame(fit, heights, list(ylab = label), ...)
  ends <- curve$x[c(1, length(curve$x))]
  graphics::polygon(
    c(ends[1], curve$x, ends[2]), c(0, curve$y, 0), col = inks[["fill"]], border = NA
  )
  graphics::lines(curve, col = col, lwd = lwd, lty = lty)
  if (points) graphics::rug(shown_rows(fit), col = "#00000066", quiet = TRUE)
}

plot_regions <- function(fit, prob, points, legend, col = NULL, ...) {
  regions <- region_paths(fit, prob)
  col <- rep_len(col %||% region_colours(length(regions$prob)), length(regions$prob))
  plot_frame(fit, defaults = list(xaxs = "i", yaxs = "i"), ...)
  # Nested regions are painted as whole shapes, which leaves no seams. The border shows a region
  # that is thinner than a pixel.
  for (i in which(lengths(regions$paths) > 0)) {
    graphics::polypath(regions$paths[[i]], rule = "evenodd", col = col[i], border = col[i])
  }
  if (points) graphics::points(shown_rows(fit), pch = 20, cex = 0.4, col = "#00000080")
  graphics::box()
  if (!is.null(legend)) region_legend(legend, rev(percent(regions$prob)), rev(col))
}

# Above the plot, the legend can cover nothing.
region_legend <- function(place, labels, col) {
  if (!identical(place, "auto")) {
    return(graphics::legend(
      place, legend = labels, fill = col, title = "Probability", bty = "n", inset = 0.02
    ))
  }
  graphics::legend(
    graphics::grconvertX(1, "npc"), graphics::grconvertY(1, "npc"), labels,
    fill = col, border = NA, bty = "n", horiz = TRUE, xjust = 1, yjust = 0.15, xpd = NA, cex = 0.85,
    x.intersp = 0.5
  )
}

# A marginal of the estimate is the estimate of those columns, with that block of H.
marginal_density <- function(fit, mixture, columns) {
  control <- kernband_control(threads = fit$density$settings$threads, progress = FALSE)
  control <- check_control(control, 1e-3) # enough for a picture
  rows <- list(x = lapply(columns, column_of, x = mixture$rows$x), w = mixture$rows$w)
  data <- new_data(schema_of_columns(fit$density$schema, columns), sample_of_rows(rows))
  box <- if (!is.null(fit$grid)) vapply(working_axes(fit)[columns], range, numeric(2))
  withCallingHandlers(
    estimate_density(data, mixture$kernel[columns, columns, drop = FALSE], 0L, NULL, box, control),
    kernband_coarse_grid = function(w) invokeRestart("muffleWarning")
  )
}

plot_marginals <- function(fit, prob, points, main = NULL, ...) {
  d <- nrow(fit$H)
  if (d > 10) abort("limit", "A plot of marginals takes at most 10 columns.", "Estimate fewer.")
  mixture <- as_one_mixture(fit$density)
  before <- graphics::par(c("mfrow", "mar", "oma", "cex", "mgp"))
  on.exit(graphics::par(before))
  graphics::par(mfrow = c(d, d), mar = rep(0.3, 4), oma = c(4, 4, 1 + 2 * !is.null(main), 1))
  names <- vapply(seq_len(d), axis_label, "", fit = fit)
  for (i in seq_len(d)) {
    for (j in seq_len(d)) {
      if (j > i) {
        graphics::plot.new()
        if (i == 1 && j == d) marginal_legend(prob)
        next
      }
      marginal <- marginal_density(fit, mixture, unique(c(j, i)))
      ticks <- list(
        xaxt = if (i == d) "s" else "n", yaxt = if (j == 1 && i > 1) "s" else "n", ann = FALSE
      )
      panel <- if (i == j) {
        list(marginal, points, xaxs = "i")
      } else {
        list(marginal, prob, points, NULL)
      }
      paint(if (i == j) plot_curve else plot_regions, c(panel, ticks), ...)
      if (i == d) graphics::mtext(names[j], 1, line = 2.5, cex = 0.8)
      if (j == 1) graphics::mtext(names[i], 2, line = 2.5, cex = 0.8)
    }
  }
  graphics::title(main, outer = TRUE)
}

marginal_legend <- function(prob) {
  prob <- sort(unique(prob))
  graphics::legend(
    "center",
    legend = percent(prob), fill = rev(region_colours(length(prob))), title = "Probability",
    bty = "n", xpd = NA
  )
}

#' @rdname plot.kernband_density
#' @export
lines.kernband_density <- function(x, ...) {
  if (nrow(x$H) > 1) abort("bad_argument", "lines() draws one column. Use `contour(add = TRUE)`.")
  graphics::lines.default(curve_of(check_density(x)), ...)
  invisible(x)
}

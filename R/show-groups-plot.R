# The plot methods of groups.

#' @rdname kernband-groups
#' @export
plot.kernband_densities <- function(x, prob = c(0.5, 0.95), points = FALSE, col = NULL,
                                    legend = TRUE, ..., calibrate = NULL,
                                    interval = c("none", "confidence", "band"), level = 0.95,
                                    overlap = FALSE) {
  fits <- lapply(x, check_density, "A plot of groups")
  d <- nrow(fits[[1]]$H)
  shaded <- d == 1 && !missing(prob)
  interval <- check_drawn_interval(read_interval(interval, level), d)
  overlap <- check_flag(overlap, "overlap")
  calibrate <- check_flag(calibrate %||% FALSE, "calibrate")
  unused <- c(calibrate = calibrate && d == 1 && !shaded, overlap = overlap && d > 1)
  warn_unused(names(which(unused)), "on this plot")
  points <- check_flag(points, "points")
  legend <- legend_place(legend)
  given <- graphical_arguments(...)
  if (d > 2) {
    plot_corner(x, prob, points, legend, with_field(given, "col", col), calibrate)
    return(invisible(x))
  }
  given <- sort_arguments(
    given,
    frame = frame_parameters, line = line_parameters, points = point_parameters[points && d == 2]
  )
  col <- group_colours(col, length(fits))
  strip <- if (identical(legend, "auto")) legend_strip(names(fits))
  plot_groups(
    lapply(fits, picture_for, given$frame, calibrate), if (shaded || d == 2) prob, points, col,
    given, growth = strip$growth %||% 1, interval = interval, overlap = overlap
  )
  if (!is.null(legend)) group_legend(names(fits), col, strip, legend)
  invisible(x)
}

#' @rdname kernband-groups
#' @export
lines.kernband_densities <- function(x, col = NULL, ...) {
  col <- group_colours(col, length(x))
  given <- graphical_arguments(...)
  for (g in seq_along(x)) paint(lines, list(x[[g]], col = col[g]), style_of_group(given, g))
  invisible(x)
}

#' @rdname kernband-groups
#' @export
contour.kernband_densities <- function(x, prob = c(0.5, 0.95), col = NULL, ...) {
  col <- group_colours(col, length(x))
  given <- graphical_arguments(...)
  if (!isTRUE(given[["add"]])) {
    abort(
      "bad_argument", "contour() only adds groups to a plot.", "Give `add = TRUE`, or use plot()."
    )
  }
  for (g in seq_along(x)) paint(contour, list(x[[g]], prob, col = col[g]), style_of_group(given, g))
  invisible(x)
}

#' @rdname kernband-groups
#' @export
plot.kernband_bandwidths <- function(x, col = NULL, ...) {
  given <- sort_arguments(
    graphical_arguments(...), frame = frame_parameters, line = line_parameters
  )
  kernels <- lapply(x, as.matrix)
  names <- variable_names(rownames(kernels[[1]]), nrow(kernels[[1]]))
  col <- group_colours(col, length(x))
  along <- seq(0, 1, length.out = 121)
  outlines <- lapply(kernels, function(H) {
    if (nrow(H) > 1) {
      return(cbind(cospi(2 * along), sinpi(2 * along)) %*% chol(H[1:2, 1:2]))
    }
    cbind((7 * along - 3.5) * sqrt(H[1]), stats::dnorm(7 * along - 3.5) / sqrt(H[1]))
  })
  box <- column_ranges(do.call(rbind, outlines))
  strip <- legend_strip(names(x))
  paint(graphics::plot.default, list(
    x = box[1, 1] + c(0, diff(box[, 1]) * strip$growth), y = box[, 2], type = "n", xlab = names[1],
    ylab = c(names, "Density")[2], main = "Kernels"
  ), given$frame)
  draw_group_curves(lapply(outlines, grDevices::xy.coords), NULL, col, given)
  group_legend(names(x), col, strip)
  invisible(x)
}

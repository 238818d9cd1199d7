# Groups in one plot.

group_colours <- function(col, count) {
  rep_len(col %||% grDevices::hcl.colors(count, "Dark 3"), count)
}

# The factor by which the x axis must grow to leave a strip for the legend, and its columns.
legend_strip <- function(labels) {
  size <- graphics::par("pin")
  columns <- ceiling((length(labels) + 1) * graphics::par("csi") / size[2])
  width <- columns * (
    max(graphics::strwidth(labels, "inches")) + 4.5 * graphics::par("cin")[1] * graphics::par("cex")
  )
  list(columns = columns, growth = 1 / (1 - min(width / size[1], 0.6)))
}

group_legend <- function(names, col, strip, place = "auto") {
  graphics::legend(
    if (identical(place, "auto")) "topright" else place,
    legend = names, fill = col, border = NA, bty = "n", ncol = strip$columns %||% 1
  )
}

# A line's type and width may be given for each group.
style_of_group <- function(given, g) lapply(given, function(values) rep_len(values, g)[g])

#' @rdname kernband-groups
#' @export
plot.kernband_densities <- function(x, prob = c(0.5, 0.95), points = FALSE, col = NULL,
                                    legend = TRUE, ..., calibrate = FALSE,
                                    interval = c("none", "confidence", "band"), level = 0.95,
                                    overlap = FALSE) {
  fits <- lapply(x, check_density, "A plot of groups")
  d <- nrow(fits[[1]]$H)
  if (d > 2) {
    stop_unsupported(
      "Groups are overlaid in one or two columns.", "Plot each, as in plot(fits[[1]])."
    )
  }
  shaded <- d == 1 && !missing(prob)
  interval <- check_drawn_interval(read_interval(interval, level), d)
  overlap <- check_flag(overlap, "overlap")
  calibrate <- check_flag(calibrate, "calibrate")
  unused <- c(calibrate = calibrate && d == 1 && !shaded, overlap = overlap && d > 1)
  warn_unused(names(which(unused)), "on this plot")
  points <- check_flag(points, "points")
  given <- sort_arguments(
    graphical_arguments(...),
    frame = frame_parameters, line = line_parameters, points = point_parameters[points && d == 2]
  )
  col <- group_colours(col, length(fits))
  pictures <- lapply(fits, picture_for, given$frame, calibrate)
  if (d == 1) {
    bars <- shows_bars(pictures, interval)
    curves <- lapply(pictures, shown_curve, interval, bars)
    ranges <- range_of_curves(pictures, curves, given$frame)
    if (bars) ranges[[1]] <- range(unlist(lapply(curves, `[[`, "x")))
    stems <- if (!bars) lapply(pictures, stems_of, 1, ranges[[1]])
    shares <- lapply(stems, `[[`, "share")
    tops <- lapply(shares, stem_heights, ranges[[2]][2], max(unlist(shares), 0))
    ranges <- Map(range, ranges, list(unlist(lapply(stems, `[[`, "at")), unlist(tops)))
  } else {
    paths <- lapply(pictures, function(picture) unlist(region_paths(picture, prob)[-1], FALSE))
    marks <- do.call(rbind, c(unlist(paths, FALSE), if (points) lapply(pictures, shown_rows)))
    ranges <- with_border(lapply(1:2, function(k) range(marks[, k], finite = TRUE)), fits[[1]])
  }
  legend <- legend_place(legend)
  strip <- if (identical(legend, "auto")) legend_strip(names(fits))
  plot_frame(pictures[[1]]$axes, ranges, list(), given$frame, strip$growth %||% 1)
  if (d == 1) {
    if (overlap) shade_overlap(curves)
    if (shaded) Map(shade_group_intervals, pictures, curves, list(prob), col)
    draw_group_curves(curves, if (points) pictures, col, given)
    Map(draw_stems, stems, tops, col[seq_along(stems)])
  } else {
    draw_border(pictures[[1]])
    draw_group_regions(paths, if (points) pictures, col, given)
  }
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

range_of_curves <- function(pictures, curves, frame) {
  visible <- unlist(lapply(pictures, \(picture) placed(picture, 1, visible_range(picture$fit))))
  across <- c(visible, if (anyNA(visible)) unlist(lapply(curves, `[[`, "x")))
  heights <- unlist(lapply(curves, function(curve) curve$upr %||% curve$y))
  list(range(across, finite = TRUE), height_range(heights, frame))
}

# What lies under two of the curves or more. For two, its area is the index "intersection".
shade_overlap <- function(curves) {
  x <- sort(unique(unlist(lapply(curves, `[[`, "x"), use.names = FALSE)))
  highest <- second <- 0 * x
  for (curve in curves) {
    heights <- height_at(curve, x)
    second <- pmax.int(second, pmin.int(highest, heights))
    highest <- pmax.int(highest, heights)
  }
  shade_under_curve(outline_between(x, 0 * x, second), inks[["grey"]])
}

shade_group_intervals <- function(picture, curve, prob, col) {
  paths <- interval_paths(picture, curve, prob)$paths
  lapply(paths, shade_under_curve, grDevices::adjustcolor(col, 0.2))
}

#' @param pictures NULL, or results of new_picture(), whose rows are to be drawn.
#' @noRd
draw_group_curves <- function(curves, pictures, col, given) {
  Map(shade_limits, curves, col)
  for (g in seq_along(curves)) {
    line <- c(curves[[g]][c("x", "y")], col = col[g], lwd = 2)
    paint(graphics::lines, line, style_of_group(given$line, g))
  }
  for (g in seq_along(pictures)) {
    graphics::rug(shown_rows(pictures[[g]]), col = col[g], quiet = TRUE)
  }
}

# The fills are faint, and all outlines lie over them, so that no group hides another's core.
draw_group_regions <- function(shapes, pictures, col, given) {
  each_path <- function(style) {
    for (g in seq_along(shapes)) {
      for (path in shapes[[g]][lengths(shapes[[g]]) > 0]) {
        paint(graphics::polypath, list(path, rule = "evenodd"), style(g))
      }
    }
  }
  each_path(function(g) list(col = grDevices::adjustcolor(col[g], 0.2), border = NA))
  each_path(function(g) c(list(border = col[g]), style_of_group(given$line, g)))
  for (g in seq_along(pictures)) draw_rows(pictures[[g]], style_of_group(given$points, g), col[g])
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

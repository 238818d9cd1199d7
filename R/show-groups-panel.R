# Groups in one panel, each in its colour.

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
    legend = names, fill = col, border = NA, bty = "n", ncol = strip$columns %||% 1, xpd = NA
  )
}

# A line's type and width may be given for each group.
style_of_group <- function(given, g) lapply(given, function(values) rep_len(values, g)[g])

#' @param pictures List of results of new_picture(), with one column or two.
#' @param prob Numbers; or in one column NULL, to shade no intervals.
#' @param given A result of sort_arguments(), for the `frame`, the `line` and the `points`.
#' @param fixed List: the ranges of the columns' axes, if they are not to be the groups' own.
#' @param growth As for plot_frame().
#' @noRd
plot_groups <- function(pictures, prob, points, col, given, fixed = list(), growth = 1,
                        interval = NULL, overlap = FALSE) {
  axes <- pictures[[1]]$axes
  if (axes$d == 1) {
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
    ranges <- lapply(1:2, function(k) range(marks[, k], finite = TRUE))
    ranges <- with_border(ranges, pictures[[1]])
  }
  plot_frame(axes, replace(ranges, seq_along(fixed), fixed), list(), given$frame, growth)
  if (axes$d == 1) {
    if (overlap) shade_overlap(curves)
    if (!is.null(prob)) Map(shade_group_intervals, pictures, curves, list(prob), col)
    draw_group_curves(curves, if (points) pictures, col, given)
    Map(draw_stems, stems, tops, col[seq_along(stems)])
  } else {
    draw_border(pictures[[1]])
    draw_group_regions(paths, if (points) pictures, col, given)
  }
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

# The corner plot: a panel for each column and for each pair of columns.

plot_corner <- function(fit, prob, points, legend, given, calibrate) {
  d <- nrow(fit$H)
  if (d > 10) abort("limit", "A plot of marginals takes at most 10 columns.", "Estimate fewer.")
  given <- sort_arguments(
    given,
    title = c("main", "sub", outer(c("cex", "col", "font"), c("main", "sub"), paste, sep = ".")),
    frame = c(axis_parameters, "xlim", "ylim", "bty"), line = line_parameters,
    fill = region_parameters, points = point_parameters[points]
  )
  marginal <- marginals_of(if (calibrate) check_has_rows(fit, "`calibrate`") else fit, calibrate)
  singles <- lapply(seq_len(d), function(k) new_picture(marginal(k)))
  ranges <- lapply(seq_len(d), corner_range, fit, singles)
  before <- graphics::par(c("mfrow", "mar", "oma", "cex", "mgp"))
  on.exit(graphics::par(before))
  margins <- c(4 + 2 * !is.null(given$title$sub), 4, 1 + 2 * !is.null(given$title$main), 1)
  graphics::par(mfrow = c(d, d), mar = rep(0.3, 4), oma = margins)
  for (i in seq_len(d)) {
    for (j in seq_len(d)) {
      own <- with_field(given, "frame", corner_frame(given$frame, i, j, d))
      if (j > i) {
        graphics::plot.new()
        if (i == 1 && j == d && !is.null(legend)) corner_legend(legend, prob, given$fill$col)
        next
      }
      if (i == j) {
        plot_curve(singles[[j]], points, own, ranges[j])
      } else {
        picture <- new_picture(marginal(c(j, i)), calibrate = calibrate)
        plot_regions(picture, prob, points, NULL, own, ranges[c(j, i)])
      }
      if (i == d) graphics::mtext(axis_label(axes_of(fit), j), 1, line = 2.5, cex = 0.8)
      if (j == 1) graphics::mtext(axis_label(axes_of(fit), i), 2, line = 2.5, cex = 0.8)
    }
  }
  paint(graphics::title, list(outer = TRUE), given$title)
}

# A column's panels share an axis, which keeps within the fit's own grid.
corner_range <- function(k, fit, singles) {
  ends <- shown_range(singles[[k]], 1)
  if (is.null(fit$nodes)) {
    return(ends)
  }
  limits <- placed(singles[[k]], 1, fit$nodes$limits[, k])
  within <- c(max(ends[1], limits[1]), min(ends[2], limits[2]))
  with_stems(if (within[1] < within[2]) within else limits, singles[[k]], 1)
}

# Only the outer panels have axes, and `ylim` is no limit on a curve's height.
corner_frame <- function(given, i, j, d) {
  if (i == j) given$ylim <- NULL
  c(given, list(
    xaxt = if (i == d) "s" else "n", yaxt = if (j == 1 && i > 1) "s" else "n", xaxs = "i",
    ann = FALSE, asp = NA
  ))
}

corner_legend <- function(place, prob, col) {
  prob <- sort(unique(prob))
  place <- if (identical(place, "auto")) "center" else place
  region_legend(place, percent(prob), rev(region_fills(col, length(prob))))
}

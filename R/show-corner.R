# The corner plot: a panel for each column and for each pair of columns.

#' @param fit A density, or a list of them by group.
#' @noRd
plot_corner <- function(fit, prob, points, legend, given, calibrate = NULL) {
  calibrate <- check_flag(calibrate %||% FALSE, "calibrate")
  grouped <- inherits(fit, "kernband_densities")
  fits <- if (grouped) lapply(fit, check_density) else list(fit)
  axes <- axes_of(fits[[1]])
  d <- axes$d
  if (d > 10) abort("limit", "A plot of marginals takes at most 10 columns.", "Estimate fewer.")
  given <- sort_arguments(
    given,
    title = c("main", "sub", outer(c("cex", "col", "font"), c("main", "sub"), paste, sep = ".")),
    frame = c(axis_parameters, "xlim", "ylim", "bty"), line = line_parameters,
    fill = if (grouped) "col" else region_parameters, points = point_parameters[points]
  )
  col <- if (grouped) group_colours(given$fill$col, length(fits))
  marginals <- lapply(fits, corner_pictures, calibrate)
  pictures_of <- function(columns) lapply(marginals, function(own) own(columns))
  singles <- lapply(seq_len(d), pictures_of)
  ranges <- lapply(seq_len(d), function(k) range(mapply(corner_range, k, fits, singles[[k]])))
  before <- graphics::par(c("mfrow", "mar", "oma", "cex", "mgp"))
  on.exit(graphics::par(before))
  margins <- c(4 + 2 * !is.null(given$title$sub), 4, 1 + 2 * !is.null(given$title$main), 1)
  graphics::par(mfrow = c(d, d), mar = rep(0.3, 4), oma = margins)
  for (i in seq_len(d)) {
    for (j in seq_len(d)) {
      own <- with_field(given, "frame", corner_frame(given$frame, i, j, d))
      if (j > i) {
        graphics::plot.new()
        if (i == 1 && j == d) corner_legend(legend, prob, col %||% given$fill$col, names(fits))
        next
      }
      columns <- unique(c(j, i))
      pictures <- if (i == j) singles[[j]] else pictures_of(columns)
      corner_panel(pictures, if (i > j) prob, points, col, own, ranges[columns])
      if (i == d) graphics::mtext(axis_label(axes, j), 1, line = 2.5, cex = 0.8)
      if (j == 1) graphics::mtext(axis_label(axes, i), 2, line = 2.5, cex = 0.8)
    }
  }
  paint(graphics::title, list(outer = TRUE), given$title)
}

# A function from columns to their picture. Where they can have no kernel of their own, it shows the
# estimate's true marginal.
corner_pictures <- function(fit, calibrate) {
  own <- marginals_of(if (calibrate) check_has_rows(fit, "`calibrate`") else fit, calibrate)
  fit$recipe$request <- NULL
  function(columns) {
    marginal <- tryCatch(own(columns), kernband_error = \(e) marginals_of(fit, calibrate)(columns))
    new_picture(marginal, calibrate = calibrate)
  }
}

#' @param col NULL, or the groups' colours.
#' @noRd
corner_panel <- function(pictures, prob, points, col, given, ranges) {
  if (!is.null(col)) {
    plot_groups(pictures, prob, points, col, given, ranges)
  } else if (length(ranges) == 1) {
    plot_curve(pictures[[1]], points, given, ranges)
  } else {
    plot_regions(pictures[[1]], prob, points, NULL, given, ranges)
  }
}

# A column's panels share an axis, which keeps within the fit's own grid.
corner_range <- function(k, fit, single) {
  ends <- shown_range(single, 1)
  if (is.null(fit$nodes)) {
    return(ends)
  }
  limits <- placed(single, 1, fit$nodes$limits[, k])
  within <- c(max(ends[1], limits[1]), min(ends[2], limits[2]))
  with_stems(if (within[1] < within[2]) within else limits, single, 1)
}

# Only the outer panels have axes, and `ylim` is no limit on a curve's height.
corner_frame <- function(given, i, j, d) {
  if (i == j) given$ylim <- NULL
  c(given, list(
    xaxt = if (i == d) "s" else "n", yaxt = if (j == 1 && i > 1) "s" else "n", xaxs = "i",
    ann = FALSE, asp = NA
  ))
}

corner_legend <- function(place, prob, col, groups) {
  prob <- sort(unique(prob))
  if (identical(place, "auto")) place <- "center"
  if (!is.null(place) && !is.null(groups)) {
    group_legend(groups, col, legend_strip(groups), place)
  } else if (!is.null(place)) {
    region_legend(place, percent(prob), rev(region_fills(col, length(prob))))
  }
}

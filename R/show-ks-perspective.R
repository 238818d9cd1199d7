# ks's displays in perspective. They take what those of show-ks-displays.R do, and return the view.

view_parameters <- c(
  "xlim", "ylim", "zlim", "xlab", "ylab", "zlab", "main", "sub", "theta", "phi", "r", "d", "scale",
  "expand", "box", "axes", "nticks", "ticktype", "cex.axis", "cex.lab", "cex.main", "family"
)

usual_view <- list(theta = -30, phi = 40, d = 4, ticktype = "detailed")

# The facets have the colours of their contours' bands.
plot_ks_relief <- function(fit, style) {
  given <- sort_ks_arguments(
    style, c(contour_arguments, band_arguments, row_arguments, "thin"),
    view = c(view_parameters, "border", "shade", "ltheta", "lphi", "lwd", "lty")
  )
  surface <- ks_surface(fit, style)
  nodes <- lapply(dim(surface$z), seq.int, from = 1, by = check_count(style$thin, "thin", 1))
  z <- surface$z[nodes[[1]], nodes[[2]]]
  levels <- ks_contours(fit, style)$levels
  shades <- rep_len(ks_band_colours(fit, style, levels), length(levels) + 1)
  shades[grDevices::col2rgb(shades, TRUE)[4, ] == 0] <- "white"
  facets <- (z[-1, -1] + z[-nrow(z), -ncol(z)]) / 2
  view <- paint(graphics::persp, c(usual_view, list(
    x = surface$x[nodes[[1]]], y = surface$y[nodes[[2]]], z = z, xlab = fit$names[1],
    ylab = fit$names[2], zlab = "Estimate", col = shades[1 + findInterval(facets, levels)],
    border = NA, shade = 0.4
  )), given$view)
  rows <- take_rows(fit[["x"]])
  heights <- interpolate_grid(surface$z, fit$eval.points, rows)
  draw_ks_rows(grDevices::trans3d(rows[, 1], rows[, 2], heights, view), style)
  view
}

# Each contour surface is drawn as its sections across the third column, from the bottom up.
plot_ks_solid <- function(fit, style) {
  given <- sort_ks_arguments(
    style, c("add", contour_arguments, band_arguments, row_arguments),
    view = view_parameters[!style$add], line = line_parameters,
    own = c("colors", "alphavec", "size")
  )
  values <- ks_surface(fit, style)$z
  axes <- fit$eval.points
  levels <- ks_contours(fit, style)$levels
  count <- length(levels)
  col <- given$own$colors %||% ks_colours(fit, with_field(style, "alpha", 1), count)
  opacity <- style$alpha * given$own$alphavec %||% (0.2 + 0.4 * rank(abs(levels)) / count)
  col <- mapply(grDevices::adjustcolor, rep_len(col, count), rep_len(opacity, count))
  view <- if (style$add) present_view() else start_box(fit, given$view)
  for (k in seq_along(axes[[3]])) {
    for (i in order(abs(levels))) {
      if (!(min(values[, , k]) < levels[i] && max(values[, , k]) > levels[i])) next
      for (ring in grDevices::contourLines(axes[[1]], axes[[2]], values[, , k], 1, levels[i])) {
        path <- grDevices::trans3d(ring$x, ring$y, axes[[3]][k], view)
        paint(graphics::lines, c(path, col = col[[i]], lwd = 2), given$line)
      }
    }
  }
  style$cex <- style$cex * (given$own$size %||% 3) / 3
  draw_ks_rows(grDevices::trans3d(fit[["x"]][, 1], fit[["x"]][, 2], fit[["x"]][, 3], view), style)
  view
}

start_box <- function(fit, given) {
  ends <- lapply(unname(fit$eval.points), range)
  view <- paint(graphics::persp, c(usual_view, list(
    x = ends[[1]], y = ends[[2]], z = matrix(NA_real_, 2, 2), zlim = ends[[3]], xlab = fit$names[1],
    ylab = fit$names[2], zlab = fit$names[3]
  )), given)
  remember_plot(view = view)
  view
}

present_view <- function() {
  remembered_plot()$view %||% abort(
    "bad_argument", "`add = TRUE` needs a plot of three columns to add to.", "Draw one first."
  )
}

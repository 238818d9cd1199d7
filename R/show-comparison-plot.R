# The plot of a comparison.

#' @rdname kernband-comparisons
#' @export
plot.kernband_comparison <- function(x, points = FALSE, legend = TRUE, ...) {
  x <- check_map(x, "plot()")
  d <- length(x$grid)
  if (d > 2) {
    stop_unsupported("A comparison is drawn in one or two columns.", "Use as.data.frame().")
  }
  if (d == 1) {
    plot(x$fits, points = points, legend = legend, ...)
    shade_differences(x, group_colours(graphical_arguments(...)[["col"]], 2))
  } else {
    points <- check_flag(points, "points")
    plot_ratio(x, points, check_flag(legend, "legend"), graphical_arguments(...))
  }
  invisible(x)
}

shade_differences <- function(x, col) {
  pictures <- lapply(x$fits, picture_to_add)
  curves <- lapply(pictures, shown_curve)
  for (g in 1:2) {
    pieces <- pieces_above(x$grid[[1]], c(1, -1)[g] * c(x$contrast), x$critical)
    for (ends in asplit(pieces, 1)) {
      at <- nodes_between(curves[[1]]$x, range(shown(pictures[[1]]$axes, 1, c(ends))))
      outline <- outline_between(at, height_at(curves[[1]], at), height_at(curves[[2]], at))
      shade_under_curve(outline, grDevices::adjustcolor(col[g], usual_opacity))
    }
  }
}

plot_ratio <- function(x, points, legend, given) {
  given <- sort_arguments(
    given, frame = frame_parameters, line = line_parameters, points = point_parameters[points]
  )
  picture <- picture_for(x$pooled, given$frame)
  start_surface(picture, given$frame)
  picture[c("fit", "working", "shifts")] <- list(x$pooled, NULL, c(0, 0)) # for its own grid
  ratios <- function(points) comparison_at(x, points, NULL)$log_ratio
  surface <- drawn_grid(picture, x$log_ratio, ratios)
  doublings <- surface$z / log(2)
  most <- clamp(ceiling(max(abs(doublings), 0, na.rm = TRUE)), c(1, picture_tuning$most_doublings))
  shades <- grDevices::hcl.colors(41, "Blue-Red 3")
  surface$z[] <- clamp(doublings, c(-most, most))
  paint_image(c(surface, list(zlim = c(-most, most), col = shades)))
  draw_border(picture)
  if (points) draw_rows(picture, given$points)
  for (side in 1:2) {
    path <- path_of(picture, significant_polygons(x, c(1, -1)[side]))
    paint(graphics::lines, list(path, lty = side, lwd = 1.5), style_of_group(given$line, side))
  }
  redraw_box(given$frame)
  if (legend) ratio_key(shades, 2^most, paste(names(x$fits), collapse = " over "))
}

# A bar of the colours above the plot's right end.
ratio_key <- function(shades, most, title) {
  across <- function(shares) graphics::grconvertX(shares, "npc")
  up <- function(lines) {
    inches <- graphics::grconvertY(1, "npc", "inches") + lines * graphics::par("csi")
    graphics::grconvertY(inches, "inches")
  }
  edges <- across(seq(0.7, 1, length.out = length(shades) + 1))
  graphics::rect(
    edges[-1], up(0.2), edges[-length(edges)], up(0.7), col = shades, border = shades, xpd = NA
  )
  labels <- c(paste0("1/", most), 1, most)
  graphics::text(across(c(0.7, 0.85, 1)), up(1.1), labels, cex = 0.75, xpd = NA)
  graphics::text(across(0.68), up(0.45), title, adj = 1, cex = 0.85, xpd = NA)
}

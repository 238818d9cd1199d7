# ks's flat displays. Each takes the estimate and a `style`: a result of ks_style().

#' @param used Strings: the named arguments that the display reads.
#' @param ... As for sort_arguments().
#' @noRd
sort_ks_arguments <- function(style, used, ...) {
  warn_unused(setdiff(style$asked, c("display", used)), "on this plot")
  sort_arguments(style$more, ..., ks = "kdde.flag")
}

contour_arguments <- c("cont", "abs.cont", "approx.cont", "which.deriv.ind")
band_arguments <- c("col", "col.fun", "alpha")
row_arguments <- c("drawpoints", "col.pt", "pch", "cex")

ks_surface <- function(fit, style) {
  list(x = fit$eval.points[[1]], y = fit$eval.points[[2]], z = ks_array(fit, style$which.deriv.ind))
}

start_ks_frame <- function(fit, style, given) {
  if (!style$add) {
    paint(graphics::plot.default, list(
      x = range(fit$eval.points[[1]]), y = range(fit$eval.points[[2]]), type = "n",
      xlab = fit$names[1], ylab = fit$names[2]
    ), given)
  }
}

draw_ks_rows <- function(rows, style) {
  if (style$drawpoints) graphics::points(rows, col = style$col.pt, pch = style$pch, cex = style$cex)
}

plot_ks_curve <- function(fit, style) {
  marks <- if (fit$type != "kcde") c(contour_arguments, "col.cont", "cont.lwd")
  given <- sort_ks_arguments(
    style, c("add", "col", "alpha", "drawpoints", "col.pt", "jitter", marks),
    curve = c(curve_parameters, frame_parameters[!style$add])
  )
  x <- as.double(unlist(fit$eval.points))
  col <- style$col %||% inks[["line"]]
  curve <- list(
    x = sort(x), y = fit$estimate[order(x, na.last = NA)],
    col = if (style$alpha < 1) grDevices::adjustcolor(col, style$alpha) else col
  )
  label <- switch(fit$type, kde = "Density", kdde = "Derivative of the density", "Probability")
  frame <- if (!style$add) list(type = "l", xlab = fit$names, ylab = label)
  paint(if (style$add) graphics::lines else graphics::plot.default, c(curve, frame), given$curve)
  if (!is.null(marks) && (fit$type == "kdde" || any(c("cont", "abs.cont") %in% style$asked))) {
    mark_intervals(fit, ks_contours(fit, style)$levels, style$col.cont, style$cont.lwd)
  }
  rows <- if (style$jitter) jitter(fit[["x"]]) else fit[["x"]]
  if (style$drawpoints) graphics::rug(rows, col = style$col.pt, quiet = TRUE)
}

plot_ks_map <- function(fit, style) {
  display <- style$display
  outlined <- display != "image"
  used <- c(
    "add", row_arguments, "which.deriv.ind", band_arguments,
    if (outlined) c(contour_arguments, "drawlabels", "col.cont", "cont.lwd", "labcex")
  )
  given <- sort_ks_arguments(
    style, used, frame = frame_parameters[!style$add], image = "zlim"[!outlined],
    line = c("lwd", "lty", "lwd.fc", "labels", "method", "vfont")[outlined]
  )
  surface <- ks_surface(fit, style)
  contours <- ks_contours(fit, style)
  start_ks_frame(fit, style, given$frame)
  if (!outlined) paint_ks_image(surface, fit, style, given$image)
  if (startsWith(display, "filled")) paint_ks_bands(surface, contours$levels, fit, style)
  if (outlined) {
    names(given$line) <- sub(".fc", "", names(given$line), fixed = TRUE)
    if (display == "slice") {
      style$col.fun <- style$col.fun %||% \(count) style$col.cont
      style$col.cont <- ks_colours(fit, style, length(contours$levels))
    }
    paint(graphics::contour.default, c(surface, contours, list(
      add = TRUE, drawlabels = style$drawlabels, lwd = style$cont.lwd, labcex = style$labcex,
      col = style$col.cont
    )), given$line)
  }
  if (!style$add) redraw_box(given$frame)
  draw_ks_rows(fit[["x"]], style)
}

# The arrows are measured in cells, so that they cross the contours squarely on a square plot.
plot_ks_arrows <- function(fit, style) {
  if (!identical(as.double(fit[["deriv.order"]]), 1)) {
    stop_unsupported(
      "`display = \"quiver\"` draws a gradient.", "Use kdde() with `deriv.order = 1`."
    )
  }
  given <- sort_ks_arguments(
    style, c("add", "col", "alpha", "thin", row_arguments),
    frame = frame_parameters[!style$add], line = c(line_parameters, "length", "angle"),
    field = c("transf", "neg.grad")
  )
  every <- 5 * check_count(style$thin, "thin", 1)
  nodes <- lapply(lengths(fit$eval.points), function(count) seq(1, count, min(every, count - 1)))
  from <- take_rows(grid_nodes(Map(`[`, fit$eval.points, nodes)))
  cells <- mapply(function(axis, nodes) diff(range(axis)) / length(nodes), fit$eval.points, nodes)
  slopes <- vapply(
    1:2, function(k) cells[k] * c(fit$estimate[[k]][nodes[[1]], nodes[[2]]]), from[, 1]
  )
  sizes <- sqrt(rowSums(slopes^2))
  lengths <- (sizes / max(sizes))^check_number(given$field$transf %||% 1, "transf", 0, 10)
  seen <- which(lengths > 0.05 & sizes > 0)
  sign <- if (check_flag(given$field$neg.grad %||% FALSE, "neg.grad")) -1 else 1
  to <- from + sign * slopes * outer(lengths / sizes, cells)
  start_ks_frame(fit, style, given$frame)
  paint(graphics::arrows, list(
    from[seen, 1], from[seen, 2], to[seen, 1], to[seen, 2], length = 0.03,
    col = grDevices::adjustcolor(style$col %||% inks[["line"]], style$alpha)
  ), given$line)
  draw_ks_rows(fit[["x"]], style)
}

plot_ks_corner <- function(fit, style) {
  if (style$add || fit$type != "kde") {
    stop_unsupported("Past three columns, only a density is drawn, and without `add`.")
  }
  warn_unused(
    setdiff(style$asked, c("display", "add", "cont", "drawpoints", "col")), "on this plot"
  )
  whole <- kde_fft(fit[["x"]], fit$H, weights = fit$w, gridsize = if (ks_columns(fit) == 4) 2)
  given <- with_field(style$more, "col", style$col)
  plot_corner(whole, style$cont / 100, style$drawpoints, "auto", given, calibrate = FALSE)
}

# Where the curve is beyond each level, the further levels in thicker lines.
mark_intervals <- function(fit, levels, col, lwd) {
  for (level in levels) {
    beyond <- ifelse(sign(level) * fit$estimate >= abs(level), 0, NA)
    rank <- sum(sign(levels) == sign(level) & abs(levels) <= abs(level))
    graphics::lines(fit$eval.points, beyond, col = col, lwd = 2 * rank * lwd, lend = "butt")
  }
}

# Ascending `levels`, and their `labels`.
ks_contours <- function(fit, style) {
  cont <- style$cont
  levels <- style$abs.cont
  labels <- if (is.null(levels)) {
    rep(cont, each = if (fit$type == "kdde") 2 else 1)
  } else {
    signif(levels, 3)
  }
  levels <- levels %||% if (fit$type == "kcde") {
    cont / 100
  } else {
    contourLevels(
      fit, cont = cont, approx = style$approx.cont, which.deriv.ind = style$which.deriv.ind
    )
  }
  rising <- order(levels, na.last = NA)
  rising <- rising[!duplicated(c(levels)[rising])]
  list(levels = unname(c(levels)[rising]), labels = c(labels)[rising])
}

# So many colours: the user's, or those of the user's palette, or of the usual one.
ks_colours <- function(fit, style, count) {
  usual <- if (fit$type == "kdde") \(n) grDevices::hcl.colors(n, "Blue-Red 3") else region_colours
  colours <- style$col %||% (style$col.fun %||% usual)(count)
  if (style$alpha < 1) grDevices::adjustcolor(colours, style$alpha) else colours
}

# One for each band. Unless `col` gives them all, the band round 0 is clear.
ks_band_colours <- function(fit, style, levels) {
  colours <- ks_colours(fit, style, length(levels))
  if (is.null(style$col)) append(colours, "transparent", sum(levels < 0)) else colours
}

paint_ks_bands <- function(surface, levels, fit, style) {
  reach <- 2 * max(abs(c(surface$z, levels)))
  graphics::.filled.contour(
    surface$x, surface$y, surface$z, c(-reach, levels, reach), ks_band_colours(fit, style, levels)
  )
}

paint_ks_image <- function(surface, fit, style, given) {
  signed <- fit$type == "kdde"
  own <- is.null(c(style$col, style$col.fun))
  col <- if (own) ks_band_colours(fit, style, 1:62 - 32 * signed) else ks_colours(fit, style, 100)
  zlim <- c(-signed, 1) * max(abs(surface$z))
  paint(graphics::image.default, c(surface, list(zlim = zlim, col = col, add = TRUE)), given)
}

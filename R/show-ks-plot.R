#' Plot an estimate with the interface of ks
#'
#' One column gives a curve, and two give contours, an image or a surface. More give the marginal
#' densities, as [plot.kernband_density()] draws them.
#'
#' @param x A result of [kde()], [kdde()] or [kcde()], on a grid.
#' @param display String, for two columns: `"slice"` (contour lines), `"filled.contour"`,
#'   `"filled.contour2"`, `"image"` or `"persp"`. For more, any of ks's displays draws the
#'   marginals.
#' @param cont Percentages: the share of the rows inside each contour, or for [kcde()] its level.
#'   For one column they are drawn only if given, as intervals on the axis.
#' @param abs.cont Numbers: the contours' levels, in place of `cont`.
#' @param approx.cont Flag: see `approx` in [contourLevels()].
#' @param add Flag: draw on the present plot?
#' @param drawpoints,drawlabels Flags: draw the rows, and label the contours?
#' @param col,col.pt,col.cont Colours: of the curve, lines or bands; of the rows; and of the lines
#'   between bands.
#' @param col.fun A function of a count that returns so many colours.
#' @param alpha Number from 0 to 1: the bands' opacity.
#' @param which.deriv.ind Whole number: for derivatives, which one.
#' @param pch,cex The rows' symbol and size.
#' @param cont.lwd,labcex Numbers: the contours' line width, and their labels' size.
#' @param jitter Flag: jitter the rug?
#' @param thin Whole number: `"persp"` draws every so many nodes.
#' @param ... Graphical parameters.
#' @return `x`, invisibly.
#' @examples
#' plot(kde(faithful), cont = c(50, 95), drawpoints = TRUE)
#' plot(kde(precip), drawpoints = TRUE)
#' @export
plot.kernband_ks <- function(x, display = "slice", cont = c(25, 50, 75), abs.cont = NULL,
                             approx.cont = TRUE, add = FALSE, drawpoints = FALSE, drawlabels = TRUE,
                             col = NULL, col.pt = "#00000080", col.cont = 1, col.fun = NULL,
                             alpha = 1, which.deriv.ind = 1, pch = 20, cex = 0.6,
                             cont.lwd = 1, labcex = 0.6, jitter = FALSE, thin = 1, ...) {
  d <- ks_columns(x)
  if (d == 1) {
    plot_ks_curve(x, add, col %||% inks[["line"]], ...)
    if (x$type == "kde" && (!missing(cont) || !is.null(abs.cont))) {
      mark_intervals(x, abs.cont %||% contourLevels(x, cont = cont), col.cont, cont.lwd)
    }
    rows <- if (jitter) jitter(x[["x"]]) else x[["x"]]
    if (drawpoints) graphics::rug(rows, col = col.pt, quiet = TRUE)
    return(invisible(x))
  }
  if (!isTRUE(x$gridded)) abort("bad_argument", "`x` has no grid to plot. Leave out `eval.points`.")
  if (d > 2) {
    if (add || x$type != "kde") {
      stop_unsupported("Past two columns, only a density is drawn, and without `add`.")
    }
    fit <- kde_fft(x[["x"]], x$H, weights = x$w, gridsize = 2)
    plot(fit, prob = cont / 100, points = drawpoints, main = list(...)$main)
    return(invisible(x))
  }
  display <- check_choice(
    display, c("slice", "filled.contour", "filled.contour2", "image", "persp"), "display"
  )
  surface <- list(
    x = x$eval.points[[1]], y = x$eval.points[[2]], xlab = x$names[1], ylab = x$names[2],
    z = if (is.list(x$estimate)) x$estimate[[which.deriv.ind]] else x$estimate
  )
  if (display == "persp") {
    view <- list(
      theta = -30, phi = 40, zlab = "Estimate", col = col %||% inks[["fill"]], border = NA,
      shade = 0.6
    )
    nodes <- lapply(dim(surface$z), seq.int, from = 1, by = check_count(thin, "thin", 1))
    surface[c("x", "y", "z")] <- list(
      surface$x[nodes[[1]]], surface$y[nodes[[2]]], surface$z[nodes[[1]], nodes[[2]]]
    )
    paint(graphics::persp, c(surface, view), ...)
    return(invisible(x))
  }
  contours <- ks_contours(x, cont, abs.cont, approx.cont, which.deriv.ind)
  if (!add) {
    frame <- list(x = range(surface$x), y = range(surface$y), type = "n")
    paint(graphics::plot.default, c(frame, surface[c("xlab", "ylab")]), ...)
  }
  palette <- col.fun %||% if (x$type == "kdde") signed_colours else density_colours
  paint_surface(surface, display, contours$levels, col, palette, alpha)
  if (display != "image") {
    lines <- list(
      add = TRUE, drawlabels = drawlabels, lwd = cont.lwd, labcex = labcex,
      col = if (display == "slice") col %||% col.cont else col.cont
    )
    lines <- utils::modifyList(lines, list(...)[intersect(...names(), c("lwd", "lty"))])
    do.call(graphics::contour.default, c(surface[c("x", "y", "z")], contours, lines))
  }
  if (drawpoints) graphics::points(x[["x"]], col = col.pt, pch = pch, cex = cex)
  invisible(x)
}

plot_ks_curve <- function(fit, add, col, ...) {
  x <- as.double(unlist(fit$eval.points))
  curve <- list(x = sort(x), y = fit$estimate[order(x, na.last = NA)], col = col)
  label <- switch(fit$type, kde = "Density", kdde = "Derivative of the density", "Probability")
  frame <- if (!add) list(type = "l", xlab = fit$names, ylab = label)
  paint(if (add) graphics::lines.default else graphics::plot.default, c(curve, frame), ...)
}

# Where the curve is above each level, the higher levels in thicker lines.
mark_intervals <- function(fit, levels, col, lwd) {
  for (i in seq_along(levels)) {
    above <- ifelse(fit$estimate >= sort(levels)[i], 0, NA)
    graphics::lines(fit$eval.points, above, col = col, lwd = 2 * i * lwd, lend = "butt")
  }
}

# Ascending `levels`, and their `labels`.
ks_contours <- function(fit, cont, levels, approx, which) {
  labels <- if (is.null(levels)) {
    rep(cont, each = if (fit$type == "kdde") 2 else 1)
  } else {
    signif(levels, 3)
  }
  levels <- levels %||% if (fit$type == "kcde") {
    cont / 100
  } else {
    contourLevels(fit, cont = cont, approx = approx, which.deriv.ind = which)
  }
  rising <- order(levels, na.last = NA)
  rising <- rising[!duplicated(c(levels)[rising])]
  list(levels = unname(c(levels)[rising]), labels = c(labels)[rising])
}

density_colours <- function(count) c("transparent", region_colours(count - 1))

signed_colours <- function(count) {
  replace(grDevices::hcl.colors(count, "Blue-Red 3"), (count + 1) / 2, "transparent")
}

paint_surface <- function(surface, display, levels, col, palette, alpha) {
  shades <- function(count) {
    colours <- col %||% palette(count)
    if (alpha < 1) grDevices::adjustcolor(colours, alpha) else colours
  }
  if (display == "image") {
    ends <- c(if (any(levels < 0)) -1 else 0, 1) * max(abs(surface$z))
    graphics::image.default(surface$x, surface$y, surface$z, ends, col = shades(63), add = TRUE)
  } else if (display != "slice") {
    reach <- 2 * max(abs(c(surface$z, levels)))
    graphics::.filled.contour(
      surface$x, surface$y, surface$z, c(-reach, levels, reach), shades(length(levels) + 1)
    )
  }
  graphics::box()
}

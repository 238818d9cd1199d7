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
#' @param ... Graphical parameters.
#' @return `x`, invisibly.
#' @examples
#' plot(kde(faithful), cont = c(50, 95), drawpoints = TRUE)
#' plot(kde(precip), drawpoints = TRUE)
#' @export
plot.kernband_ks <- function(x, display = "slice", cont = c(25, 50, 75), abs.cont = NULL,
                             approx.cont = TRUE, add = FALSE, drawpoints = FALSE, drawlabels = TRUE,
                             col = NULL, col.pt = "#00000080", col.cont = 1, col.fun = NULL,
                             alpha = 1, which.deriv.ind = 1, pch = 20, cex = 0.6, ...) {
  if (!isTRUE(x$gridded)) abort("bad_argument", "`x` has no grid to plot. Leave out `eval.points`.")
  d <- NCOL(x[["x"]])
  if (d == 1) {
    curve <- list(x = x$eval.points, y = x$estimate, col = col %||% inks[["line"]])
    label <- switch(x$type, kde = "Density", kdde = "Derivative of the density", "Probability")
    frame <- if (!add) list(type = "l", xlab = x$names, ylab = label)
    draw(if (add) graphics::lines.default else graphics::plot.default, c(curve, frame), ...)
    if (drawpoints) graphics::rug(x[["x"]], col = col.pt, quiet = TRUE)
    return(invisible(x))
  }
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
    draw(graphics::persp, c(surface, view), ...)
    return(invisible(x))
  }
  contours <- ks_contours(x, cont, abs.cont, approx.cont, which.deriv.ind)
  if (!add) {
    frame <- list(x = range(surface$x), y = range(surface$y), type = "n")
    draw(graphics::plot.default, c(frame, surface[c("xlab", "ylab")]), ...)
  }
  paint_surface(surface, display, contours$levels, col, col.fun, alpha)
  if (display != "image") {
    lines <- list(
      add = TRUE, drawlabels = drawlabels,
      col = if (display == "slice") col %||% col.cont else col.cont
    )
    style <- list(...)[intersect(...names(), c("lwd", "lty", "labcex"))]
    do.call(graphics::contour.default, c(surface[c("x", "y", "z")], contours, lines, style))
  }
  if (drawpoints) graphics::points(x[["x"]], col = col.pt, pch = pch, cex = cex)
  invisible(x)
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

paint_surface <- function(surface, display, levels, col, col.fun, alpha) {
  shades <- function(count) {
    colours <- col %||% if (is.null(col.fun)) c(
      "transparent", region_colours(count - 1)
    ) else col.fun(count)
    if (alpha < 1) grDevices::adjustcolor(colours, alpha) else colours
  }
  if (display == "image") {
    graphics::image.default(surface$x, surface$y, surface$z, col = shades(64), add = TRUE)
  } else if (display != "slice") {
    reach <- 2 * max(abs(c(surface$z, levels)))
    graphics::.filled.contour(
      surface$x, surface$y, surface$z, c(-reach, levels, reach), shades(length(levels) + 1)
    )
  }
  graphics::box()
}

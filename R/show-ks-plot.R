#' Plot an estimate with the interface of ks
#'
#' One column gives a curve; two give contours, an image, a surface or a field of arrows; and three
#' give their contour surfaces, as stacks of rings in perspective. Four give the marginal densities,
#' as [plot.kernband_density()] draws them. An argument that the display has no use for raises a
#' warning.
#'
#' @param x A result of [kde()], [kdde()] or [kcde()], on a grid.
#' @param display String, for two columns: `"slice"` (contour lines), `"filled.contour"`,
#'   `"filled.contour2"`, `"image"`, `"persp"`, or for a gradient `"quiver"`. For three, all of ks's
#'   displays draw the same.
#' @param cont Percentages: the share of the rows inside each contour, or for [kcde()] its level.
#'   For one column they are drawn only if given, as intervals on the axis.
#' @param abs.cont Numbers: the contours' levels, in place of `cont`.
#' @param approx.cont See `approx` in [contourLevels()].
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
#' @param thin Whole number: `"persp"` draws every so many nodes, and `"quiver"` every five times as
#'   many.
#' @param ... Graphical parameters; those of [graphics::persp()], for a view in perspective; and
#'   ks's `lwd.fc`, `colors`, `alphavec`, `size`, `transf` and `neg.grad`.
#' @return Invisibly, `x`; or for a view in perspective, its matrix, for [grDevices::trans3d()].
#' @examples
#' plot(kde(faithful), cont = c(50, 95), drawpoints = TRUE)
#' plot(kde(precip), drawpoints = TRUE)
#' @export
plot.kernband_ks <- function(x, display = "slice", cont = c(25, 50, 75), abs.cont = NULL,
                             approx.cont = TRUE, add = FALSE, drawpoints = FALSE, drawlabels = TRUE,
                             col = NULL, col.pt = "#00000080", col.cont = 1, col.fun = NULL,
                             alpha = 1, which.deriv.ind = 1, pch = 20, cex = 0.6,
                             cont.lwd = 1, labcex = 0.6, jitter = FALSE, thin = 1, ...) {
  style <- mget(setdiff(names(formals()), c("x", "...")))
  style$asked <- intersect(names(match.call()), names(style))
  style$more <- graphical_arguments(...)
  style$add <- check_flag(add, "add")
  d <- ks_columns(x)
  if (d > 1 && !isTRUE(x$gridded)) {
    abort("bad_argument", "`x` has no grid to plot. Leave out `eval.points`.")
  }
  if (d == 2) style$display <- check_choice(display, ks_displays, "display")
  plot_ks_surface <- switch(
    style$display[1], persp = plot_ks_relief, quiver = plot_ks_arrows, plot_ks_map
  )
  draw <- switch(d, plot_ks_curve, plot_ks_surface, plot_ks_solid, plot_ks_corner)
  view <- draw(x, style)
  invisible(if (is.matrix(view)) view else x)
}

ks_displays <- c("slice", "filled.contour", "filled.contour2", "image", "persp", "quiver")

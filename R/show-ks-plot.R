#' Plot an estimate with the interface of ks
#'
#' One column gives a curve; two give contours, an image, a surface or a field of arrows; and three
#' give their contour surfaces, as stacks of rings in perspective. More give the marginal densities,
#' as [plot.kernband_density()] draws them. An argument that the display has no use for raises a
#' warning.
#'
#' @param x A result of [kde()], [kdde()] or [kcde()], on a grid.
#' @param ... Graphical parameters; those of [graphics::persp()], for a view in perspective; and
#'   those below. Without names they are in ks's order, which starts with `xlab, ylab` for one
#'   column and `display, cont` for more. For derivatives it starts with `ylab, cont`, and with
#'   `which.deriv.ind`.
#'   * `display`: for two columns `"slice"` (contour lines), `"filled.contour"`,
#'     `"filled.contour2"`, `"image"`, `"persp"` (the default for [kcde()]), or for a gradient
#'     `"quiver"`. For three, all of ks's displays draw the same.
#'   * `cont`: percentages, the share of the rows inside each contour, or for [kcde()] its level.
#'     A density of one column has them only if they are given, as intervals on the axis.
#'   * `abs.cont`: numbers, the contours' levels, in place of `cont`.
#'   * `approx.cont`: see `approx` in [contourLevels()].
#'   * `which.deriv.ind`: whole number, which derivative.
#'   * `add`, `drawpoints`, `drawlabels`, `jitter`: flags, to draw on the present plot, draw the
#'     rows, label the contours, and jitter the rug.
#'   * `col`, `col.pt`, `col.cont`: colours of the curve, lines or bands; of the rows; and of the
#'     lines between bands.
#'   * `col.fun`: a function of a count that returns so many colours, one for each contour.
#'   * `alpha`: number from 0 to 1, the opacity.
#'   * `pch`, `cex`, `cont.lwd`, `labcex`: numbers, the rows' symbol and size, the contours' line
#'     width, and their labels' size.
#'   * `thin`: whole number. `"persp"` draws every so many nodes, and `"quiver"` every five times as
#'     many.
#'   * ks's `lwd.fc`, `colors`, `alphavec`, `size`, `transf` and `neg.grad`.
#' @return Invisibly, `x`; or for a view in perspective, its matrix, for [grDevices::trans3d()].
#' @examples
#' plot(kde(faithful), cont = c(50, 95), drawpoints = TRUE)
#' plot(kde(precip), drawpoints = TRUE)
#' @export
plot.kernband_ks <- function(x, ...) {
  d <- min(ks_columns(x), 4)
  fit <- if (is_ks_density(x)) with_field(x, "type", "kde") else x
  style <- ks_style(fit$type, d)(...)
  if (d > 1 && !isTRUE(x$gridded)) {
    abort("bad_argument", "`x` has no grid to plot. Leave out `eval.points`.")
  }
  if (d == 2) style$display <- check_choice(style$display, ks_displays, "display")
  plot_ks_surface <- switch(
    style$display[1], persp = plot_ks_relief, quiver = plot_ks_arrows, plot_ks_map
  )
  draw <- switch(d, plot_ks_curve, plot_ks_surface, plot_ks_solid, plot_ks_corner)
  view <- draw(fit, style)
  invisible(if (is.matrix(view)) view else x)
}

ks_displays <- c("slice", "filled.contour", "filled.contour2", "image", "persp", "quiver")

ks_plot_defaults <- list(
  display = "slice", cont = c(25, 50, 75), abs.cont = NULL, approx.cont = TRUE, add = FALSE,
  drawpoints = FALSE, drawlabels = TRUE, col = NULL, col.pt = "#00000080", col.cont = 1,
  col.fun = NULL, alpha = 1, which.deriv.ind = 1, pch = 20, cex = 0.6, cont.lwd = 1, labcex = 0.6,
  jitter = FALSE, thin = 1
)

# The order of the leading arguments in ks, for one, two and three columns.
ks_plot_orders <- list(
  kde = c(
    "xlab ylab add drawpoints col col.pt col.cont cont.lwd jitter cont abs.cont approx.cont alpha",
    "display cont abs.cont approx.cont xlab ylab zlab cex pch add drawpoints drawlabels theta phi",
    "display cont abs.cont approx.cont colors col col.fun alphavec size cex pch theta phi"
  ),
  kdde = c(
    "ylab cont abs.cont alpha", "which.deriv.ind cont abs.cont display zlab col col.fun alpha",
    "which.deriv.ind display cont abs.cont colors col col.fun"
  ),
  kcde = c(
    "xlab ylab add drawpoints col.pt jitter alpha",
    "display cont abs.cont xlab ylab zlab cex pch add drawpoints drawlabels theta phi",
    "display cont colors col alphavec size cex pch theta phi"
  )
)

#' @return A function of a plot's arguments. It returns a *style*: `ks_plot_defaults` with those
#'   that were given, the names of those as `asked`, and the further arguments as `more`.
#' @noRd
ks_style <- function(type, d) {
  style <- ks_plot_defaults
  if (type == "kdde" && d == 1) style$cont <- 50
  if (type == "kcde" && d == 2) style[c("display", "cont")] <- list("persp", 1:9 * 10)
  names <- unique(c(strsplit(ks_plot_orders[[type]][min(d, 3)], " ")[[1]], "d", names(style)))
  read <- function(...) {
    frame <- environment()
    given <- mget(Filter(\(name) !eval(call("missing", as.name(name)), frame), names))
    style$asked <- intersect(names(given), names(style))
    style[style$asked] <- given[style$asked]
    flags <- c("add", "drawpoints", "drawlabels", "jitter")
    style[flags] <- Map(check_flag, style[flags], flags)
    further <- do.call(graphical_arguments, given[!names(given) %in% style$asked], quote = TRUE)
    with_field(style, "more", c(further, graphical_arguments(...)))
  }
  formals(read) <- c(sapply(names, \(name) NULL), formals(read))
  read
}

#' Plot a density estimate
#'
#' `plot()` draws a curve with a rug for one column, filled probability contours for two, and the
#' densities of each column and pair of columns for more. Derivatives in one or two dimensions get a
#' panel each. `contour()` and `image()` draw two columns, and `lines()` adds one. Contours have no
#' labels with `calibrate`, in a `window`, on a map in another system, or on too coarse a grid.
#'
#' Area is probability. A column with `trans` gets that axis, and the picture shows the density and
#' regions of the transformed variable; `log = ""` gives plain axes, and the density in the data's
#' units. `lines()`, `contour()` and `image()` follow the axes of the plot that they add to. R's own
#' functions draw in the data's units on a logarithmic axis, and in transformed units on any other.
#' A periodic axis shows any stretch that `xlim` or `ylim` asks for. A [map][kernband-maps] has axes
#' in degrees.
#'
#' Each of the `masses` is a stem with its share, on a scale of its own. In two columns the contours
#' are those of the rows on no mass, and the rows on one form a thin bar. Whole numbers with a
#' `step` and a selected kernel are drawn as bars, if there are at most 25.
#'
#' Past two columns each panel has a bandwidth of its own, selected as the fit's was. If `H` or `h`
#' was given, or the rows were in many parts, the panels are the marginals of the estimate.
#'
#' @param x A result of [kde_fft()].
#' @param prob Numbers between 0 and 1: the probabilities that the contours enclose. For one
#'   column, if it is given, the [intervals][contour_intervals] that hold them are shaded.
#' @param points Flag: draw the rows, or 2,000 of them? For one column they form the rug.
#' @param legend String: the legend's position, as for [graphics::legend()]; `"auto"` for
#'   above the plot; or `NULL` or `FALSE` for none.
#' @param component Whole number or name: which derivative to draw.
#' @param calibrate Flag: draw regions that hold `prob` of *new* rows? See [contour_levels()].
#'   `NULL` means `FALSE`, since no panel has more than two columns.
#' @param interval,level For one column: the confidence limits to shade round the curve, as for
#'   [predict()][predict.kernband_density].
#' @param ... Graphical parameters, such as `main`, `xlim`, `asp`, `las` or `col`. One that the plot
#'   has no use for raises a warning.
#' @return `x`, invisibly.
#' @examples
#' fit <- kde_fft(faithful)
#' plot(fit, points = TRUE)
#' image(fit)
#' contour(fit, add = TRUE)
#'
#' plot(kde_fft(faithful$eruptions), prob = c(0.5, 0.95))
#' plot(kde_fft(faithful$eruptions), interval = "band")
#' plot(kde_fft(trees))
#' @export
plot.kernband_density <- function(x, prob = c(0.25, 0.5, 0.75, 0.95), points = nrow(x$H) == 1,
                                  legend = "auto", ..., calibrate = NULL,
                                  interval = c("none", "confidence", "band"), level = 0.95) {
  fit <- check_density(x)
  interval <- check_drawn_interval(read_interval(interval, level), nrow(fit$H))
  points <- check_flag(points, "points")
  asked <- c(
    prob = !missing(prob), legend = !missing(legend) && !is.null(legend_place(legend)),
    calibrate = check_flag(calibrate %||% FALSE, "calibrate")
  )
  calibrate <- asked[["calibrate"]]
  legend <- legend_place(legend)
  given <- graphical_arguments(...)
  foreign <- intersect(c("add", "cont", "display"), names(given))
  if (length(foreign) > 0) {
    abort(
      "bad_argument", sprintf("plot() has no argument `%s`.", foreign[1]),
      "Use `prob` for the contours, lines() or contour(add = TRUE) to add, or plot(as_ks(fit))."
    )
  }
  d <- nrow(fit$H)
  regions <- fit$deriv == 0 && (d > 1 || asked[["prob"]])
  if (!regions) warn_unused(names(which(asked)), "on a plot that has no regions")
  if (d == 1) {
    given <- sort_arguments(given, frame = frame_parameters, line = curve_parameters)
    picture <- picture_for(fit, given$frame, calibrate)
    shaded <- if (regions) prob
    plot_curve(picture, points, given, prob = shaded, legend = legend, interval = interval)
  } else if (d > 2) {
    fit <- check_density(fit, "A plot of more than two columns")
    plot_corner(fit, prob, points, legend, given, calibrate)
  } else if (fit$deriv == 0) {
    given <- sort_arguments(
      given, frame = frame_parameters, fill = region_parameters, points = point_parameters[points]
    )
    plot_regions(picture_for(fit, given$frame, calibrate), prob, points, legend, given)
  } else {
    plot_derivatives(fit, points, given)
  }
  invisible(x)
}

#' @rdname plot.kernband_density
#' @export
lines.kernband_density <- function(x, ..., interval = c("none", "confidence", "band"),
                                   level = 0.95) {
  if (nrow(x$H) > 1) abort("bad_argument", "lines() draws one column. Use `contour(add = TRUE)`.")
  given <- sort_arguments(graphical_arguments(...), line = c(curve_parameters, "xpd"))
  curve <- shown_curve(picture_to_add(check_density(x)), read_interval(interval, level))
  shade_limits(curve, given$line$col %||% graphics::par("col"))
  paint(graphics::lines, curve[c("x", "y")], given$line)
  invisible(x)
}

# contour() and image(), for a density of two columns or its derivatives.

#' Starts a plot, unless the arguments ask to add to one
#' @param own The names of the painter's arguments.
#' @return A list: the `picture`, from new_picture(); and the user's arguments, as `own` and for the
#'   `frame`.
#' @noRd
begin_surface <- function(fit, given, own, calibrate = FALSE) {
  adds <- check_flag(given[["add"]] %||% FALSE, "add")
  given <- sort_arguments(given, own = own, frame = frame_parameters[!adds], add = "add")
  picture <- if (adds) picture_to_add(fit, calibrate) else picture_for(fit, given$frame, calibrate)
  if (!adds) {
    start_surface(picture, given$frame)
    draw_border(picture)
  }
  list(picture = picture, own = given$own, frame = given$frame)
}

# May a region end between the grid's nodes, or be drawn in another system than theirs?
leaves_grid <- function(fit, adds) {
  !grid_resolves(fit) || has_window(fit_domain(fit)) ||
    (!is.null(fit$crs) && (if (adds) picture_to_add(fit) else new_picture(fit))$elsewhere)
}

#' @rdname plot.kernband_density
#' @importFrom graphics contour image lines
#' @export
contour.kernband_density <- function(x, prob = c(0.25, 0.5, 0.75, 0.95), component = 1, ...,
                                     calibrate = NULL) {
  fit <- check_surface(x, "contour()", "Use plot().")
  given <- graphical_arguments(...)
  heights <- c("levels", "nlevels", "zlim")
  by_probability <- fit$deriv == 0 && !any(heights %in% names(given))
  asked <- c(prob = !missing(prob), calibrate = check_flag(calibrate %||% FALSE, "calibrate"))
  calibrate <- asked[["calibrate"]]
  if (!by_probability) warn_unused(names(which(asked)), "on contours of given heights")
  grid_values(fit, component)
  traced <- by_probability && (calibrate || leaves_grid(fit, isTRUE(given[["add"]])))
  labelling <- c("labels", "labcex", "drawlabels", "method", "vfont")
  own <- c("col", "lwd", "lty", heights, if (!traced || isFALSE(given$drawlabels)) labelling)
  plot <- begin_surface(fit, given, own, calibrate)
  if (traced) {
    regions <- region_paths(plot$picture, prob)
    for (i in seq_along(regions$paths)) {
      style <- lapply(plot$own[!names(plot$own) %in% labelling], rep_len, length(prob))
      paint(graphics::lines, regions$paths[i], lapply(style, `[`, match(regions$prob[i], prob)))
    }
    return(invisible(x))
  }
  surface <- surface_of(plot$picture, component)
  if (by_probability) {
    surface$levels <- region_levels(plot$picture$fit, prob, FALSE)
    surface$labels <- percent(prob)
  }
  paint(graphics::contour.default, surface, plot$own)
  invisible(x)
}

#' @rdname plot.kernband_density
#' @export
image.kernband_density <- function(x, component = 1, ...) {
  fit <- check_surface(x, "image()", "Use plot().")
  grid_values(fit, component)
  plot <- begin_surface(fit, graphical_arguments(...), image_parameters)
  draw_image(plot$picture, component, plot$own)
  redraw_box(plot$frame)
  invisible(x)
}

# contour() and image(), for a density of two columns or its derivatives.

check_surface <- function(fit, caller) {
  fit <- check_density(fit)
  if (nrow(fit$H) != 2) {
    abort("bad_argument", sprintf("%s draws two columns, not %d. Use plot().", caller, nrow(fit$H)))
  }
  fit
}

# The grid as it is drawn, with ascending axes.
surface_of <- function(fit, component) {
  axes <- lapply(1:2, function(k) shown(fit, k, fit$grid[[k]]))
  z <- grid_values(fit, component)[order(axes[[1]]), order(axes[[2]])]
  list(x = sort(axes[[1]]), y = sort(axes[[2]]), z = z, add = TRUE)
}

# Starts a plot, unless the arguments ask to add to one, and returns those for the painter.
frame_unless_added <- function(fit, painter, ...) {
  given <- list(...)
  for_frame <- c("xlim", "ylim", "axes", "frame.plot")
  own <- names(given) %in% c(
    setdiff(names(formals(painter)), c(for_frame, "xlab", "ylab", "xaxs", "yaxs")), "lwd", "lty"
  )
  if (!isTRUE(given$add)) {
    do.call(plot_frame, c(list(fit, defaults = list(xaxs = "i", yaxs = "i")), given[!own]))
  }
  given[own & names(given) != "add"]
}

#' @rdname plot.kernband_density
#' @importFrom graphics contour image lines
#' @export
contour.kernband_density <- function(x, prob = c(0.25, 0.5, 0.75, 0.95), component = 1, ...) {
  fit <- check_surface(x, "contour()")
  surface <- surface_of(fit, component)
  by_probability <- fit$deriv == 0 && !any(c("levels", "nlevels") %in% ...names())
  given <- frame_unless_added(fit, graphics::contour.default, ...)
  if (by_probability && !grid_resolves(fit)) {
    for (path in region_paths(fit, prob)$paths) {
      do.call(graphics::lines, c(list(path), given[names(given) %in% c("col", "lwd", "lty")]))
    }
    return(invisible(x))
  }
  if (by_probability) {
    surface[c("levels", "labels")] <- list(contour_levels(fit, prob)$level, percent(prob))
  }
  do.call(graphics::contour.default, utils::modifyList(surface, given))
  invisible(x)
}

# Where the nodes would miss the kernel, each shows the mean density of its cell.
cell_means <- function(fit) {
  points <- even_draws(fit$density, 2^18)
  drawn <- to_working(fit_domain(fit), from_working(fit_domain(fit), points))
  nodes <- Map(function(axis, k) {
    node <- round((column_of(drawn, k) - axis[1]) / (axis[2] - axis[1]))
    replace(node, node < 0 | node >= length(axis), NA)
  }, working_axes(fit), 1:2)
  cell <- 1 + nodes[[1]] + nodes[[2]] * length(fit$grid[[1]])
  held <- which(!is.na(cell))
  counts <- double(length(fit$estimate))
  weights <- correction_at(fit$density, points) + double(length(cell))
  counts[sort(unique(cell[held]))] <- rowsum(weights[held], cell[held])
  array(counts / 2^18 / node_volumes(fit), dim(fit$estimate))
}

#' @rdname plot.kernband_density
#' @export
image.kernband_density <- function(x, component = 1, ...) {
  fit <- check_surface(x, "image()")
  if (fit$deriv == 0 && abs(grid_mass(fit) - 1) > 0.02 && !grid_resolves(fit)) {
    fit$estimate <- cell_means(fit)
  }
  surface <- surface_of(fit, component)
  surface$col <- grDevices::hcl.colors(
    63, if (fit$deriv == 0) "YlGnBu" else "Blue-Red 3", rev = fit$deriv == 0
  )
  if (fit$deriv > 0) surface$zlim <- c(-1, 1) * max(abs(surface$z))
  given <- frame_unless_added(fit, graphics::image.default, ...)
  even <- function(axis) isTRUE(all.equal(diff(axis), rep(axis[2] - axis[1], length(axis) - 1)))
  surface$useRaster <- even(surface$x) && even(surface$y) &&
    identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
  do.call(graphics::image.default, utils::modifyList(surface, given))
  graphics::box()
  invisible(x)
}

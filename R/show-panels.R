# One panel of a density's plot: a curve, regions or an image.

#' @param given A result of sort_arguments(), for the `frame` and the `line`.
#' @param ranges List: each axis's range as it is drawn, unless the user gave one.
#' @param prob NULL, or the probabilities of the intervals to shade.
#' @param interval NULL, or from read_interval(): the confidence limits to draw.
#' @noRd
plot_curve <- function(picture, points, given, ranges = shown_ranges(picture), prob = NULL,
                       legend = NULL, interval = NULL) {
  bars <- shows_bars(list(picture), interval)
  curve <- shown_curve(picture, interval, bars)
  if (bars && missing(ranges)) ranges <- list(range(curve$x))
  stems <- stems_of(picture, 1, ranges[[1]])
  if (bars) stems <- stems[0, ]
  tops <- stem_heights(stems$share, max(curve$y))
  intervals <- if (!is.null(prob)) interval_paths(picture, curve, prob)
  deriv <- picture$fit$deriv
  label <- if (deriv > 0) {
    list(ylab = paste("Derivative", deriv, "of the", sub("^D", "d", density_label(picture$axes))))
  }
  if (max(curve$y) == 0 && nrow(stems) > 0) { # the masses are all that there is
    label <- list(ylab = "Probability")
    given$line$type <- "n"
    wider <- function(x) grDevices::extendrange(x, f = tuning$gap_to_a_mass)
    logged <- has_log_axis(picture$axes, 1)
    if (missing(ranges)) ranges <- list(if (logged) exp(wider(log(stems$at))) else wider(stems$at))
  }
  heights <- height_range(c(curve$upr %||% curve$y, tops), given$frame)
  plot_frame(picture$axes, c(ranges, list(heights)), label, given$frame)
  line <- utils::modifyList(list(col = inks[["line"]], lwd = 2 - bars), given$line)
  whole <- cbind(curve$x[c(1, seq_along(curve$x), length(curve$x))], c(0, curve$y, 0))
  paths <- intervals$paths %||% if (is.null(interval)) list(whole)
  fills <- tints_of(line$col, length(paths))
  if (!identical(line$type, "n")) Map(shade_under_curve, paths, fills)
  shade_limits(curve, line$col)
  paint(graphics::lines, curve[c("x", "y")], line)
  draw_stems(stems, tops, inks[["mark"]])
  if (points && !bars) graphics::rug(shown_rows(picture), col = "#00000066", quiet = TRUE)
  if (!is.null(prob) && !is.null(legend)) {
    region_legend(legend, rev(percent(intervals$prob)), rev(fills))
  }
}

shade_under_curve <- function(path, col) {
  if (is.null(path)) {
    return()
  }
  if (graphics::par("ylog")) path[, 2] <- pmax(path[, 2], 10^graphics::par("usr")[3])
  graphics::polygon(path, col = col, border = NA)
}

shade_limits <- function(curve, col) {
  if (!is.null(curve$upr)) {
    outline <- outline_between(curve$x, curve$lwr, curve$upr)
    shade_under_curve(outline, grDevices::adjustcolor(col[1], limits_opacity))
  }
}

height_range <- function(heights, frame) {
  if (!grepl("y", frame[["log"]] %||% "", fixed = TRUE)) {
    return(range(0, heights, finite = TRUE))
  }
  max(heights) * c(default_tol$density, 1)
}

#' @param given A result of sort_arguments(), for the `frame`, the `fill` and the `points`.
#' @noRd
plot_regions <- function(picture, prob, points, legend, given, ranges = shown_ranges(picture)) {
  regions <- region_paths(picture, prob)
  col <- region_fills(given$fill$col, length(regions$prob))
  start_surface(picture, given$frame, ranges)
  # Nested regions are painted as whole shapes, which leaves no seams. The border shows a region
  # that is thinner than a pixel.
  for (i in which(lengths(regions$paths) > 0)) {
    shape <- list(regions$paths[[i]], rule = "evenodd", border = col[i])
    paint(graphics::polypath, shape, with_field(given$fill, "col", col[i]))
  }
  for (i in which(lengths(regions$bars) > 0)) {
    graphics::polygon(regions$bars[[i]], col = col[i], border = inks[["mark"]])
  }
  label_masses(picture, ranges)
  draw_border(picture)
  if (points) draw_rows(picture, given$points)
  redraw_box(given$frame)
  if (!is.null(legend)) region_legend(legend, rev(percent(regions$prob)), rev(col))
}

region_fills <- function(col, count) rep_len(col %||% region_colours(count), count)

# Above the plot, the legend can cover nothing.
region_legend <- function(place, labels, col) {
  if (!identical(place, "auto")) {
    return(graphics::legend(
      place, legend = labels, fill = col, title = "Probability", bty = "n", inset = 0.02, xpd = NA
    ))
  }
  graphics::legend(
    graphics::grconvertX(1, "npc"), graphics::grconvertY(1, "npc"), labels,
    fill = col, border = NA, bty = "n", horiz = TRUE, xjust = 1, yjust = 0.15, xpd = NA, cex = 0.85,
    x.intersp = 0.5
  )
}

# NULL for no legend, "auto", or a position for graphics::legend().
legend_place <- function(legend) {
  if (is.character(legend)) {
    sides <- outer(c("top", "bottom", ""), c("left", "right", ""), paste0)
    return(check_choice(legend, c("auto", "center", sides[sides != ""]), "legend"))
  }
  if (is.null(legend) || is.list(legend)) legend else if (check_flag(legend, "legend")) "auto"
}

plot_derivatives <- function(fit, points, given) {
  given <- sort_arguments(
    given, frame = frame_parameters, image = image_parameters, points = point_parameters[points]
  )
  picture <- picture_for(fit, given$frame)
  before <- graphics::par(mfrow = rev(grDevices::n2mfrow(length(fit$estimate))))
  on.exit(graphics::par(before))
  for (name in names(fit$estimate)) {
    start_surface(picture, utils::modifyList(list(main = name), given$frame))
    draw_image(picture, name, given$image)
    if (points) draw_rows(picture, given$points)
    redraw_box(given$frame)
  }
}

start_surface <- function(picture, frame, ranges = shown_ranges(picture)) {
  plot_frame(picture$axes, ranges, list(xaxs = "i", yaxs = "i"), frame)
}

# Fills cover half of its line.
redraw_box <- function(frame) {
  if (frame[["frame.plot"]] %||% frame[["axes"]] %||% TRUE) {
    paint(graphics::box, list(), frame[names(frame) %in% c("bty", "fg")])
  }
}

draw_border <- function(picture) {
  window <- fit_domain(picture$fit)$window
  if (!is.null(window)) {
    graphics::lines(path_of(picture, window_polygons(window)), col = inks[["border"]])
  }
}

draw_rows <- function(picture, given, col = "#00000080") {
  paint(graphics::points, list(shown_rows(picture), pch = 20, cex = 0.4, col = col), given)
}

#' A grid of values as it is drawn, with ascending axes, and NA outside a window
#' @param z The values on the fit's own grid.
#' @param values_at Function of working points, for axes on which that grid would be bent.
#' @noRd
drawn_grid <- function(picture, z, values_at) {
  fit <- picture$fit
  axes <- lapply(1:2, function(k) placed(picture, k, fit$grid[[k]]))
  points <- as_rows(fit$nodes)
  if (picture$elsewhere) {
    box <- box_on_axes(picture, fit$nodes$limits)
    seen <- apply(matrix(graphics::par("usr"), 2), 2, sort)
    met <- rbind(pmax(box[1, ], seen[1, ]), pmin(box[2, ], seen[2, ]))
    if (all(diff(met) > 0)) box <- met
    axes <- grid_axes(new_grid(box, 2 * pmax(dim(z), default_gridsize(2))))
    points <- reproject(grid_nodes(axes), crs_of(picture$axes), fit$crs)
    z <- matrix(at_finite_points(points, NULL, 1, NA, values_at), length(axes[[1]]))
  }
  window <- fit_domain(fit)$window
  inside <- if (!is.null(window)) in_window(window, points)
  if (any(inside)) z[!inside] <- NA
  nodes <- lapply(axes, ascending_nodes)
  z <- z[nodes[[1]], nodes[[2]]]
  list(x = axes[[1]][nodes[[1]]], y = axes[[2]][nodes[[2]]], z = z, add = TRUE)
}

surface_of <- function(picture, component) {
  fit <- picture$fit
  drawn_grid(picture, grid_values(fit, component), function(points) {
    values <- evaluate(fit$density, points, fit$deriv)
    `colnames<-`(values, value_names(fit_names(fit), fit$deriv))[, component]
  })
}

ascending_nodes <- function(axis) setdiff(order(axis), which(duplicated(axis) | !is.finite(axis)))

draw_image <- function(picture, component, given) {
  fit <- picture$fit
  if (fit$deriv == 0 && !grid_resolves(fit) && grid_misleads(fit)) {
    picture$fit$estimate <- cell_means(fit)
  }
  surface <- surface_of(picture, component)
  count <- if (is.null(given$breaks)) 63 else length(given$breaks) - 1
  surface$col <- grDevices::hcl.colors(
    count, if (fit$deriv == 0) "YlGnBu" else "Blue-Red 3", rev = fit$deriv == 0
  )
  if (fit$deriv > 0) surface$zlim <- c(-1, 1) * max(abs(surface$z), na.rm = TRUE)
  paint_image(surface, given)
  draw_border(picture)
}

paint_image <- function(surface, given = list()) {
  even <- function(axis) diff(range(diff(axis))) < 5e-9 * (axis[2] - axis[1]) # as image() asks
  surface$useRaster <- even(surface$x) && even(surface$y) &&
    !any(unlist(graphics::par("xlog", "ylog"))) &&
    identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
  paint(graphics::image.default, surface, given)
}

# Where the nodes would miss the kernel, each shows the mean density of its cell.
cell_means <- function(fit) {
  axes <- working_axes(fit)
  masses <- counted_masses(off_masses(fit)$density, 2^18, lengths(axes), function(u) {
    u <- take_rows(wrap_from_start(fit_domain(fit), u))
    round(t((t(u) - vapply(axes, `[`, 0, 1)) / vapply(axes, function(axis) axis[2] - axis[1], 0)))
  })
  masses * share_off_masses(fit) / node_volumes(fit)
}

#' Densities in ggplot2
#'
#' `geom_kde()` draws a density's curve for `x` alone, and its probability regions for `x` and `y`.
#' It estimates each group in each facet by [kde_fft()], with the aesthetic `weight`, on the plot's
#' own scales: under `scale_x_log10()` the density is that of the logarithm. `ggplot2::autoplot()`
#' draws a fit that is already made.
#'
#' The layer computes `density` for a curve. For regions it computes `prob`; `level`, the density on
#' the edge; and `region`, an ordered factor that sets `alpha` unless that is given. Map `fill` to a
#' group; or to `after_stat(region)`, with `alpha = 1`. Curves take `position = "stack"` too.
#'
#' @param mapping,data,position,na.rm,show.legend,inherit.aes As for any layer of ggplot2.
#' @param ... For `geom_kde()`, arguments of [kde_fft()] such as `method`, `h`, `bounds` or `adapt`,
#'   and fixed aesthetics such as `fill`. `bounds` and `limits` are in the data's units, and the
#'   others in those of the scales.
#' @param prob Numbers between 0 and 1: the probabilities that the regions hold.
#' @param object A result of [kde_fft()] with one or two columns, or
#'   [a list of them by group][kernband-groups].
#' @return A layer; from `autoplot()`, a plot.
#' @examples
#' if (requireNamespace("ggplot2", quietly = TRUE)) {
#'   library(ggplot2)
#'   ggplot(iris, aes(Sepal.Length, Petal.Length, fill = Species)) + geom_kde() + geom_point()
#' }
#' @export
geom_kde <- function(mapping = NULL, data = NULL, ..., prob = c(0.5, 0.95), position = "identity",
                     na.rm = FALSE, show.legend = NA, inherit.aes = TRUE) {
  need_package("ggplot2", "to use geom_kde()")
  check_probabilities(prob)
  given <- list(...)
  refused <- intersect(names(given), c("x", "weights", "by", "deriv"))
  if (length(refused) > 0) {
    stop_unsupported(
      sprintf("geom_kde() has no argument `%s`.", refused[1]), "Weights and groups are aesthetics."
    )
  }
  for_fit <- seq_along(given) %in% which(
    names(given) %in% c(names(formals(kde_fft)), "method", "form")
  )
  ggplot2::layer(
    stat = stat_of_kde(), geom = geom_of_kde(), data = data, mapping = mapping, position = position,
    show.legend = show.legend, inherit.aes = inherit.aes,
    params = c(given[!for_fit], list(
      prob = prob, options = given[for_fit], na.rm = na.rm,
      aligned = !identical(position, "identity") && !inherits(position, "PositionIdentity")
    ))
  )
}

stat_of_kde <- function() {
  density <- region <- NULL # where the layer has no such column, the aesthetic is left out
  ggplot2::ggproto("StatKde", ggplot2::Stat,
    required_aes = "x", non_missing_aes = c("y", "weight"), dropped_aes = "weight",
    default_aes = ggplot2::aes(
      y = ggplot2::after_stat(density), alpha = ggplot2::after_stat(region), weight = NULL
    ),
    compute_group = function(data, scales, prob, options, aligned) {
      fit <- fit_on_scales(data, scales, options)
      if (is.null(fit)) {
        data.frame()
      } else if (nrow(fit$H) == 2) {
        regions <- region_layer(fit, prob, data$group[1])
        regions[c("x", "y")] <- Map(within_scale, regions[c("x", "y")], scales[c("x", "y")])
        regions
      } else if (aligned) { # curves stack only on the same nodes
        x <- seq(scales$x$dimension()[1], scales$x$dimension()[2], length.out = 512)
        data.frame(x = x, density = predict(fit, x))
      } else {
        curve <- curve_layer(fit)
        curve[curve$x == within_scale(curve$x, scales$x), ]
      }
    }
  )
}

# A group's estimate, or NULL if it can have none. Warnings name the group by its aesthetics.
fit_on_scales <- function(data, scales, options) {
  columns <- intersect(c("x", "y"), names(data))
  for (name in intersect(c("bounds", "limits"), names(options))) {
    options[[name]] <- box_on_scales(options[[name]], scales[columns])
  }
  marks <- data[1, intersect(c("fill", "colour", "linetype"), names(data)), drop = FALSE]
  label <- toString(c(unique(vapply(marks, format, "")), paste("panel", data$PANEL[1])))
  estimate <- function(...) {
    kde_fft(lapply(data[columns], as.double), weights = data[["weight"]], ...)
  }
  tryCatch(
    withCallingHandlers(do.call(estimate, options), kernband_warning = function(w) {
      warning(with_field(w, "message", sprintf("In %s: %s", label, w$message)))
      invokeRestart("muffleWarning")
    }),
    kernband_error = function(e) {
      if (!inherits(e, group_faults)) stop(e)
      warn("groups_left_out", sprintf("A group (%s) was left out: %s", label, conditionMessage(e)))
      NULL
    }
  )
}

# ggplot2 drops what lies beyond a scale's limits. Moved onto them, an outline is cut there instead.
within_scale <- function(values, scale) {
  limits <- if (is.function(scale$limits)) scale$get_limits() else as.double(scale$limits)[1:2]
  if (!anyNA(limits)) limits <- sort(limits)
  pmin(pmax(values, limits[1], na.rm = TRUE), limits[2], na.rm = TRUE)
}

box_on_scales <- function(box, scales) {
  box <- if (is.list(box)) as.list(box) else if (is.matrix(box)) matrix_columns(box) else list(box)
  if (length(box) != length(scales)) {
    stop_argument("bounds` or `limits", "two values for each axis", box)
  }
  mapply(function(ends, scale) {
    moved <- suppressWarnings(as.double(scale$transform(ends)))
    sort(ifelse(is.na(moved), c(-Inf, Inf), moved))
  }, unname(box), unname(scales))
}

curve_layer <- function(fit) {
  curve <- curve_of(fit, on_plot = FALSE)
  data.frame(x = curve$x, density = curve$y)
}

# The widest region comes first, so that the others are drawn over it.
region_layer <- function(fit, prob, group) {
  prob <- sort(unique(prob), decreasing = TRUE)
  outlines <- contour_polygons(fit, prob)
  at <- match(outlines$prob, prob)
  data.frame(
    x = outlines[[4]], y = outlines[[5]], prob = outlines$prob,
    level = contour_levels(fit, prob)$level[at],
    region = ordered(percent(prob), percent(prob))[at], subgroup = outlines$ring,
    group = factor(sprintf("%06d-%02d-%06d", group, at, outlines$polygon))
  )
}

curve_opacity <- 0.4 # of the area under it, so that one behind shows through

geom_of_kde <- function() {
  ggplot2::ggproto("GeomKde", ggplot2::GeomPolygon,
    default_aes = ggplot2::aes(
      colour = NA, fill = NA, linewidth = 0.5, linetype = 1, alpha = NA, subgroup = NULL
    ),
    draw_panel = function(data, panel_params, coord) {
      if (!is.null(data$subgroup)) {
        data$fill[is.na(data$fill) & is.na(data$colour)] <- inks[["line"]]
        data$linewidth[is.na(data$colour)] <- 0.2 # a hairline shows a faint or thin region
        data$colour <- ifelse(is.na(data$colour), data$fill, data$colour)
        return(ggplot2::GeomPolygon$draw_panel(data, panel_params, coord))
      }
      data$colour <- ifelse(
        is.na(data$colour), ifelse(is.na(data$fill), inks[["line"]], data$fill), data$colour
      )
      line <- ggplot2::GeomPath$draw_panel(data, panel_params, coord)
      filled <- data[!is.na(data$fill), ]
      if (nrow(filled) == 0) {
        return(line)
      }
      below <- with_field(filled, "y", filled$ymin %||% (0 * filled$y))
      area <- rbind(filled, below[rev(seq_len(nrow(below))), ])
      area$alpha[is.na(area$alpha)] <- curve_opacity
      area$colour <- NA
      grid::grobTree(ggplot2::GeomPolygon$draw_panel(area, panel_params, coord), line)
    },
    draw_key = function(data, params, size) {
      if (is.na(data$fill) && is.na(data$colour)) data$fill <- inks[["line"]]
      ggplot2::draw_key_polygon(data, params, size)
    }
  )
}

#' @rdname geom_kde
#' @exportS3Method ggplot2::autoplot
autoplot.kernband_density <- function(object, prob = c(0.5, 0.95), ...) {
  check_no_dots(...)
  grouped <- inherits(object, "kernband_densities")
  fits <- lapply(if (grouped) object else list(all = object), check_density, "autoplot()")
  first <- fits[[1]]
  d <- nrow(first$H)
  if (d > 2) stop_unsupported("autoplot() draws one or two columns.", "Use plot() for more.")
  shapes <- do.call(rbind, Map(function(fit, g) {
    shape <- if (d == 1) curve_layer(fit) else region_layer(fit, prob, g)
    for (k in seq_len(d)) {
      column <- fit_columns(fit)[[k]]
      shape[[k]] <- if (is_clock(column)) {
        as_column(as.double(shape[[k]]), column)
      } else {
        as.double(shape[[k]])
      }
    }
    cbind(shape, by = factor(names(fits)[g], names(fits)))
  }, fits, seq_along(fits)))
  columns <- if (d == 1) {
    c(x = "x", y = "density")
  } else {
    c(x = "x", y = "y", alpha = "region", group = "group", subgroup = "subgroup")
  }
  if (grouped) columns[[c("colour", "fill")[d]]] <- "by"
  logged <- vapply(seq_len(d), has_log_axis, NA, fit = first)
  ggplot2::ggplot(shapes, do.call(ggplot2::aes, lapply(columns, as.name))) +
    ggplot2::layer(geom_of_kde(), "identity", position = "identity", params = list(na.rm = FALSE)) +
    list(ggplot2::scale_x_log10(), ggplot2::scale_y_log10())[which(logged)] +
    (if (d == 2 && is_map(first)) ggplot2::coord_fixed()) +
    ggplot2::labs(
      x = axis_label(first, 1), y = if (d == 1) "Density" else axis_label(first, 2),
      alpha = "Probability", fill = NULL, colour = NULL
    )
}

#' @rdname geom_kde
#' @exportS3Method ggplot2::autoplot
autoplot.kernband_densities <- autoplot.kernband_density

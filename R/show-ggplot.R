#' Densities in ggplot2
#'
#' `geom_kde()` takes the place of `geom_density()`, `geom_density_2d()` and `geom_violin()`. It
#' draws a curve for `x` or `y` alone, and probability regions for both; or if one is discrete, a
#' ridgeline or a violin for each level. It estimates each group in each facet by [kde_auto()], with
#' the aesthetic `weight`, on the plot's own scales: under `scale_x_log10()` the density is that of
#' the logarithm. `ggplot2::autoplot()` draws a fit that is already made.
#'
#' A panel's curves share their nodes, so they can be stacked or filled. They run to the scale's
#' limits, if it has any; otherwise to the ends of their tails, or when stacked of the data. A
#' periodic axis shows one period, or any stretch that the scale's limits ask for.
#'
#' @section Ridgelines and violins:
#' The aesthetic `height` is `after_stat(density)`, unless you map it to another computed variable.
#' It has one scale for all levels, and for all facets that share the continuous axis. A level's
#' violins are dodged, and its ridges overlaid, unless you give a `position`. Neither stacks.
#' Two layers, with `side = "top"` and `"bottom"`, draw the halves of split violins on one scale.
#'
#' * `scale`, a number, is the tallest ridge's height over the distance between levels: 1.4, or 0.85
#'   for bars. As in `geom_violin()`, it may instead be `"area"`, `"count"` or `"width"`.
#' * `width`, a number, is the widest violin's: 0.9. One side takes half of it.
#' * `trim = TRUE` ends each curve at its own rows. A level needs three, unless you give `h`.
#' * For levels that are numbers or dates, give `side`; and map `group` to them, or name their axis
#'   in `orientation`.
#' * `prob` takes the place of `draw_quantiles`.
#'
#' @section Maps:
#' Where the data are sf points, and neither `x` nor `y` is mapped, it draws their regions, beside
#' `geom_sf()` and in the plot's own system. They are estimated with
#' [`crs = "auto"`][kernband-maps], unless you give another, so `h` is in metres. The
#' aesthetic `time` gives the rows' times, here and on any other plot.
#'
#' @section Computed variables:
#' For a curve: `density`; `count` or `wdensity`, which is that times the group's total weight; its
#' rows, `n`; and `scaled` or `ndensity`, the density over its peak. `mass` is the share of a point
#' mass at that node, which is drawn as a stem. With `interval`, the density's limits `lwr` and
#' `upr` set `ymin` and `ymax`, and the band takes the `fill`. With `prob`, `region` is the
#' narrowest interval that holds the node, or `NA`. `fill` may vary along a curve, as with
#' `after_stat(x)`.
#'
#' For regions: `prob`; `level`, the density on the edge; `nlevel`, that over the highest level;
#' `n`; `piece`; and `region`, an ordered factor that sets `alpha` unless that is given. Map `fill`
#' to a group; or to `after_stat(region)`, with `alpha = 1`. With `colour` alone there are only
#' outlines.
#'
#' @section Arguments of ggplot2's layers:
#' * `adjust`, `bounds`, `n`, `trim`, `orientation`, `outline.type`, `lineend`, `linejoin` and
#'   `linemitre` mean what they do there. Outlines are traced finely whatever `n` is.
#' * `bw` is `h`, or the name of a rule of [stats::density()]. `kernel` must be `"gaussian"`.
#' * `bins`, `binwidth` or `breaks`, with `contour_var`, give contour lines in place of `prob`.
#' * `h` is the kernel's standard deviation: a quarter of the `h` of `geom_density_2d()`.
#'
#' @param mapping,data,position,na.rm,show.legend,inherit.aes As for any layer of ggplot2.
#' @param ... For `geom_kde()`, arguments of [kde_fft()] such as `method`, `h`, `window` or `adapt`;
#'   those of ggplot2's layers, below; and fixed aesthetics such as `fill`. `bounds` and `limits`
#'   are in the data's units, and may name one axis, as `list(y = c(0, Inf))`. The others are in
#'   those of the scales. Values with units, such as a `difftime`, are converted.
#' @param prob Numbers between 0 and 1: the probabilities that the regions hold. Under the layer's
#'   curves, if it is given, the [intervals][contour_intervals] that hold them are shaded.
#' @param auto Flag: let [kde_auto()] choose the options that are not given? Facets share its
#'   choices, unless their scales are free. The axes stay as they are, so give a very skewed column
#'   a scale as well. `FALSE` gives the plain estimate of [kde_fft()].
#' @param calibrate Flag: draw regions that hold `prob` of *new* rows? See [contour_levels()]. Here
#'   `NULL` means `FALSE`.
#' @param interval,level For a curve: the confidence limits to shade round it, as for
#'   [predict()][predict.kernband_density].
#' @param side String: where a level's curve lies. `"top"` is a ridgeline, above its level or to the
#'   right of it; `"bottom"` is its mirror image; and `"both"` is a violin.
#' @param object A result of [kde_fft()] with one or two columns, or
#'   [a list of them by group][kernband-groups].
#' @return A layer; from `autoplot()`, a plot.
#' @examples
#' if (requireNamespace("ggplot2", quietly = TRUE)) {
#'   library(ggplot2)
#'   print(ggplot(iris, aes(Sepal.Length, Petal.Length, fill = Species)) + geom_kde())
#'   print(ggplot(iris, aes(Sepal.Length, Species)) + geom_kde(prob = c(0.5, 0.95)))
#'   print(ggplot(ToothGrowth, aes(factor(dose), len, fill = supp)) + geom_kde(side = "both"))
#'   ggplot(mpg, aes(hwy, after_stat(count), fill = drv)) + geom_kde(position = "stack")
#' }
#' @export
geom_kde <- function(mapping = NULL, data = NULL, ..., prob = c(0.5, 0.95), position = "identity",
                     na.rm = FALSE, show.legend = NA, inherit.aes = TRUE, auto = TRUE,
                     calibrate = NULL, interval = c("none", "confidence", "band"), level = 0.95,
                     side = c("top", "both", "bottom")) {
  need_package("ggplot2", "to use geom_kde()")
  check_probabilities(prob)
  given <- list(...)
  settings <- layer_settings(
    given, prob, position, auto, calibrate, read_interval(interval, level), side,
    has = c(prob = !missing(prob), position = !missing(position), side = !missing(side))
  )
  layer <- ggplot2::layer(
    stat = stat_of_kde(settings), geom = geom_of_kde(), data = data, mapping = mapping,
    position = position, show.legend = show.legend, inherit.aes = inherit.aes,
    params = c(given[!dot_names(...) %in% layer_arguments()], list(na.rm = na.rm))
  )
  ggplot2::ggproto("LayerKde", layer,
    settings = settings,
    setup_layer = function(self, data, plot) {
      data <- ggplot2::ggproto_parent(layer, self)$setup_layer(data, plot)
      name <- geometry_column(data, self$computed_mapping)
      if (!is.null(name)) self$computed_mapping$geometry <- as.name(name)
      self$input_system <- own_system(data) # coord_sf() is about to change it
      data
    },
    compute_aesthetics = function(self, data, plot) {
      prepare_layer(self, ggplot2::ggproto_parent(layer, self)$compute_aesthetics(data, plot), plot)
    },
    compute_position = function(self, data, layout) {
      if (self$geom$style$levelled && nrow(data) > 0) {
        return(on_levels(data, self, layout))
      }
      ggplot2::ggproto_parent(layer, self)$compute_position(data, layout)
    }
  )
}

# Like geom_sf(), it brings a map's coordinates, unless the plot has chosen its own.
#' @exportS3Method ggplot2::ggplot_add
ggplot_add.LayerKde <- function(object, plot, ...) {
  data <- if (is.data.frame(object$data)) object$data else plot$data
  mapping <- c(object$mapping, if (isTRUE(object$inherit.aes)) plot$mapping)
  on_map <- "geometry" %in% names(mapping) || !is.null(geometry_column(data, mapping))
  plot <- NextMethod()
  defaults <- Filter(function(axis) isTRUE(attr(plot$labels[[axis]], "fallback")), c("x", "y"))
  if (on_map) plot$labels[defaults] <- NULL # or "density" would name the axes
  if (on_map && !inherits(plot$coordinates, "CoordSf") && isTRUE(plot$coordinates$default)) {
    plot <- plot + ggplot2::coord_sf(default = TRUE)
  }
  `class<-`(plot, union("kernband_ggplot", class(plot)))
}

# Plots share their layers, and a build writes in them. So each build gets copies of its own.
#' @exportS3Method ggplot2::ggplot_build
ggplot_build.kernband_ggplot <- function(plot, ...) {
  plot$layers <- lapply(plot$layers, function(layer) {
    if (inherits(layer, "LayerKde")) layer_copy(layer) else layer
  })
  NextMethod()
}

layer_copy <- function(layer) ggplot2::ggproto(NULL, layer)

#' Gives a build's copy of the layer its stat and its geom
#'
#' A stat sees bare numbers, and a legend no data. So what the layer draws is settled here, where
#' the aesthetics still have their classes.
#' @return The `data`.
#' @noRd
prepare_layer <- function(layer, data, plot) {
  settings <- with_level_axis(layer$settings, data, plot)
  levelled <- !is.null(settings$across)
  axes <- setdiff(intersect(settings$orientation %||% c("x", "y"), names(data)), settings$across)
  regions <- length(axes) == 2 || has_points(data)
  styled <- c(names(layer$computed_mapping), names(layer$aes_params))
  if (!levelled) warn_unused(intersect("height", styled), "without a discrete axis")
  banded <- !is.null(check_drawn_interval(settings$interval, 1 + regions))
  limits <- if (banded && !levelled) limit_aesthetics(settings, axes, styled)
  style <- layer_style(layer, settings, regions, styled, names(data), plot)
  if (style$shaded && !plot$scales$has_scale("alpha")) plot$scales$add(region_opacities(regions))
  heights <- if (levelled) c(height = settings$height) else if (!regions) curve_heights
  settings[c("closed", "input_system")] <- list(style$filled, layer$input_system)
  settings$options <- without_walls(settings, data[axes], layer$computed_mapping[axes])
  layer$stat <- stat_of_kde(
    settings, lapply(data[axes], column_record),
    c(heights, alpha = if (style$shaded) "region", limits)
  )
  layer$geom <- do.call(geom_of_kde, c(style, levelled = levelled, banded = banded))
  if (levelled) with_field(data, "level", as.character(data[[settings$across]])) else data
}

#' @param styled,varied Strings: the aesthetics that the user gave, and those that follow the data.
#' @return A list of arguments for geom_of_kde().
#' @noRd
layer_style <- function(layer, settings, regions, styled, varied, plot) {
  has <- vapply(c("colour", "fill", "alpha"), `%in%`, NA, styled)
  lined <- if (regions) has[["colour"]] || !is.null(settings$heights) else
    is.null(settings$across) && !settings$has[["prob"]]
  filled <- has[["fill"]] || !lined
  graded <- !regions && "after_stat" %in% all.names(layer$computed_mapping$fill)
  nested <- !regions && settings$has[["prob"]] && !graded
  # One scale serves all layers, so `alpha` is left to any that maps it.
  mapped <- c(names(plot$mapping), unlist(lapply(plot$layers, function(own) names(own$mapping))))
  list(
    regions = regions, nested = nested, filled = filled, outlined = has[["colour"]],
    faint = !has[["alpha"]] && !graded, tinted = filled && !has[["fill"]] && "colour" %in% varied,
    shaded = (if (regions) filled else nested) && !"alpha" %in% c(styled, mapped),
    fill = if (lined) NA else inks[[if (has[["fill"]]) "border" else "line"]]
  )
}

# The computed variables for the two ends of a confidence band, by their aesthetics.
limit_aesthetics <- function(settings, axes, styled) {
  height <- setdiff(c("y", "x"), axes)[1]
  ends <- paste0(height, c("min", "max"))
  if (settings$stacked) {
    stop_unsupported("`interval` does not go with stacked curves.", "Leave `position` as it is.")
  }
  if (height %in% styled && !all(ends %in% styled)) {
    stop_unsupported(
      sprintf("`interval` is for the density, and `%s` is mapped to something else.", height),
      sprintf("Map `%s` and `%s` too, as in after_stat(n * lwr).", ends[1], ends[2])
    )
  }
  stats::setNames(c("lwr", "upr"), ends)
}

#' Densities in ggplot2
#'
#' `geom_kde()` takes the place of `geom_density()` and `geom_density_2d()`. It draws a curve for
#' `x` or `y` alone, and probability regions for both. It estimates each group in each facet by
#' [kde_auto()], with the aesthetic `weight`, on the plot's own scales: under `scale_x_log10()` the
#' density is that of the logarithm. `ggplot2::autoplot()` draws a fit that is already made.
#'
#' A panel's curves share their nodes, so they can be stacked or filled. They run to the scale's
#' limits, if it has any; otherwise to the ends of their tails, or when stacked of the data. A
#' periodic axis shows one period, or any stretch that the scale's limits ask for.
#'
#' @section Maps:
#' Where the data are sf points, and neither `x` nor `y` is mapped, it draws their regions, beside
#' `geom_sf()` and in the plot's own system. They are estimated in an
#' [equal-area projection][kernband-maps], unless you give a `crs`, so `h` is in metres. The
#' aesthetic `time` gives the rows' times, here and on any other plot.
#'
#' @section Computed variables:
#' For a curve: `density`; `count`, which is that times the group's rows, `n`; `wdensity`, that
#' times its total weight; and `scaled` or `ndensity`, that over its peak. `mass` is the share
#' of a point mass at that node, which is drawn as a stem. With `interval`, the
#' density's limits `lwr` and `upr` set `ymin` and `ymax`, and the band takes the `fill`.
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
#' @param prob Numbers between 0 and 1: the probabilities that the regions hold.
#' @param auto Flag: let [kde_auto()] choose the options that are not given? Facets share its
#'   choices, unless their scales are free. The axes stay as they are, so give a very skewed column
#'   a scale as well. `FALSE` gives the plain estimate of [kde_fft()].
#' @param calibrate Flag: draw regions that hold `prob` of *new* rows? See [contour_levels()].
#' @param interval,level For a curve: the confidence limits to shade round it, as for
#'   [predict()][predict.kernband_density].
#' @param object A result of [kde_fft()] with one or two columns, or
#'   [a list of them by group][kernband-groups].
#' @return A layer; from `autoplot()`, a plot.
#' @examples
#' if (requireNamespace("ggplot2", quietly = TRUE)) {
#'   library(ggplot2)
#'   print(ggplot(iris, aes(Sepal.Length, Petal.Length, fill = Species)) + geom_kde())
#'   ggplot(mpg, aes(hwy, after_stat(count), fill = drv)) + geom_kde(position = "stack")
#' }
#' @export
geom_kde <- function(mapping = NULL, data = NULL, ..., prob = c(0.5, 0.95), position = "identity",
                     na.rm = FALSE, show.legend = NA, inherit.aes = TRUE, auto = TRUE,
                     calibrate = FALSE, interval = c("none", "confidence", "band"), level = 0.95) {
  need_package("ggplot2", "to use geom_kde()")
  check_probabilities(prob)
  given <- list(...)
  settings <- layer_settings(
    given, prob, !missing(prob), position, auto, calibrate, read_interval(interval, level)
  )
  layer <- ggplot2::layer(
    stat = stat_of_kde(settings), geom = geom_of_kde(), data = data, mapping = mapping,
    position = position, show.legend = show.legend, inherit.aes = inherit.aes,
    params = c(given[!dot_names(...) %in% layer_arguments()], list(na.rm = na.rm))
  )
  ggplot2::ggproto("LayerKde", layer,
    setup_layer = function(self, data, plot) {
      data <- ggplot2::ggproto_parent(layer, self)$setup_layer(data, plot)
      name <- geometry_column(data, self$computed_mapping)
      if (!is.null(name)) self$computed_mapping$geometry <- as.name(name)
      data
    },
    compute_aesthetics = function(self, data, plot) {
      data <- ggplot2::ggproto_parent(layer, self)$compute_aesthetics(data, plot)
      prepare_layer(self, data, plot)
      data
    }
  )
}

# A stat sees bare numbers, and a legend no data. So what the layer draws is settled here, where the
# aesthetics still have their classes.
prepare_layer <- function(layer, data, plot) {
  settings <- layer$stat$settings
  axes <- intersect(settings$orientation %||% c("x", "y"), names(data))
  layer$stat$columns <- lapply(data[axes], column_record)
  if (has_points(data)) axes <- c("x", "y")
  styled <- c(names(layer$computed_mapping), names(layer$aes_params))
  regions <- length(axes) == 2
  filled <- "fill" %in% styled || (regions && !"colour" %in% styled && is.null(settings$heights))
  limits <- if (!is.null(settings$interval)) limit_aesthetics(settings, axes, styled)
  layer$stat$settings$closed <- filled
  layer$geom$style <- list(
    regions = regions, filled = filled, outlined = "colour" %in% styled,
    faint = !"alpha" %in% styled, banded = !is.null(limits)
  )
  # One scale serves all layers, so `alpha` is left to any that maps it.
  mapped <- c(names(plot$mapping), unlist(lapply(plot$layers, function(own) names(own$mapping))))
  shaded <- regions && filled && !"alpha" %in% c(styled, mapped)
  layer$stat$default_aes <- computed_aesthetics(shaded, limits, !regions)
  if (shaded && !plot$scales$has_scale("alpha")) plot$scales$add(region_opacities())
}

# The computed variables for the two ends of a confidence band, by their aesthetics.
limit_aesthetics <- function(settings, axes, styled) {
  check_drawn_interval(settings$interval, length(axes))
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

# No region is opaque, so one group's core does not hide another's.
region_opacities <- function() ggplot2::scale_alpha_ordinal(range = c(0.25, 0.5))

#' @param style List of flags: does it draw `regions`; are they `filled`; did the user say how
#'   they are `outlined`; is their opacity ours to make `faint`; and is a curve `banded` by its
#'   confidence limits?
#' @noRd
geom_of_kde <- function(style = NULL) {
  parent <- function(self) ggplot2::ggproto_parent(ggplot2::GeomDensity, self)
  ggplot2::ggproto("GeomKde", ggplot2::GeomDensity,
    style = style, optional_aes = c("subgroup", "xmin", "xmax", "ymin", "ymax", "mass", "label"),
    default_aes = ggplot2::aes(colour = NA, fill = NA, linewidth = 0.5, linetype = 1, alpha = NA),
    setup_params = function(data, params) {
      with_field(params, "flipped_aes", isTRUE(data[["flipped_aes"]][1]))
    },
    setup_data = function(self, data, params) {
      if (self$style$regions || self$style$banded) data else parent(self)$setup_data(data, params)
    },
    use_defaults = function(self, ...) with_inks(parent(self)$use_defaults(...), self$style),
    draw_panel = function(self, data, panel_params, coord, lineend = "butt", linejoin = "round",
                          linemitre = 10, flipped_aes = FALSE, outline.type = "upper") {
      line <- list(lineend = lineend, linejoin = linejoin, linemitre = linemitre)
      if (self$style$regions) {
        geom <- if (self$style$filled) ggplot2::GeomPolygon else ggplot2::GeomPath
        if (!self$style$filled) data$group <- ranks_of_labels(paste(data$group, data$subgroup))
        return(do.call(geom$draw_panel, c(list(data, panel_params, coord), line)))
      }
      curves <- if (self$style$banded) {
        banded_curves(data, panel_params, coord, flipped_aes, line)
      } else {
        do.call(ggplot2::GeomDensity$draw_panel, c(
          list(data, panel_params, coord, flipped_aes = flipped_aes, outline.type = outline.type),
          line
        ))
      }
      with_stem_grobs(curves, data, panel_params, coord, flipped_aes)
    }
  )
}

# The nodes that have a `mass` get a stem, with its share.
with_stem_grobs <- function(curves, data, panel_params, coord, flipped_aes) {
  if (!any(data[["mass"]] > 0)) {
    return(curves)
  }
  data <- ggplot2::flip_data(data, flipped_aes)
  stems <- data[which(data$mass > 0), ]
  stems <- stems[order(-stems$mass), ]
  stems$y <- stem_heights(stems$mass, max(data$y))
  # Those of several groups at one value stand side by side, with their labels a line apart.
  before <- stats::ave(stems$x, stems$x, FUN = seq_along) - 1
  stems$x <- stems$x + before * picture_tuning$stem_spacing * diff(range(data$x))
  right <- stems$x < min(data$x) + 0.8 * diff(range(data$x))
  drawn <- list(
    xend = stems$x, yend = 0, alpha = NA, linewidth = 2 * stems$linewidth, shape = 19, size = 2,
    stroke = 0.5, label = stems[["label"]] %||% share_label(stems$mass),
    hjust = if (flipped_aes) 1 else ifelse(right, -0.3, 1.3),
    vjust = if (flipped_aes) ifelse(right, -0.8, 1.8) else 0.5 + 1.2 * before
  )
  stems[names(drawn)] <- drawn
  stems <- ggplot2::flip_data(stems, flipped_aes)
  texts <- ggplot2::GeomText$use_defaults(with_field(stems, "size", 3))
  grid::grobTree(
    curves, ggplot2::GeomSegment$draw_panel(stems, panel_params, coord),
    ggplot2::GeomPoint$draw_panel(stems, panel_params, coord),
    ggplot2::GeomText$draw_panel(texts, panel_params, coord)
  )
}

# The band takes the fill, or failing that the curve's colour.
banded_curves <- function(data, panel_params, coord, flipped_aes, line) {
  band <- with_field(data, "colour", NA)
  unfilled <- if (is.atomic(data$fill)) is.na(data$fill) else FALSE
  band$fill[unfilled] <- data$colour[unfilled]
  band$alpha[unfilled & is.na(band$alpha)] <- limits_opacity
  data$alpha <- NA
  grid::grobTree(
    ggplot2::GeomRibbon$draw_panel(band, panel_params, coord, flipped_aes = flipped_aes),
    do.call(ggplot2::GeomPath$draw_panel, c(list(data, panel_params, coord), line))
  )
}

# An outline has its fill's colour, where that is one colour and no gradient.
with_inks <- function(data, style) {
  if (is.null(style) || nrow(data) == 0) {
    return(data)
  }
  plain <- is.atomic(data$fill)
  if (plain && style$filled) data <- with_fill_defaults(data, style)
  if (!style$outlined) {
    own <- plain && constant_within(data$fill, data[["group"]] %||% seq_len(nrow(data)))
    data$colour <- if (own) ifelse(is.na(data$fill), inks[["line"]], data$fill) else inks[["line"]]
  }
  data
}

with_fill_defaults <- function(data, style) {
  if (style$regions && !style$outlined && all(is.na(data$fill))) data$fill <- inks[["line"]]
  opaque <- grDevices::col2rgb(data$fill, alpha = TRUE)[4, ] == 255
  data$alpha[style$faint & opaque & is.na(data$alpha)] <- usual_opacity
  data
}

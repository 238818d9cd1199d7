# Ridgelines and violins: geom_kde()'s curves, set on the levels of an axis.

#' @param settings A result of layer_settings().
#' @return Those. If an axis has levels, they also have its name, `across`; the computed variable
#'   that is the `height`; the layers that draw the `halves` of split violins; and the flag that the
#'   curves are `violin`s, or such halves.
#' @noRd
with_level_axis <- function(settings, data, plot) {
  across <- axis_of_levels(settings, data)
  if (is.null(across)) {
    asked <- c(if (settings$has[["side"]]) "side", names(settings$size))
    if (nrow(data) > 0) warn_unused(asked, "without a discrete axis", "Did you mean a factor?")
    return(settings)
  }
  if (settings$stacked) {
    stop_unsupported("Ridgelines and violins cannot be stacked.", "Use `position = \"dodge\"`.")
  }
  sided <- Filter(\(own) inherits(own, "LayerKde") && own$settings$side != "both", plot$layers)
  split <- settings$side != "both" && length(unique(lapply(sided, \(own) own$settings$side))) == 2
  word <- if (is.character(settings$size$scale)) settings$size$scale else "area"
  c(with_field(settings, "orientation", NULL), list(
    across = across, height = heights_by_scale[[word]], halves = if (split) sided,
    violin = split || settings$side == "both"
  ))
}

# "x", "y" or NULL.
axis_of_levels <- function(settings, data) {
  axes <- data[intersect(c("x", "y"), names(data))]
  if (length(axes) < 2) {
    return(NULL)
  }
  discrete <- vapply(axes, function(own) is.factor(own) || is.character(own) || is.logical(own), NA)
  if (all(discrete)) {
    abort(
      "not_numeric", "`x` and `y` are both discrete, so neither has a density.",
      "Map one of them to numbers, or use geom_count()."
    )
  }
  if (!any(discrete) && settings$has[["side"]] && nrow(data) > 0) {
    discrete <- numeric_levels(axes, data$group, settings$orientation)
  }
  if (any(discrete)) names(which(discrete))
}

# Flags: of two continuous axes, the one that the user names, or else that is constant in each
# group.
numeric_levels <- function(axes, group, orientation) {
  levelled <- vapply(axes, constant_within, NA, group)
  if (!is.null(orientation)) levelled[] <- names(axes) == orientation
  if (sum(levelled) != 1) {
    abort(
      "bad_argument", "`side` needs an axis of levels, and `x` and `y` are both continuous.",
      "Make one a factor, map `group` to it, or name it in `orientation`."
    )
  }
  levelled
}

#' Takes the place of a layer's `compute_position`
#' @return The `data`, as if the levels were on y: `y` is each curve's baseline, and it lies from
#'   `ymin` to `ymax` on its `side`. Its `lwr`, `upr` and `stem` are distances from the baseline.
#' @noRd
on_levels <- function(data, layer, layout) {
  settings <- layer$stat$settings
  flipped <- settings$across == "x"
  data <- ggplot2::flip_data(data, flipped)
  curve <- curve_numbers(data)
  first <- data[match(seq_len(max(curve)), curve), c("PANEL", "group", "y")]
  discrete <- layout$get_scales(1)[[settings$across]]$is_discrete()
  spacing <- if (discrete) 1 else ggplot2::resolution(first$y, zero = FALSE)
  both <- settings$side == "both"
  width <- settings$size$width %||% if (is.numeric(settings$size$scale)) {
    settings$size$scale * (2 - both)
  } else if (settings$violin) {
    layer_tuning$violin_width
  } else {
    2 * if (any(data$bars)) layer_tuning$tallest_bar else layer_tuning$ridge_height
  }
  dodged <- both && !settings$has[["position"]]
  slots <- placed_levels(
    first, spacing * if (settings$violin) width else layer_tuning$violin_width,
    if (dodged) ggplot2::position_dodge() else layer$position, flipped, layout
  )
  reach <- (spacing * width / 2 * slots$share)[curve]
  data$x <- data$x + slots$x[curve]
  data$y <- slots$y[curve]

  # Panels with scales of their own may well hold different variables.
  scale <- layout$layout[[if (flipped) "SCALE_Y" else "SCALE_X"]][order(layout$layout$PANEL)]
  peaks <- lapply(settings$halves %||% list(layer), function(own) own$geom$peaks)
  peaks <- stats::ave(do.call(pmax, c(peaks, .Machine$double.xmin)), scale, FUN = max)
  unit <- reach / peaks[data$PANEL]
  extent <- unit * data$height
  if (!is.null(settings$interval)) {
    data[c("lwr", "upr")] <- data[c("lwr", "upr")] * unit * height_over_density(data, curve)
  }
  data$stem <- stem_heights(data$mass, 1) * pmin(reach, spacing * layer_tuning$tallest_bar)
  data$side <- settings$side
  data$ymin <- data$y - extent * (settings$side != "top")
  data$ymax <- data$y + extent * (settings$side != "bottom")
  room <- pmax(extent, data$upr %||% 0, data$stem) + spacing * layer_tuning$headroom
  data$yend <- data$y + room * if (settings$side == "bottom") -1 else 1 # for the scale to take in
  ggplot2::flip_data(with_field(data, "violin", settings$violin), flipped)
}

#' A position moves each curve as it would a box plot
#' @param first Data frame: each curve's `PANEL`, `group` and level, `y`.
#' @return A list: each one's shift `x`, its baseline `y`, and the `share` left of its width.
#' @noRd
placed_levels <- function(first, width, position, flipped, layout) {
  slots <- cbind(
    first, x = 0, ymin = first$y - width / 2, ymax = first$y + width / 2, flipped_aes = !flipped,
    curve = seq_len(nrow(first))
  )
  slots <- ggplot2::flip_data(slots, flipped)
  params <- position$setup_params(slots)
  slots <- position$compute_layer(position$setup_data(slots, params), params, layout)
  slots <- ggplot2::flip_data(slots[order(slots$curve), ], flipped)
  list(x = slots$x, y = slots$y, share = (slots$ymax - slots$ymin) / max(width, 1e-300))
}

# The factor that takes each curve's confidence limits to its height.
height_over_density <- function(data, curve) {
  peak <- function(values) pmax(stats::ave(values, curve, FUN = max), .Machine$double.xmin)
  factor <- peak(data$height) / peak(data$density)
  if (!isTRUE(all.equal(factor * data$density, data$height))) {
    stop_unsupported(
      "`interval` is for the density, and `height` is no multiple of that.",
      "Map it to after_stat(count) or after_stat(scaled), or leave it."
    )
  }
  factor
}

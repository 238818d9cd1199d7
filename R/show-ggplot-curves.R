# The rows of geom_kde()'s curves.

layer_curves <- function(fits, groups, scales_of, settings, limits, coord) {
  asked <- c(prob = settings$has_prob, calibrate = settings$calibrate)
  warn_unused(c(names(settings$heights), names(which(asked))), "on a curve")
  panels <- vapply(groups, function(rows) as.integer(rows$PANEL[1]), 0L)
  tails <- !settings$stacked && !inherits(coord, c("CoordTrans", "CoordTransform"))
  curves <- vector("list", length(fits))
  for (own in split(seq_along(fits), if (settings$trim) seq_along(fits) else panels)) {
    scales <- scales_of(groups[[own[1]]])
    axis <- names(scales)
    ends <- curve_range(fits[own], scales[[1]], tails, limits)
    rows <- range(as.double(groups[[own[1]]][[axis]]))
    if (settings$trim && diff(rows) <= diff(ends)) ends <- rows
    x <- curve_nodes(fits[own], ends, settings$nodes)
    heights <- if (settings$filled) {
      comparable_heights(fits[own], x)
    } else {
      lapply(fits[own], predict, x)
    }
    curves[own] <- Map(function(density, rows, fit) {
      scaled <- density / max(density, .Machine$double.xmin)
      n <- nrow(rows)
      curve <- data.frame(
        x = density, y = density, density, count = n * density,
        wdensity = sum(rows[["weight"]] %||% n) * density, scaled, ndensity = scaled, n,
        flipped_aes = axis == "y"
      )
      asked <- settings$interval
      if (!is.null(asked)) {
        limits <- predict(fit, x, interval = asked$kind, level = asked$level)
        curve[c("lwr", "upr")] <- limits[, c("lwr", "upr")]
      }
      with_field(curve, axis, x)
    }, heights, groups[own], fits[own])
  }
  curves
}

#' @param tails Flag: may the curves run on past the data?
#' @param limits NULL, or the layer's argument.
#' @noRd
curve_range <- function(fits, scale, tails, limits) {
  domain <- fit_domain(fits[[1]])
  grids <- range(vapply(fits, visible_range, double(2)))
  set <- if (is.null(limits)) {
    span_on_scale(fits[[1]], 1, scale)
  } else {
    clamp(set_limits(scale), grids)
  }
  ends <- if (is.null(limits)) {
    range(scale$dimension(), if (tails && !scale$is_discrete()) grids[on_scale(grids, scale)])
  } else {
    grids
  }
  ends <- ifelse(is.na(set), ends, set)
  if (is.null(domain$bounds)) ends else clamp(ends, domain$bounds)
}

# Even nodes; and unless the user counted them, those of any curve that they would miss.
curve_nodes <- function(fits, ends, count) {
  x <- seq(ends[1], ends[2], length.out = count %||% layer_tuning$nodes)
  missed <- Filter(function(fit) {
    length(transformed_columns(fit_domain(fit))) > 0 ||
      x[2] - x[1] > sqrt(finest_kernel(fit$density)[1]) / 2
  }, if (is.null(count)) fits)
  more <- sort(as.double(unlist(lapply(missed, function(fit) curve_of(fit)$x), use.names = FALSE)))
  more <- c(spaced_rows(cbind(more[more > ends[1] & more < ends[2]]), layer_tuning$most_nodes))
  sort(unique(c(x, more)))
}

# A filled stack shows only ratios, so where all densities are too faint they are raised together.
comparable_heights <- function(fits, x) {
  logs <- lapply(fits, predict, x, log = TRUE)
  highest <- do.call(pmax, unname(logs))
  shift <- pmax(log(layer_tuning$faintest) - highest, 0)
  lapply(logs, function(own) ifelse(highest == -Inf, layer_tuning$faintest, exp(own + shift)))
}

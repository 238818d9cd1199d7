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
    shape <- shared_curves(fits[own], ends, settings)
    x <- shape$x
    curves[own] <- Map(function(density, rows, fit, mass) {
      scaled <- density / max(density, .Machine$double.xmin)
      n <- nrow(rows)
      curve <- data.frame(
        x = density, y = density, density, count = n * density,
        wdensity = sum(rows[["weight"]] %||% n) * density, scaled, ndensity = scaled, n,
        flipped_aes = axis == "y", mass
      )
      asked <- settings$interval
      if (!is.null(asked)) {
        limits <- predict(off_masses(fit), x, interval = asked$kind, level = asked$level)
        curve[c("lwr", "upr")] <- limits[, c("lwr", "upr")]
      }
      with_field(curve, axis, x)
    }, shape$y, groups[own], fits[own], shape$mass)
  }
  curves
}

#' Curves, or bars, on nodes that they share
#' @return A list: the nodes `x`; and for each fit its heights `y`, and the point `mass` at each
#'   node.
#' @noRd
shared_curves <- function(fits, ends, settings) {
  plain <- is.null(settings$interval) && is.null(settings$nodes) && !settings$filled
  if (plain && all(vapply(fits, has_bars, NA))) {
    return(c(bars_of(fits), list(mass = list(0))))
  }
  masses <- lapply(fits, point_masses_of)
  at <- Filter(function(value) value >= ends[1] && value <= ends[2], masses[[1]]$value)
  beside <- c(outer(at, c(-1, 0, 1) * layer_tuning$beside_a_mass * diff(ends), `+`))
  x <- sort(unique(c(curve_nodes(fits, ends, settings$nodes), clamp(beside, ends))))
  mass <- lapply(masses, function(own) c(0, own$share)[1 + match(x, own$value, 0)])
  smooth <- lapply(fits, off_masses)
  y <- if (settings$filled) comparable_heights(smooth, x) else lapply(smooth, predict, x)
  # With no curve, the axis is the masses'.
  list(x = x, y = if (max(unlist(y)) > 0) y else mass, mass = mass)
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
  clamp(ends, range(domain$bounds %||% c(-Inf, Inf), domain$masses[[1]]$values))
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

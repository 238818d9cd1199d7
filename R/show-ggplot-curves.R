# The rows of geom_kde()'s curves.

layer_curves <- function(fits, groups, scales_of, settings, limits, coord) {
  idle <- settings$calibrate && !settings$has[["prob"]]
  warn_unused(c(names(settings$heights), if (idle) "calibrate"), "on a curve")
  panels <- vapply(groups, function(rows) as.integer(rows$PANEL[1]), 0L)
  tails <- !settings$stacked && !inherits(coord, c("CoordTrans", "CoordTransform"))
  plain <- is.null(settings$interval) && is.null(settings$nodes) && !settings$filled
  levelled <- !is.null(settings$across)
  curves <- vector("list", length(fits))
  for (panel in split(seq_along(fits), panels)) {
    scales <- scales_of(groups[[panel[1]]])
    axis <- names(scales)
    whole <- curve_range(fits[panel], scales[[1]], tails, limits)
    spans <- lapply(groups[panel], function(rows) range(as.double(rows[[axis]])))
    bars <- plain && all(vapply(fits[panel], has_bars, NA, if (levelled) scales[[1]]$range$range))
    for (own in if (settings$trim || levelled) panel else list(panel)) {
      rows <- spans[[match(own[1], panel)]]
      ends <- if (settings$trim && diff(rows) <= diff(whole)) rows else whole
      curves[own] <- shared_curves(fits[own], ends, bars, settings)
    }
    if (all(vapply(curves[panel], function(curve) max(curve$density) == 0, NA))) {
      # With no curve, the axis is the masses'.
      curves[panel] <- lapply(curves[panel], \(curve) with_field(curve, "density", curve$mass))
    }
    if (levelled) {
      if (!settings$violin) spans <- scales[[1]]$dimension()
      curves[panel] <- lapply(without_tails(curves[panel], spans), with_field, "bars", bars)
    }
  }
  Map(curve_rows, curves, groups, axis, list(settings$across))
}

#' @param spans What the curves must still cover: a list for each, or a range that they share.
#' @noRd
without_tails <- function(curves, spans) {
  seen <- lapply(curves, \(own) own$x[own$density >= layer_tuning$tail_height * max(own$density)])
  spans <- if (is.list(spans)) Map(range, seen, spans) else list(range(seen, spans))
  Map(function(curve, ends) {
    curve[max(1, which(curve$x <= ends[1])):min(nrow(curve), which(curve$x >= ends[2])), ]
  }, curves, spans)
}

# A curve with its computed variables, on its axis and at its level.
curve_rows <- function(curve, rows, axis, across) {
  scaled <- curve$density / max(curve$density, .Machine$double.xmin)
  count <- group_weight(rows) * curve$density
  other <- if (is.null(across)) curve$density else as.double(rows[[across]][1])
  data.frame(
    with_field(list(x = other, y = other), axis, curve$x), curve[-1], count, wdensity = count,
    scaled, ndensity = scaled, n = nrow(rows), flipped_aes = axis == "y"
  )
}

#' Curves, or bars, on nodes that they share
#' @return For each fit a data frame: the nodes `x`, the `density` and the point `mass` there; and
#'   if they are asked for, the narrowest `region` that holds the node, and `lwr` and `upr`.
#' @noRd
shared_curves <- function(fits, ends, bars, settings) {
  prob <- if (settings$has[["prob"]]) sort(unique(settings$prob), decreasing = TRUE)
  pieces <- if (!is.null(prob)) lapply(fits, intervals_on_axis, prob, ends, settings$calibrate)
  masses <- if (!bars) lapply(fits, point_masses_of)
  smooth <- lapply(fits, off_masses)
  if (bars) {
    shape <- bars_of(fits)
  } else {
    at <- c(masses[[1]]$value, unlist(pieces, use.names = FALSE))
    at <- at[at >= ends[1] & at <= ends[2]]
    beside <- c(outer(at, c(-1, 0, 1) * layer_tuning$beside_a_jump * diff(ends), `+`))
    x <- sort(unique(c(curve_nodes(fits, ends, settings$nodes), clamp(beside, ends))))
    y <- if (settings$filled) comparable_heights(smooth, x) else lapply(smooth, predict, x)
    shape <- list(x = x, y = y)
  }
  lapply(seq_along(fits), function(g) {
    x <- shape$x
    mass <- c(0, masses[[g]]$share)[1 + match(x, masses[[g]]$value, 0)]
    curve <- list2DF(list(x = x, density = shape$y[[g]], mass = mass))
    if (!is.null(prob)) {
      held <- lapply(pieces[[g]], \(own) outer(x, own[, 1], `>=`) & outer(x, own[, 2], `<=`))
      depth <- Reduce(`+`, lapply(held, function(own) rowSums(own) > 0), 0)
      curve$region <- ordered(depth, seq_along(prob), percent(prob))
    }
    asked <- settings$interval
    if (!is.null(asked)) {
      limits <- predict(smooth[[g]], x, interval = asked$kind, level = asked$level)
      curve[c("lwr", "upr")] <- limits[, c("lwr", "upr")]
    }
    curve
  })
}

# For each probability its pieces, in rows: as whole cells of a step, and in each turn of a period.
intervals_on_axis <- function(fit, prob, ends, calibrate) {
  period <- fit_domain(fit)$period %||% NA
  turns <- (ends - mean(range(fit$grid))) / period
  shifts <- if (is.na(period)) 0 else period * seq(floor(turns[1]) - 1, ceiling(turns[2]))
  lapply(probability_intervals(fit, prob, calibrate), function(pieces) {
    cells <- t(pieces) + c(-1, 1) * (fit_domain(fit)$step %||% 0) / 2
    matrix(outer(cells, shifts, `+`), ncol = 2, byrow = TRUE)
  })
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

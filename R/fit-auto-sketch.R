# What kde_auto() sees of a column: its quantiles alone, so that a few wild rows do not sway it.
#
# A `side` is 1 for the lower end and 2 for the upper, and a `map` is the column's transformation.

outward <- c(-1, 1)

no_ends <- c(-Inf, Inf)

#' @param rows A subsample, as a part, that is worth `n` independent rows.
#' @param range The column's, over all rows.
#' @param step,masses The column's step or 0, and its point masses, which these rows leave out.
#' @return A list of `n`, `range` and `step`; its natural `support` and its `walls`; a histogram,
#'   whose `shares` lie below, between and above the `edges`; and for each side the `tails`, which
#'   are the quantiles of the outer `end_rows` from the end inwards, and whether its last value is
#'   `tied`, and the rows that are `missing` one step beyond it, if the last two multiples' trend
#'   went on; and a flag that it has `few_values`.
#' @noRd
new_sketch <- function(rows, k, n, range, step = 0, masses = NULL) {
  values <- column_of(rows$x, k)
  w <- weights_of(rows)
  at_ends <- lapply(range(values), function(end) w[values == end])
  piles <- vapply(at_ends, sum, 0) / sum(w)
  wild <- wild_share(n)
  scores <- -outward * stats::qnorm(clamp(piles, c(wild, sketching$most_wild)))
  body <- stats::pnorm(seq.int(scores[1], scores[2], length.out = sketching$cells + 1))
  end_rows <- min(n^sketching$end_growth, n * sketching$most_in_end)
  tail <- end_rows / n * c(0, (seq_len(sketching$end_steps) - 0.5) / sketching$end_steps, 1)
  found <- .Call(ffi_spread_quantiles, values, rows$w, c(tail, 1 - tail, body))
  in_tails <- seq_len(2 * length(tail))
  edges <- clamp(found[-in_tails], range)
  apart <- c(TRUE, diff(edges) > sketching$same_value * abs(edges[-1]))
  shares <- diff(c(0, body[apart], 1))
  in_steps <- vapply(range(values) - outward * step, \(x) sum(w[abs(values - x) < step / 2]), 0)
  masses_at_ends <- piles > pmax.int(wild, sketching$pile_over_next * in_steps / sum(w))
  shares[c(1, length(shares))[masses_at_ends]] <- 0 # they have no shape
  sketch <- list(
    n = n, range = range, step = step, edges = edges[apart], shares = shares / sum(shares),
    end_rows = end_rows, tails = matrix(found[in_tails], ncol = 2), tied = lengths(at_ends) > 1,
    missing = n * piles * pmin.int(piles * sum(w) / in_steps, 1) * (in_steps > 0),
    few_values = has_few_values(values)
  )
  sketch$support <- natural_support(sketch)
  sketch$has_floor <- sketch$support[1] %in% masses
  with_field(sketch, "walls", natural_walls(sketch, masses))
}

# The bounds that the values suggest: 0, if they all have one sign; and 1 or 100, if they look like
# proportions or percentages.
natural_support <- function(sketch) {
  range <- sketch$range
  if (range[1] < 0) {
    return(c(-Inf, if (range[2] <= 0) 0 else Inf))
  }
  proportion <- range[2] <= 1 && isTRUE(sketch$n * spill(sketch, 2, 1) > choosing$rows_past_one)
  percentage <- range[2] <= 100 && isTRUE(approach_to(sketch, 2, 100)$power < cliffs$power)
  c(0, if (proportion) 1 else if (percentage) 100 else Inf)
}

# Where the curve must end: there, or at a mass that lies beyond all other rows, as a limit of
# detection does. A multiple of a step stands for half a step on either side. So the curve reaches
# that far past a bound that small counts lie on, and stops that far short of a mass.
natural_walls <- function(sketch, masses) {
  vapply(1:2, function(side) {
    out <- outward[side]
    last <- out * sketch$range[side]
    wall <- out * sketch$support[side]
    limit <- min(out * masses[out * masses > last], Inf)
    is_amount <- abs(mean(sketch$edges)) > choosing$steps_of_an_amount * sketch$step
    shift <- if (limit <= wall) -1 else wall == last && !is_amount
    out * max(signif(min(limit, wall) + shift * sketch$step / 2, 15), last) + 0 # which is never -0
  }, 0)
}

has_few_values <- function(values) {
  few <- function(values) length(unique(values)) <= tuning$few_values
  few(values[seq_len(min(length(values), sketching$cells))]) && few(values)
}

# At each end, the share of n rows that lies beyond a sketch's edges.
wild_share <- function(n) {
  clamp(sketching$wild_rows / n, c(sketching$least_wild, sketching$most_wild))
}

tamed <- function(values, sketch) clamp(values, range(sketch$edges))

# Has the column enough distinct values for its histogram to show a shape?
has_shape <- function(sketch) !sketch$few_values && length(sketch$edges) > sketching$cells / 2

#' How far the transformed column is from a piece of a normal, exponential or level density
#' @param ends Two values, which may be infinite: where that piece stops.
#' @param modes Flag: may the two sides of a deep valley each be such a piece?
#' @return Number: a divergence, in nats.
#' @noRd
misfit <- function(sketch, ends, map, modes = FALSE) {
  .Call(ffi_misfit, map(c(ends[1], sketch$edges, ends[2])), sketch$shares, modes)
}

interquartile_range <- function(sketch, map) {
  below <- cumsum(sketch$shares)[seq_along(sketch$edges)]
  abs(diff(map(sketch$edges[pmax.int(findInterval(c(0.25, 0.75), below), 1)])))
}

# The mass that the outer rows would put beyond a value, under a kernel as wide as the interquartile
# range times n^-rate.
spill <- function(sketch, side, value, map = identity, rate = 1 / 5) {
  width <- interquartile_range(sketch, map) * sketch$n^-rate
  tail <- map(clamp(sketch$tails[1 + seq_len(sketching$end_steps), side], sketch$range))
  beyond <- stats::pnorm(-abs(tail - map(value)) / width)
  sketch$end_rows / sketch$n * sum(beyond, na.rm = TRUE) / length(tail)
}

#' How the density meets a value at or beyond the last row
#' @return A list. Within t of it lies a share of about t^`power`, by Hill's estimate: 1 at a cliff,
#'   2 on a straight slope, and more in a tail. The `height` is the outer rows' mean density over
#'   that of the middle half. Either may be NaN.
#' @noRd
approach_to <- function(sketch, side, value, map = identity) {
  depths <- abs(map(sketch$tails[-1, side]) - map(value))
  deepest <- depths[length(depths)]
  list(
    power = 1 / mean(log(deepest / depths[-length(depths)])),
    height = sketch$end_rows / sketch$n / deepest * 2 * interquartile_range(sketch, map)
  )
}

# For each of two bounds, from 0 to 1: how surely the density falls to 0 there. NA if a debiased
# kernel would not reach it.
vanishing_at <- function(sketch, bounds) {
  vapply(1:2, function(side) {
    reached <- is.finite(bounds[side]) &&
      isTRUE(spill(sketch, side, bounds[side], rate = 1 / 9) > choosing$least_reach)
    if (!reached) {
      return(NA_real_)
    }
    ramp(approach_to(sketch, side, bounds[side])$power, choosing$vanishing_powers)
  }, 0)
}

# kde_auto()'s choice of transformations and bounds, from the columns' sketches.
#
# A kernel estimate is best where the log density is quadratic. So each column gets the
# transformation of least cost. That is its `misfit`, the divergence of its histogram from that
# shape in nats a row, plus a penalty, its `price`, since a transformed axis is harder to read.

#' @param price Two numbers: a penalty in nats for each row, and one for the whole sample.
#' @param map Function: the transformation.
#' @param text Function that gives its entry for `trans`.
#' @noRd
new_candidate <- function(price, map, text) list(price = price, map = map, text = text)

as_it_is <- new_candidate(c(0, 0), identity, function() NA)

#' @param rows A part: some of the rows.
#' @param sketches,given_bounds Lists: for each column its sketch, or NULL if it is not to be
#'   transformed; and NULL, or the user's two values.
#' @param maps List: each column's transformation so far.
#' @return A list: for each column, a result of new_candidate().
#' @noRd
choose_transformations <- function(rows, sketches, given_bounds, maps) {
  open <- which(lengths(sketches) > 0)
  offers <- vector("list", length(sketches))
  offers[open] <- Map(priced_candidates, sketches[open], given_bounds[open])
  chosen <- lapply(maps, function(map) with_field(as_it_is, "map", map))
  chosen[open] <- lapply(offers[open], function(offer) offer$candidates[[which.min(offer$costs)]])
  transformed <- !vapply(chosen, function(candidate) identical(candidate$map, identity), NA)
  if (length(chosen) == 1 || !any(transformed)) {
    return(chosen)
  }
  in_relation(chosen, offers, open[order(transformed[open])], rows, sketches)
}

# Transforming one of two related columns may bend their relation. So these columns choose again, in
# turn, with the normal likelihood's term for their dependence on the others.
in_relation <- function(chosen, offers, columns, rows, sketches) {
  rows <- thin_part(rows, choosing$rows_for_relations / row_count(rows$x))
  for (k in columns) rows$x[, k] <- tamed(rows$x[, k], sketches[[k]])
  mapped <- function(candidate, k) candidate$map(rows$x[, k])
  for (k in columns) {
    others <- do.call(cbind, Map(mapped, chosen[-k], seq_along(chosen)[-k]))
    own <- do.call(cbind, lapply(offers[[k]]$candidates, mapped, k))
    costs <- offers[[k]]$costs + log(unexplained(own, others, weights_of(rows))) / 2
    chosen[[k]] <- offers[[k]]$candidates[[c(which.min(costs), 1)[1]]]
  }
  chosen
}

# The share of each column's variance that a regression on the others leaves. NA if it has none.
unexplained <- function(own, others, w) {
  others <- others[, is.finite(colSums(others)), drop = FALSE]
  left_by <- function(x) colSums(stats::.lm.fit(sqrt(w) * x, sqrt(w) * own)$residuals^2)
  left_by(cbind(1, others)) / left_by(cbind(w^0)) + choosing$least_unexplained
}

#' @return A list: a column's `candidates` and their `costs`. The first leaves it as it is.
#' @noRd
priced_candidates <- function(sketch, given_bounds) {
  if (!has_shape(sketch)) {
    return(list(candidates = list(as_it_is), costs = 0))
  }
  declared <- any(is.finite(given_bounds))
  support <- if (declared) given_bounds else natural_support(sketch)
  ends <- given_bounds %||% choose_bounds(sketch, identity)
  ends <- ifelse(is.finite(ends), ends, support)
  decades <- log10(max(abs(sketch$edges)) / min(abs(sketch$edges)))
  surcharge <- if (declared) 0 else choosing$narrow_price * (1 - ramp(decades, choosing$decades))
  # If the density falls to 0 at both bounds, a transformation that sends them to infinity beats any
  # boundary correction. If it does not, that transformation makes a false peak beside them.
  vanishing <- if (all(is.finite(given_bounds %||% Inf))) vanishing_at(sketch, support)
  worth <- choosing$worth_of_a_bound * sum(2 * vanishing - 1, na.rm = TRUE)
  candidates <- candidates_within(sketch, support, declared)
  costs <- vapply(candidates, function(candidate) {
    price <- candidate$price
    (1 + choosing$doubt) * misfit(sketch, ends, candidate$map) + price[1] + price[2] / sketch$n +
      surcharge - worth * !any(is.finite(candidate$map(support)))
  }, 0)
  list(candidates = c(list(as_it_is), candidates), costs = c(misfit(sketch, ends, identity), costs))
}

candidates_within <- function(sketch, support, declared) {
  origin <- if (is.finite(support[1])) support[1] else 0
  candidate <- function(scale, name, price = choosing$prices[[name]]) {
    transform <- transformations[[name]]$transform
    new_candidate(
      price, function(x) transform((x - origin) / scale),
      function() transformation_text(name, origin, scale)
    )
  }
  clear <- is.finite(support) & sketch$range != support
  sizes <- sort.int(abs(sketch$edges - origin), method = "quick")
  cofactors <- unique(signif(sizes[ceiling(choosing$cofactors * length(sizes))], 1))
  gap <- max(sketch$range[1] - origin, 0) # with no rows near 0, "asinh" is just "log"
  c(
    if (clear[1]) list(candidate(1, "log")),
    if (all(clear)) lapply(c("logit", "probit"), candidate, scale = support[2] - origin),
    lapply(
      cofactors[cofactors > choosing$cofactor_over_gap * gap], candidate, "asinh",
      asinh_price(sketch, support, declared)
    )
  )
}

asinh_price <- function(sketch, support, declared) {
  prices <- choosing$prices
  if (!any(is.finite(support))) { # a few rows past 0 are like zeros
    negative <- sum(sketch$shares[c(sketch$edges < 0, FALSE)])
    mixed <- ramp(min(negative, 1 - negative), choosing$mixed_signs)
    prices$asinh_for_zeros + mixed * (prices$asinh_for_signs - prices$asinh_for_zeros)
  } else if (declared && is.finite(support[1])) {
    prices$asinh_from_bound
  } else if (any(sketch$range == support)) {
    prices$asinh_for_zeros
  } else {
    prices$asinh
  }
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

# The lower and upper bound, which may be infinite. Each is a natural bound that the kernel would
# pass, or a nearer cliff: a place where the density drops at once to 0.
choose_bounds <- function(sketch, map) {
  if (!has_shape(sketch)) {
    return(c(-Inf, Inf))
  }
  natural <- natural_support(sketch)
  vapply(1:2, function(side) {
    cliff <- cliff_at(sketch, side, map, natural[side])
    if (outward[side] * cliff < outward[side] * natural[side]) {
      return(cliff)
    }
    passed <- is.finite(natural[side]) && is.finite(map(natural[side])) &&
      isTRUE(spill(sketch, side, natural[side], map) > choosing$least_spill)
    if (passed) natural[side] else outward[side] * Inf
  }, 0)
}

# Where the cliff on this side is, or infinity if there is none. It is put at the `natural` bound if
# that is near the last row, and otherwise at a round number just beyond that row.
cliff_at <- function(sketch, side, map, natural) {
  sign <- outward[side]
  tail <- sketch$tails[, side]
  # Rounded values reach half a step further than the last of them.
  last <- sign * max(sign * c(sketch$range[side], tail[1]))
  approach <- suppressWarnings(approach_to(sketch, side, last, map)) # `map` may not reach so far
  abrupt <- approach$power * (1 + cliffs$penalty_rows / sketch$end_rows) < cliffs$power
  if (!isTRUE(abrupt && approach$height > cliffs$height)) {
    return(sign * Inf)
  }
  spacing <- abs(tail[length(tail)] - last) / sketch$end_rows
  if (sign * (natural - last) < cliffs$natural_margin * spacing) {
    return(natural)
  }
  from <- if (sketch$tied[side]) last else sketch$range[side]
  sign * max(roundest(sign * from, cliffs$margin * spacing), sign * sketch$range[side])
}

# The number with the fewest digits from `from` to a `length` above it.
roundest <- function(from, length) {
  steps <- c(outer(c(1, 0.5), 10^(floor(log10(length)) + 3:0)))
  multiples <- ceiling(from / steps - 1e-9) * steps
  as.double(sprintf("%.15g", multiples[match(TRUE, multiples <= from + length)]))
}

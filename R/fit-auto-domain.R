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
#' @param columns List of results of new_choice(), and `related` flags from are_related().
#' @return A list: for each column, a result of new_candidate().
#' @noRd
choose_transformations <- function(rows, columns, related) {
  offers <- Map(columns, related, f = function(column, is_related) {
    if (column$open[["trans"]] && has_shape(column$sketch)) {
      priced_candidates(column, length(columns), is_related)
    } else {
      list(candidates = list(with_field(as_it_is, "map", column$map)), costs = 0, logs = 1)
    }
  })
  chosen <- vapply(offers, function(offer) which.min(offer$costs), 0)
  logs <- vapply(offers, `[[`, 0, "logs")
  from_logs <- length(chosen) > 2 && any(logs > 1)
  starts <- if (from_logs) unique(list(chosen, logs)) else if (any(chosen > 1)) list(chosen)
  if (length(chosen) > 1 && length(starts) > 0) chosen <- in_relation(starts, offers, rows, columns)
  Map(function(offer, j) offer$candidates[[j]], offers, chosen)
}

#' Transforming one of two related columns may bend their relation. So the columns are judged
#' together, with the normal likelihood's term for their correlations.
#' @param starts List of each column's candidates' numbers. From each, one column after another
#'   takes its best candidate, until none changes.
#' @return The numbers of the best end.
#' @noRd
in_relation <- function(starts, offers, rows, columns) {
  rows <- thin_part(rows, choosing$rows_for_relations / row_count(rows$x))
  mapped <- do.call(cbind, Map(function(offer, k) {
    values <- tamed(rows$x[, k], columns[[k]]$sketch)
    vapply(offer$candidates, function(candidate) candidate$map(values), values)
  }, offers, seq_along(offers)))
  related <- stats::cov.wt(replace(mapped, !is.finite(mapped), 0), weights_of(rows), TRUE)$cor
  related[!is.finite(related)] <- 0
  diag(related) <- 1 + choosing$least_unexplained
  costs <- lapply(offers, `[[`, "costs")
  before <- cumsum(lengths(costs)) - lengths(costs)
  cost_of <- function(chosen) {
    own <- before + chosen
    sum(unlist(costs)[own]) + log_determinant(related[own, own]) / 2
  }
  ends <- lapply(starts, function(chosen) {
    for (round in seq_len(choosing$rounds_for_relations)) {
      for (k in intersect(order(chosen > 1), which(lengths(costs) > 1))) {
        tried <- vapply(seq_along(costs[[k]]), function(j) cost_of(replace(chosen, k, j)), 0)
        chosen[k] <- which.min(tried)
      }
    }
    chosen
  })
  ends[[which.min(vapply(ends, cost_of, 0))]]
}

#' @return A list: a column's `candidates` and their `costs`. The first leaves it as it is. That
#'   is also the number of the one that `logs` it, if none does.
#' @noRd
priced_candidates <- function(column, d, is_related) {
  sketch <- column$sketch
  given_bounds <- column$declared
  declared <- any(is.finite(given_bounds))
  support <- if (declared) given_bounds else sketch$support
  edges <- if (is.null(given_bounds)) choose_edges(sketch, identity, column$open[["cliffs"]])
  ends <- given_bounds %||% ifelse(is.finite(edges$cliffs), edges$cliffs, edges$bounds)
  ends <- ifelse(is.finite(ends), ends, support)
  decades <- log10(max(abs(sketch$edges)) / min(abs(sketch$edges)))
  surcharge <- if (declared) 0 else choosing$narrow_price * (1 - ramp(decades, choosing$decades))
  # If the density falls to 0 at both bounds, a transformation that sends them to infinity beats any
  # boundary correction. If it does not, that transformation makes a false peak beside them.
  vanishing <- if (all(is.finite(given_bounds %||% Inf))) vanishing_at(sketch, support)
  worth <- choosing$worth_of_a_bound * sum(2 * vanishing - 1, na.rm = TRUE)
  candidates <- candidates_within(sketch, support, declared || sketch$has_floor)
  modes <- decades > choosing$decades_of_modes
  misfits <- vapply(candidates, function(candidate) misfit(sketch, ends, candidate$map, modes), 0)
  prices <- vapply(candidates, `[[`, double(2), "price")
  stretches <- vapply(candidates, function(own) !is.finite(own$map(support)), logical(2))
  # A logarithm makes the density 0 at its origin. So it is ruled out where the density is highest
  # there, and a transformation that keeps it so takes its price.
  level <- isTRUE(approach_to(sketch, 1, support[1])$power < choosing$level_power)
  log_like <- stretches[1, ]
  to_beat <- min(misfits[log_like], Inf) - choosing$better_than_log / sketch$n
  if (level && min(misfits[!log_like], Inf) < to_beat) {
    if (any(log_like)) prices[, !log_like] <- choosing$prices$asinh_from_bound
    misfits[log_like] <- Inf
  }
  penalties <- choosing$doubt * misfits + prices[1, ] + prices[2, ] / sketch$n + surcharge
  logs <- intersect(1, which(log_like & misfits < Inf))
  # Past two columns no axis is drawn alone, and a logarithm spares a bound.
  if (d > 2 && sketch$range[1] >= choosing$coarse_steps * sketch$step) {
    penalties[logs] <- penalties[logs] * choosing$price_in_many_columns -
      choosing$price_of_a_bound[1 + is_related] * is.finite(edges$bounds[1] %||% Inf)
  }
  costs <- misfits + penalties - worth * (colSums(stretches) == 2)
  list(
    candidates = c(list(as_it_is), candidates), logs = 1 + c(logs, 0)[1],
    costs = c(misfit(sketch, ends, identity, TRUE), costs)
  )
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

#' The column's edges, each two values that may be infinite
#' @return A list: its `cliffs`, where the density drops at once to 0; and its `bounds`, which are
#'   natural walls that the kernel, or the tail beyond a cliff, would pass.
#' @noRd
choose_edges <- function(sketch, map, with_cliffs) {
  walls <- sketch$walls
  if (!has_shape(sketch) && sketch$step == 0) {
    return(list(bounds = no_ends, cliffs = no_ends))
  }
  cliffs <- no_ends
  for (side in if (with_cliffs) 1:2) cliffs[side] <- cliff_at(sketch, side, map, walls[side])
  mapped <- is.finite(walls) & is.finite(suppressWarnings(map(walls)))
  passed <- mapped & vapply(1:2, function(side) {
    is.finite(cliffs[side]) || isTRUE(spill(sketch, side, walls[side], map) > choosing$least_spill)
  }, NA)
  list(
    bounds = ifelse(passed, walls, no_ends),
    cliffs = ifelse(outward * cliffs < outward * walls, cliffs, no_ends)
  )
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
  cut_short <- isTRUE(sketch$missing[side] > cliffs$missing_rows)
  if (!cut_short && !isTRUE(abrupt && approach$height > cliffs$height)) {
    return(sign * Inf)
  }
  spacing <- abs(tail[length(tail)] - last) / sketch$end_rows
  if (sign * (natural - last) < cliffs$natural_margin * spacing) {
    return(natural)
  }
  if (cut_short || sketch$step > spacing) {
    return(signif(sketch$range[side] + sign * sketch$step / 2, 15))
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

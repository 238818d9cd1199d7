# Ties within one column. A value that many rows share is a heap.
#
# Heaps that recur at even gaps, or have next to nothing between them, are rounding, and their gap
# is the step. That covers values converted to other units, and mixed precision, where the coarse
# values stand above the fine. Any other heap stands alone: a spike, as of zeros or at a limit.

# A heap holds at least this share of the typical tied value's rows. Chance alone seldom leaves a
# well-filled value with less than a quarter of its neighbour's.
heap_share <- 1 / 4

# Fewer values than this are no continuum, from which a spike could stand out.
fewest_for_a_spike <- 10

alike <- function(a, b) abs(log(a / b)) < 0.25

# The distinct values in ascending order, their counts, and each row's place among them.
tabulate_values <- function(x) {
  values <- sort.int(unique.default(x), method = "quick")
  rank <- match(x, values)
  list(values = values, counts = as.double(tabulate(rank, length(values))), rank = rank)
}

weighted_quantile <- function(values, weights, probability = 0.5) {
  sorted <- sort.list(values, method = "quick", na.last = NA)
  c(values[sorted][cumsum(weights[sorted]) >= probability * sum(weights)], 0)[1]
}

gaps_of <- function(values) values[-1L] - values[-length(values)]

# Arithmetic on rounded values splits each into several that differ in their last digits. They are
# joined where the gaps fall into two classes a million times apart, and the wide ones recur; or
# where they are within the rounding of a double.
without_noise <- function(table) {
  gaps <- gaps_of(table$values)
  sizes <- sort.int(gaps, decreasing = TRUE, method = "quick")
  wide <- which(sizes[-1] < 1e-6 * sizes[-length(sizes)])
  wide <- wide[wide >= 3 & alike(sizes[wide], sizes[ceiling(wide / 2)])]
  typical <- max(abs(table$values[ceiling(c(0.25, 0.75) * length(table$values))]))
  starts <- c(TRUE, gaps > max(1e-12 * typical, sizes[wide + 1]))
  if (all(starts)) table else tabulate_values(table$values[starts][cumsum(starts)][table$rank])
}

evenly_spaced <- function(values) {
  gaps <- gaps_of(values)
  length(gaps) >= 4 && mean(alike(gaps, quantile_of(gaps, 0.5))) > 0.6
}

# Are these values, which are heaps, those of a lattice?
are_rounded <- function(table, heaps) {
  if (length(heaps) < 2) {
    return(length(table$values) == 1)
  }
  on_heaps <- sum(table$counts[heaps])
  between <- sum(table$counts[heaps[1]:heaps[length(heaps)]]) - on_heaps
  between <= on_heaps / 10 || evenly_spaced(table$values[heaps])
}

# A transformed lattice has gaps that change smoothly. The kernel must span those of nearly all
# rows, not just the typical one's. Returns that gap, or 0 if the values are no such lattice.
widest_step <- function(table) {
  gaps <- gaps_of(table$values)
  inner <- seq_along(gaps)[-c(1, length(gaps))]
  ties <- pmin.int(table$counts[inner], table$counts[inner + 1]) - 1
  smooth <- alike(gaps[inner]^2, gaps[inner - 1] * gaps[inner + 1])
  if (sum(ties[smooth]) <= 0.75 * sum(ties) || sum(ties[smooth] > 0) < fewest_for_a_spike) {
    return(0)
  }
  weighted_quantile(gaps[inner][smooth], ties[smooth], 0.9)
}

# The gaps that show a lattice: those like the step or the commonest gap, and among well-filled
# values, those like the next one, as after a transformation.
is_even <- function(gaps, filled, step) {
  size <- match(signif(gaps, 7), signif(gaps, 7))
  commonest <- if (max(tabulate(size)) >= 3) gaps[which.max(tabulate(size))] else step
  alike(gaps, step) | alike(gaps, commonest) | (filled >= 3 & alike(gaps, c(gaps[-1], Inf)))
}

#' @param x The sample's values in one column.
#' @return A list: the `step`; the largest `spike`, in rows; whether the column is `discrete`, a
#'   lattice with many rows on each value. For each row: its value's `rank`; the rank of the heap
#'   `above`, negative if the gap to it is uneven; and whether it is `on_spike`.
#' @noRd
column_ties <- function(x) {
  table <- without_noise(tabulate_values(x))
  counts <- table$counts
  beside <- pmax.int(c(0, counts[-length(counts)]), c(counts[-1], 0))
  stands_out <- counts >= 5 + 5 * beside & length(counts) >= fewest_for_a_spike
  alone <- logical(length(counts))
  favoured <- FALSE
  repeat { # lone heaps are cut down to the height of the rest, to see what lies under them
    typical <- weighted_quantile(table$counts, table$counts^2)
    heaps <- which(table$counts >= heap_share * typical)
    if (are_rounded(table, heaps)) break
    peaks <- which(counts >= 5 + 2 * beside) # people's favourite values, among well-filled others
    favoured <- evenly_spaced(table$values[peaks]) && sum(counts[peaks]) > heap_share * length(x)
    if (favoured) {
      heaps <- peaks
      break
    }
    alone[heaps] <- stands_out[heaps]
    table$counts[heaps] <- max(table$counts[-heaps])
  }
  alone <- alone | (stands_out & heap_share * counts > typical)
  gaps <- gaps_of(table$values[heaps])
  filled <- pmin.int(table$counts[heaps[-1]], table$counts[heaps[-length(heaps)]])
  # Where few values tie, most gaps span several steps, and only the smallest show the step.
  step <- weighted_quantile(gaps, filled, (1 - length(counts) / length(x)) / 2)
  even <- is_even(gaps, filled, step)
  above <- double(length(counts))
  above[heaps[-length(heaps)]] <- heaps[-1] * ifelse(even, 1, -1)
  regular <- favoured || sum(filled[even]) >= 0.9 * sum(filled)
  list(
    step = max(step, widest_step(table)), spike = max(0, counts[alone]), rank = table$rank,
    above = above[table$rank], on_spike = alone[table$rank], values = length(counts),
    discrete = length(x) >= 5 * length(counts) && regular
  )
}

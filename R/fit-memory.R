# The serial dependence of a fit's rows, for methods that leave some out or resample them.
#
# The range of dependence is the distance in time beyond which rows are about independent.

#' @param what String: the argument or function that needs the rows.
#' @noRd
check_has_rows <- function(fit, what) {
  if (is_spread(fit$density)) {
    stop_unsupported(
      sprintf("%s needs the rows, which an estimate from this many parts does not keep.", what),
      "Estimate from a sample of them, in memory."
    )
  }
  if (effective_size(sample_behind(fit$density)) < 1 + 1e-9) {
    abort("too_few_rows", sprintf("%s needs two rows or more, with some weight each.", what))
  }
  fit
}

# As from read_sequence(). One that was saved in format 7 may have only its bandwidth's flag.
sequence_of <- function(fit) {
  selected <- fit$bandwidth
  fit$recipe$sequence %||% if (isTRUE(selected$serial) && selected$n == fit$n) new_sequence(1L)
}

#' @param places Each row's place in time. Different chains lie further apart than the range.
#' @param window Number: the range of dependence, in places.
#' @param inflation Number: the factor by which dependence multiplies the estimate's variance.
#' @param elapsed For each row, the places that the rows up to it cover, without the gaps.
#' @param tick Number: the time from one place to the next, which is the median interval.
#' @noRd
new_memory <- function(places, window = 0, inflation = 1, elapsed = places, tick = 1) {
  list(places = places, window = window, inflation = inflation, elapsed = elapsed, tick = tick)
}

span_of <- function(memory) max(memory$elapsed)

# Those of the estimated inflation: two for each range of dependence that the rows span.
degrees_of_freedom <- function(memory) 2 * span_of(memory) / memory$window

no_memory <- function(fit) new_memory(seq_len(sample_behind(fit$density)$moments$n))

#' @param kernel The covariance under which rows' overlap is measured.
#' @return A result of new_memory().
#' @noRd
memory_of_fit <- function(fit, kernel = fit$density$H) {
  sequence <- sequence_of(fit)
  if (is.null(sequence)) {
    return(no_memory(fit))
  }
  density <- fit$density
  sample <- sample_behind(density)
  control <- quiet_control(density, default_tol$selection)
  data <- in_sequence(new_data(density$schema, sample), sequence)
  found <- memory_of(data, kernel, control)
  if (is.null(fit$recipe$sequence)) { # the rows were only assumed to be one chain
    worth <- memory_of(data, unname(density$H), control)$n_effective
    if (worth > holding_out$misread_chains * fit$n_effective) stop_lost_sequence()
  }
  inflation <- max(effective_size(sample) / found$n_effective, 1)
  if (!is.null(sequence$times) && found$window > 0) {
    return(timed_memory(sequence, found$window, inflation))
  }
  chain <- rep_len(sequence$chain, fit$n)
  rank <- order(sequence$order %||% order(chain))
  new_memory(rank + 2 * fit$n * (chain - 1), found$window, inflation, rank, sequence$tick %||% 1)
}

# The core rounds times to whole median intervals, hence the half. A long gap is shortened to just
# over the range of dependence, so that its two sides stay independent.
timed_memory <- function(sequence, window, inflation) {
  intervals <- intervals_of(sequence)
  elapsed <- out_of_sequence(cumsum(c(1, pmin.int(intervals, window + 1))), sequence)
  new_memory(elapsed, window + 0.5, inflation, elapsed, sequence$tick)
}

#' Splits the rows into blocks that are about independent, and about equal
#'
#' A sequence is cut into runs of consecutive rows. Other rows are assigned at random.
#' @param counts The fewest and the most blocks.
#' @return Each row's block, from 1.
#' @noRd
blocks_of <- function(memory, counts) {
  n <- length(memory$places)
  count <- min(clamp(span_of(memory) %/% (memory$window + 1), counts), n)
  elapsed <- if (memory$window > 0) memory$elapsed else sample.int(n)
  ranks_of_labels(pmin.int(ceiling(elapsed * as.double(count) / max(elapsed)), count))
}

# `serial` and `time`: which rows follow each other, and how closely.

#' @param chain 1 for one sequence, or each row's, from 1.
#' @param order NULL, or the order that puts the rows in sequence.
#' @param tick NULL, or the median interval between timed rows.
#' @param times NULL if the rows are evenly spaced; else their sorted times, divided by `tick`.
#' @noRd
new_sequence <- function(chain, order = NULL, tick = NULL, times = NULL) {
  list(chain = chain, order = order, tick = tick, times = times)
}

#' @param serial A flag, a label for each row of the input, or the name of their column.
#' @return NULL for independent rows, or a result of new_sequence().
#' @noRd
read_sequence <- function(serial, sample) {
  origin <- sample$origin
  independent <- is.null(serial) || isFALSE(serial)
  if (independent && is.null(origin$chains) && !is_timed(sample)) {
    return(NULL)
  }
  if (independent || isTRUE(serial) || is_name(serial)) serial <- origin$chains %||% TRUE
  chain <- if (isTRUE(serial)) 1L else read_chains(serial, sample)
  steps <- (origin$times %||% origin$steps)[input_numbers(sample)]
  order <- if (!is.null(steps)) order(rep_len(chain, length(steps)), steps)
  sequence <- new_sequence(chain, if (is.unsorted(order)) order)
  if (is_timed(sample)) with_times(sequence, steps[order]) else sequence
}

# Rows that all have one time are no sequence.
with_times <- function(sequence, times) {
  intervals <- intervals_of(sequence, times)
  within <- intervals[intervals < Inf]
  if (any(within > 0)) {
    tick <- max(stats::median(within[within > 0]), diff(range(times)) * timing$instant)
    even <- all(abs(within / tick - 1) < timing$regular)
    new_sequence(sequence$chain, sequence$order, tick, if (!even) (times - min(times)) / tick)
  }
}

chains_in_sequence <- function(sequence) {
  if (length(sequence$chain) == 1) sequence$chain else sequence$chain[sequence$order %||% TRUE]
}

# From each row to the next in sequence. Those between chains are infinite.
intervals_of <- function(sequence, times = sequence$times) {
  replace(diff(times), which(diff(chains_in_sequence(sequence)) != 0), Inf)
}

# From values in sequence to the rows' own order.
out_of_sequence <- function(values, sequence) {
  if (is.null(sequence$order)) values else replace(values, sequence$order, values)
}

read_chains <- function(serial, sample) {
  labels <- ranks_of_labels(serial)
  if (length(labels) != sample$origin$given) {
    stop_argument("serial", "TRUE, FALSE, a label for each row, or a column's name", serial)
  }
  labels <- labels[input_numbers(sample)]
  row <- sort(input_numbers(sample)[is.na(labels)])[1]
  if (!is.na(row)) {
    abort(
      "missing_value", sprintf("`serial` has no label for row %d.", row),
      "`na.rm = TRUE` drops such rows.", fields = list(row = row)
    )
  }
  # Rows that know their steps may come in any order, so then it cannot number their chains.
  unordered <- !is.null(sample$origin$steps) || is_timed(sample)
  chain <- match(labels, if (unordered) sort(unique(labels)) else unique(labels))
  if (!unordered && look_like_times(chain)) stop_lone_labels(max(chain), length(chain))
  chain
}

# Nearly all different; or many, each with a few rows far apart, as when several chains share them.
look_like_times <- function(chain) {
  count <- max(chain)
  each <- length(chain) / count
  count > tuning$few_labels &&
    (each < 2 || (count > tuning$labels_over_rows * each && all(diff(chain) != 0)))
}

stop_lone_labels <- function(labels, rows) {
  abort(
    c("serial_labels", "bad_argument"),
    sprintf(
      "`serial` has %s different labels for %s rows, too few for each to be a sequence.",
      format_count(labels), format_count(rows)
    ),
    "A label names a chain or an animal, not a time. Give times as `time`."
  )
}

#' @param sequence A result of read_sequence().
#' @return The data as a selection sees them: in sequence, with a sample that knows its chains.
#' @noRd
in_sequence <- function(data, sequence) {
  sample <- data$sample
  if (is.null(sequence)) {
    return(data)
  }
  rows <- held_rows(sample)
  if (!is.null(sequence$order)) rows <- take_part(rows, sequence$order)
  chain <- chains_in_sequence(sequence)
  new_data(data$schema, new_sample(rows, sample$moments, sample$origin, chain, sequence$times))
}

with_chains <- function(data, serial) in_sequence(data, read_sequence(serial, data$sample))

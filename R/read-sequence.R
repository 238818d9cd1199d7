# `serial`: which rows follow each other.

#' @param serial A flag, or a label for each row of the input.
#' @return NULL for independent rows. Else a list: their `chain`, which is 1 for one sequence, or
#'   each row's, from 1; and NULL, or the `order` that puts them in sequence.
#' @noRd
read_sequence <- function(serial, sample) {
  origin <- sample$origin
  independent <- is.null(serial) || isFALSE(serial)
  if (independent && is.null(origin$chains)) {
    return(NULL)
  }
  if (independent || isTRUE(serial)) serial <- origin$chains %||% TRUE
  if (!is.null(passes_made(sample))) {
    stop_unsupported(
      "`serial` needs the rows in memory, not in parts.", "Bind the parts, in order."
    )
  }
  chain <- if (isTRUE(serial)) 1L else read_chains(serial, sample)
  steps <- origin$steps[input_numbers(sample)]
  order <- if (!is.null(steps)) order(rep_len(chain, length(steps)), steps)
  list(chain = chain, order = if (is.unsorted(order)) order)
}

read_chains <- function(serial, sample) {
  labels <- ranks_of_labels(serial)
  if (length(labels) != sample$origin$given) {
    stop_argument("serial", "TRUE, FALSE, or a label for each row", serial)
  }
  labels <- labels[input_numbers(sample)]
  row <- input_numbers(sample)[match(TRUE, is.na(labels))]
  if (!is.na(row)) {
    abort(
      "missing_value", sprintf("`serial` has no label for row %d.", row), fields = list(row = row)
    )
  }
  # Rows that know their steps may come in any order, so then it cannot number their chains.
  chain <- match(labels, if (is.null(sample$origin$steps)) unique(labels) else sort(unique(labels)))
  if (look_like_times(chain)) warn_lone_labels(max(chain), length(chain))
  chain
}

# Nearly all different; or many, each with a few rows far apart, as when several chains share them.
look_like_times <- function(chain) {
  count <- max(chain)
  each <- length(chain) / count
  count > 1 && (each < 2 || (count > tuning$labels_over_rows * each && all(diff(chain) != 0)))
}

warn_lone_labels <- function(labels, rows) {
  warn(
    "serial_labels",
    sprintf(
      "`serial` has %s different labels for %s rows, too few for each to be a sequence.",
      format_count(labels), format_count(rows)
    ),
    "A label names a chain or an animal, not a time. Sort by time, and give `serial = TRUE`."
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
  chain <- sequence$chain
  if (!is.null(sequence$order)) {
    rows <- take_part(rows, sequence$order)
    if (length(chain) > 1) chain <- chain[sequence$order]
  }
  new_data(data$schema, new_sample(rows, sample$moments, sample$origin, chain))
}

with_chains <- function(data, serial) in_sequence(data, read_sequence(serial, data$sample))

# `time`: each row weighs as the time that it covers.

# Independent rows may be a tally, and timed ones weigh as the time that they cover.
weighed <- function(data, serial, control) {
  in_order <- !isFALSE(serial %||% FALSE) || is_timed(data$sample) ||
    !is.null(data$sample$origin$chains)
  if (in_order) weighed_by_time(data, serial, control) else as_tally(data)
}

#' A pause counts up to the longest interval that the schedule keeps, past which it is a gap; and up
#' to the reach of dependence, past which a row tells no more.
#' @param serial The user's argument.
#' @return The data, with those weights times any that they had.
#' @noRd
weighed_by_time <- function(data, serial, control) {
  sequence <- if (is_timed(data$sample)) read_sequence(serial, data$sample)
  if (is.null(sequence$times)) {
    return(data)
  }
  rows <- held_rows(data$sample)
  counting <- function(longest) {
    intervals <- clamp(intervals_of(sequence), c(timing$instant, longest))
    shares <- out_of_sequence(.Call(ffi_shares_of_time, intervals), sequence)
    timed <- list(x = rows$x, w = shares * shares_of(data$sample))
    new_data(data$schema, sample_of_rows(timed, control$run, data$sample$origin))
  }
  longest <- longest_interval(sequence)
  if (longest > 1) {
    window <- usual_memory(in_sequence(counting(longest), sequence), control)$window
    longest <- min(longest, max(window / 2, 1)) # dependence has faded half way along it
  }
  counting(longest)
}

# The geometric mean of the longest few, so that one gap moves it little.
longest_interval <- function(sequence) {
  intervals <- intervals_of(sequence)
  intervals <- intervals[intervals > 0 & intervals < Inf]
  count <- min(timing$recurrences, ceiling(length(intervals) / 2))
  exp(mean(log(-sort.int(-intervals, partial = count)[seq_len(count)])))
}

# In the unit of `time`, without the gaps; or if there is none, in rows.
time_covered <- function(sequence, n) {
  if (is.null(sequence$times)) {
    return(n * (sequence$tick %||% 1))
  }
  longest <- longest_interval(sequence)
  sequence$tick * (longest + sum(pmin.int(intervals_of(sequence), longest)))
}

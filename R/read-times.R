# `time`: when each row was taken.

#' @param time NULL, a value for each row, or the name of a column.
#' @return A list: `x` without that column; and NULL, or the `times` as numbers and their `name`.
#' @noRd
split_off_times <- function(x, time) {
  if (is.null(time)) {
    return(list(x = x))
  }
  name <- "time"
  if (is_name(time)) {
    name <- time
    taken <- split_off_column(x, name, "time", "bad_argument")
    time <- taken$values
    x <- taken$x
  }
  if (is.character(time) || is.factor(time)) time <- times_of_text(as.character(time))
  if (!is_measurement(time) || is.logical(time) || length(dim(time)) > 1) {
    stop_argument("time", "date-times, dates or numbers, or the name of such a column", time)
  }
  list(x = x, times = bare_numbers(time), name = name)
}

#' As clean_part(), with the rows in order of time
#'
#' Those of one time go by their values, so that the input's order leaves no trace.
#' @param timed From split_off_times().
#' @noRd
clean_in_time <- function(part, timed, na.rm, run) {
  n <- row_count(part$x)
  d <- column_count(part$x)
  if (length(timed$times) != n) {
    abort("bad_argument", sprintf(
      "`time` must have a value for each of the %s rows, not %s.", format_count(n),
      format_count(length(timed$times))
    ))
  }
  part$x <- c(lapply(seq_len(d), column_of, x = part$x), list(timed$times))
  part$names <- c(part$names %||% character(d), timed$name)
  clean <- clean_part(part, na.rm, run)
  if (isTRUE(diff(clean$moments$range[, d + 1]) == Inf)) {
    abort(
      "extreme_values", "The times span more than a double can hold.",
      "If one is a code for a missing value, replace it with NA."
    )
  }
  keys <- lapply(c(d + 1, seq_len(d)), column_of, x = clean$rows$x)
  in_time <- do.call(order, c(unname(keys), list(weights_of(clean$rows), method = "radix")))
  rows <- take_part(list(x = keys[-1], w = clean$rows$w), in_time)
  list(
    rows = rows, moments = if (length(in_time) > 0) moments_of(rows, run),
    numbers = (clean$numbers %||% seq_len(n))[in_time], missing = clean$missing
  )
}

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

# ISO 8601: a date; and perhaps a time of day, and its offset from UTC.
iso_time <- paste0(
  "^ *(\\d{4}-\\d\\d-\\d\\d)(?:[T ](\\d\\d):(\\d\\d)(?::(\\d\\d(?:[.]\\d+)?))?",
  " ?(?:Z|UTC|GMT|([-+]\\d\\d):?(\\d\\d)?)?)? *$"
)

# Text with no offset is taken for UTC, in which no hour is skipped or repeated. A blank is missing.
times_of_text <- function(text) {
  found <- regexpr(iso_time, text, perl = TRUE)
  field <- function(k) {
    start <- attr(found, "capture.start")[, k]
    substring(text, start, start + attr(found, "capture.length")[, k] - 1)
  }
  by_value <- function(values, f) f(unique(values))[match(values, unique(values))]
  number <- function(values) by_value(values, \(own) ifelse(nzchar(own), as.double(own), 0))
  offset <- field(5)
  clock <- lapply(2:4, function(k) number(field(k)))
  hours <- clock[[1]] - number(offset)
  minutes <- clock[[2]] - ifelse(startsWith(offset, "-"), -1, 1) * number(field(6))
  days <- by_value(field(1), function(own) as.double(as.Date(own, "%Y-%m-%d")))
  seconds <- ((days * 24 + hours) * 60 + minutes) * 60 + clock[[3]]
  unread <- which(is.na(seconds) | clock[[1]] > 24 | clock[[2]] > 59 | clock[[3]] >= 61)
  row <- unread[!trimws(text[unread]) %in% c(NA, "", "NA")][1]
  if (!is.na(row)) {
    abort(
      "bad_argument",
      sprintf(
        "The time of row %d, \"%s\", is not like \"2021-05-01 13:30:00\".", row,
        toString(text[row], 40)
      ),
      "Convert the text first, as with as.POSIXct() and a `format`.", fields = list(row = row)
    )
  }
  .POSIXct(seconds, "UTC")
}

# NULL unless the values are dates or date-times, as such or as text.
as_moments <- function(values) {
  if (inherits(values, c("Date", "POSIXt"))) {
    return(values)
  }
  text <- if (is.character(values) || is.factor(values)) as.character(values)
  if (any(grepl(iso_time, utils::head(text[!text %in% c(NA, "")], 1), perl = TRUE))) {
    tryCatch(times_of_text(text), kernband_error = function(e) NULL)
  }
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

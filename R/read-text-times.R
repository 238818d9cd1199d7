# Dates and times that come as text.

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

# The errors for a column that holds no numbers.

stop_not_numeric <- function(columns, k) {
  values <- columns[[k]]
  label <- column_label(names(columns), k)
  fields <- column_field(names(columns), k)
  if (!is.character(values) && !is.factor(values)) {
    abort(
      "not_numeric", sprintf("Column %s is of class %s, not numeric.", label, class(values)[1]),
      "Drop it, or convert it to numbers.",
      fields = fields
    )
  }
  text <- trim_text(values)
  filled <- !is.na(text) & text != ""
  if (!any(filled)) stop_empty_column(names(columns), k)
  what <- sprintf("Column %s is %s", label, if (is.factor(values)) "a factor" else "text")
  row <- match(TRUE, filled & is.na(suppressWarnings(as.numeric(text))))
  if (is.na(row)) {
    abort(
      "not_numeric", paste0(what, ", though its values look like numbers."),
      "If they are labels, such as an ID, drop the column.",
      "If they are measurements, convert them with as.numeric(as.character()).",
      fields = fields
    )
  }
  shown <- encodeString(strtrim(text[row], 40), quote = "\"")
  abort(
    "not_numeric", sprintf("%s, not numbers: row %d holds %s.", what, row, shown),
    "If it came from a file, check the reader's `sep`, `dec`, `na.strings`, `skip` and `header`.",
    "Otherwise convert it to numbers or dates, drop it, or split the data by it.",
    fields = c(fields, row = row)
  )
}

# Bytes that are not valid text are spelled out, as "<b5>", since trimws() would fail on them.
trim_text <- function(values) {
  text <- as.character(values)
  invalid <- !validEnc(text)
  text[invalid] <- iconv(text[invalid], "UTF-8", "ASCII", sub = "byte")
  trimws(text)
}

stop_empty_column <- function(names, k) {
  abort(
    "empty_column", sprintf("Column %s is empty.", column_label(names, k)),
    "Drop it. A separator at the end of each line of a file makes such a column.",
    fields = column_field(names, k)
  )
}

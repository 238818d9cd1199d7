# Why a column is text: most often, a file was read with the wrong settings.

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
  if (all(is.na(text) | text == "")) stop_empty_column(names(columns), k)
  what <- sprintf("Column %s is %s", label, if (is.factor(values)) "a factor" else "text")
  row <- match(TRUE, !is.na(text) & text != "" & !reads_as_number(text))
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
    likely_cause(text[seq(1, min(length(text), row + 2000))]),
    fields = c(fields, row = row)
  )
}

# Bytes that are not valid text are spelled out, so that no pattern fails on them.
trim_text <- function(values) {
  text <- as.character(values)
  invalid <- !validEnc(text)
  text[invalid] <- iconv(text[invalid], "UTF-8", "ASCII", sub = "byte")
  trimws(text)
}

reads_as_number <- function(text) !is.na(suppressWarnings(as.numeric(text)))

missing_words <- paste0(
  "^(#?n[./]?a[.]?|n[./]?d[.]?|nan|null|none|nil|missing|unknown|no ?data|not available|",
  "[-.?*]+|#[a-z/0]+[!?]?)$"
)

# 1,234.5, 1 234,5 and 1'234, or 1.234,5 and 1.234.567.
grouped_digits <- paste0(
  "^[-+]?[1-9][0-9]{0,2}(([, '\u00a0\u202f][0-9]{3})+([.,][0-9]*)?|",
  "([.][0-9]{3})+,[0-9]*|([.][0-9]{3}){2,})$"
)

# Each is a pattern that most of the unreadable values match, in order of precedence.
misreadings <- list(
  list(
    pattern = paste(
      "[0-9] *[;\t|] *[-+.,0-9\"]", "^[-+0-9.e]*[.][0-9e+-]+[, ]+[-+0-9.]",
      "^[-+0-9.]+(,[-+0-9.]+){2,}$",
      sep = "|"
    ),
    unless = grouped_digits,
    advice = c(
      "Several values share one field, so the file was read with the wrong separator.",
      "Set `sep`, or use read.csv2() for semicolons and read.delim() for tabs."
    )
  ),
  list(
    pattern = grouped_digits,
    share = 0.95,
    advice = c(
      "These look like thousands separators: remove them with gsub(), then use as.numeric().",
      "If a comma is the decimal mark, read the file with read.csv2() or `dec = \",\"`."
    )
  ),
  list(
    pattern = "^[-+]?[0-9]*,[0-9]+(e[-+]?[0-9]+)?$",
    advice = "These look like decimal commas. Read the file with read.csv2(), or `dec = \",\"`."
  ),
  list(
    pattern = missing_words,
    advice = c(
      "That looks like a word for a missing value, unless it is part of a units row.",
      "Name it in `na.strings` when you read the file, and set `na.rm = TRUE`."
    )
  ),
  list(
    pattern = "^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}|^[0-9]{1,2}:[0-9]{2}",
    advice = "These look like dates or times. Convert them with as.Date() or as.POSIXct()."
  ),
  list(
    pattern = "^([\u2212\u2013][0-9.,]+|[(][0-9.,]+[)]|[0-9.,]+-)$",
    advice = "That looks like a negative number. Write it with a leading \"-\", for as.numeric()."
  ),
  list(
    pattern = "^[<>] *=? *[-+.0-9]",
    advice = "These look like detection limits. Replace them with numbers, or with NA."
  ),
  list(
    pattern = "^[^0-9a-z]{0,3}[0-9][0-9.,]* *[^0-9]{0,8}$",
    advice = "The numbers carry a unit or a symbol. Remove it with sub(), then use as.numeric()."
  )
)

likely_cause <- function(text) {
  filled <- which(!is.na(text) & text != "")
  unread <- filled[!reads_as_number(text[filled])]
  words <- tolower(text[unread])
  for (misreading in misreadings) {
    fits <- grepl(misreading$pattern, words) & !grepl(misreading$unless %||% "^$", words)
    if (mean(fits) > misreading$share %||% 0.5) {
      return(misreading$advice)
    }
  }
  if (length(unread) > length(filled) / 2) {
    "Labels have no density. Drop the column, or split the data by it."
  } else if (max(unread) <= 5 && all(unread == filled[seq_along(unread)])) {
    c(
      "The later rows are numbers, so a title, header or units row was read as data.",
      "Leave it out with `skip` when you read the file, or set `header = TRUE`."
    )
  } else {
    c(
      "Most rows are numbers. If this is a word for a missing value, name it in `na.strings`.",
      "If it is a note, a total or a repeated header, remove the row."
    )
  }
}

stop_empty_column <- function(names, k) {
  abort(
    "empty_column", sprintf("Column %s is empty.", column_label(names, k)),
    "Drop it. A separator at the end of each line of a file makes such a column.",
    fields = column_field(names, k)
  )
}

# What files bring that is not data: a spreadsheet's row of totals, and write.csv()'s row numbers.

#' @param part From as_part().
#' @param range The 2 x d range of its rows that count.
#' @return NULL, or for the first such thing, the `cause`, `text` and `fields` of a warning.
#' @noRd
file_artefact <- function(part, range) {
  if (!is.null(range) && row_count(part$x) >= 5) totals_row(part, range) %||% row_numbers(part)
}

totals_row <- function(part, range) {
  n <- row_count(part$x)
  blank <- 0 # rows may follow it
  while (all(is.na(last <- row_of(part$x, n - blank))) && blank < 3) blank <- blank + 1
  n <- n - blank
  is_largest <- abs(last) >= abs(range[1, ]) & abs(last) >= abs(range[2, ]) & last != 0
  for (k in seq_along(last)[is_largest & !is.na(last)]) {
    others <- column_of(part$x, k)[-n]
    stands_out <- isTRUE(abs(last[k]) > 2.5 * max(abs(others), na.rm = TRUE))
    # The figures above it may have been rounded after it was summed.
    if (stands_out && abs(sum(others, na.rm = TRUE) / last[k] - 1) < 1e-3) {
      return(list(cause = "totals_row", fields = c(column_field(part$names, k), row = n), text = c(
        sprintf(
          "The last row, %d, looks like a row of totals: in column %s it is the sum of the others.",
          n, column_label(part$names, k)
        ),
        "If it is one, drop it."
      )))
    }
  }
}

# The readers' names for a first column that has no header. X beside Y is a coordinate.
row_numbers <- function(part) {
  name <- part$names[1]
  if (length(part$names) < 2 || !name %in% c("X", "X.1", "", "...1", "V1", "Unnamed..0")) {
    return(NULL)
  }
  values <- column_of(part$x, 1)
  counts <- isTRUE(all(values == round(values) & values >= 0)) && !anyDuplicated(values)
  unbroken <- counts && max(values) - min(values) == length(values) - 1
  subset <- counts && !is.unsorted(values) && !name %in% c("", "V1") && !"Y" %in% part$names
  if (unbroken || subset) {
    list(cause = "row_numbers", fields = column_field(part$names, 1), text = c(
      sprintf(
        "Column %s looks like the row numbers that write.csv() adds, and was taken as a variable.",
        column_label(part$names, 1)
      ),
      "Drop it, or read the file with `row.names = 1`."
    ))
  }
}

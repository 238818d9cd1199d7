# What files bring that is not data: a spreadsheet's row of totals, and write.csv()'s row numbers.

#' Refuses what is surely one of those
#' @param part From as_part().
#' @param moments NULL, or those of its rows that count.
#' @return NULL; or for what may be one, the `cause`, `text` and `fields` of a warning.
#' @noRd
file_artefact <- function(part, moments) {
  range <- moments$range
  n <- row_count(part$x)
  if (!is.null(range) && n >= 5) {
    last <- n # blank rows may follow it
    while (all(is.na(row_of(part$x, last))) && last > n - 3) last <- last - 1
    for (row in c(last, 1)) check_not_totals(part, range, row, 1)
    # Elsewhere, as after sorting, one column may add up by chance, so two must.
    doubled <- which(abs(moments$mean * moments$n / range[2, ] - 2) < 2e-3)
    if (length(doubled) > 1) {
      check_not_totals(part, range, which.max(column_of(part$x, doubled[1])), 2)
    }
    row_numbers(part)
  }
}

#' @param fewest Number: the columns in which the row must be the sum of the others.
#' @noRd
check_not_totals <- function(part, range, row, fewest) {
  own <- row_of(part$x, row)
  is_largest <- abs(own) >= abs(range[1, ]) & abs(own) >= abs(range[2, ]) & own != 0
  summed <- Filter(x = which(is_largest), function(k) {
    others <- column_of(part$x, k)[-row]
    # The figures may have been rounded after they were summed. A few small counts add up by chance.
    abs(sum(others, na.rm = TRUE) / own[k] - 1) < 1e-3 &&
      abs(own[k]) > 2.5 * max(abs(others), 0, na.rm = TRUE) &&
      (length(unique(others)) > 3 || abs(own[k]) > 10)
  })
  if (length(summed) >= fewest) {
    abort(
      "totals_row",
      sprintf(
        "Row %d is a row of totals: in column %s it is the sum of the others.", row,
        column_label(part$names, summed[1])
      ),
      "Drop it.", if (length(summed) == 1) "If it is an observation, move it among the others.",
      fields = c(column_field(part$names, summed[1]), row = row)
    )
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
  own_name <- !name %in% c("", "V1") && !"Y" %in% part$names # a matrix's column may have those
  if (unbroken || (counts && !is.unsorted(values) && own_name)) {
    text <- c(
      sprintf(
        "Column %s looks like the row numbers that write.csv() adds.", column_label(part$names, 1)
      ),
      "Drop it, or read the file with `row.names = 1`. If it is a variable, name it."
    )
    fields <- column_field(part$names, 1)
    if (own_name && unbroken) abort("row_numbers", text, fields = fields)
    list(cause = "row_numbers", text = text, fields = fields)
  }
}

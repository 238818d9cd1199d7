# `counts`: rows that each stand for several equal ones.

# A table becomes a list of columns, with its counts under a reserved name.
table_as_rows <- function(x) {
  if (!inherits(x, "table")) {
    return(as_features(x))
  }
  labels <- dimnames(provideDimnames(x))
  values <- lapply(labels, function(own) {
    dates <- as.Date(own, "%Y-%m-%d")
    if (identical(format(dates), own)) dates else utils::type.convert(own, as.is = FALSE)
  })
  columns <- Map(`[`, values, grid_nodes(lapply(labels, seq_along)))
  c(stats::setNames(columns, names(labels) %||% character(length(labels))), list(.count = c(x)))
}

#' @param counts NULL, a number for each row, or the name of a column.
#' @return A list: `x` without that column; and NULL, or the `counts`.
#' @noRd
split_off_counts <- function(x, counts) {
  tabulated <- ".count" %in% names_of_columns(x)
  if (tabulated && !is.null(counts)) {
    abort("bad_argument", "A table has its own counts. Leave out `counts`.")
  }
  if (tabulated) counts <- ".count"
  if (is.character(counts) && length(counts) == 1) {
    taken <- split_off_column(x, counts, "counts", "bad_weights")
    return(list(x = taken$x, counts = taken$values))
  }
  list(x = x, counts = counts)
}

# The part with those counts. A row's weight is then that of all its repeats.
with_counts <- function(part, counts, na.rm) {
  if (is.null(counts)) {
    return(part)
  }
  n <- row_count(part$x)
  counts <- check_weights(counts, n, na.rm, "count")
  row <- which(abs(counts - round(counts)) > 1e-9 * counts)[1]
  if (!is.na(row)) {
    abort(
      "bad_weights", sprintf("The count of row %d is %g, which is not whole.", row, counts[row]),
      "Give proportions and sampling weights as `weights`.",
      fields = list(row = row)
    )
  }
  check_limit(sum(counts, na.rm = TRUE), "count", "The counts add up to %s", "Use `weights`.")
  part$counts <- round(counts)
  part$w <- part$counts * if (is.null(part$w)) 1 else check_weights(part$w, n, na.rm)
  part
}

# Whole weights on distinct rows that fill a lattice are a tally, and become counts.
as_tally <- function(data) {
  sample <- data$sample
  rows <- held_rows(sample)
  weight <- sample$moments$weight
  possible <- is.null(rows$counts) && !is.null(rows$w) && is.null(passes_made(sample)) &&
    total_weight(sample) == weight && weight == round(weight)
  if (possible) given <- with_field(rows, "x", from_working(data$schema$domain, rows$x))
  if (possible && .Call(ffi_is_tally, given)) {
    data$sample <- with_rows(sample, with_field(rows, "counts", rows$w))
    data$sample$origin$tallied <- TRUE
  }
  data
}

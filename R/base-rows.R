# Rows are kept as they came, so that large data are never copied: a double vector, a double
# matrix, or a list of double columns. A part is list(x = rows, w = weights or NULL), and may have
# `counts`: how many equal rows share each one's weight.

row_count <- function(x) if (is.list(x)) length(x[[1]]) else c(dim(x), length(x))[1]

column_count <- function(x) if (is.list(x)) length(x) else c(dim(x)[-1], 1L)[1]

column_of <- function(x, k) if (is.list(x)) x[[k]] else if (is.matrix(x)) x[, k] else x

row_of <- function(x, i) {
  if (!is.list(x)) {
    return(if (is.matrix(x)) x[i, ] else x[i])
  }
  values <- rep(0, length(x))
  for (k in seq_along(x)) values[k] <- x[[k]][i]
  values
}

# These three take the user's own matrix, data frame or list. A point pattern's columns are its
# marks.
names_of_columns <- function(x) {
  if (inherits(x, "ppp")) x <- marks_of(x)
  if (is.matrix(x)) colnames(x) else if (is.list(x)) names(x)
}

named_column <- function(x, name) {
  if (inherits(x, "ppp")) x <- marks_of(x)
  if (is.matrix(x)) x[, name] else x[[name]]
}

# Points have only their coordinates for variables, so they lose nothing.
without_columns <- function(x, dropped) {
  if (inherits(x, c("sf", "ppp"))) {
    return(x)
  }
  if (is.matrix(x)) x[, !dropped, drop = FALSE] else as.list(x)[!dropped]
}

marks_of <- function(pattern) {
  marks <- pattern[["marks"]]
  if (is.list(marks) || is.null(marks)) marks else list(marks = marks)
}

# A plain matrix.
take_rows <- function(x, rows = seq_len(row_count(x))) {
  if (is.matrix(x)) {
    if (missing(rows) && length(attributes(x)) == 1) {
      return(x)
    }
    out <- x[rows, , drop = FALSE]
    dimnames(out) <- NULL
    return(out)
  }
  values <- if (is.list(x)) unlist(lapply(x, `[`, rows), use.names = FALSE) else x[rows]
  dim(values) <- c(length(values) / column_count(x), column_count(x))
  values
}

copy_of <- function(values) if (!is.null(values)) values * 1

# A part that shares no memory with the user's columns, which data.table can change in place.
own_copy <- function(part) {
  x <- part$x
  list(
    x = if (is.list(x)) lapply(x, copy_of) else if (is.matrix(x)) x else copy_of(x),
    w = copy_of(part$w), counts = part$counts
  )
}

take_part <- function(part, rows) {
  list(x = take_rows(part$x, rows), w = part$w[rows], counts = part$counts[rows])
}

weights_of <- function(part) part$w %||% rep(1, row_count(part$x))

# Parts, end to end.
bind_parts <- function(parts) {
  weighted <- any(vapply(parts, function(part) !is.null(part$w), NA))
  list(
    x = do.call(rbind, lapply(parts, function(part) take_rows(part$x))),
    w = if (weighted) unlist(lapply(parts, weights_of))
  )
}

centre_rows <- function(x, centre) x - rep.int(centre, rep.int(nrow(x), length(centre)))

# NULL for no rows; else `n`, the `weight` and its `squares`, `mean`, `scatter` and `range`.
moments_of <- function(part, run = one_thread) .Call(ffi_moments_of, part, run)

column_ranges <- function(x) moments_of(list(x = x))$range

# Each of n rows is taken with probability `rate`. The seed is the package's own, not R's.
drawn_rows <- function(n, rate, seed = 0) .Call(ffi_draw_rows, n, rate, seed)

thin_part <- function(part, rate, seed = 0) {
  if (rate >= 1) {
    return(with_field(part, "x", take_rows(part$x)))
  }
  take_part(part, drawn_rows(row_count(part$x), rate, seed))
}

#' At most so many rows, drawn evenly by weight
#' @param rows A list: `x`, and NULL or weights `w`.
#' @param count Whole number.
#' @return A list: their numbers, `rows`, and the `shares` of the weight that they stand for.
#' @noRd
rows_by_weight <- function(rows, count) {
  if (row_count(rows$x) > count) {
    return(.Call(ffi_draw_by_weight, rows$x, rows$w, count))
  }
  list(rows = seq_len(row_count(rows$x)), shares = weights_of(rows) / sum(weights_of(rows)))
}

# The share of n rows that a subsample holds.
subsample_rate <- function(n) .Call(ffi_subsample_rate, n)

# Evenly spaced rows, enough for a rough look.
spaced_rows <- function(x, count = 101) {
  if (nrow(x) <= count) x else x[seq.int(1, nrow(x), length.out = count), , drop = FALSE]
}

# Identical rows get the same number, from 1 in order of first sight.
group_rows <- function(x) .Call(ffi_group_rows, x)

# The least value with at least this share of the weight at or under it.
weighted_quantile <- function(values, weights, probability = 0.5) {
  .Call(ffi_weighted_quantile, values, weights, probability)
}

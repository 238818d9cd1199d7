# The one input check: from whatever the user holds to a part of finite rows and positive weights.

#' @param x The data, in any form of `bandwidth()` but partitions.
#' @param weights NULL, a numeric vector, or the name of a column.
#' @param alone Flag: is it all the data, and not one of their parts?
#' @param mapped Flag: are a table's longitude and latitude to be read as points on the earth?
#' @param timed Flag: have the rows a `time`, so that no date beside those is an axis?
#' @return A part whose values have not been looked at, with the columns' `names`; their records as
#'   `columns`, and that of the weights as `record_of_weights`; and NULL, or the `chains`
#'   that the rows come from and their `steps` along them.
#' @noRd
as_part <- function(x, weights = NULL, name = "x", alone = TRUE, mapped = FALSE, timed = FALSE) {
  x <- as_features(x)
  if (is.character(weights) && length(weights) == 1) {
    taken <- split_off_column(x, weights, "weights", "bad_weights")
    weights <- taken$values
    x <- taken$x
  }
  draws <- if (is.null(attributes(x))) list(x = x) else split_off_bookkeeping(x)
  x <- draws$x
  if (is.null(weights) && !is.null(draws$log_weights)) {
    weights <- weights_from_logs(draws$log_weights, alone)
  }
  rows <- (if (mapped) table_places(x, dated = !timed)) %||% rows_of_input(x, name, alone)
  if (length(rows$columns) == 0) {
    abort("bad_argument", sprintf("`%s` has no columns.", name))
  }
  list(
    x = rows$x, w = weights, names = rows$names, columns = rows$columns,
    record_of_weights = column_record(weights), chains = draws$chains, steps = draws$steps
  )
}

rows_of_input <- function(x, name, alone) {
  bare <- is.double(x) && !is.object(x)
  if (bare && is.matrix(x)) {
    matrix_rows(x, plain_column)
  } else if (bare && is.null(dim(x))) {
    list(x = list(as.double(x)), names = NULL, columns = list(plain_column))
  } else if (inherits(x, c("sf", "sfc"))) {
    without_flat_heights(spatial_rows(x), alone)
  } else if (inherits(x, "ppp")) {
    pattern_rows(x)
  } else {
    list_rows(x, name)
  }
}

pattern_rows <- function(pattern) {
  rows <- list_rows(pattern, "x")
  metres <- metres_in_pattern(pattern)
  if (!is.null(metres)) rows$columns[] <- list(list(kind = "coordinates", metres = metres))
  rows
}

matrix_rows <- function(x, column) {
  list(x = x, names = dimnames(x)[[2]], columns = rep(list(column), dim(x)[2]))
}

# The `values` of the column that an argument names, and `x` without it.
split_off_column <- function(x, name, argument, cause) {
  x <- draws_as_table(x)
  column <- match(name, names_of_columns(x))
  if (is.na(column)) {
    abort(
      cause, sprintf("`%s` names the column `%s`, which the data do not have.", argument, name),
      fields = list(column = name)
    )
  }
  list(
    values = named_column(x, column),
    x = without_columns(x, seq_along(names_of_columns(x)) == column)
  )
}

is_table <- function(x) is.list(x) && (is.data.frame(x) || !is.object(x))

# Any data but sf's points, as a list of columns that keep their classes.
as_columns <- function(x, name) {
  check_readable(x, name)
  if (inherits(x, "ppp")) {
    return(unclass(x)[c("x", "y")])
  }
  if (is_table(x)) {
    return(split_matrix_columns(as.list(x)))
  }
  if (is.character(x) && length(x) == 1) {
    stop_argument(
      name, "the data themselves", x, "If that is a file, read it first, as with read.csv()."
    )
  }
  if (inherits(x, "table")) {
    stop_argument(
      name, "the observations", x, "A table holds their counts. Pass the values that were counted."
    )
  }
  text <- is.character(x) || is.factor(x)
  if (!(text || is_measurement(x)) || length(dim(x)) > 2) {
    stop_argument(name, "a numeric vector, a matrix or a data frame", x)
  }
  if (is.matrix(x)) matrix_columns(x) else stats::setNames(list(x), if (text) name)
}

# Classes whose numbers are no observations, with what to do instead.
misleading_classes <- c(
  Surv = "A density takes no account of censoring. Use survival::survfit(), or pass the times.",
  ftable = "Give it to as.table() first.",
  rvar = "Give it as `x` by itself, or use posterior::draws_of()."
)
misleading_classes[c("Surv2", "Hist")] <- misleading_classes[["Surv"]]

check_readable <- function(values, name) {
  class <- if (is.object(values)) intersect(class(values), names(misleading_classes))[1] else NA
  if (!is.na(class)) {
    stop_unsupported(
      sprintf("`%s` holds values of class %s, which are no plain observations.", name, class),
      misleading_classes[[class]]
    )
  }
}

matrix_columns <- function(x) {
  stats::setNames(lapply(seq_len(ncol(x)), function(k) x[, k]), colnames(x))
}

check_measurements <- function(columns, name) {
  for (k in seq_along(columns)) {
    check_readable(columns[[k]], name)
    if (!is_measurement(columns[[k]]) && length(columns[[k]]) > 0) stop_not_numeric(columns, k)
  }
  sizes <- vapply(columns, length, 0)
  if (any(sizes != sizes[1])) {
    abort("bad_argument", sprintf("The columns of `%s` differ in length.", name))
  }
}

list_rows <- function(x, name) {
  columns <- as_columns(x, name)
  check_measurements(columns, name)
  labels <- names(columns)[seq_along(columns)] # a copy: data.table renames in place
  names(columns) <- NULL
  list(x = lapply(columns, bare_numbers), names = labels, columns = lapply(columns, column_record))
}

# A data frame may hold a matrix, such as scale() returns, or another data frame, as one column.
split_matrix_columns <- function(columns) {
  if (!any(vapply(columns, function(column) length(dim(column)) == 2, NA))) {
    return(columns)
  }
  do.call(c, lapply(columns, function(column) {
    if (length(dim(column)) != 2) {
      return(list(column))
    }
    inner <- as_columns(column, "x")
    if (length(inner) == 1) {
      return(unname(inner))
    }
    stats::setNames(inner, names(inner) %||% sprintf("V%d", seq_along(inner)))
  }))
}

#' @param noun String: "weight" or "count".
#' @noRd
check_weights <- function(w, n, na.rm, noun = "weight") {
  if (!(is.numeric(w) || is.logical(w) || inherits(w, "difftime")) || length(w) != n) {
    abort("bad_weights", sprintf(
      "`%ss` must be a column's name, or a number for each of the %s rows.", noun, format_count(n)
    ))
  }
  w <- bare_numbers(w)
  if (n > 0 && (anyNA(w) || min(w) < 0 || max(w) == Inf)) {
    row <- match(TRUE, w < 0 | w == Inf | (is.na(w) & !na.rm))
    if (!is.na(row)) {
      abort(
        c("bad_weights", if (is.na(w[row])) "missing_value"),
        sprintf("The %s of row %d is %s.", noun, row, w[row]),
        "It must be finite and not negative; `na.rm = TRUE` drops rows where it is NA.",
        fields = list(row = row)
      )
    }
  }
  w
}

#' Drops the rows that do not count, and refuses those that cannot
#' @param part From as_part().
#' @param alone Flag: is it all the data, so that a column with no value is an error?
#' @return A list: the `rows` that count, as a part; their `moments`, or NULL if there are none; and
#'   unless they are all, their `numbers` in the input, and those of the rows that were `missing`.
#' @noRd
clean_part <- function(part, na.rm, run, alone = TRUE) {
  n <- row_count(part$x)
  rows <- list(x = part$x, w = if (!is.null(part$w)) check_weights(part$w, n, na.rm))
  rows$counts <- part$counts
  # A bad value shows in the moments, so clean data need no look of their own.
  if (n == 0 || is.null(rows$w) || isTRUE(min(rows$w) > 0)) {
    moments <- if (n > 0) moments_of(rows, run)
    if (all(is.finite(moments$scatter))) {
      return(list(rows = rows, moments = moments, numbers = NULL, missing = NULL))
    }
  }
  counts <- if (is.null(rows$w)) rep(TRUE, n) else is.na(rows$w) | rows$w > 0
  missing <- missing_rows(c(rows, part["names"]), counts, na.rm, alone)
  numbers <- which(counts & !missing)
  rows <- take_part(rows, numbers)
  list(rows = rows, moments = moments_of(rows, run), numbers = numbers, missing = which(missing))
}

missing_rows <- function(part, counts, na.rm, alone) {
  missing <- if (is.null(part$w)) FALSE else is.na(part$w)
  for (k in seq_len(column_count(part$x))) {
    values <- column_of(part$x, k)
    absent <- is.na(values) & counts
    if (alone && any(absent) && all(is.na(values))) stop_empty_column(part$names, k)
    if (!na.rm && any(absent)) {
      way_out <- "Drop such rows, with na.omit() or, in kernband's own functions, `na.rm = TRUE`."
      stop_value("missing_value", part, k, absent, way_out)
    }
    missing <- missing | absent
  }
  for (k in seq_len(column_count(part$x))) {
    infinite <- is.infinite(column_of(part$x, k)) & counts & !missing
    if (any(infinite)) {
      way_out <- "Drop such rows. If they come from log(0), use a transformation such as asinh()."
      stop_value("infinite_value", part, k, infinite, way_out)
    }
  }
  missing
}

stop_value <- function(cause, part, k, bad, way_out) {
  row <- which.max(bad)
  others <- if (sum(bad) > 1) sprintf(", the first of %s such rows", format_count(sum(bad))) else ""
  abort(
    cause,
    sprintf(
      "Column %s has %s value (%s) in row %d%s.", column_label(part$names, k),
      if (cause == "missing_value") "a missing" else "an infinite", column_of(part$x, k)[row], row,
      others
    ),
    way_out,
    fields = c(column_field(part$names, k), row = row)
  )
}

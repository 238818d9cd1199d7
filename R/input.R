# The one input check: from whatever the user holds to a part of finite rows and positive weights.

#' @param x The data, in any form of `bandwidth()` but partitions.
#' @param weights NULL, a numeric vector, or the name of a column.
#' @return A part, with the columns' `names` and `kinds`, and `longlat`. Values are not looked at.
#' @noRd
as_part <- function(x, weights = NULL, name = "x") {
  if (is.character(weights) && length(weights) == 1) {
    column <- weight_column(x, weights)
    weights <- if (is.matrix(x)) x[, column] else x[[column]]
    x <- if (is.matrix(x)) x[, -column, drop = FALSE] else `[[<-`(x, column, value = NULL)
  }
  part <- if (inherits(x, c("sf", "sfc"))) {
    spatial_rows(x)
  } else if (is.list(x) && (is.data.frame(x) || !is.object(x))) {
    list_rows(x, name)
  } else {
    atomic_rows(x, name)
  }
  if (column_count(part$x) == 0) {
    abort("bad_argument", sprintf("`%s` has no columns.", name))
  }
  part$w <- weights
  part
}

weight_column <- function(x, name) {
  column <- match(name, if (is.matrix(x)) colnames(x) else names(x))
  if (is.na(column) || !(is.matrix(x) || is.list(x))) {
    abort(
      "bad_weights", sprintf("`weights` names the column `%s`, which the data do not have.", name),
      fields = list(column = name)
    )
  }
  column
}

# Numbers, logicals, and times as the days, seconds or other units that R stores.
is_measurement <- function(values) {
  is.numeric(values) || is.logical(values) || inherits(values, c("Date", "POSIXt", "difftime"))
}

kind_of <- function(values) {
  if (inherits(values, "difftime")) {
    return(units(values))
  }
  if (inherits(values, "Date")) "dates" else if (inherits(values, "POSIXt")) "times" else "numbers"
}

# The numbers as the kind of column that they came from.
as_kind <- function(values, kind) {
  if (isTRUE(kind %in% c("secs", "mins", "hours", "days", "weeks"))) {
    return(as.difftime(values, units = kind))
  }
  switch(kind %||% "numbers", dates = .Date(values), times = .POSIXct(values), values)
}

atomic_rows <- function(x, name) {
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
  if (is.character(x) || is.factor(x)) {
    return(list_rows(if (is.matrix(x)) as.data.frame(x) else stats::setNames(list(x), name), name))
  }
  if (!is_measurement(x) || length(dim(x)) > 2) {
    stop_argument(name, "a numeric vector, a matrix or a data frame", x)
  }
  if (!is.matrix(x)) {
    return(list(x = as.double(x), kinds = kind_of(x)))
  }
  rows <- if (is.double(x) && !is.object(x)) x else matrix(as.double(x), nrow(x), ncol(x))
  list(x = rows, names = dimnames(x)[[2]], kinds = rep("numbers", ncol(x)))
}

list_rows <- function(x, name) {
  columns <- split_matrix_columns(as.list(x))
  labels <- names(columns)
  for (k in seq_along(columns)) {
    if (!is_measurement(columns[[k]]) && length(columns[[k]]) > 0) stop_not_numeric(columns, k)
  }
  rows <- unname(lapply(columns, as.double))
  if (any(lengths(rows) != lengths(rows)[1])) {
    abort("bad_argument", sprintf("The columns of `%s` differ in length.", name))
  }
  list(x = rows, names = labels, kinds = vapply(columns, kind_of, "", USE.NAMES = FALSE))
}

# A data frame may hold a matrix, such as scale() returns, as one column.
split_matrix_columns <- function(columns) {
  if (!any(vapply(columns, is.matrix, NA))) {
    return(columns)
  }
  do.call(c, lapply(columns, function(column) {
    if (!is.matrix(column) || ncol(column) == 1) list(c(column)) else as.data.frame(column)
  }))
}

spatial_rows <- function(x) {
  need_package("sf", "to read spatial points")
  types <- as.character(sf::st_geometry_type(x))
  row <- match(TRUE, types != "POINT")
  if (!is.na(row)) {
    abort(
      "not_numeric", sprintf("Row %d is a %s, and only points have a density.", row, types[row]),
      "Convert it with sf::st_cast() or sf::st_centroid().",
      fields = list(row = row)
    )
  }
  points <- if (length(types)) sf::st_coordinates(x) else cbind(X = double(), Y = double())
  part <- atomic_rows(points[, colnames(points) != "M", drop = FALSE], "x")
  if (!is.na(sf::st_crs(x))) part$kinds[] <- paste("coordinates in", sf::st_crs(x)$Name)
  part$longlat <- isTRUE(sf::st_is_longlat(x))
  part
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("bad_argument", sprintf("Install the package %s %s.", package, purpose))
  }
}

warn_longlat <- function() {
  warn(
    "longlat", "The points are in longitude and latitude, so distances and areas are distorted.",
    "Project them first, with sf::st_transform()."
  )
}

check_weights <- function(w, n, na.rm) {
  if (!(is.numeric(w) || is.logical(w)) || length(w) != n) {
    abort("bad_weights", sprintf(
      "`weights` must be a column's name, or a number for each of the %s rows.", format_count(n)
    ))
  }
  w <- as.double(w)
  if (n > 0 && (anyNA(w) || min(w) < 0 || max(w) == Inf)) {
    row <- match(TRUE, w < 0 | w == Inf | (is.na(w) & !na.rm))
    if (!is.na(row)) {
      abort(
        c("bad_weights", if (is.na(w[row])) "missing_value"),
        sprintf("The weight of row %d is %s.", row, w[row]),
        "Weights must be finite and not negative; `na.rm = TRUE` drops rows whose weight is NA.",
        fields = list(row = row)
      )
    }
  }
  w
}

#' Drops the rows that do not count, and refuses those that cannot
#' @return The part, with its `moments` (NULL if no row is left) and the count `dropped` for NA.
#' @noRd
clean_part <- function(part, na.rm, run, whole = TRUE) {
  n <- row_count(part$x)
  if (!is.null(part$w)) part$w <- check_weights(part$w, n, na.rm)
  part$dropped <- 0
  if (n == 0) {
    return(part)
  }
  # A bad value shows in the moments, so clean data need no look of their own.
  if (is.null(part$w) || isTRUE(min(part$w) > 0)) {
    part$moments <- moments_of(part, run)
    if (all(is.finite(part$moments$scatter))) {
      return(part)
    }
  }
  counts <- if (is.null(part$w)) rep(TRUE, n) else is.na(part$w) | part$w > 0
  missing <- missing_rows(part, counts, na.rm, whole)
  kept <- take_part(part, which(counts & !missing))
  part$x <- kept$x
  part$w <- kept$w
  part$dropped <- sum(missing)
  part$moments <- if (nrow(kept$x) > 0) moments_of(part, run)
  part
}

missing_rows <- function(part, counts, na.rm, whole) {
  missing <- if (is.null(part$w)) FALSE else is.na(part$w)
  for (k in seq_len(column_count(part$x))) {
    values <- column_of(part$x, k)
    absent <- is.na(values) & counts
    if (whole && any(absent) && all(is.na(values))) stop_empty_column(part$names, k)
    if (!na.rm && any(absent)) {
      stop_value("missing_value", part, k, absent, "Set `na.rm = TRUE` to drop such rows.")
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

stop_empty_column <- function(names, k) {
  abort(
    "empty_column", sprintf("Column %s is empty.", column_label(names, k)),
    "Drop it. A separator at the end of each line of a file makes such a column.",
    fields = column_field(names, k)
  )
}

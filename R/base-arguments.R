# Checks of arguments other than the data. Each returns the value in the form that the code uses.

stop_argument <- function(name, wanted, value, ...) {
  shown <- if (is.atomic(value) && length(value) == 1 && !is.object(value)) {
    deparse(as.vector(value))
  } else if (is.matrix(value)) {
    sprintf("a %d x %d matrix", nrow(value), ncol(value))
  } else {
    sprintf("an object of class %s and length %s", class(value)[1], format_count(length(value)))
  }
  abort("bad_argument", sprintf("`%s` must be %s, not %s.", name, wanted, shown), ...)
}

stop_missing <- function(name, meaning) {
  abort("bad_argument", sprintf("`%s` is missing. Give %s.", name, meaning))
}

# As match.arg(): the whole list of choices stands for the first, and a unique start is enough.
check_choice <- function(value, choices, name) {
  if (identical(value, choices[1]) || identical(value, choices)) {
    return(choices[1])
  }
  found <- if (is.character(value) && length(value) == 1) pmatch(value, choices) else NA
  if (is.na(found)) {
    stop_argument(name, enumerate(sprintf("\"%s\"", choices), "or"), value)
  }
  choices[found]
}

is_number <- function(value) {
  is.numeric(value) && length(value) == 1 && is.finite(value)
}

check_count <- function(value, name, low = 0, high = .Machine$integer.max) {
  if (!is_number(value) || value != round(value) || value < low || value > high) {
    ends <- if (high < .Machine$integer.max) c("from", low, "to", high) else c("of", low, "or more")
    stop_argument(name, paste(c("a whole number", ends), collapse = " "), value)
  }
  as.integer(value)
}

check_number <- function(value, name, low, high) {
  if (!is_number(value) || value < low || value > high) {
    stop_argument(name, sprintf("a number from %g to %g", low, high), value)
  }
  as.double(value)
}

# 0 and 1 pass too, as they do in R's own conditions.
check_flag <- function(value, name) {
  if (is.logical(value) && length(value) == 1 && !is.na(value)) {
    return(value[[1]])
  }
  if (!(is.logical(value) || is.numeric(value)) || length(value) != 1 || !value %in% 0:1) {
    stop_argument(name, "TRUE or FALSE", value)
  }
  as.logical(value)
}

#' @param value A d x d matrix, a bandwidth, or for d = 1 a number.
#' @return A plain d x d matrix.
#' @noRd
check_square <- function(value, d, name) {
  if (inherits(value, "kernband_bandwidth")) value <- as.matrix(value)
  square <- if (is.matrix(value)) all(dim(value) == d) else d == 1 && length(value) == 1
  if (!is.numeric(value) || !square) {
    stop_argument(name, sprintf("a numeric %d x %d matrix, to match the data", d, d), value)
  }
  if (!all(is.finite(value))) {
    abort("bad_argument", sprintf("`%s` has missing or infinite entries.", name))
  }
  matrix(as.double(value), d, d)
}

check_covariance <- function(value, d, name) {
  S <- check_square(value, d, name)
  deviations <- sqrt(abs(variances_of(S)))
  if (any(abs(S - t.default(S)) > 1e-5 * tcrossprod(deviations))) {
    abort("bad_argument", sprintf("`%s` is not symmetric, so it is no covariance matrix.", name))
  }
  S <- symmetrise(S)
  if (!is_regular(S)) {
    abort(
      "bad_argument", sprintf("`%s` is not positive definite, so no kernel has it.", name),
      "Its variances must be positive, and its correlations short of 1 and -1."
    )
  }
  S
}

check_gridsize <- function(gridsize, d, name = "gridsize") {
  whole <- is.numeric(gridsize) && all(is.finite(gridsize) & gridsize == round(gridsize))
  if (!whole || !length(gridsize) %in% c(1, d) || any(gridsize < 2)) {
    stop_argument(name, "a whole number of 2 or more, or one for each column", gridsize)
  }
  gridsize <- rep_len(gridsize, d)
  check_limit(prod(gridsize), "nodes", "The grid has %s nodes", sprintf("Lower `%s`.", name))
  as.integer(gridsize)
}

#' @param box A row of lower and a row of upper values; for d = 1, two numbers.
#' @param infinite Flag, or one for each column: may its values be infinite?
#' @return A 2 x d matrix.
#' @noRd
check_box <- function(box, d, name, infinite = FALSE) {
  fits <- if (is.matrix(box)) all(dim(box) == c(2, d)) else d == 1 && length(box) == 2
  if (!is.numeric(box) || !fits) {
    wanted <- sprintf("a 2 x %d matrix, with a row of lower and a row of upper values", d)
    stop_argument(name, wanted, box)
  }
  box <- matrix(as.double(box), 2, d)
  bad <- is.na(box[1, ] < box[2, ]) | box[1, ] >= box[2, ] | (!infinite & !is.finite(colSums(box)))
  if (any(bad)) {
    abort("bad_argument", sprintf(
      "Column %d of `%s` must hold a %slower value, and then a higher one.",
      which(bad)[1], name, if (all(infinite)) "" else "finite "
    ))
  }
  box
}

# The numbers of the arguments in `...`, without the blank that a trailing comma leaves.
filled_dots <- function(...) {
  which(vapply(as.list(substitute(list(...)))[-1], \(one) !is.name(one) || nzchar(one), NA))
}

check_no_dots <- function(...) {
  if (...length() > 0 && length(filled_dots(...)) > 0) {
    given <- setdiff(dot_names(...), "")
    shown <- if (length(given)) enumerate(sprintf("`%s`", given)) else "that has no name"
    abort(
      "bad_argument", sprintf("There is no use for the argument %s. Check its spelling.", shown)
    )
  }
}

check_probabilities <- function(prob) {
  if (!is.numeric(prob) || length(prob) == 0 || !isTRUE(all(prob > 0 & prob < 1))) {
    stop_argument("prob", "probabilities between 0 and 1", prob, "For 95 %, give 0.95.")
  }
}

check_confidence <- function(value, name) {
  if (!is_number(value) || value <= 0 || value >= 1) {
    stop_argument(name, "one probability between 0 and 1", value, "For 95 %, give 0.95.")
  }
  as.double(value)
}

check_deriv <- function(deriv, name = "deriv") {
  deriv <- check_count(deriv, name)
  check_limit(deriv, "deriv", sprintf("`%s` is %%s", name), "Ask for a lower derivative.")
  deriv
}

dot_names <- function(...) {
  names <- ...names() %||% character(...length())
  replace(names, is.na(names), "")
}

# Does an argument name a column?
is_name <- function(value) is.character(value) && length(value) == 1

# The default of `crs`.
is_left_open <- function(crs) identical(crs, NA)

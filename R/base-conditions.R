#' Conditions that kernband signals
#'
#' Every error inherits from `kernband_error` and every warning from `kernband_warning`. Each also
#' has a class for its cause, and where it applies a field `column`, `row`, `part` or `group`.
#'
#' What needs no action is not signalled. It is in the printed result: a bandwidth has it as `ties`
#' and `note`, and a density as `note`.
#'
#' @section Errors:
#' | Class | Cause |
#' |---|---|
#' | `kernband_bad_argument` | An argument of the wrong type, shape or range |
#' | `kernband_not_numeric` | A column of text, factors or another type that has no density |
#' | `kernband_empty_column` | A column with no value at all |
#' | `kernband_missing_value` | `NA` or `NaN`, without `na.rm = TRUE` |
#' | `kernband_infinite_value` | `Inf` or `-Inf` |
#' | `kernband_bad_weights` | Weights that are negative, infinite or all 0 |
#' | `kernband_too_few_rows` | Too few rows for the form of the bandwidth |
#' | `kernband_constant_column` | A column with one value, but for rounding errors |
#' | `kernband_collinear` | Columns, or many rows, that lie in a lower-dimensional plane |
#' | `kernband_extreme_values` | Values that leave no digits in a covariance |
#' | `kernband_outside_domain` | A value that its transformation or projection does not take |
#' | `kernband_outside_window` | Rows outside the `window`; they are outside the domain too |
#' | `kernband_unsupported` | [Options that do not combine][kernband-limits]; censored times |
#' | `kernband_longlat` | A region that has no place in the system asked for |
#' | `kernband_newer_format` | A result saved by a later release, or in an unreleased format |
#' | `kernband_limit` | A request past one of the [limits][kernband-limits] |
#' | `kernband_totals_row`, `kernband_row_numbers` | A file's extras, among the data |
#' | `kernband_period_unit` | A `period` that must be meant in another unit than its column's |
#' | `kernband_serial_labels` | Labels in `serial` that are nearly all different, as times are |
#' | `kernband_part_failed` | A part that could not be read, or whose worker died |
#' | `kernband_part_mismatch` | A part with other columns, or that changed between passes |
#' | `kernband_internal` | A damaged object, or a fault in kernband |
#'
#' @section Warnings:
#' | Class | Cause |
#' |---|---|
#' | `kernband_ties` | Ties changed the selection, or near ties or a blurred lattice shrank it |
#' | `kernband_dots` | The kernel fits a tight core, and leaves the other rows as dots |
#' | `kernband_few_effective_rows` | A sequence too dependent to say much |
#' | `kernband_extrapolated` | Too few rows to calibrate a region of that probability |
#' | `kernband_row_numbers` | A column may be a file's row numbers, or may be a variable |
#' | `kernband_groups_left_out` | Groups that have no result, for one of the errors above |
#' | `kernband_inexact` | Data in parts could not meet `tol` |
#' | `kernband_outliers` | Outlying rows made a rule's bandwidth far too wide |
#' | `kernband_coarse_grid` | The kernel is narrower than the grid can resolve |
#' | `kernband_not_converged` | The search ended on a bound, or ran out of evaluations |
#' | `kernband_longlat` | Another argument keeps longitude and latitude in a plane |
#' | `kernband_distorted` | A plane that you asked for stretches the kernel, or misstates areas |
#' | `kernband_outside_grid` | Rows or mass lie outside `limits`, or a raster |
#' | `kernband_unused_argument` | An argument has no effect beside the others, or on this plot |
#' @examples
#' tryCatch(bandwidth(cbind(faithful, depth = 3)), kernband_constant_column = function(e) e$column)
#' @name kernband-conditions
NULL

# The outermost call into the package, which is the one that the user wrote.
user_call <- function() {
  home <- topenv()
  for (frame in seq_len(sys.nframe())) {
    if (is_ours(sys.function(frame), home)) {
      return(sys.call(frame))
    }
  }
}

# Functions that the package's factories make count too.
is_ours <- function(f, home) {
  where <- environment(f)
  identical(where, home) || (is.environment(where) && identical(parent.env(where), home))
}

new_condition <- function(cause, kind, text, fields) {
  structure(
    c(list(message = paste(text, collapse = "\n"), call = user_call()), fields),
    class = c(paste0("kernband_", c(cause, kind)), kind, "condition")
  )
}

#' @param cause String: the class, without its prefix.
#' @param ... Strings: the lines of the message, first the cause and then the way out.
#' @param fields Named list: data for handlers.
#' @noRd
abort <- function(cause, ..., fields = NULL) {
  stop(new_condition(cause, "error", c(...), fields))
}

warn <- function(cause, ..., fields = NULL) {
  warning(new_condition(cause, "warning", c(...), fields))
}

# "`depth`", or "3" for a column with no name.
column_label <- function(names, k) {
  if (is.null(names)) {
    return(as.character(k))
  }
  ifelse(is.na(names[k]) | names[k] == "", k, sprintf("`%s`", names[k]))
}

column_field <- function(names, k) {
  list(column = if (is.null(names)) k else names[k])
}

enumerate <- function(words, last = "and") {
  count <- length(words)
  if (count < 2) words else paste(paste(words[-count], collapse = ", "), last, words[count])
}

format_count <- function(count) {
  format(round(count), big.mark = ",", scientific = FALSE, trim = TRUE)
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("bad_argument", sprintf("Install the package %s %s.", package, purpose))
  }
}

stop_unsupported <- function(...) abort(c("unsupported", "bad_argument"), ...)

#' @param names Strings: arguments, perhaps none.
#' @param where String: completes "has no effect".
#' @noRd
warn_unused <- function(names, where, ...) {
  if (length(names) > 0) {
    shown <- enumerate(ifelse(names == "", "An argument with no name", sprintf("`%s`", names)))
    verb <- if (length(names) > 1) "have" else "has"
    warn("unused_argument", sprintf("%s %s no effect %s.", shown, verb, where), ...)
  }
}

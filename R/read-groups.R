# `by`: the groups of the rows.

#' @param used Strings: the call's terms so far, which `refusals` may rule out with groups or parts.
#' @return NULL if there are no groups; else a list: `x` without the columns that name them, and
#'   `labels`, a factor.
#' @noRd
split_off_groups <- function(x, by, used = NULL) {
  by <- by %||% own_groups(x)
  in_parts <- inherits(x, "kernband_partitions")
  check_combination(c(used, if (!is.null(by)) "by", if (in_parts) "parts"))
  if (is.null(by)) {
    return(NULL)
  }
  x <- draws_as_table(x)
  own <- names_of_columns(x)
  if (is_name(by) && !by %in% own) {
    abort(
      "bad_argument", sprintf("`by` names the column `%s`, which the data do not have.", by),
      fields = list(column = by)
    )
  }
  labels <- group_labels(label_columns(by, x))
  list(x = if (names_columns(by, x)) without_columns(x, own %in% by) else x, labels = labels)
}

own_groups <- function(x) if (inherits(x, "grouped_df")) setdiff(names(attr(x, "groups")), ".rows")

names_columns <- function(by, x) {
  is.character(by) && (length(by) == 1 || length(by) != NROW(x)) && all(by %in% names_of_columns(x))
}

# An argument that gives labels, or names their columns, as a list of vectors.
label_columns <- function(by, x) {
  if (names_columns(by, x)) {
    return(lapply(by, named_column, x = x))
  }
  if (is_table(by)) unname(as.list(by)) else list(by)
}

#' A level for each combination of values that occurs, in their order
#'
#' Values that differ stay apart, even where they print alike.
#' @param columns List of vectors.
#' @return A factor, which is NA where any column is.
#' @noRd
group_labels <- function(columns) {
  ranks <- lapply(columns, ranks_of_labels)
  if (length(unique(lengths(ranks))) != 1 || any(vapply(ranks, is.null, NA))) {
    stop_argument("by", "columns' names, or a label for each row", columns[1][[1]])
  }
  group <- Reduce(function(a, b) ranks_of_labels(as.double(a) * max(b, 0, na.rm = TRUE) + b), ranks)
  first <- match(seq_len(max(group, 0, na.rm = TRUE)), group)
  texts <- lapply(columns, function(values) as.character(values[first]))
  names <- do.call(paste, c(texts, sep = "."))
  if (anyDuplicated(names)) names <- do.call(paste, c(texts, sep = ", "))
  names[names == ""] <- "(blank)" # a list cannot be indexed by an empty name
  structure(group, levels = make.unique(names, " #"), class = "factor")
}

# For each group: the `numbers` of its rows among those that count; how many were `dropped`; all its
# `members` in the input; and how many groups it is `among`.
rows_by_group <- function(labels, sample, na.rm) {
  origin <- sample$origin
  if (length(labels) != origin$given) {
    abort(
      "bad_argument",
      sprintf("`by` must have a label for each of the %s rows.", format_count(origin$given))
    )
  }
  kept <- input_numbers(sample)
  row <- min(kept[is.na(labels[kept])], Inf)
  if (row < Inf && !na.rm) {
    row <- as.integer(row)
    abort(
      "missing_value", sprintf("`by` has no label for row %d.", row),
      "Set `na.rm = TRUE` to drop such rows.",
      fields = list(row = row)
    )
  }
  Map(
    list, numbers = split(seq_along(kept), labels[kept]),
    dropped = as.double(tabulate(labels[origin$missing], nlevels(labels))),
    members = split(seq_along(labels), labels), among = nlevels(labels)
  )
}

group_data <- function(data, group) {
  rows <- group$numbers
  if (length(rows) == 0) abort("too_few_rows", "It has no row that counts.")
  sample <- data$sample
  origin <- sample$origin
  origin[c("numbers", "dropped", "members", "among")] <- list(
    input_numbers(sample)[rows], group$dropped, group$members, group$among
  )
  new_data(data$schema, sample_of_rows(take_part(held_rows(sample), rows), origin = origin))
}

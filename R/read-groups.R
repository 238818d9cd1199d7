# `by`: a result for each group of the rows.

# These faults are one group's own, and do not lose the others.
group_faults <- paste0(
  "kernband_", c("too_few_rows", "constant_column", "collinear", "bad_weights")
)

#' @return NULL if there are no groups; else a list: `x` without the columns that name them, and
#'   `labels`, a factor.
#' @noRd
split_off_groups <- function(x, by) {
  if (is.null(by) && inherits(x, "grouped_df")) by <- setdiff(names(attr(x, "groups")), ".rows")
  if (is.null(by)) {
    return(NULL)
  }
  if (inherits(x, "kernband_partitions")) {
    stop_unsupported(
      "`by` needs the rows in memory, not in parts.", "Make partitions for each group."
    )
  }
  x <- draws_as_table(x)
  own <- names_of_columns(x)
  if (is.character(by) && (length(by) == 1 || (length(by) != NROW(x) && all(by %in% own)))) {
    if (!all(by %in% own)) {
      abort(
        "bad_argument", sprintf("`by` names the column `%s`, which the data do not have.", by),
        fields = list(column = by)
      )
    }
    columns <- lapply(by, named_column, x = x)
    return(list(x = without_columns(x, own %in% by), labels = group_labels(columns)))
  }
  list(x = x, labels = group_labels(if (is_table(by)) unname(as.list(by)) else list(by)))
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

#' Reads the data, and applies a function to them or to each group of them
#' @param read Function of `x`: the data of all rows, so that the groups share one schema.
#' @param na.rm Flag: may labels be missing?
#' @param f Function of the data, and of the group's name or NULL.
#' @param class String: that of a list of results.
#' @noRd
for_each_group <- function(x, by, read, na.rm, f, class) {
  if (missing(x)) stop_missing("x", "the data")
  groups <- split_off_groups(x, by)
  if (is.null(groups)) {
    return(f(read(x), NULL))
  }
  data <- read(groups$x)
  rows <- rows_by_group(groups$labels, data$sample, na.rm)
  heard <- list()
  results <- lapply(stats::setNames(nm = names(rows)), function(name) {
    tryCatch(
      withCallingHandlers(f(group_data(data, rows[[name]]), name), kernband_warning = function(w) {
        heard[[class(w)[1]]] <<- c(heard[[class(w)[1]]], stats::setNames(list(w), name))
        invokeRestart("muffleWarning")
      }),
      kernband_error = function(e) {
        if (!inherits(e, group_faults)) {
          stop(with_field(e, "message", sprintf("In group %s: %s", name, e$message)))
        }
        e
      }
    )
  })
  for (warnings in heard) warning(in_groups(warnings))
  structure(without_failures(results), class = class)
}

# For each group, the numbers of its rows among those that count, and how many were `dropped`.
rows_by_group <- function(labels, sample, na.rm) {
  origin <- sample$origin
  if (length(labels) != origin$given) {
    abort(
      "bad_argument",
      sprintf("`by` must have a label for each of the %s rows.", format_count(origin$given))
    )
  }
  kept <- input_numbers(sample)
  row <- kept[match(TRUE, is.na(labels[kept]))]
  if (!is.na(row) && !na.rm) {
    abort(
      "missing_value", sprintf("`by` has no label for row %d.", row),
      "Set `na.rm = TRUE` to drop such rows.",
      fields = list(row = row)
    )
  }
  Map(
    structure, split(seq_along(kept), labels[kept]),
    dropped = tabulate(labels[origin$missing], nlevels(labels))
  )
}

group_data <- function(data, rows) {
  if (length(rows) == 0) abort("too_few_rows", "It has no row that counts.")
  sample <- data$sample
  origin <- new_origin(
    sample$origin$given, input_numbers(sample)[rows],
    dropped = attr(rows, "dropped"), chains = sample$origin$chains, steps = sample$origin$steps
  )
  new_data(data$schema, sample_of_rows(take_part(held_rows(sample), rows), origin = origin))
}

# One warning for all the groups that raised its kind, with the first one's text.
in_groups <- function(warnings) {
  groups <- unique(names(warnings))
  shown <- if (length(groups) > 6) {
    c(groups[1:5], sprintf("%d others", length(groups) - 5))
  } else {
    groups
  }
  first <- warnings[[1]]
  first$message <- sprintf(
    "In group %s%s: %s", groups[1],
    if (length(groups) > 1) paste(", and likewise in", enumerate(shown[-1])) else "",
    first$message
  )
  with_field(first, "group", groups)
}

without_failures <- function(results) {
  failed <- vapply(results, inherits, NA, "error")
  causes <- sprintf(
    "%s: %s", names(results)[failed],
    vapply(results[failed], function(e) sub("\n.*", "", e$message), "")
  )
  if (all(failed)) abort("too_few_rows", "No group has a result.", utils::head(causes, 5))
  if (any(failed)) {
    warn(
      "groups_left_out", sprintf("%d of the %d groups were left out.", sum(failed), length(failed)),
      causes,
      fields = list(group = names(results)[failed])
    )
  }
  results[!failed]
}

# Stacks a data frame from each group.
stack_groups <- function(fits, f, ...) {
  frames <- lapply(fits, f, ...)
  stacked <- do.call(rbind, unname(frames))
  group <- factor(rep(names(fits), vapply(frames, nrow, 0)), names(fits))
  names(stacked) <- make.unique(c("group", names(stacked)))[-1]
  stacked$group <- group
  stacked[c("group", setdiff(names(stacked), "group"))]
}

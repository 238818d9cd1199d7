# `by`: a result for each group of the rows. The core takes the groups' selections together.

# After one of these errors its group is left out, and the other groups go on.
group_faults <- paste0(
  "kernband_", c("too_few_rows", "constant_column", "collinear", "bad_weights")
)

#' Work on some data, which may wait for a selection
#' @param selection NULL, or a result of new_selection().
#' @param finish Function of what the core found for that, or of NULL if it has not been asked.
#' @noRd
new_task <- function(selection, finish) list(selection = selection, finish = finish)

#' Reads the data, and does a task on them or on each group of them
#' @param plan A list: the terms that are `used`; the flag `na.rm`; a function to `read` all rows of
#'   `x`, so that the groups share one schema; and `task_for`, a function of some data and of their
#'   group's name or NULL, which gives a result of new_task().
#' @param class String: that of a list of results.
#' @noRd
for_each_group <- function(x, by, plan, class) {
  x <- table_as_rows(x)
  groups <- split_off_groups(x, by, plan$used)
  data <- plan$read(groups$x %||% x)
  rows <- if (!is.null(groups)) rows_by_group(groups$labels, data$sample, plan$na.rm)
  run_tasks(data, rows, plan$task_for, class)
}

#' @param rows NULL if there are no groups, or a result of rows_by_group().
#' @return The one task's result, or a list of the groups'.
#' @noRd
run_tasks <- function(data, rows, task_for, class) {
  if (is.null(rows)) {
    return(task_for(data, NULL)$finish(NULL))
  }
  names <- names(rows)
  begun <- over_groups(names, function(i) task_for(group_data(data, rows[[i]]), names[i]))
  tasks <- begun$results
  found <- select_together(lapply(tasks, `[[`, "selection"))
  done <- over_groups(names, function(i) {
    if (is.object(tasks[[i]])) tasks[[i]] else tasks[[i]]$finish(found[[i]])
  })
  heard <- c(begun$warnings, done$warnings)
  kinds <- vapply(heard, function(w) class(w)[1], "")
  for (kind in unique(kinds)) warning(in_groups(heard[kinds == kind]))
  structure(without_failures(done$results), class = class)
}

#' Calls a function for each group, and collects its warnings and errors
#'
#' Setting up handlers costs as much as a small group's work, so it is done again only after an
#' error.
#' @param f Function of a group's number.
#' @return A list: the `results`, or the groups' own faults; and the `warnings`. Both are by name.
#' @noRd
over_groups <- function(names, f) {
  results <- stats::setNames(vector("list", length(names)), names)
  heard <- vector("list", length(names))
  i <- 0
  hear <- function(w) {
    heard[[i]] <<- c(heard[[i]], stats::setNames(list(w), names[i]))
    invokeRestart("muffleWarning")
  }
  fail <- function(e) {
    if (!inherits(e, group_faults)) {
      stop(with_field(e, "message", sprintf("In group %s: %s", names[i], e$message)))
    }
    results[[i]] <<- e
  }
  while (i < length(names)) {
    tryCatch(kernband_error = fail, withCallingHandlers(kernband_warning = hear, {
      while (i < length(names)) {
        i <- i + 1
        results[[i]] <- f(i)
      }
    }))
  }
  list(results = results, warnings = unlist(heard, recursive = FALSE))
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

# `by`: a result for each group of the rows. The core takes the groups' selections together.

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
  check_grids_of_groups(plan$options, data$schema, groups)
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
  structure(report_groups(done$results, c(begun$warnings, done$warnings)), class = class)
}

# A grid that is finer than the default counts once for each group.
check_grids_of_groups <- function(options, schema, groups) {
  if (is.null(groups) || is.null(options$gridsize)) {
    return()
  }
  nodes <- prod(read_gridsize(options$gridsize, schema))
  if (nodes > default_gridsize(schema$d)^schema$d) {
    check_limit(
      nodes * table_size(schema$d, options$deriv) * nlevels(groups$labels), "nodes",
      "The groups' grids have %s values in all", "Lower `gridsize`, or take fewer groups at a time."
    )
  }
}

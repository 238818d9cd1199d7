# kde_auto()'s trials: a first kernel, from which it chooses, and which the estimate then reuses.

#' The plain estimate's kernel for each of the largest groups
#' @param input,data All rows, before on_plan_domain() and after it.
#' @param members List of entries of rows_by_group(), which has no names if there are no groups.
#' @param options As for plan_with().
#' @return A list of results of trial_of(), without the groups that have no density.
#' @noRd
trials_of <- function(input, data, members, options) {
  sizes <- vapply(members, function(group) length(group$numbers), 0)
  largest <- utils::head(order(-sizes), choosing$groups)
  trials <- lapply(largest, function(g) {
    quietly_if_fit(trial_of(input, data, members[[g]], names(members)[g], options))
  })
  Filter(length, stats::setNames(trials, names(members)[largest]))
}

#' @param group An entry of rows_by_group(), and `name` NULL or its name.
#' @return A list: the `signs`, from kernel_signs(); the `data`, weighed by time; NULL, or their
#'   `selection` and what the core `found`; and a flag that the data are `complete`: the very rows
#'   and domain of the group's estimate, which can then reuse this work.
#' @noRd
trial_of <- function(input, data, group, name, options) {
  most <- choosing$rows[1 + (data$schema$d > 2)]
  complete <- length(group$numbers) <= most
  # The choice must not depend on `limits` or on other groups, which may move the start of a period.
  domain <- data$schema$domain
  if (!identical(with_origins(domain, some_data(input, group, most), NULL)$start, domain$start)) {
    data <- on_plan_domain(some_data(input, group, most), options, limits = NULL)
    complete <- FALSE
  } else if (!complete || !is.null(name)) {
    data <- some_data(data, group, most)
  }
  data <- weighed_by_time(data, options$serial, options$selecting)
  sequence <- read_sequence(options$serial, data$sample)
  recipe <- new_recipe(options$request, options$selecting, NULL, sequence, rep(1, data$schema$d))
  selection <- found <- NULL
  if (is.null(options$request)) {
    check_spread(data, FALSE)
    kernel <- given_kernel(data, kernel_of_group(options$H, name), options$h, recipe)
  } else {
    selection <- selection_for(data, recipe)
    found <- select_alone(selection)
    kernel <- selected_kernel(data, recipe, selection, found)
  }
  list(
    signs = kernel_signs(data, kernel), data = data, selection = selection, found = found,
    complete = complete
  )
}

# The value, or NULL if the rows have no density. Warnings are left for the estimate to raise, so
# that each comes once.
quietly_if_fit <- function(value) {
  tryCatch(
    suppressWarnings(value, "kernband_warning"),
    kernband_error = function(e) if (!inherits(e, group_faults)) stop(e)
  )
}

#' @param group An entry of rows_by_group().
#' @param most Number: of more rows than this, about so many are drawn.
#' @return The data of those rows.
#' @noRd
some_data <- function(data, group, most) {
  n <- length(group$numbers)
  if (n > most) group$numbers <- group$numbers[drawn_rows(n, most / n)]
  group_data(data, group)
}

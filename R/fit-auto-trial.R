# kde_auto()'s trials: a first kernel, from which it chooses, and which the estimate then reuses.

#' The plain estimate's kernel for each group
#' @param input,data All rows, before on_plan_domain() and after it.
#' @param members List of entries of rows_by_group(), which has no names if there are no groups.
#' @param options As for plan_with().
#' @return A list of results of finished_trial(), without the groups that have no density.
#' @noRd
trials_of <- function(input, data, members, options) {
  trials <- Map(function(group, g) {
    quietly_if_fit(new_trial(input, data, group, names(members)[g], options))
  }, members, seq_along(members))
  trials <- Filter(length, trials)
  found <- if (length(trials) > 1) select_together(lapply(trials, `[[`, "selection"))
  Filter(length, Map(function(trial, g) {
    quietly_if_fit(finished_trial(trial, found[[g]]))
  }, trials, seq_along(trials)))
}

#' @param group An entry of rows_by_group(), and `name` NULL or its name.
#' @return A list: the `data`, weighed; their `recipe`; their `selection`, or else the `kernel` that
#'   was given; and a flag that the data are `complete`: the very rows and domain of the group's
#'   estimate, which can then reuse this work.
#' @noRd
new_trial <- function(input, data, group, name, options) {
  most <- choosing$rows[1 + (data$schema$d > 2)]
  complete <- length(group$numbers) <= most
  # The choice must not depend on `limits` or on other groups, which may move the start of a period.
  domain <- data$schema$domain
  if (length(periodic_columns(domain)) > 0 &&
    !identical(with_origins(domain, some_data(input, group, most), NULL)$start, domain$start)) {
    data <- on_plan_domain(some_data(input, group, most), options, limits = NULL)
    complete <- FALSE
  } else if (!complete || !is.null(name)) {
    data <- some_data(data, group, most)
  }
  data <- weighed(data, options$serial, options$selecting)
  sequence <- read_sequence(options$serial, data$sample)
  recipe <- new_recipe(options$request, options$selecting, NULL, sequence, rep(1, data$schema$d))
  trial <- list(data = data, recipe = recipe, complete = complete)
  if (!is.null(options$request)) {
    return(with_field(trial, "selection", selection_for(data, recipe)))
  }
  check_spread(filled_data(data), FALSE)
  H <- kernel_of_group(options$H, name)
  with_field(trial, "kernel", given_kernel(data, H, options$h, recipe))
}

#' @param found NULL, or what the core found for its selection.
#' @return The trial with that and its tiers as `found`, its `kernel`, and its kernel_signs().
#' @noRd
finished_trial <- function(trial, found) {
  selection <- trial$selection
  if (!is.null(selection)) {
    trial$found <- found %||% select_alone(selection)
    trial$kernel <- selected_kernel(trial$data, trial$recipe, selection, trial$found)
    trial$found["tiers"] <- list(tiers_of(selection, trial$found))
  }
  data <- selection$data %||% filled_data(trial$data)
  with_field(trial, "signs", kernel_signs(data, trial$kernel, trial$found$tiers))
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

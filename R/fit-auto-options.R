# The steps of kde_auto(). They are those of kde_fft(), with a choice of options before each.

#' @param given Named list: the user's arguments.
#' @return A list: the `result`, as from kde_fft(); and the further arguments that were `chosen`.
#'   For data that have no density only a projection is chosen, and the estimate raises the error.
#' @noRd
estimate_with_choices <- function(x, given) {
  plan <- do.call(new_plan, given[names(given) != "by"])
  groups <- split_off_groups(x, given[["by"]], plan$used)
  input <- read_rows(groups$x %||% x, plan$options)
  map <- if (holds_all(input$sample)) choose_map(input, given)
  options <- replace(plan$options, names(map), map)
  input <- on_plan_map(input, x, options)
  rows <- if (!is.null(groups)) rows_by_group(groups$labels, input$sample, options$na.rm)
  members <- rows %||% list(list(numbers = seq_len(input$sample$moments$n)))

  domain <- quietly_if_fit(choose_domain(input, members, given, options, open_options(input, plan)))
  tried <- joined_options(options, domain, c)
  data <- plan$check(on_plan_domain(input, tried))
  trials <- if (holds_all(data$sample)) trials_of(input, data, members, tried)
  if (length(trials) > 0) {
    signs <- do.call(rbind, lapply(trials, `[[`, "signs"))
    open <- setdiff(open_options(data, plan), names(given))
    refinement <- choose_refinement(signs, open, isTRUE(options$debias))
    refinement <- c(refinement, choose_gridsize(data$schema, tried, refinement))
    plan <- plan_with(replace(tried, names(refinement), refinement))
  } else {
    # The chosen domain may be at fault: x and x^2 are collinear once both have "log".
    if (length(domain) > 0) data <- quietly_if_fit(on_plan_domain(input, options))
    domain <- refinement <- NULL
  }
  reusable <- Filter(function(trial) trial$complete, trials)
  task_for <- function(data, group) plan$task_for(data, group, reusable[group %||% 1][[1]])
  list(
    result = run_tasks(data, rows, task_for, "kernband_densities"),
    chosen = c(map, domain, refinement)
  )
}

#' The options that suit the user's other arguments, and that `refusals` allows beside them
#' @return Strings. There are none for large partitions, whose rows are not at hand.
#' @noRd
open_options <- function(data, plan) {
  options <- plan$options
  request <- options$request
  # The rules for all but `bounds` and `adapt` weigh the error of a density, not of a derivative.
  density <- options$deriv == 0
  selects <- density && !is.null(request)
  suits <- c(
    trans = selects && request$form != "scalar" && is.null(options$control$start),
    bounds = is.null(selected_of(options$H)), edge = density, adapt = TRUE, debias = selects,
    adjust = selects && request$method == "auto"
  )
  if (holds_all(data$sample)) {
    setdiff(names(which(suits)), ruled_out_by(c(plan$used, data_in_use(data))))
  }
}

# Points in degrees, or in a projection that misstates areas, get an equal-area projection. But not
# if another argument is in their present units, since its meaning would change.
choose_map <- function(data, given) {
  in_metres <- function(value) inherits(value, "units") && !is.null(convert_unit(value, metre()))
  in_own_units <- !is.null(given[["H"]]) || (!is.null(given[["h"]]) && !in_metres(given[["h"]])) ||
    any(lengths(c(given[c("bounds", "period", "trans")], given[["control"]]["start"])) > 0)
  open <- !is.null(crs_of(data$schema)) && !"crs" %in% names(given) && !in_own_units
  if (open && misstates_areas(data)) list(crs = "auto") else list()
}

# With `adapt` in four columns, a grid that resolves the narrowest kernel has millions of nodes, and
# with bounds each node needs reflections too. That is slow, and plots and regions do not need it.
choose_gridsize <- function(schema, options, refinement) {
  slow <- schema$d == size_limits$grid_columns && isTRUE(refinement$adapt) &&
    !is.null(options$bounds)
  if (slow && is.null(options$gridsize)) list(gridsize = default_gridsize(schema$d))
}

#' @param join Function of an option as it was given for some columns, and as chosen for others.
#' @noRd
joined_options <- function(given, chosen, join) {
  both <- intersect(names(given), names(chosen))
  given[both] <- Map(join, given[both], chosen[both])
  c(given, chosen[!names(chosen) %in% both])
}

#' `trans` and `bounds`, for the columns that the user left open, if any is needed
#' @param members List of entries of rows_by_group(), whose rows are looked at together.
#' @param choosable Strings, from open_options().
#' @noRd
choose_domain <- function(data, members, given, options, choosable) {
  schema <- data$schema
  free <- is.na(read_period(options$period, schema)) & vapply(schema$columns, is_amount, NA)
  open_for <- function(name) name %in% choosable & free & !columns_given(given, name, schema)
  open <- list(trans = open_for("trans"), bounds = open_for("bounds"))
  if (!any(unlist(open))) {
    return(list())
  }
  pooled <- list(numbers = unlist(lapply(members, `[[`, "numbers"), use.names = FALSE))
  some <- some_data(data, pooled, choosing$rows[1])
  some <- weighed_by_time(some, options$serial, options$selecting)
  n <- independent_rows(some, options$serial, options$selecting)
  held <- held_rows(some$sample)
  own <- new_domain(rep(NA_real_, schema$d), trans = read_trans(options$trans, schema))
  declared <- if (!is.null(options$bounds)) read_bounds(options$bounds, data)
  columns <- seq_len(schema$d)
  sketches <- lapply(columns, function(k) new_sketch(held, k, n, data$sample$moments$range[, k]))
  maps <- lapply(columns, function(k) {
    if (is.null(own$trans[[k]])) identity else function(x) working_axis(own, k, x)
  })
  chosen <- choose_transformations(
    held, replace(sketches, !open$trans, list(NULL)),
    lapply(columns, function(k) if (!open$bounds[k]) declared[, k] %||% c(-Inf, Inf)), maps
  )
  trans <- lapply(chosen, function(candidate) candidate$text())
  bounds <- rep(list(c(-Inf, Inf)), schema$d)
  for (k in which(open$bounds)) bounds[[k]] <- choose_bounds(sketches[[k]], chosen[[k]]$map)
  as_arguments(unlist(trans), bounds, schema)
}

is_amount <- function(column) {
  column$kind %in% c("numbers", "durations", "quantities") && !"hms" %in% column$class
}

# For each column, whether the user set this option. One that names some columns sets only those.
columns_given <- function(given, name, schema) {
  named <- names(given[[name]])
  known <- telling_names(schema$names, schema$d)
  some <- length(named) > 0 && !anyNA(known) && all(named %in% known)
  if (some) known %in% named else rep(name %in% names(given), schema$d)
}

independent_rows <- function(data, serial, control) {
  check_spread(data, FALSE)
  n <- effective_size(data$sample)
  sequence <- read_sequence(serial, data$sample)
  if (is.null(sequence)) {
    return(n)
  }
  usual_memory(in_sequence(data, sequence), control)$n_effective
}

#' As a user would write them: by name where the columns have names
#' @param trans Strings, or NA, and `bounds` a list of two values, for each column.
#' @noRd
as_arguments <- function(trans, bounds, schema) {
  transformed <- !is.na(trans)
  bounded <- vapply(bounds, function(ends) any(is.finite(ends)), NA)
  names <- telling_names(schema$names, schema$d)
  arguments <- if (schema$d == 1) {
    list(trans = trans, bounds = bounds[[1]])
  } else if (anyNA(names)) {
    list(trans = trans, bounds = bounds)
  } else {
    lapply(
      list(trans = list(trans, transformed), bounds = list(bounds, bounded)),
      function(option) stats::setNames(option[[1]], names)[option[[2]]]
    )
  }
  arguments[c(any(transformed), any(bounded))]
}

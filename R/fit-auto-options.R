# The steps of kde_auto(). They are those of kde_fft(), with a choice of options before each.

#' @param given Named list: the user's arguments.
#' @param pooled Flag: are the groups to be compared? Then only their domain is chosen, without
#'   their labels.
#' @return A list: the further arguments that were `chosen`; the `plan` with those; the `data` on
#'   their domain; NULL, or their `rows` by group; and the `trials` whose work can be reused. For
#'   data that have no density only their reading is chosen, and the estimate raises the error.
#' @noRd
choose_options <- function(x, given, pooled = FALSE) {
  planned <- function(own) do.call(new_plan, own[names(own) != "by"], quote = TRUE)
  plan <- planned(given)
  x <- table_as_rows(x)
  map <- choose_reading(x, given, plan$options)
  if (length(map) > 0) plan <- planned(c(given, map))
  if (pooled) plan$used <- c(plan$used, "comparison")
  groups <- split_off_groups(x, given[["by"]], plan$used)
  if (pooled && is.null(groups)) stop_missing("by", "a column's name, or a label for each row")
  input <- read_rows(groups$x %||% x, plan$options)
  options <- plan$options
  input <- on_plan_map(input, x, options)
  check_grids_of_groups(options, input$schema, groups)
  rows <- if (!is.null(groups)) rows_by_group(groups$labels, input$sample, options$na.rm)
  n <- input$sample$moments$n
  members <- if (is.null(rows) || pooled) list(list(numbers = seq_len(n))) else rows
  on_choices <- function(columns) {
    domain <- if (!is.null(columns)) as_arguments(columns, input$schema)
    tried <- joined_options(options, domain, c)
    list(domain = domain, options = tried, data = plan$check(on_plan_domain(input, tried)))
  }

  # The transformations may be at fault if no group has a density: x and x^2 are collinear once both
  # have "log". So they are given up first, and then all the rest.
  choosable <- open_options(input, plan)
  for (open in list(choosable, setdiff(choosable, "trans"), NULL)) {
    columns <- quietly_if_fit(choose_columns(input, members, given, options, open))
    chosen <- on_choices(columns)
    trials <- if (holds_all(input$sample)) trials_of(input, chosen$data, members, chosen$options)
    if (length(trials) > 0 || length(chosen$domain) == 0) break
  }
  refinement <- NULL
  if (length(trials) > 0) {
    open <- setdiff(open_options(chosen$data, plan), names(given))
    refinement <- if (!pooled) choose_for_groups(trials, open, options)
    reaches <- kernel_reaches(trials, replace(options, names(refinement), refinement))
    bounded <- if (!is.null(columns)) within_natural_bounds(columns, reaches, n)
    if (!identical(bounded, columns)) {
      chosen <- on_choices(bounded)
      trials <- NULL
    }
    refinement <- c(refinement, choose_gridsize(chosen$data$schema, chosen$options, refinement))
  }
  list(
    chosen = c(map, chosen$domain, refinement), data = chosen$data, rows = rows,
    plan = plan_with(replace(chosen$options, names(refinement), refinement)),
    trials = Filter(function(trial) trial$complete, trials)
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
  # A selected bandwidth brings the domain that it was selected in.
  brought <- selected_of(options$H)$schema$domain
  suits <- c(
    trans = selects && request$form != "scalar" && is.null(options$control$start),
    bounds = is.null(brought), edge = density, adapt = TRUE, debias = selects,
    adjust = selects && request$method == "auto", cliffs = is.null(brought),
    masses = density, step = TRUE
  )
  if (holds_all(data$sample)) {
    setdiff(names(which(suits)), ruled_out_by(c(plan$used, data_in_use(data))))
  }
}

# With `adapt` in four columns, a grid that resolves the narrowest kernel has millions of nodes, and
# with bounds each node needs reflections too. That is slow, and plots and regions do not need it.
choose_gridsize <- function(schema, options, refinement) {
  slow <- schema$d == size_limits$grid_columns && any(unlist(refinement$adapt)) &&
    has_bounds(schema$domain)
  if (slow && is.null(options$gridsize)) list(gridsize = default_gridsize(schema$d))
}

#' @param join Function of an option as it was given for some columns, and as chosen for others.
#' @noRd
joined_options <- function(given, chosen, join) {
  both <- intersect(names(given), names(chosen))
  given[both] <- Map(join, given[both], chosen[both])
  c(given, chosen[!names(chosen) %in% both])
}

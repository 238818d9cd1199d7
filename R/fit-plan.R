# From the arguments of kde_fft() to the work on each group.

#' Checks the arguments of kde_fft(), other than the rows and their groups
#' @return A result of plan_with().
#' @noRd
new_plan <- function(H = NULL, h = NULL, deriv = 0, weights = NULL, gridsize = NULL, limits = NULL,
                     bounds = NULL, na.rm = FALSE, control = kernband_control(), ...,
                     period = NULL, trans = NULL, serial = FALSE, adapt = FALSE, debias = FALSE,
                     adjust = 1, edge = c("reflect", "linear"), window = NULL, crs = NA,
                     time = NULL, counts = NULL, masses = NULL, step = NULL, cliffs = NULL) {
  deriv <- check_deriv(deriv)
  check_kernel_arguments(H, h, ...)
  request <- if (is.null(H) && is.null(h)) bandwidth_request(deriv = deriv, ...)
  selecting <- check_control(control, default_tol$selection)
  control <- check_control(control, default_tol$density)
  if (control$engine == "binned") gridsize <- gridsize %||% control$gridsize
  crs <- kernel_projection(H, crs)
  arguments <- mget(plan_arguments)
  plan_with(c(arguments, list(request = request, selecting = selecting)))
}

plan_arguments <- setdiff(names(formals(new_plan)), "...")

#' The steps of an estimate under some options
#' @param options Named list: the arguments of new_plan(), as it left them; the `request` of a
#'   selection, which is NULL if the kernel was given; and the control for `selecting`.
#' @return A list: the `options`, and of them `deriv` and `na.rm`; `used`, `read` and `task_for`, as
#'   for_each_group() takes them; the `check` of data on their domain, with which `read` ends; and
#'   the steps of a task: to `weigh` some data by time, the `recipe_for` them, the kernel that was
#'   `given_for` them or NULL, and their `estimate`, as a function of the kernel. `task_for` also
#'   takes a result of trial_of(), whose work it reuses.
#' @noRd
plan_with <- function(options) {
  by_group <- Filter(is.list, options[group_options])
  refinement_for <- function(group) {
    own <- options_of_group(options[group_options], group)
    c(own, list(refine = read_refinement(own$adapt, own$debias, own$edge)))
  }
  shared <- if (length(by_group) == 0) refinement_for(NULL)
  used <- options_in_use(options)
  check <- function(data) {
    if (!holds_all(data$sample)) {
      check_grid_columns(data$schema$d, "Data in parts need a grid. Use fewer columns.")
    }
    edges <- if (is.null(shared)) by_group$edge %||% list(options$edge) else shared$refine["edge"]
    linear <- has_bounds(data$schema$domain) && any(vapply(edges, identical, NA, "linear"))
    check_combination(c(used, data_in_use(data), if (linear) "edge"))
    data
  }
  read <- function(x) check(on_plan_domain(on_plan_map(read_rows(x, options), x, options), options))
  weigh <- function(data) weighed(data, options$serial, options$selecting)
  recipe_for <- function(data, group = NULL) {
    own <- shared %||% refinement_for(group)
    new_recipe(
      options$request, options$selecting, own$refine, read_sequence(options$serial, data$sample),
      read_adjustment(own$adjust, data$schema)
    )
  }
  given_for <- function(data, group, recipe) {
    if (is.null(options$request)) {
      given_kernel(data, kernel_of_group(options$H, group), options$h, recipe)
    }
  }
  estimate <- function(data, recipe) {
    box <- if (!is.null(options$limits)) read_limits(options$limits, data$schema)
    sizes <- if (!is.null(options$gridsize)) read_gridsize(options$gridsize, data$schema)
    function(kernel) {
      data <- with_selected_slope(data, kernel$bandwidth)
      estimate_density(data, kernel, options$deriv, sizes, box, options$control, recipe)
    }
  }
  task_for <- function(data, group, trial = NULL) {
    data <- trial$data %||% weigh(data)
    recipe <- recipe_for(data, group)
    under <- estimate(data, recipe)
    given <- given_for(data, group, recipe)
    selection <- if (is.null(given)) trial$selection %||% selection_for(data, recipe)
    new_task(if (is.null(trial)) selection, function(found) {
      kernel <- given %||% selected_kernel(data, recipe, selection, found %||% trial$found)
      if (is.null(given)) kernel$bandwidth$sequence <- sequence_to_bring(options$serial, data)
      under(kernel)
    })
  }
  list(
    options = options, na.rm = options$na.rm, used = used, read = read,
    check = check, task_for = task_for, weigh = weigh, recipe_for = recipe_for,
    given_for = given_for, estimate = estimate
  )
}

# The three steps of reading, between which kde_auto() makes its choices.
read_rows <- function(x, options) {
  check_width <- function(d) check_density_columns(d, options)
  run <- options$control$run
  brought <- brought_columns(options$H, x)
  options$time <- options$time %||% brought$time
  if (isFALSE(options$serial)) options$serial <- brought$serial
  read_data(x, options$weights, options$na.rm, run, check_width, options)
}

on_plan_map <- function(data, x, options) {
  data <- on_map(data, x, options)
  if (has_window(data$schema$domain) && identical(options$edge, "reflect")) {
    warn_unused("edge", "in a `window`, whose correction is always linear")
  }
  with_brought_sequence(data, options$H, options$serial)
}

on_plan_domain <- function(data, options, limits = options$limits) {
  selected <- selected_of(options$H)
  own <- if (!is.null(selected)) domain_arguments(selected, data$schema)
  for (name in setdiff(names(own), "window")) options[[name]] <- options[[name]] %||% own[[name]]
  with_discreteness(data, options, function(data) {
    on_domain(data, options$bounds, options$period, options$trans, options$control$run, limits)
  })
}

# These may be lists by group.
group_options <- c("adapt", "debias", "adjust", "edge")

# A group that a list does not name has the default.
options_of_group <- function(options, group) {
  for (name in names(Filter(is.list, options))) {
    if (is.null(group) || is.null(names(options[[name]]))) {
      stop_argument(name, "one value, or with `by` a list named by group", options[[name]])
    }
    options[[name]] <- options[[name]][[group]] %||% eval(formals(new_plan)[[name]])
  }
  options
}

kernel_of_group <- function(H, group) {
  if (!inherits(H, "kernband_bandwidths")) {
    return(H)
  }
  if (is.null(group)) {
    abort(
      "bad_argument", "`H` has a bandwidth for each group, and one kernel is needed.",
      "Give one of them; or to estimate each group with its own, give kde_fft() `by` too."
    )
  }
  H[[group]] %||% abort("too_few_rows", "`H` has no bandwidth for it.")
}

check_kernel_arguments <- function(H, h, ...) {
  if (!is.null(H) && !is.null(h)) abort("bad_argument", "Give `H` or `h`, not both.")
  if (!is.null(H) || !is.null(h)) check_no_dots(...)
  if (is_measurement(H) && !is.matrix(H)) {
    abort(
      "bad_argument",
      "`H` is a covariance matrix; a bare number could be a variance or a deviation.",
      "Give standard deviations as `h`, as in `h = 0.5`."
    )
  }
}

check_density_columns <- function(d, options) {
  check_eta_columns(d)
  check_table_size(d, 2 * options$deriv)
  needs_grid <- !is.null(options$gridsize) || !is.null(options$limits) ||
    options$control$engine %in% c("spectral", "binned")
  if (needs_grid) {
    check_grid_columns(d, "Leave out `gridsize`, `limits` and the engine, and use predict().")
  }
  if (!is.null(options$gridsize)) check_gridsize(options$gridsize, d)
  if (!is.null(options$request)) width_check(options$request)(d)
}

# The places in `...` of the arguments after `x`, under the names that they would be matched to.
named_places <- function(...) {
  places <- stats::setNames(as.list(seq_len(...length())), dot_names(...))
  places <- as.list(match.call(new_plan, as.call(c(quote(new_plan), places))))[-1]
  places[unlist(places) %in% filled_dots(...)]
}

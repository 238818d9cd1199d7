# From the arguments of kde_fft() to the work on each group.

#' What kde_fft() is to do, from its arguments other than the rows and their groups
#' @return A list: `deriv` and `na.rm`; `read` and `task_for`, as for_each_group() takes them; and
#'   the steps of a task: to `weigh` some data by time, the `recipe_for` them, the kernel that was
#'   `given_for` them or NULL, and their `estimate`, as a function of the kernel.
#' @noRd
new_plan <- function(H = NULL, h = NULL, deriv = 0, weights = NULL, gridsize = NULL, limits = NULL,
                     bounds = NULL, na.rm = FALSE, control = kernband_control(), ...,
                     period = NULL, trans = NULL, serial = FALSE, adapt = FALSE, debias = FALSE,
                     adjust = 1, edge = c("reflect", "linear"), window = NULL, crs = NULL,
                     time = NULL) {
  deriv <- check_deriv(deriv)
  check_kernel_arguments(H, h, ...)
  refine <- read_refinement(adapt, debias, edge)
  request <- if (is.null(H) && is.null(h)) bandwidth_request(deriv = deriv, ...)
  selecting <- check_control(control, default_tol$selection)
  control <- check_control(control, default_tol$density)
  if (control$engine == "binned") gridsize <- gridsize %||% control$gridsize
  crs <- kernel_projection(H, crs)
  used <- options_in_use(as.list(environment()))

  read <- function(x) {
    data <- read_data(x, weights, na.rm, control$run, function(d) {
      check_density_columns(d, deriv, gridsize, limits, control$engine)
      if (!is.null(request)) width_check(request)(d)
    }, time, projects = TRUE)
    data <- on_map(data, x, H, window, crs, control$run)
    if (has_window(data$schema$domain) && identical(edge, "reflect")) {
      warn_unused("edge", "in a `window`, whose correction is always linear")
    }
    data <- on_kernel_domain(data, H, bounds, period, trans, control$run, limits)
    check_estimable(data, used, refine)
  }
  weigh <- function(data) weighed_by_time(data, serial, selecting)
  recipe_for <- function(data) {
    new_recipe(
      request, selecting, refine, read_sequence(serial, data$sample),
      read_adjustment(adjust, data$schema)
    )
  }
  given_for <- function(data, group, recipe) {
    if (is.null(request)) given_kernel(data, kernel_of_group(H, group), h, recipe)
  }
  estimate <- function(data, recipe) {
    box <- if (!is.null(limits)) read_limits(limits, data$schema)
    sizes <- if (!is.null(gridsize)) read_gridsize(gridsize, data$schema)
    function(kernel) {
      estimate_density(
        with_selected_slope(data, kernel$bandwidth), check_scale(kernel$H), deriv, sizes, box,
        control, refine, kernel$least,
        n_effective = kernel$n_effective, bandwidth = kernel$bandwidth, recipe = recipe
      )
    }
  }
  task_for <- function(data, group) {
    data <- weigh(data)
    recipe <- recipe_for(data)
    under <- estimate(data, recipe)
    given <- given_for(data, group, recipe)
    selection <- if (is.null(given)) selection_for(data, recipe)
    new_task(selection, \(found) under(given %||% selected_kernel(data, recipe, selection, found)))
  }
  list(
    deriv = deriv, na.rm = na.rm, used = used, read = read, task_for = task_for, weigh = weigh,
    recipe_for = recipe_for, given_for = given_for, estimate = estimate
  )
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

# NULL unless `H` was selected. All groups' bandwidths have one schema.
selected_of <- function(H) {
  if (inherits(H, "kernband_bandwidths")) H <- H[[1]]
  if (inherits(H, "kernband_bandwidth")) H
}

# A selected `H` brings the projection and the domain that it was selected on, where the arguments
# give none. So do the next two functions.
kernel_projection <- function(H, crs) {
  schema <- if (!is.null(selected_of(H))) current_bandwidth(selected_of(H))$schema
  if (is_projected(schema) && identical(crs %||% "auto", "auto")) crs_of(schema) else crs
}

#' @param x The input, which if it is a point pattern has a window of its own.
#' @noRd
on_map <- function(data, x, H, window, crs, run) {
  if (is.null(crs)) report_degrees(data$schema) else check_combination(c("crs", data_in_use(data)))
  data <- in_projection(data, crs, run)
  window <- window %||% if (inherits(x, "ppp")) x[["window"]]
  if (is.null(window) && !is.null(selected_of(H))) {
    window <- domain_arguments(selected_of(H), data$schema)$window
  }
  if (!is.null(window)) check_combination(c("window", data_in_use(data)))
  on_window(data, window)
}

on_kernel_domain <- function(data, H, bounds, period, trans, run, limits) {
  own <- if (!is.null(selected_of(H))) domain_arguments(selected_of(H), data$schema)
  on_domain(
    data, bounds %||% own$bounds, period %||% own$period, trans %||% own$trans, run, limits
  )
}

check_estimable <- function(data, used, refine) {
  if (!holds_all(data$sample)) {
    check_grid_columns(data$schema$d, "Data in parts need a grid. Use fewer columns.")
  }
  linear <- identical(refine$edge, "linear") && has_bounds(data$schema$domain)
  check_combination(c(used, data_in_use(data), if (linear) "edge"))
  data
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

check_density_columns <- function(d, deriv, gridsize, box, engine) {
  check_eta_columns(d)
  check_table_size(d, 2 * deriv)
  if (!is.null(gridsize) || !is.null(box) || engine %in% c("spectral", "binned")) {
    check_grid_columns(d, "Leave out `gridsize`, `limits` and the engine, and use predict().")
  }
  if (!is.null(gridsize)) check_gridsize(gridsize, d)
}

check_scale <- function(H) {
  if (abs(log_determinant(2 * pi * H)) > 1300) {
    abort(
      "extreme_values", "In these units the density does not fit in a double.",
      "Rescale the columns."
    )
  }
  H
}

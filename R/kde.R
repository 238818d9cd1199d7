#' Kernel density estimate
#'
#' Estimates a density, or its derivatives, with a Gaussian kernel of any covariance `H`. The values
#' at the grid's nodes are within `tol` of the direct sum, relative to the peak, however coarse the
#' grid: they come from an FFT on a lattice of its own, or from the direct sum where that is
#' quicker.
#'
#' With `engine = "binned"` in `control` the data are binned linearly on the grid itself, and
#' convolved with the kernel. The error then depends on the grid.
#'
#' `H`, `h`, `gridsize`, `limits` and `bounds` are matched to the columns by name, if they have
#' them.
#'
#' More than four columns get no grid, but [predict()][predict.kernband_density],
#' [contour_levels()], [simulate()][simulate.kernband_density] and `plot()` all work.
#'
#' @inheritParams bandwidth
#' @param H A positive definite d x d matrix, the kernel's covariance, or a result of [bandwidth()].
#'   If neither `H` nor `h` is given, [bandwidth()] selects it, with this `deriv` and `weights`.
#' @param h A number, or one for each column: the kernel's standard deviations.
#' @param deriv Whole number: the order of the derivatives to estimate.
#' @param gridsize Whole number, or one for each column: the nodes on each axis. The default is 401,
#'   151, 51 or 21 for 1 to 4 columns, and more where the kernel would fall between the nodes.
#' @param limits A 2 x d matrix with a row of lower and a row of upper values, as
#'   `apply(x, 2, range)` gives: the outer nodes. Rows outside keep their influence. The default
#'   takes in all the rows, or with a warning their bulk, if outliers would make the grid too
#'   coarse.
#' @param bounds A matrix like `limits`, which may hold infinite values: the known support. The mass
#'   that falls beyond it is reflected back inside. It plays no part in selecting `H`.
#' @param ... `method` and `form`, for [bandwidth()].
#' @return A plain list of class `kernband_density`, which survives [saveRDS()].
#' * `grid`: a named list of each axis's nodes.
#' * `estimate`: an array of the density at the nodes. For `deriv` above 0 it is a named list of
#'   such arrays, one for each distinct partial derivative: `density_x_x`, `density_x_y`,
#'   `density_y_y`.
#' * `H`, `deriv` and `bounds`; `bandwidth`, if `H` came from [bandwidth()]; the `engine` used.
#' * `n`, `n_effective`, `n_dropped` and `passes`, as for [bandwidth()].
#'
#' Other elements are internal. They hold the rows, or for [partitions()] a grid and a sample.
#' @seealso [plot.kernband_density()], [as.data.frame.kernband_density()], [as_ks()].
#' @examples
#' fit <- kde_fft(faithful)
#' fit
#' plot(fit)
#'
#' # Lengths are positive.
#' plot(kde_fft(rivers, bounds = c(0, Inf)))
#' @export
kde_fft <- function(x, H = NULL, h = NULL, deriv = 0, weights = NULL, gridsize = NULL,
                    limits = NULL, bounds = NULL, na.rm = FALSE, control = kernband_control(),
                    ..., period = NULL, trans = NULL, serial = FALSE) {
  deriv <- check_deriv(deriv)
  check_kernel_arguments(H, h, ...)
  request <- if (is.null(H) && is.null(h)) bandwidth_request(deriv = deriv, ...)
  selecting <- check_control(control, 1e-3)
  control <- check_control(control, 1e-4)
  if (control$engine == "binned") gridsize <- gridsize %||% control$gridsize
  data <- read_data(x, weights, na.rm, control, function(d) {
    check_density_columns(d, deriv, gridsize, limits, control$engine)
    if (!is.null(request)) column_check(request)(d)
  })
  if (is.null(data$part)) {
    check_grid_columns(data$d, "Data in parts need a grid. Use fewer columns.")
  }
  chosen_on <- if (inherits(H, "kernband_bandwidth")) domain_arguments(H, data, trans)
  data <- on_domain(
    data, bounds %||% chosen_on$bounds, period %||% chosen_on$period, trans %||% chosen_on$trans
  )
  data <- with_chains(data, serial)
  if (deriv > 0 && length(transformed_columns(data$domain)) > 0) {
    stop_unsupported("Derivatives are not built for `trans`.", "Transform the columns yourself.")
  }
  if (!is.null(limits)) limits <- read_limits(limits, data)
  if (!is.null(gridsize)) gridsize <- read_gridsize(gridsize, data)
  if (!is.null(request)) H <- select_bandwidth(for_selection(data), request, selecting)

  kernel <- read_kernel(H, h, data)
  fit <- estimate_density(data, kernel, deriv, gridsize, limits, control)
  if (inherits(H, "kernband_bandwidth")) fit$bandwidth <- H
  if (!is.null(data$chain)) {
    fit$n_effective <- if (is.null(request)) effective_rows(data, kernel) else H$n_effective
  }
  fit
}

# Images would take further passes over data in parts, so there the bounds serve the estimate alone.
for_selection <- function(data) if (is.null(data$part)) `[[<-`(data, "domain", NULL) else data

# The domain that a bandwidth was selected on, as arguments for these data. Its H is in the units of
# its transformations, so no others will do.
domain_arguments <- function(H, data, trans) {
  H <- current_format(H)
  check_square(H, data$d, "H")
  order <- match_columns(rownames(H$H), data$d, data, "H")
  domain <- domain_of_columns(H$domain, order)
  own <- transformation_names(domain$trans %||% list(NULL))
  if (!is.null(trans) && any(transformation_names(read_trans(trans, data)) != own)) {
    abort("bad_argument", "`H` was selected with another `trans`.", "Select it again with this one.")
  }
  if (is.null(domain)) {
    return(NULL)
  }
  ratios <- unit_ratios(H$columns[order], data, "H")
  if (any(ratios[transformed_columns(domain)] != 1)) {
    abort("bad_argument", "`H` was selected with `trans`, on data in other units.", "Convert the data.")
  }
  bounds <- if (!is.null(domain$bounds)) {
    vapply(seq_len(data$d), function(k) {
      through_record(as_column(domain$bounds[, k], H$columns[[order[k]]]), data$columns[[k]], "`H`")
    }, double(2))
  }
  list(bounds = bounds, period = domain$period * ratios, trans = domain$trans)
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

read_kernel <- function(H, h, data) {
  H <- if (is.null(H)) diag(read_widths(h, data)^2, data$d) else read_covariance(H, data, "H")
  if (abs(log_determinant(2 * pi * H)) > 1300) {
    abort(
      "extreme_values", "In these units the density does not fit in a double.",
      "Rescale the columns."
    )
  }
  H
}

#' @param data In working coordinates, as are `H` and `box`.
#' @noRd
estimate_density <- function(data, H, deriv, gridsize, box, control) {
  names <- variable_names(data$names, data$d)
  grid <- if (data$d <= size_limits$grid_columns) choose_grid(data, H, gridsize, box)
  nodes <- prod(grid$gridsize)
  check_limit(
    nodes * choose(data$d + deriv - 1, deriv), "nodes", "The result has %s values",
    "Lower `gridsize`."
  )
  if (has_edges(data$domain)) check_folds(data$domain, fold_reach * sqrt(variances_of(H)), nodes)
  model <- new_model(data, H, deriv, nodes, control)
  estimate <- NULL
  engine <- "exact"
  if (!is.null(grid)) {
    grid$axes <- grid_axes(grid$limits, grid$gridsize, names)
    values <- if (control$engine == "binned") {
      structure(binned_values(model, data, grid, deriv, control), engine = "binned")
    } else {
      model_values(model, grid, deriv, control$run, data)
    }
    engine <- attr(values, "engine") %||% engine
    estimate <- as_arrays(values, grid$gridsize, names, deriv)
  }
  dimnames(H) <- if (!is.null(data$names)) list(data$names, data$names)
  fit <- list(
    grid = grid$axes, estimate = estimate, H = H, deriv = deriv, bounds = data$domain$bounds,
    bandwidth = NULL, engine = engine, n = data$n, n_effective = 1 / data$diagonal,
    n_dropped = data$dropped, passes = data$source$passes, note = grid$note, model = model,
    format = saved_format
  )
  for (k in intersect(transformed_columns(data$domain), seq_along(fit$grid))) {
    fit <- in_data_axis(fit, k)
  }
  class(fit) <- "kernband_density"
  if (!is.null(fit$note)) report_grid(fit, grid)
  fit
}

as_arrays <- function(values, gridsize, names, deriv) {
  if (deriv == 0) {
    return(`attributes<-`(values, list(dim = gridsize)))
  }
  arrays <- lapply(seq_len(ncol(values)), function(j) array(values[, j], gridsize))
  stats::setNames(arrays, value_names(names, deriv))
}

# A grid's axis in the data's units, and ascending.
in_data_axis <- function(fit, k) {
  fit$grid[[k]] <- data_axis(fit$model$domain, k, fit$grid[[k]])
  if (!fit$model$domain$rising[k]) {
    fit$grid[[k]] <- rev(fit$grid[[k]])
    nodes <- lapply(fit$grid, seq_along)
    nodes[[k]] <- rev(nodes[[k]])
    fit$estimate[] <- do.call(`[`, c(list(fit$estimate), unname(nodes)))
  }
  fit
}

new_model <- function(data, H, deriv, nodes, control, copy = TRUE) {
  model <- list(
    H = H, domain = data$domain, tol = control$tol, weight = data$weight[1], centre = data$centre,
    engine = if (control$engine == "binned") "auto" else control$engine, threads = control$threads,
    rows = if (copy && data$rate < 1 && !is.null(data$part)) own_copy(data$part) else data$part,
    columns = data$columns
  )
  if (!is.null(data$part)) {
    return(model)
  }
  if (control$engine == "exact") stop_not_in_memory()
  model$sample <- data$sample
  # The selector's grid is finer than the estimate needs, unless the search outran it.
  spread <- data$source$spread
  fine <- !is.null(spread) && .Call(ffi_eigenvalues, H, spread$tiling$frame)[1] >=
    density_cell(spread$tiling$order, deriv, data$d, control$tol)^-2
  if (is.null(spread) || passes_left(data) > 0) {
    spread <- spread_data(data, plan_density(data, H, deriv, control$tol, nodes))
  } else if (!fine) {
    warn_coarse_grid(
      "spectral", "the estimate may miss `tol`. Call again with this `H` to mend that."
    )
  }
  model$spread <- spread
  model
}

# "density", or a name for each distinct derivative.
value_names <- function(names, deriv) {
  apply(multi_indices(length(names), deriv)$exponents, 1, function(a) {
    paste(c("density", rep(names, a)), collapse = "_")
  })
}

# Returns the fit in today's format.
check_density <- function(fit, need_density = NULL) {
  if (!inherits(fit, "kernband_density")) stop_argument("fit", "a result of kde_fft()", fit)
  fit <- current_format(fit)
  if (!is.null(need_density) && fit$deriv > 0) {
    abort(
      "bad_argument",
      sprintf("%s needs a density, not a derivative. Use `deriv = 0`.", need_density)
    )
  }
  fit
}

check_has_grid <- function(fit) {
  check_grid_columns(nrow(fit$H), "Use predict(), or estimate the density of fewer columns.")
}

fit_names <- function(fit) variable_names(rownames(fit$H), nrow(fit$H))

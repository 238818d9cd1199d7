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
                    ...) {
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
  if (!is.null(bounds)) bounds <- check_bounds(bounds, data)
  if (!is.null(request)) H <- select_bandwidth(data, request, selecting)

  fit <- estimate_density(data, check_kernel(H, h, data), deriv, gridsize, limits, bounds, control)
  if (inherits(H, "kernband_bandwidth")) fit$bandwidth <- H
  fit
}

check_kernel_arguments <- function(H, h, ...) {
  if (!is.null(H) && !is.null(h)) abort("bad_argument", "Give `H` or `h`, not both.")
  if (!is.null(H) || !is.null(h)) check_no_dots(...)
  if (is.numeric(H) && !is.matrix(H)) {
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
  if (!is.null(box)) check_box(box, d, "limits")
}

# The kernel's covariance. Names, where both sides have the same ones, settle the order.
check_kernel <- function(H, h, data) {
  if (is.null(H)) {
    shaped <- is.numeric(h) && !is.matrix(h) && length(h) %in% c(1, data$d)
    if (!shaped || !isTRUE(all(h > 1e-140 & h < 1e140))) {
      wanted <- "a positive number of ordinary size, or one for each column"
      stop_argument("h", wanted, h, "A matrix or a result of bandwidth() goes in `H`.")
    }
    H <- diag(rep_len(by_name(h, data$names), data$d)^2, data$d)
  }
  names <- if (inherits(H, "kernband_bandwidth")) rownames(H$H) else rownames(H)
  H <- check_covariance(H, data$d, "H")
  order <- by_name(stats::setNames(seq_len(data$d), names), data$names)
  H <- H[order, order, drop = FALSE]
  if (abs(log_determinant(2 * pi * H)) > 1300) {
    abort(
      "extreme_values", "In these units the density does not fit in a double.",
      "Rescale the columns."
    )
  }
  H
}

estimate_density <- function(data, H, deriv, gridsize, box, bounds, control) {
  names <- variable_names(data$names, data$d)
  grid <- if (data$d <= size_limits$grid_columns) choose_grid(data, H, gridsize, box, bounds)
  nodes <- prod(grid$gridsize)
  check_limit(
    nodes * choose(data$d + deriv - 1, deriv), "nodes", "The result has %s values",
    "Lower `gridsize`."
  )
  if (!is.null(bounds)) check_folds(bounds, H, nodes)
  model <- new_model(data, H, deriv, bounds, nodes, control)
  estimate <- NULL
  engine <- "exact"
  if (!is.null(grid)) {
    grid$axes <- grid_axes(grid$limits, grid$gridsize, names)
    values <- if (control$engine == "binned") {
      structure(binned_values(model, data, grid, deriv, control), engine = "binned")
    } else {
      model_values(model, grid, deriv, control$run, data)
    }
    engine <- attr(values, "engine")
    estimate <- lapply(seq_len(ncol(values)), function(j) array(values[, j], grid$gridsize))
    estimate <- if (deriv == 0) {
      estimate[[1]]
    } else {
      stats::setNames(estimate, value_names(names, deriv))
    }
  }
  dimnames(H) <- if (!is.null(data$names)) list(data$names, data$names)
  structure(class = "kernband_density", list(
    grid = grid$axes, estimate = estimate, H = H, deriv = deriv, bounds = bounds, bandwidth = NULL,
    engine = engine, n = data$n, n_effective = 1 / data$diagonal, n_dropped = data$dropped,
    passes = data$source$passes, model = model, format = 1L
  ))
}

new_model <- function(data, H, deriv, bounds, nodes, control) {
  model <- list(
    H = H, bounds = bounds, tol = control$tol, weight = data$weight[1], centre = data$centre,
    engine = if (control$engine == "binned") "auto" else control$engine, threads = control$threads,
    rows = data$part, kinds = data$kinds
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

model_run <- function(model) as.double(c(model$threads, interactive()))

check_density <- function(fit, need_density = NULL) {
  if (!inherits(fit, "kernband_density")) stop_argument("fit", "a result of kde_fft()", fit)
  if (!is.null(need_density) && fit$deriv > 0) {
    abort(
      "bad_argument",
      sprintf("%s needs a density, not a derivative. Use `deriv = 0`.", need_density)
    )
  }
}

check_has_grid <- function(fit) {
  check_grid_columns(nrow(fit$H), "Use predict(), or estimate the density of fewer columns.")
}

fit_names <- function(fit) variable_names(rownames(fit$H), nrow(fit$H))

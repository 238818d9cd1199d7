#' Kernel density estimate
#'
#' Estimates a density, or its derivatives, with a Gaussian kernel of any covariance `H`. The values
#' at the grid's nodes are within `tol` of the direct sum, relative to the peak, however coarse the
#' grid: they come from an FFT on a lattice of its own, or from the direct sum where that is
#' quicker. [kde_auto()] chooses its options for you.
#'
#' With `engine = "binned"` in `control` the data are binned linearly on the grid itself, and
#' convolved with the kernel. The error then depends on the grid.
#'
#' `H`, `h`, `gridsize`, `limits` and `bounds` are matched to the columns by name, if they have all
#' their names, and otherwise by position, which no name may contradict. `limits` and `bounds` may
#' also be a list that names only some, as `list(Ozone = c(0, Inf))`.
#'
#' More than four columns get no grid, but [predict()][predict.kernband_density],
#' [contour_levels()], [simulate()][simulate.kernband_density] and `plot()` all work.
#'
#' @section Beyond a fixed kernel:
#' With `p` the plain estimate and `w` the weights:
#' * `adapt` gives row `i` the kernel `lambda[i]^2 * H`, with `lambda = (p(x) / g)^-adapt` and `g`
#'   the geometric mean of `p(x)`. The estimate is within 1 % of that definition. `TRUE` takes the
#'   exponent 0.25, or with `debias` 0.15, and also widens each kernel until it reaches a few other
#'   rows, so it copes with a den that is far tighter than the range around it.
#' * `debias` multiplies the estimate by the one with the weights `w / p(x)`, and restores its mass.
#' * `edge = "linear"` follows the density's slope at `bounds`, where reflection levels it. It
#'   varies more, so reflection is better for a density that is level there. Where a tilted kernel
#'   meets two bounds it approximates its definition: to 2 % at a correlation of 0.7.
#'
#' A given `H` is used as it is. A selected one is widened: by 1.15 for `adapt`, and for `debias` by
#' `n^(2 / (d + 4) - 2 / (d + 8))` times 1.05, or 1.15 with both. The linear edge widens the
#' standard deviation of a column that plainly slopes at a bound, up to about twofold.
#' `vignette("real-data")` says which to use.
#'
#' @inheritSection bandwidth The domain and dependence
#' @inheritParams bandwidth
#' @param H A positive definite d x d matrix, the kernel's covariance, or a result of [bandwidth()].
#'   If neither `H` nor `h` is given, [bandwidth()] selects it, with these arguments.
#' @param h A number, or one for each column: the kernel's standard deviations. They may have
#'   units, or be a `difftime`; a list holds several kinds.
#' @param deriv Whole number: the order of the derivatives to estimate.
#' @param gridsize Whole number, or one for each column: the nodes on each axis. The default is 401,
#'   151, 51 or 21 for 1 to 4 columns, and more where the kernel would fall between the nodes.
#' @param limits A 2 x d matrix with a row of lower and a row of upper values, as
#'   `apply(x, 2, range)` gives: the outer nodes. Rows outside keep their influence. The default
#'   takes in all the rows that have weight to speak of, or their bulk, if outliers would make the
#'   grid too coarse. Limits that leave a periodic column's usual turn move it, for polygons and
#'   draws too.
#' @param bounds Like `limits`, but it may hold infinite values: the known support.
#' @param edge String: at `bounds`, `"reflect"` the mass that falls beyond them, or make the
#'   `"linear"` correction.
#' @param adapt `TRUE`, `FALSE` or an exponent from 0 to 1: widen the kernel where rows are sparse?
#' @param debias Flag: correct the flattened peaks and heavy tails of a kernel estimate?
#' @param adjust A number, or one for each column: a factor on the kernel's standard deviations, as
#'   in [stats::density()].
#' @param ... `method` and `form`, for [bandwidth()].
#' @return A plain list of class `kernband_density`, which survives [saveRDS()].
#' * `grid`: a named list of each axis's nodes, in the data's units. With `trans` they are evenly
#'   spaced after the transformation.
#' * `estimate`: an array of the density at the nodes. For `deriv` above 0 it is a named list of
#'   such arrays, one for each distinct partial derivative: `density_x_x`, `density_x_y`,
#'   `density_y_y`.
#' * `H`, `deriv` and `bounds`; `bandwidth`, if `H` came from [bandwidth()]; the `engine` used.
#' * `lambda`: with `adapt`, each row's factor; `debias`; `edge`, which is `"reflect"` if there is
#'   no bound; `note`: `NULL`, or what the grid leaves out.
#' * `call`: `NULL`, or from [kde_auto()] the call of this function that it came to.
#' * `n`, `n_effective`, `n_dropped` and `passes`, as for [bandwidth()].
#'
#' Other elements are internal. They hold the rows, or for [partitions()] a grid and a sample.
#' @seealso [plot.kernband_density()], [contour_levels()], [contour_intervals()],
#'   [as.data.frame.kernband_density()], [as_ks()].
#' @examples
#' fit <- kde_fft(faithful)
#' fit
#' plot(fit)
#'
#' plot(kde_fft(rivers, trans = "log"))
#' plot(kde_fft(sunspot.year, bounds = c(0, Inf), edge = "linear"))
#' plot(kde_fft(quakes[c("long", "lat")], adapt = TRUE))
#' @export
kde_fft <- function(x, H = NULL, h = NULL, deriv = 0, weights = NULL, gridsize = NULL,
                    limits = NULL, bounds = NULL, na.rm = FALSE, control = kernband_control(),
                    ..., period = NULL, trans = NULL, serial = FALSE, adapt = FALSE, debias = FALSE,
                    by = NULL, adjust = 1, edge = c("reflect", "linear")) {
  deriv <- check_deriv(deriv)
  check_kernel_arguments(H, h, ...)
  refine <- read_refinement(adapt, debias, edge)
  request <- if (is.null(H) && is.null(h)) bandwidth_request(deriv = deriv, ...)
  selecting <- check_control(control, default_tol$selection)
  control <- check_control(control, default_tol$density)
  if (control$engine == "binned") gridsize <- gridsize %||% control$gridsize

  read <- function(x) {
    data <- read_data(x, weights, na.rm, control$run, function(d) {
      check_density_columns(d, deriv, gridsize, limits, control$engine)
      if (!is.null(request)) width_check(request)(d)
    })
    data <- on_kernel_domain(data, H, bounds, period, trans, control$run, limits)
    check_estimable(data, deriv, refinement_on(refine, data$schema$domain), control)
  }
  for_each_group(x, by, read, na.rm, class = "kernband_densities", function(data, group) {
    box <- if (!is.null(limits)) read_limits(limits, data$schema)
    sizes <- if (!is.null(gridsize)) read_gridsize(gridsize, data$schema)
    recipe <- new_recipe(
      request, selecting, refine, read_sequence(serial, data$sample),
      read_adjustment(adjust, data$schema)
    )
    given <- if (is.null(request)) given_kernel(data, kernel_of_group(H, group), h, recipe)
    selection <- if (!is.null(request)) selection_for(data, recipe)
    new_task(selection, function(found) {
      kernel <- given %||% selected_kernel(data, recipe, selection, found)
      estimate_density(
        data, check_scale(kernel$H), deriv, sizes, box, control, refine, kernel$least,
        n_effective = kernel$n_effective, bandwidth = kernel$bandwidth, recipe = recipe
      )
    })
  })
}

kernel_of_group <- function(H, group) {
  if (!inherits(H, "kernband_bandwidths")) {
    return(H)
  }
  if (is.null(group)) abort("bad_argument", "`H` has a bandwidth for each group, so give `by` too.")
  H[[group]] %||% abort("too_few_rows", "`H` has no bandwidth for it.")
}

# A selected `H` brings the domain that it was selected on, where the arguments give none.
on_kernel_domain <- function(data, H, bounds, period, trans, run, limits) {
  if (inherits(H, "kernband_bandwidths")) H <- H[[1]]
  own <- if (inherits(H, "kernband_bandwidth")) domain_arguments(H, data$schema)
  on_domain(
    data, bounds %||% own$bounds, period %||% own$period, trans %||% own$trans, run, limits
  )
}

check_estimable <- function(data, deriv, refine, control) {
  if (!holds_all(data$sample)) {
    check_grid_columns(data$schema$d, "Data in parts need a grid. Use fewer columns.")
  }
  if (deriv > 0 && length(transformed_columns(data$schema$domain)) > 0) {
    stop_unsupported("Derivatives are not built for `trans`.", "Transform the columns yourself.")
  }
  if (!is.null(refine)) check_refinable(refine, data$sample, deriv, control)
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

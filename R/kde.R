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
#' `H`, `h`, `gridsize`, `limits` and `bounds` are matched to the columns by name, if they have all
#' their names, and otherwise by position, which no name may contradict.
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
#'
#' A given `H` is used as it is. A selected one is widened: by 1.15 for `adapt`, and for `debias` by
#' `n^(2 / (d + 4) - 2 / (d + 8))` times 1.05, or 1.15 with both. `vignette("real-data")` says which
#' to use.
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
#'   grid too coarse.
#' @param bounds A matrix like `limits`, which may hold infinite values: the known support. The mass
#'   that falls beyond it is reflected back inside.
#' @param adapt `TRUE`, `FALSE` or an exponent from 0 to 1: widen the kernel where rows are sparse?
#' @param debias Flag: correct the flattened peaks and heavy tails of a kernel estimate?
#' @param ... `method` and `form`, for [bandwidth()].
#' @return A plain list of class `kernband_density`, which survives [saveRDS()].
#' * `grid`: a named list of each axis's nodes, in the data's units. With `trans` they are evenly
#'   spaced after the transformation.
#' * `estimate`: an array of the density at the nodes. For `deriv` above 0 it is a named list of
#'   such arrays, one for each distinct partial derivative: `density_x_x`, `density_x_y`,
#'   `density_y_y`.
#' * `H`, `deriv` and `bounds`; `bandwidth`, if `H` came from [bandwidth()]; the `engine` used.
#' * `lambda`: with `adapt`, each row's factor; `debias`; `note`: `NULL`, or what the grid leaves
#'   out.
#' * `n`, `n_effective`, `n_dropped` and `passes`, as for [bandwidth()].
#'
#' Other elements are internal. They hold the rows, or for [partitions()] a grid and a sample.
#' @seealso [plot.kernband_density()], [as.data.frame.kernband_density()], [as_ks()].
#' @examples
#' fit <- kde_fft(faithful)
#' fit
#' plot(fit)
#'
#' plot(kde_fft(rivers, trans = "log"))
#' plot(kde_fft(quakes[c("long", "lat")], adapt = TRUE))
#' @export
kde_fft <- function(x, H = NULL, h = NULL, deriv = 0, weights = NULL, gridsize = NULL,
                    limits = NULL, bounds = NULL, na.rm = FALSE, control = kernband_control(),
                    ..., period = NULL, trans = NULL, serial = FALSE, adapt = FALSE, debias = FALSE,
                    by = NULL) {
  deriv <- check_deriv(deriv)
  check_kernel_arguments(H, h, ...)
  asked <- list(
    H = H, widths = h, deriv = deriv, gridsize = gridsize, limits = limits, bounds = bounds,
    period = period, trans = trans, serial = serial, refine = read_refinement(adapt, debias),
    request = if (is.null(H) && is.null(h)) bandwidth_request(deriv = deriv, ...),
    selecting = check_control(control, 1e-3), control = check_control(control, 1e-4)
  )
  if (control$engine == "binned") asked["gridsize"] <- list(gridsize %||% control$gridsize)
  check_width <- function(d) {
    check_density_columns(d, deriv, asked$gridsize, limits, control$engine)
    if (!is.null(asked$request)) column_check(asked$request)(d)
  }
  read <- function(x) read_data(x, weights, na.rm, asked$control, check_width)
  for_each_group(x, by, read, na.rm, class = "kernband_densities", function(data, group) {
    if (inherits(H, "kernband_bandwidths")) asked$H <- bandwidth_of_group(H, group)
    fit_density(prepare_for_density(data, asked), asked)
  })
}

bandwidth_of_group <- function(bandwidths, group) {
  if (is.null(group)) abort("bad_argument", "`H` has a bandwidth for each group, so give `by` too.")
  bandwidths[[group]] %||% abort("too_few_rows", "`H` has no bandwidth for it.")
}

#' @param asked List: the arguments of kde_fft().
#' @return The data on their domain, with their chains.
#' @noRd
prepare_for_density <- function(data, asked) {
  if (is.null(data$part)) {
    check_grid_columns(data$d, "Data in parts need a grid. Use fewer columns.")
  }
  chosen_on <- if (inherits(asked$H, "kernband_bandwidth")) domain_arguments(asked$H, data)
  data <- on_domain(
    data, asked$bounds %||% chosen_on$bounds, asked$period %||% chosen_on$period,
    asked$trans %||% chosen_on$trans
  )
  if (asked$deriv > 0 && length(transformed_columns(data$domain)) > 0) {
    stop_unsupported("Derivatives are not built for `trans`.", "Transform the columns yourself.")
  }
  if (!is.null(asked$refine)) check_refinable(asked$refine, data, asked$deriv, asked$control)
  with_chains(data, asked$serial)
}

fit_density <- function(data, asked) {
  limits <- if (!is.null(asked$limits)) read_limits(asked$limits, data)
  gridsize <- if (!is.null(asked$gridsize)) read_gridsize(asked$gridsize, data)
  refine <- asked$refine
  selects <- !is.null(asked$request)
  H <- asked$H
  if (selects) {
    request <- c(asked$request, list(adapts = isTRUE(refine$reach)))
    H <- select_bandwidth(for_selection(data), request, asked$selecting)
  }
  kernel <- if (selects) check_scale(unname(H$H)) else read_kernel(H, asked$widths, data)
  if (selects && !is.null(refine)) {
    widening <- refined_widening(refine, H$n_effective, data$d)
    kernel <- widening * kernel
    refine$least <- if (!is.null(H$ties)) 1 / sqrt(widening) # narrower kernels would show the ties
  }
  fit <- estimate_density(data, kernel, asked$deriv, gridsize, limits, asked$control, refine)
  if (inherits(H, "kernband_bandwidth")) fit$bandwidth <- H
  if (!is.null(data$chain)) {
    fit$n_effective <- if (selects) H$n_effective else effective_rows(data, kernel)
  }
  fit
}

# Images would take further passes over data in parts, so there the bounds serve the estimate alone.
for_selection <- function(data) if (is.null(data$part)) with_field(data, "domain", NULL) else data

# The domain that a bandwidth was selected on, as arguments for these data.
domain_arguments <- function(H, data) {
  H <- current_format(H)
  check_square(H, data$d, "H")
  order <- match_columns(rownames(H$H), data$d, data, "H")
  domain <- domain_of_columns(H$domain, order)
  if (is.null(domain)) {
    return(NULL)
  }
  ratios <- unit_ratios(H$columns[order], data, "H")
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
  check_scale(
    if (is.null(H)) diag(read_widths(h, data)^2, data$d) else read_covariance(H, data, "H")
  )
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

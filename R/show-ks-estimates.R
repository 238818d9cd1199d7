# Estimates under ks's names. They translate its arguments for the package's own density, and hold
# only ks's fields: every method builds the density again from those.

#' Density estimates with the interface of ks
#'
#' `kde()` estimates a density, `kdde()` its derivatives, and `kcde()` the distribution function, in
#' 1 to 3 columns. They take the arguments of the functions of the same names in ks, and return the
#' same fields on the same grid, so ks's own functions accept them. The values are within 1e-4 of
#' the peak of the definition, whatever the grid. For weights in the selection, bounds, periods and
#' a default that copes with outliers, use [kde_fft()].
#'
#' Rows outside `xmin` and `xmax` always keep their influence. `vignette("ks")` lists where the
#' results differ from ks's.
#'
#' @param x The data, in any form that [bandwidth()] takes in memory.
#' @param H,h The kernel's d x d covariance, or for one column its standard deviation. The default
#'   is [hpi()] or [Hpi()], or for `kcde()` their [counterparts][Hpi.kcde], without the weights.
#' @param gridsize,bgridsize Whole numbers: the nodes on each axis. `bgridsize` counts unless
#'   `binned = FALSE`. The default is 401, 151, 51 or 21 for 1 to 4 columns; more have none.
#' @param gridtype `"linear"` or `"sqrt"`, or one for each column: the nodes' spacing.
#' @param xmin,xmax A number for each column: the outer nodes.
#' @param supp Number: the kernel's standard deviations by which the default grid passes the data.
#'   With `binned`, `deriv.order` is added.
#' @param eval.points Points, a row for each, at which to estimate in place of a grid.
#' @param binned Flag. It chooses between routes to one answer in ks. Here it sets only the field of
#'   that name, and which of ks's two default grids is taken.
#' @param positive Flag: estimate on the scale of `log(x + adj.positive)`?
#' @param adj.positive A number for each column; the default is its least value.
#' @param w A number for each row, which may be negative. They are rescaled to sum to the rows'
#'   number.
#' @param compute.cont Flag: add `cont`, the heights above which 1 to 99 % of the rows lie?
#' @param approx.cont See `approx` in [contourLevels()].
#' @param unit.interval Flag: estimate on the scale of `qnorm(x)`?
#' @param density Flag: cut negative values off, which negative weights can make, and restore the
#'   mass? Later values then come from the grid.
#' @param verbose Flag: show the progress of long work?
#' @param deriv.order Whole number: the order of the derivatives.
#' @param deriv.vec Flag: return all `d^deriv.order` derivatives, and not just the distinct ones?
#' @param tail.flag `"lower.tail"`, or `"upper.tail"` for the survival function.
#' @return A list of class `kernband_ks`, and of class `kde`, `kdde` or `kcde`: `x`, `eval.points`,
#'   `estimate`, `h` for one column, `H`, `gridtype`, `gridded`, `binned`, `names`, `w`, `type` and
#'   `cont`; for derivatives `deriv.order` and `deriv.ind`; and for `kcde()`, `tail`.
#' @seealso [ks-methods] for predictions, plots, contours and draws.
#' @examples
#' fit <- kde(faithful)
#' plot(fit, display = "filled.contour", drawpoints = TRUE)
#' predict(fit, x = c(4.4, 80))
#' predict(kcde(precip), x = c(20, 40))
#' @export
kde <- function(x, H = NULL, h = NULL, gridsize = NULL, gridtype = NULL, xmin = NULL, xmax = NULL,
                supp = 3.7, eval.points = NULL, binned = NULL, bgridsize = NULL, positive = FALSE,
                adj.positive = NULL, w = NULL, compute.cont = TRUE, approx.cont = TRUE,
                unit.interval = FALSE, density = FALSE, verbose = FALSE) {
  if (missing(x)) stop_missing("x", "the data")
  ks_estimate(ks_arguments(environment()), "kde")
}

#' @rdname kde
#' @export
kdde <- function(x, H = NULL, h = NULL, deriv.order = 0, gridsize = NULL, gridtype = NULL,
                 xmin = NULL, xmax = NULL, supp = 3.7, eval.points = NULL, binned = NULL,
                 bgridsize = NULL, positive = FALSE, adj.positive = NULL, w = NULL,
                 deriv.vec = TRUE, verbose = FALSE) {
  if (missing(x)) stop_missing("x", "the data")
  given <- ks_arguments(environment())
  given$deriv.order <- check_deriv(deriv.order, "deriv.order")
  ks_estimate(given, "kdde")
}

#' @rdname kde
#' @export
kcde <- function(x, H = NULL, h = NULL, gridsize = NULL, gridtype = NULL, xmin = NULL, xmax = NULL,
                 supp = 3.7, eval.points = NULL, binned = NULL, bgridsize = NULL, positive = FALSE,
                 adj.positive = NULL, w = NULL, verbose = FALSE, tail.flag = "lower.tail") {
  if (missing(x)) stop_missing("x", "the data")
  given <- ks_arguments(environment())
  given$tail.flag <- check_choice(tail.flag, c("lower.tail", "upper.tail"), "tail.flag")
  named <- "H" %in% names(match.call(function(...) NULL, sys.call(), envir = parent.frame()))
  if (is_number(given[["H"]]) && !is.matrix(given[["H"]]) && !named) {
    warn(
      "unused_argument", "As in ks, a number in the second place is no bandwidth for kcde().",
      "Name it: `h` for a standard deviation, or `H` for a variance."
    )
    given["H"] <- list(NULL)
  }
  ks_estimate(given, "kcde")
}

ks_estimate <- function(given, type) {
  data <- ks_data(given[["x"]])
  n <- data$sample$moments$n
  columns <- data$schema$columns
  d <- data$schema$d
  if (type == "kcde" && d > 3) abort("limit", "kcde() takes at most 3 columns.", "Use fewer.")
  order <- given$deriv.order %||% 0L
  check_table_size(d, 2 * order)
  w <- ks_weights(given[["w"]], n)
  scale <- ks_scale(given, data)
  working <- ks_rescaled(data, scale)
  H <- ks_kernel(given, data, type, scale)
  binned <- given$binned %||% (d <= size_limits$grid_columns && n > c(1, 500, 1000, 1000)[d])
  gridded <- is.null(given$eval.points)
  points <- if (gridded) {
    ks_axes(given, data, H, binned)
  } else {
    ks_points(given$eval.points, d, "eval.points", columns)
  }
  density <- ks_density(working, H, if (!is.null(given[["w"]])) w)
  run <- pmax(run_of(density), c(0, given$verbose))
  wants_levels <- gridded && order == 0 && given$compute.cont
  found <- if (wants_levels && takes_plain_heights(given, type)) {
    values_with_heights(density, points, data$sample, w, run)
  }
  values <- found$values %||% ks_values(density, points, order, given$tail.flag, run)
  clipped <- given$density && min(w) < 0
  if (clipped) values <- without_negatives(values, gridded)
  kept <- if (isFALSE(given$deriv.vec)) seq_len(ncol(values)) else kronecker_positions(d, order)
  indexed <- order > 0 || (type == "kdde" && !gridded) # as in ks
  exponents <- multi_indices(d, order)$exponents
  out <- c(ks_fields(given, data, points, values[, kept, drop = FALSE], H, binned), list(
    w = w, deriv.order = if (indexed) as.double(order),
    deriv.ind = if (order > 0) drop(exponents[kept, , drop = FALSE]) + 0 else if (indexed) 0,
    type = type, tail = given$tail.flag
  ))
  out <- out[!vapply(out, is.null, NA)]
  out <- structure(
    out, class = c("kernband_ks", type), scale = scale, clipped = if (clipped) TRUE,
    fingerprint = fingerprint_of(out),
    columns = if (!all(vapply(columns, identical, NA, plain_column))) columns
  )
  if (!wants_levels) {
    return(out)
  }
  own <- list(sample = data$sample, w = w, density = density)
  heights <- found$heights %||% heights_of(out, given$approx.cont, own)
  with_levels(out, height_quantiles(heights, 99:1 / 100))
}

# Do the levels come from the estimate itself, at some of the rows?
takes_plain_heights <- function(given, type) {
  type != "kcde" && given$approx.cont == 1 && !given$density
}

# On a grid the mass can be restored.
without_negatives <- function(values, gridded) {
  pmax(values, 0) * if (gridded) sum(values) / sum(pmax(values, 0)) else 1
}

# ks has them after the `type`.
with_levels <- function(fit, cont) {
  fields <- append(unclass(fit), list(cont = cont), match("type", names(fit)))
  `attributes<-`(fields, with_field(attributes(fit), "names", names(fields)))
}

ks_fields <- function(given, data, points, values, H, binned) {
  d <- data$schema$d
  gridded <- is_grid(points)
  plain <- is.numeric(given[["x"]]) && is.matrix(given[["x"]])
  x <- if (plain) {
    given[["x"]]
  } else {
    take_rows(held_rows(data$sample)$x)
  }
  if (!identical(colnames(x), data$schema$names)) colnames(x) <- data$schema$names
  arrays <- if (gridded && d > 1) {
    lapply(seq_len(ncol(values)), function(j) array(values[, j], points$gridsize))
  }
  list(
    x = if (d == 1 && !plain) c(x) else x,
    eval.points = if (!gridded) {
      given$eval.points
    } else if (d == 1) {
      points$axes[[1]]
    } else {
      stats::setNames(points$axes, data$schema$names)
    },
    estimate = if (ncol(values) > 1) {
      arrays %||% matrix(values, ncol = ncol(values))
    } else {
      arrays[[1]] %||% c(values)
    },
    h = if (d == 1) sqrt(H[1]),
    H = if (d == 1) H[1] else if (is.matrix(given[["H"]])) given[["H"]] else H,
    gridtype = if (gridded && binned) unique(points$types) else if (gridded) points$types,
    gridded = gridded, binned = binned,
    names = data$schema$names %||% if (d == 1) "x" else sprintf("x[, %d]", seq_len(d))
  )
}

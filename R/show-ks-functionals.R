#' Kernel functionals with the interface of ks
#'
#' `Qr()` averages a power of the Laplacian of a normal density over all pairs of rows, and `kfe()`
#' each of its partial derivatives of one order. They take the arguments of the functions of the
#' same names in ks. [eta_vstat()] is the general form, with weights and a choice of engine.
#'
#' @inheritParams ks-selectors
#' @param x The data, as for [bandwidth()].
#' @param y Other data with the same columns. If given, pairs join a row of `x` to a row of `y`.
#' @param Sigma,G A positive definite d x d matrix: the covariance.
#' @param deriv.order Whole number: the full order of the derivative. For `Qr()` it is even.
#' @param inc 1 to average over all pairs, or 0 to leave out each row's pair with itself. With `y`,
#'   0 takes one pair at lag 0 away for each row of `x`, which suits a `y` that holds those rows.
#' @param type `"cumulant"` or `"direct"`, two routes to one answer in ks. It is checked, and both
#'   take kernband's one route.
#' @param binned Flag. `FALSE` asks for the exact engine; otherwise the error is under 1e-6.
#' @param bin.par A result of [bin_data()] or of `ks::binning()`: the linear binning to use.
#' @param deriv.vec Flag. If `FALSE`, `deriv.ind` lists each distinct multi-index once, as in ks.
#' @param add.index Flag: return the multi-indices too?
#' @param verbose Flag: show the progress of long work?
#' @return `Qr()` returns a number. `kfe()` returns the `d^deriv.order` functionals in Kronecker
#'   order; with `add.index`, as element `psir` of a list whose `deriv.ind` has a row for each
#'   multi-index.
#' @examples
#' x <- scale(faithful)
#' Qr(x, Sigma = diag(2) / 4, deriv.order = 4)
#' kfe(x, G = diag(2) / 4, deriv.order = 2)
#' @export
Qr <- function(x, y = NULL, Sigma, deriv.order = 0, inc = 1, type = "cumulant", verbose = FALSE) {
  if (missing(Sigma)) stop_missing("Sigma", "the Gaussian's covariance matrix")
  fill_missing()
  as_row <- function(v) if (is.vector(v, "numeric") && NCOL(Sigma) > 1) t(v) else v
  y <- as_row(y)
  check_choice(type, c("cumulant", "direct"), "type")
  inc <- check_flag(inc, "inc")
  order <- check_count(deriv.order, "deriv.order")
  if (order %% 2 == 1) stop_argument("deriv.order", "even", deriv.order, "It is the full order.")
  control <- check_control(ks_control(verbose = verbose), default_tol$pair_sum)
  data <- read_data(as_row(x), NULL, FALSE, control$run, check_eta_columns)
  d <- data$schema$d
  summand <- check_eta_summand(order / 2, 0, NULL, NULL, d)
  Sigma <- check_covariance(Sigma, d, "Sigma")
  if (is.null(y) || identical(x, y)) {
    return(pair_mean(new_sums(data$sample, data$schema, control), Sigma, summand, inc))
  }
  other <- read_data(y, NULL, FALSE, control$run, function(count) {
    if (count != d) stop_argument("y", sprintf("data with %d columns, as `x` has", d), y)
  })$sample
  m <- other$moments$n
  if (!holds_all(data$sample) || !holds_all(other) || m < 2 - inc) {
    abort("bad_argument", "With `y`, both sets must be in memory, and `inc = 0` needs two rows.")
  }
  other <- sample_of_rows(list(x = read_points(y, data$schema, "y", rename = TRUE)), control$run)
  sums <- new_sums(other, data$schema, with_field(control, "engine", "exact"))
  average <- mean(sums_at(sums, held_rows(data$sample)$x, Sigma, summand))
  if (inc) average else (m * average - eta(matrix(0, 1, d), order / 2, Sigma = Sigma)) / (m - 1)
}

#' @rdname Qr
#' @export
kfe <- function(x, G, deriv.order, inc = 1, binned = NULL, bin.par = NULL, bgridsize = NULL,
                deriv.vec = TRUE, add.index = TRUE, verbose = FALSE) {
  if (missing(G)) stop_missing("G", "the kernel's covariance matrix")
  if (missing(deriv.order)) stop_missing("deriv.order", "the order of the derivatives")
  fill_missing()
  order <- check_count(deriv.order, "deriv.order")
  check_order(order)
  inc <- check_flag(inc, "inc")
  deriv.vec <- check_flag(deriv.vec, "deriv.vec")
  add.index <- check_flag(add.index, "add.index")
  control <- check_control(ks_control(binned, bgridsize, verbose), default_tol$pair_sum)
  data <- read_data(x, NULL, FALSE, control$run, function(d) {
    check_eta_columns(d)
    check_table_size(d, order)
    check_limit(
      d^order * (1 + d * add.index), "nodes", "The result has %s values", "Lower the order."
    )
  })
  d <- data$schema$d
  G <- check_covariance(G, d, "G")
  sums <- sums_on_bins(data, control, bin.par)

  exponents <- multi_indices(d, order)$exponents + 0
  # The pairs (i, j) and (j, i) cancel in a derivative of odd order.
  table <- if (order %% 2 == 1) 0 * exponents[, 1] else pair_mean(sums, G, order, inc)
  positions <- kronecker_positions(d, order)
  psir <- structure(table[positions], se = attr(table, "se")[positions])
  if (!add.index) {
    return(psir)
  }
  if (deriv.vec) exponents <- exponents[positions, , drop = FALSE]
  list(psir = psir, deriv.ind = if (order == 0) 0 else exponents)
}

sums_on_bins <- function(data, control, bins) {
  d <- data$schema$d
  if (!is.null(bins) && control$engine == "exact") {
    warn("unused_argument", "`bin.par` has no effect with `binned = FALSE`. Drop one.")
  }
  if (is.null(bins) || control$engine == "exact") {
    return(new_sums(data$sample, data$schema, control))
  }
  if (control$engine == "binned") {
    warn("unused_argument", "`bgridsize` has no effect beside `bin.par`. Drop one.")
  }
  axes <- if (is.list(bins)) bins$eval.points %||% bins$grid
  if (!is.list(axes)) axes <- list(axes)
  counts <- if (is.list(bins)) bins$counts
  fits <- is.numeric(counts) && length(axes) == d && length(counts) == prod(lengths(axes))
  if (!fits || !isTRUE(sum(counts) > 0)) {
    stop_argument("bin.par", "a result of bin_data() or ks::binning() for these data", bins)
  }
  limits <- check_box(vapply(axes, range, numeric(2)), d, "bin.par")
  binning <- new_binning(control, d, unname(lengths(axes)), as.double(counts), limits)
  new_sums(data$sample, data$schema, with_field(control, "engine", "binned"), binning)
}

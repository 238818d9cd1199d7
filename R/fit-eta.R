#' Gaussian derivatives and their sums over pairs
#'
#' With \eqn{\phi_\Sigma}{phi_Sigma} the normal density and
#' \eqn{\nabla_A = \sum_{kl} A_{kl} \partial_k \partial_l}{D_A = sum A_kl d_k d_l},
#' \deqn{\eta_{r,s}(x) = \nabla_A^r \nabla_B^s \phi_\Sigma(x).}{eta(x) = D_A^r D_B^s phi_Sigma(x).}
#' `eta()` evaluates it at points. `eta_vstat()` averages it over the differences of all pairs of
#' rows. Every bandwidth selector is built from such averages.
#'
#' @inheritParams bandwidth
#' @param x The data, as for [bandwidth()]. For `eta()`, a row for each point; a vector is one
#'   point if `Sigma` has that many rows, and otherwise a column.
#' @param r,s Whole numbers. The order of the derivative is `2 * (r + s)`.
#' @param A,B Numeric d x d matrices; only their symmetric parts matter. The default is the
#'   identity, which gives the Laplacian.
#' @param Sigma A positive definite d x d matrix: the covariance.
#' @param diagonal Flag. `TRUE` gives the V-statistic, the mean over all `n^2` pairs. `FALSE` gives
#'   the U-statistic, the mean over the `n * (n - 1)` pairs of different rows.
#' @return `eta()` returns a number for each point, and `eta_vstat()` one number. If that comes from
#'   a subset of the pairs (see [kernband_control()]), it has its standard error as attribute
#'   `"se"`.
#' @examples
#' eta(rbind(c(0, 0), c(1, 0.5)), r = 1, Sigma = diag(2))
#'
#' x <- scale(faithful)
#' eta_vstat(x, r = 2, Sigma = diag(2) / 4)
#' eta_vstat(x, r = 2, Sigma = diag(2) / 4, control = kernband_control("spectral"))
#' @export
eta <- function(x, r, s = 0, A = NULL, B = NULL, Sigma) {
  if (missing(x)) stop_missing("x", "the points")
  if (missing(Sigma)) stop_missing("Sigma", "the Gaussian's covariance matrix")
  if (is.numeric(x) && is.null(dim(x)) && is.matrix(Sigma) && length(x) == nrow(Sigma)) {
    x <- rbind(x)
  }
  part <- as_part(x)
  d <- column_count(part$x)
  check_eta_columns(d)
  summand <- check_eta_summand(r, s, A, B, d)
  rows <- clean_part(part, FALSE, one_thread)$rows
  .Call(ffi_eta, rows$x, check_covariance(Sigma, d, "Sigma"), summand)
}

#' @rdname eta
#' @export
eta_vstat <- function(x, r, s = 0, A = NULL, B = NULL, Sigma, diagonal = TRUE, weights = NULL,
                      control = kernband_control(), na.rm = FALSE) {
  if (missing(Sigma)) stop_missing("Sigma", "the Gaussian's covariance matrix")
  diagonal <- check_flag(diagonal, "diagonal")
  control <- check_control(control, default_tol$pair_sum)
  data <- read_data(x, weights, na.rm, control$run, check_eta_columns)
  summand <- check_eta_summand(r, s, A, B, data$schema$d)
  Sigma <- read_covariance(Sigma, data$schema, "Sigma")
  pair_mean(new_sums(data$sample, data$schema, control), Sigma, summand, diagonal)
}

check_eta_summand <- function(r, s, A, B, d) {
  if (missing(r)) stop_missing("r", "the power of the first operator")
  r <- check_count(r, "r")
  s <- check_count(s, "s")
  check_order(2 * (as.double(r) + s))
  operator <- function(M, name) if (is.null(M)) diag(d) else symmetrise(check_square(M, d, name))
  eta_summand(r, operator(A, "A"), s, operator(B, "B"))
}

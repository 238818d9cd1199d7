#' Densities, probabilities, quantiles and draws with the interface of ks
#'
#' These take a result of [kde()], or of the same function in ks. Values come from the rows, not
#' from the grid, unless ks made the estimate or it was changed afterwards.
#'
#' They also take a result of [kde_fft()] or [kde_auto()], and then agree with its `predict()`,
#' [quantile()][quantile.kernband_density] and `simulate()`. `pkde()` is the probability of `q` or
#' less, with any `masses` and `step`. On a circle it counts from where the density is least.
#'
#' @param x Numbers: points, a row for each.
#' @param fhat A result of [kde()], [kde_fft()] or [kde_auto()]. `pkde()` and `qkde()` need one
#'   column. `dkde()` and `pkde()` also take [a list of them by group][kernband-groups], for a
#'   column each.
#' @param q,p Numbers: quantiles, and probabilities.
#' @param n Whole number: how many points to draw, from R's random stream.
#' @param positive Flag: take the draws' absolute values?
#' @return `dkde()`, `pkde()` and `qkde()` return a number for each point. `rkde()` returns a
#'   vector, or a matrix with a row for each draw.
#' @examples
#' fit <- kde(precip)
#' qkde(pkde(c(40, 20), fit), fit)
#'
#' diff(pkde(c(500, 1000), kde_auto(rivers)))
#' @name ks-distribution
NULL

#' @rdname ks-distribution
#' @export
dkde <- function(x, fhat) {
  if (inherits(fhat, c("kernband_density", "kernband_densities"))) {
    return(predict(fhat, x))
  }
  check_ks_fit(fhat, c("kde", "kdde"), "fhat")
  ks_predict(fhat, x, TRUE)
}

#' @rdname ks-distribution
#' @export
pkde <- function(q, fhat) {
  if (inherits(fhat, "kernband_densities")) {
    return(do.call(cbind, lapply(fhat, shares_below, q)))
  }
  if (inherits(fhat, "kernband_density")) {
    return(shares_below(fhat, q))
  }
  check_ks_fit(fhat, "kde", "fhat", one_column = TRUE)
  q <- ks_points(q, 1, "q", attr(fhat, "columns"))
  if (rests_on_grid(fhat)) {
    return(stats::approx(fhat$eval.points, grid_distribution(fhat), column_of(q, 1), rule = 2)$y)
  }
  c(ks_values(ks_reopen(fhat)$density, q, tail = "lower.tail"))
}

#' @rdname ks-distribution
#' @export
qkde <- function(p, fhat) {
  if (inherits(fhat, "kernband_densities")) stop_argument("fhat", "one group's estimate", fhat)
  if (inherits(fhat, "kernband_density")) {
    return(quantile(fhat, p[!is.na(p)], names = FALSE)[match(seq_along(p), which(!is.na(p)))])
  }
  check_ks_fit(fhat, "kde", "fhat", one_column = TRUE)
  if (!is.numeric(p) || any(p < 0 | p > 1, na.rm = TRUE)) stop_argument("p", "probabilities", p)
  if (rests_on_grid(fhat)) {
    return(stats::approx(grid_distribution(fhat), fhat$eval.points, p, ties = "ordered")$y)
  }
  density <- ks_reopen(fhat)$density
  # As on ks's grid, the ends are finite.
  ends <- sample_behind(density)$moments$range + c(-1, 1) * grids$margin * sqrt(density$H[1])
  known <- which(!is.na(p))
  ends <- sort(data_axis(density$schema$domain, 1, ends))
  replace(p + 0, known, clamp(data_quantiles(density, p[known]), ends))
}

#' @rdname ks-distribution
#' @export
rkde <- function(n, fhat, positive = FALSE) {
  n <- check_count(if (is_number(n)) floor(n) else n, "n")
  positive <- check_flag(positive, "positive")
  if (inherits(fhat, "kernband_densities")) stop_argument("fhat", "one group's estimate", fhat)
  if (inherits(fhat, "kernband_density")) {
    draws <- simulate(fhat, n)
    if (positive) draws[] <- lapply(draws, abs)
    return(if (ncol(draws) == 1) draws[[1]] else data.matrix(draws, FALSE))
  }
  check_ks_fit(fhat, "kde", "fhat")
  check_draws(as.double(n) * ks_columns(fhat))
  draws <- take_rows(if (rests_on_grid(fhat)) grid_draws(fhat, n) else ks_draws(fhat, n))
  if (positive) draws <- abs(draws)
  if (ncol(draws) == 1) c(draws) else `colnames<-`(draws, colnames(fhat[["x"]]))
}

ks_draws <- function(fit, count) {
  own <- ks_reopen(fit)
  if (min(own$w) < 0) abort("bad_weights", "An estimate with negative weights has no draws.")
  random_draws(own$density, count)
}

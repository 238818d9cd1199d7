#' Binning and matrix helpers with the interface of ks
#'
#' `binning()` is [bin_data()] with ks's arguments. `vec()` stacks a matrix's columns, and `vech()`
#' those of a symmetric matrix's lower triangle; `invvec()` and `invvech()` undo them.
#'
#' @inheritParams kde
#' @param x For `binning()` the data, for `vec()` and `vech()` a matrix, and otherwise a vector.
#' @param H,h A d x d matrix, or a standard deviation for each column: the kernel, which only sets
#'   the grid's margin. The default is 0.
#' @param bgridsize Whole numbers: the nodes on each axis.
#' @param gridtype `"linear"`.
#' @param w A number for each row.
#' @param byrow Flag: go by rows?
#' @param ncol,nrow Whole numbers; the default is a square.
#' @return `binning()` returns a list of `counts`, `eval.points` and `w`; rows off the grid are left
#'   out. The others return a vector or a matrix.
#' @examples
#' binning(faithful, bgridsize = c(4, 5))$counts
#' invvech(vech(cov(trees)))
#' @name ks-helpers
NULL

#' @rdname ks-helpers
#' @export
binning <- function(x, H = NULL, h = NULL, bgridsize = NULL, xmin = NULL, xmax = NULL, supp = 3.7,
                    w = NULL, gridtype = "linear") {
  if (missing(x)) stop_missing("x", "the data")
  given <- ks_arguments(environment())
  for (type in given$gridtype) check_choice(type, "linear", "gridtype")
  data <- ks_data(x)
  d <- data$schema$d
  n <- data$sample$moments$n
  check_grid_columns(d, "Bin fewer columns.")
  grid <- ks_axes(given, data, diag(binning_variances(given, data), d), TRUE)
  w <- ks_raw_weights(given$w %||% rep(1, n), n)
  limits <- check_box(grid$limits, d, "xmin` and `xmax")
  counts <- array(0, grid$gridsize)
  for (own in signed_samples(data$sample, w)) {
    binned <- bin_sample(own$sample, new_grid(limits, grid$gridsize), one_thread)
    counts <- counts + own$sign * binned$counts
  }
  if (d == 1) {
    return(list(counts = c(counts), eval.points = grid$axes[[1]], w = w))
  }
  list(counts = counts, eval.points = grid$axes, w = w)
}

# Only the margin rests on the kernel, so it may be singular.
binning_variances <- function(given, data) {
  H <- given[["H"]]
  h <- given[["h"]] %||% 0
  if (is.object(H) || is.object(h)) {
    return(variances_of(ks_kernel(given, data, "kde")))
  }
  d <- data$schema$d
  sizes <- if (is.null(H)) ks_numbers(h, plain_schema(d), "h") else diag(check_square(H, d, "H"))
  if (any(sizes < 0)) abort("bad_argument", "`h` and the diagonal of `H` must not be negative.")
  if (is.null(H)) sizes^2 else sizes
}

#' @rdname ks-helpers
#' @export
vec <- function(x, byrow = FALSE) {
  if (is.null(dim(x))) x else c(if (check_flag(byrow, "byrow")) t(x) else as.matrix(x))
}

#' @rdname ks-helpers
#' @export
vech <- function(x) {
  if (is.null(x) || NROW(x) != NCOL(x)) stop_argument("x", "a square matrix", x)
  as.matrix(x)[lower.tri(x, diag = TRUE)]
}

#' @rdname ks-helpers
#' @export
invvec <- function(x, ncol = NULL, nrow = NULL, byrow = FALSE) {
  if (length(x) == 1) {
    return(x)
  }
  fill_missing()
  ncol <- ncol %||% if (is.null(nrow)) sqrt(length(x)) else length(x) / nrow
  nrow <- nrow %||% (length(x) / ncol)
  if (ncol %% 1 != 0 || nrow %% 1 != 0 || ncol * nrow != length(x)) {
    stop_argument("x", "as long as the matrix has entries", x, "Give `ncol` and `nrow`.")
  }
  matrix(x, nrow, ncol, byrow = check_flag(byrow, "byrow"))
}

#' @rdname ks-helpers
#' @export
invvech <- function(x) {
  if (length(x) == 1) {
    return(x)
  }
  d <- (sqrt(8 * length(x) + 1) - 1) / 2
  if (d %% 1 != 0) stop_argument("x", "as long as a square matrix's lower triangle", x)
  out <- matrix(0, d, d)
  out[lower.tri(out, diag = TRUE)] <- x
  out[upper.tri(out)] <- t(out)[upper.tri(out)]
  out
}

# The rows of each sign that `w` has: a `sample` of them, and that `sign`. `w` may be NULL.
signed_samples <- function(sample, w) {
  if (is.null(w) || all(w == 1)) {
    return(list(list(sample = sample, sign = 1)))
  }
  lapply(intersect(c(1, -1), sign(range(w))), function(sign) {
    list(sample = sample_of_rows(list(x = held_rows(sample)$x, w = pmax(sign * w, 0))), sign = sign)
  })
}

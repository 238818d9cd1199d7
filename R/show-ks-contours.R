# Contour levels and sizes under ks's names.

#' @rdname ks-methods
#' @export
contourLevels <- function(x, ...) UseMethod("contourLevels")

#' @export
contourLevels.default <- function(x, ...) {
  plain <- class(x)[1] %in% c("kde", "kdde", "kcde")
  ours <- plain && (isTRUE(attr(x, "converted")) || !isNamespaceLoaded("ks"))
  ((if (!ours) levels_method_of_ks(x)) %||% contourLevels.kernband_ks)(x, ...)
}

# Or NULL. ks's generic would not do: it comes back here for a method that ks has not registered.
levels_method_of_ks <- function(x) {
  if (is.object(x) && requireNamespace("ks", quietly = TRUE)) {
    methods <- lapply(class(x), utils::getS3method, f = "contourLevels", TRUE, asNamespace("ks"))
    Find(is.function, methods)
  }
}

#' @rdname ks-methods
#' @export
contourLevels.kernband_ks <- function(x, prob = NULL, cont = NULL, approx = TRUE,
                                      which.deriv.ind = 1, nlevels = 5, ...) {
  fill_missing()
  check_ks_fit(x, c("kde", "kdde", "kcde"), "x")
  warn_unused(dot_names(...), "on contour levels")
  if (is.null(prob) && is.null(cont)) {
    return(pretty(ks_array(x, which.deriv.ind), check_count(nlevels, "nlevels", 1)))
  }
  shares <- prob %||% if (is.numeric(cont)) 1 - cont / 100
  if (inherits(x, "kcde") && is.numeric(prob) && isTRUE(any(prob > 1))) shares <- prob / 100
  if (!is.numeric(shares) || !isTRUE(all(shares >= 0 & shares <= 1))) {
    abort("bad_argument", "`prob` must lie from 0 to 1, and `cont` from 0 to 100.")
  }
  if (inherits(x, "kcde")) {
    return(stats::setNames(shares, percent(shares)[seq_along(shares)]))
  }
  heights <- heights_of(x, check_approx(approx, "approx"))
  if (!is_ks_derivative(x)) {
    return(height_quantiles(heights, shares))
  }
  which <- check_count(which.deriv.ind, "which.deriv.ind", 1, ncol(heights$values))
  values <- heights$values[, which]
  side <- function(sign) {
    sign * height_quantiles(
      list(values = sign * values, w = heights$w * (sign * values > 0)), shares
    )
  }
  rbind(side(-1), side(1))
}

#' The estimate's `values` at some points, and the weights `w` of those
#' @param approx A result of check_approx().
#' @param own A result of ks_reopen(), if it is at hand.
#' @noRd
heights_of <- function(fit, approx, own = ks_reopen(fit)) {
  if (approx == 2 && isTRUE(fit$gridded) && is_ks_density(fit)) {
    return(list(values = c(fit$estimate), w = c(pmax(fit$estimate, 0) * ks_cell_volumes(fit))))
  }
  if (rests_on_grid(fit)) {
    n <- NROW(fit[["x"]])
    w <- ks_weights(if (length(fit[["w"]]) == n) fit[["w"]], n)
    return(list(values = matrix(ks_predict(fit, fit[["x"]], TRUE), n), w = pmax(w, 0)))
  }
  heights <- ks_heights(own$density, own$sample, own$w, approx > 0, fit[["deriv.order"]] %||% 0)
  if (ncol(heights$values) > 1 && nrow(fit$deriv.ind) > ncol(heights$values)) {
    heights$values <- heights$values[, kronecker_positions(ks_columns(fit), fit$deriv.order)]
  }
  heights
}

#' @rdname ks-methods
#' @export
contourSizes <- function(x, abs.cont = NULL, cont = c(25, 50, 75), approx = TRUE) {
  fill_missing()
  if (!inherits(x, c("kde", "kdde", "kcde")) && !is.null(levels_method_of_ks(x))) {
    return(ks::contourSizes(x, abs.cont %||% contourLevels(x, cont = cont, approx = approx)))
  }
  check_ks_fit(x, c("kde", "kdde", "kcde"), "x")
  if (!isTRUE(x$gridded)) abort("bad_argument", "`x` has no grid. Leave out `eval.points`.")
  volumes <- ks_cell_volumes(x)
  levels <- abs.cont %||% contourLevels(x, cont = cont, approx = approx)
  if (!is.numeric(levels)) stop_argument("abs.cont", "numbers", levels)
  vapply(levels, function(level) sum(volumes[ks_array(x, 1) > level]), 0)
}

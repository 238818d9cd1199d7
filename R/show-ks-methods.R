#' Predictions and contours with the interface of ks
#'
#' These take results of [kde()], [kdde()] and [kcde()], or of the same functions in ks. Values come
#' from the rows, not from the grid, unless ks made the estimate or it was changed afterwards.
#' `contourLevels()` is a generic, and passes to ks what ks made, if that is loaded. It and
#' `contourSizes()` also pass on ks's other classes, such as histograms.
#'
#' @param object A result of [kde()], [kdde()] or [kcde()].
#' @param x For `predict()`, points, a row for each. Otherwise an estimate.
#' @param zero.flag Flag: is a density 0 outside its grid?
#' @param prob Numbers from 0 to 1: the share of the rows' weight under each level. For
#'   [kcde()] they are the levels themselves, and percentages if any exceeds 1.
#' @param cont Percentages: the share above it.
#' @param nlevels Whole number: with neither of those, about how many round levels to return.
#' @param approx Flag: may the levels come from 32,768 of the rows, if there are more? With 2 they
#'   are shares of the grid's mass, and not of the rows.
#' @param which.deriv.ind Whole number: for derivatives, which one.
#' @param abs.cont Numbers: levels, in place of `cont`.
#' @param ... For methods. Those here warn that they have no use for them.
#' @return `predict()` returns a number for each point, or for derivatives in several
#'   columns a matrix. `contourLevels()` returns heights, for derivatives a row of negative and a
#'   row of positive ones, and for `kcde()` the shares themselves. `contourSizes()` returns the
#'   volume of the grid's cells above each.
#' @examples
#' fit <- kde(precip)
#' contourLevels(fit, cont = c(50, 95))
#' @name ks-methods
NULL

check_ks_fit <- function(fit, types, name, one_column = FALSE) {
  if (!is.list(fit) || is.null(fit$estimate) || !(inherits(fit, types) || is_ks_density(fit))) {
    stop_argument(name, paste("a result of", enumerate(paste0(types, "()"), "or")), fit)
  }
  if (one_column && ks_columns(fit) > 1) {
    abort("bad_argument", sprintf("`%s` must have one column.", name))
  }
}

is_ks_derivative <- function(fit) isTRUE(fit[["deriv.order"]] > 0)

# A derivative of order 0 is one too.
is_ks_density <- function(fit) inherits(fit, c("kde", "kdde")) && !is_ks_derivative(fit)

# The rows, weights and density behind a result.
ks_reopen <- function(fit) {
  data <- ks_data(fit[["x"]])
  w <- ks_weights(fit[["w"]], data$sample$moments$n)
  H <- check_covariance(fit[["H"]] %||% fit[["h"]]^2, data$schema$d, "H")
  density <- ks_density(ks_rescaled(data, attr(fit, "scale")), H, w)
  list(sample = data$sample, w = w, density = density)
}

ks_predict <- function(fit, x, zero_outside) {
  d <- ks_columns(fit)
  x <- take_rows(ks_points(x, d, "x", attr(fit, "columns")))
  order <- fit[["deriv.order"]] %||% 0
  values <- if (rests_on_grid(fit)) {
    arrays <- if (is.list(fit$estimate)) fit$estimate else list(fit$estimate)
    matrix(vapply(arrays, interpolate_grid, double(nrow(x)), ks_grid_axes(fit), x), nrow(x))
  } else {
    kept <- if (order > 0) {
      distinct <- multi_indices(d, order)$exponents + 0
      group_rows(rbind(distinct, matrix(fit$deriv.ind, ncol = d)))[-seq_len(nrow(distinct))]
    }
    ks_values(ks_reopen(fit)$density, x, order, fit[["tail"]])[, kept %||% 1, drop = FALSE]
  }
  if (isTRUE(attr(fit, "clipped"))) values <- pmax(values, 0)
  if (zero_outside && isTRUE(fit$gridded)) {
    ends <- vapply(ks_grid_axes(fit), range, double(2))
    values[which(colSums(t(x) < ends[1, ] | t(x) > ends[2, ]) > 0), ] <- 0
  }
  drop(values)
}

#' @rdname ks-methods
#' @export
predict.kernband_ks <- function(object, ..., x, zero.flag = TRUE) {
  if (missing(x)) stop_missing("x", "the points, by that name")
  warn_unused(dot_names(...), "on a prediction")
  ks_predict(object, x, check_flag(zero.flag, "zero.flag") && is.null(object[["tail"]]))
}

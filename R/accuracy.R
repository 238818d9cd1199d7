# From a tolerance to a lattice. vignette("methods") derives these bounds.

spline_orders <- c(4L, 6L, 8L, 12L)

# The radius past which a chi distribution has mass `tail`, by Wilson and Hilferty's cube root.
tail_radius <- function(freedom, tail) {
  spread <- 2 / (9 * freedom)
  sqrt(freedom * (1 - spread + stats::qnorm(tail, lower.tail = FALSE) * sqrt(spread))^3)
}

#' The widest cell, in kernel standard deviations, that keeps the error under `accuracy`
#'
#' A spline of order p folds a share (w / (2 pi - w))^p of each frequency w onto another. The bound
#' averages that over the kernel's transform, as if the data's spectrum were flat, which is the
#' worst case. The cell must also keep the kernel's transform inside the Nyquist frequency.
#' @param spline,order Whole numbers, of the spline and of the derivative; one may be a vector.
#' @noRd
widest_cell <- function(spline, order, d, accuracy) {
  moment <- sqrt(2) * exp((lgamma((order + spline + 1) / 2) - lgamma((order + 1) / 2)) / spline)
  folded <- (accuracy / (2 * d))^(1 / spline)
  aliasing <- 2 * pi * folded / (moment + folded * sqrt(order + spline + 1))
  pmin.int(aliasing, pi / tail_radius(order + d, min(accuracy, 0.01)))
}

# Nanoseconds to spread a row, as kb_stencil_cost() has it, and to transform a cell.
spread_cost <- function(d, spline) {
  1 + 0.6 * ceiling(spline / 4) * (spline^(d - 1) + 0.3 * d * spline)
}
cell_cost <- 10

# A density estimate's values at any points: by FFT to a tolerance, or by direct sums.
#
# A model is a list: `H`, `bounds`, `tol`, `engine`, the total `weight`, a `centre`, and either the
# `rows` as a part or, for data in parts, their `spread`.

#' sum_i w_i g(point - x_i), at each point
#' @param reach Number: standard deviations past which rows may be skipped.
#' @return A matrix with a row for each point and a column for each number of the summand.
#' @noRd
direct_sums <- function(part, centre, H, points, summand, run, reach = Inf, log = FALSE) {
  if (row_count(points) > 200) { # enough to repay sorting the rows into compact blocks
    part <- take_part(part, .Call(ffi_block_order, part$x, centre, whitener(H)))
  }
  how <- list(origin = centre, cutoff = reach^2, relative = as.double(reach == Inf), take_log = log + 0)
  .Call(ffi_sums_at_points, part$x, part$w, points, H, summand, how, run)
}

# Standard deviations past which a kernel's derivatives of this order do not count.
density_reach <- function(order, tol) tail_radius(order + 2, tol / 1000)

# Spreading and reading back each take half the error allowed.
density_cell <- function(spline, order, d, tol) widest_cell(spline, order, d, tol / 2)

plan_density <- function(data, H, order, tol, points) {
  components <- choose(data$d + order - 1, order)
  plan_tiling(
    data, whitener(H), density_cell(spline_orders, order, data$d, tol), density_reach(order, tol),
    points = data$n + points * components, uses = 1.5 * (1 + components)
  )
}

spread_sums <- function(spread, H, points, order, tol, run) {
  tiling <- spread$tiling
  in_cells <- congruent(H, tiling$frame)
  reach <- density_reach(order, tol)
  cells <- ceiling(reach * sqrt(max(diag(in_cells))))
  check_limit(
    prod(tiling$side + 2 * cells), "cells", "This accuracy needs an FFT of %s cells", "Raise `tol`."
  )
  sums <- .Call(ffi_field_at, tiling, spread$grids, in_cells, cells, order, points, run)
  if (nrow(spread$strays$x) == 0) {
    return(sums)
  }
  sums + direct_sums(spread$strays, tiling$origin, H, points, order, run, reach)
}

#' @param data The model's rows as data, if they are at hand.
#' @return The sums, as from direct_sums(), with the attribute `engine`.
#' @noRd
model_sums <- function(model, points, order, run, data = NULL) {
  spread <- model$spread
  d <- nrow(model$H)
  if (is.null(spread) && d <= size_limits$grid_columns && model$engine != "exact") {
    count <- row_count(points)
    direct <- count * (row_count(model$rows$x) + 512) * (0.5 + 0.05 * choose(d + order, d))
    if (direct > 1e6 || model$engine == "spectral") {
      data <- data %||% data_from_rows(model$rows, NULL, run)
      plan <- plan_density(data, model$H, order, model$tol, count)
      affordable <- plan$cost < direct && plan$cells <= size_limits$cells / 4
      if (affordable || model$engine == "spectral") spread <- spread_data(data, plan)
    }
  }
  sums <- if (is.null(spread)) {
    direct_sums(model$rows, model$centre, model$H, points, order, run)
  } else {
    spread_sums(spread, model$H, points, order, model$tol, run)
  }
  attr(sums, "engine") <- if (is.null(spread)) "exact" else "spectral"
  sums
}

#' The estimate as normal mixtures, each a part with its own `H`
#'
#' A grid's nodes stand for the rows spread on them. The spline has already widened those by a
#' variance of order / 12 cells, so their kernel is narrower by as much.
#' @noRd
model_mixtures <- function(model) {
  if (is.null(model$spread)) {
    return(list(c(model$rows, list(H = model$H))))
  }
  tiling <- model$spread$tiling
  size <- tiling$side + 4 * ceiling(tiling$order / 4)
  held <- which(model$spread$grids > 1e-14 * model$weight)
  at <- arrayInd(held, c(size, ncol(tiling$keys)))
  corners <- t(tiling$keys * tiling$side - tiling$shift - tiling$order / 2)
  cells <- at[, seq_along(size), drop = FALSE] + corners[at[, ncol(at)], , drop = FALSE]
  to_data <- invert(tiling$frame)
  narrower <- model$H - tiling$order / 12 * crossprod(to_data)
  nodes <- list(
    x = centre_rows(cells %*% to_data, -tiling$origin), w = model$spread$grids[held],
    H = if (is.null(whitener(narrower))) model$H else narrower
  )
  Filter(function(part) nrow(part$x) > 0, list(nodes, c(model$spread$strays, list(H = model$H))))
}

log_sum <- function(a, b) pmax(a, b) + log1p(exp(-abs(a - b)))

# The logarithm of the sums, without underflow at any distance. Far out it is H that sets the decay.
model_log_sums <- function(model, points, run) {
  Reduce(log_sum, lapply(model_mixtures(model), function(part) {
    drop(direct_sums(part, model$centre, model$H, points, 0L, run, log = TRUE))
  }))
}

#' The estimate or its derivatives, with the mass beyond the bounds folded back
#' @return A matrix with a row for each point, and the attribute `engine`.
#' @noRd
model_values <- function(model, points, order, run, data = NULL) {
  if (is.null(model$bounds)) {
    values <- model_sums(model, points, order, run, data) / model$weight
  } else {
    images <- mirror_images(take_rows(points), model$bounds, model$H)
    sums <- model_sums(model, images$x, order, run, data)
    signs <- (-1)^tcrossprod(images$flipped, multi_indices(nrow(model$H), order)$exponents)
    values <- matrix(0, row_count(points), ncol(sums))
    values[unique(images$of), ] <- rowsum(sums * signs, images$of, reorder = FALSE) / model$weight
    attr(values, "engine") <- attr(sums, "engine")
  }
  if (order == 0 && isTRUE(min(values, Inf) < 0)) values[values < 0] <- 0
  values
}

model_log_values <- function(model, points, run) {
  if (is.null(model$bounds)) {
    return(model_log_sums(model, points, run) - log(model$weight))
  }
  images <- mirror_images(take_rows(points), model$bounds, model$H)
  logs <- model_log_sums(model, images$x, run)
  top <- rep(-Inf, row_count(points))
  rising <- order(logs)
  top[images$of[rising]] <- logs[rising]
  inside <- unique(images$of)
  shares <- rowsum(exp(logs - top[images$of]), images$of, reorder = FALSE)
  top[inside] <- top[inside] + log(c(shares))
  top - log(model$weight)
}

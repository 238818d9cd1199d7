# A density estimate's values at any points: by FFT to a tolerance, or by direct sums.
#
# A model is a list: `H`, `tol`, `engine`, the total `weight`, a `centre`, and either the `rows` as
# a part or, for data in parts, their `spread`; all in the working coordinates of its `domain`.

#' sum_i w_i g(point - x_i), at each point
#' @param reach Number: standard deviations past which rows may be skipped. If it is infinite, even
#'   the sums far from all rows keep their digits.
#' @return A matrix with a row for each point and a column for each number of the summand.
#' @noRd
direct_sums <- function(part, centre, H, points, summand, run, reach = Inf, log = FALSE) {
  if (row_count(points) > 200 && row_count(part$x) > unsorted_rows) { # enough to repay sorting
    part <- take_part(part, .Call(ffi_block_order, part$x, centre, whitener(H)))
  }
  how <- list(origin = centre, cutoff = reach^2, relative = (reach == Inf) + 0, take_log = log + 0)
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

# Each way to take the sums is a function of (job, data). It returns NULL, or a plan for cheapest()
# with the `engine` that it counts as, and a function `sums()`. A job is a list of `model`,
# `points`, `order` and `run`, and `data()` gives the model's rows as surveyed.

# Rows further off than this many standard deviations hold less than half of `tol` of a kernel's
# mass, and of its peak.
truncation_reach <- function(d, order, tol) tail_radius(max(d, 2) + order, tol / 2 / 4^order)

by_direct_sums <- function(job, data) {
  model <- job$model
  d <- nrow(model$H)
  pair <- 0.5 + 0.1 * d + 0.05 * choose(d + job$order, d)
  count <- point_count(job$points)
  rows <- row_count(model$rows$x)
  cost <- count * (rows + 512) * pair
  whole <- cost <= 10 * planning_cost || model$engine == "exact" # brief work is not cut short
  reach <- if (whole) Inf else truncation_reach(d, job$order, model$tol)
  least <- 512 * count + rows * d * if (count > 200) 100 else 5
  plan <- list(
    least = least, engine = "exact", whole = whole,
    rest = function() {
      list(cost = least + 1.5 * count * pair * partners_within(data(), whitener(model$H), reach^2))
    },
    sums = function() {
      direct_sums(model$rows, model$centre, model$H, as_rows(job$points), job$order, job$run, reach)
    }
  )
  if (whole) c(plan, cost = cost) else plan
}

by_transform <- function(job, data) {
  model <- job$model
  if (nrow(model$H) > size_limits$grid_columns) {
    return(NULL)
  }
  plan <- if (is.null(model$spread)) {
    plan_density(data(), model$H, job$order, model$tol, point_count(job$points))
  }
  too_large <- max(plan$cells, 0) > size_limits$cells / 4
  list(cost = if (too_large) Inf else plan$cost %||% 0, engine = "spectral", sums = function() {
    spread <- model$spread %||% spread_data(data(), plan)
    spread_sums(spread, model$H, as_rows(job$points), job$order, model$tol, job$run)
  })
}

# Each row adds its kernel to the nodes around it; see src/grid/stamp.c.
by_stamping <- function(job, data) {
  grid <- job$points
  model <- job$model
  if (!is_grid(grid) || job$order > 0) {
    return(NULL)
  }
  d <- length(grid$gridsize)
  frame <- diag(1 / grid_spacing(grid$limits, grid$gridsize), d)
  in_cells <- congruent(model$H, frame)
  precision <- tcrossprod(whitener(in_cells) %||% diag(Inf, d))
  off_node <- sqrt(sum(abs(precision))) / 2 # the furthest from its node that a row can lie
  reach <- max(truncation_reach(d, 0, model$tol), truncation_reach(1, 0, model$tol) + off_node)
  sides <- 2 * reach * sqrt(variances_of(in_cells)) + 1
  exponent <- sum(sides * .rowSums(abs(precision), d, d)) / 4
  if (!isTRUE(exponent < 300 && prod(sides) < 2^22)) {
    return(NULL)
  }
  nodes <- pi^(d / 2) / gamma(d / 2 + 1) * reach^d * exp(log_determinant(in_cells) / 2)
  cost <- row_count(model$rows$x) * (150 + 0.5 * nodes + 4 * sum(sides)) + 20 * prod(sides)
  list(cost = cost + 5 * point_count(grid), engine = "exact", sums = function() {
    cells <- list(origin = grid$limits[1, ], frame = frame, size = grid$gridsize)
    sums <- .Call(ffi_stamp, model$rows$x, model$rows$w, cells, in_cells, reach^2, job$run)
    dim(sums) <- c(length(sums), 1)
    sums * at_zero(model$H, 0L)
  })
}

#' @param points Rows, or a grid from choose_grid().
#' @param data The model's rows as data, if they are at hand.
#' @return The sums, as from direct_sums(), with the attributes `engine`, and `whole` if no kernel's
#'   tail was cut.
#' @noRd
model_sums <- function(model, points, order, run, data = NULL) {
  track_progress(run)
  job <- list(model = model, points = points, order = order, run = run)
  surveyed <- function() data <<- data %||% data_from_rows(model$rows, NULL, run)
  ways <- switch(if (is.null(model$spread)) model$engine else "spectral",
    exact = list(by_direct_sums),
    spectral = list(by_transform),
    auto = list(by_direct_sums, by_stamping, by_transform)
  )
  best <- cheapest(ways, function(way) way(job, surveyed))
  sums <- best$sums()
  attr(sums, "engine") <- best$engine
  attr(sums, "whole") <- best$whole
  sums
}

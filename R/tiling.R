# Laying a lattice over the data, and spreading the rows on it. The lattice is cut into equal tiles.
# Only those that hold many rows get a grid, so the data's extent costs nothing; rows elsewhere are
# strays, and are summed directly. The sample decides the layout, which sways speed but no result.

#' @param frame A d x d matrix from the data to units of the narrowest kernel's standard deviation.
#' @param cells Vector: the widest cell in those units, for each of `spline_orders`.
#' @param reach Number: the widest kernel's reach, in those units.
#' @param points Number: how many are spread or gathered in all.
#' @param uses Number: the work on each cell, in transforms.
#' @param budget Number: the cells of one tile's FFT.
#' @return A list: `tiling`, for C; `cell`; `reach` and one window's `cells`, in cells; `cost`.
#' @noRd
plan_tiling <- function(data, frame, cells, reach, points, uses,
                        budget = window_budget(data$d, data$n)) {
  d <- data$d
  u <- centre_rows(data$sample$x, data$centre) %*% frame
  if (!is.finite(sum(u))) u[!is.finite(u)] <- 0
  box <- likely_box(data, u, frame)
  volume <- min(prod(box[2, ] - box[1, ] + reach), 8 * budget * cells[3]^d)
  best <- which.min(points * spread_cost(d, spline_orders) + uses * cell_cost * volume / cells^d)
  cell <- cells[best]
  spline <- spline_orders[best]
  reach <- ceiling(reach / cell)

  box <- box / cell
  extent <- box[2, ] - box[1, ]
  whole <- prod(extent + reach) <= min(4 * budget, 2^26)
  if (!whole) {
    side <- cap_sides(extent, budget, reach + spline / 2)
    whole <- prod(extent + reach) <= 2 * prod(side + 2 * reach)
  }
  if (!whole) box <- core_box(data, u / cell, side)
  tiling <- list(
    origin = data$centre, frame = frame / cell, shift = 0.5 - box[1, ],
    side = ceiling(box[2, ] - box[1, ]) + 1, order = spline, keys = matrix(0, d, 1)
  )
  window <- prod(tiling$side + spline + reach * (2 - whole))
  plan <- list(tiling = tiling, cell = cell, reach = reach, cells = window)
  plan$cost <- points * spread_cost(d, spline) + uses * cell_cost * window
  if (whole) plan else add_busy_tiles(plan, centre_rows(u / cell, -tiling$shift), data)
}

# The cells of one tile's FFT. Larger tiles waste less on haloes, and smaller ones less on
# emptiness.
window_budget <- function(d, n) {
  cells <- max(c(2^13, 2^16, 2^21, 2^24)[d], n * c(0.5, 0.5, 4, 64)[d])
  min(cells, max(c(2^22, 2^22, 2^24, 2^26)[d], min(n / 256, 2^24)))
}

# A box that holds all rows, or nearly all if only a sample has been seen.
likely_box <- function(data, u, frame = NULL) {
  box <- column_ranges(u)
  if (data$rate == 1) {
    return(box)
  }
  if (!is.null(frame) && !is.null(data$part) && data$d > 2) { # slack costs its d-th power in cells
    return(.Call(ffi_mapped_range, data$part$x, data$centre, frame))
  }
  box <- box + outer(c(-0.3, 0.3), box[2, ] - box[1, ])
  if (is.null(frame)) {
    return(box)
  }
  low <- (data$range[1, ] - data$centre) * frame
  high <- (data$range[2, ] - data$centre) * frame
  rbind(pmax(box[1, ], colSums(pmin(low, high))), pmin(box[2, ], colSums(pmax(low, high))))
}

# Shortens the longest sides until a tile and its halo fit the budget.
cap_sides <- function(extent, budget, reach) {
  padded <- sort.int(extent + 2 * reach, method = "quick")
  d <- length(extent)
  cap <- max((budget / cumprod(c(1, padded[-d])))^(1 / (d:1)))
  pmin.int(extent, max(cap - 2 * reach, reach))
}

# A box of at most these sides around the densest place: the shortest half, one axis after another.
core_box <- function(data, u, side) {
  core <- u
  for (k in seq_len(ncol(u))) {
    core <- core[order(core[, k]), , drop = FALSE]
    half <- ceiling(0.4 * nrow(core))
    first <- which.min(core[half:nrow(core), k] - core[seq_len(nrow(core) - half + 1), k])
    core <- core[first - 1 + seq_len(half), , drop = FALSE]
  }
  centre <- core[ceiling(nrow(core) / 2), ]
  limits <- rbind(centre - side / 2, centre + side / 2)
  near <- colSums(abs(t(u) - centre) > side) == 0
  box <- likely_box(data, u[near, , drop = FALSE])
  fits <- box[2, ] - box[1, ] <= side
  limits[, fits] <- box[, fits]
  limits
}

# Gives a grid to each further tile whose rows would cost more as strays, while memory lasts.
add_busy_tiles <- function(plan, u, data) {
  d <- data$d
  stray_cost <- 150
  window_cost <- 2 * cell_cost * plan$cells
  keys <- rbind(0, floor(u / rep(plan$tiling$side, each = nrow(u))))
  tile <- group_rows(keys)
  first <- match(seq_len(max(tile)), tile)
  rows <- tabulate(tile[-1], max(tile)) / data$rate

  neighbourhood <- group_rows(floor(u / plan$reach))
  partners <- (tabulate(neighbourhood)[neighbourhood] - 1) / data$rate^2
  pairs <- c(rowsum(c(0, partners), tile)) * 2^(d - 1) * (5 + spread_cost(d, plan$tiling$order))
  plan$cost <- plan$cost + sum(pmin(pairs + rows * stray_cost, window_cost)[-1])

  busy <- (rows * stray_cost > window_cost / 2 | pairs > 2 * window_cost) & rows * data$rate >= 8
  busy <- setdiff(which(busy & rowSums(abs(keys[first, , drop = FALSE])) < 1e6), 1)
  room <- min(max(2^23, data$n / 64), 2^26) %/% prod(plan$tiling$side + plan$tiling$order)
  busy <- utils::head(busy[order(-rows[busy])], max(0, room - 1))
  plan$tiling$keys <- t(keys[first[c(1, busy)], , drop = FALSE])
  plan
}

# On a grid that outgrows the cache, a wide stencil waits for memory most of the time, unless each
# row lies near the last. Sorting them costs about as much as 200 nanoseconds of spreading.
repays_sorting <- function(tiling) {
  nodes <- prod(tiling$side + tiling$order) * ncol(tiling$keys)
  nodes > 2^20 && spread_cost(length(tiling$side), tiling$order) > 200
}

spread_part <- function(part, run, tiling) {
  if (repays_sorting(tiling)) {
    part <- take_part(part, .Call(ffi_block_order, part$x, tiling$origin, tiling$frame))
  }
  spread <- .Call(ffi_spread, part$x, part$w, tiling, run)
  list(grids = spread$grids, strays = list(take_part(part, spread$strays)))
}

merge_spreads <- function(a, b) {
  strays <- c(a$strays, b$strays)
  check_limit(
    sum(vapply(strays, function(part) nrow(part$x), 0)), "strays",
    "At least %s rows lie too thinly for a grid",
    "Transform heavy-tailed columns, with asinh() or log()."
  )
  list(grids = a$grids + b$grids, strays = strays)
}

#' @return A list of the `tiling`, its `grids` end to end, and the `strays` as one part.
#' @noRd
spread_data <- function(data, plan) {
  check_limit(
    plan$cells, "cells", "This accuracy needs an FFT of %s cells",
    "Raise `tol`, or use `engine = \"auto\"` or `\"exact\"`."
  )
  spread <- over_parts(data, spread_part, merge_spreads, plan$tiling)
  spread <- list(tiling = plan$tiling, grids = spread$grids, strays = bind_parts(spread$strays))
  if (is.null(data$part)) { # a density estimate can use it again, with every copy of the atoms
    data$source$spread <- spread
    data$source$spread$strays <- bind_parts(c(list(spread$strays), data$atoms$surplus))
  }
  spread
}

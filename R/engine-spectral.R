# The spectral engine: the power spectrum of the data, good for a band of kernels.

# How far past the band asked for, in standard deviations, an engine is made to serve. That costs
# its d-th power in cells. A pass over partitions is dear, so they get more.
headroom <- function(store) {
  d <- store$data$d
  if (isTRUE(store$work$single)) {
    return(c(narrow = 1.001, wide = 1.001))
  }
  narrow <- if (is.null(store$data$part)) c(16, 3, 1.6, 1.2) else c(4, 1.5, 1.2, 1.1)
  c(narrow = narrow[d], wide = c(2, 1.4, 1.15, 1.1)[d])
}

# A criterion varies by about n^(-4 / (d + 4)) of its size, so cut tails must weigh less than that.
tail_mass <- function(store) {
  variation <- store$data$diagonal^(4 / (store$data$d + 4))
  min(store$accuracy, 4 * store$control$tol) * min(0.01, variation)
}

# The narrow kernel is round in it, and it turns the data's bounding box as little as it can.
triangular_frame <- function(band) {
  backsolve(qr.R(qr.default(root_of(band$narrow) %*% band$W, tol = 0)), diag(nrow(band$W)))
}

# The bounds on the error suppose a flat spectrum. Under the default method's own kernels the data's
# has fallen to its noise, and a far coarser grid moves H by this `error` at most
# (bench/real-tables.R). It stands in where there is a goal, and the fine grid would `cost` more.
rough_grid <- list(
  accuracy = 0.1, stretch = 1.6, slack = 1.08, tail = 0.005, error = 0.02, cost = 3e7
)

#' @param plan_for Function of the store, the band and a grade, as plan_spectrum().
#' @noRd
plan_spectral <- function(store, band, plan_for = plan_spectrum) {
  fine <- list(accuracy = store$accuracy, stretch = 1, slack = 1, tail = tail_mass(store))
  plan <- plan_for(store, band, fine)
  rough <- !is.null(store$goal) && !is.null(store$data$part) && is.null(store$cancels) &&
    plan$cost > rough_grid$cost
  if (rough) plan_for(store, band, rough_grid) else plan
}

#' @param grade List: the `accuracy` of a sum; the `stretch` of the cells past what that asks; the
#'   `slack` by which kernels may leave the band; the mass of a kernel's `tail` that may be cut;
#'   and NULL or the `error` in H.
#' @noRd
plan_spectrum <- function(store, band, grade) {
  data <- store$data
  room <- headroom(store)
  frame <- triangular_frame(band) * room[["narrow"]]
  orders <- seq.int(0, size_limits$order + 2, 2)
  radius <- tail_radius(orders + 2, grade$tail)
  widest <- sqrt(max(.Call(ffi_eigenvalues, band$wide, band$W %*% frame))) * room[["wide"]]
  cell <- function(spline, order) widest_cell(spline, order, data$d, grade$accuracy) * grade$stretch
  plan <- plan_tiling(
    data, frame,
    cells = cell(spline_orders, band$order[1]), reach = widest * radius[band$order[2] / 2 + 1],
    points = data$n, uses = 1 + 0.02 * (store$work$passes + store$work$tables),
    budget = window_budget(data$d, data$n) / grade$stretch^3
  )
  # For each even order, the variances in cells that the engine serves.
  plan$narrowest <- cell(plan$tiling$order, orders)^-2
  plan$widest <- (plan$reach / radius)^2
  plan$cutoff <- tail_radius(max(band$order, store$work$order) + data$d, grade$tail / 100)^2
  plan$grade <- grade
  if (plan$cells > size_limits$cells / 1.3) plan$cost <- Inf
  plan
}

prepare_spectral <- function(store, band, plan) {
  data <- store$data
  spread <- spread_data(data, plan)
  spectrum <- .Call(
    ffi_power_spectrum, plan$tiling, spread$grids, spread$strays$x, spread$strays$w, plan$reach,
    data$weight, data$run
  )
  c(spectrum, plan[c("narrowest", "widest", "cutoff")], plan$tiling["frame"], plan$grade)
}

spectral_covers <- function(engine, band, slack) {
  frame <- band$W %*% engine$frame
  order <- band$order / 2 + 1
  .Call(ffi_eigenvalues, band$narrow, frame)[1] * slack^2 >= engine$narrowest[order[1]] &&
    max(.Call(ffi_eigenvalues, band$wide, frame)) <= engine$widest[order[2]] * slack^2
}

# With no pass over the parts left, the spectrum at hand must do, and may be stretched a little.
spectral_engine <- list(
  name = "spectral", columns = "grid_columns", plan = plan_spectral, prepare = prepare_spectral,
  covering = function(engine, store, band) {
    if (passes_left(store$data) == 0 || spectral_covers(engine, band, engine$slack)) engine
  },
  resolves = function(engine, store, band) {
    passes_left(store$data) > 0 || spectral_covers(engine, band, slack = 1.3)
  },
  coarse = c(
    "Three passes over the parts left the grid too coarse",
    "Give a narrower `start` in kernband_control(), or transform skewed columns."
  )
)

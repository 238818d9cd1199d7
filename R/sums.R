# Pair sums, as the methods see them. A method knows no engine: it says which kernels it is about to
# use, through cover(), and then asks for sums.
#
# A store holds the data and the engine prepared for them. A view of it, `sums`, fixes coordinates
# z = x W^-1 and a remedy for ties; views are cheap, and share the engine.

#' @param accuracy Number: the relative error allowed in a pair sum.
#' @param work List: the expected `passes` with one kernel, and `tables` of order `order`.
#' @param selecting Flag: signal `too_many_pairs`, rather than turn to a subset of them?
#' @noRd
new_store <- function(data, control, accuracy, work, selecting = FALSE) {
  if (control$engine %in% c("spectral", "binned")) {
    check_grid_columns(data$d, "Use `engine = \"auto\"` or `\"exact\"`.")
  }
  store <- new.env(parent = emptyenv())
  store$data <- data
  store$control <- control
  store$accuracy <- accuracy
  store$work <- work
  store$selecting <- selecting
  store
}

#' @param W A d x d matrix.
#' @param remedy NULL, or a list: `tied`, the weight of the pairs of identical rows, which then
#'   count as the diagonal; `floor`, each column's least variance; `alarm`, a covariance below
#'   which a search is abandoned.
#' @noRd
view_sums <- function(store, W, remedy = NULL) {
  inverse <- invert(W)
  tied <- remedy$tied %||% 0
  list(
    store = store, W = W, inverse = inverse, remedy = remedy, d = nrow(W), tied = tied,
    diagonal = store$data$diagonal + tied, n = 1 / (store$data$diagonal + tied),
    blur = if (any(remedy$floor > 0)) congruent(diag(2 * remedy$floor, nrow(W)), inverse),
    alarm = if (!is.null(remedy$alarm)) congruent(remedy$alarm, inverse)
  )
}

# The view in which the covariance with this root becomes the identity.
reframe <- function(sums, root) view_sums(sums$store, root %*% sums$W, sums$remedy)

#' Makes the engine accurate for all kernels between two
#' @param order The order of derivative, or one for each of the two kernels.
#' @return TRUE if the engine changed.
#' @noRd
cover <- function(sums, narrow, wide, order) {
  check_alarm(sums, narrow, slack = 8)
  if (!is.null(sums$blur)) {
    narrow <- narrow + sums$blur
    wide <- wide + sums$blur
  }
  store <- sums$store
  before <- store$engine
  band <- list(
    narrow = narrow, wide = wide, order = rep_len(order, 2), W = sums$W, inverse = sums$inverse
  )
  store$engine <- switch(before$kind %||% "none",
    exact = ,
    subset = if (exact_covers(before, band)) before else prepare_engine(store, band),
    binned = set_support(before, band, store$control),
    if (is.null(before) || !spectral_covers(before, band)) prepare_engine(store, band) else before
  )
  store$resolved <- switch(store$engine$kind,
    binned = binned_resolves(store$engine, band),
    spectral = passes_left(store$data) > 0 || spectral_covers(store$engine, band, slack = 1.3),
    TRUE
  )
  !identical(before$serial, store$engine$serial)
}

check_alarm <- function(sums, H, slack = 1) {
  if (!is.null(sums$alarm) && max(relative_eigenvalues(sums$alarm, H)) > slack) {
    leave("collapse")
  }
}

prepare_engine <- function(store, band) {
  if (identical(store$engine$kind, "spectral") && passes_left(store$data) == 0) {
    return(store$engine)
  }
  store$engine <- NULL # its memory can go before the next one's is taken
  engine <- switch(store$control$engine,
    exact = exact_engine(store$data, band),
    binned = set_support(binned_engine(store$data, store$control), band, store$control),
    spectral = spectral_engine(store$data, plan_spectral(store, band)),
    subset = subset_engine(store, band),
    auto = cheapest_engine(store, band)
  )
  engine$run <- store$data$run
  engine$serial <- store$prepared <- (store$prepared %||% 0) + 1
  engine
}

# Costs are nanoseconds on one core of a recent processor. They are constants, not measurements,
# so that the same call takes the same engine on every machine.
cheapest_engine <- function(store, band) {
  data <- store$data
  planning <- 1e6
  patience <- if (data$d <= size_limits$grid_columns) 1.2e11 else 8e9
  exact <- if (is.null(data$part)) Inf else pair_cost(data$d, store$work) * data$n^2 / 2
  if (data$d <= size_limits$grid_columns && exact > planning) {
    plan <- plan_spectral(store, band)
    if (plan$cells <= size_limits$cells / 1.3 && plan$cost < min(exact, patience + 1e4 * data$n)) {
      return(spectral_engine(data, plan))
    }
  }
  if (exact <= patience) {
    return(exact_engine(data, band))
  }
  if (store$selecting) leave("too_many_pairs")
  subset_engine(store, band)
}

# The sum over pairs of distinct rows of w_i w_j g(z_i - z_j), with g the summand of phi_S.
off_diagonal <- function(sums, S, summand) {
  if (!is.null(sums$blur)) S <- S + sums$blur
  engine <- sums$store$engine
  out <- .Call(ffi_pair_sum, engine, sums$W %*% engine$frame, S, summand, FALSE)
  if (sums$tied > 0) out - sums$tied * at_zero(S, summand) else out
}

# That sum for S and then for S / 2, which an engine may find together.
twin_off_diagonals <- function(sums, S, summand) {
  if (!is.null(sums$blur) || sums$tied > 0) {
    return(c(off_diagonal(sums, S, summand), off_diagonal(sums, S / 2, summand)))
  }
  engine <- sums$store$engine
  .Call(ffi_pair_sum, engine, sums$W %*% engine$frame, S, summand, TRUE)
}

v_statistic <- function(sums, S, summand) {
  off_diagonal(sums, S, summand) + sums$diagonal * at_zero(S, summand)
}

u_statistic <- function(sums, S, summand) off_diagonal(sums, S, summand) / (1 - sums$diagonal)

# How many pairs of equal weight the sum of phi_H is worth. Inf where they cannot be few.
effective_pairs <- function(sums, H) {
  if (sums$n > 100 * 2^(sums$d / 2)) {
    return(Inf)
  }
  # phi_H^2 = phi_2H(0) phi_(H/2), and a pair weighs about 1 / n^2.
  squares <- at_zero(2 * H, 0L) * off_diagonal(sums, H / 2, 0L) / sums$n^2
  if (squares > 0) off_diagonal(sums, H, 0L)^2 / (2 * squares) else Inf
}

# A single sum, which covers its own kernel. By default the table psi_a(G) for |a| = summand.
psi <- function(sums, G, summand, statistic = v_statistic) {
  cover(sums, G, G, if (is.list(summand)) 2 * (summand$r + summand$s) else summand)
  if (!sums$store$resolved) sums$store$coarse <- TRUE
  statistic(sums, G, summand)
}

warn_coarse_grid <- function(engine, consequence) {
  if (engine == "binned") {
    warn(
      "coarse_grid", paste("The kernel is narrower than half a cell of the grid, so", consequence),
      "Give a larger grid size, or leave the engine to kernband."
    )
  } else {
    warn(
      "coarse_grid", paste("Three passes over the parts left the grid too coarse, so", consequence),
      "Give a narrower `start` in kernband_control(), or transform skewed columns."
    )
  }
}

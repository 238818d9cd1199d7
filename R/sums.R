# Pair sums, as the methods see them. A method knows no engine: it says which kernels it is about to
# use, through cover(), and then asks for sums.
#
# A store holds the data, and a cache of the engine prepared for them. A view of it, `sums`, fixes
# coordinates z = x W^-1 and a remedy for ties; views are cheap, and share the cache.

#' @param accuracy Number: the relative error allowed in a pair sum.
#' @param work List: the expected `passes` with one kernel, and `tables` of order `order`.
#'   `noise` is the method's own factor in the error that sampling the pairs makes in H.
#'   select_to_goal() adds `trial` and `longer`, for the subset engine.
#' @param goal NULL, or a number: the standard error in H that is accepted for the sake of speed.
#' @noRd
new_store <- function(data, control, accuracy, work, goal = NULL) {
  limit <- engine_kinds()[[control$engine]]$columns
  if (!is.null(limit)) {
    check_limit(
      data$d, limit, "This engine would work in %s dimensions",
      "Use `engine = \"auto\"` or `\"exact\"`."
    )
  }
  list(
    data = data, control = control, accuracy = accuracy, work = work, goal = goal,
    cache = new.env(parent = emptyenv())
  )
}

engine_name <- function(store) store$cache$engine$kind$name %||% "none"

#' @param W A d x d matrix.
#' @param remedy NULL, or a list: `tied`, the weight of the pairs of identical rows, which then
#'   count as the diagonal; `floor`, each column's least variance; `alarm`, a covariance below
#'   which a search is abandoned; for dependent rows, the `diagonal`.
#' @noRd
view_sums <- function(store, W, remedy = NULL) {
  inverse <- invert(W)
  tied <- remedy$tied %||% 0
  data <- store$data
  diagonal <- (remedy$diagonal %||% data$diagonal) + tied
  left_out <- data$diagonal + tied + sum(data$near$weight)
  list(
    scale = if (diagonal == left_out) 1 else (1 - diagonal) / (1 - left_out), # of the pairs kept
    store = store, W = W, inverse = inverse, remedy = remedy, d = dim(W)[1], tied = tied,
    diagonal = diagonal, n = 1 / diagonal,
    blur = if (any(remedy$floor > 0)) congruent(diag(2 * remedy$floor, nrow(W)), inverse),
    alarm = if (!is.null(remedy$alarm)) congruent(remedy$alarm, inverse)
  )
}

# The view in which the covariance with this root becomes the identity.
reframe <- function(sums, root) view_sums(sums$store, root %*% sums$W, sums$remedy)

#' The kernels between two, as an engine will meet them
#' @param order The order of derivative, or one for each of the two kernels.
#' @param whole Flag: are these all the kernels in use, so that wider ones need no longer be served?
#' @noRd
new_band <- function(sums, narrow, wide, order, whole = FALSE) {
  blur <- sums$blur %||% 0
  list(
    narrow = narrow + blur, wide = wide + blur, order = rep_len(order, 2), W = sums$W,
    inverse = sums$inverse, whole = whole
  )
}

#' Makes the engine accurate for all kernels between two
#' @return String: "ready" if it was, "changed" if it is now, or "coarse" if it cannot be.
#' @noRd
cover <- function(sums, narrow, wide, order, whole = FALSE) {
  store <- sums$store
  cache <- store$cache
  band <- new_band(sums, narrow, wide, order, whole)
  if (!is.null(cache$engine)) cache$engine <- cache$engine$kind$covering(cache$engine, store, band)
  state <- if (is.null(cache$engine)) "changed" else "ready"
  engine <- cache$engine <- cache$engine %||% prepare_engine(store, band)
  resolves <- engine$kind$resolves
  if (is.null(resolves) || resolves(engine, store, band)) state else "coarse"
}

# Has H fallen under the view's alarm, by more than this factor?
collapses <- function(sums, H, slack = 1) {
  !is.null(sums$alarm) && max(relative_eigenvalues(sums$alarm, H)) > slack
}

# The sum over pairs of distinct rows of w_i w_j g(z_i - z_j), with g the summand of phi_S.
off_diagonal <- function(sums, S, summand) {
  .Call(ffi_pair_sum, sums$store$cache$engine, sums, S, summand)
}

# A row's own images count as its diagonal.
v_statistic <- function(sums, S, summand) {
  off_diagonal(sums, S, summand) + sums$diagonal *
    .Call(ffi_own_sum, sums$store$cache$engine, sums, S, summand)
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

#' A single sum, which covers its own kernel. By default the table psi_a(G) for |a| = summand.
#' @return The sum, with the attribute `coarse` if the engine could not resolve the kernel.
#' @noRd
psi <- function(sums, G, summand, statistic = v_statistic) {
  state <- cover(sums, G, G, if (is.list(summand)) 2 * (summand$r + summand$s) else summand)
  value <- statistic(sums, G, summand)
  if (state == "coarse") attr(value, "coarse") <- TRUE
  value
}

is_coarse <- function(sum) !is.null(attr(sum, "coarse"))

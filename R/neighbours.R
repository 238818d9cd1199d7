# How many pairs of rows are near each other, which sets the cost of summing them one by one.

# With 4 sqrt(n) rows, the probe meets 8 pairs for each neighbour that a row has.
probe_rows <- function(n) min(max(4 * sqrt(n), 200), 2000)

#' The mean over pairs of distinct rows of exp(-|u|^2 / 2), as estimated on a sample
#' @param frame A d x d matrix, from the data's lags to u.
#' @param scales Numbers: the lengths u are divided by the root of each in turn.
#' @noRd
near_share <- function(data, frame, scales = 1) {
  part <- sample_part(data$sample, probe_rows(data$n) / nrow(data$sample$x), seed = 1L)
  weights <- weights_of(part) / sum(weights_of(part))
  identity <- diag(data$d)
  probe <- list(
    kind = exact_engine, run = c(1, 0), frame = identity, cutoff = 20, weights = weights,
    points = centre_rows(part$x, data$centre) %*% frame, leading = as.double(length(weights))
  )
  view <- list(W = identity, tied = 0, scale = 1)
  met <- vapply(scales, function(scale) {
    .Call(ffi_pair_sum, probe, view, scale * identity, 0L) * (2 * pi * scale)^(data$d / 2)
  }, 0)
  # One pair more keeps a share that the probe cannot see from being taken for 0.
  pmin.int((met + 2 / length(weights)^2) / max(1 - sum(weights^2), 1e-3), 1, na.rm = TRUE)
}

leaf_size <- 16 # KB_LEAF

# Nanoseconds to sort the rows into a tree.
sorting_cost <- function(data) 100 * data$d * row_count((data$part %||% data$sample)$x)

#' The pairs in the leaves of a tree that come within reach of each other
#' @param frame A d x d matrix, from the data's lags to u.
#' @param cutoff Number: the reach, as |u|^2.
#' @param n Number: the rows in the tree.
#' @return Number: how many there are for each row.
#' @noRd
partners_within <- function(data, frame, cutoff, n = data$n) {
  d <- data$d
  same_volume <- cutoff / (2 * gamma(d / 2 + 1)^(2 / d)) # of a Gaussian and that ball
  within <- n * near_share(data, frame, same_volume)
  min(n, (within^(1 / d) + leaf_size^(1 / d))^d)
}

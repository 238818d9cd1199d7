# A confidence interval for the true densities' overlap.
#
# Smoothing spreads two densities into each other, and noise pulls them apart. Doubling H doubles
# the first bias, and an estimate from half of the rows has twice the variance, which raises the
# second. So each can be estimated and subtracted. The halves' standard deviation is the standard
# error.

#' @param estimate The matrix of indices, which the interval is to hold.
#' @return The lower ends, and then the upper.
#' @noRd
overlap_interval <- function(fits, index, prob, conf, estimate) {
  memories <- lapply(fits, memory_of_fit)
  blocks <- Map(rows_in_blocks, fits, memories)
  each <- Map(halved_versions, fits, blocks, list(if (has_regions(index)) prob))
  indices <- matrix(overlap_indices(each, index), length(estimate))
  wide <- seq_len(1 + halving$halves)
  unsmoothed <- 2 * indices[, -wide, drop = FALSE] - indices[, wide, drop = FALSE]
  whole <- unsmoothed[, 1]
  halves <- unsmoothed[, -1, drop = FALSE]
  # The bias from noise is proportional to the variance; or where the densities coincide, its root.
  centres <- whole + outer(whole - rowMeans(halves), c(1, halving$noise_at_coincidence))
  # Far tails are overcorrected for smoothing, so the uncorrected index is a centre too.
  centres <- cbind(centres, indices[, -wide, drop = FALSE][, 1])
  worse <- function(values, of) c(outer(values, values, of))
  stretched <- worse(vapply(memories, function(memory) memory$window > 0, NA), `|`)
  errors <- sqrt(
    apply(halves, 1, stats::var) * halving$inflations[1 + stretched]^2 + halving$draws_error^2 +
      halving$least_error^2 / worse(vapply(fits, `[[`, 0, "n_effective"), pmin)
  )
  reach <- errors * stats::qt((1 + conf) / 2, pmax(worse(lengths(blocks), pmin) - 1, 1))
  if (index != "udoi") reach[diag(length(fits)) == 1] <- NA # an overlap with itself is known
  ends <- c(
    pmin(apply(centres, 1, min) - reach, estimate, na.rm = TRUE),
    pmax(apply(centres, 1, max) + reach, estimate, na.rm = TRUE)
  )
  clamp(ends, c(0, if (index == "udoi") Inf else 1))
}

# A list of samples that are about independent, and about equal. Repeats are dealt out one by one.
rows_in_blocks <- function(fit, memory) {
  rows <- held_rows(sample_behind(fit$density))
  if (is.null(rows$counts)) {
    block <- blocks_of(memory, c(halving$fewest_blocks, halving$blocks))
    members <- unname(split(seq_along(block), block))
    return(lapply(members, function(own) sample_of_rows(take_part(rows, own))))
  }
  left <- rows$counts
  Filter(length, lapply(halving$blocks:1, function(remaining) {
    own <- stats::qbinom(stats::runif(length(left)), left, 1 / remaining)
    left <<- left - own
    if (any(own > 0)) sample_of_rows(list(x = rows$x, w = rows$w / rows$counts * own))
  }))
}

#' The plain estimate from all of the blocks and from random halves of them: under 2 H, then under H
#' @param samples From rows_in_blocks().
#' @param prob NULL, or the probability of the versions' regions.
#' @return A result of new_versions().
#' @noRd
halved_versions <- function(fit, samples, prob) {
  plain <- unrefined_density(fit)
  count <- length(samples)
  taken <- replicate(halving$halves / 2, sample.int(count) <= count / 2)
  shares <- cbind(TRUE, taken, !taken) * vapply(samples, total_weight, 0)
  shares <- t(t(shares) / colSums(shares))
  blocks <- lapply(list(2 * plain$H, plain$H), function(H) {
    lapply(samples, function(sample) {
      normalised(with_handle(new_density(plain$schema, sample, H, settings_of(plain))))
    })
  })
  values <- function(points) {
    do.call(cbind, lapply(blocks, function(densities) {
      do.call(cbind, lapply(densities, evaluate, points, repeats = TRUE)) %*% shares
    }))
  }
  drawn <- even_draws(normalised(with_kernel(plain, 2 * plain$H)), halving$draws, heights = TRUE)
  own <- values(drawn$points)
  own[, 1] <- drawn$values
  volumes <- drawn$mass / drawn$values
  levels <- if (!is.null(prob)) {
    apply(own, 2, \(heights) weighted_quantile(heights, heights * volumes, 1 - prob))
  }
  new_versions(fit, drawn, values, levels, own)
}

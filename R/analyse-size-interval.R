# A confidence interval for the size of the true density's region.
#
# The share of the truth above a level of the estimate has a binomial interval, from the rows'
# held-out heights. The levels at its ends give the sizes. Smoothing moves all heights alike, and so
# does not move those; it enters only by bending the region's shape.

#' @return A 2 x length(prob) matrix: the shares of the rows, most and least, that may lie below the
#'   level under which 1 - `prob` of the truth does.
#' @noRd
shares_in_doubt <- function(heights, prob, conf) {
  vapply(1 - prob, function(below) {
    n <- rows_for_share(heights, below)
    # The truth's share under the k-th lowest of n heights has the beta distribution.
    vapply(c(1 - conf, 1 + conf) / 2, function(chance) {
      gap <- function(k) stats::pbeta(below, k, n + 1 - k) - chance
      stats::uniroot(gap, c(0, n + 1), f.lower = 1 - chance, f.upper = -chance, tol = 1e-9)$root
    }, 0) / (n + 1)
  }, double(2))
}

# How many independent rows would measure a share as well. Weights count where they fall.
rows_for_share <- function(heights, below) {
  shares <- heights$shares
  under <- clamp((below - cumsum(shares)) / shares + 1, c(0, 1))
  variance <- sum(shares^2 * (under * (1 - below)^2 + (1 - under) * below^2))
  below * (1 - below) / variance / heights$memory$inflation
}

#' @param sizes The regions' own, which the interval is to hold.
#' @return A list of the `size_lower` and the `size_upper`.
#' @noRd
size_interval <- function(fit, prob, conf, heights, sizes) {
  below <- shares_in_doubt(heights, prob, conf)
  logs <- matrix(height_with_share_below(heights, c(below)), 2)
  logs[1, ] <- logs[1, ] + log_noise_at(fit, logs[1, ])
  lowest <- lowest_log_level(fit)
  ends <- matrix(regions_of(fit$density, level = exp(pmax.int(logs, lowest)))$size, 2)
  ends[2, logs[2, ] < lowest] <- Inf # no level reaches the rows that it may have to hold
  list(size_lower = pmin.int(ends[1, ], sizes), size_upper = pmax.int(ends[2, ], sizes))
}

# The variance v of the estimate's logarithm at a level. It frays the outline, so that the true
# region is as small as the estimate's at a level higher by v / 2. At a selected H, the bias bends
# the outline about as much again.
log_noise_at <- function(fit, logs) {
  rows <- held_rows(sample_behind(fit$density))$x
  own <- log(kernel_peak(2 * fit$density$H) / fit$n_effective) +
    stats::median(log_jacobian(fit_domain(fit), rows))
  log1p(exp(pmin.int(own - logs, 700)))
}

# A confidence interval for the size of the true density's region.
#
# The true probability above a level of the estimate has a binomial interval, from the rows'
# held-out heights. The levels at its ends give the sizes. Smoothing moves all heights alike, and so
# does not move those sizes; it enters only by changing the region's shape.

#' @return A 2 x length(prob) matrix: upper and lower confidence limits for the share of the rows
#'   below the level that has a true probability of 1 - `prob` below it.
#' @noRd
share_limits <- function(heights, prob, conf) {
  vapply(pmin.int(1 - prob, 1 - .Machine$double.eps), function(below) {
    n <- rows_for_share(heights, below)
    # The true probability under the k-th lowest of n heights has the beta distribution.
    vapply(c(1 - conf, 1 + conf) / 2, function(chance) {
      gap <- function(k) stats::pbeta(below, k, n + 1 - k) - chance
      stats::uniroot(gap, c(0, n + 1), f.lower = 1 - chance, f.upper = -chance, tol = 1e-9)$root
    }, 0) / (n + 1)
  }, double(2))
}

# The effective sample size for estimating that share. It allows for dependence, and for the weights
# of the rows on each side of the level.
rows_for_share <- function(heights, below) {
  shares <- heights$shares
  under <- clamp((below - cumsum(shares)) / shares + 1, c(0, 1))
  variance <- sum(shares * heights$singles * (under * (1 - below)^2 + (1 - under) * below^2))
  below * (1 - below) / variance / heights$memory$inflation
}

#' @param sizes The regions' own, which the interval is to hold.
#' @return A list of the `size_lower` and the `size_upper`.
#' @noRd
size_interval <- function(fit, prob, conf, heights, sizes) {
  narrower <- no_wider_than_selected(fit)
  if (!is.null(narrower)) {
    fit <- narrower
    heights <- new_heights(fit, 0)
  }
  below <- share_limits(heights, prob, conf)
  logs <- matrix(height_with_share_below(heights, c(below)), 2)
  logs[1, ] <- logs[1, ] + log_noise_at(fit, logs[1, ])
  lowest <- lowest_log_level(fit)
  ends <- matrix(sizes_at(fit, exp(pmax.int(logs, lowest)) * (row(logs) == 1 | logs >= lowest)), 2)
  list(size_lower = pmin.int(ends[1, ], sizes), size_upper = pmax.int(ends[2, ], sizes))
}

# The variance v of the estimate's logarithm at a level. Noise makes the outline ragged, so that the
# true region is as small as the estimate's at a log level higher by v / 2. At a selected H, the
# bias has about the same effect again, so the whole of v is added.
log_noise_at <- function(fit, logs) {
  rows <- held_rows(sample_behind(fit$density))$x
  own <- log(kernel_peak(2 * fit$density$H) / fit$n_effective) +
    stats::median(log_jacobian(fit_domain(fit), rows))
  log1p(exp(pmin.int(own - logs, 700)))
}

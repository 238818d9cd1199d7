# Confidence limits for the true density, at each point or for all at once.
#
# The plain estimate's bias is about as large as its noise. Under the kernel 2 phi_H - phi_2H, at
# the same H, it is far smaller, so the limits go round that estimate, with that one's own variance.

interval_names <- c("fit", "lwr", "upr")

#' @return NULL for no interval; else a list: its `kind` and its `level`.
#' @noRd
read_interval <- function(interval, level) {
  interval <- check_choice(interval, c("none", "confidence", "band"), "interval")
  level <- check_confidence(level, "level")
  if (interval != "none") list(kind = interval, level = level)
}

# The corrected kernel convolved with itself: a sum of normal densities with these multiples of H.
corrected_square <- list(widths = c(2, 3, 4), factors = c(4, -4, 1))

#' @param asked From read_interval().
#' @return A matrix of the lower and the upper limits, in the data's units; or their logarithms.
#' @noRd
limits_at <- function(fit, points, asked, log = FALSE) {
  domain <- fit_domain(fit)
  flat <- if (is.null(domain$hidden)) on_masses(domain, points)
  logs <- log(working_limits(fit, points, asked))
  logs <- ifelse(logs == -Inf, logs, logs + log_jacobian(domain, points, flat))
  if (is_raked(fit$density)) {
    own <- log(limits_of_frequencies(fit, points, asked))
    logs[, 1] <- pmin.int(logs[, 1], own[, 1], na.rm = TRUE)
    logs[, 2] <- pmax.int(logs[, 2], own[, 2], na.rm = TRUE)
  }
  if (log) logs else pmin(exp(logs), .Machine$double.xmax)
}

# Many rows on a few multiples of a step show detail that no kernel which spans it can. So the
# limits also take in those of the multiples' frequencies, joined by straight lines; NA beyond them.
limits_of_frequencies <- function(fit, points, asked) {
  domain <- fit_domain(fit)
  sample <- sample_behind(fit$density)
  off <- !on_masses(domain, held_rows(sample)$x)
  u <- column_of(held_rows(sample)$x, 1)[off]
  x <- data_axis(domain, 1, unique(u))
  shares <- c(rowsum(shares_of(sample)[off], u, reorder = FALSE))
  sides <- clamp(c(x - domain$step / 2, x + domain$step / 2), domain$bounds %||% c(-Inf, Inf))
  chance <- (1 - asked$level) / 2 / if (asked$kind == "band") length(x) else 1
  limits <- limits_round(shares, 1 / fit$n_effective, -stats::qnorm(chance)) /
    (sides[-seq_along(x)] - sides[seq_along(x)])
  at <- replace(data_axis(domain, 1, column_of(points, 1)), on_masses(domain, points), NA)
  method <- if (length(x) > 1) "linear" else "constant"
  cbind(stats::approx(x, limits[, 1], at, method)$y, stats::approx(x, limits[, 2], at, method)$y)
}

# The estimate, and limits that are stretched to hold it.
with_limits <- function(estimate, limits) {
  cbind(
    fit = estimate, lwr = pmin.int(limits[, 1], estimate, na.rm = TRUE),
    upr = pmax.int(limits[, 2], estimate, na.rm = TRUE)
  )
}

working_limits <- function(fit, points, asked) {
  plain <- unrefined_density(fit, banding$narrowing)
  memory <- memory_of_fit(fit, plain$H / 2) # the corrected kernel is about that narrow
  dispersion_of <- function(points, heights) {
    memory$inflation * dispersion_at(plain, points, heights, corrected_square)
  }
  errors <- if (asked$kind == "band") {
    band_multiplier(plain, dispersion_of, asked$level)
  } else {
    stats::qnorm((1 + asked$level) / 2)
  }
  errors <- stats::qt(stats::pnorm(-errors), degrees_of_freedom(memory), lower.tail = FALSE)
  centres <- corrected_values(plain, points)
  dispersion <- dispersion_of(points, centres)
  limits <- limits_round(centres, dispersion, errors)
  if (!has_border(fit_domain(fit))) {
    return(limits)
  }
  # Reflection errs at a bound by the density's slope. The linear edge does not, but within half a
  # kernel of the bound it varies about twice as much. The limits take in both.
  on_bound <- peaks_at(plain, points, plain$H / 2) /
    peaks_at(with_schema(plain, without_edges(plain$schema)), points, plain$H / 2)
  sloping <- corrected_values(with_edge(plain, "linear"), points)
  others <- limits_round(sloping, on_bound * dispersion, errors)
  cbind(pmin.int(limits[, 1], others[, 1]), pmax.int(limits[, 2], others[, 2]))
}

# `dispersion` is the estimate's variance over its height, so their ratio is like a Poisson count,
# whose variance the square root stabilises. With half a row added, these limits are close to the
# mid-p ones for its mean, however few the rows.
limits_round <- function(centres, dispersion, errors) {
  root <- sqrt(centres + dispersion / 2)
  reach <- errors * sqrt(dispersion) / 2
  cbind(pmax.int(root - reach, 0), root + reach)^2
}

corrected_values <- function(plain, points) {
  wide <- with_kernel(plain, 2 * plain$H)
  pmax.int(2 * working_heights(plain, points) - working_heights(wide, points), 0)
}

#' How many standard errors a band spans
#'
#' The chance that a smooth Gaussian field passes a high level is close to the expected Euler
#' characteristic of the set where it does (Adler and Taylor). The field's domain is where the rows
#' are not sparse, and is treated as a ball of the same volume.
#' @param dispersion_of Function of points and the heights there: the estimate's variance over its
#'   height.
#' @noRd
band_multiplier <- function(plain, dispersion_of, level) {
  d <- plain$schema$d
  sample <- sample_behind(plain)
  drawn <- rows_by_weight(held_rows(sample), banding$rows_for_volume)
  points <- take_rows(held_rows(sample)$x, drawn$rows)
  heights <- pmax.int(working_heights(plain, points), .Machine$double.xmin)
  counted <- ramp(heights / dispersion_of(points, heights), banding$sparse_counts) *
    (rowSums(on_masses(plain$schema$domain, points)) == 0)
  volume <- sum(drawn$shares * counted / (heights * exp(log_determinant(plain$H) / 2)))
  peaks <- corrected_square$factors / corrected_square$widths^(d / 2)
  roughness <- sum(peaks / corrected_square$widths) / sum(peaks) # the variance of its slope
  ball <- function(d) pi^(d / 2) / gamma(d / 2 + 1)
  radius <- sqrt(roughness) * (volume / ball(d))^(1 / d)
  curvatures <- choose(d, 1:d) * ball(d) / ball(d - 1:d) * radius^(1:d) / (2 * pi)^((1:d + 1) / 2)
  z <- stats::qnorm((1 + level) / 2) + seq(0, banding$most_errors, banding$step)
  expected <- stats::pnorm(-z) + exp(-z^2 / 2) * hermite_values(z, d - 1) %*% curvatures
  z[max(1, which(2 * expected > -log(level)))]
}

# A column for each of Hermite's polynomials, from order 0.
hermite_values <- function(z, order) {
  values <- cbind(0, 1, matrix(0, length(z), order))
  for (k in seq_len(order)) values[, k + 2] <- z * values[, k + 1] - (k - 1) * values[, k]
  values[, -1, drop = FALSE]
}

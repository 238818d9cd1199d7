# How much a kernel sum varies from sample to sample, for independent rows.

#' The dispersion: an estimate's variance over its height
#'
#' That is the rows' local mean weight, times the integral of the squared kernel. A term is
#' subtracted because the weights' total is fixed.
#' @param density One with no correction, whose `heights` at the points these are.
#' @param square The kernel convolved with itself, as `factors` on normal densities with such
#'   `widths` times H.
#' @noRd
dispersion_at <- function(density, points, heights, square) {
  integral <- Reduce(`+`, Map(function(width, factor) {
    factor * peaks_at(density, points, width * density$H)
  }, square$widths, square$factors))
  sample <- sample_behind(density)
  local <- local_mean(density, points, single_shares(sample))
  whole <- integral * local
  centred <- whole - heights * (2 * local - 1 / effective_size(sample))
  pmax.int(centred, banding$least_variance * whole)
}

# A kernel's height at its own centre, with its images: twice the usual on a bound, and 0 beyond.
# That is also the integral of the square of the kernel with half this covariance. In a window, this
# returns that integral, for a kernel that is rescaled to have mass 1 inside.
peaks_at <- function(density, points, kernel) {
  window <- density$schema$domain$window
  if (!is.null(window)) {
    shares <- lapply(c(4, 2), function(part) share_in_window(density, points, kernel / part))
    return(in_window(window, as_rows(points)) * kernel_peak(kernel) * shares[[1]] / shares[[2]]^2)
  }
  if (has_masses(density$schema$domain) && is.null(density$schema$domain$hidden)) {
    return(peaks_in_strata(density, take_rows(as_rows(points)), kernel))
  }
  if (!has_edges(density$schema$domain)) {
    return(kernel_peak(kernel))
  }
  count <- point_count(points)
  tol <- settings_of(density)$tol
  control <- list(engine = "omitted", tol = tol, strict = FALSE, run = one_thread)
  inside <- take_rows(wrap_rows(density$schema$domain, as_rows(points)))
  sums <- new_sums(sample_of_rows(list(x = inside)), density$schema, control)
  count * c(sums_at(sums, inside, kernel, leaving = new_leaving(seq_len(count))))
}

# A point on some masses has the kernel of its other columns; and if there are none, a peak of 1.
peaks_in_strata <- function(density, points, kernel) {
  flags <- on_masses(density$schema$domain, points)
  stratum <- group_rows(flags + 0)
  unsplit(f = stratum, lapply(split(seq_along(stratum), stratum), function(own) {
    free <- which(!flags[own[1], ])
    schema <- schema_of_columns(density$schema, free)
    schema$domain$masses <- NULL
    part <- function(x, rows) x[rows, free, drop = FALSE]
    peaks <- if (length(free) > 0) {
      peaks_at(with_schema(density, schema), part(points, own), part(kernel, free))
    }
    rep_len(peaks %||% 1, length(own))
  }))
}

#' The mean of a value of each row, under the kernels about some points
#'
#' Far from all rows it becomes their overall mean.
#' @noRd
local_mean <- function(density, points, values) {
  if (max(values) - min(values) <= 1e-12 * max(abs(values))) {
    return(values[1])
  }
  shares <- shares_of(sample_behind(density))
  prior <- prior_height(density) / effective_size(sample_behind(density))
  (working_heights(reweighted(density, values), points) + prior * sum(shares * values)) /
    (working_heights(density, points) + prior)
}

# The weight of the overall mean in a local one: the peak height of `prior_rows` kernels.
prior_height <- function(density) banding$prior_rows * kernel_peak(widest_kernel(density))

#' Probability contours and their size
#'
#' For each probability, finds the smallest region that holds that much of the estimate: the points
#' where the density is at least some level. For an animal's locations, the 95 % region is the usual
#' home range, and the 50 % region its core.
#'
#' Regions never depend on the fit's grid or `limits`. In one and two columns they come from
#' Gauss-Legendre quadrature round the kernels, and a level is right to about 1e-3 or better. In
#' more, or where a kernel is so narrow that thousands of rows stand alone, they come from a fixed
#' set of draws. A size is then right to about 0.5 %, and so is a level in one or two columns. In
#' more, a level is right to 1 to 3 %; and for large data past four columns, both to a few per cent.
#' Past 97 % the draws are spread over the tails, so that five sigma is measured as well; for a
#' small region they are gathered on it.
#'
#' With `masses`, a region is still where `predict()` reaches the level, and it also holds any row
#' that is on a mass in every column. Its `size` and its outline are those of the part on no mass.
#'
#' @section Regions that hold new rows:
#' A region that holds 95 % of the *estimate* holds fewer new rows where the kernel is too narrow
#' for the tails, as it is in many columns or on a track; and more where it is too wide. With
#' `calibrate = TRUE` the level is a quantile of the rows' own [leave-one-out
#' heights][predict.kernband_density], so the region holds that share of new rows on average. That
#' takes 19 rows for 95 %, and 99 for 99 %. Such a level can be far under the `tol` of `predict()`,
#' so compare it with `log = TRUE`. If too many rows lie out of every kernel's reach, it is 0 and
#' the size is infinite.
#'
#' Where most rows are copies, those are left out together. With `serial`, each row's
#' neighbours in time are left out too, and unless dependence is weak the region is no smaller than
#' the uncalibrated one. It cannot foresee that an animal will move on.
#'
#' @section The interval for a size:
#' `conf` gives a confidence interval for the size of the *true* density's region, which is the same
#' with or without `calibrate`. It allows for smoothing, weights and dependence, and is stretched to
#' hold `size`. `size_upper` is infinite if rows lie far out of the kernel's reach.
#' `vignette("uncertainty")` says where it fails.
#'
#' @param fit A result of [kde_fft()], or [a list of them by group][kernband-groups].
#' @param prob Numbers between 0 and 1.
#' @param calibrate Flag: are the regions to hold those shares of new rows, and not of the estimate?
#'   `NULL` means `TRUE` past two columns, where the kernel was selected from 19 rows or more and
#'   the fit keeps them.
#' @param conf `NULL`, or a number between 0 and 1: the confidence of an interval for each size.
#' @return A data frame with a row for each probability: `prob`; `level`, the density on the
#'   region's edge; and `size`, its length, area or volume in the data's units. With `conf`, also
#'   `size_lower` and `size_upper`. With [`crs`][kernband-maps] they have units, as `level` does.
#' @examples
#' contour_levels(kde_fft(faithful), c(0.5, 0.95))
#' contour_levels(kde_fft(faithful), 0.95, calibrate = TRUE, conf = 0.95)
#' @export
contour_levels <- function(fit, prob = c(0.25, 0.5, 0.75, 0.95), calibrate = NULL, conf = NULL) {
  if (inherits(fit, "kernband_densities")) {
    return(stack_groups(fit, contour_levels, prob, calibrate, conf))
  }
  fit <- check_density(fit, "contour_levels()")
  check_probabilities(prob)
  calibrate <- is_calibrated(fit, calibrate)
  if (!is.null(conf)) check_confidence(conf, "conf")
  heights <- if (calibrate || !is.null(conf)) {
    check_has_rows(fit, if (calibrate) "`calibrate`" else "`conf`")
    new_heights(fit, if (is.null(conf)) 1 - max(prob) else 0)
  }
  regions <- if (calibrate) {
    level <- calibrated_levels(fit, prob, heights)
    if (min(level) == 0) report_endless(warn, prob[level == 0])
    list(level = level, size = sizes_at(fit, level))
  } else {
    regions_of(fit$density, prob)
  }
  interval <- if (!is.null(conf)) size_interval(fit, prob, conf, heights, regions$size)
  sizes <- lapply(c(regions["size"], interval), pmin, fit_domain(fit)$window$area %||% Inf)
  heights <- list(prob = prob, level = as_heights(regions$level, fit))
  do.call(data.frame, c(heights, lapply(sizes, as_sizes, fit)))
}

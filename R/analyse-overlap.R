#' The overlap between densities
#'
#' With `f` and `g` two densities, and their regions those of [contour_levels()]:
#' * `"bhattacharyya"` is the integral of `sqrt(f g)`, and `"intersection"` that of `min(f, g)`.
#'   Both run from 0 to 1.
#' * `"region"` is the share of the row's region that the column's covers.
#' * `"udoi"`, Fieberg and Kochanny's index, is the size common to both regions times the integral
#'   of `f g`. It is 1 for equal uniform densities, and can exceed that.
#'
#' The integrals are taken over fixed draws from both densities, to about 0.005. The first two
#' count `masses` in; the others refuse them, since they have no size.
#'
#' `conf` gives a confidence interval for the true densities' overlap. It allows for smoothing,
#' weights and dependence, and takes the samples to be independent of each other. It comes from the
#' plain estimates of random halves of the rows, so [set.seed()] repeats it. The estimate itself is
#' biased, and may lie at an end of its interval.
#'
#' @param fits A list of results of [kde_fft()] on the same 1 to 4 columns, as `by` gives.
#' @param index String: see above.
#' @param prob Number between 0 and 1: the regions' probability.
#' @param conf `NULL`, or a number between 0 and 1: the confidence of an interval.
#' @param calibrate `NULL` or a flag: take the regions that hold `prob` of new rows? See
#'   [contour_levels()].
#' @return A square matrix, with the list's names. With `conf`, an array of three such, whose last
#'   index is `"estimate"`, `"lower"` and `"upper"`. It has the class `kernband_overlap`, and prints
#'   with its attributes `index`, `prob` and `conf`.
#' @references Fieberg, J. and Kochanny, C. O. (2005). Quantifying home-range overlap: the
#'   importance of the utilization distribution. *Journal of Wildlife Management*, 69, 1346--1359.
#' @examples
#' fits <- kde_fft(iris[3:5], by = "Species")
#' overlap(fits)
#' overlap(fits[2:3], conf = 0.95)[1, 2, ]
#' @export
overlap <- function(fits, index = c("bhattacharyya", "intersection", "region", "udoi"),
                    prob = 0.95, conf = NULL, calibrate = NULL) {
  index <- check_choice(index, c("bhattacharyya", "intersection", "region", "udoi"), "index")
  check_probabilities(check_number(prob, "prob", 0, 1))
  if (!is.null(conf)) check_confidence(conf, "conf")
  if (missing(fits)) stop_missing("fits", "a list of results of kde_fft()")
  if (!is.list(fits) || length(fits) == 0 || !all(vapply(fits, inherits, NA, "kernband_density"))) {
    stop_argument("fits", "a list of results of kde_fft()", fits)
  }
  fits <- lapply(fits, check_density, "overlap()")
  check_grid_columns(nrow(fits[[1]]$H), "Compare fewer columns.")
  if (!is.null(conf)) lapply(fits, check_has_rows, "`conf`")
  if (check_flag(calibrate %||% FALSE, "calibrate") && !has_regions(index)) {
    warn_unused("calibrate", "on an index that has no regions")
  }
  if (has_regions(index) && any(vapply(fits, \(fit) has_masses(fit_domain(fit)), NA))) {
    stop_unsupported(
      "An index of regions does not go with `masses`, which have no size.",
      "Use \"bhattacharyya\" or \"intersection\", or estimate with `masses = NULL`."
    )
  }
  track_progress(run_of(fits[[1]]$density))
  labels <- if (is.null(names(fits))) as.character(seq_along(fits)) else names(fits)
  own <- lapply(fits, function(fit) {
    levels <- if (has_regions(index)) region_levels(fit, prob, calibrate)
    drawn <- even_draws(fit$density, tuning$overlap_draws, heights = TRUE)
    new_versions(fit, drawn, function(points) evaluate(fit$density, points), levels)
  })
  estimate <- matrix(overlap_indices(own, index), length(fits), dimnames = list(labels, labels))
  if (!is.null(conf)) {
    estimate <- array(
      c(estimate, overlap_interval(fits, index, prob, conf, estimate)), c(dim(estimate), 3),
      list(labels, labels, c("estimate", "lower", "upper"))
    )
  }
  structure(
    estimate, index = index, prob = if (has_regions(index)) prob, conf = conf,
    class = c("kernband_overlap", class(estimate))
  )
}

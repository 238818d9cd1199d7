#' The overlap between densities
#'
#' With `f` and `g` two densities, and their regions those of [contour_levels()]:
#' * `"bhattacharyya"` is the integral of `sqrt(f g)`, and `"intersection"` that of `min(f, g)`.
#'   Both run from 0 to 1.
#' * `"region"` is the share of the row's region that the column's covers.
#' * `"udoi"`, Fieberg and Kochanny's index, is the size common to both regions times the integral
#'   of `f g`. It is 1 for equal uniform densities, and can exceed that.
#'
#' The integrals are taken over fixed draws from both densities, to about 0.005.
#'
#' @param fits A list of results of [kde_fft()] on the same 1 to 4 columns, as `by` gives.
#' @param index String: see above.
#' @param prob Number between 0 and 1: the regions' probability.
#' @return A square matrix, with the list's names.
#' @references Fieberg, J. and Kochanny, C. O. (2005). Quantifying home-range overlap: the
#'   importance of the utilization distribution. *Journal of Wildlife Management*, 69, 1346--1359.
#' @examples
#' overlap(kde_fft(iris[3:5], by = "Species"))
#' @export
overlap <- function(fits, index = c("bhattacharyya", "intersection", "region", "udoi"),
                    prob = 0.95) {
  index <- check_choice(index, c("bhattacharyya", "intersection", "region", "udoi"), "index")
  check_probabilities(check_number(prob, "prob", 0, 1))
  if (missing(fits)) stop_missing("fits", "a list of results of kde_fft()")
  if (!is.list(fits) || length(fits) == 0 || !all(vapply(fits, inherits, NA, "kernband_density"))) {
    stop_argument("fits", "a list of results of kde_fft()", fits)
  }
  fits <- lapply(fits, check_density, "overlap()")
  check_grid_columns(nrow(fits[[1]]$H), "Compare fewer columns.")
  labels <- if (is.null(names(fits))) as.character(seq_along(fits)) else names(fits)
  levels <- if (index %in% c("region", "udoi")) {
    vapply(fits, function(fit) contour_levels(fit, prob)$level, 0)
  }
  integrate <- pair_integrals(fits, switch(index,
    bhattacharyya = list(function(f, g, ...) sqrt(f) * sqrt(g)),
    intersection = list(function(f, g, ...) pmin(f, g)),
    list(function(f, g, i, j) f >= levels[i] & g >= levels[j], function(f, g, ...) f * g)
  ))
  out <- switch(index,
    region = pmin(integrate[[1]] / diag(integrate[[1]]), 1),
    udoi = integrate[[1]] * integrate[[2]],
    pmin(integrate[[1]], 1)
  )
  structure(out, dimnames = list(labels, labels))
}

#' Integrals over space for each pair of densities
#'
#' The draws of both stand for volumes of 1 / (f + g), so no integrand that is at most f or g can
#' make a large term.
#' @param integrands List of functions of f, g and their numbers i and j; each is symmetric.
#' @return For each, a matrix.
#' @noRd
pair_integrals <- function(fits, integrands) {
  count <- length(fits)
  halves <- lapply(integrands, function(...) matrix(0, count, count))
  for (i in seq_len(count)) {
    drawn <- draws_with_values(fits[[i]]$density, tuning$overlap_draws)
    for (j in seq_len(count)) {
      g <- if (i == j) drawn$values else values_at_draws(fits[[j]], fits[[i]], drawn$points)
      for (k in seq_along(integrands)) {
        halves[[k]][i, j] <- sum(
          drawn$mass * integrands[[k]](drawn$values, g, i, j) / (drawn$values + g)
        )
      }
    }
  }
  lapply(halves, function(half) half + t(half))
}

# A fit's values at another's working points. Near the end of a transformation that they share, the
# data's units would lose those.
values_at_draws <- function(fit, other, points) {
  order <- comparable_columns(other, fit)
  points <- points[, order, drop = FALSE]
  theirs <- domain_of_columns(fit_domain(other), order)
  own <- to_working(fit_domain(fit), from_working(theirs, points))
  own <- map_columns(own, shared_transformations(theirs, fit_domain(fit)), \(k, u) points[, k])
  c(at_finite_points(own, points, 1, 0, function(u) evaluate(fit$density, u)))
}

# Where the second's columns stand in the first.
comparable_columns <- function(first, second) {
  order <- match_columns(rownames(first$H), nrow(first$H), second$density$schema, "fits")
  own <- fit_columns(first)[order]
  k <- match(FALSE, mapply(same_meaning, own, fit_columns(second)))
  if (!is.na(k)) stop_other_meaning("One of `fits`", own[[k]], fit_columns(second)[[k]])
  periods <- function(fit) fit_domain(fit)$period %||% rep(NA_real_, length(own))
  same <- mapply(function(a, b) isTRUE(all.equal(a, b)), periods(first)[order], periods(second))
  k <- match(FALSE, same | vapply(own, is_longitude, NA))
  if (!is.na(k)) {
    abort(
      "bad_argument",
      sprintf(
        "Column %s has not the same period in all of `fits`.", column_label(rownames(second$H), k)
      ),
      "Estimate them with one `period`."
    )
  }
  order
}

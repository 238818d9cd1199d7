# The indices of overlap, as integrals over fixed draws.

has_regions <- function(index) index %in% c("region", "udoi")

#' A fit's estimate, or several versions of it
#' @param drawn Draws from the first version.
#' @param values Function of the fit's working points: a matrix with a column for each version.
#' @param levels NULL, or the edge of each version's region.
#' @param own The values at the draws.
#' @noRd
new_versions <- function(fit, drawn, values, levels, own = cbind(drawn$values)) {
  list(fit = fit, drawn = drawn, values = values, levels = levels, own = own)
}

#' @param each List of results of new_versions().
#' @return An array: for each pair of them, the index between their corresponding versions.
#' @noRd
overlap_indices <- function(each, index) {
  inside <- function(values, i) values >= rep(each[[i]]$levels, each = nrow(values))
  integrals <- pair_integrals(each, switch(index,
    bhattacharyya = list(function(f, g, ...) sqrt(f) * sqrt(g)),
    intersection = list(function(f, g, ...) pmin(f, g)),
    list(function(f, g, i, j) inside(f, i) & inside(g, j), function(f, g, ...) f * g)
  ))
  first <- integrals[[1]]
  sizes <- first[slice.index(first, 1) == slice.index(first, 2)] # of each version's own region
  switch(index,
    region = pmin(sweep(first, c(1, 3), matrix(sizes, length(each)), `/`), 1),
    udoi = first * integrals[[2]],
    pmin(first, 1)
  )
}

#' Integrals over space for each pair of densities
#'
#' By importance sampling from f + g: a draw from either has the weight 1 / (f + g). So an integrand
#' that is at most f or g has no large terms.
#' @param integrands List of functions of f, g and their numbers i and j; each is symmetric.
#' @return For each, an array with a layer for each version.
#' @noRd
pair_integrals <- function(each, integrands) {
  count <- length(each)
  halves <- lapply(integrands, function(...) array(0, c(count, count, ncol(each[[1]]$own))))
  for (i in seq_len(count)) {
    f <- each[[i]]$own
    for (j in seq_len(count)) {
      g <- if (i == j) f else values_at_draws(each[[j]], each[[i]])
      volumes <- each[[i]]$drawn$mass / (f[, 1] + g[, 1])
      for (k in seq_along(integrands)) {
        halves[[k]][i, j, ] <- colSums(volumes * integrands[[k]](f, g, i, j))
      }
    }
  }
  lapply(halves, function(half) half + aperm(half, c(2, 1, 3)))
}

# A fit's values at another's draws. Columns that both transform alike stay in working coordinates,
# since near the end of a transformation the data's units would lose their digits.
values_at_draws <- function(versions, others) {
  fit <- versions$fit
  other <- others$fit
  if (in_other_projections(other, fit)) {
    return(values_across_projections(versions, others))
  }
  order <- comparable_columns(other, fit)
  points <- others$drawn$points[, order, drop = FALSE]
  theirs <- domain_of_columns(fit_domain(other), order)
  own <- to_working(fit_domain(fit), from_working(theirs, points))
  flags <- on_masses(theirs, points)
  own <- map_columns(own, shared_transformations(theirs, fit_domain(fit)), function(k, u) {
    ifelse(flags[, k], u, points[, k])
  })
  # A mass meets only the same mass.
  at_finite_points(own, points, ncol(versions$own), 0, versions$values) *
    (rowSums(flags != on_masses(fit_domain(fit), own)) == 0)
}

in_other_projections <- function(first, second) {
  is_projected(first$density$schema) && is_projected(second$density$schema) &&
    nrow(first$H) == nrow(second$H) && !is_same_system(first$crs, second$crs)
}

# The same, times the Jacobian from the one plane to the other.
values_across_projections <- function(versions, others) {
  points <- others$drawn$points
  systems <- list(others$fit$crs, versions$fit$crs)
  own <- reproject(points, systems[[1]], systems[[2]])
  schemas <- list(others$fit$density$schema, versions$fit$density$schema)
  step <- working_deviations(others$fit$density)[1] / 1e4
  areas <- area_scale(points, systems[[1]], systems[[2]], step) *
    working_sizes(schemas[[2]], own) / working_sizes(schemas[[1]], points)
  at_finite_points(own, points, ncol(versions$own), 0, versions$values) *
    replace(areas, is.na(areas), 0)
}

# Where the second's columns stand in the first.
comparable_columns <- function(first, second) {
  order <- match_columns(rownames(first$H), nrow(first$H), second$density$schema, "fits")
  own <- fit_columns(first)[order]
  k <- match(FALSE, mapply(same_meaning, own, fit_columns(second)))
  if (!is.na(k)) stop_other_meaning("One of `fits`", own[[k]], fit_columns(second)[[k]])
  periods <- function(fit) fit_domain(fit)$period %||% rep(NA_real_, length(own))
  same <- mapply(function(a, b) isTRUE(all.equal(a, b)), periods(first)[order], periods(second))
  k <- match(FALSE, same | vapply(own, is_longitude, NA) | !is.na(vapply(own, turn_of, 0)))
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

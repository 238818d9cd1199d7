#' Do groups have the same density, and where not?
#'
#' Estimates each group's density under one kernel, which is selected on the pooled rows without
#' their labels. Permuting the labels then tests whether they differ. For two groups it also finds
#' the places that differ, and the ratio of their densities: for cases and controls, the relative
#' risk.
#'
#' Detail that the groups share cancels in a ratio. So the default method's kernel is widened, if
#' need be, until most rows have enough of each group near them. `adjust` changes it, and `H`, `h`
#' or another `method` is used as it is.
#'
#' The test measures the integrated squared difference, so it answers to any kind of difference.
#' It is exact for independent rows of equal weight. If the groups are alike, the chance that *any*
#' place is called significant is `1 - level`. A small difference that is spread widely can have a
#' small p-value and no significant place. What differs at a place is the density under the kernel
#' there, so places are known only to about the kernel's width.
#'
#' As [kde_auto()] would, it chooses `crs`, `trans`, `bounds`, `cliffs` and `step` on the pooled
#' rows, unless you give them; `NULL` turns one off. The kernel `H` is then in the transformed
#' units.
#'
#' `weights` stay with their rows, and only their proportions within a group count. With `counts`
#' the result is that of the repeated rows. So for cases against a population, give each place
#' twice, with its cases in one group and its people in the other.
#'
#' With `serial` or `time`, the kernel is the mean of the groups' own. Each group's sequence is cut
#' into as many stretches, and the signs of their differences are flipped at random. That test is
#' approximate, and holds where the groups differ in length, schedule or dependence. It compares
#' these tracks or chains, and not the populations that they came from.
#'
#' The permutations come from R's random stream, so [set.seed()] repeats them.
#'
#' @inheritParams bandwidth
#' @param by Columns' names, or a label for each row, as for [kde_fft()]. The first group is
#'   compared with the second; a factor's levels set their order.
#' @param ... Arguments of [kde_fft()], such as `weights`, `counts`, `bounds`, `trans`, `serial`,
#'   `window`, `crs`, `adapt` or `h`; but not `deriv` or `masses`.
#' @param level Number between 0 and 1: the confidence that no place is wrongly called significant.
#' @param permutations Whole number. The least p-value is `1 / (permutations + 1)`.
#' @return A list of class `kernband_comparison`, with [methods][kernband-comparisons] to print,
#'   plot and convert it.
#' * `p.value`; `level` and `permutations`; the kernel `H`; and `fits`, the groups' estimates.
#' * For two groups in up to four columns, the `grid` and three arrays on it. `difference` is the
#'   first density less the second. `log_ratio` is the logarithm of the first over the second; it is
#'   shrunk towards 0 where the kernel holds few rows, and is 0 where it holds none. `significant`
#'   is 1 where the first is higher, -1 where the second is, and otherwise 0.
#'
#' Other elements are internal.
#' @seealso [overlap()], for how much densities have in common; `vignette("uncertainty")`.
#' @examples
#' set.seed(1)
#' found <- compare_densities(mtcars$mpg, by = ifelse(mtcars$am == 1, "manual", "automatic"))
#' found
#' plot(found)
#'
#' compare_densities(iris, by = "Species")$p.value
#' @export
compare_densities <- function(x, by, ..., level = 0.95, permutations = 999) {
  if (missing(x)) stop_missing("x", "the data")
  level <- check_confidence(level, "level")
  fewest <- ceiling(level / (1 - level) - 1e-9) # with which a result can be significant
  permutations <- check_count(permutations, "permutations", 1)
  if (permutations < fewest) {
    stop_argument("permutations", paste(fewest, "or more at this `level`"), permutations)
  }
  check_limit(permutations, "permutations", "`permutations` is %s", "Ask for fewer.")
  pool <- pool_groups(x, if (!missing(by)) by, ...)
  pooled <- pool$pooled
  track_progress(pooled$recipe$control$run)
  fits <- Map(fit_of_group, list(pooled), pool$members, pool$groups, pool$sequences)
  fits <- structure(fits, names = names(pool$members), class = "kernband_densities")
  found <- permutation_test(pooled, pool$members, fits, permutations, level)
  new_comparison(pooled, fits, found, level)
}

#' @param found From permutation_test().
#' @return The fields that ?compare_densities lists; the `pooled` fit; the `contrast` on the grid,
#'   which is the groups' difference in standard errors, and its `critical` value; the `prior_count`
#'   of its ratios; whether any cell
#'   is significant, as `anywhere`; NULL, or the number of `stretches` of sequences that were
#'   flipped; and the `format`.
#' @noRd
new_comparison <- function(pooled, fits, found, level) {
  statistic <- found$integrated
  map <- critical <- NULL
  if (has_map(fits)) {
    seen <- contrasts_at(pooled, fits, pooled$nodes)
    critical <- critical_contrast(found$largest, level, pooled, max(abs(seen$contrast)))
    map <- compared_at(fits, seen, critical, comparing$prior_count, pooled$nodes)
    map <- lapply(c(map, seen["contrast"]), on_grid_of, pooled)
  }
  comparison <- list(
    p.value = mean(at_least(statistic, statistic[1])), grid = if (!is.null(map)) pooled$grid,
    difference = map$difference, log_ratio = map$log_ratio, significant = map$significant,
    level = level, permutations = length(statistic) - 1, H = pooled$H, fits = fits,
    pooled = pooled, critical = critical, prior_count = comparing$prior_count,
    contrast = map$contrast,
    anywhere = if (!is.null(map)) found$largest[1] > threshold_of(found$largest, level),
    stretches = found$stretches, format = saved_format
  )
  structure(comparison, class = "kernband_comparison")
}

# The same groups, drawn in another order, give the same value but for rounding.
at_least <- function(values, observed) values >= observed - 1e-9 * max(abs(values))

# The critical value: a permutation's largest standardised difference passes it with chance
# 1 - `level`.
threshold_of <- function(largest, level) {
  allowed <- floor((1 - level) * length(largest) + 1e-9)
  sort(largest[-1], decreasing = TRUE)[allowed] * (1 + 1e-9)
}

#' That critical value, for the grid
#'
#' The permutations are evaluated at cells, which are clusters of near rows, and the grid finds
#' other peaks between those. So the critical value is scaled by the ratio of the observed maximum
#' on the grid to that at the cells. The grid then has a significant node just if the cells have.
#' @param largest The maxima at the cells: for the observed groups, and then for each permutation.
#' @param on_grid Number: the observed groups' maximum on the grid.
#' @noRd
critical_contrast <- function(largest, level, pooled, on_grid) {
  shows_all <- abs(grid_sum(pooled) - 1) < comparing$mass_off_grid
  least <- if (shows_all) comparing$lowest_threshold else 1 # a partial grid may miss the maximum
  moved <- max(on_grid / largest[1], least, na.rm = TRUE)
  max(moved * threshold_of(largest, level), comparing$least_contrast)
}

#' @return A list: the `contrast`, which is the groups' difference in standard errors; the
#'   `dispersion`, which is that difference's variance over their height; and the `count`, one over
#'   the variance of their log ratio where they are alike.
#' @noRd
contrasts_at <- function(pooled, fits, points) {
  heights <- lapply(fits, function(fit) working_heights(without_correction(fit$density), points))
  dispersion <- dispersion_of_difference(pooled, fits, points)
  counts <- lapply(heights, function(own) replace(own / dispersion, !dispersion > 0, 0))
  list(
    contrast = .Call(ffi_contrasts, counts[[1]], counts[[2]]), dispersion = dispersion,
    count = (fits[[1]]$n * counts[[1]] + fits[[2]]$n * counts[[2]]) / pooled$n
  )
}

#' @param seen From contrasts_at(), for the same points.
#' @param prior_count As the comparison has it.
#' @return A list: the `difference`, the `log_ratio`, and whether each point is `significant`.
#' @noRd
compared_at <- function(fits, seen, critical, prior_count, points) {
  significant <- as.integer(sign(seen$contrast) * (abs(seen$contrast) > critical))
  heights <- lapply(fits, function(fit) c(evaluate(fit$density, points)))
  log_ratio <- if (prior_count > 0) {
    shrunk_log_ratio(fits, seen$dispersion, prior_count, points)
  } else {
    plain_log_ratio(fits, seen$count >= comparing$fewest_for_a_ratio | significant != 0, points)
  }
  list(difference = heights[[1]] - heights[[2]], log_ratio = log_ratio, significant = significant)
}

# A height over the dispersion is like a count of rows. Each group's gets the prior count, which
# shrinks their ratio to 1 where they are few.
shrunk_log_ratio <- function(fits, dispersion, prior_count, points) {
  logs <- lapply(fits, function(fit) {
    counts <- working_heights(fit$density, points) / dispersion
    log(replace(counts, !is.finite(counts), 0) + prior_count)
  })
  logs[[1]] - logs[[2]]
}

# A comparison of format 7 has no prior, and a ratio only at the points that are `told`.
plain_log_ratio <- function(fits, told, points) {
  at <- take_rows(as_rows(points), which(told))
  logs <- lapply(fits, function(fit) {
    c(evaluate(fit$density, at, working = TRUE, precision = log_precision$for_many))
  })
  replace(rep(NA_real_, length(told)), which(told), logs[[1]] - logs[[2]])
}

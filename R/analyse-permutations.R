# The permutations behind compare_densities(), which src/compare makes.
#
# A unit is what a permutation moves between groups: a row, or a stretch of consecutive rows of a
# sequence. A cell is a cluster of near rows, which the core merges to save time.

#' The units: single rows, or stretches that are about independent
#'
#' Neighbouring stretches still depend a little at their ends, so longer sequences get longer ones.
#' @param members List: each group's rows among the pooled.
#' @param memories List: each group's result of new_memory().
#' @return A list: those `rows`, unit by unit; and each unit's `size`, and its `group` from 1.
#' @noRd
units_of <- function(members, memories, level) {
  sizes <- lengths(members)
  if (all(vapply(memories, `[[`, 0, "window") == 0)) {
    rows <- unlist(members, use.names = FALSE)
    return(list(rows = rows, size = rep(1L, length(rows)), group = rep(seq_along(sizes), sizes)))
  }
  reach <- max(vapply(memories, function(memory) (memory$window + 1) * memory$tick, 0))
  spans <- vapply(memories, function(memory) span_of(memory) * memory$tick, 0)
  length <- reach * max(1, sqrt(min(spans) / reach) * comparing$lengthening)
  stretches <- Map(stretches_of, memories, pmin(pmax(round(spans / length), 2), sizes))
  count <- lengths(stretches)
  # The number of distinct permutations. Swapping two groups of the same size changes nothing.
  ways <- exp(lfactorial(sum(count)) - sum(lfactorial(c(count, table(count)))))
  if (ways * (1 - level) < 1) {
    warn(
      "few_effective_rows",
      sprintf("There are %d independent stretches, too few to be significant.", sum(count)),
      "Run or track them for longer."
    )
  }
  in_time <- Map(function(rows, memory) rows[order(memory$places)], members, memories)
  list(
    rows = unlist(in_time, use.names = FALSE), size = unlist(stretches, use.names = FALSE),
    group = rep(seq_along(count), count)
  )
}

# The rows in each of at most so many stretches that last about as long.
stretches_of <- function(memory, count) {
  ends <- round(seq(0, span_of(memory), length.out = count + 1))[-c(1, count + 1)]
  sizes <- tabulate(findInterval(memory$elapsed, ends, left.open = TRUE) + 1)
  sizes[sizes > 0]
}

#' The share of a sum's variance that is left when a permutation separates adjacent stretches
#'
#' The rest was the covariance across their ends. Correlations are taken to fade exponentially.
#' @param inflation Number, as for new_memory(): one, plus twice the time in which they fade.
#' @param size Number: a stretch's effective sample size, by its weights alone.
#' @noRd
variance_kept <- function(inflation, size) {
  fading <- (inflation - 1) / 2 / size
  1 + fading * expm1(-1 / fading)
}

#' @param units From units_of().
#' @param kept Number, from variance_kept(). The permutations' statistics are divided by it.
#' @param fits List: the groups' own.
#' @return A list: `integrated` and `largest`, as src/compare/compare.h has them; and NULL,
#'   or the number of `stretches`.
#' @noRd
permutation_test <- function(pooled, units, kept, permutations, fits) {
  density <- pooled$density
  sample <- sample_behind(density)
  control <- list(engine = "auto", tol = 0.1, strict = FALSE, run = pooled$recipe$control$run)
  sums_of <- function(rows) {
    part <- list(x = take_rows(held_rows(sample)$x, rows), w = shares_of(sample)[rows])
    new_sums(sample_of_rows(part), density$schema, control)
  }
  kernels <- list(kernel = density$H, widths = lambda_of(pooled))
  cells <- .Call(ffi_cells, sums_of(seq_len(pooled$n)), kernels)
  in_stretches <- max(units$size) > 1
  if (!in_stretches) units <- lapply(units, `[`, order(cells$cell[units$rows], method = "radix"))
  peak <- kernel_peak(density$H)
  roughness <- if (has_map(fits)) roughness_at(pooled, fits, cells$centres$x) / peak
  if (has_map(fits) && has_window(density$schema$domain)) { # the core's sums are not corrected
    roughness <- roughness * share_in_window(density, cells$centres$x, density$H)
  }
  prior <- if (is.null(held_rows(sample)$w)) 0 else prior_height(density) / peak
  found <- .Call(ffi_permute, sums_of(units$rows), list(
    kernel = density$H, widths = lambda_of(pooled)[units$rows], cell = cells$cell[units$rows],
    first_row = as.integer(cumsum(c(0, units$size))), group = units$group - 1L,
    groups = length(fits), roughness = roughness, prior = prior, permutations = permutations,
    seed = stats::runif(2)
  ))
  variance <- c(1, rep(kept, permutations)) # the observed groups come first
  list(
    integrated = pmax.int(found$integrated, 0) / variance, # truncated kernels can make it negative
    largest = found$largest / sqrt(variance),
    stretches = if (in_stretches) length(units$size)
  )
}

has_map <- function(fits) length(fits) == 2 && !is.null(fits[[1]]$grid)

# The integral of the squared kernel about each point, times what dependence adds to a variance.
roughness_at <- function(pooled, fits, points) {
  density <- without_correction(pooled$density)
  inflation <- sum(1 / vapply(fits, `[[`, 0, "n_effective")) /
    sum(1 / vapply(fits, function(fit) effective_size(sample_behind(fit$density)), 0))
  narrowness <- local_mean(density, points, (lambda_of(pooled) %||% 1)^-density$schema$d)
  rep_len(inflation * narrowness * peaks_at(density, points, 2 * density$H), point_count(points))
}

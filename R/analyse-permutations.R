# The permutations behind compare_densities(), which src/compare makes.

#' What changes groups: single rows, or stretches of a sequence that are about independent
#'
#' Neighbouring stretches still depend a little at their ends, so they grow with the sequences.
#' @param members List: each group's rows among the pooled.
#' @param memories List: each group's result of new_memory().
#' @return A list: those `rows`, unit by unit; and each unit's `size`, and its `group` from 1.
#' @noRd
units_of <- function(members, memories, level) {
  sizes <- lengths(members)
  window <- max(vapply(memories, `[[`, 0, "window"))
  if (window == 0) {
    rows <- unlist(members, use.names = FALSE)
    return(list(rows = rows, size = rep(1L, length(rows)), group = rep(seq_along(sizes), sizes)))
  }
  windows <- min(sizes) / (window + 1)
  span <- (window + 1) * max(1, sqrt(windows) * comparing$lengthening)
  count <- pmin(pmax(round(sizes / span), 2), sizes)
  # The distinct ways to deal them out; groups of one size can swap without changing anything.
  ways <- exp(lfactorial(sum(count)) - sum(lfactorial(c(count, table(count)))))
  if (ways * (1 - level) < 1) {
    warn(
      "few_effective_rows",
      sprintf("There are %d independent stretches, too few to be significant.", sum(count)),
      "Run or track them for longer."
    )
  }
  in_time <- Map(function(rows, memory) rows[order(memory$places)], members, memories)
  stretches <- Map(function(n, count) diff(round(seq(0, n, length.out = count + 1))), sizes, count)
  list(
    rows = unlist(in_time, use.names = FALSE), size = unlist(stretches, use.names = FALSE),
    group = rep(seq_along(count), count)
  )
}

#' The share of a sum's variance that is left when a permutation parts neighbouring stretches
#'
#' The rest was the covariance across their ends. Correlations are taken to fade exponentially.
#' @param inflation Number, as for new_memory(): one, plus twice the time in which they fade.
#' @param size Number: the rows in a stretch.
#' @noRd
variance_kept <- function(inflation, size) {
  fading <- (inflation - 1) / 2 / size
  1 + fading * expm1(-1 / fading)
}

#' @param units From units_of().
#' @param kept Number, from variance_kept(). The permutations' statistics are raised to make it up.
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
  kernels <- list(kernel = density$H, widths = pooled$lambda)
  cells <- .Call(ffi_cells, sums_of(seq_len(pooled$n)), kernels)
  in_stretches <- max(units$size) > 1
  if (!in_stretches) units <- lapply(units, `[`, order(cells$cell[units$rows], method = "radix"))
  peak <- kernel_peak(density$H)
  roughness <- if (has_map(fits)) roughness_at(pooled, fits, cells$centres$x) / peak
  prior <- if (is.null(held_rows(sample)$w)) 0 else prior_height(density) / peak
  found <- .Call(ffi_permute, sums_of(units$rows), list(
    kernel = density$H, widths = pooled$lambda[units$rows], cell = cells$cell[units$rows],
    first_row = as.integer(cumsum(c(0, units$size))), group = units$group - 1L,
    groups = length(fits), roughness = roughness, prior = prior, permutations = permutations,
    seed = stats::runif(2)
  ))
  variance <- c(1, rep(kept, permutations)) # the observed groups come first
  list(
    integrated = found$integrated / variance, largest = found$largest / sqrt(variance),
    stretches = if (in_stretches) length(units$size)
  )
}

has_map <- function(fits) length(fits) == 2 && !is.null(fits[[1]]$grid)

# The integral of the squared kernel about each point, times what dependence adds to a variance.
roughness_at <- function(pooled, fits, points) {
  density <- without_correction(pooled$density)
  inflation <- sum(1 / vapply(fits, `[[`, 0, "n_effective")) /
    sum(1 / vapply(fits, function(fit) effective_size(sample_behind(fit$density)), 0))
  narrowness <- local_mean(density, points, (pooled$lambda %||% 1)^-density$schema$d)
  rep_len(inflation * narrowness * peaks_at(density, points, 2 * density$H), point_count(points))
}

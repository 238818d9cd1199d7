# The tests behind compare_densities(), which src/compare makes.
#
# A cell is a cluster of near rows, which the core merges to save time.

#' @param members List: each group's rows among the pooled.
#' @param fits List: the groups' own.
#' @return A list: `integrated` and `largest`, as src/compare/compare.h has them; and NULL, or the
#'   number of `stretches` in all.
#' @noRd
permutation_test <- function(pooled, members, fits, permutations, level) {
  density <- pooled$density
  sample <- sample_behind(density)
  held <- with_field(held_rows(sample), "w", shares_of(sample))
  control <- list(engine = "auto", tol = 0.1, strict = FALSE, run = pooled$recipe$control$run)
  round <- on_sphere(density$schema) # its kernel is a normal one between the rows' vectors
  if (round) held$x <- earth_radius * unit_vectors(take_rows(held$x))
  kernel <- if (round) diag(density$H[1], 3) else density$H
  on_rows <- function(rows, call, ...) {
    schema <- if (round) plain_schema(3) else density$schema
    sums <- new_sums(sample_of_rows(take_part(held, rows)), schema, control)
    call(sums, list(kernel = kernel, widths = lambda_of(pooled)[rows], on_sphere = round, ...))
  }
  cells <- on_rows(seq_along(held$w), function(sums, asked) .Call(ffi_cells, sums, asked))
  if (round) cells$centres$x <- degrees_of(cells$centres$x)
  test <- function(rows, call, ...) {
    on_rows(
      rows, call, cell = cells$cell[rows], groups = length(fits), permutations = permutations,
      seed = stats::runif(2), ...
    )
  }
  # The core's heights are over the kernel's peak, and have no correction for a window.
  peak <- kernel_peak(density$H)
  unit <- if (has_map(fits)) 1 / peak
  if (has_map(fits) && has_window(density$schema$domain)) {
    unit <- unit * share_in_window(density, cells$centres$x, density$H)
  }
  found <- if (any(lengths(lapply(fits, sequence_of)) > 0)) {
    flip_stretches(test, members, fits, level, if (!is.null(unit)) {
      unit * dispersion_of_difference(pooled, fits, cells$centres$x)
    })
  } else {
    rows <- unlist(members, use.names = FALSE)
    by_cell <- order(cells$cell[rows], method = "radix")
    test(
      rows[by_cell], function(sums, asked) .Call(ffi_permute, sums, asked),
      group = rep(seq_along(members) - 1L, lengths(members))[by_cell],
      roughness = if (!is.null(unit)) unit * roughness_at(pooled, fits, cells$centres$x),
      prior = if (is.null(held_rows(sample)$w)) 0 else prior_height(density) / peak
    )
  }
  # Equal groups differ by rounding, and truncated kernels can give an integral under 0.
  found$integrated[found$integrated < comparing$least_difference^2] <- 0
  found$largest[found$largest < comparing$least_difference] <- 0
  found
}

#' The test for sequences
#' @param test Function of the rows in some order, a call of the core, and its further arguments.
#' @param dispersion NULL, or for a map that at each cell.
#' @noRd
flip_stretches <- function(test, members, fits, level, dispersion) {
  memories <- lapply(fits, memory_of_fit)
  inflations <- vapply(memories, `[[`, 0, "inflation")
  sizes <- vapply(fits, function(fit) effective_size(sample_behind(fit$density)), 0)
  worth <- sizes / inflations
  count <- clamp(comparing$stretches_for_a_root * sqrt(min(worth)), comparing$stretches)
  count <- max(floor(min(count, sizes + 1e-9)), 2)
  if (2^(count - 1) * (1 - level) < 1) {
    warn(
      "few_effective_rows",
      sprintf("The shortest sequence gives %d stretches, too few to be significant.", count),
      "Run or track it for longer."
    )
  }
  in_time <- Map(function(rows, memory) rows[order(memory$places)], members, memories)
  slowest <- comparing$slowest_fading[min(nrow(fits[[1]]$H), 2)]
  fading <- pmax.int(slowest * (inflations - 1) / 2, comparing$least_fading)
  found <- test(
    unlist(in_time, use.names = FALSE),
    function(sums, asked) .Call(ffi_flip_stretches, sums, asked),
    first_row = cumsum(c(0L, lengths(members))), shares = worth / sum(worth), stretches = count,
    widening = stretch_widening(sizes / fading, count), dispersion = dispersion
  )
  with_field(found, "stretches", count * length(fits))
}

#' Neighbouring stretches are correlated, so they differ less than their mean's variance implies
#' @param length A sequence's, in the times in which its correlations fade exponentially.
#' @param count Its stretches.
#' @return The factor on their departures from that mean which makes up for it.
#' @noRd
stretch_widening <- function(length, count) {
  variance <- function(length) 1 + expm1(-length) / length # of a sum, for each unit of its length
  sqrt((count - 1) / (count * variance(length / count) / variance(length) - 1))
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

# The variance of two groups' difference, over their height, in working coordinates.
dispersion_of_difference <- function(pooled, fits, points) {
  weights <- lapply(fits, function(fit) {
    local_mean(without_correction(fit$density), points, single_shares(sample_behind(fit$density)))
  })
  roughness_at(pooled, fits, points) * (weights[[1]] + weights[[2]])
}

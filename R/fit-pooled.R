# Groups under one kernel, which is chosen on their pooled rows, without the labels.

#' @param ... Arguments of kde_fft().
#' @return A list: the `pooled` fit; each of its rows' `group`, a factor; and each group's
#'   `sequences`, as from read_sequence().
#' @noRd
pool_groups <- function(x, by, ...) {
  plan <- new_plan(...)
  if (plan$deriv > 0) {
    stop_unsupported("compare_densities() is not built for derivatives.", "Use `deriv = 0`.")
  }
  split <- split_off_groups(x, by)
  if (is.null(split)) stop_missing("by", "a column's name, or a label for each row")
  data <- plan$read(split$x)
  rows <- rows_by_group(split$labels, data$sample, plan$na.rm)
  check_comparable(lengths(lapply(rows, `[[`, "numbers")))
  samples <- lapply(rows, function(own) group_data(data, own)$sample)
  sequences <- lapply(samples, read_sequence, serial = plan$serial)
  numbers <- unlist(lapply(rows, `[[`, "numbers"), use.names = FALSE)
  sizes <- vapply(samples, function(sample) sample$moments$n, 0)
  # A group weighs as its number of rows, whatever the units of its weights.
  weights <- if (!is.null(held_rows(data$sample)$w)) {
    unlist(Map(`*`, lapply(samples, shares_of), sizes), use.names = FALSE)
  }
  # The input's order tells the selection nothing of the labels.
  unsorted <- order(numbers, method = "radix")
  origin <- data$sample$origin
  pooled <- sample_of_rows(
    list(x = take_rows(held_rows(data$sample)$x, numbers[unsorted]), w = weights[unsorted]),
    origin = new_origin(
      origin$given, input_numbers(data$sample)[numbers[unsorted]], dropped = origin$dropped
    )
  )
  sequence <- joined_sequences(sequences, sizes, unsorted)
  data <- new_data(data$schema, pooled)
  widening <- function(bandwidth) widening_for_ratios(data, bandwidth, sizes / sum(sizes))
  list(
    pooled = plan$task_for(data, NULL, sequence, widening)$finish(NULL),
    group = factor(rep(names(rows), sizes)[unsorted], names(rows)), sequences = sequences
  )
}

#' The factor on a selected H under which the groups can be told apart at most of the rows
#'
#' Detail that all groups share, such as towns, calls for a narrow kernel in a density but cancels
#' in a ratio, and the smallest group has the fewest rows to fill it. No kernel is made wider than
#' normal data of that size would get.
#' @param shares Each group's share of the rows.
#' @noRd
widening_for_ratios <- function(data, bandwidth, shares) {
  d <- data$schema$d
  H <- unname(bandwidth$H)
  n <- bandwidth$n_effective / mean(1 / shares) / 2 # the rows that a difference is worth
  spread <- log_determinant(covariance_of(data$sample)) - log_determinant(H)
  widest <- normal_scale(n, d) * exp(spread / d)
  if (bandwidth$method != "auto" || !isTRUE(widest > 1)) {
    return(1)
  }
  drawn <- rows_by_weight(shares_of(data$sample), comparing$rows_probed)
  points <- take_rows(held_rows(data$sample)$x, drawn$rows)
  shortfall <- function(log_factor) {
    kernel <- exp(log_factor) * H
    density <- plain_density(data$schema, data$sample, kernel, new_settings(default_tol$density))
    counts <- n * c(evaluate_working(density, points)) / kernel_peak(2 * kernel)
    sparse <- weighted_quantile(counts, drawn$shares, comparing$sparse_share)
    log(comparing$fewest_for_a_ratio / max(sparse, .Machine$double.eps))
  }
  ends <- c(0, log(widest))
  at_ends <- vapply(ends, shortfall, 0)
  if (at_ends[1] <= 0 || at_ends[2] >= 0) {
    return(if (at_ends[1] <= 0) 1 else widest)
  }
  exp(stats::uniroot(shortfall, ends, f.lower = at_ends[1], f.upper = at_ends[2], tol = 1e-3)$root)
}

check_comparable <- function(sizes) {
  if (length(sizes) < 2) {
    abort("bad_argument", "`by` gives one group, so there is nothing to compare it with.")
  }
  if (min(sizes) < 2) {
    name <- names(which.min(sizes))
    abort(
      "too_few_rows", sprintf("Group %s has fewer than two rows that count.", name),
      "Leave it out, or join it to another.",
      fields = list(group = name)
    )
  }
}

#' One sequence, in which each group's chains stay its own
#' @param unsorted The pooled rows' numbers among those of the groups end to end.
#' @noRd
joined_sequences <- function(sequences, sizes, unsorted) {
  if (is.null(sequences[[1]])) {
    return(NULL)
  }
  chains <- Map(function(sequence, n) rep_len(sequence$chain, n), sequences, sizes)
  before <- function(counts) rep(cumsum(c(0, counts[-length(counts)])), sizes)
  chain <- unlist(chains, use.names = FALSE) + before(vapply(chains, max, 0))
  steps <- Map(function(sequence, n) order(sequence$order %||% seq_len(n)), sequences, sizes)
  place <- unlist(steps, use.names = FALSE) + before(sizes)
  list(chain = as.integer(chain[unsorted]), order = order(place[unsorted]))
}

#' A group's own estimate, with the pooled one's kernels and grid
#' @param rows The numbers of its rows among the pooled.
#' @noRd
fit_of_group <- function(pooled, rows, sequence) {
  whole <- pooled$density
  recipe <- with_field(pooled$recipe, "sequence", sequence)
  sample <- sample_of_rows(take_part(held_rows(sample_behind(whole)), rows))
  density <- plain_density(whole$schema, sample, whole$H, whole$settings)
  refine <- refinement_on(recipe$refine, whole$schema$domain)
  lambda <- pooled$lambda[rows]
  if (!is.null(refine)) density <- refine_density(density, refine, 0, run_of(whole), lambda)$density
  n_effective <- effective_rows(new_data(whole$schema, sample), whole$H, recipe)
  values <- if (!is.null(pooled$nodes)) evaluate(density, pooled$nodes)
  new_fit(density, 0L, pooled$nodes, values, sample, n_effective, lambda = lambda, recipe = recipe)
}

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
  list(
    pooled = plan$task_for(new_data(data$schema, pooled), NULL, sequence)$finish(NULL),
    group = factor(rep(names(rows), sizes)[unsorted], names(rows)), sequences = sequences
  )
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

# Groups under one kernel, which is chosen on their pooled rows, without the labels.

#' @param ... Arguments of kde_fft().
#' @return A list: the `pooled` fit; each of its rows' `group`, a factor; and each group's
#'   `sequences`, as from read_sequence().
#' @noRd
pool_groups <- function(x, by, ...) {
  plan <- new_plan(...)
  if (inherits(x, c("kernband_density", "kernband_densities"))) {
    stop_argument("x", "the rows", x, "The groups are estimated anew, under one kernel.")
  }
  split <- split_off_groups(x, by, c("comparison", plan$used))
  if (is.null(split)) stop_missing("by", "a column's name, or a label for each row")
  whole <- plan$read(split$x)
  check_combination(c("comparison", data_in_use(whole)))
  rows <- rows_by_group(split$labels, whole$sample, plan$na.rm)
  members <- lapply(rows, `[[`, "numbers")
  check_comparable(lengths(members))
  groups <- lapply(rows, function(own) plan$weigh(group_data(whole, own)))
  recipes <- lapply(groups, plan$recipe_for)
  sequences <- lapply(recipes, `[[`, "sequence")
  numbers <- unlist(members, use.names = FALSE)
  unsorted <- order(numbers, method = "radix") # the input's order tells nothing of the labels
  data <- pooled_data(whole, groups, sequences, numbers, unsorted)
  recipe <- recipes[[1]]
  recipe["sequence"] <- list(NULL)
  under <- plan$estimate(data, recipe)
  kernel <- plan$given_for(data, NULL, recipe) %||% common_kernel(data, recipe, groups, recipes)
  if (isTRUE(kernel$bandwidth$serial) && is.null(sequences[[1]])) stop_lost_sequence()
  list(
    pooled = under(kernel), sequences = sequences,
    group = factor(rep(names(rows), lengths(members))[unsorted], names(rows))
  )
}

#' The groups' rows as one sample
#'
#' A group's total weight is its number of rows, or the time that it covers, whatever the scale of
#' its own weights.
#' @param numbers The numbers of the groups' rows in the whole, one group after another.
#' @param unsorted The order that sorts those.
#' @noRd
pooled_data <- function(whole, groups, sequences, numbers, unsorted) {
  rows <- take_part(held_rows(whole$sample), numbers[unsorted])
  if (!is.null(rows$w) || is_timed(whole$sample)) {
    weights <- unlist(use.names = FALSE, Map(function(own, sequence) {
      time_covered(sequence, own$sample$moments$n) * shares_of(own$sample)
    }, groups, sequences))
    even <- is.null(rows$w) && max(weights) < min(weights) * (1 + timing$regular)
    rows$w <- if (!even) weights[unsorted]
  }
  origin <- whole$sample$origin
  numbers <- input_numbers(whole$sample)[numbers[unsorted]]
  origin <- new_origin(origin$given, numbers, dropped = origin$dropped)
  new_data(whole$schema, sample_of_rows(rows, origin = origin))
}

# The kernel is selected on the pooled rows, unless they are sequences. Pooled sequences that differ
# would look like one that never mixes, so each then selects its own kernel, and those are averaged.
common_kernel <- function(data, recipe, groups, recipes) {
  shares <- vapply(groups, function(own) own$sample$moments$n, 0) / data$sample$moments$n
  if (is.null(recipes[[1]]$sequence)) {
    kernel <- selected_kernel(data, recipe)
    sizes <- shares * kernel$bandwidth$n_effective
  } else {
    each <- Map(selected_kernel, groups, recipes)
    sizes <- vapply(each, `[[`, 0, "n_effective")
    H <- Reduce(`+`, Map(function(own, share) share * own$H, each, shares))
    kernel <- new_kernel(H, sum(sizes), NULL, max(vapply(each, \(own) min(own$least), 0)))
  }
  if (recipe$request$method != "auto") {
    return(kernel)
  }
  scales <- tcrossprod(recipe$adjust)
  n <- 1 / mean(2 / sizes) # the effective sample size of a difference between two groups
  H <- capped_kernel(data, kernel$H / scales, sum(sizes))
  kernel$H <- scales * widened_for_ratios(data, H, n, recipe$request$form)
  kernel
}

#' The kernel under which groups can be told apart at most of the rows
#'
#' Detail that all groups share, such as towns, calls for a narrow kernel in a density but cancels
#' in a ratio, and the smallest group has the fewest rows to fill it.
#' @noRd
widened_for_ratios <- function(data, H, n, form) {
  cap <- widest_allowed(data, H, n, form)
  root <- crossprod(cap$vectors, chol.default(H))
  widened <- function(log_factor) crossprod(sqrt(clamp(cap$values, c(1, exp(log_factor)))) * root)
  drawn <- rows_by_weight(held_rows(data$sample), comparing$rows_probed)
  points <- take_rows(held_rows(data$sample)$x, drawn$rows)
  shortfall <- function(log_factor) {
    kernel <- widened(log_factor)
    density <- new_density(data$schema, data$sample, kernel, new_settings(default_tol$density))
    counts <- n * working_heights(density, points) / kernel_peak(2 * kernel)
    sparse <- weighted_quantile(counts, drawn$shares, comparing$sparse_share)
    log(comparing$fewest_for_a_ratio / max(sparse, .Machine$double.eps))
  }
  most <- log(max(cap$values, 1))
  if (most == 0 || shortfall(0) <= 0) {
    return(H)
  }
  if (shortfall(most) < 0) most <- stats::uniroot(shortfall, c(0, most), tol = 1e-3)$root
  widened(most)
}

#' The limit to that widening: the normal scale for n rows with the data's quartiles
#' @return Its eigenvalues and vectors, in coordinates in which H is the identity.
#' @noRd
widest_allowed <- function(data, H, n, form) {
  d <- nrow(H)
  S <- covariance_of(data$sample)
  spreads <- diff(mass_box(data$sample, 0.25)) / (2 * stats::qnorm(0.75))
  S <- normal_scale(n, d) * S * tcrossprod(pmin.int(spreads / sqrt(variances_of(S)), 1))
  if (form == "full") {
    frame <- whitener(H)
    return(eigen(crossprod(frame, S %*% frame), symmetric = TRUE))
  }
  ratios <- variances_of(S) / variances_of(H)
  list(values = if (form == "scalar") rep(min(ratios), d) else ratios, vectors = diag(d))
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

#' A group's own estimate, with the pooled one's kernels and grid
#' @param rows The numbers of its rows among the pooled.
#' @noRd
fit_of_group <- function(pooled, rows, sequence) {
  whole <- pooled$density
  recipe <- pooled$recipe
  recipe["sequence"] <- list(sequence)
  origin <- if (!is.null(pooled$input_order)) new_origin(pooled$n, order(pooled$input_order)[rows])
  sample <- sample_of_rows(take_part(held_rows(sample_behind(whole)), rows), origin = origin)
  density <- with_handle(new_density(whole$schema, sample, whole$H, settings_of(whole)))
  refine <- refinement_on(recipe$refine, whole$schema$domain)
  lambda <- lambda_of(pooled)[rows]
  data <- new_data(whole$schema, sample)
  density <- refine_density(density, refine, lambda, jacobian_growth(data, whole$H), run_of(whole))
  n_effective <- effective_rows(data, whole$H, recipe)
  values <- if (!is.null(pooled$nodes)) grid_values_now(density, pooled$nodes, 0L)
  new_fit(density, 0L, pooled$nodes, values, sample, n_effective, lambda = lambda, recipe = recipe)
}

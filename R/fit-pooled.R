# Groups under one kernel, which is chosen on their pooled rows, without the labels.

#' @param ... Arguments of kde_fft().
#' @return A list: the `pooled` fit; and for each group its `members` among those rows, its data as
#'   `groups`, and its `sequences`, as from read_sequence().
#' @noRd
pool_groups <- function(x, by, ...) {
  if (inherits(x, c("kernband_density", "kernband_densities"))) {
    stop_argument("x", "the rows", x, "The groups are estimated anew, under one kernel.")
  }
  given <- lapply(named_places(...), function(i) ...elt(i))
  prepared <- choose_options(x, c(given, list(by = by)), pooled = TRUE)
  plan <- prepared$plan
  whole <- prepared$data
  check_combination(c("comparison", data_in_use(whole)))
  groups <- comparable_groups(whole, prepared$rows, plan)
  recipes <- lapply(groups, plan$recipe_for)
  sequences <- lapply(recipes, `[[`, "sequence")
  members <- lapply(prepared$rows[names(groups)], `[[`, "numbers")
  numbers <- unlist(members, use.names = FALSE)
  unsorted <- order(numbers, method = "radix") # the input's order tells nothing of the labels
  data <- pooled_data(whole, groups, sequences, numbers, unsorted)
  recipe <- recipes[[1]]
  recipe["sequence"] <- list(NULL)
  under <- plan$estimate(data, recipe)
  kernel <- plan$given_for(data, NULL, recipe) %||% common_kernel(data, recipe, groups, recipes)
  dependent <- isTRUE(kernel$bandwidth$serial) || length(sequences_in(kernel$bandwidth)) > 0
  if (dependent && all(lengths(sequences) == 0)) stop_lost_sequence()
  group <- factor(rep(names(groups), lengths(members))[unsorted], names(groups))
  list(
    pooled = under(kernel), members = split(seq_along(group), group), groups = groups,
    sequences = sequences
  )
}

# Each group's data, weighed. One that is too small is left out, if two others remain.
comparable_groups <- function(whole, rows, plan) {
  if (length(rows) < 2) {
    abort("bad_argument", "`by` gives one group, so there is nothing to compare it with.")
  }
  read <- over_groups(names(rows), function(g) {
    data <- group_data(whole, rows[[g]])
    if (total_count(data$sample) < 2) abort("too_few_rows", "Fewer than two of its rows count.")
    data <- plan$weigh(data)
    if (!is.null(plan$recipe_for(data)$sequence)) {
      check_spread(data, identical(plan$options$request$form, "full"))
    }
    data
  })
  short <- vapply(read$results, function(data) {
    !is.object(data) && data$sample$moments$n < comparing$stretches[1] &&
      !is.null(plan$recipe_for(data)$sequence)
  }, NA)
  if (sum(!short & !vapply(read$results, is.object, NA)) >= 2) { # all would get so few stretches
    read$results[short] <- list(new_condition("too_few_rows", "error", "It is too short.", NULL))
  }
  failed <- Filter(is.object, read$results)
  if (length(rows) - length(failed) < 2) stop(in_groups(failed[1]))
  report_groups(read$results, read$warnings)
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
  each <- function(f, ...) unlist(Map(f, lapply(groups, `[[`, "sample"), ...), use.names = FALSE)
  if (!is.null(rows$w) || is_timed(whole$sample)) {
    weights <- each(function(own, sequence) {
      time_covered(sequence, total_count(own)) * shares_of(own)
    }, sequences)
    even <- is.null(rows$w) && max(weights) < min(weights) * (1 + timing$regular)
    rows$w <- if (!even) weights[unsorted]
    counts <- each(function(own) held_rows(own)$counts %||% rep(1, own$moments$n))
    rows$counts <- if (max(counts) > 1) counts[unsorted]
  }
  origin <- whole$sample$origin
  numbers <- input_numbers(whole$sample)[numbers[unsorted]]
  origin <- new_origin(origin$given, numbers, dropped = origin$dropped)
  new_data(whole$schema, sample_of_rows(rows, origin = origin))
}

# The kernel is selected on the pooled rows, unless they are sequences. Pooled sequences that differ
# would look like one that never mixes, so each then selects its own kernel, and those are averaged.
common_kernel <- function(data, recipe, groups, recipes) {
  shares <- vapply(groups, function(own) total_count(own$sample), 0) / total_count(data$sample)
  if (all(lengths(lapply(recipes, `[[`, "sequence")) == 0)) {
    kernel <- selected_quietly(data, recipe)
    sizes <- shares * kernel$bandwidth$n_effective
  } else {
    each <- Map(selected_quietly, groups, recipes)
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

# The default method warns of ties and dots that would mislead in a density. They cancel in a ratio.
selected_quietly <- function(data, recipe) {
  harmless <- c("kernband_ties", "kernband_dots")[recipe$request$method == "auto"]
  suppressWarnings(selected_kernel(data, recipe), harmless)
}

#' The kernel under which groups can be told apart at most of the rows
#'
#' Detail that all groups share, such as towns, calls for a narrow kernel in a density but cancels
#' in a ratio, and the smallest group has the fewest rows to fill it.
#' @noRd
widened_for_ratios <- function(data, H, n, form) {
  cap <- widest_allowed(on_disc(data), H, n, if (on_sphere(data$schema)) "scalar" else form)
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

#' A group's own estimate, with the pooled one's kernels and grid
#' @param rows The numbers of its rows among the pooled, and `data` those rows.
#' @noRd
fit_of_group <- function(pooled, rows, data, sequence) {
  whole <- pooled$density
  recipe <- pooled$recipe
  recipe["sequence"] <- list(sequence)
  sample <- data$sample
  density <- new_density(whole$schema, lasting_sample(sample), whole$H, settings_of(whole))
  density <- with_handle(density)
  refine <- refinement_on(recipe$refine, whole$schema$domain)
  lambda <- lambda_of(pooled)[rows]
  density <- refine_density(density, refine, lambda, jacobian_growth(data, whole$H), run_of(whole))
  n_effective <- effective_rows(data, whole$H, recipe)
  nodes <- pooled$nodes
  values <- if (!is.null(nodes)) grid_values_now(density, nodes, 0L, among_groups(sample))
  new_fit(density, 0L, nodes, values, sample, n_effective, lambda = lambda, recipe = recipe)
}

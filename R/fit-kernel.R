# The kernel of an estimate, given or selected.

#' How an estimate came by its kernel, so that some of its columns can have theirs in the same way
#' @param request,control NULL if the kernel was given; and the control of a selection.
#' @param refine,sequence Results of read_refinement() and read_sequence().
#' @param adjust A factor on each column's standard deviation.
#' @noRd
new_recipe <- function(request, control, refine, sequence, adjust) {
  list(request = request, control = control, refine = refine, sequence = sequence, adjust = adjust)
}

read_adjustment <- function(adjust, schema) {
  if (identical(adjust, 1)) {
    return(rep(1, schema$d))
  }
  valid <- is.numeric(adjust) && isTRUE(all(adjust > 1e-6 & adjust < 1e6))
  if (!valid || !length(adjust) %in% c(1, schema$d)) {
    stop_argument("adjust", "a positive number of ordinary size, or one for each column", adjust)
  }
  as.double(each_column(adjust, schema, "adjust"))
}

#' @param bandwidth NULL, or the selection that it came from.
#' @param least Number: the smallest factor that `adapt = TRUE` may put on it.
#' @noRd
new_kernel <- function(H, n_effective, bandwidth, least = 0) {
  list(H = H, n_effective = n_effective, bandwidth = bandwidth, least = least)
}

given_kernel <- function(data, H, h, recipe) {
  schema <- data$schema
  S <- if (is.null(H)) diag(read_widths(h, schema)^2, schema$d) else read_covariance(H, schema, "H")
  S <- S * tcrossprod(recipe$adjust)
  selected <- if (inherits(H, "kernband_bandwidth")) H
  inherited <- is.null(recipe$sequence) && isTRUE(selected$serial) &&
    selected$n == data$sample$moments$n
  if (inherited && isTRUE(selected$timed)) {
    warn(
      "lost_times", "`H` was selected with `time`, but it does not keep the rows' times.",
      "Give the same `time` beside `H`, or each row weighs the same."
    )
  }
  n_effective <- if (inherited) selected$n_effective else effective_rows(data, S, recipe)
  new_kernel(S, n_effective, selected)
}

effective_rows <- function(data, kernel, recipe) {
  if (is.null(recipe$sequence)) {
    return(effective_size(data$sample))
  }
  memory_of(in_sequence(data, recipe$sequence), kernel, recipe$control)$n_effective
}

# Reflecting the rows of large partitions would take further passes over them. So their selection
# ignores the bounds, and only the estimate applies them.
selection_for <- function(data, recipe) {
  if (!holds_all(data$sample)) data <- new_data(with_domain(data$schema, NULL), data$sample)
  new_selection(in_sequence(data, recipe$sequence), recipe$request, recipe$control)
}

selected_kernel <- function(data, recipe, selection = selection_for(data, recipe), found = NULL) {
  refine <- recipe$refine
  found <- select_bandwidth(selection, found, adapts = isTRUE(refine$reach))
  if (has_edges(data$schema$domain) && !holds_all(data$sample)) report_unused_bounds(data, found$H)
  widening <- if (is.null(refine)) 1 else refined_widening(refine, found$n_effective, nrow(found$H))
  widening <- widening_in_window(widening, data$schema$domain, found$H)
  factors <- recipe$adjust * slope_widening(refinement_on(refine, data$schema$domain), data, found)
  new_kernel(
    widening * tcrossprod(factors) * c(found$H),
    if (found$serial) found$n_effective else effective_size(data$sample), found,
    least = if (is.null(found$ties)) 0 else 1 / sqrt(widening) # narrower ones would show the ties
  )
}

#' How much the density's slopes at its bounds narrowed an H that was selected for n effective rows
#' @param width Number: they are measured under a kernel so many times as wide.
#' @return A 2 x d matrix: for each column, the bounds towards which it rises, and falls.
#' @noRd
slope_weights <- function(data, H, n, width) {
  asked <- list(support = support_of(data$schema$domain), kernel = H, n = n, window = width)
  matrix(.Call(ffi_weigh_slopes, sums_for_rows(data$sample, one_thread), asked), 2)
}

# A selection reflects the rows in the bounds. Where the density slopes there, the reflected one has
# a kink, and the selection narrows the kernel to follow it. The linear edge makes no kink, so these
# factors on each column's standard deviation widen the kernel again.
slope_widening <- function(refine, data, found) {
  if (!identical(refine$edge, "linear") || !has_bounds(data$schema$domain)) {
    return(1)
  }
  own <- if (refine$debias) slope_tuning$debiased else slope_tuning$plain
  weights <- slope_weights(data, found$H, found$n_effective, own$width)
  widening_for(own$rising, weights[1, ]) * widening_for(own$falling, weights[2, ])
}

# The factor for some results of slope_weights(). A kink that narrowed the kernel has a weight of
# about 1. A far larger one comes from tied rows at the bound, which the selection ignored, so the
# factor returns to 1.
widening_for <- function(slope, weights) {
  1 + (slope$most - 1) * ramp(weights, slope$span) * (1 - ramp(weights, slope_tuning$piles))
}

report_unused_bounds <- function(data, H) {
  gaps <- abs(data$schema$domain$edges - data$sample$moments$range)
  if (any(t(gaps) < sqrt(variances_of(H)))) {
    warn(
      "unused_argument",
      "In so many parts `bounds` take no part in the selection, so H may be far too narrow.",
      "Select on a sample of the rows, with `bounds`, and pass that as `H`."
    )
  }
}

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
#' @param least One number, or one for each row: the smallest factor on its standard deviations.
#' @param start NULL, or each row's factor before `adapt` varies it.
#' @param selected_for NULL, or the effective number of the rows that it was selected on.
#' @noRd
new_kernel <- function(H, n_effective = NULL, bandwidth = NULL, least = 0, start = NULL,
                       selected_for = NULL) {
  if (abs(log(kernel_peak(H))) > 650) {
    abort(
      "extreme_values", "In these units the density does not fit in a double.",
      "Rescale the columns."
    )
  }
  list(
    H = H, n_effective = n_effective, bandwidth = bandwidth, least = least, start = start,
    selected_for = selected_for
  )
}

given_kernel <- function(data, H, h, recipe) {
  schema <- data$schema
  S <- if (is.null(H)) diag(read_widths(h, schema)^2, schema$d) else read_covariance(H, schema, "H")
  S <- S * tcrossprod(recipe$adjust)
  selected <- if (inherits(H, "kernband_bandwidth")) H
  # In format 7 a bandwidth had flags in place of its `sequence`.
  inherited <- is.null(recipe$sequence) && isTRUE(selected$serial) &&
    selected$n == data$sample$moments$n
  if (inherited && isTRUE(selected$timed)) stop_lost_sequence()
  n_effective <- if (inherited) selected$n_effective else effective_rows(data, S, recipe)
  step <- schema$domain$step
  least <- if (is.null(step)) 0 else pmin.int(least_widths(data, step, S), 1)
  new_kernel(S, n_effective, selected, least)
}

effective_rows <- function(data, kernel, recipe) {
  if (is.null(recipe$sequence)) {
    return(effective_size(data$sample))
  }
  memory_of(in_sequence(data, recipe$sequence), kernel, recipe$control)$n_effective
}

# In many columns, where each bound doubles the pairs, only the estimate applies the bounds.
selection_for <- function(data, recipe) {
  domain <- data$schema$domain
  data <- in_sequence(data, recipe$sequence)
  rows <- rows_to_select_on(data)
  if (!is.null(rows)) data$sample <- some_of_sample(filled_data(data)$sample, rows)
  if (data$schema$d > size_limits$grid_columns && has_bounds(domain)) {
    bounds <- is.finite(support_of(domain))
    if (sum(bounds) > tuning$bounds_selected_with) {
      data$schema$domain$edges[bounds] <- whole_space(data$schema$d)[bounds]
    }
  }
  c(new_selection(data, recipe$request, recipe$control), list(rows = rows))
}

#' @param found NULL, or what the core found, which may have its `tiers` too.
#' @noRd
selected_kernel <- function(data, recipe, selection = selection_for(data, recipe), found = NULL) {
  refine <- recipe$refine
  domain <- data$schema$domain
  found <- found %||% select_alone(selection)
  selected <- select_bandwidth(selection, found, adapts = isTRUE(refine$reach))
  if (isTRUE(refine$reach) && !"tiers" %in% names(found)) found$tiers <- tiers_of(selection, found)
  tiers <- if (isTRUE(refine$reach)) found[["tiers"]]
  H <- without_floor(tiers$H %||% found$H, selection$data, found)
  widening <- if (is.null(refine)) 1 else refined_widening(refine, found$n_effective, nrow(H))
  widening <- widening_in_window(widening, domain, H)
  factors <- recipe$adjust * slope_widening(refinement_on(refine, domain), selection$data, found)
  H <- widening * tcrossprod(factors) * H
  own <- effective_size(selection$data$sample)
  kept <- if (is.null(recipe$sequence)) 1 else found$n_effective / own
  kernel <- new_kernel(
    H, effective_size(data$sample) * kept, selected,
    start = for_all_rows(tiers$widths, selection$rows, data$sample, recipe$sequence),
    selected_for = own
  )
  if (is.null(refine) && is.null(domain$step)) {
    return(kernel)
  }
  # Narrower kernels would show the copies of repeated rows.
  copied <- isTRUE(refine$reach) && selected$copied
  spacings <- replace(found$steps, transformed_columns(domain), 0)
  above_rounding(
    kernel, data, pmax.int(spacings, selection$spacings %||% 0),
    copied * (kernel$start %||% 1) / sqrt(widening)
  )
}

# From values for the rows of a selection, which are in sequence, to those for all; others get 1.
for_all_rows <- function(values, rows, sample, sequence) {
  if (!is.null(values)) {
    out_of_sequence(replace(rep(1, sample$moments$n), rows %||% TRUE, values), sequence)
  }
}

# A selection keeps H over half a step. Widening that floor would oversmooth, so it is taken off a
# column with a `step`, down to the normal scale. above_rounding() puts it back.
without_floor <- function(H, data, found) {
  domain <- data$schema$domain
  if (is.null(domain$step)) {
    return(H)
  }
  floors <- usual_rounding(data, domain$step, 0.5) / 2
  usual <- normal_scale(found$n_effective, nrow(H)) * variances_of(covariance_of(data$sample))
  H * tcrossprod(sqrt(pmin.int(pmax.int(variances_of(H) - floors^2, usual) / variances_of(H), 1)))
}

#' A selected kernel that does not follow the rounding
#'
#' With a `step`, H spans the usual row's rounding, and a row whose step is wider still gets a wider
#' kernel. With or without one, `adapt` narrows no kernel until the rounding shows.
#' @param spacings For each column, as for rounding_widths().
#' @param least Another limit on the rows' factors.
#' @noRd
above_rounding <- function(kernel, data, spacings, least) {
  step <- data$schema$domain$step
  if (!is.null(step)) {
    usual <- rounding$floor * usual_rounding(data, spacings, 0.5) * (step > 0)
    kernel$H <- kernel$H * tcrossprod(pmax.int(usual / sqrt(variances_of(kernel$H)), 1))
    least <- pmax.int(least_widths(data, step, kernel$H), least)
  }
  if (!identical(spacings, step)) {
    least <- pmax.int(pmin.int(least_widths(data, spacings, kernel$H), 1), least)
  }
  with_field(kernel, "least", least)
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

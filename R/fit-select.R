# The one path to a bandwidth: check, call src/select/driver.c, and wrap what it found.

#' A selection, checked and ready for the core
#' @param request From new_request().
#' @param control From check_control().
#' @return A list of those, with the `data` as on_disc() gives them and their own `schema`; the
#'   columns' `spacings`, from spacings_of(); and the `sums` and what is
#'   `asked`, which src/ffi/select.c reads.
#' @noRd
new_selection <- function(data, request, control) {
  schema <- data$schema
  data <- on_disc(data)
  check_spread(data, request$form == "full" && !on_sphere(schema))
  if (control$pilot != "unconstr") check_pilot_fits(request, control$pilot, data$schema$d)
  start <- if (!is.null(control$start)) read_covariance(control$start, data$schema, "start")
  summed <- summable(data, !request$method %in% c("ns", "nm"))
  sums <- new_sums(summed$sample, summed$schema, control)
  mixture <- if (request$method == "nm") {
    do.call(fit_mixture, c(list(sums, core_request(request, control)), request$mclust))
  }
  asked <- core_request(request, control, start, mixture)
  spacings <- if (!is.null(data$schema$domain)) spacings_of(data, request)
  if (any(spacings > 0)) {
    asked$steps <- usual_rounding(data, spacings, rounding$selected)
  }
  list(
    data = data, request = request, control = control, sums = sums, asked = asked,
    spacings = spacings, schema = schema
  )
}

# A pass over parts cannot mirror their rows. So where a kernel may reach a bound their subsample
# stands for them, and elsewhere the bounds are left out, as they are by a rule that sums no pairs.
summable <- function(data, sums_pairs) {
  sample <- data$sample
  if (holds_all(sample) || !has_edges(data$schema$domain)) {
    return(data)
  }
  usual <- normal_scale(effective_size(sample), data$schema$d) * covariance_of(sample)
  gaps <- t(data$schema$domain$edges - sample$moments$range)
  if (sums_pairs && any(gaps^2 < variances_of(usual))) {
    return(new_data(data$schema, sample_of_rows(subsample_of(sample))))
  }
  new_data(with_domain(data$schema, NULL), sample)
}

#' Makes the small selections in parallel, one to a thread
#'
#' A large one is left for select_alone(), in which its sums use all the threads.
#' @param selections List of results of new_selection() with one control, and of NULLs.
#' @return A list: for each, what the core found or its fault; or NULL.
#' @noRd
select_together <- function(selections) {
  rows <- vapply(selections, function(one) one$data$sample$moments$n %||% Inf, 0)
  small <- rows <= tuning$rows_side_by_side
  found <- vector("list", length(selections))
  if (any(small)) {
    run <- selections[[which.max(small)]]$control$run
    track_progress(run)
    found[small] <- .Call(ffi_select_each, selections[small], run)
  }
  found
}

# What the core finds for one selection. A subsample's H is scaled to all the rows, down to half a
# step.
select_alone <- function(selection) {
  sums <- selection$sums
  found <- call_core(sums, function(passes) .Call(ffi_select, sums, selection$asked, passes))
  share <- effective_size(sums$sample) / effective_size(selection$data$sample)
  if (share != 1) {
    H <- found$H * share^(2 / (nrow(found$H) + 2 * selection$request$r + 4))
    found$H <- H * tcrossprod(pmax.int(found$steps / 2 / sqrt(variances_of(H)), 1))
    found[c("selected_for", "n_effective")] <- found$n_effective / c(1, share)
  }
  found
}

#' @param found NULL, or from select_together() or select_alone().
#' @param adapts Flag: will sparse rows get wider kernels? Then a narrow one needs no warning.
#' @return A list of class `kernband_bandwidth`. Warnings have been signalled.
#' @noRd
select_bandwidth <- function(selection, found = NULL, adapts = FALSE) {
  data <- selection$data
  found <- found %||% select_alone(selection)
  if (is.object(found)) stop_on_data(found, data)
  names <- data$schema$names
  tied <- !is.null(found$ties) || found$closed_on_ties
  ties <- if (tied) describe_ties(found, names, data$schema$domain$step)
  report_selection(found, ties, names, selection$request, selection$control, adapts)
  data$schema <- selection$schema
  new_bandwidth(found, ties$text, data, selection$request, selection$control)
}

#' @param found What the core returned: see src/select/select.h.
#' @return The fields that ?bandwidth lists; the criterion's `profile`; the columns' `steps`;
#'   whether some rows are `copied`; the `schema`; and the `format`. Its caller adds the `sequence`,
#'   from sequence_to_bring().
#' @noRd
new_bandwidth <- function(found, ties, data, request, control) {
  names <- data$schema$names
  H <- found$H
  if (!is.null(names)) dimnames(H) <- list(names, names)
  piloted <- selection_methods[[request$method]]$pilot
  profile <- found$profile
  inexact <- found$error > 0
  fit <- list(
    H = H, method = request$method, form = request$form, deriv = request$r,
    value = profile$value[profile$scale == 1] * profile$unit,
    converged = found$status == "converged", engine = found$engine, n = total_count(data$sample),
    n_effective = found$n_effective, n_dropped = data$sample$origin$dropped,
    pilot = if (piloted) control$pilot, stages = if (piloted) control$stages, ties = ties,
    note = describe_search(found), hint = describe_hints(found, data),
    se = if (inexact) entry_errors(H, found$error),
    error = if (inexact) found$error, evaluations = found$evaluations,
    passes = passes_made(data$sample), profile = profile,
    slope_share = if (has_window(data$schema$domain)) found$slope_share, schema = data$schema,
    steps = found$steps, copied = any(c(found$ties$copies, found$ties$point_masses) > 0),
    counted = counting_of(data$sample), format = saved_format
  )
  class(fit) <- "kernband_bandwidth"
  fit
}

#' How dependent a sequence is, under a kernel that was given
#' @return A list: `n_effective`, and the `window` of rows past which they are about independent.
#' @noRd
memory_of <- function(data, kernel, control) {
  data <- on_disc(filled_data(data))
  check_spread(data, FALSE)
  sums <- new_sums(data$sample, data$schema, control)
  asked <- core_request(new_request("auto"), control, kernel)
  call_core(sums, function(passes) .Call(ffi_memory_of, sums, asked, passes))
}

# The same under the kernel that normal rows would get, if they were independent.
usual_memory <- function(data, control) {
  data <- on_disc(filled_data(data))
  check_spread(data, FALSE)
  d <- data$schema$d
  variances <- variances_of(covariance_of(data$sample))
  memory_of(data, normal_scale(effective_size(data$sample), d) * diag(variances, d), control)
}

# The standard error of each entry of H, from its relative `error` in the worst direction. In
# coordinates where H is the identity, its error is taken for a random symmetric matrix, whose
# largest eigenvalue is about 1.7 sqrt(d) times the standard error of an entry off the diagonal.
entry_errors <- function(H, error) {
  deviations <- tcrossprod(sqrt(variances_of(H)))
  error / (1.7 * sqrt(nrow(H))) * deviations * sqrt(1 + (H / deviations)^2) * (H != 0)
}

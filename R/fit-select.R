# The one path to a bandwidth: check, call src/select/driver.c, and wrap what it found.

#' @param request From new_request().
#' @param control From check_control().
#' @param adapts Flag: will sparse rows get wider kernels, so that none is left as a dot?
#' @return A list of class `kernband_bandwidth`. Warnings have been signalled.
#' @noRd
select_bandwidth <- function(data, request, control, adapts = FALSE) {
  check_spread(data, request$form == "full")
  check_pilot_fits(request, control$pilot, data$schema$d)
  start <- if (!is.null(control$start)) read_covariance(control$start, data$schema, "start")
  sums <- new_sums(data$sample, data$schema, control)
  mixture <- if (request$method == "nm") {
    do.call(fit_mixture, c(list(sums, core_request(request, control)), request$mclust))
  }
  asked <- core_request(request, control, start, mixture)
  found <- call_core(sums, function(passes) .Call(ffi_select, sums, asked, passes))
  ties <- describe_ties(found, data$schema$names)
  report_selection(found, ties, data$schema$names, request, control, adapts)
  new_bandwidth(found, ties$text, data, request, control)
}

#' @param found What the core returned: see src/select/select.h.
#' @return The fields that ?bandwidth lists; the criterion's `profile`; whether the rows were
#'   `serial`; the `schema`; and the `format`.
#' @noRd
new_bandwidth <- function(found, ties, data, request, control) {
  names <- data$schema$names
  labelled <- function(H) `dimnames<-`(H, if (!is.null(names)) list(names, names))
  piloted <- selection_methods[[request$method]]$pilot
  profile <- found$profile
  inexact <- found$error > 0
  structure(class = "kernband_bandwidth", list(
    H = labelled(found$H), method = request$method, form = request$form, deriv = request$r,
    value = profile$value[profile$scale == 1] * profile$unit,
    converged = found$status == "converged", engine = found$engine, n = data$sample$moments$n,
    n_effective = found$n_effective, n_dropped = data$sample$origin$dropped,
    pilot = if (piloted) control$pilot, stages = if (piloted) control$stages, ties = ties,
    note = describe_search(found), hint = describe_hints(found, data),
    se = if (inexact) labelled(entry_errors(found$H, found$error)),
    error = if (inexact) found$error, evaluations = found$evaluations,
    passes = passes_made(data$sample), profile = profile, serial = !is.null(data$sample$chain),
    schema = data$schema, format = saved_format
  ))
}

check_images_fit <- function(data) {
  if (!holds_all(data$sample) && has_edges(data$schema$domain)) {
    stop_unsupported(
      "Selecting with `bounds` needs all rows in memory, and the parts hold too many.",
      "Leave them out here; kde_fft() still applies them to the estimate."
    )
  }
  data
}

# The effective number of rows of a sequence, under a kernel that was given.
effective_rows <- function(data, kernel, control) {
  check_spread(data, FALSE)
  sums <- new_sums(data$sample, data$schema, control)
  asked <- core_request(new_request("auto"), control, kernel)
  call_core(sums, function(passes) .Call(ffi_effective_rows, sums, asked, passes))
}

# Where H is the identity all its entries err alike, and the largest eigenvalue of such an error is
# about 1.7 sqrt(d) times an entry off the diagonal.
entry_errors <- function(H, error) {
  deviations <- tcrossprod(sqrt(variances_of(H)))
  error / (1.7 * sqrt(nrow(H))) * deviations * sqrt(1 + (H / deviations)^2) * (H != 0)
}

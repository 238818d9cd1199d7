#' A selector's criterion, as a function of H
#'
#' Checks the data and fits the pilot once, and returns the function that [bandwidth()] minimises
#' for a full `H`. It is the plain formula: ties get no treatment, and for `deriv` above 0 the error
#' is measured in the data's own units. With `serial`, the effective number of rows is held at that
#' of the selected `H`. For a flat density between two bounds, or on a circle, it falls without end,
#' and [bandwidth()] stops at a kernel about as wide as they are.
#'
#' The spectral engine is prepared for a range of bandwidths around the first one tried, and again
#' whenever `H` leaves that range. So the function keeps the data.
#'
#' @inheritParams bandwidth
#' @param method String: `"lscv"`, `"pi"`, `"scv"` or `"bcv"`, as in [bandwidth()].
#' @return A `function(H, gradient = FALSE)` of a positive definite d x d matrix. It returns one
#'   number. With `gradient = TRUE` that has the attribute `"gradient"`: the symmetric matrix `G`
#'   for which a small symmetric change `E` in `H` changes the criterion by `sum(G * E)`.
#' @examples
#' lscv <- criterion(faithful, "lscv")
#' H <- bandwidth(faithful, "lscv")$H
#' sapply(c(0.5, 1, 2), function(factor) lscv(factor * H))
#' lscv(2 * H, gradient = TRUE)
#' @export
criterion <- function(x, method = c("lscv", "pi", "scv", "bcv"), deriv = 0, weights = NULL,
                      na.rm = FALSE, control = kernband_control(), bounds = NULL, period = NULL,
                      trans = NULL, serial = FALSE) {
  if (identical(method, "ucv")) method <- "lscv"
  method <- check_choice(method, eval(formals()$method), "method")
  request <- new_request(method, r = check_deriv(deriv), metric = "data")
  control <- check_control(control, default_tol$pair_sum)
  used <- options_in_use(environment())
  data <- read_data(x, weights, na.rm, control$run, width_check(request))
  data <- on_domain(data, bounds, period, trans, control$run)
  used <- c(used, data_in_use(data))
  check_combination(c(used, if ("bounds" %in% used) "bounded_criterion"))
  data <- with_chains(data, serial)
  check_spread(data, TRUE)
  check_pilot_fits(request, control$pilot, data$schema$d)
  sums <- new_sums(with_own_rows(data$sample), data$schema, control)
  value_at <- kept_criterion(sums, core_request(request, control))

  function(H, gradient = FALSE) {
    H <- read_covariance(H, sums$schema, "H")
    gradient <- check_flag(gradient, "gradient")
    found <- value_at(H)
    report_sum(found, sums, "the criterion is unreliable.")
    structure(
      found$values[1], se = found$errors[1],
      gradient = if (gradient) matrix(found$values[-1], nrow(H))
    )
  }
}

#' A criterion whose pilot and engine the core keeps between calls
#'
#' The handle is empty once the function has been saved and read back, and is then filled again.
#' @return A function of H, which keeps `sums` and `asked` alive for as long as the core needs them.
#' @noRd
kept_criterion <- function(sums, asked) {
  handle <- NULL
  allowed <- if (!is.null(passes_left(sums$sample))) tuning$most_passes - 1 # for each range of H
  prepare <- function() {
    handle <<- .Call(ffi_new_handle, NULL)
    reg.finalizer(handle, free_handle)
    query <- list(handle = handle, request = asked)
    call_core(sums, function(passes) .Call(ffi_prepare_criterion, sums, query, passes), allowed)
  }
  pilot <- prepare()
  if (pilot$coarse) warn_coarse_grid(pilot$engine, "the pilot is unreliable.")
  value_at <- function(H) {
    query <- list(handle = handle, H = H)
    found <- call_core(sums, function(passes) .Call(ffi_criterion_at, sums, query, passes), allowed)
    found %||% {
      prepare()
      value_at(H)
    }
  }
  value_at
}

# A handle can outlive the package's library.
free_handle <- function(handle) try(.Call(ffi_free_handle, handle), silent = TRUE)

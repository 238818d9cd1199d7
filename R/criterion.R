#' A selector's criterion, as a function of H
#'
#' Checks the data and fits the pilot once, and returns the function that [bandwidth()] minimises
#' for a full `H`. It is the plain formula: ties get no treatment, and for `deriv` above 0 the error
#' is measured in the data's own units. With `serial`, the effective number of rows is held at that
#' of the normal scale's kernel.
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
  method <- check_choice(method, c("lscv", "pi", "scv", "bcv"), "method")
  request <- new_request(method, r = check_deriv(deriv), metric = "data")
  control <- check_control(control, 1e-6)
  control$start <- NULL
  data <- read_data(x, weights, na.rm, control, column_check(request))
  if (data$rate < 1 && !is.null(data$part)) data$part <- own_copy(data$part)
  data <- for_pair_sums(data, bounds, period, trans, serial)
  rows <- with_near_pairs(data)
  remedy <- list(diagonal = if (!is.null(rows$near)) usual_diagonal(rows))
  objective_in <- function(store) {
    problem <- new_problem(request, store, remedy)
    c(request$rule$objective(problem), list(sums = problem$sums))
  }
  track_progress(control$run)
  work <- request$rule$work(request$r)
  store <- new_store(in_fixed_order(rows, control, work), control, control$tol, work)
  objective <- objective_in(store)
  if (objective$coarse) warn_coarse_grid(engine_name(store), "the pilot is unreliable.")
  jacobian <- exp(-log_determinant(objective$sums$W))
  constant <- NULL # from the engine in use, so that its errors cancel those of the other terms

  function(H, gradient = FALSE) {
    H <- read_covariance(H, data, "H")
    gradient <- check_flag(gradient, "gradient")
    if (!is.null(data$source)) data$source$passes <- 1 # each new range of H may read them again
    H <- congruent(H, objective$sums$inverse)
    state <- objective$cover(H)
    if (state == "coarse") warn_coarse_grid(engine_name(store), "the criterion is unreliable.")
    if (state == "changed" || is.null(constant)) constant <<- objective$constant()
    result <- evaluate(objective, H) * jacobian
    value <- result[1] + constant * jacobian
    attr(value, "se") <- sampling_error(store, value, function(store) {
      objective <- objective_in(store)
      (evaluate(objective, H)[1] + objective$constant()) * jacobian
    })
    if (gradient) {
      attr(value, "gradient") <- congruent(matrix(result[-1], data$d), t(objective$sums$inverse))
    }
    value
  }
}

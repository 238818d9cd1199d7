#' Draw from a density estimate
#'
#' Each draw is a row of the data, chosen by its weight, plus noise from the kernel, reflected into
#' the `bounds` if there are any.
#'
#' @param object A result of [kde_fft()].
#' @param nsim Whole number: how many points to draw.
#' @param seed `NULL` to go on with R's random stream, or a seed for [set.seed()], after which the
#'   stream is put back as it was.
#' @param ... Not used.
#' @return A data frame of `nsim` rows, with the attribute `"seed"` that [stats::simulate()]
#'   describes.
#' @examples
#' simulate(kde_fft(faithful), 5, seed = 1)
#' @importFrom stats simulate predict
#' @export
simulate.kernband_density <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  check_density(object, "simulate()")
  nsim <- check_count(nsim, "nsim")
  before <- get0(".Random.seed", globalenv(), inherits = FALSE)
  if (is.null(seed)) {
    if (is.null(before)) stats::runif(1)
    state <- get(".Random.seed", globalenv())
  } else {
    check_number(seed, "seed", -.Machine$integer.max, .Machine$integer.max)
    on.exit(restore_seed(before))
    set.seed(seed)
    state <- structure(seed, kind = as.list(RNGkind()))
  }
  d <- nrow(object$H)
  # One uniform has 32 bits, too few to choose fairly among many rows.
  choice <- (floor(stats::runif(nsim) * 2^20) + stats::runif(nsim)) / 2^20
  draws <- model_draws(object$model, choice, matrix(stats::rnorm(nsim * d), nsim, d))
  columns <- lapply(seq_len(d), function(k) as_kind(draws[, k], object$model$kinds[k]))
  structure(list2DF(stats::setNames(columns, fit_names(object))), seed = state)
}

#' @param choice Numbers in (0, 1), one for each draw, which choose the rows.
#' @param noise A matrix of standard normal numbers, with a row for each draw.
#' @noRd
model_draws <- function(model, choice, noise) {
  mixtures <- model_mixtures(model)
  weights <- lapply(mixtures, weights_of)
  total <- cumsum(unlist(weights))
  row <- findInterval(choice * total[length(total)], total[-length(total)]) + 1
  first <- cumsum(c(0, lengths(weights)))
  for (m in seq_along(mixtures)) {
    own <- which(row > first[m] & row <= first[m + 1])
    noise[own, ] <- take_rows(mixtures[[m]]$x, row[own] - first[m]) +
      noise[own, , drop = FALSE] %*% chol(mixtures[[m]]$H)
  }
  if (is.null(model$bounds)) noise else fold_inside(noise, model$bounds)
}

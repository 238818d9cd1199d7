#' Draw from a density estimate
#'
#' Each draw is a row of the data, chosen by its weight, plus noise from the kernel, reflected into
#' the `bounds` or wrapped round the `period`. With `debias`, the linear edge or a `window`, such
#' draws are then accepted or rejected so as to follow the corrected estimate; none lies outside a
#' `window`. A row on one of the `masses` stays there, and a column with a `step` gets its
#' multiples. Columns have the data's classes, units and coordinate system.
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
  object <- check_density(object, "simulate()")
  nsim <- check_count(nsim, "nsim")
  with_seed(seed, {
    as_input_table(draws_in_input_system(object$density, nsim), object)
  })
}

# A kernel at the rim of a projection reaches past the earth. Those draws are made again.
draws_in_input_system <- function(density, count) {
  draws <- in_input_system(random_draws(density, count), density$schema)
  lost <- if (is_projected(density$schema)) which(!is.finite(rowSums(draws)))
  if (length(lost) > 0) {
    if (length(lost) > max(count / 2, 50)) {
      abort(
        "bad_argument", "Most of the estimate lies off the earth.", "Check the units of `h` or `H`."
      )
    }
    draws[lost, ] <- draws_in_input_system(density, length(lost))
  }
  draws
}

# Evaluates `draws` under the seed, and records it as stats::simulate() does.
with_seed <- function(seed, draws) {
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
  structure(draws, seed = state)
}

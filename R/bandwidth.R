#' Select a bandwidth matrix
#'
#' Selects the covariance matrix `H` of the Gaussian kernel for estimating a density, or one of its
#' derivatives.
#'
#' @section Methods:
#' * `"auto"` is smoothed cross-validation with a self-consistent reference, described below.
#' * `"lscv"` is least-squares (unbiased) cross-validation. It assumes least and varies most. The
#'   result is the local minimum reached by descending from an oversmoothed `H`. With very few rows
#'   for the dimension there is none; `H` is then the best multiple of the data's covariance, and
#'   the result's `note` says so.
#' * `"pi"` is the plug-in selector, and `"scv"` smoothed cross-validation. Their pilots start from
#'   a normal density with the sample's covariance, so a wild row or a distant cluster makes `H`
#'   far too wide. Wild rows raise a warning.
#' * `"bcv"` is biased cross-validation, in Scott and Terrell's form. The result is a local minimum
#'   whose determinant is under the oversmoothing bound's, or with a warning a point on that bound.
#' * `"ns"` is the normal scale: the best `H` if the data were normal. A diagonal one is the best
#'   multiple of the columns' variances.
#'
#' A full `H` is affine equivariant, and a diagonal one follows scaling and swapping of columns. For
#' `deriv` above 0 the error is measured on standardised data, so that this still holds.
#'
#' @section The default:
#' `"auto"` is this package's own rule, not a published one. It selects `H` by SCV, asks which
#' normal density would have been given that `H`, widens that covariance by 1.3, caps it at the
#' sample's, and uses it as the pilot's reference in the next round, until it settles. On normal
#' data it is ordinary SCV. In small samples the 1.3 is raised, so that chance does not pass for
#' structure.
#'
#' It was tested by its integrated squared error on normal mixtures: the 12 bivariate ones on which
#' the 1.3 was chosen, and others in one to three dimensions. `vignette("methods")` has the figures.
#' Like every rule with a pilot, it smooths away fine structure that a small sample barely shows.
#'
#' @section Ties:
#' Repeated rows and rounded columns drive most selectors towards `H = 0`. Where ties would change
#' the answer, one `kernband_ties` warning says what was found, and they are treated thus:
#' * A row that stands more than about `2 * sqrt(n)` times counts once.
#' * So do other repeated rows, unless rounding explains them. Past 16,384 rows they stay, but
#'   their pairs with each other are left out.
#' * Along a column with step `s`, the kernel's standard deviation stays at `s / 2` or more.
#' * Along a column with a spike, it stays at half the other values' normal scale or more.
#'
#' Ties that do not matter, as in `faithful`, change nothing and raise no warning.
#'
#' @param x The data, with a row for each observation: a numeric vector, matrix or time series; a
#'   data frame, tibble or data.table; sf points; or [partitions()]. Logical columns count as 0
#'   and 1, dates as days, date-times as seconds, and a `difftime` in its own units.
#' @param method String: see Methods.
#' @param form String: `H` is any positive definite matrix (`"full"`), `"diagonal"`, or `"scalar"`,
#'   which is `h^2` times the identity in the data's own units.
#' @param deriv Whole number: the order of the density's derivative that `H` is for.
#' @param weights `NULL`, a number for each row, or the name of a column of `x`. They are sampling
#'   weights, not counts: their scale does not matter, the sample size becomes
#'   `sum(weights)^2 / sum(weights^2)`, and a row of weight 0 does not exist.
#' @param na.rm Flag: drop the rows that have a missing value or weight?
#' @param control A result of [kernband_control()].
#' @return A list of class `kernband_bandwidth`. It holds no data, and survives [saveRDS()].
#' * `H`: the d x d matrix, with the columns' names. It is a variance even for one column.
#' * `method`, `form`, `deriv`; and `pilot` and `stages`, if the method has a pilot.
#' * `value`: the criterion at `H`; `converged`; `evaluations` of the criterion.
#' * `engine`: `"exact"`, `"spectral"`, `"binned"`, `"subset"`, or `"none"` for `"ns"`.
#' * `se`: for the subset engine, the standard error that the subset adds to each entry of `H`.
#'   Where the subset holds under a quarter of the pairs, `H` is selected for a sample of the size
#'   that it is worth, and scaled to `n`; `se` does not cover the bias of that, and `note` says so.
#' * `n`: the rows used; `n_effective`: their worth under the weights; `n_dropped`: the rows that
#'   `na.rm` dropped.
#' * `ties`: `NULL`, or the sentences of the warning; `note`: `NULL`, or what else to know.
#' * `passes`: for [partitions()], how often the parts were read.
#'
#' Other elements are internal.
#' @seealso [kde_fft()] for the estimate, [plot.kernband_bandwidth()], [kernband-conditions] and
#'   [kernband-limits].
#' @examples
#' bandwidth(faithful)
#' as.matrix(bandwidth(faithful, "lscv", form = "diagonal"))
#'
#' # One wild row does not move the default.
#' bandwidth(rbind(faithful, c(-9999, -9999)))$H
#' @export
bandwidth <- function(x, method = c("auto", "lscv", "pi", "scv", "bcv", "ns", "nm"),
                      form = c("full", "diagonal", "scalar"), deriv = 0, weights = NULL,
                      na.rm = FALSE, control = kernband_control(), bounds = NULL, period = NULL,
                      trans = NULL, serial = FALSE, by = NULL) {
  request <- bandwidth_request(method, form, check_deriv(deriv))
  control <- check_control(control, 1e-3)
  reading <- list(weights = weights, na.rm = na.rm, control = control, check_columns = column_check(request))
  for_each_group(x, by, reading, class = "kernband_bandwidths", function(data, group) {
    select_bandwidth(for_pair_sums(data, bounds, period, trans, serial), request, control)
  })
}

for_pair_sums <- function(data, bounds, period, trans, serial) {
  data <- with_chains(on_domain(data, bounds, period, trans), serial)
  if (is.null(data$part) && has_edges(data$domain)) {
    stop_unsupported(
      "Selecting with `bounds` needs all rows in memory, and the parts hold too many.",
      "Leave them out here; kde_fft() still applies them to the estimate."
    )
  }
  data
}

bandwidth_request <- function(method = "auto", form = "full", deriv = 0L, ...) {
  check_no_dots(...)
  if (identical(method, "ucv")) method <- "lscv"
  if (identical(method, "n")) method <- "ns" # it was unique before "nm"
  if (identical(method, c("auto", "lscv", "pi", "scv", "bcv", "ns"))) method <- "auto"
  new_request(
    check_choice(method, c("auto", "lscv", "pi", "scv", "bcv", "ns", "nm"), "method"),
    check_choice(form, c("full", "diagonal", "scalar"), "form"), deriv
  )
}

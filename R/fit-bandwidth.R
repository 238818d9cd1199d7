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
#' * `"nm"` is the best `H` for the normal mixture that the mclust package fits to the data, or to a
#'   sample of more than 16,384 rows.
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
#' In three or more columns, unless you give a `tol`, it may stop at an error of about 2 % in `H`,
#' which is well under `H`'s own sampling error. The result's `error` then says so.
#'
#' @section Ties:
#' Repeated rows and rounded columns drive most selectors towards `H = 0`. One rule prevents that,
#' by degrees, and the result's `ties` says what it did:
#' * A rounded or heaped column has a step `s`. No pilot is narrower than that, and the kernel's
#'   standard deviation stays at `s / 2` or more. A spike in one of several columns acts as a step.
#' * Ties beyond those that rounding explains are copies, even with a little noise. Their pairs are
#'   left out, and `H` is for as many rows as they leave effective. A point mass that would leave
#'   very few loses weight instead.
#' * But for that half step, ties do not widen the kernel past 1.1 times the oversmoothing bound.
#'
#' A named rule is changed only where ties plainly mislead it, and then raises a `kernband_ties`
#' warning. The default warns only where the estimate will mislead: of a point mass, a spike, a
#' column with five values or fewer, a tight core that leaves the other rows as dots, or a short
#' lattice that noise has blurred. A long one counts as rounding.
#' A few ties, as in `faithful`, are not mentioned. `vignette("methods")`
#' has the details.
#'
#' @section The domain and dependence:
#' With `bounds` or a `period`, each criterion also sums over the rows' images, mirrored in the
#' bounds or shifted by whole periods; `"ns"` and `"nm"` sum over no pairs, and take no account of
#' them. With `trans`, `H` is in the transformed units. The result remembers all three, for
#' [kde_fft()]. Past four columns, [kde_fft()] leaves the bounds out of its own selection if there
#' are more than two, since each doubles the work. Where over 16,384 rows in [partitions()] reach a
#' bound, `H` is selected on a sample of them, and scaled to `n`.
#'
#' With `serial` or `time`, pairs that lie close in a sequence are left out, and `n_effective`
#' counts the dependence. Under about 15 effective rows there is a warning. Rows that plainly follow
#' each other, without either, get a hint in the printed result. Where a track in two or three
#' columns keeps returning to a few beds, the default method widens its kernel until it joins the
#' rows between them, and says so.
#'
#' The options combine, but for the few pairs that [kernband-limits] lists.
#'
#' @param x The data, with a row for each observation: a numeric vector, matrix or time series; a
#'   data frame, tibble or data.table; points of sf or terra; a `ppp` of spatstat, whose marks count
#'   as columns for `by`, `weights` and `time`; coda's or posterior's draws, or an `rvar`; or
#'   [partitions()].
#'   The columns `.chain`, `.iteration`, `.draw` and `.log_weight` are no variables: they give the
#'   chains, and the weights unless `weights` does.
#'   Logical columns count as 0 and 1, dates as days, date-times as seconds, and durations and
#'   quantities of the units package in their own units. Every other argument is converted to the
#'   columns' units, or refused; plain numbers are taken to be in them. Censored times (`Surv`) are
#'   refused.
#' @param method String: see Methods.
#' @param form String: `H` is any positive definite matrix (`"full"`), `"diagonal"`, or `"scalar"`,
#'   which is `h^2` times the identity in the data's own units.
#' @param deriv Whole number: the order of the density's derivative that `H` is for.
#' @param weights `NULL`, a number for each row, or the name of a column of `x`. They are sampling
#'   weights, not counts: their scale does not matter, the sample size becomes
#'   `sum(weights)^2 / sum(weights^2)`, and a row of weight 0 does not exist. But whole numbers on
#'   distinct rows that fill a lattice are a tally, and are taken as `counts`. The print says so.
#'   Divide them by their sum if they are not.
#' @param counts `NULL`, a whole number for each row, or the name of a column of `x`: how many equal
#'   rows it stands for. The result is that of the repeated rows. Or `x` may be a `table` of numbers
#'   or dates, which brings its own.
#' @param na.rm Flag: drop the rows that have a missing value, weight, time or chain?
#' @param control A result of [kernband_control()].
#' @param bounds A 2 x d matrix or data frame, with a row of lower and a row of upper values, which
#'   may be infinite: the known support. For one column, two values. A list may name some of the
#'   columns, as `list(Ozone = c(0, Inf))`.
#' @param period A number for each column (`NA` for none), or named by column, as `c(hour = 24)`.
#'   Columns of the circular package bring their own. So do clock times (`hms`, `ITime`) and units
#'   of degrees or radians, if they span over half a turn and have no `bounds` or `trans`. For
#'   date-times give a `difftime`, or seconds if they make an hour or more. Up to 28 whole days, or
#'   an hour or more that divides a day, follow the local clock, from midnight on a Monday; any
#'   other period is elapsed time.
#' @param trans For each column, or named by column: `"log"`, `"sqrt"`, `"asinh"`, `"logit"` or
#'   `"probit"`; one of those of a straight line in `x`, which stands for the column, as
#'   `"log(x + 1)"` or `"asinh(x / 5)"`; or a list with the functions `transform` and `inverse`, as
#'   the scales package makes. Under `"sqrt"` the density has a pole at 0.
#' @param serial `TRUE` if the rows are one sequence, in order; or a label for each row's chain or
#'   animal, or the name of their column. Draws bring their own, even with `FALSE`; and `time`
#'   implies `TRUE`.
#' @param by A label for each row, or a list of such; or the names of columns, which are then no
#'   variables. The result is [a list with one for each group][kernband-groups]. A grouped tibble
#'   brings its own.
#' @param window `NULL`, or for two columns a polygon outside which the density is 0: sf polygons,
#'   which are joined; a bounding box; or an `owin` of spatstat. A `ppp` brings its own. See
#'   [kernband-maps] for this argument and the next two.
#' @param crs Where points are estimated. `NA` gives true areas to those that have a reference
#'   system, and `NULL` takes them for a plane. Or `"auto"`, `"sphere"`, or a projection in any form
#'   that `sf::st_crs()` takes.
#' @param time `NULL`; a date-time, date, number or ISO text for each row; or the name of a column.
#'   The rows are then a sequence in that order, and each weighs as the time that it covers.
#' @return A list of class `kernband_bandwidth`. It holds no rows, though it does keep their `time`
#'   and `serial` for [kde_fft()]. It survives [saveRDS()].
#' * `H`: the d x d matrix, with the columns' names. It is a variance even for one column.
#' * `method`, `form`, `deriv`; and `pilot` and `stages`, if the method has a pilot.
#' * `value`: the criterion at `H`; `converged`; `evaluations` of the criterion.
#' * `engine`: `"exact"`, `"spectral"`, `"binned"`, `"subset"`, on the sphere `"harmonic"`, or
#'   `"none"` for `"ns"`.
#' * `error`: `NULL` if `H` is within `tol`. Otherwise its relative error in the worst direction:
#'   the standard error that a subset of the pairs adds, or the most that a coarse grid does. `se`
#'   is the same for each entry of `H`. Large, smooth data in five or more columns are selected for
#'   as if they were fewer, and `H` is scaled to `n`; `error` does not cover that, and `note` says
#'   so.
#' * `n`: the rows used; `n_effective`: their worth under weights and dependence; `n_dropped`: the
#'   rows that `na.rm` dropped.
#' * `ties`: `NULL`, or what was found and done; `note` and `hint`: `NULL`, or what else to know.
#' * `slope_share`: in a `window`, how much of the slope at its border an estimate follows.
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
#'
#' bandwidth(rivers, trans = "log")
#' @export
bandwidth <- function(x, method = c("auto", "lscv", "pi", "scv", "bcv", "ns", "nm"),
                      form = c("full", "diagonal", "scalar"), deriv = 0, weights = NULL,
                      na.rm = FALSE, control = kernband_control(), bounds = NULL, period = NULL,
                      trans = NULL, serial = FALSE, by = NULL, window = NULL, crs = NA,
                      time = NULL, counts = NULL) {
  if (missing(x)) stop_missing("x", "the data")
  request <- bandwidth_request(method, form, check_deriv(deriv))
  control <- check_control(control, default_tol$selection)
  options <- list(
    deriv = request$r, control = control, bounds = bounds, period = period, trans = trans,
    serial = serial, window = window, crs = crs, time = time, counts = counts
  )
  used <- options_in_use(options)
  read <- function(x) {
    data <- read_data(x, weights, na.rm, control$run, width_check(request), options)
    data <- on_map(data, x, options)
    data <- on_domain(data, bounds, period, trans, control$run)
    check_combination(c(used, data_in_use(data)))
    data
  }
  task_for <- function(data, group) {
    sequenced <- with_chains(weighed(data, serial, control), serial)
    selection <- new_selection(sequenced, request, control)
    new_task(selection, function(found) {
      with_field(select_bandwidth(selection, found), "sequence", sequence_to_bring(serial, data))
    })
  }
  plan <- list(used = used, na.rm = na.rm, read = read, task_for = task_for)
  for_each_group(x, by, plan, "kernband_bandwidths")
}

#' Kernel density estimate
#'
#' Estimates a density, or its derivatives, with a Gaussian kernel of any covariance `H`. The values
#' at the grid's nodes come from an FFT on a lattice of its own, or from the direct sum where that
#' is quicker, so a coarse grid does not harm them. [kde_auto()] chooses its options for you.
#'
#' `H`, `h`, `gridsize`, `limits` and `bounds` are matched to the columns by name, if they have all
#' their names, and otherwise by position, which no name may contradict. `limits`, `bounds`,
#' `cliffs`, `masses` and `step` may also name only some, as `list(Ozone = c(0, Inf))`.
#'
#' More than four columns get no grid, but [predict()][predict.kernband_density],
#' [contour_levels()], [simulate()][simulate.kernband_density] and `plot()` all work.
#'
#' @section Accuracy:
#' Values are within `tol` of the direct sum, relative to the peak, with these exceptions:
#' * With `adapt` they differ from its definition by under 1 % of the peak. In the far tails the
#'   relative error is larger.
#' * In a `window` the boundary correction has an error of its own; see [kernband-maps].
#' * So has `edge = "linear"` where a tilted kernel meets two bounds; see `vignette("methods")`.
#' * With `engine = "binned"` in `control` the data are binned linearly on the grid itself, and
#'   convolved with the kernel. The error then depends on the grid.
#'
#' An estimate with `debias`, the linear edge or a `window` is divided by its integral. Its mass is
#' then 1 to about 1e-3 or better in one and two columns, and to about 2e-3 in more.
#'
#' Derivatives are those of the estimate itself, in the data's units. With `trans`, the linear edge
#' or a `window` they go up to the second. A boundary correction is differentiated numerically, to
#' about 1e-3.
#'
#' @section Beyond a fixed kernel:
#' With `p` the plain estimate and `w` the weights:
#' * `adapt` gives row `i` the kernel `lambda[i]^2 * H`, with `lambda = (p(x) / g)^-adapt` and `g`
#'   the geometric mean of `p(x)`. `TRUE` takes the exponent 0.25, or with `debias` 0.15, and also
#'   widens each kernel until it reaches a few other rows. Where the default method finds a cluster
#'   far tighter than the rest, such as a den, each of the two then starts from its own width.
#' * `debias` multiplies the estimate by the one with the weights `w / p(x)`, and restores its mass.
#' * `edge = "linear"` follows the density's slope at `bounds`, where reflection levels it. It
#'   varies more, so reflection is better for a density that is level there.
#'
#' A given `H` is used as it is. A selected one is widened: by 1.15 for `adapt`, and for `debias` by
#' `n^(2 / (d + 4) - 2 / (d + 8))` times 1.05, or 1.15 with both. The linear edge widens the
#' standard deviation of a column that plainly slopes at a bound, up to about twofold.
#' `vignette("real-data")` says which to use. With `by`, each of `adapt`, `debias`, `edge` and
#' `adjust` may be a list that names groups.
#'
#' @section Point masses, steps and cliffs:
#' **`masses`** are values that rows take exactly, such as no rain, or a limit of detection. Each
#' keeps its rows' share, and need not suit `trans` or `bounds`. Rows on the same masses have a
#' density of their own in their other columns. So `predict()` gives a probability on a mass, and
#' elsewhere a density whose integral is the rest. The grid, derivatives, outlines and sizes are
#' those of the rows on no mass, and the kernel is selected on them.
#'
#' **`step`** says that a column takes only its multiples. Draws and quantiles then do too. Their
#' probabilities lie between the rounded curve and the rows' own frequencies, and nearer to those as
#' the rows grow many. `predict()` stays a smooth curve: a selected kernel's standard deviation is
#' at least 0.65 steps, whatever `trans`, `adapt` and `adjust` are. For counts, put a bound half a
#' step past the last possible one, as `bounds = c(-0.5, Inf)`.
#'
#' **`cliffs`** are edges that the rows suggest, but that a new row might pass. The estimate is
#' corrected there as at a bound. Beyond, it falls fast but stays positive, and holds about `1 / n`
#' of the mass, or at most 1 %. A region's probability can be off by a part of that.
#'
#' @inheritSection bandwidth The domain and dependence
#' @inheritParams bandwidth
#' @param H A positive definite d x d matrix, the kernel's covariance, or a result of [bandwidth()].
#'   If neither `H` nor `h` is given, [bandwidth()] selects it, with these arguments.
#' @param h A number, or one for each column: the kernel's standard deviations. They may have
#'   units, or be a `difftime`; a list holds several kinds.
#' @param deriv Whole number: the order of the derivatives to estimate.
#' @param gridsize Whole number, or one for each column: the nodes on each axis. The default is 401,
#'   151, 51 or 21 for 1 to 4 columns, and more where the kernel would fall between the nodes.
#' @param limits A 2 x d matrix with a row of lower and a row of upper values, as
#'   `apply(x, 2, range)` gives: the outer nodes. Rows outside keep their influence. The default
#'   takes in all the rows that have weight to speak of, or their bulk, if outliers would make the
#'   grid too coarse. Limits that leave a periodic column's usual turn move it, for polygons and
#'   draws too.
#' @param bounds Like `limits`, but it may hold infinite values: the known support.
#' @param edge String: at `bounds`, `"reflect"` the mass that falls beyond them, or make the
#'   `"linear"` correction. A `window` always has that.
#' @param adapt `TRUE`, `FALSE` or an exponent from 0 to 1: widen the kernel where rows are sparse?
#' @param debias Flag: correct the flattened peaks and heavy tails of a kernel estimate?
#' @param adjust A number, or one for each column: a factor on the kernel's standard deviations, as
#'   in [stats::density()].
#' @param masses `NULL`; values that are point masses in every column; or a list of them by column,
#'   as `list(rain = 0)`.
#' @param step `NULL`; a positive number; or one for each column, with `NA` for none.
#' @param cliffs Like `bounds`.
#' @param ... `method` and `form`, for [bandwidth()].
#' @return A plain list of class `kernband_density`, which survives [saveRDS()].
#' * `grid`: a named list of each axis's nodes, in the data's units. With `trans` they are evenly
#'   spaced after the transformation.
#' * `estimate`: an array of the density at the nodes. For `deriv` above 0 it is a named list of
#'   such arrays, one for each distinct partial derivative: `density_x_x`, `density_x_y`,
#'   `density_y_y`. In three and four columns it is an ordinary array whose values are computed when
#'   they are first read, as they are by `summary()`, `as.data.frame()` and [as_ks()]. If the result
#'   is saved before then, the array is saved as the rows that it comes from, if those take less
#'   room. Reading it then needs kernband 0.4.0 or later. `estimate + 0` holds the values alone.
#' * `H`, `deriv` and `bounds`; `bandwidth`, if `H` came from [bandwidth()]; the `engine` used.
#' * `masses`: `NULL`, or a data frame of each one's `column` number, `value` and `share`.
#' * `lambda`: `NULL`, or each row's factor (`NA` if it was dropped), from `adapt` or a `step`;
#'   `debias`; `edge`, which is
#'   `"reflect"` if there is no bound or window; `note`: `NULL`, or what the grid leaves out.
#' * `crs`: `NULL`, or the system that `grid` is in: a projection, or on the sphere degrees.
#' * `call`: `NULL`, or from [kde_auto()] the call of this function that it came to.
#' * `n`, `n_effective`, `n_dropped` and `passes`, as for [bandwidth()].
#'
#' Other elements are internal. They hold the rows, or for [partitions()] a grid and a sample.
#' @seealso [plot.kernband_density()], [contour_levels()], [contour_intervals()],
#'   [as.data.frame.kernband_density()], [as_raster()], [as_ks()].
#' @examples
#' fit <- kde_fft(faithful)
#' fit
#' plot(fit)
#'
#' plot(kde_fft(rivers, trans = "log"))
#' plot(kde_fft(sunspot.year, bounds = c(0, Inf), edge = "linear"))
#' plot(kde_fft(quakes[c("long", "lat")], adapt = TRUE))
#' plot(kde_fft(pmax(airquality$Temp, 70), masses = 70, step = 1, bounds = c(70.5, Inf)))
#' @export
kde_fft <- function(x, H = NULL, h = NULL, deriv = 0, weights = NULL, gridsize = NULL,
                    limits = NULL, bounds = NULL, na.rm = FALSE, control = kernband_control(),
                    ..., period = NULL, trans = NULL, serial = FALSE, adapt = FALSE, debias = FALSE,
                    by = NULL, adjust = 1, edge = c("reflect", "linear"), window = NULL,
                    crs = NA, time = NULL, counts = NULL, masses = NULL, step = NULL,
                    cliffs = NULL) {
  if (missing(x)) stop_missing("x", "the data")
  list(H, h, x) # evaluated before the options, which matters where they draw random numbers
  plan <- new_plan(
    H, h, deriv, weights, gridsize, limits, bounds, na.rm, control, ...,
    period = period, trans = trans, serial = serial, adapt = adapt, debias = debias,
    adjust = adjust, edge = edge, window = window, crs = crs, time = time, counts = counts,
    masses = masses, step = step, cliffs = cliffs
  )
  for_each_group(x, by, plan, "kernband_densities")
}

#' Limits on dimension, order, grid size, memory and options
#'
#' A request past one of the limits in the first two tables gets a `kernband_limit` error before the
#' work is allocated. So does one for more memory than the system will give. Groups count together.
#' They may have default grids however many they are, whose values then wait until they are read.
#'
#' @section Columns:
#' | What | Limit |
#' |---|---|
#' | `method = "ns"` | 2,000 |
#' | A density, [predict.kernband_density()], [eta()], [eta_vstat()], [Qr()], [kfe()] | 100 |
#' | LSCV | 20 |
#' | The other selectors | 10 |
#' | A corner plot, of a density or of groups | 10 |
#' | Grids, [bin_data()], [overlap()], and the spectral and binned engines | 4 |
#' | A density estimate from more than 16,384 rows in [partitions()] | 4 |
#' | [kcde()] | 3 |
#'
#' @section Orders and sizes:
#' | What | Limit |
#' |---|---|
#' | `deriv` | 6 |
#' | Order of a pair sum, `2 * (r + s)` | 20 |
#' | Distinct derivatives of one order (a pilot in 10 columns allows `deriv = 2`) | 100,000 |
#' | Values in a grid, a raster or a result of [kfe()] | 2^25, or 256 MB |
#' | Values that are drawn: `nsim` times the columns | 2^27, or 1 GB |
#' | Nodes from which [kcde()] integrates, which narrow or tilted kernels multiply | 2^25 |
#' | Images, in the bounds and periods, of a grid's nodes or of the rows if those are fewer | 2^25 |
#' | Cells in an FFT | 2^27, or 1 GB; an engine holds up to four such arrays |
#' | Rows of [partitions()] that lie off every grid | 2^24 |
#' | Images of the rows that a selection lists, if each has over 8 | 2^21 |
#' | Images that one evaluation of a density visits | 2^31 |
#' | A kernel's standard deviation, over the root of a `window`'s area | 12 |
#' | Permutations of [compare_densities()] | 10 million |
#' | `masses` in a column | 100 |
#' | The sum of `counts` | 1e15 |
#'
#' @section Memory that estimates keep:
#' An estimate keeps what it prepares, such as its FFT, for later calls. That is at most about
#' 224 MB plus 12 times the size of its rows for the one in use, and 256 MB for all the others
#' together. Past that, those that were used longest ago give theirs up, and prepare it again when
#' they need it. It is freed with the estimate, and is never saved.
#'
#' @section What is built for certain numbers of columns:
#' With other numbers, these get a `kernband_bad_argument` error.
#'
#' | What | Columns |
#' |---|---|
#' | [contour_intervals()], `quantile()`, `lines()`, a plot's `interval`, [pkde()], [qkde()] | 1 |
#' | `window`, [contour_polygons()], [as_raster()], `contour()`, `image()` | 2 |
#' | `autoplot()`; plots of comparisons and derivatives; the pilot `"amse"` | 1 or 2 |
#' | The map of a comparison, which also needs exactly two groups | 1 to 4 |
#'
#' @section Options that do not go together:
#' These get a `kernband_unsupported` error.
#'
#' `r refusals_in_help()`
#'
#' * Derivatives also rule out the pilots `"amse"` and `"samse"`. What needs a density refuses them:
#'   regions, quantiles, draws, intervals, [overlap()], [as_raster()], `autoplot()` and plots of
#'   groups.
#' * [kde()] and ks's other estimates take no [partitions()].
#' * An estimate from over 16,384 rows in parts does not keep them, so it takes no `loo`,
#'   `calibrate`, `conf` or `interval`.
#' * `loo` does not go with `newdata` or `interval`; nor `interval` with stacked curves, or with a
#'   plot of two columns or more.
#'
#' @section Ranges of values:
#' * Standard deviations must lie between about 1e-140 and 1e140, so that their squares and the
#'   bandwidth fit in a double. A kernel's peak must lie between about 1e-282 and 1e282. With
#'   `form = "scalar"`, the columns' standard deviations must be within a factor of 1e8 of each
#'   other. Past these the error is `kernband_extreme_values`.
#' * A kernel over 1e14 of its own standard deviations from 0, as on a fill value, spans too few
#'   doubles to have an outline. It counts in a region's level and size, but gets no polygon. With
#'   over 16,384 rows in parts, that count is rough; replace such values with NA in `read`.
#' * Data in memory, or in one part, may have 2^31 - 2 rows.
#' * `tol` lies between 1e-12 and 0.1. Past two columns the default method may stop at a stated
#'   error of 2 %, unless you give a `tol`.
#' * [geom_kde()] draws at most 1,000 levels.
#'
#' The ranges of other arguments are on their functions' pages.
#' @examples
#' try(bandwidth(matrix(rnorm(1100), ncol = 11), "pi"))
#' @name kernband-limits
NULL

# src/tuning.h has those that the core enforces too: `cells` and the images.
size_limits <- list(
  columns = 2000, eta_columns = 100, lscv_columns = 20, selector_columns = 10, grid_columns = 4,
  deriv = 6, order = 20, table = 1e5, nodes = 2^25, cells = 2^27, strays = 2^24,
  images = 2^21, images_visited = 2^31, permutations = 1e7, masses = 100, count = 1e15,
  draws = 2^27
)

#' @param value Number: what was asked for.
#' @param limit String: a name in `size_limits`.
#' @param asked String: a format that states the value.
#' @param way_out String.
#' @noRd
check_limit <- function(value, limit, asked, way_out) {
  if (value > size_limits[[limit]]) stop_limit(value, limit, asked, way_out)
}

stop_limit <- function(value, limit, asked, way_out) {
  shown <- if (value < 1e15) format_count(value) else format(value, digits = 2)
  cause <- sprintf(
    "%s, and the limit is %s.", sprintf(asked, shown), format_count(size_limits[[limit]])
  )
  abort("limit", cause, way_out)
}

check_draws <- function(values) {
  check_limit(values, "draws", "The draws have %s values", "Draw fewer at a time.")
}

check_order <- function(order) {
  check_limit(order, "order", "The derivatives have order %s", "Ask for a lower order.")
}

check_table_size <- function(d, order) {
  check_limit(
    choose(d + order - 1, order), "table",
    sprintf("Order %d in %d dimensions has %%s distinct derivatives", order, d),
    "Ask for a lower derivative, or use fewer columns."
  )
}

check_grid_columns <- function(d, way_out) {
  check_limit(d, "grid_columns", "A grid over `x` would have %s dimensions", way_out)
}

check_eta_columns <- function(d) {
  check_limit(d, "eta_columns", "`x` has %s columns", "Are rows and columns swapped?")
}

#' Limits on dimension, order, grid size and memory
#'
#' A request past one of these gets a `kernband_limit` error before the work is allocated.
#'
#' | What | Limit |
#' |---|---|
#' | Columns, for `method = "ns"` | 2,000 |
#' | Columns, for [eta()], [eta_vstat()], [Qr()] and [predict.kernband_density()] | 100 |
#' | Columns, for LSCV | 20 |
#' | Columns, for the other selectors | 10 |
#' | Columns, for grids and the spectral and binned engines | 4 |
#' | `deriv` | 6 |
#' | Order of a pair sum, `2 * (r + s)` | 20 |
#' | Distinct derivatives in a pilot's table (10 columns allow `deriv = 2`) | 100,000 |
#' | Values in a grid or raster that is returned | 2^25, or 256 MB |
#' | Cells in an FFT | 2^27, or 1 GB; an engine holds up to four such arrays |
#' | Rows of [partitions()] that lie off every grid | 2^24 |
#' | Images of the rows that a selection lists, if each has over 8 | 2^21 |
#' | Images that one evaluation of a density visits | 2^31 |
#' | A kernel's standard deviation, over the root of a `window`'s area | 12 |
#' | Permutations of [compare_densities()] | 10 million |
#' | Rows in memory, or in one part | 2^31 - 2 |
#'
#' Standard deviations must lie between about 1e-140 and 1e140, so that their squares and the
#' bandwidth fit in a double.
#' @examples
#' try(bandwidth(matrix(rnorm(1100), ncol = 11), "pi"))
#' @name kernband-limits
NULL

# src/tuning.h has those that the core enforces too: `cells` and the images.
size_limits <- list(
  columns = 2000, eta_columns = 100, lscv_columns = 20, selector_columns = 10, grid_columns = 4,
  deriv = 6, order = 20, table = 1e5, nodes = 2^25, cells = 2^27, strays = 2^24,
  images = 2^21, images_visited = 2^31, permutations = 1e7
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

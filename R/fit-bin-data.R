#' Linear binning
#'
#' Shares each row's weight among the nodes of the grid cell that holds it, each node getting more
#' the nearer it is. That keeps the total and the mean.
#'
#' @inheritParams bandwidth
#' @param x The data, as for [bandwidth()], with 1 to 4 columns.
#' @param gridsize Whole number, or one for each column: the nodes on each axis. The default is
#'   401, 151, 51 or 21 for 1 to 4 columns.
#' @param limits A 2 x d matrix with a row of lower and a row of upper values: the outer nodes. The
#'   default is the data's range. Rows outside are left out, with a warning.
#' @return A list: `counts`, an array whose sum is the total weight, or the number of rows; and
#'   `grid`, a list of each axis's nodes.
#' @examples
#' bin_data(faithful, gridsize = c(4, 5))
#' @export
bin_data <- function(x, gridsize = NULL, limits = NULL, weights = NULL, na.rm = FALSE) {
  run <- default_run()
  data <- read_data(x, weights, na.rm, run, \(d) check_grid_columns(d, "Bin fewer columns."))
  gridsize <- read_gridsize(gridsize %||% default_gridsize(data$schema$d), data$schema)
  limits <- read_box(limits %||% open_range(data$sample$moments$range), data$schema, "limits")
  grid <- new_grid(limits, gridsize)
  binned <- bin_sample(data$sample, grid, run)
  if (binned$outside > 0) {
    warn(
      "outside_grid",
      sprintf(
        "%s of the rows lie outside `limits`, and were left out.", format_count(binned$outside)
      )
    )
  }
  list(counts = binned$counts, grid = grid_axes(grid, data$schema$names))
}

# The rows' range, opened up where a column is constant.
open_range <- function(range) {
  range + outer(c(0, 1), (range[1, ] == range[2, ]) * pmax(1, abs(range[1, ])))
}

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
  control <- check_control(kernband_control(), NA)
  data <- read_data(x, weights, na.rm, control, function(d) {
    check_grid_columns(d, "Bin fewer columns.")
  })
  gridsize <- read_gridsize(gridsize %||% default_gridsize(data$d), data)
  limits <- read_box(limits %||% open_range(data), data, "limits")
  binned <- bin_counts(data, limits, gridsize)
  if (binned$outside > 0) {
    warn(
      "outside_grid",
      sprintf(
        "%s of the rows lie outside `limits`, and were left out.", format_count(binned$outside)
      )
    )
  }
  list(counts = binned$counts * data$weight_unit, grid = grid_axes(limits, gridsize, data$names))
}

grid_axes <- function(limits, gridsize, names) {
  axes <- lapply(seq_along(gridsize), function(k) {
    as.double(seq.int(limits[1, k], limits[2, k], length.out = gridsize[k]))
  })
  stats::setNames(axes, names)
}

#' Data in parts
#'
#' Stands for data that are never in memory at once. [bandwidth()], [criterion()], [eta_vstat()],
#' [bin_data()] and [kde_fft()] take it as `x`, read one part at a time, and give the result that
#' the whole data would, within `tol` and the `error` that either states.
#'
#' The parts are read at most three times: for their moments and a bounded sample; for a census of
#' ties, if the sample shows any; and to spread them on a grid. A pass left over may refine the
#' grid. Up to 16,384 rows in all, the sample is the data and one pass is enough. Past that, more
#' than four columns are summed over the sample's pairs, with a standard error, and have no density
#' estimate.
#'
#' If a [future::plan()] is set, its workers read the parts, each on one thread, and return only
#' those summaries and grids, with any rows that lie off the grids. They need kernband installed.
#' Parts merge in a fixed order, so a call repeats exactly, and any plan of up to eight workers
#' gives the same bits. The workers get the global variables that `read` and the items use, and the
#' session's packages. `vignette("partitions")` has the details, and the costs.
#'
#' @param items A vector or list with an element for each part, such as file names.
#' @param read A function of one item that returns its rows, in any form that `x` may take, and the
#'   same rows every time. Columns are matched by name. A part may be empty, or `NULL`. To weight
#'   the rows, return the weights as a column and pass its name as `weights`.
#' @return A list of class `kernband_partitions`.
#' @examples
#' files <- replicate(3, tempfile(fileext = ".csv"))
#' for (i in 1:3) write.csv(faithful[seq(i, 272, by = 3), ], files[i], row.names = FALSE)
#'
#' bandwidth(partitions(files, read.csv))
#' unlink(files)
#' @export
partitions <- function(items, read) {
  if (missing(items)) stop_missing("items", "an element for each part, such as file names")
  if (missing(read)) stop_missing("read", "a function that returns the rows of one item")
  if (length(items) == 0) {
    abort(
      "bad_argument", "`items` is empty, so there are no parts.",
      "If it lists files, check the folder."
    )
  }
  if (!(is.atomic(items) || is.list(items)) || is.data.frame(items)) {
    stop_argument("items", "a vector or a list, with an element for each part", items)
  }
  if (!is.function(read)) stop_argument("read", "a function of one item", read)
  structure(list(items = items, read = read), class = "kernband_partitions")
}

#' @export
print.kernband_partitions <- function(x, ...) {
  writeLines(sprintf(
    "Data in %s parts, starting with %s", format_count(length(x$items)), part_label(1, x$items[[1]])
  ))
  invisible(x)
}

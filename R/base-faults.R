# The core's faults, as errors. src/base/call.h defines a fault, and src/ffi/host.c calls this.

#' @param fault A list: the `cause`, and where they apply a `detail`, a `column` and a `value`.
#' @noRd
stop_fault <- function(fault) {
  switch(fault$cause,
    limit = stop_core_limit(fault$detail, fault$value),
    memory = abort(
      "limit",
      sprintf("There is no room in memory for another %s MB.", format_count(fault$value / 2^20)),
      "Free some, raise `tol`, or use fewer columns."
    ),
    singular = abort(
      "collinear",
      "The bandwidth shrinks to nothing in one direction: many rows lie on a line or plane.",
      "Look for rows that were interpolated or copied between columns, or use `method = \"scv\"`."
    ),
    not_finite = abort(
      "extreme_values", "The criterion is too large or too small for a double.",
      "Rescale the columns to similar sizes."
    ),
    not_in_memory = abort(
      "bad_argument",
      sprintf("The %s engine needs all rows in memory, and the parts hold too many.", fault$detail),
      "Use `engine = \"auto\"`."
    ),
    abort(
      "internal", sprintf("kernband cannot go on: %s.", fault$detail %||% fault$cause),
      "If no kernband object was changed by hand, this is a fault in the package."
    )
  )
}

stop_core_limit <- function(limit, value) {
  switch(limit,
    cells = stop_limit(
      value, "cells", "This accuracy needs an FFT of %s cells",
      "Raise `tol`, or use `engine = \"auto\"` or `\"exact\"`."
    ),
    binned_cells = stop_limit(
      value, "cells", "The padded grid has %s cells", "Lower the grid size."
    ),
    orthant_nodes = stop_limit(
      value, "nodes", "The distribution function needs %s nodes", "Use a wider or rounder kernel."
    ),
    images = stop_limit(
      value, limit, "The rows would have %s images in their bounds and periods",
      "Give `bounds` for fewer columns; or select without them, and pass that `H` to kde_fft()."
    ),
    images_visited = stop_limit(
      value, limit, "A kernel this wide folds into the bounds or the period from %s points",
      "Use a narrower kernel, or fewer points."
    ),
    stop_limit(
      value, limit, "This engine would work in %s dimensions",
      "Use `engine = \"auto\"` or `\"exact\"`."
    )
  )
}

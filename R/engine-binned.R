# The binned engine, on a grid over the data's range.

default_gridsize <- function(d) c(401, 151, 51, 21)[d]

bin_part <- function(part, run, limits, gridsize) {
  .Call(ffi_bin, part$x, part$w, limits, gridsize)
}

bin_counts <- function(data, limits, gridsize) {
  over_parts(data, bin_part, function(a, b) Map(`+`, a, b), limits, gridsize)
}

# The data's range, opened up where a column is constant.
open_range <- function(data) {
  flat <- data$range[1, ] == data$range[2, ]
  data$range + outer(c(0, 1), flat * pmax(1, abs(data$range[1, ])))
}

grid_spacing <- function(limits, gridsize) (limits[2, ] - limits[1, ]) / (gridsize - 1)

# `control$bins`, if present, holds counts that the user binned, and their limits.
prepare_binned <- function(store, band, plan) {
  data <- store$data
  control <- store$control
  gridsize <- dim(control$bins$counts) %||% control$gridsize %||% default_gridsize(data$d)
  gridsize <- check_gridsize(gridsize, data$d)
  check_limit(prod(3 * gridsize), "cells", "The padded grid has %s cells", "Lower the grid size.")
  limits <- control$bins$limits %||% open_range(data)
  counts <- control$bins$counts %||% bin_counts(data, limits, gridsize)$counts
  counts <- counts / sum(counts)
  # The counts convolved with their mirror image, with lag 0 in the middle.
  mirror <- array(0, 2L * gridsize - 1L)
  padded <- function(values, from) {
    do.call(`[<-`, c(list(mirror), Map(seq, from, length.out = gridsize), list(value = values)))
  }
  spacing <- grid_spacing(limits, gridsize)
  engine <- list(
    frame = diag(1 / spacing, data$d), spacing = spacing, counts = counts,
    autocorrelation = .Call(
      ffi_convolve, padded(counts, gridsize), padded(rev(counts), 1), data$run
    ),
    squares = data$diagonal
  )
  set_support(engine, store, band)
}

# L_k = min(M_k - 1, ceiling(tau sqrt(lambda_max) / delta_k)) for fft-L, and M_k - 1 for fft-M.
kernel_support <- function(S, spacing, gridsize, control) {
  largest <- max(.Call(ffi_eigenvalues, S, diag(nrow(S))))
  reach <- if (control$support == "full") Inf else ceiling(control$tau * sqrt(largest) / spacing)
  as.integer(pmin(gridsize - 1, reach))
}

# One support serves the whole band, so that a criterion is smooth within it.
set_support <- function(engine, store, band) {
  wide <- congruent(band$wide, band$W)
  engine$support <- kernel_support(wide, engine$spacing, dim(engine$counts), store$control)
  engine
}

# Binning makes ties. Under half a cell the kernel sees them, and LSCV runs to minus infinity.
spans_half_a_cell <- function(S, to_cells) .Call(ffi_eigenvalues, S, to_cells)[1] >= 0.25

# Its error does not follow `tol`, so it is used only by name.
binned_engine <- list(
  name = "binned", columns = "grid_columns", plan = function(store, band) list(cost = Inf),
  prepare = prepare_binned, covering = set_support,
  resolves = function(engine, store, band) spans_half_a_cell(band$narrow, band$W %*% engine$frame),
  coarse = c(
    "The kernel is narrower than half a cell of the grid",
    "Give a larger grid size, or leave the engine to kernband."
  )
)

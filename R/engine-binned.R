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
binned_engine <- function(data, control) {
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
  list(
    kind = "binned", frame = diag(1 / spacing, data$d), spacing = spacing, counts = counts,
    autocorrelation = .Call(
      ffi_convolve, padded(counts, gridsize), padded(rev(counts), 1), data$run
    ),
    squares = data$diagonal
  )
}

# L_k = min(M_k - 1, ceiling(tau sqrt(lambda_max) / delta_k)) for fft-L, and M_k - 1 for fft-M.
kernel_support <- function(S, spacing, gridsize, control) {
  largest <- max(.Call(ffi_eigenvalues, S, diag(nrow(S))))
  reach <- if (control$support == "full") Inf else ceiling(control$tau * sqrt(largest) / spacing)
  as.integer(pmin(gridsize - 1, reach))
}

# One support serves the whole band, so that a criterion is smooth within it.
set_support <- function(engine, band, control) {
  wide <- congruent(band$wide, band$W)
  engine$support <- kernel_support(wide, engine$spacing, dim(engine$counts), control)
  engine
}

# Binning makes ties. Under half a cell the kernel sees them, and LSCV runs to minus infinity.
binned_resolves <- function(engine, band) {
  .Call(ffi_eigenvalues, band$narrow, band$W %*% engine$frame)[1] >= 0.25
}

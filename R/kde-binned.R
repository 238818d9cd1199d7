# The classical estimate: linear binning on the grid itself, and one convolution for each
# derivative.

binned_values <- function(model, data, grid, order, control) {
  H <- model$H
  spacing <- grid_spacing(grid$limits, grid$gridsize)
  if (!spans_half_a_cell(H, diag(1 / spacing, data$d))) {
    warn_coarse_grid("binned", "the binned estimate is rough.")
  }
  # The grid is extended to the rows beyond `limits` that a kernel can reach it from.
  beyond <- rbind(grid$limits[1, ] - data$range[1, ], data$range[2, ] - grid$limits[2, ])
  reach <- max(control$tau, if (control$support == "full") 9) * sqrt(diag(H))
  reach[periodic_columns(model$domain)] <- Inf
  padding <- t(ceiling(pmin(pmax(t(beyond), 0), reach) / spacing))
  size <- check_gridsize(grid$gridsize + colSums(padding), data$d)
  box <- grid$limits + c(-1, 1) * padding * rep(spacing, each = 2)
  counts <- bin_counts(data, box, size)$counts

  if (!is.null(model$domain)) { # images fall between the nodes, where no convolution is
    held <- which(counts > 0)
    model$rows <- take_part(list(x = grid_nodes(grid_axes(box, size, NULL)), w = c(counts)), held)
    model$spread <- NULL
    return(model_values(model, grid, order, control$run))
  }
  support <- kernel_support(H, spacing, size, control)
  check_limit(prod(size + support), "cells", "The padded grid has %s cells", "Lower `gridsize`.")
  lags <- grid_nodes(Map(function(last, step) (-last:last) * step, support, spacing))
  origin <- double(data$d)
  kernels <- direct_sums(list(x = rbind(origin)), origin, H, lags, order, control$run)
  kept <- Map(function(before, count) before + seq_len(count), padding[1, ], grid$gridsize)
  values <- apply(kernels, 2, function(kernel) {
    smoothed <- .Call(ffi_convolve, counts, array(kernel, 2 * support + 1), control$run)
    c(do.call(`[`, c(list(smoothed), kept))) / model$weight
  })
  if (order == 0) pmax(values, 0) else values
}

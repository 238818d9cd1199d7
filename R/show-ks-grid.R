# Where a caller has changed an estimate under ks's names, ks made it its own way, or its negative
# values were cut off, its grid is all there is to go by.

fingerprint_of <- function(fit) {
  total <- function(values) if (isTRUE(fit$gridded)) sum(unlist(values, use.names = FALSE))
  c(total(fit$estimate), total(fit$eval.points), NROW(fit[["x"]]))
}

rests_on_grid <- function(fit) {
  isTRUE(fit$gridded) &&
    (isTRUE(attr(fit, "clipped")) || !identical(attr(fit, "fingerprint"), fingerprint_of(fit)))
}

ks_grid_axes <- function(fit) {
  if (is.list(fit$eval.points)) fit$eval.points else list(fit$eval.points)
}

# The estimate, or of several derivatives one.
ks_array <- function(fit, which) {
  arrays <- if (is.list(fit$estimate)) fit$estimate else list(fit$estimate)
  arrays[[check_count(which, "which.deriv.ind", 1, length(arrays))]]
}

ks_columns <- function(fit) if (isTRUE(fit$gridded)) length(ks_grid_axes(fit)) else NCOL(fit[["x"]])

ks_cell_volumes <- function(fit) {
  Reduce(outer, lapply(unname(ks_grid_axes(fit)), function(axis) {
    steps <- diff(axis)
    (c(steps[1], steps) + c(steps, steps[length(steps)])) / 2
  }))
}

interpolate_grid <- function(values, axes, x) {
  cells <- lapply(seq_along(axes), function(k) findInterval(x[, k], axes[[k]], all.inside = TRUE))
  strides <- cumprod(c(1, lengths(axes)))
  total <- 0
  for (corner in seq_len(2^length(axes)) - 1) {
    share <- node <- 1
    for (k in seq_along(axes)) {
      upper <- corner %/% 2^(k - 1) %% 2
      along <- (x[, k] - axes[[k]][cells[[k]]]) / diff(axes[[k]])[cells[[k]]]
      share <- share * (1 - abs(pmin(pmax(along, 0), 1) - upper))
      node <- node + (cells[[k]] - 1 + upper) * strides[k]
    }
    total <- total + share * values[node]
  }
  total
}

# One column's distribution function at the nodes, by the trapezoid rule.
grid_distribution <- function(fit) {
  values <- pmax(fit$estimate, 0)
  below <- c(0, cumsum(diff(fit$eval.points) * (values[-1] + values[-length(values)])))
  below / below[length(below)]
}

# Each draw is a node, chosen by its mass, moved at random within its cell.
grid_draws <- function(fit, count) {
  walls <- lapply(ks_grid_axes(fit), function(axis) {
    c(axis[1], axis[-1] - diff(axis) / 2, axis[length(axis)])
  })
  mass <- c(pmax(fit$estimate, 0) * Reduce(outer, lapply(walls, diff)))
  nodes <- arrayInd(sample.int(length(mass), count, TRUE, mass), lengths(walls) - 1)
  lapply(seq_along(walls), function(k) {
    stats::runif(count, walls[[k]][nodes[, k]], walls[[k]][nodes[, k] + 1])
  })
}

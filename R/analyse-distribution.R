# The distribution function of a sum of Gaussians.
#
# Split H into R and a diagonal D. Then F(x) is the integral over y of the estimate with kernel R,
# times the product of Phi((x_k - y_k) / sqrt(D_k)). The integrand is as smooth as a Gaussian, so
# the trapezoid rule is exact to 1e-6 with nodes 1.15 of its standard deviations apart.

#' @param density One whose terms all have its kernel H.
#' @param points Rows in the data's units, or NULL with a list of a grid's `axes`.
#' @param lower Flag: the mass below the point in every column, or that above it?
#' @return A number for each point.
#' @noRd
distribution_values <- function(density, points, axes, lower, run = run_of(density)) {
  d <- density$schema$d
  domain <- density$schema$domain
  least <- min(eigen(stats::cov2cor(density$H), symmetric = TRUE, only.values = TRUE)$values)
  apart <- sqrt(least / 2 * variances_of(density$H))
  inner <- on_whole_space(with_kernel(density, density$H - diag(apart^2, d)))
  steps <- 1.15 * apart / sqrt(2)
  x <- held_rows(sample_behind(density))$x
  nodes <- lapply(seq_len(d), function(k) {
    nodes_near(column_of(x, k), steps[k], 5.5 * sqrt(inner$H[k, k]))
  })
  sizes <- lengths(nodes)
  check_limit(
    prod(sizes), "nodes", "The distribution function needs %s nodes",
    "Use a wider or rounder kernel."
  )
  limits <- vapply(nodes, range, double(2))
  unbroken <- all(abs((limits[2, ] - limits[1, ]) / steps + 1 - sizes) < 0.5)
  lattice <- if (unbroken) new_grid(limits, sizes) else grid_nodes(nodes)
  mass <- prod(steps) * c(evaluate(inner, lattice, 0L, run, tol = 1e-6))

  below <- function(k, x) {
    support <- transformation(domain, k)$domain %||% c(-Inf, Inf)
    u <- working_axis(domain, k, clamp(x, support))
    stats::pnorm(outer(-nodes[[k]], u, `+`) / apart[k], lower.tail = lower)
  }
  values <- if (is.null(points)) {
    for (k in seq_len(d)) mass <- crossprod(matrix(mass, sizes[k]), below(k, axes[[k]]))
    c(mass)
  } else {
    at_each_point(matrix(mass, sizes[1]), points, sizes, below)
  }
  clamp(values, c(0, 1))
}

# Nodes `step` apart, but only within `reach` of a value, so that extent costs nothing.
nodes_near <- function(values, step, reach) {
  origin <- quantile_of(values[seq.int(1, length(values), length.out = 101)], 0.5)
  span <- ceiling(reach / step) + 1
  cells <- sort(unique(round((values - origin) / step)))
  starts <- c(TRUE, diff(cells) > 2 * span)
  ends <- c(starts[-1], TRUE)
  origin + step * unlist(Map(seq, cells[starts] - span, cells[ends] + span))
}

at_each_point <- function(mass, points, sizes, below) {
  rows <- seq_len(row_count(points))
  chunks <- split(rows, (rows - 1) %/% max(1, 2^20 %/% max(dim(mass))))
  as.double(unlist(use.names = FALSE, lapply(chunks, function(rows) {
    x <- take_rows(points, rows)
    left <- crossprod(mass, below(1, x[, 1]))
    for (k in seq_along(sizes)[-1]) {
      rest <- nrow(left) / sizes[k]
      left <- colSums(matrix(left * below(k, x[, k])[rep(seq_len(sizes[k]), rest), ], sizes[k]))
      dim(left) <- c(rest, length(rows))
    }
    left
  })))
}

# The distribution function of a sum of Gaussians.
#
# Split H into R and a diagonal D. Then F(x) is the integral over y of the estimate with kernel R,
# times the product of Phi((x_k - y_k) / sqrt(D_k)). The integrand is as smooth as a Gaussian, so
# the trapezoid rule is exact to 1e-6 with nodes 1.15 of its standard deviations apart.

#' @param own A list: the `model`, its `data`, and `run`.
#' @param points Rows in the data's units, or a grid with its `axes`.
#' @param lower Flag: the mass below the point in every column, or that above it?
#' @return A number for each point.
#' @noRd
distribution_values <- function(own, points, lower) {
  model <- own$model
  d <- nrow(model$H)
  least <- relative_eigenvalues(model$H, diagonal_part(model$H))[1]
  apart <- sqrt(least / 2 * variances_of(model$H))
  model$H <- model$H - diag(apart^2, d)
  model[c("tol", "domain")] <- list(1e-6, NULL)
  steps <- 1.15 * apart / sqrt(2)
  nodes <- lapply(seq_len(d), function(k) {
    nodes_near(column_of(model$rows$x, k), own$data$centre[k], steps[k], 5.5 * sqrt(model$H[k, k]))
  })
  sizes <- lengths(nodes)
  check_limit(
    prod(sizes), "nodes", "The distribution function needs %s nodes",
    "Use a wider or rounder kernel."
  )
  limits <- vapply(nodes, range, double(2))
  whole <- all(abs((limits[2, ] - limits[1, ]) / steps + 1 - sizes) < 0.5)
  lattice <- if (whole) list(axes = nodes, gridsize = sizes, limits = limits) else grid_nodes(nodes)
  mass <- prod(steps) * c(model_values(model, lattice, 0L, own$run, own$data))

  below <- function(k, x) {
    support <- transformation(own$model$domain, k)$domain %||% c(-Inf, Inf)
    u <- working_axis(own$model$domain, k, pmin(pmax(x, support[1]), support[2]))
    stats::pnorm(outer(-nodes[[k]], u, `+`) / apart[k], lower.tail = lower)
  }
  values <- if (is_grid(points)) {
    for (k in seq_len(d)) mass <- crossprod(matrix(mass, sizes[k]), below(k, points$axes[[k]]))
    c(mass)
  } else {
    at_each_point(matrix(mass, sizes[1]), points, sizes, below)
  }
  pmin(pmax(values, 0), 1)
}

# The multiples of `step` from `origin` that lie within `reach` of a value, so extent costs nothing.
nodes_near <- function(values, origin, step, reach) {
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

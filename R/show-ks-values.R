# The values of an estimate under ks's names, from the package's own density.

# `w` is NULL, or sums to the number of rows. Some may be negative.
ks_density <- function(data, H, w) {
  settings <- new_settings(working_tol(default_tol$density, jacobian_growth(data, H)))
  new_density(data$schema, data$sample, H, settings, factors = if (any(w != 1)) as.double(w))
}

ks_values <- function(density, points, order = 0L, tail = NULL, run = run_of(density)) {
  domain <- density$schema$domain
  axes <- if (is_grid(points)) points$axes
  if (!is.null(tail)) {
    return(cbind(ks_probabilities(density, axes %||% points, !is.null(axes), tail, run)))
  }
  regular <- !is.null(axes) && is.null(domain) && all(points$types == "linear") &&
    all(points$limits[1, ] < points$limits[2, ]) && length(axes) <= size_limits$grid_columns
  if (regular) {
    return(evaluate(density, new_grid(points$limits, points$gridsize), order, run))
  }
  rows <- if (is.null(axes)) points else grid_nodes(axes)
  columns <- table_size(density$schema$d, order)
  # The Jacobian's derivatives magnify the kernels' tails.
  tol <- if (order > 0 && !is.null(domain)) tuning$finest_tol
  at_finite_points(to_working(domain, rows), rows, columns, 0, function(points) {
    evaluate(density, points, order, run, tol = tol)
  })
}

# `points` are rows in the data's units, or if they are `crossed`, a grid's axes.
ks_probabilities <- function(density, points, crossed, tail, run) {
  domain <- density$schema$domain
  columns <- lapply(seq_len(density$schema$d), function(k) {
    support <- transformation(domain, k)$domain %||% c(-Inf, Inf)
    working_axis(domain, k, clamp(column_of(points, k), support))
  })
  masses <- clamp(orthant_masses(density, columns, crossed, tail == "lower.tail", run), c(0, 1))
  if (crossed) masses else replace(masses, Reduce(`|`, lapply(columns, is.na)), NA)
}

ks_points <- function(points, d, what, columns = NULL) {
  if (d == 1 && is.matrix(points)) dim(points) <- NULL
  read_new_points(points, new_schema(NULL, columns %||% plain_schema(d)$columns), what)
}

# The estimate at the rows, or with `approx` at enough of them, and their weights.
ks_heights <- function(density, sample, w, approx, order = 0L) {
  some <- rows_for_heights(sample, w, approx)
  list(values = ks_values(density, some$x, order), w = some$w)
}

#' On many rows most of the work is to spread them, so one sum serves the grid and the heights
#' @return NULL for few rows; else a list: the `values` on the grid, and the `heights`.
#' @noRd
values_with_heights <- function(density, grid, sample, w, run) {
  if (sample$moments$n <= tuning$rows_for_levels) {
    return(NULL)
  }
  some <- rows_for_heights(sample, w, TRUE)
  nodes <- grid_nodes(grid$axes)
  values <- ks_values(density, rbind(do.call(cbind, nodes), some$x), run = run)
  on_grid <- seq_along(nodes[[1]])
  list(
    values = values[on_grid, , drop = FALSE],
    heights = list(values = values[-on_grid, , drop = FALSE], w = some$w)
  )
}

rows_for_heights <- function(sample, w, approx) {
  n <- sample$moments$n
  rows <- round(seq.int(1, n, length.out = if (approx) min(n, tuning$rows_for_levels) else n))
  list(x = take_rows(held_rows(sample)$x, rows), w = pmax.int(w[rows], 0))
}

# R's default quantiles, with each height standing for its weight.
height_quantiles <- function(heights, prob) {
  rising <- order(heights$values)
  rising <- rising[heights$w[rising] > 0]
  w <- heights$w[rising]
  place <- cumsum(w) - w / 2 - w[1] / 2
  levels <- if (length(w) < 2) {
    rep(heights$values[rising[1]], length(prob))
  } else {
    stats::approx(place / place[length(w)], heights$values[rising], prob, ties = "ordered")$y
  }
  stats::setNames(levels, percent(prob)[seq_along(prob)])
}

# The values of an estimate under ks's names, from the package's own density.

# The rows of each sign that `w` has: a `sample` of them, and that `sign`. `w` may be NULL.
signed_samples <- function(sample, w) {
  if (is.null(w) || all(w == 1)) {
    return(list(list(sample = sample, sign = 1)))
  }
  lapply(intersect(c(1, -1), sign(range(w))), function(sign) {
    list(sample = sample_of_rows(list(x = held_rows(sample)$x, w = pmax(sign * w, 0))), sign = sign)
  })
}

# `w` sums to the number of rows. Negative weights make a second term, which is taken away.
ks_density <- function(data, H, w) {
  terms <- lapply(signed_samples(data$sample, w), function(own) {
    new_term(own$sample, H, own$sign * total_weight(own$sample) / data$sample$moments$n)
  })
  settings <- new_settings(working_tol(default_tol$density, jacobian_growth(data, H)))
  new_density(data$schema, H, terms, settings, sample = data$sample)
}

#' @param points Rows in the data's units, or a result of ks_axes().
#' @param tail NULL for a density, or which distribution function.
#' @return A matrix with a row for each point.
#' @noRd
ks_values <- function(density, points, order = 0L, tail = NULL, run = run_of(density)) {
  domain <- density$schema$domain
  axes <- if (is_grid(points)) points$axes
  if (!is.null(tail)) {
    lower <- tail == "lower.tail"
    return(cbind(distribution_values(density, if (is.null(axes)) points, axes, lower, run)))
  }
  regular <- !is.null(axes) && is.null(domain) && all(points$types == "linear") &&
    all(points$limits[1, ] < points$limits[2, ])
  if (regular) {
    return(evaluate(density, new_grid(points$limits, points$gridsize), order, run))
  }
  rows <- if (is.null(axes)) points else grid_nodes(axes)
  columns <- table_size(density$schema$d, order)
  at_finite_points(to_working(domain, rows), rows, columns, 0, function(points) {
    if (order > 0 && !is.null(domain)) {
      return(derivatives_under_log(density, points, order, run))
    }
    evaluate(density, points, order, run)
  })
}

# With u = log(x + shift) and g the density of u, the derivative of multi-index a in x is g under
# the product over the columns of exp(-(a + 1) u) (D - 1) ... (D - a), where D differentiates in u.
derivatives_under_log <- function(density, u, order, run) {
  d <- density$schema$d
  density <- with_tol(density, tuning$finest_tol) # the factors magnify the kernels' tails
  lower <- do.call(rbind, lapply(0:order, function(k) multi_indices(d, k)$exponents))
  tables <- do.call(cbind, lapply(0:order, function(k) evaluate_working(density, u, k, run)))
  polynomials <- matrix(0, order + 1, order + 1) # the coefficients for each a, in a column
  polynomials[1, 1] <- 1
  for (a in seq_len(order)) {
    polynomials[, a + 1] <- c(0, polynomials[-(order + 1), a]) - a * polynomials[, a]
  }
  exponents <- multi_indices(d, order)$exponents
  coefficients <- apply(exponents, 1, function(a) {
    apply(lower, 1, function(b) prod(polynomials[cbind(b + 1, a + 1)]))
  })
  (tables %*% coefficients) * exp(-take_rows(u) %*% t(exponents + 1))
}

#' @param columns NULL, or the data's records.
#' @noRd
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
  stats::setNames(levels, percent(prob))
}

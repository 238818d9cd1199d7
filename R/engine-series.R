# Pair sums with all of the rows' images, from a Fourier series. A wide kernel meets thousands of
# images of each row, but few frequencies.
#
# Two bounds are one mirror and a period of twice their distance; an open side gets a period past
# the kernels' reach. With A the rows' transform and F the mirrors' changes of sign, the pairs have
# the power Re(conj(A(omega)) sum_F A(F omega)). A row meets its own images at twice its place.

series_spline <- 8L
series_cell_cost <- 150 # nanoseconds for each column: the transforms are R's own
most_series_cells <- 2^23

#' @param reach For each column, how far the kernels reach.
#' @param grade As for plan_spectrum().
#' @return A plan with its `cost` and `grade`. For each column: the `origin`, `period` and `size`;
#'   whether it is `mirrored`; whether the period is `closed`, not padding; and the `narrowest`
#'   kernel served.
#' @noRd
plan_series <- function(store, band, grade, reach) {
  data <- store$data
  if (data$d > size_limits$grid_columns || !store$control$engine %in% c("auto", "spectral")) {
    return(list(cost = Inf))
  }
  edges <- data$domain$edges
  periodic <- !is.na(data$domain$period)
  near <- abs(edges - data$range) < rep(reach, each = 2)
  mirrored <- !periodic & colSums(near) > 0
  closed <- periodic | colSums(near) == 2
  origin <- ifelse(near[1, ], edges[1, ], ifelse(near[2, ], edges[2, ], data$range[1, ]))
  extent <- pmax(data$range[2, ] - origin, origin - data$range[1, ])
  period <- (1 + mirrored) * ifelse(closed, edges[2, ] - edges[1, ], extent) + reach * !closed
  narrowest <- axis_widths(congruent(band$narrow, band$W)) / headroom(store)[["narrow"]]
  cell <- widest_cell(series_spline, band$order[1], data$d, grade$accuracy) * grade$stretch
  cells <- period / narrowest / cell
  if (prod(cells) > most_series_cells) {
    return(list(cost = Inf))
  }
  size <- 2L * stats::nextn(ceiling(cells / 2))
  list(
    origin = origin, period = period, size = size, mirrored = mirrored, closed = closed,
    narrowest = narrowest / grade$slack, grade = grade,
    cost = series_cell_cost * data$d * prod(size) +
      2 * data$n * spread_cost(data$d, series_spline)
  )
}

# Applies f(matrix, k) with each axis k in turn as the matrix's rows.
along_axes <- function(values, size, f) {
  for (k in seq_along(size)) values <- t(f(matrix(values, size[k]), k))
  c(values)
}

# The sum of w exp(-i omega' u), with u = (x - origin) * scale, at the frequencies 2 pi j / size.
fourier_sums <- function(data, w, origin, scale, size) {
  ends <- floor(centre_rows(data$range, origin) * rep(scale, each = 2)) + c(-1, 2)
  tiling <- list(
    origin = origin, frame = diag(scale, data$d), shift = -ends[1, ], side = ends[2, ] - ends[1, ],
    order = series_spline, keys = matrix(0, data$d, 1)
  )
  grid <- spread_part(list(x = data$part$x, w = w), data$run, tiling)$grids
  along_axes(grid, tiling$side + series_spline, function(lines, k) {
    cell <- (seq_len(nrow(lines)) - series_spline / 2 + ends[1, k]) %% size[k]
    folded <- matrix(0 * lines[1], size[k], ncol(lines))
    for (rows in split(seq_along(cell), (seq_along(cell) - 1) %/% size[k])) {
      folded[cell[rows] + 1, ] <- folded[cell[rows] + 1, ] + lines[rows, ]
    }
    half_angle <- pi * pmin(1:size[k] - 1, size[k]:1) / size[k]
    stats::mvfft(folded) / c(1, sin(half_angle[-1]) / half_angle[-1])^series_spline
  })
}

# The power of all pairs, and that of a row with its own images.
series_powers <- function(data, plan) {
  size <- plan$size
  scale <- size / plan$period
  rows <- fourier_sums(data, data$part$w, plan$origin, scale, size)
  images <- along_axes(rows, size, function(lines, k) {
    if (plan$mirrored[k]) lines + lines[c(1, size[k]:2), ] else lines
  })
  own_size <- ifelse(plan$mirrored, size, 1L)
  squares <- if (!is.null(data$part$w)) data$part$w^2
  doubled <- fourier_sums(data, squares, plan$origin, 2 * scale * plan$mirrored, own_size)
  own <- along_axes(Re(doubled), own_size, function(lines, k) {
    lines[rep(1, size[k]), , drop = FALSE] + if (plan$mirrored[k]) lines else 0
  })
  list(all = Re(Conj(rows) * images), own = own)
}

series_engine <- list(name = "spectral", covering = function(engine, store, band) {
  if (all(axis_widths(congruent(band$narrow, band$W)) >= engine$narrowest)) engine
})

# In the layout of kb_power_shape().
series_member <- function(power, plan, store) {
  half <- plan$size[1] / 2
  rows <- matrix(0, 8 * ceiling(half / 8), length(power) / plan$size[1])
  rows[1:half, ] <- matrix(power, 2 * half)[1:half, ] * c(1, rep(2, half - 1)) / length(power)
  list(factor = 1, store = store, engine = list(
    kind = series_engine, power = rows, period = plan$size, narrowest = plan$narrowest,
    frame = diag(plan$size / plan$period, store$data$d), run = store$data$run,
    cutoff = tail_radius(size_limits$order + store$data$d, plan$grade$tail / 100)^2,
    error = plan$grade$error
  ))
}

# As image_members(). A row's copies at whole periods are listed, since the series of the row itself
# would not end.
series_members <- function(store, plan, reach) {
  data <- store$data
  powers <- series_powers(data, plan)
  turns <- floor(reach / plan$period) * plan$closed
  lags <- do.call(cbind, grid_nodes(Map(function(m, period) -m:m * period, turns, plan$period)))
  lags <- lags[rowSums(lags != 0) > 0, , drop = FALSE]
  list(
    members = list(series_member((powers$all - powers$own) / data$weight[1]^2, plan, store)),
    own = list(
      if (any(plan$mirrored)) series_member(powers$own / data$weight[2] - 1, plan, store),
      listed_member(lags, rep(1, nrow(lags)), 1, store)
    )
  )
}

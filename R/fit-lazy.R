# A grid's values, which may be computed only when they are read.

# NULL past two columns, or `among` so many groups that their values would pass the limit.
grid_values_now <- function(density, grid, deriv, among, run = run_of(density)) {
  fits <- among * prod(grid$gridsize) * table_size(density$schema$d, deriv) <= size_limits$nodes
  if (density$schema$d <= 2 && fits) evaluate(density, grid, deriv, run)
}

#' Arrays that src/ffi/lazy.c fills by lazy_values(). They are saved unfilled, with their `shared`,
#' unless its copy of the rows would take more room than their values.
#' @return A list with one for each distinct derivative.
#' @noRd
lazy_arrays <- function(density, grid, deriv) {
  shared <- list2env(list(density = density, grid = grid, deriv = deriv), parent = emptyenv())
  d <- density$schema$d
  nodes <- prod(grid$gridsize)
  is_lighter <- sample_behind(density)$moments$n * d < nodes * table_size(d, deriv)
  lapply(seq_len(table_size(d, deriv)), function(component) {
    state <- list(nodes, list(shared = shared, component = component), is_lighter)
    .Call(ffi_lazy_array, state, grid$gridsize)
  })
}

# One evaluation gives all the derivatives.
lazy_values <- function(wanted) {
  shared <- wanted$shared
  if (is.null(shared$values)) shared$values <- evaluate(shared$density, shared$grid, shared$deriv)
  as_grid_array(shared$values[, wanted$component], shared$grid, shared$density$schema$domain)
}

# Values at a grid's working nodes, as an array whose axes ascend in the data's units.
as_grid_array <- function(values, grid, domain) {
  attributes(values) <- list(dim = grid$gridsize)
  if (all(domain$rising)) {
    return(values)
  }
  nodes <- Map(\(size, rises) if (rises) seq_len(size) else size:1, dim(values), domain$rising)
  do.call(`[`, c(list(values), nodes, drop = FALSE))
}

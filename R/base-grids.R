# Regular grids. Where a function takes points, they are rows, or a grid, whose nodes need not be
# listed.

#' @param limits A 2 x d matrix: the outer nodes.
#' @param gridsize Integer vector: the nodes on each axis.
#' @noRd
new_grid <- function(limits, gridsize) list(limits = limits, gridsize = as.integer(gridsize))

is_grid <- function(points) is.list(points) && !is.null(points[["gridsize"]])

default_gridsize <- function(d) c(401, 151, 51, 21)[d]

grid_axes <- function(grid, names = NULL) {
  axes <- vector("list", length(grid$gridsize))
  for (k in seq_along(axes)) {
    ends <- grid$limits[, k]
    axes[[k]] <- as.double(seq.int(ends[1], ends[2], length.out = grid$gridsize[k]))
  }
  names(axes) <- names
  axes
}

point_count <- function(points) if (is_grid(points)) prod(points$gridsize) else row_count(points)

as_rows <- function(points) if (is_grid(points)) grid_nodes(grid_axes(points)) else points

# All nodes as a list of columns, first axis fastest.
grid_nodes <- function(axes) {
  sizes <- lengths(axes)
  lapply(seq_along(axes), function(k) {
    rep(axes[[k]], each = prod(sizes[seq_len(k - 1)]), times = prod(sizes[-seq_len(k)]))
  })
}

# Where a line through the points is at or above a level.
pieces_above <- function(nodes, values, level) {
  above <- values >= level
  from <- which(diff(above) != 0)
  along <- (level - values[from]) / (values[from + 1] - values[from])
  crossings <- nodes[from] + along * (nodes[from + 1] - nodes[from])
  last <- length(nodes)
  matrix(c(nodes[1][above[1]], crossings, nodes[last][above[last]]), ncol = 2, byrow = TRUE)
}

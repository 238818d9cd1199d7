# The grid on which an estimate is reported. Its coarseness never affects the values at its nodes.

# A grid shows the kernel if its spacing is not much more than axis_widths().
coarsest_spacing <- 1.5
finest_default <- c(65537, 1025, 161, 45)

choose_grid <- function(data, H, gridsize, box, bounds) {
  d <- data$d
  margin <- c(-4.5, 4.5) * rep(sqrt(variances_of(H)), each = 2)
  widths <- axis_widths(H)
  clip <- function(box) {
    if (is.null(bounds)) box else rbind(pmax(box[1, ], bounds[1, ]), pmin(box[2, ], bounds[2, ]))
  }
  limits <- if (is.null(box)) {
    clip(data$range + margin)
  } else {
    check_box(by_name(box, data$names), d, "limits")
  }
  if (!is.null(gridsize)) {
    return(list(limits = limits, gridsize = check_gridsize(by_name(gridsize, data$names), d)))
  }
  needed <- function(limits) ceiling((limits[2, ] - limits[1, ]) / widths) + 1
  fits <- function(limits) prod(needed(limits) / coarsest_spacing) <= finest_default[d]^d
  if (is.null(box) && !fits(limits)) {
    for (share in c(0.001, 0.005, 0.025, 0.1)) {
      bulk <- clip(bulk_box(data, share) + margin)
      if (fits(bulk)) {
        warn_cropped(data, bulk)
        limits <- bulk
        break
      }
    }
  }
  wanted <- pmax.int(needed(limits), default_gridsize(d))
  gridsize <- floor(cap_sides(wanted, finest_default[d]^d, 0) + 1e-6)
  if (any(gridsize * coarsest_spacing + 1 < needed(limits))) {
    warn(
      "coarse_grid",
      "The grid is too coarse to show the kernel, though the values at its nodes are right.",
      "Look at part of the data with `limits`, raise `gridsize`, or take logs of skewed columns."
    )
  }
  list(limits = limits, gridsize = as.integer(gridsize))
}

# Leaves out this share of the rows at each end of each column.
bulk_box <- function(data, share) {
  apply(data$sample$x, 2, stats::quantile, c(share, 1 - share), names = FALSE, type = 1)
}

warn_cropped <- function(data, box) {
  x <- t(data$sample$x)
  outside <- stats::weighted.mean(colSums(x < box[1, ] | x > box[2, ]) > 0, weights_of(data$sample))
  warn(
    c("outside_grid", "coarse_grid"),
    "A grid over all the rows would be too coarse to show the kernel, so it covers their bulk.",
    sprintf(
      "The outlying rows (%s) still count, and predict() reaches them. Set `limits` to choose.",
      if (outside < 0.001) "under 0.1 %" else sprintf("%.2g %%", 100 * outside)
    )
  )
}

# All nodes as a list of columns, first axis fastest.
grid_nodes <- function(axes) {
  sizes <- lengths(axes)
  lapply(seq_along(axes), function(k) {
    rep(axes[[k]], each = prod(sizes[seq_len(k - 1)]), times = prod(sizes[-seq_len(k)]))
  })
}

# The trapezoid rule's weight for each node.
node_volumes <- function(axes) {
  c(Reduce(outer, lapply(axes, function(axis) (c(diff(axis), 0) + c(0, diff(axis))) / 2)))
}

# Points are rows, or a grid with its `axes`, whose nodes need not be listed.
is_grid <- function(points) is.list(points) && !is.null(points[["gridsize"]])

point_count <- function(points) if (is_grid(points)) prod(points$gridsize) else row_count(points)

as_rows <- function(points) if (is_grid(points)) grid_nodes(points$axes) else points

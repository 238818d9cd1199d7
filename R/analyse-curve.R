# A density of one column as a curve, with its quantiles and the pieces above its levels.

# From working coordinates, without passing a bound by the rounding of a transformation.
in_support <- function(domain, u) clamp(data_axis(domain, 1, u), domain$bounds %||% c(-Inf, Inf))

#' A density of one column, on nodes that follow its rows
#' @param depth Number: the least share of the peak at which heights must have digits.
#' @return A list: the `nodes`, in working coordinates; the `heights` there; and `mass`, a function
#'   that gives the mass below any point among them.
#' @noRd
new_curve <- function(density, depth = 1) {
  reach <- max(curves$reach, sqrt(-2 * log(min(depth, 1))) + 1)
  domain <- density$schema$domain
  u <- unlist(lapply(mixtures_of(density), function(mixture) {
    width <- sqrt(mixture$kernel[1])
    nodes_near(column_of(mixture$x, 1), curves$step * width, reach * width)
  }))
  if (!is.null(domain)) {
    ends <- extent_of(domain)
    across <- if (all(is.finite(ends))) seq(ends[1], ends[2], length.out = curves$fewest)
    u <- clamp(c(column_of(wrap_from_start(domain, u), 1), across), ends)
  }
  u <- sort.int(unique(u), method = "quick")
  count <- length(u)
  nodes <- c(rbind(u[-count], (u[-count] + u[-1]) / 2), u[count])
  heights <- c(evaluate_working(down_to_depth(with_tol(density, tuning$finest_tol), depth), nodes))
  outer <- heights[c(TRUE, FALSE)]
  below <- cumsum(c(0, diff(u) * (outer[-count] + 4 * heights[c(FALSE, TRUE)] + outer[-1]) / 6))
  total <- below[count] # by Simpson's rule; between the nodes, a cubic has those slopes
  list(nodes = nodes, heights = heights, mass = stats::splinefunH(u, below / total, outer / total))
}

point_with_mass <- function(curve, below) {
  cell <- findInterval(below, cummax(curve$mass(curve$nodes)), all.inside = TRUE)
  low <- curve$nodes[cell]
  high <- curve$nodes[cell + 1]
  for (halving in seq_len(curves$halvings)) {
    middle <- (low + high) / 2
    short <- curve$mass(middle) < below
    low[short] <- middle[short]
    high[!short] <- middle[!short]
  }
  (low + high) / 2
}

log_heights <- function(curve, domain) {
  logs <- log(curve$heights) + log_jacobian(domain, curve$nodes)
  clamp(replace(logs, is.na(logs), -Inf), c(-1, 1) * curves$most_log)
}

# For each level a matrix in the data's numbers, with the two ends of a piece in each row.
intervals_at <- function(fit, levels) {
  domain <- fit_domain(fit)
  curve <- new_curve(fit$density, exp(log_depth(fit, min(levels))))
  logs <- log_heights(curve, domain)
  lapply(log(levels), \(level) in_data_pieces(pieces_above(curve$nodes, logs, level), domain))
}

# The same for the shortest sets that hold these shares of the estimate.
shortest_intervals <- function(fit, prob) {
  domain <- fit_domain(fit)
  curve <- new_curve(fit$density)
  # Where the density is level, any set would do, and this takes the middle.
  logs <- log_heights(curve, domain) - curves$tilt * abs(curve$mass(curve$nodes) - 1 / 2)
  lapply(prob, function(prob) {
    excess <- function(level) {
      ends <- pieces_above(curve$nodes, logs, level)
      sum(curve$mass(ends[, 2]) - curve$mass(ends[, 1])) - prob
    }
    level <- stats::uniroot(
      excess, range(logs) - c(1, 0), f.lower = 1 - prob, f.upper = -prob, tol = 1e-14
    )$root
    in_data_pieces(pieces_above(curve$nodes, logs, level), domain)
  })
}

in_data_pieces <- function(ends, domain) {
  last <- nrow(ends)
  if (isTRUE(domain$period > 0) && last > 1 && all(range(ends) == extent_of(domain))) {
    ends[last, 2] <- ends[1, 2] + domain$period
    ends <- ends[-1, , drop = FALSE]
  }
  matrix(sort(in_support(domain, c(ends))), ncol = 2, byrow = TRUE)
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

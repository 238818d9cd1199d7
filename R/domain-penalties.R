# What a search must know of the edges beyond the images. Each is a quadratic form in H, given by
# its roots: d^2 x m matrices whose columns, times vec(H), are squared and halved.

with_edge_penalties <- function(curvature, problem) {
  domain <- problem$sums$store$data$domain
  if (!isTRUE(problem$selecting) || !has_edges(domain)) {
    return(curvature)
  }
  roots <- cbind(
    width_penalty(problem, domain), if (problem$method == "auto") tilt_penalty(problem)
  )
  (curvature %||% 0) + tcrossprod(roots)
}

# H_jk in the data's units, as a linear function of vec(H) in the problem's.
entry_of <- function(problem, j, k) {
  c(symmetrise(tcrossprod(problem$sums$W[, j], problem$sums$W[, k])))
}

# Between two edges a flat density is best served by an endless kernel. A trace of a penalty on
# (H_kk / width^2)^2 ends that search near the width, and moves a usual H by under 1e-4.
width_penalty <- function(problem, domain) {
  widths <- (domain$edges[2, ] - domain$edges[1, ]) / ifelse(is.na(domain$period), 1, 2)
  usual <- 2 * normal_factor(problem$n, problem$d, problem$r) * problem$S
  size <- abs(at_zero(usual, eta_summand(problem$r, problem$A))) / problem$n
  do.call(
    cbind,
    lapply(seq_len(problem$d), function(k) sqrt(size / 10) * entry_of(problem, k, k) / widths[k]^2)
  )
}

#' How much the density at each column's bounds exceeds 0
#' @return For each column, the root of the sum over its bounds of the squared marginal density, in
#'   units of its standard deviation: about 0.5 for a half-normal, and 0 without rows at a bound.
#' @noRd
edge_heights <- function(data) {
  deviations <- sqrt(variances_of(data$covariance))
  strip <- 0.15 # standard deviations
  w <- weights_of(data$sample) / sum(weights_of(data$sample))
  vapply(seq_len(data$d), function(k) {
    if (!has_edges(data$domain) || !is.na(data$domain$period[k])) {
      return(0)
    }
    within <- abs(outer(data$sample$x[, k], data$domain$edges[, k], `-`)) < strip * deviations[k]
    sqrt(sum((colSums(within * w) / strip)^2))
  }, 0)
}

# A tilted kernel is folded back askew, which the criteria's images do not see. Along a bound on
# column j that adds a bias of 2 H_jk f_k phi(x_j / h_j) / h_j, and in a corner one of
# 4 H_jk f phi(x_j / h_j) phi(x_k / h_k) / (h_j h_k). Their integrated squares are taken for a
# normal shape along the bound, with each column in units of its standard deviation.
tilt_penalty <- function(problem) {
  data <- problem$sums$store$data
  d <- problem$d
  heights <- edge_heights(data)
  deviations <- sqrt(variances_of(data$covariance))
  h <- sqrt(normal_factor(problem$n, d, 0))
  unit <- exp(log_determinant(problem$sums$W) - sum(log(deviations))) / (2 * sqrt(pi))^(d - 2)
  pairs <- which(upper.tri(problem$S), arr.ind = TRUE)
  do.call(cbind, Map(function(j, k) {
    squares <- (heights[j]^2 + heights[k]^2) / (4 * pi * h) + (heights[j] * heights[k] / h)^2 / pi
    sqrt(2 * unit * squares) * entry_of(problem, j, k) / (deviations[j] * deviations[k])
  }, pairs[, 1], pairs[, 2]))
}

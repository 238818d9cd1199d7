# Under a transformation, the estimate is multiplied by a Jacobian. That magnifies the kernels'
# tails, so the sums must be more accurate, and the product may overflow.

# The most that the Jacobian's logarithm changes over one of the kernel's standard deviations. In
# the data's units, the kernel's peak lies that many standard deviations from its row.
jacobian_growth <- function(data, H) {
  domain <- data$schema$domain
  if (is.null(domain)) {
    return(0)
  }
  range <- data$sample$moments$range
  growth <- vapply(transformed_columns(domain), function(k) {
    u <- moved <- rbind(range, data$sample$moments$mean)
    edges <- domain$edges[, k]
    step <- min(sqrt(H[k, k]), diff(edges) / 4)
    u[, k] <- clamp(u[, k], edges + c(step, -step)) # a pole moves no peak
    moved[, k] <- u[, k] + c(1, -1, 1) * step
    change <- abs(log_jacobian(domain, moved) - log_jacobian(domain, u))
    max(0, change[is.finite(change)])
  }, 0)
  sum(growth)
}

# The `tol` for sums in working coordinates. `tol` cuts a kernel off at some distance. That is
# lengthened by the shift of the peak, and by as much again for regions that reach into the tail.
working_tol <- function(tol, growth) {
  if (growth == 0) {
    return(tol)
  }
  max(exp(-(sqrt(-2 * log(tol)) + 2 * growth)^2 / 2), min(tol, tuning$finest_tol))
}

# For each column: the largest size of the Jacobian's logarithm within the kernels' reach.
jacobian_sizes <- function(data, H) {
  domain <- data$schema$domain
  reach <- grids$margin * rep(sqrt(variances_of(H)), each = 2)
  box <- data$sample$moments$range + c(-1, 1) * reach
  vapply(if (length(transformed_columns(domain)) > 0) seq_len(ncol(box)), function(k) {
    logs <- log_jacobian(domain_of_columns(domain, k), pmax(box[, k], domain$edges[1, k]))
    max(0, abs(logs[is.finite(logs)]))
  }, 0)
}

overflows <- function(sizes) sum(sizes) > log(.Machine$double.xmax) - 10

# Adaptive kernels stop short of the width at which the density would overflow.
within_jacobian <- function(data, H, lambda) {
  most <- max(lambda)
  while (most > 1 && overflows(jacobian_sizes(data, most^2 * H))) most <- max(most / sqrt(2), 1)
  pmin.int(lambda, most)
}

check_jacobian <- function(data, H) {
  sizes <- jacobian_sizes(data, H)
  if (overflows(sizes)) {
    k <- which.max(sizes)
    abort(
      "extreme_values",
      sprintf(
        "Kernels reach so near the end of column %s's transformation that the density overflows.",
        column_label(data$schema$names, k)
      ),
      "Transform the column yourself, and estimate the density of that.",
      fields = column_field(data$schema$names, k)
    )
  }
}

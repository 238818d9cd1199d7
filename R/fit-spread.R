# Why data have no bandwidth: the checks before a selection, and the core's faults about columns.

# Rounding errors span a few hundred steps of a double at most. Around 0, where a difference has
# cancelled, they are tiny numbers with hardly any digits.
is_constant <- function(sample) {
  range <- sample$moments$range
  size <- pmax.int(abs(range[1, ]), abs(range[2, ]))
  constant <- range[2, ] - range[1, ] <= 512 * .Machine$double.eps * size
  for (k in seq_along(size)[!constant & size < 1e-10]) {
    digits <- column_of(held_rows(sample)$x, k) * 2^(16 - floor(log2(size[k])))
    constant[k] <- isTRUE(all(digits == round(digits)))
  }
  constant
}

#' @param full Flag: must the covariance be regular, as for a full bandwidth?
#' @noRd
check_spread <- function(data, full) {
  moments <- data$sample$moments
  names <- data$schema$names
  needed <- if (full) data$schema$d + 1 else 2
  if (moments$n < needed) {
    abort(
      "too_few_rows",
      sprintf("This bandwidth needs at least %d rows, and the data have %d.", needed, moments$n),
      if (moments$n > 1) "Use a diagonal bandwidth or fewer columns. Are rows and columns swapped?"
    )
  }
  constant <- is_constant(data$sample)
  if (any(constant)) {
    k <- which.max(constant)
    abort(
      "constant_column",
      sprintf(
        "Column %s is constant%s, so it has no density.", column_label(names, k),
        if (moments$range[1, k] < moments$range[2, k]) " but for floating-point rounding" else ""
      ),
      if (data$schema$d > 1) "Drop it, or select a bandwidth for the other columns.",
      fields = column_field(names, k)
    )
  }
  if (effective_size(data$sample) < 1 + 1e-8) {
    abort(
      "bad_weights", "One row has all but a trace of the weight, so the data have no spread.",
      "Check the weights, or cap the largest."
    )
  }
  variances <- variances_of(covariance_of(data$sample))
  extreme <- variances < 1e-280 | variances > 1e280
  if (any(extreme)) {
    k <- which.max(extreme)
    abort(
      "extreme_values",
      sprintf("The variance of column %s does not fit in a double.", column_label(names, k)),
      "Rescale the column.",
      fields = column_field(names, k)
    )
  }
}

stop_on_data <- function(fault, data) {
  names <- data$schema$names
  label <- column_label(names, fault$column)
  switch(fault$cause,
    collinear = stop_collinear(covariance_of(data$sample), names),
    swamped = abort(
      "extreme_values",
      sprintf(
        "Column %s reaches %g, so far from the other rows that the covariance has no digits left.",
        label, fault$value
      ),
      "If that is a code for a missing value, replace it with NA. Or use the default method.",
      fields = column_field(names, fault$column)
    ),
    incomparable = abort(
      "extreme_values",
      sprintf(
        "Column %s spreads over 1e8 times wider than column %s, so no one h suits both.", label,
        column_label(names, fault$value)
      ),
      "Use `form = \"diagonal\"`, or rescale the columns."
    ),
    stop_fault(fault)
  )
}

stop_collinear <- function(covariance, names) {
  correlation <- stats::cov2cor(covariance)
  d <- nrow(covariance)
  singular <- function(k) !is_regular(correlation[1:k, 1:k, drop = FALSE], 1e-13)
  k <- Position(singular, seq_len(d), nomatch = d)
  earlier <- seq_len(k - 1)
  slopes <- abs(solve(correlation[earlier, earlier], correlation[earlier, k], tol = 0))
  abort(
    "collinear",
    sprintf(
      "Column %s is a linear function of %s. Collinear columns have no joint density.",
      column_label(names, k),
      enumerate(paste("column", column_label(names, which(slopes > 1e-6 * max(slopes)))))
    ),
    "Drop one of them, or use a diagonal bandwidth.",
    fields = column_field(names, k)
  )
}

# The covariance that standardises the data, and the checks that there is one.

#' @param full Flag: must the covariance be regular, as for a full bandwidth?
#' @param robust Flag: may a trimmed covariance stand in when wild rows swamp the ordinary one?
#' @return A positive definite d x d matrix, in the data's units.
#' @noRd
reference_covariance <- function(data, full, robust) {
  check_spread(data, full)
  S <- data$covariance
  regular <- is_regular(S)
  if (regular && !(robust && is_swamped(data))) {
    return(S)
  }
  trimmed <- trimmed_covariance(data)
  if (robust && !is.null(trimmed) && (!regular || max(relative_eigenvalues(S, trimmed)) > 25)) {
    return(trimmed)
  }
  if (regular) {
    return(S)
  }
  if (!full) {
    return(diagonal_part(S))
  }
  if (is.null(trimmed)) stop_collinear(data) else stop_swamped(data, trimmed)
}

# Rounding errors span a few hundred steps of a double at most. Around 0, where a difference has
# cancelled, they are tiny numbers with hardly any digits.
is_constant <- function(data) {
  size <- pmax.int(abs(data$range[1, ]), abs(data$range[2, ]))
  constant <- data$range[2, ] - data$range[1, ] <= 512 * .Machine$double.eps * size
  for (k in which(!constant & size < 1e-10)) {
    digits <- data$sample$x[, k] * 2^(16 - floor(log2(size[k])))
    constant[k] <- isTRUE(all(digits == round(digits)))
  }
  constant
}

check_spread <- function(data, full) {
  needed <- if (full) data$d + 1 else 2
  if (data$n < needed) {
    abort(
      "too_few_rows",
      sprintf("This bandwidth needs at least %d rows, and the data have %d.", needed, data$n),
      if (data$n > 1) "Use a diagonal bandwidth or fewer columns. Are rows and columns swapped?"
    )
  }
  k <- match(TRUE, is_constant(data))
  if (!is.na(k)) {
    abort(
      "constant_column",
      sprintf(
        "Column %s is constant%s, so it has no density.", column_label(data$names, k),
        if (data$range[1, k] < data$range[2, k]) " but for floating-point rounding" else ""
      ),
      if (data$d > 1) "Drop it, or select a bandwidth for the other columns.",
      fields = column_field(data$names, k)
    )
  }
  if (data$diagonal > 1 - 1e-8) {
    abort(
      "bad_weights", "One row has all but a trace of the weight, so the data have no spread.",
      "Check the weights, or cap the largest."
    )
  }
  k <- match(FALSE, abs(log10(pmax.int(variances_of(data$covariance), 0))) < 280)
  if (!is.na(k)) {
    abort(
      "extreme_values",
      sprintf("The variance of column %s does not fit in a double.", column_label(data$names, k)),
      "Rescale the column.",
      fields = column_field(data$names, k)
    )
  }
}

check_comparable <- function(variances, names) {
  if (log10(max(variances)) - log10(min(variances)) > 16) {
    ends <- column_label(names, c(which.max(variances), which.min(variances)))
    abort(
      "extreme_values",
      sprintf(
        "Column %s spreads over 1e8 times wider than column %s, so no one h suits both.", ends[1],
        ends[2]
      ),
      "Use `form = \"diagonal\"`, or rescale the columns."
    )
  }
}

# The most that wild rows multiply a variance by, in any direction.
inflation <- function(data) {
  if (data$n < 10 * data$d || !is_regular(data$covariance) || !is_swamped(data)) {
    return(1)
  }
  max(relative_eigenvalues(data$covariance, trimmed_covariance(data) %||% data$covariance))
}

# Is the bulk of the data much narrower than the covariance says?
is_swamped <- function(data) {
  z <- centre_rows(spaced_rows(data$sample$x), data$centre) %*% whitener(data$covariance)
  for (k in seq_len(data$d)) {
    if (quantile_of(abs(z[, k] - quantile_of(z[, k], 0.5)), 0.5) < 0.25) {
      return(TRUE)
    }
  }
  FALSE
}

# The covariance of the sample without its wild rows, or NULL if that is singular.
trimmed_covariance <- function(data) {
  x <- centre_rows(data$sample$x, column_quantiles(data$sample$x))
  S <- trim_rows(x, weights_of(data$sample))
  if (is.null(S) && nrow(x) > 20 * data$d) {
    # Clusters can lie so far apart that their own width is lost. Short lags still have it.
    partner <- order(.Call(ffi_hash_rows, x))
    lags <- x[partner[-1], , drop = FALSE] - x[partner[-nrow(x)], , drop = FALSE]
    S <- trim_rows(rbind(lags, -lags) / sqrt(2), rep(1, 2 * nrow(lags)), typical = 0.1)
  }
  S
}

# Drops the rows that lie further out, against the typical distance, than normal data ever would.
trim_rows <- function(x, w, typical = 0.5) {
  d <- ncol(x)
  typical_size <- function(sizes) if (any(sizes > 0)) quantile_of(sizes[sizes > 0], typical) else 1
  cutoff <- stats::qchisq(1e-6, d, lower.tail = FALSE) / stats::qchisq(typical, d)
  frame <- diag(1 / apply(abs(x), 2, typical_size), d)
  centre <- numeric(d)
  for (round in 1:3) {
    distances <- pmin(rowSums((centre_rows(x, centre) %*% frame)^2), 1e300, na.rm = TRUE)
    kept <- distances <= cutoff * typical_size(distances)
    moments <- .Call(ffi_summarise, x[kept, , drop = FALSE], w[kept], c(1, 0))
    S <- moments$scatter / moments$weight[1]
    if (sum(kept) <= d || !is_regular(S)) {
      return(NULL)
    }
    centre <- moments$mean
    frame <- whitener(S)
  }
  S
}

stop_collinear <- function(data) {
  correlation <- stats::cov2cor(data$covariance)
  k <- Position(function(k) !is_regular(correlation[1:k, 1:k, drop = FALSE]), seq_len(data$d))
  k <- if (is.na(k)) data$d else k
  earlier <- seq_len(k - 1)
  slopes <- abs(solve(correlation[earlier, earlier], correlation[earlier, k], tol = 0))
  abort(
    "collinear",
    sprintf(
      "Column %s is a linear function of %s. Collinear columns have no joint density.",
      column_label(data$names, k),
      enumerate(paste("column", column_label(data$names, which(slopes > 1e-6 * max(slopes)))))
    ),
    "Drop one of them, or use a diagonal bandwidth.",
    fields = column_field(data$names, k)
  )
}

stop_swamped <- function(data, trimmed) {
  reach <- abs(data$range - rep(data$centre, each = 2)) / rep(sqrt(diag(trimmed)), each = 2)
  k <- col(reach)[which.max(reach)]
  abort(
    "extreme_values",
    sprintf(
      "Column %s reaches %g, so far from the other rows that the covariance has no digits left.",
      column_label(data$names, k), data$range[which.max(reach)]
    ),
    "If that is a code for a missing value, replace it with NA. Or use the default method.",
    fields = column_field(data$names, k)
  )
}

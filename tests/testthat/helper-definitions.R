# The definitions, in plain R and with no code of the package.

# A function of a vector of axes that differentiates phi_S along them, at each row of u.
partials <- function(u, S) {
  precision <- solve(S)
  slope <- u %*% precision
  known <- list(at = exp(-rowSums(slope * u) / 2) / sqrt(det(2 * pi * S)))
  partial <- function(axes) {
    name <- paste(c("at", sort(axes)), collapse = " ")
    if (is.null(known[[name]])) {
      rest <- axes[-1]
      value <- -slope[, axes[1]] * partial(rest)
      for (j in seq_along(rest)) value <- value - precision[axes[1], rest[j]] * partial(rest[-j])
      known[[name]] <<- value
    }
    known[[name]]
  }
  partial
}

# Multiplies out the operators, each a matrix, into coefficients named by their sorted axes.
plain_eta <- function(u, S, operators) {
  terms <- list(axes = list(integer()), size = 1)
  for (M in operators) {
    grid <- expand.grid(term = seq_along(terms$size), i = seq_len(nrow(M)), j = seq_len(nrow(M)))
    axes <- Map(function(term, i, j) sort(c(terms$axes[[term]], i, j)), grid$term, grid$i, grid$j)
    name <- vapply(axes, toString, "")
    size <- rowsum(terms$size[grid$term] * M[cbind(grid$i, grid$j)], name, reorder = FALSE)
    terms <- list(axes = axes[!duplicated(name)], size = c(size))
  }
  partial <- partials(u, S)
  Reduce(`+`, Map(function(axes, size) size * partial(axes), terms$axes, terms$size))
}

repeated <- function(M, times) rep(list(M), times)

all_lags <- function(x, y = x) {
  x[rep(seq_len(nrow(x)), nrow(y)), , drop = FALSE] -
    y[rep(seq_len(nrow(y)), each = nrow(x)), , drop = FALSE]
}

plain_average <- function(x, S, operators, diagonal = TRUE, w = rep(1, nrow(x))) {
  pair_weights <- outer(w, w)
  if (!diagonal) diag(pair_weights) <- 0
  sum(pair_weights * plain_eta(all_lags(x), S, operators)) / sum(pair_weights)
}

plain_lscv <- function(x, H, r = 0, w = rep(1, nrow(x))) {
  laplacians <- repeated(diag(ncol(x)), r)
  (-1)^r * (plain_average(x, 2 * H, laplacians, TRUE, w) -
    2 * plain_average(x, H, laplacians, FALSE, w))
}

plain_bcv <- function(x, H, r = 0, c = 2) {
  laplacians <- repeated(diag(ncol(x)), r)
  (-1)^r * (plain_eta(matrix(0, 1, ncol(x)), 2 * H, laplacians) / nrow(x) +
    plain_average(x, c * H, c(laplacians, repeated(H, 2)), FALSE) / 4)
}

plain_density <- function(points, x, H, axes = integer(), w = rep(1, nrow(x))) {
  values <- partials(all_lags(unname(as.matrix(points)), x), H)(axes)
  c(matrix(values, ncol = nrow(x)) %*% w) / sum(w)
}

# The logarithm of each row's density from those that are `kept` for it, which are all the others.
plain_held_out <- function(x, H, w = rep(1, nrow(x)), lambda = 1, kept = diag(nrow(x)) == 0) {
  squares <- as.matrix(dist(x %*% solve(chol(H))))^2
  terms <- t(log(w) - ncol(x) * log(lambda) - squares / (2 * lambda^2)) + log(kept)
  highest <- apply(terms, 1, max)
  unname(highest + log(rowSums(exp(terms - highest)) / c(kept %*% w))) - log(det(2 * pi * H)) / 2
}

# How far apart two bandwidths are in any units: 0.01 is 1 %.
gap_between <- function(A, B) {
  unit <- tcrossprod(sqrt(diag(as.matrix(A))))
  W <- solve(chol(as.matrix(A) / unit))
  max(abs(log(eigen(t(W) %*% (as.matrix(B) / unit) %*% W, symmetric = TRUE)$values)))
}

expect_close <- function(A, B, within, label = NULL) {
  testthat::expect_lt(gap_between(A, B), within, label = label)
}

# Why two sets of numbers cannot be compared, or NULL. One wanted number stands for all entries.
why_incomparable <- function(found, wanted) {
  shape <- function(x) paste(dim(drop(x)) %||% length(x), collapse = " x ")
  are_numbers <- function(x) is.numeric(x) || is.complex(x)
  if (!are_numbers(found) || !are_numbers(wanted)) {
    sprintf("is of class %s, and is compared with %s", class(found)[1], class(wanted)[1])
  } else if (length(found) == 0 || length(wanted) == 0) {
    "is empty, or is compared with nothing"
  } else if (anyNA(found) || anyNA(wanted)) {
    "has NA, or is compared with NA"
  } else if (length(wanted) > 1 && shape(found) != shape(wanted)) {
    sprintf("has size %s, not %s", shape(found), shape(wanted))
  }
}

# Each entry must equal the wanted one, or differ by less than `within` times `scale_of(wanted)`.
expect_scaled_error <- function(found, wanted, within, scale_of, label) {
  complaint <- why_incomparable(found, wanted)
  if (is.null(complaint)) {
    found <- as.vector(found)
    wanted <- rep_len(as.vector(wanted), length(found))
    errors <- ifelse(found == wanted, 0, abs(found - wanted) / scale_of(wanted))
    worst <- which.max(replace(errors, is.na(errors), Inf))
    if (!isTRUE(errors[worst] < within)) {
      complaint <- sprintf(
        "has %s at entry %d, not %s: an error of %.3g, where %g is allowed",
        found[worst], worst, wanted[worst], errors[worst], within
      )
    }
  }
  testthat::expect(is.null(complaint), paste(label, complaint))
}

# Each entry's error, relative to that entry.
expect_relative <- function(found, wanted, within, label = deparse1(substitute(found))) {
  expect_scaled_error(found, wanted, within, abs, label)
}

# Each entry's error, relative to the largest entry. That is what a density's `tol` promises, and
# all that can be asked of values that cross zero.
expect_relative_to_peak <- function(found, wanted, within, label = deparse1(substitute(found))) {
  expect_scaled_error(found, wanted, within, function(x) max(abs(x[is.finite(x)]), 0), label)
}

# Small matrices. Points are rows: a root W of S has W'W = S, and z = x W^-1 is standardised.

symmetrise <- function(A) (A + t.default(A)) / 2

# W'SW: a covariance of z, in the units of x = z W.
congruent <- function(S, W) .Call(ffi_congruent, S, W)

# The inverse of the Cholesky root, or NULL unless S is positive definite.
whitener <- function(S) .Call(ffi_whitener, S)

invert <- function(W) .Call(ffi_invert, W)

# diag() spends longer on its arguments than a small selection can spare.
variances_of <- function(S) S[seq.int(1, length(S), dim(S)[1] + 1)]

diagonal_part <- function(S) diag(diag(S), nrow(S))

log_determinant <- function(A) as.vector(determinant.matrix(A)$modulus)

# The eigenvalues of S in the metric of `reference`, in ascending order.
relative_eigenvalues <- function(S, reference) .Call(ffi_eigenvalues, S, whitener(reference))

# How far apart two covariances are in any units: 0.01 is 1 %.
distance <- function(A, B) max(abs(log(pmax.int(relative_eigenvalues(A, B), 0))))

# The standard deviation along each axis, with the others held fixed.
axis_widths <- function(H) 1 / sqrt(variances_of(tcrossprod(whitener(H))))

map_eigenvalues <- function(S, f) .Call(ffi_map_eigenvalues, S, f)

# The Cholesky root: chol() spends longer on its arguments than on a small matrix.
root_of <- function(S) invert(whitener(S) %||% stop_singular())

# A rotation of the Cholesky root, so it whitens exactly however much the columns' scales differ.
symmetric_root <- function(S) {
  U <- chol.default(S)
  parts <- La.svd(U)
  crossprod(parts$vt, crossprod(parts$u, U))
}

# The smallest change to H that makes it at least `floor` in every direction.
raise_to <- function(H, floor) {
  if (max(relative_eigenvalues(floor, H)) <= 1) {
    return(H)
  }
  raised <- map_eigenvalues(congruent(floor, whitener(H)), function(values) pmax(values, 1))
  congruent(raised, chol(H))
}

# Does S keep some digits of its narrowest direction?
is_regular <- function(S, digits = 1e-13) .Call(ffi_collinearity, S) < 1 / digits

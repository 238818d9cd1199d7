# Small matrices. Points are rows: a root W of S has W'W = S, and z = x W^-1 is standardised.

symmetrise <- function(A) (A + t.default(A)) / 2

# The inverse of the Cholesky root, or NULL unless S is positive definite.
whitener <- function(S) .Call(ffi_whitener, S)

# diag() spends longer on its arguments than a small selection can spare.
variances_of <- function(S) S[seq.int(1, length(S), dim(S)[1] + 1)]

log_determinant <- function(A) determinant.matrix(A)$modulus[[1]]

# The normal density with this covariance, at its centre.
kernel_peak <- function(H) .Call(ffi_kernel_peak, H)

# The standard deviation along each axis, with the others held fixed.
axis_widths <- function(H) .Call(ffi_axis_widths, H)

# Does S keep two or three digits of its narrowest direction?
is_regular <- function(S, digits = 1e-14) .Call(ffi_collinearity, S) < 1 / digits

# The best H for normal data, over their covariance.
normal_scale <- function(n, d) (4 / (n * (d + 2)))^(2 / (d + 4))

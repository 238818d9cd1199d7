# Gaussian derivatives. A table of order k holds one number for each multi-index a with |a| = k,
# in descending lexicographic order. A summand is an order, for a table, or an eta_summand().

#' The summand nabla_A^r nabla_B^s phi_S
#' @param r,s Whole numbers.
#' @param A,B Symmetric d x d matrices.
#' @noRd
eta_summand <- function(r, A, s, B) list(r = r, s = s, A = A, B = B)

#' @return A list of two matrices with a row for each multi-index a of order k: its `exponents`, and
#'   as `raised` the position of each a + e_i among those of the next order.
#' @noRd
multi_indices <- function(d, k) lapply(.Call(ffi_multi_indices, d, k), t)

table_size <- function(d, k) choose(d + k - 1, k)

# The position in the table of each of the d^k derivatives, in Kronecker order.
kronecker_positions <- function(d, k) {
  positions <- 1L
  for (order in seq_len(k) - 1L) {
    positions <- c(t(multi_indices(d, order)$raised[positions, , drop = FALSE]))
  }
  positions
}

# "density", or a name for each distinct derivative.
value_names <- function(names, deriv) {
  apply(multi_indices(length(names), deriv)$exponents, 1, function(a) {
    paste(c("density", rep(names, a)), collapse = "_")
  })
}

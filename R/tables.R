# Gaussian derivatives. A table of order k holds one number for each multi-index a with |a| = k,
# in descending lexicographic order. A summand is an order, for a table, or an eta_summand().

#' The summand nabla_A^r nabla_B^s phi_S; with `gradient`, followed by its derivative in S
#' @param r,s Whole numbers; `gradient` needs s = 0.
#' @param A,B Symmetric d x d matrices.
#' @noRd
eta_summand <- function(r, A, s = 0L, B = NULL, gradient = FALSE) {
  list(r = r, s = s, A = A, B = B, gradient = gradient)
}

at_zero <- function(S, summand) .Call(ffi_at_zero, S, summand)

index_cache <- new.env(parent = emptyenv())

#' @return A list: `exponents` (size x d), `multiplicity` (how often each stands among the d^k
#'   derivatives), `even` (in every entry?), `raised` (size x d positions of a + e_i),
#'   `raised_twice` (size x d^2).
#' @noRd
multi_indices <- function(d, k) {
  key <- sprintf("%d,%d", d, k)
  if (!is.null(index_cache[[key]])) {
    return(index_cache[[key]])
  }
  own <- lapply(.Call(ffi_multi_indices, d, k), t)
  own$multiplicity <- round(exp(lfactorial(k) - rowSums(lfactorial(own$exponents))))
  own$even <- rowSums(own$exponents %% 2L) == 0
  if (k <= size_limits$order - 2 && d <= size_limits$lscv_columns) {
    above <- t(.Call(ffi_multi_indices, d, k + 1)$raised)
    own$raised_twice <- matrix(above[own$raised, ], ncol = d * d)
  }
  if (length(own$raised) < 1e5) index_cache[[key]] <- own
  own
}

# A table of order k as a matrix, whose product with c(A) applies nabla_A to it.
unfold <- function(table, d, k) {
  positions <- multi_indices(d, k - 2L)$raised_twice
  out <- table[positions]
  dim(out) <- dim(positions)
  out
}

contract <- function(table, k, A, times = 1L) {
  for (step in seq_len(times)) {
    table <- drop(unfold(table, nrow(A), k - 2L * (step - 1L)) %*% c(A))
  }
  table
}

# The squared norm of the d^k derivatives that a table stands for.
squared_norm <- function(table, d, k) sum(multi_indices(d, k)$multiplicity * table^2)

# The position in the table of each of the d^k derivatives, in Kronecker order.
kronecker_positions <- function(d, k) {
  positions <- 1L
  for (order in seq_len(k) - 1L) {
    positions <- c(t(multi_indices(d, order)$raised[positions, , drop = FALSE]))
  }
  positions
}

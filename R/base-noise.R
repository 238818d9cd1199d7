# Normal numbers that are the same in every call, and leave R's generator alone.

primes <- Reduce(function(left, p) left[left == p | left %% p != 0], 2:24, 2:600)

# Kronecker's sequence on the roots of primes covers the cube more evenly than random points do.
kronecker_noise <- function(count, d) {
  cube <- outer(seq_len(count), sqrt(primes[seq_len(d)]))
  stats::qnorm(cube - floor(cube))
}

# qnorm() would cost as much as the density at the draws, so the usual ones are made once.
usual_noise <- new.env()

even_noise <- function(count, d) {
  if (count > 2^15 || d > 2) {
    return(kronecker_noise(count, d))
  }
  if (NROW(usual_noise$values) < count) usual_noise$values <- kronecker_noise(count, 2)
  usual_noise$values[seq_len(count), seq_len(d), drop = FALSE]
}

# Pilots of the form g^2 I, with the constants that give ks's results.

# The positive t with a t^2 + b t = c.
positive_root <- function(a, b, c) (sqrt(b^2 + 4 * a * c) - b) / (2 * a)

odd_factorial <- function(k) prod(2 * seq_len(k / 2) - 1)

# E (Z' S^-1 Z)^k for a standard normal Z.
quadratic_moment <- function(S, k) (-1)^k * relative_at_zero(S, eta_summand(k, diag(nrow(S))))

round_psi <- function(problem, g, summand) psi(problem$sums, g^2 * diag(problem$d), summand)

# "samse": one g for all functionals of order k, with the least sum of their squared biases.
samse_pilot <- function(problem, above, k) {
  d <- problem$d
  even <- multi_indices(d, k)$even
  kernel <- at_zero(diag(d), k)[even]
  bias <- contract(above, k + 2L, diag(d))[even]
  root <- positive_root(2 * (k + d) * sum(kernel^2), (k + d - 2) * sum(kernel * bias), sum(bias^2))
  (problem$n * root)^(-1 / (k + d + 2))
}

samse_sixth <- function(problem) {
  if (problem$control$stages == 1) {
    return(at_zero(2 * problem$S, 6L))
  }
  round_psi(problem, samse_pilot(problem, at_zero(2 * problem$S, 8L), 6L), 6L)
}

samse_functionals <- function(problem) {
  round_psi(problem, samse_pilot(problem, samse_sixth(problem), 4L), 4L)
}

# "amse": a g for each functional. Even ones cancel their bias; odd ones weigh it against variance.
amse_stage <- function(problem, above, k) {
  d <- problem$d
  exponents <- multi_indices(d, k)$exponents
  bias <- problem$n * contract(above, k + 2L, diag(d))
  roughness <- apply(exponents, 1, function(a) prod(gamma(a + 0.5) / (2 * pi)))
  g <- ifelse(
    multi_indices(d, k)$even,
    abs(2 * at_zero(diag(d), k) / bias)^(1 / (k + d + 2)),
    (2 * at_zero(2 * problem$S, 0L) * (2 * k + d) * roughness / bias^2)^(1 / (2 * k + d + 4))
  )
  # An odd functional with no bias asks for an endless kernel, under which it is 0.
  tables <- lapply(g, function(width) {
    if (width > 6) double(length(g)) else round_psi(problem, width, k)
  })
  coarse <- any(vapply(tables, is_coarse, NA))
  structure(mapply(`[`, tables, seq_along(g)), coarse = if (coarse) TRUE)
}

amse_functionals <- function(problem) {
  above <- if (problem$control$stages == 1) {
    at_zero(2 * problem$S, 6L)
  } else {
    amse_stage(problem, at_zero(2 * problem$S, 8L), 6L)
  }
  amse_stage(problem, above, 4L)
}

# SCV's g for "amse" and "samse", from the sixth-order functionals and a one-stage plug-in H.
scalar_scv_pilot <- function(problem) {
  d <- problem$d
  root <- symmetric_root(problem$S)
  inner <- refer_to(problem, root)
  inner$form <- "full"
  inner$control$stages <- 1L
  H <- congruent(plugin_method$select(inner)$H, root)

  sixth <- samse_sixth(problem)
  unfolded <- unfold(sixth, d, 6L)
  bias <- sum(multi_indices(d, 4L)$multiplicity * unfolded * (unfolded %*% (H %x% H))) / 4
  mixed <- 3 / 4 * (4 * pi)^(-d / 2) * contract(contract(sixth, 6L, H, 2L), 2L, diag(d))
  noise <- (4 * pi)^-d * (4 * sum(H * H) + (d + 8) * sum(diag(H))^2) / 64
  (problem$n * positive_root((d + 4) * noise, (d + 2) * mixed, 2 * bias))^(-2 / (d + 6)) * diag(d)
}

# "dscalar": one g for any order of derivative.
dscalar_pilot <- function(problem, for_scv) {
  d <- problem$d
  r <- problem$r
  S <- problem$S
  stages <- problem$control$stages
  identity <- diag(d)
  k <- 2L * (r + 1L + stages)
  constants <- if (for_scv) {
    c(2^(1 - k) * odd_factorial(2 * r + 6), 2^-k, 4 * (4 * pi)^d) * (4 * pi)^-d
  } else {
    c(2 * odd_factorial(k), 2^(2 * (stages - 1) - d / 2 - r), (2 * pi)^d) * (2 * pi)^-d
  }
  normal <- quadratic_moment(S, r + 2L * stages) * exp(-log_determinant(S) / 2)
  terms <- constants * c(
    quadratic_moment(identity, k / 2 + 1), -(d + k - 2) * odd_factorial(k) * normal,
    squared_norm(contract(at_zero(2 * S, k + 2L), k + 2L, identity), d, k)
  )
  g <- (problem$n * positive_root(terms[1], terms[2], terms[3]))^(-1 / (d + 2 * r + 8))
  if (stages == 1) {
    return(g)
  }
  peak <- (if (for_scv) 4 * pi else 2 * pi)^(-d / 2)
  estimate <- round_psi(problem, g, eta_summand(r + 3L, identity)) * if (for_scv) 2 else 1
  kernel <- peak * odd_factorial(2 * r + 4)
  noise <- (2 * d + 4 * r + 8) * peak * kernel * quadratic_moment(identity, r + 2L)
  root <- positive_root(noise, (d + 2 * r + 2) * kernel * estimate, estimate^2)
  (problem$n * root)^(-1 / (d + 2 * r + 6))
}

dscalar_functionals <- function(problem) {
  round_psi(problem, dscalar_pilot(problem, FALSE), 2L * problem$r + 4L)
}

dscalar_scv_pilot <- function(problem) dscalar_pilot(problem, TRUE)^2 * diag(problem$d)

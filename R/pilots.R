# Pilots. A rule gives the plug-in selector its functionals psi of order 2 r + 4, and SCV its
# matrix G. Each stage chooses a kernel that suits order k from an estimate of order k + 2; the
# first estimate is that of a normal density.

pilot_rule <- function(problem) {
  pilot <- problem$control$pilot
  if (pilot %in% c("amse", "samse") && problem$r > 0) {
    abort(
      "bad_argument", sprintf("The pilot \"%s\" is for the density, not its derivatives.", pilot),
      "Use \"dscalar\" or \"unconstr\"."
    )
  }
  if (pilot == "amse" && problem$d > 2) {
    abort(
      "bad_argument", sprintf("The pilot \"amse\" is for at most two columns, not %d.", problem$d),
      "Use \"samse\", \"dscalar\" or \"unconstr\"."
    )
  }
  if (is.null(problem$sums$store$cache$engine)) anticipate_kernels(problem)
  switch(pilot,
    unconstr = list(plugin = unconstrained_functionals, scv = unconstrained_scv_pilot),
    dscalar = list(plugin = dscalar_functionals, scv = dscalar_scv_pilot),
    samse = list(plugin = samse_functionals, scv = scalar_scv_pilot),
    amse = list(plugin = amse_functionals, scv = scalar_scv_pilot)
  )
}

# Covers the kernels that pilot and criterion will use on roughly normal data, so that one engine
# serves them all.
anticipate_kernels <- function(problem) {
  k <- 2L * problem$r + 4L
  unconstrained <- problem$control$pilot == "unconstr"
  S <- if (unconstrained && problem$method == "pi") problem$S else diag(problem$d)
  first <- normal_pilot(S, problem$n, k + 2L)
  second <- normal_pilot(S, problem$n, k)
  if (problem$method == "pi") {
    cover(problem$sums, second * if (unconstrained) 0.8 else 0.5, first, c(k, k + 2L))
  } else {
    widest <- second + 2 * normal_factor(problem$n, problem$d, problem$r) * S
    cover(problem$sums, first / 2, widest, c(k + 2L, k - 2L))
  }
}

# The best kernel for the functionals of order k of a normal density with covariance S.
normal_pilot <- function(S, n, k) 2 * (2 / (n * (dim(S)[1] + k)))^(2 / (dim(S)[1] + k + 2)) * S

#' The G that makes the leading bias of psi, d^a phi_G(0) / n + nabla_G psi_a / 2, smallest
#' @param above The functionals of order k + 2.
#' @noRd
unconstrained_pilot <- function(problem, above, k) {
  d <- problem$d
  n <- problem$n
  multiplicity <- multi_indices(d, k)$multiplicity
  objective <- list(
    formula = list(order = k, above = above, multiplicity = multiplicity, n = n),
    size = function(G) 5 * sum(multiplicity * (at_zero(G, k) / n)^2),
    cover = function(G) "ready"
  )
  control <- list(tol = problem$control$tol, maxit = 2000)
  minimise(objective, normal_pilot(problem$identity, n, k), "full", control)$H
}

unconstrained_functionals <- function(problem) {
  k <- 2L * problem$r + 4L
  G <- normal_pilot(problem$S, problem$n, k)
  if (problem$control$stages == 2) {
    above <- psi(problem$sums, normal_pilot(problem$S, problem$n, k + 2L), k + 2L)
    G <- unconstrained_pilot(problem, above, k)
  }
  psi(problem$sums, G, k)
}

# SCV smooths with 2 G, and takes the standardised data's reference to be the identity.
unconstrained_scv_pilot <- function(problem) {
  k <- 2L * problem$r + 4L
  identity <- problem$identity
  above <- if (problem$control$stages == 1) {
    at_zero(2 * identity, k + 2L)
  } else {
    psi(problem$sums, normal_pilot(identity, problem$n, k + 2L) / 2, k + 2L)
  }
  unconstrained_pilot(problem, above, k) / 2
}

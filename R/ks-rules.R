# The variants of the methods that only ks's arguments ask for.

with_select <- function(method, select) {
  with_field(selection_methods()[[method]], "select", select)
}

# LSCV, with det(H) then brought within a factor `trunc` of the normal scale's.
truncated_lscv <- function(trunc) {
  with_select("lscv", function(problem) {
    fit <- select_lscv(problem)
    if (is.null(trunc) || fit$outcome == "collapsed") {
      return(fit)
    }
    volume <- function(H, sums) log_determinant(H) + 2 * log_determinant(sums$W)
    excess <- volume(fit$H, fit$sums %||% problem$sums) -
      volume(normal_scale(problem), problem$sums)
    fit$H <- fit$H * exp(-sign(excess) * max(abs(excess) - log(trunc), 0) / problem$d)
    fit
  })
}

bcv_with_kernel <- function(c) {
  with_select("bcv", function(problem) select_bcv(problem, bcv_objective(problem, c)))
}

# The classical one-dimensional rules, behind hpi() and hscv().
direct_plugin <- function() {
  with_select("pi", function(problem) {
    anticipate_kernels(problem)
    descend(problem, amise_objective(problem, direct_functionals(problem)), normal_scale(problem))
  })
}

coupled_scv <- function() {
  with_select("scv", function(problem) {
    descend(problem, coupled_scv_objective(problem), normal_scale(problem))
  })
}

# psi_k, by stages down from a normal density with this standard deviation.
direct_functional <- function(problem, deviation, k) {
  orders <- k + 2L * (problem$control$stages:1 - 1L)
  estimate <- at_zero(matrix(2 * deviation^2), orders[1] + 2L)
  for (order in orders) {
    g <- abs(2 * at_zero(diag(1), order) / (problem$n * estimate))^(1 / (order + 3))
    estimate <- round_psi(problem, g, order)
  }
  estimate
}

# Wand and Jones's direct plug-in takes the smaller of two estimates of scale.
direct_functionals <- function(problem) {
  x <- column_of(problem$sums$store$data$part$x, 1)
  quartiles <- (quantile_of(x, 0.75) - quantile_of(x, 0.25)) / 1.349 / abs(problem$sums$W[1])
  direct_functional(problem, if (quartiles > 0) min(1, quartiles) else 1, 2L * problem$r + 4L)
}

# Jones, Marron and Park's SCV, whose pilot g = C n^(-23/45) / h^2 moves with the bandwidth.
coupled_scv_objective <- function(problem) {
  sums <- problem$sums
  constant <- (441 / (64 * pi))^(1 / 18) * (4 * pi)^(-1 / 5) * problem$n^(-23 / 45) *
    direct_functional(problem, 1, 4L)^(-2 / 5) * direct_functional(problem, 1, 8L)^(-1 / 9)
  pilot <- function(H) (constant / H)^2
  summand <- laplacian_summand(problem)
  new_objective(
    problem,
    other = function(H) {
      G <- pilot(H)
      smoothed <- function(m) c(1, m - 4 * G / H) * v_statistic(sums, m * H + 2 * G, summand)
      smoothed(2) - 2 * smoothed(1) + smoothed(0)
    },
    kernels = function(H) {
      list(narrow = 2 * pilot(1.5 * H), wide = 2 * (H + pilot(H / 1.5)), order = 2)
    }
  )
}

# The table of psi of order 2: of a normal density, or with a second stage from the data.
second_functionals <- function(problem, G = normal_pilot(problem$S, problem$n, 2L)) {
  if (problem$control$stages == 1) at_zero(2 * problem$S, 2L) else psi(problem$sums, G, 2L)
}

as_hessian <- function(table, d) matrix(table[multi_indices(d, 0L)$raised_twice], d)

# A fit that has a closed form, at which the criterion is 0.
settled <- function(H, problem, table) {
  objective <- new_objective(problem, coarse = is_coarse(table))
  objective$formula <- function(H) c(0, 0 * H)
  list(H = H, outcome = "converged", evaluations = 0, objective = objective)
}

# phi_H(0) / n + tr(H P) / 2 = 0, for H = c (-P)^-1.
select_for_functional <- function(problem) {
  d <- problem$d
  table <- if (problem$control$pilot == "dscalar") {
    second_functionals(problem, functional_scalar_pilot(problem)^2 * problem$identity)
  } else {
    second_functionals(problem)
  }
  shape <- invert(-in_form(problem, as_hessian(table, d)))
  size <- (2 * at_zero(shape, 0L) / (problem$n * d))^(2 / (d + 2))
  settled(size * symmetrise(shape), problem, table)
}

# The g with the least squared bias in psi of order 2, for a normal density.
functional_scalar_pilot <- function(problem) samse_pilot(problem, at_zero(2 * problem$S, 4L), 2L)

# -tr(H^(1/2)) / (n sqrt(pi)) - tr(H^2 P) / 4
select_for_distribution <- function(problem, table) {
  P <- as_hessian(table, problem$d)
  gain <- 1 / (problem$n * sqrt(pi))
  roots <- function(H) sum(sqrt(relative_eigenvalues(H, problem$identity)))
  objective <- new_objective(problem, coarse = is_coarse(table))
  objective$size <- function(H) gain * roots(H) / problem$d
  objective$formula <- function(H) {
    slope <- -gain / 2 * map_eigenvalues(H, function(values) 1 / sqrt(values)) -
      symmetrise(H %*% P) / 2
    c(-gain * roots(H) - sum(H %*% H * P) / 4, slope)
  }
  descend(problem, objective, map_eigenvalues(-P, function(values) (gain / values)^(2 / 3)))
}

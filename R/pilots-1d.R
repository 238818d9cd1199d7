# The classical one-dimensional pilots, behind hpi() and hscv().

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
    bias = function(H) {
      G <- pilot(H)
      term <- function(m) c(1, m - 4 * G / H) * v_statistic(sums, m * H + 2 * G, summand)
      term(2) - 2 * term(1) + term(0)
    },
    cover = function(H) cover(sums, 2 * pilot(1.5 * H), 2 * (H + pilot(H / 1.5)), 2)
  )
}

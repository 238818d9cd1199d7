# The normal scale: the least AMISE if the data were normal with covariance S.

# nabla^r nabla_B^s phi_S(0) / phi_S(0), from a multiple of S whose density cannot underflow.
relative_at_zero <- function(S, summand) {
  unit <- 2 * pi * exp(log_determinant(S) / nrow(S))
  at_zero(S / unit, summand) / unit^(summand$r + summand$s)
}

# A constrained H is the best multiple t D of the form's shape. Along it the variance falls as
# t^-(d / 2 + r), and the squared bias grows as t^2.
normal_scale <- function(problem) {
  d <- problem$d
  r <- problem$r
  S <- problem$S
  if (problem$form == "full") {
    return(normal_factor(problem$n, d, r) * S)
  }
  D <- in_form(problem, S)
  ratio <- (d + 2 * r) / problem$n * relative_at_zero(2 * D, eta_summand(r, problem$A)) /
    relative_at_zero(2 * S, eta_summand(r, problem$A, 2L, D))
  D * exp((log(ratio) + (log_determinant(S) - log_determinant(D)) / 2) / (d / 2 + r + 2))
}

normal_scale_method <- list(
  label = "the normal scale", columns = "columns", robust = FALSE,
  leeway = 1,
  work = function(r) list(passes = 0, tables = 0, order = 0),
  select = function(problem) {
    objective <- new_objective(problem)
    objective$formula <- function(H) normal_amise(problem, H)
    list(H = normal_scale(problem), outcome = "converged", evaluations = 0, objective = objective)
  }
)

# The value, and in place of the gradient its part along H, which is all that a profile needs.
normal_amise <- function(problem, H) {
  r <- problem$r
  variance <- (-1)^r * at_zero(2 * H, eta_summand(r, problem$A)) / problem$n
  bias <- (-1)^r * at_zero(2 * problem$S, eta_summand(r, problem$A, 2L, H)) / 4
  c(variance + bias, (2 * bias - (problem$d / 2 + r) * variance) / problem$d * invert(H))
}

# Least-squares cross-validation: (-1)^r { V[nabla^r phi_2H] - 2 U[nabla^r phi_H] }.
# The diagonal of the first term is the integrated variance.

lscv_objective <- function(problem) {
  sums <- problem$sums
  summand <- laplacian_summand(problem)
  doubled <- chain_rule(2, problem$d)
  left_out <- if (problem$control$denominator == "n^2") 2 else 2 / (1 - sums$diagonal)
  new_objective(
    problem,
    bias = function(H) {
      doubled * off_diagonal(sums, 2 * H, summand) - left_out * off_diagonal(sums, H, summand)
    },
    cover = function(H) cover(sums, H, 2 * H, 2 * problem$r + 2)
  )
}

lscv_method <- list(
  label = "least-squares cross-validation", columns = "lscv_columns", robust = TRUE,
  work = function(r) list(passes = 36 * (1 + r), tables = 0, order = 2 * r + 2),
  objective = lscv_objective,
  select = function(problem) {
    reference <- if (is.null(problem$start)) crossprod(rehearsed_root(problem))
    start <- oversmoothed_factor(problem$n, problem$d, problem$r) * reference
    truncate_volume(descend(problem, lscv_objective(problem), start), problem)
  }
)

# Keeps det(H) within a factor `trunc` of the normal scale's, if the request has one.
truncate_volume <- function(fit, problem) {
  if (!is.null(problem$trunc)) {
    excess <- log_determinant(fit$H) - log_determinant(normal_scale(problem))
    fit$H <- fit$H * exp(-sign(excess) * max(abs(excess) - log(problem$trunc), 0) / problem$d)
    fit$objective$cover(fit$H)
  }
  fit
}

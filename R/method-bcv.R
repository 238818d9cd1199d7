# Biased cross-validation: var_r(H) + (-1)^r / 4 U[nabla^r nabla_H^2 phi_cH].

bcv_objective <- function(problem) {
  sums <- problem$sums
  d <- problem$d
  r <- problem$r
  c <- problem$whichbcv %||% 2
  as_matrix <- multi_indices(d, 0L)$raised_twice
  new_objective(
    problem,
    # H stands in the operator twice, and in the kernel, where the heat equation applies.
    bias = function(H) {
      table <- function(k, times) {
        contract(contract(u_statistic(sums, c * H, k), k, problem$A, r), k - 2L * r, H, times)
      }
      operator <- table(2L * r + 4L, 1L)[as_matrix]
      c(sum(operator * H), 2 * operator + c / 2 * table(2L * r + 6L, 2L)[as_matrix]) / 4
    },
    cover = function(H) cover(sums, c * H, c * H, 2 * r + 6)
  )
}

# BCV tends to 0 as H grows, so the minimum meant is a local one under the oversmoothing bound. A
# start beyond the ridge runs up to that bound; narrower starts then get their turn.
select_bcv <- function(problem) {
  objective <- bcv_objective(problem)
  sums <- problem$sums
  bound <- in_form(problem, oversmoothed_factor(problem$n, problem$d, problem$r) * problem$S)
  inverse <- function(H) symmetrise(invert(H))
  best <- NULL
  for (start in c(list(problem$start), lapply(c(0.8, 0.3, 0.1), `*`, bound))) {
    if (is.null(start)) next
    fit <- minimise(
      in_inverse(objective), inverse(in_form(problem, start)), problem$form,
      problem$control, inverse(bound), sums$store
    )
    fit$H <- inverse(fit$H)
    if (max(relative_eigenvalues(fit$H, bound)) > 0.999) fit$outcome <- "bound"
    best <- if (fit$outcome == "converged") fit else best %||% fit
    if (fit$outcome != "bound") break
  }
  c(best, list(objective = objective))
}

bcv_method <- list(
  label = "biased cross-validation", columns = "selector_columns", robust = FALSE,
  leeway = 2,
  work = function(r) list(passes = 0, tables = 30, order = 2 * r + 6),
  objective = bcv_objective, select = select_bcv
)

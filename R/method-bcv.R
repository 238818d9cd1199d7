# Biased cross-validation: var_r(H) + (-1)^r / 4 U[nabla^r nabla_H^2 phi_cH].

# Scott and Terrell's form has c = 2.
bcv_objective <- function(problem, c = 2) {
  sums <- problem$sums
  d <- problem$d
  r <- problem$r
  as_matrix <- multi_indices(d, 0L)$raised_twice
  new_objective(
    problem,
    # H stands in the operator twice, and in the kernel, where the heat equation applies.
    other = function(H) {
      table <- function(k, times) {
        contract(contract(u_statistic(sums, c * H, k), k, problem$A, r), k - 2L * r, H, times)
      }
      operator <- table(2L * r + 4L, 1L)[as_matrix]
      c(sum(operator * H), 2 * operator + c / 2 * table(2L * r + 6L, 2L)[as_matrix]) / 4
    },
    kernels = function(H) list(narrow = c * H, wide = c * H, order = 2 * r + 6)
  )
}

# BCV tends to 0 as H grows, so the minimum meant is a local one whose determinant is under the
# oversmoothing bound's. A start beyond the ridge runs away; narrower starts then get their turn.
select_bcv <- function(problem, objective = bcv_objective(problem)) {
  bound <- in_form(problem, oversmoothed_factor(problem$n, problem$d, problem$r) * problem$S)
  excess <- function(H) exp((log_determinant(H) - log_determinant(bound)) / problem$d)
  objective$runaway <- function(H) excess(H) > 2 || max(relative_eigenvalues(H, bound)) > 25
  on_bound <- NULL
  evaluations <- 0
  for (share in c(0.8, 0.25, 0.08)) {
    fit <- descend(problem, objective, share * bound)
    fit$evaluations <- evaluations <- evaluations + fit$evaluations
    found <- !fit$outcome %in% c("runaway", "singular")
    if (fit$outcome == "collapsed" || (found && excess(fit$H) <= 1)) {
      return(fit)
    }
    if (found) on_bound <- on_bound %||% (fit$H / excess(fit$H))
    problem$start <- NULL
  }
  fit[c("H", "outcome")] <- list(on_bound %||% bound, "bound")
  fit
}

bcv_method <- list(
  label = "biased cross-validation", columns = "selector_columns", robust = FALSE,
  leeway = 2,
  work = function(r) list(passes = 0, tables = 30, order = 2 * r + 6, width = 2, noise = 1),
  objective = bcv_objective, select = select_bcv
)

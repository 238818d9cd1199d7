# Smoothed cross-validation: var_r(H) + (-1)^r { Q(2H + 2G) - 2 Q(H + 2G) + Q(2G) }, where
# Q(S) = V[nabla^r phi_S] and G is the pilot.

scv_objective <- function(problem, G = pilot_rule(problem)$scv(problem)) {
  sums <- problem$sums
  objective <- new_objective(
    problem, c(term(2, 2, 1, sums$diagonal), term(1, 2, -2, -2 * sums$diagonal)), G,
    kernels = function(H) list(narrow = 2 * G, wide = 2 * (H + G), order = 2 * problem$r + 2)
  )
  objective$constant <- function() {
    (-1)^problem$r * v_statistic(sums, 2 * G, laplacian_summand(problem))[1]
  }
  objective
}

scv_method <- list(
  label = "smoothed cross-validation", columns = "selector_columns", robust = FALSE,
  leeway = 25,
  work = function(r) {
    list(passes = 20 * (1 + r), tables = 1, order = 2 * r + 6, width = 4, noise = 0.05)
  },
  objective = scv_objective,
  select = function(problem) descend(problem, scv_objective(problem), normal_scale(problem))
)

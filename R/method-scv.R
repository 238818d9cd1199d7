# Smoothed cross-validation: var_r(H) + (-1)^r { Q(2H + 2G) - 2 Q(H + 2G) + Q(2G) }, where
# Q(S) = V[nabla^r phi_S] and G is the pilot.

scv_objective <- function(problem, G = pilot_rule(problem)$scv(problem)) {
  sums <- problem$sums
  summand <- laplacian_summand(problem)
  doubled <- chain_rule(2, problem$d)
  force(G)
  constant <- NULL # Q(2G), from the engine in use, so that its errors cancel the other terms'
  objective <- new_objective(
    problem,
    bias = function(H) {
      doubled * v_statistic(sums, 2 * (H + G), summand) -
        2 * v_statistic(sums, H + 2 * G, summand) + constant
    },
    kernels = function(H) list(narrow = 2 * G, wide = 2 * (H + G), order = 2 * problem$r + 2)
  )
  cover <- objective$cover
  objective$cover <- function(H) {
    state <- cover(H)
    if (state != "collapsed" && (state == "changed" || is.null(constant))) {
      constant <<- chain_rule(0, problem$d) * v_statistic(sums, 2 * G, summand)
    }
    state
  }
  objective
}

scv_method <- list(
  label = "smoothed cross-validation", columns = "selector_columns", robust = FALSE,
  leeway = 25,
  work = function(r) list(passes = 20 * (1 + r), tables = 1, order = 2 * r + 6),
  objective = scv_objective,
  select = function(problem) descend(problem, scv_objective(problem), normal_scale(problem))
)

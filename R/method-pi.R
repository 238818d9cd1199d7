# The plug-in selector: the AMISE, var_r(H) + (-1)^r / 4 nabla_H^2 nabla^r psi, with estimated psi.

#' @param table The functionals psi of order 2 r + 4.
#' @noRd
amise_objective <- function(problem, table) {
  d <- problem$d
  fourth <- contract(table, 2L * problem$r + 4L, problem$A, problem$r)
  curvature <- unfold(fourth, d, 4L)[multi_indices(d, 0L)$raised_twice, , drop = FALSE]
  new_objective(problem, curvature = curvature / 2, coarse = is_coarse(table))
}

plugin_objective <- function(problem) amise_objective(problem, pilot_rule(problem)$plugin(problem))

plugin_method <- list(
  label = "plug-in", columns = "selector_columns", robust = FALSE,
  leeway = 25,
  work = function(r) list(passes = 0, tables = 2, order = 2 * r + 6, width = 4, noise = 0.3),
  objective = plugin_objective,
  select = function(problem) descend(problem, plugin_objective(problem), normal_scale(problem))
)

# Least-squares cross-validation: (-1)^r { V[nabla^r phi_2H] - 2 U[nabla^r phi_H] }.
# The diagonal of the first term is the integrated variance.

lscv_objective <- function(problem) {
  sums <- problem$sums
  summand <- laplacian_summand(problem)
  doubled <- chain_rule(2, problem$d)
  first <- seq_along(doubled)
  left_out <- if (problem$control$denominator == "n^2") 2 else 2 / (1 - sums$diagonal)
  new_objective(
    problem,
    bias = function(H) {
      both <- twin_off_diagonals(sums, 2 * H, summand)
      doubled * both[first] - left_out * both[-first]
    },
    cover = function(H) cover(sums, H, 2 * H, 2 * problem$r + 2)
  )
}

# With few rows for the dimension, a kernel can flatten itself around a few pairs as if they were
# ties, and LSCV falls without end. The sign is that the sum rests on fewer pairs than columns.
rests_on_few_pairs <- function(sums, H) effective_pairs(sums, H) < sums$d

select_lscv <- function(problem) {
  objective <- lscv_objective(problem)
  reference <- (if (is.null(problem$start)) rehearse(problem)$implied) %||% problem$S
  start <- oversmoothed_factor(problem$n, problem$d, problem$r) * reference
  watched <- objective
  if (problem$form != "scalar") watched$runaway <- function(H) rests_on_few_pairs(problem$sums, H)
  fit <- descend(problem, watched, start)
  if (fit$outcome == "runaway") {
    start <- in_form(problem, start)
    fit <- minimise(objective, start, "scalar", problem$control, store = problem$sums$store)
    fit$objective <- objective
    fit$note <- "The rows are too few for LSCV to settle H's shape, so it has that of the data."
  }
  truncate_volume(fit, problem)
}

lscv_method <- list(
  label = "least-squares cross-validation", columns = "lscv_columns", robust = TRUE,
  leeway = 2,
  work = function(r) list(passes = 28 * (1 + 2 * r), tables = 0, order = 2 * r + 2),
  objective = lscv_objective,
  select = select_lscv
)

# Keeps det(H) within a factor `trunc` of the normal scale's, if the request has one.
truncate_volume <- function(fit, problem) {
  if (!is.null(problem$trunc)) {
    excess <- log_determinant(fit$H) - log_determinant(normal_scale(problem))
    fit$H <- fit$H * exp(-sign(excess) * max(abs(excess) - log(problem$trunc), 0) / problem$d)
  }
  fit
}

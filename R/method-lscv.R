# Least-squares cross-validation: (-1)^r { V[nabla^r phi_2H] - 2 U[nabla^r phi_H] }.
# The diagonal of the first term is the integrated variance.

lscv_objective <- function(problem) {
  left_out <- if (problem$control$denominator == "n^2") 2 else 2 / (1 - problem$sums$diagonal)
  new_objective(
    problem, c(term(2, pairs = 1), term(1, pairs = -left_out)),
    kernels = function(H) list(narrow = H, wide = 2 * H, order = 2 * problem$r + 2, whole = TRUE)
  )
}

# With few rows for the dimension, a kernel can flatten itself around a few pairs as if they were
# ties, and LSCV falls without end. The sign is that the sum rests on fewer pairs than columns.
rests_on_few_pairs <- function(sums, H) effective_pairs(sums, H) < sums$d

# Descends in fresh coordinates whenever H grows so thin in the present ones as to lose digits.
descend_lscv <- function(problem, start) {
  evaluations <- 0
  repeat {
    objective <- lscv_objective(problem)
    objective$runaway <- function(H) {
      !is_regular(H, 1e-5) || (problem$form != "scalar" && rests_on_few_pairs(problem$sums, H))
    }
    fit <- descend(problem, objective, start)
    fit$evaluations <- evaluations <- evaluations + fit$evaluations
    fit$sums <- problem$sums
    if (fit$outcome != "runaway" || is_regular(fit$H, 1e-5)) {
      return(fit)
    }
    if (!is_regular(congruent(fit$H, problem$sums$W), 1e-14)) {
      return(with_field(fit, "outcome", "singular"))
    }
    problem$A <- congruent(problem$A, whitener(fit$H))
    problem <- refer_to(problem, root_of(fit$H))
    start <- problem$S
  }
}

# Near ties of many sizes pass no test beforehand, but show in the minimum that they make: a thin
# kernel with under one neighbour for each row, and hardly more at twice its width, where even rows
# on a curve would double. Returns the weight of those pairs, or 0.
near_ties_under <- function(sums, H, usual) {
  near <- function(H) c(psi(sums, H, 0L, off_diagonal)) / at_zero(H, 0L)
  if (sums$tied > 0 || relative_eigenvalues(H, usual)[1] > 1 / 16) {
    return(0)
  }
  weight <- near(H)
  several <- weight * sums$n^2 / 2 > 5 # fewer pairs lie close by chance
  if (several && weight < sums$diagonal && near(4 * H) < weight * min(2, 2^(sums$d / 2))) {
    weight
  } else {
    0
  }
}

select_lscv <- function(problem) {
  start <- oversmoothed_factor(problem$n, problem$d, problem$r) * rehearsed_reference(problem)
  fit <- descend_lscv(problem, start)
  usual <- congruent(start, problem$sums$W %*% fit$sums$inverse)
  tied <- if (fit$outcome == "converged") near_ties_under(fit$sums, fit$H, usual) else 0
  if (tied > 0) {
    problem$sums$remedy$tied <- tied
    fit <- select_lscv(with_store(problem, problem$sums$store))
    fit$near_ties <- "LSCV closed in on rows that nearly coincide, so their pairs were left out."
  }
  if (fit$outcome == "runaway") {
    objective <- lscv_objective(problem)
    start <- in_form(problem, start)
    fit <- minimise(objective, start, "scalar", problem$control)
    fit$objective <- objective
    fit$note <- "The rows are too few for LSCV to settle H's shape, so it has that of the data."
  }
  fit
}

lscv_method <- list(
  label = "least-squares cross-validation", columns = "lscv_columns", robust = TRUE,
  leeway = 2,
  work = function(r) {
    list(passes = 28 * (1 + 2 * r), tables = 0, order = 2 * r + 2, width = 2, noise = 1)
  },
  objective = lscv_objective,
  select = select_lscv
)

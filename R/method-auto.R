# The default: smoothed cross-validation with a self-consistent reference.
#
# A pilot starts from a normal reference. With the sample's covariance that is far too wide for
# several modes, heavy tails or a wild row. So the answer corrects the reference: the normal-scale
# rule, read backwards, says which covariance H implies, and that is the next reference.

reference_slack <- 1.3

# The problem in the coordinates where the reference with this root is the identity.
refer_to <- function(problem, root) {
  problem$sums <- reframe(problem$sums, root)
  problem$S <- diag(problem$d)
  problem$start <- NULL
  problem
}

#' One round
#' @param root,H A root of the reference, and where to start, both in the problem's coordinates.
#' @param cap NULL, or the whitener of the covariance that no reference may exceed.
#' @return The fit, with `G` and the `implied` reference, all in the reference's coordinates.
#' @noRd
reference_round <- function(problem, root, H, cap) {
  local <- refer_to(problem, root)
  factor <- normal_factor(problem$n, problem$d, problem$r)
  G <- pilot_rule(local)$scv(local)
  start <- if (is.null(H)) factor * local$S else congruent(H, invert(root))
  fit <- descend(local, scv_objective(local, G), start)
  check_alarm(local$sums, fit$H)
  implied <- chol(reference_slack / factor * fit$H)
  excess <- tcrossprod(implied %*% root %*% cap)
  capped <- map_eigenvalues(excess, function(values) 1 / pmax(values, 1))
  c(fit, list(G = G, implied = congruent(capped, implied)))
}

# Anderson's acceleration: where the last few rounds, taken as linear, would come to rest.
extrapolate <- function(references, results) {
  last <- ncol(results)
  residuals <- results - references
  changes <- function(values) values[, -last, drop = FALSE] - values[, last]
  mix <- qr.coef(qr(changes(residuals), tol = 1e-4), -residuals[, last])
  jump <- drop(changes(results) %*% ifelse(is.na(mix), 0, mix))
  # A jump against the rounds' own direction would head for an unstable fixed point.
  if (sum((jump + residuals[, last]) * residuals[, last]) < 0) jump <- 0 * jump
  results[, last] + jump * min(1, 0.25 / max(abs(jump), 1e-300))
}

#' Iterates the reference until it settles
#' @return The last round, with the reference's `root`.
#' @noRd
settle_reference <- function(problem, root, precision) {
  d <- problem$d
  covariance <- problem$covariance %||% problem$sums$store$data$covariance
  regular <- is_regular(covariance)
  if (!regular && problem$form != "full") {
    covariance <- diagonal_part(covariance)
  } else {
    problem$form <- "full"
    if (!regular) covariance <- covariance + 1e-12 * diagonal_part(covariance)
  }
  if (problem$form == "scalar") problem$form <- "diagonal"
  cap <- problem$sums$W %*% whitener(covariance)
  H <- problem$start
  anchor <- references <- results <- NULL
  evaluations <- 0
  for (round in 1:200) {
    fit <- reference_round(problem, root, H, cap)
    evaluations <- evaluations + fit$evaluations
    fit[c("root", "evaluations")] <- list(root, evaluations)
    gap <- distance(fit$implied, diag(d))
    if (gap < precision || !fit$outcome %in% c("converged", "stalled")) {
      return(fit)
    }
    H <- congruent(fit$H, root)
    implied <- chol(fit$implied) %*% root
    if (!is_regular(crossprod(implied %*% problem$sums$W), 1e-14)) break
    if (gap > 0.15 || is.null(anchor)) {
      anchor <- root
      references <- results <- NULL
    }
    logarithm <- function(root) c(map_eigenvalues(crossprod(root %*% invert(anchor)), log))
    references <- last_columns(cbind(references, logarithm(root)), 4)
    results <- last_columns(cbind(results, logarithm(implied)), 4)
    root <- implied
    if (ncol(results) > 1) {
      root <- map_eigenvalues(matrix(extrapolate(references, results) / 2, d), exp) %*% anchor
    }
  }
  fit$outcome <- if (round < 200) "singular" else "maxit"
  fit
}

last_columns <- function(x, count) x[, seq(max(1, ncol(x) - count + 1), ncol(x)), drop = FALSE]

#' A rehearsal on a few of many rows
#'
#' It spares the full data the early rounds, each of which could need a finer grid.
#' @return NULL, or a list: the reference's `root`, and the covariance whose oversmoothing
#'   bound is the H selected, as `implied`.
#' @noRd
rehearse <- function(problem) {
  sums <- problem$sums
  data <- sums$store$data
  if (data$rate == 1 || data$d > limits$grid_columns) {
    return(NULL)
  }
  rows <- sample_part(data$sample, c(2000, 2000, 1200, 800)[data$d] / nrow(data$sample$x))
  if (sums$tied > 0) rows <- take_part(rows, which(!duplicated(group_rows(rows$x))))
  control <- problem$control
  control[c("engine", "pilot", "stages", "tol")] <- list("auto", "unconstr", 2L, 0.1)
  few <- data_from_rows(rows, data$names, data$run)
  store <- new_store(few, control, 0.02, auto_method$work(0))
  remedy <- sums$remedy[c("floor", "alarm")]
  problem[c("sums", "n", "r", "A", "control", "covariance")] <- list(
    view_sums(store, sums$W, remedy), 1 / few$diagonal, 0L, diag(data$d), control, data$covariance
  )
  problem$start <- NULL
  if (problem$n < 20) {
    return(NULL)
  }
  fit <- settle_reference(problem, chol.default(problem$S), 0.1)
  implied <- congruent(fit$H, fit$root) / oversmoothed_factor(problem$n, data$d, 0)
  if (fit$outcome != "singular") list(root = fit$root, implied = implied)
}

select_auto <- function(problem) {
  root <- rehearse(problem)$root %||% chol.default(problem$S)
  fit <- settle_reference(problem, root, problem$control$tol / 4)
  reference <- crossprod(fit$root)
  problem$A <- if (problem$form == "full") reference else diagonal_part(reference)
  problem$start <- NULL
  H <- congruent(fit$H, fit$root)
  if (fit$outcome == "singular") {
    return(fit)
  }
  if (problem$form == "full") {
    local <- refer_to(problem, fit$root)
    local$A <- local$S
    objective <- scv_objective(local, fit$G)
    objective$cover(fit$H)
    return(c(fit, list(objective = objective, sums = local$sums)))
  }
  last <- descend(problem, scv_objective(problem, congruent(fit$G, fit$root)), H)
  last$evaluations <- last$evaluations + fit$evaluations
  if (fit$outcome != "converged") last$outcome <- fit$outcome
  last
}

auto_method <- list(
  label = "self-consistent smoothed cross-validation", columns = "selector_columns", robust = TRUE,
  leeway = 25,
  work = function(r) list(passes = 80 * (1 + r), tables = 5, order = 2 * r + 6),
  select = select_auto
)

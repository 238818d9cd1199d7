# Rehearsals: the default method on a growing share of the rows, and to little accuracy. They spare
# the full data the early rounds, whose kernels are wide and whose results are thrown away.

rehearsal_tol <- 0.2
rehearsal_goal <- 0.08
rehearsal_growth <- 8 # in rows

# A stage that moves the reference by less than this distance is the last.
settled_between_stages <- 0.5

# The rows of each stage. A grid in one or two columns is cheap to make again, so one stage will do.
rehearsal_rows <- function(problem) {
  data <- problem$sums$store$data
  first <- if (data$d <= 2) 2000 else 600
  few <- if (problem$method == "auto" && data$d > 2) 2.5 * first else whole_sample_rows
  if (data$n <= few || data$d > size_limits$selector_columns) {
    return(NULL)
  }
  if (data$d <= 2) {
    return(first)
  }
  at_hand <- row_count((data$part %||% data$sample)$x)
  rows <- first * rehearsal_growth^(0:6)
  rows[rows < at_hand / 2.5]
}

# The default method's problem, on about this many rows.
rehearsal_problem <- function(problem, rows) {
  sums <- problem$sums
  data <- sums$store$data
  problem$covariance <- data$covariance
  part <- if (rows <= nrow(data$sample$x) || is.null(data$part)) data$sample else data$part
  part <- sample_part(part, rows / row_count(part$x), seed = 2L)
  if (sums$tied > 0) part <- take_part(part, which(!duplicated(group_rows(part$x))))
  data <- data_like(data, part)
  control <- problem$control
  control[c("engine", "pilot", "stages", "tol", "strict")] <-
    list("auto", "unconstr", 2L, rehearsal_tol, FALSE)
  store <- new_store(data, control, 0.1, auto_method$work(0), if (data$d > 2) rehearsal_goal)
  problem[c("method", "r", "A", "control")] <- list("auto", 0L, diag(data$d), control)
  problem$sums$remedy[c("tied", "diagonal")] <- NULL
  problem$start <- NULL
  with_store(problem, store)
}

#' @return NULL, or a list: the reference's `root`, and whether it is still `moving`; the `pilot`;
#'   the covariance whose oversmoothing bound is the H selected, as `implied`; and the `outcome`.
#' @noRd
rehearse <- function(problem) {
  root <- root_of(problem$S)
  for (rows in rehearsal_rows(problem)) {
    dependent <- !is.null(problem$sums$store$data$near) && rows > problem$n / 2
    if (dependent) break
    stage <- rehearsal_problem(problem, rows)
    if (stage$n < 20) next
    fit <- settle_reference(stage, root)
    moved <- distance(crossprod(fit$root %*% invert(root)), problem$identity)
    problem$rehearsal <- list(
      root = fit$root, pilot = fit$pilot, outcome = fit$outcome,
      moving = moved > settled_between_stages,
      implied = congruent(fit$H, fit$root) / oversmoothed_factor(stage$n, stage$d, 0)
    )
    if (fit$outcome %in% c("collapsed", "unsettled") || !problem$rehearsal$moving) break
    root <- fit$root
  }
  problem$rehearsal
}

# Where a search should start. A rehearsal's shape is noisy, and each change of shape may cost a new
# grid, so the data's own stands unless the two plainly differ.
rehearsed_reference <- function(problem) {
  implied <- problem$rehearsal$implied %||% problem$S
  ratios <- log(relative_eigenvalues(implied, problem$S))
  if (max(abs(ratios - mean(ratios))) < settled_between_stages) {
    exp(mean(ratios)) * problem$S
  } else {
    implied
  }
}

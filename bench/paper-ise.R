# The paper's accuracy study: LSCV on its 12 mixtures, with 50 samples each. A failure is an ISE
# over 1. Writes inst/extdata/paper-ise.csv. About 5 minutes.
source("bench/mixtures.R")

lscv <- function(x, ...) {
  control <- kernband_control(..., denominator = "n^2")
  suppressWarnings(bandwidth(x, "lscv", control = control))
}

# The paper's search: Nelder and Mead on the binned criterion, with nothing to stop it at the grid.
unguarded <- function(x, gridsize) {
  control <- kernband_control("binned", gridsize = gridsize, denominator = "n^2")
  binned <- criterion(x, control = control)
  root <- chol(Hns(x))
  build <- function(theta) crossprod(matrix(c(theta[1], 0, theta[2:3]), 2) %*% root)
  at <- function(theta) tryCatch(suppressWarnings(binned(build(theta))), kernband_error = \(e) Inf)
  list(H = build(optim(c(1, 0, 1), at, control = list(maxit = 150))$par), converged = TRUE)
}

routes <- list(
  exact = \(x) lscv(x, "exact"), default = lscv,
  `binned 150` = \(x) lscv(x, "binned", gridsize = 150),
  `binned 50` = \(x) lscv(x, "binned", gridsize = 50), `unguarded 50` = \(x) unguarded(x, 50)
)

cases <- expand.grid(k = seq_along(paper_mixtures), n = c(128, 256, 1024))
table <- in_parallel(split(cases, seq_len(nrow(cases))), function(case) {
  mixture <- paper_mixtures[[case$k]]
  samples <- draw_samples(mixture, case$n, 50, seed = case$n + case$k)
  fits <- lapply(routes, \(route) lapply(samples, route))
  # An unguarded search can end on an H that is singular.
  error <- function(x, fit) tryCatch(ise(mixture, x, fit$H), kernband_bad_argument = \(e) Inf)
  errors <- lapply(fits, \(own) mapply(error, samples, own))
  data.frame(
    density = case$k, n = case$n, route = names(routes),
    failures = vapply(errors, \(own) sum(own > 1), 0),
    unshared = vapply(errors, \(own) sum(own > 1 & errors$exact <= 1), 0),
    warned = vapply(fits, \(own) sum(!vapply(own, `[[`, NA, "converged")), 0),
    signif(t(vapply(errors, quantile, c(lower = 0, median = 0, upper = 0), 1:3 / 4)), 3)
  )
})
save_study(table, "paper-ise.csv")
print_table(aggregate(cbind(failures, unshared, warned) ~ n + route, table, sum))
quit(status = as.integer(any(table$unshared[table$route == "default"] > 0)))

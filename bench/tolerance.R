# The error in H, as a share of `tol`, against the exact engine. It must stay under 1. On the
# spectral engine that justifies each method's `leeway`, and on the cheapest one single precision.
source("bench/mixtures.R")

set.seed(2)
sets <- c(
  lapply(paper_mixtures, draw_mixture, 300), lapply(paper_mixtures, draw_mixture, 3000),
  lapply(marron_wand, draw_mixture, 1000),
  lapply(lapply(1:3, random_mixture, 3), draw_mixture, 1000),
  list(matrix(runif(6000), ncol = 2), normal_rows(3000) / abs(rnorm(3000)), normal_rows(400, 4))
)

table <- in_parallel(c("auto", "lscv", "pi", "scv", "bcv"), function(method) {
  select <- function(x, ...) suppressWarnings(bandwidth(x, method, control = kernband_control(...)))
  exact <- lapply(sets, select, "exact", tol = 1e-6)
  cases <- expand.grid(tol = 10^-(2:4), engine = c("spectral", "auto"), stringsAsFactors = FALSE)
  do.call(rbind, Map(function(tol, engine) {
    shares <- mapply(gap_between, lapply(sets, select, engine, tol = tol), exact) / tol
    shares <- signif(shares, 2)
    data.frame(method, engine, tol, median = median(shares), worst = max(shares))
  }, cases$tol, cases$engine))
})
print_table(table)
quit(status = as.integer(any(table$worst > 1)))

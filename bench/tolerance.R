# The spectral engine's error in H, as a share of `tol`, against the exact engine. It must stay
# under 1: that is what justifies each method's `leeway`.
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
  do.call(rbind, lapply(c(1e-2, 1e-3, 1e-4), function(tol) {
    shares <- mapply(gap_between, lapply(sets, select, "spectral", tol = tol), exact) / tol
    data.frame(method, tol, median = signif(median(shares), 2), worst = signif(max(shares), 2))
  }))
})
print_table(table)
quit(status = as.integer(any(table$worst > 1)))

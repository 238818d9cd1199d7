# What held-out heights, intervals and comparisons cost: beside the fit, beside peers, and as the
# rows grow.
source("bench/common.R")
describe_machine()

uses <- alist(
  `predict(loo = TRUE)` = predict(fit, loo = TRUE),
  `contour_levels(calibrate = TRUE)` = contour_levels(fit, calibrate = TRUE),
  `contour_levels(0.95, calibrate = TRUE)` = contour_levels(fit, 0.95, calibrate = TRUE),
  `contour_levels(0.95, conf = 0.95)` = contour_levels(fit, 0.95, conf = 0.95),
  `a band on the grid` = predict(fit, nodes, interval = "band"),
  `overlap(conf = 0.95)` = overlap(list(fit, fit), conf = 0.95),
  `compare_densities()` = compare_densities(x, seq_len(nrow(x)) %% 2)
)
prepared <- function(n) {
  bquote({
    x <- normal_rows(.(n))
    fit <- kde_fft(x)
    nodes <- as.matrix(expand.grid(fit$grid))
    x
  })
}
seconds_at <- function(n) {
  eval(prepared(n), globalenv())
  first_use <- \(use) \() eval(use, list(fit = as_if_read(fit)), globalenv())
  in_turns(lapply(c(fit = quote(kde_fft(x)), uses), first_use))
}
small <- seconds_at(1e4)
large <- sapply(c(1e5, 1e6), seconds_at)[-1, ]
memory <- sapply(c(1e5, 1e6), \(n) sapply(uses, extra_mb, make_x = prepared(n)))
print_table(data.frame(
  `Two columns` = names(uses), `n = 1e4` = format_seconds(small[-1]),
  `Over kde_fft()` = signif(small[-1] / small[1], 2), `1e5` = format_seconds(large[, 1]),
  `1e6` = format_seconds(large[, 2]), `MB, 1e5` = round(memory[, 1]), `1e6 ` = round(memory[, 2]),
  check.names = FALSE
))

against <- function(what, own, peer) {
  seconds <- c(timed(own)$seconds, timed_peer(peer, 900)$seconds)
  data.frame(
    `999 permutations` = what, kernband = format_seconds(seconds[1]),
    Peer = format_seconds(seconds[2]), `Times faster` = signif(seconds[2] / seconds[1], 2),
    check.names = FALSE
  )
}
x <- normal_rows(1e4)
second <- seq_len(1e4) %% 2 == 0
data(pbc, package = "sparr")
print_table(rbind(
  against(
    "n = 1e4, beside ks::kde.test()", \() compare_densities(x, second),
    \() ks::kde.test(x[!second, ], x[second, ])
  ),
  against(
    "pbc, beside sparr::tolerance(method = \"MC\")",
    \() compare_densities(cbind(pbc$x, pbc$y), pbc$marks),
    \() sparr::tolerance(sparr::risk(pbc, verbose = FALSE), "MC", ITER = 999, verbose = FALSE)
  )
))

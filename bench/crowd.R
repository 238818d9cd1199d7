# A busy machine, and growth. Two processes do the same work at once, on two threads each and then
# on one; and one process does ten times the work.
source("bench/common.R")

jobs <- expression(
  `Pima.te: six columns` = for (i in 1:10) bandwidth(MASS::Pima.te[2:7]),
  `Mixture, d = 2, n = 100` = for (i in 1:300) bandwidth(x[1:100, ]),
  `quakes: long, lat` = for (i in 1:50) kde_fft(quakes[2:1]),
  `500 groups` = bandwidth(x[1:5e4, ], by = rep(1:500, each = 100)),
  `Mixture, d = 2, n = 1e6` = for (i in 1:15) kde_fft(x)
)
workers <- parallel::makeCluster(2)
invisible(parallel::clusterEvalQ(workers, {
  source("bench/common.R")
  options(warn = -1)
  x <- mixture_rows(1e6)
  NULL
}))
together <- function(job, threads) {
  timing <- bquote({
    options(kernband.threads = .(threads))
    system.time(.(job))[["elapsed"]]
  })
  max(unlist(parallel::clusterCall(workers, eval, timing, globalenv())))
}
crowded <- lapply(names(jobs), function(name) {
  seconds <- apply(replicate(5, vapply(2:1, together, 0, job = jobs[[name]])), 1, median)
  ratio <- round(seconds[1] / seconds[2], 2)
  data.frame(Work = name, `Two threads over one` = ratio, check.names = FALSE)
})
parallel::stopCluster(workers)

growing <- list(
  `Groups of 100 rows, from 100` = list(1e4, \(x) bandwidth(x, by = gl(nrow(x) / 100, 100))),
  `Rows, from 100` = list(100, bandwidth), `Rows, from 1e3` = list(1e3, bandwidth),
  `Rows, from 1e5` = list(1e5, kde_fft), `Rows, from 1e6` = list(1e6, kde_fft),
  `Rows with adapt and debias, from 1e4` = list(1e4, \(x) kde_fft(x, adapt = TRUE, debias = TRUE))
)
growth <- lapply(names(growing), function(name) {
  seconds <- in_turns(lapply(growing[[name]][[1]] * c(1, 10), function(n) {
    x <- mixture_rows(n)
    \() growing[[name]][[2]](x)
  }))
  data.frame(`Ten times the` = name, Time = round(seconds[2] / seconds[1], 1), check.names = FALSE)
})

describe_machine()
print_table(do.call(rbind, crowded))
print_table(do.call(rbind, growth))

# Up to 1e8 rows in parts of 1e6: memory for each process, growth with the parts, and two workers.
source("bench/common.R")

read <- function(i) {
  set.seed(i)
  matrix(rnorm(2e6), ncol = 2)
}

run <- function(parts, workers) {
  cluster <- NULL
  if (workers > 0) {
    cluster <- parallel::makeCluster(workers)
    future::plan(future::cluster, workers = cluster)
    on.exit({
      future::plan(future::sequential)
      parallel::stopCluster(cluster)
    })
  }
  invisible(gc())
  writeLines("5", "/proc/self/clear_refs")
  seconds <- system.time(fit <- bandwidth(partitions(seq_len(parts), read)))[["elapsed"]]
  peaks <- if (workers > 0) unlist(parallel::clusterCall(cluster, process_mb, "VmHWM"))
  error <- gap_between(fit, (parts * 1e6)^(-1 / 3) * diag(2))
  data.frame(
    Parts = parts, Workers = workers, Passes = fit$passes, Seconds = round(seconds, 2),
    `Peak MB` = round(max(process_mb("VmHWM"), peaks)), check.names = FALSE,
    Result = verdict(fit$n == parts * 1e6 && error < 0.02)
  )
}

table <- do.call(rbind, Map(run, c(10, 30, 100, 100, 100), c(0, 0, 0, 1, 2)))
describe_machine()
print_table(table)
cat(sprintf("100 parts take %.1f times as long as 10.\n", table$Seconds[3] / table$Seconds[1]))
cat(sprintf(
  "Two workers are %.2f times as fast as one, and %.2f times as fast as none.\n",
  table$Seconds[4] / table$Seconds[5], table$Seconds[3] / table$Seconds[5]
))
finish(table$Result)

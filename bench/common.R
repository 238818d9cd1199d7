# Shared by the benchmarks, which run from the top of the repository on the installed package.
library(kernband)

normal_rows <- function(n, d = 2, seed = 1) {
  set.seed(seed)
  x <- rnorm(n * d)
  if (d > 1) dim(x) <- c(n, d)
  x
}

# Half the rows are twice as tight, and lie apart.
mixture_rows <- function(n, d = 2, seed = 1) {
  second <- seq_len(n) %% 2
  normal_rows(n, d, seed) / (1 + second) + 2 * second
}

# An Ornstein-Uhlenbeck path with standard normal rows, whose correlation time is so many rows.
path <- function(n, d, time) {
  keep <- exp(-1 / time)
  shocks <- matrix(rnorm(n * d), n) * c(1, rep(sqrt(1 - keep^2), n - 1))
  matrix(filter(shocks, keep, "recursive"), n)
}

# How far apart two bandwidths are in any units: 0.01 is 1 %.
gap_between <- function(A, B) {
  W <- solve(chol(as.matrix(A)))
  max(abs(log(eigen(t(W) %*% as.matrix(B) %*% W, symmetric = TRUE)$values)))
}

geometric_mean <- function(values) exp(mean(log(values)))

timed_once <- function(f) {
  start <- Sys.time()
  value <- f()
  list(value = value, seconds = as.double(Sys.time() - start, units = "secs"))
}

# The value, and the median seconds of as many runs as fit in about a second.
timed <- function(f) {
  first <- timed_once(f)
  if (first$seconds < 1) {
    runs <- max(3, min(200, 1 %/% first$seconds))
    first$seconds <- median(replicate(runs, timed_once(f)$seconds))
  }
  first
}

# The median seconds of each of some quick calls. They take turns for some seconds, so that a
# change in the machine's pace meets all alike.
in_turns <- function(calls) {
  turn <- function() vapply(calls, \(f) timed_once(f)$seconds, 0)
  apply(replicate(max(7, min(500, 2 %/% sum(turn()))), turn()), 1, median)
}

# As timed(), but stopped at the limit, or when memory runs out. The seconds are then a lower bound.
timed_peer <- function(f, limit = 60) {
  start <- Sys.time()
  on.exit(setTimeLimit())
  setTimeLimit(elapsed = limit, transient = TRUE)
  tryCatch(suppressWarnings(timed(f)), error = function(e) {
    message("  the peer stopped: ", conditionMessage(e))
    list(seconds = min(limit, as.double(Sys.time() - start, units = "secs")), stopped = TRUE)
  })
}

process_mb <- function(field) {
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  as.double(gsub("[^0-9]", "", line)) / 1024
}

# The megabytes by which `call` raises a fresh process's peak over what `x` took. Linux only.
extra_mb <- function(make_x, call) {
  if (!file.exists("/proc/self/clear_refs")) {
    return(NA)
  }
  worker <- parallel::makeCluster(1)
  on.exit(parallel::stopCluster(worker))
  parallel::clusterCall(worker, eval, envir = globalenv(), bquote({
    source("bench/common.R")
    x <- .(make_x)
    gc()
    writeLines("5", "/proc/self/clear_refs")
    before <- process_mb("VmRSS")
    .(call)
    process_mb("VmHWM") - before
  }))[[1]]
}

describe_machine <- function() {
  lines <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  processor <- c(sub(".*: ", "", grep("^model name", lines, value = TRUE)), R.version$arch)[1]
  info <- kernband_info()
  cat(sprintf(
    "%s, %d threads, %s, %s, R %s, ks %s\n\n", processor, info$threads, info$simd,
    info$fft_version, getRversion(), tryCatch(format(packageVersion("ks")), error = \(e) "absent")
  ))
}

format_seconds <- function(seconds) {
  ifelse(seconds < 1, sprintf("%.3g ms", 1000 * seconds), sprintf("%.3g s", seconds))
}

print_table <- function(table) {
  cells <- rbind(names(table), "---", as.matrix(format(table, trim = TRUE, justify = "none")))
  writeLines(c(paste("|", apply(cells, 1, paste, collapse = " | "), "|"), ""))
}

# A wrong answer fails the run.
verdict <- function(right) if (isTRUE(right)) "right" else "WRONG"

finish <- function(verdicts) quit(status = as.integer(any(verdicts == "WRONG")))

# A fit without the answers and lattices that it has kept, so that a call can be timed again.
as_if_read <- function(fit) `[[<-`(fit, "density", kernband:::with_handle(fit$density))

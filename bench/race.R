# For real-tables.R and calls.R. Their first argument is a pattern that selects rows; a second is a
# commit, which is installed and timed alongside.
source("bench/common.R")
pattern <- c(commandArgs(TRUE), "")[1]
release <- commandArgs(TRUE)[2]

earlier <- if (!is.na(release)) local({
  home <- file.path(getwd(), ".build", release)
  if (!dir.exists(file.path(home, "kernband"))) {
    sources <- tempfile()
    for (folder in c(home, sources)) dir.create(folder, recursive = TRUE, showWarnings = FALSE)
    system(paste("git archive", release, "| tar -x -C", shQuote(sources)))
    install.packages(sources, home, repos = NULL, quiet = TRUE)
  }
  home
})

# A fresh process, whose `once()` makes the call on `x`, keeps its value, and returns the seconds.
start_runner <- function(library, x, call, prepare) {
  runner <- parallel::makeCluster(1)
  parallel::clusterExport(runner, "x", environment())
  in_runner(runner, bquote({
    .libPaths(c(.(library), .libPaths()))
    source("bench/common.R")
    options(warn = -1)
    kde_fft(faithful)
    .(prepare)
    once <- function() {
      value <<- NULL
      start <- Sys.time()
      value <<- .(call)
      as.double(Sys.time() - start, units = "secs")
    }
    NULL
  }))
  runner
}

in_runner <- function(runner, code) parallel::clusterCall(runner, eval, code, globalenv())[[1]]

# The median seconds of each runner. They take turns, so that a change in the machine's pace meets
# all alike.
take_turns <- function(runners) {
  turn <- function(runs) {
    vapply(runners, function(runner) {
      Sys.sleep(0.02) # the last one's threads fall asleep
      in_runner(runner, bquote(median(replicate(.(runs), once()))))
    }, 0)
  }
  first <- turn(1)
  if (min(first) > 3) {
    return(first)
  }
  turns <- max(3, min(15, 3 %/% sum(first)))
  apply(rbind(replicate(turns, turn(ceiling(0.05 / sum(first))))), 1, median)
}

rows <- list()
race <- function(work, x, call = quote(bandwidth(x)), error = selection_error, prepare = NULL) {
  if (!grepl(pattern, work)) {
    return(invisible())
  }
  if (is.data.frame(x)) x <- as.matrix(na.omit(as.data.frame(x)))
  runners <- lapply(c(list(NULL), earlier), start_runner, x, call, prepare)
  on.exit(lapply(runners, parallel::stopCluster))
  seconds <- take_turns(runners)
  mb <- in_runner(runners[[1]], quote(process_mb("VmHWM")))
  row <- data.frame(Work = work, Time = format_seconds(seconds[1]), MB = round(mb))
  if (!is.null(earlier)) {
    row[c("Before", "Times faster")] <- list(
      format_seconds(seconds[2]), sprintf("%.3g", seconds[2] / seconds[1])
    )
  }
  found <- suppressWarnings(error(in_runner(runners[[1]], quote(value)), x))
  row[c("Error", "Allowed")] <- as.list(sprintf(c("%.1g", "%.2g"), found))
  row$Result <- verdict(found[1] < found[2])
  rows[[length(rows) + 1]] <<- row
  message(paste(row, collapse = " | "))
}

end_race <- function() {
  describe_machine()
  table <- do.call(rbind, rows)
  print_table(table)
  finish(table$Result)
}

# Against the same selection with all pairs, started from the fit. From 1e5 rows on, a fine grid
# stands in.
selection_error <- function(fit, x) {
  control <- kernband_control(
    if (nrow(x) >= 1e5) "spectral" else "exact", if (is.null(fit$error)) 1e-3 else 0.01, start = fit
  )
  exact <- suppressWarnings(bandwidth(x, control = control))
  c(gap_between(fit, exact), if (is.null(fit$error)) 3e-3 else max(2 * fit$error, 0.01))
}

# LSCV started at its answer would stay there, so it is selected afresh. For a million rows a finer
# grid would not fit in memory, and a coarser one must agree to its own `tol`.
lscv_error <- function(fit, x) {
  control <- if (nrow(x) >= 1e5) kernband_control(tol = 0.01) else kernband_control("exact", 1e-4)
  c(gap_between(fit, bandwidth(x, "lscv", control = control)), 1e-3 + control$tol)
}

density_error <- function(values, points, x, H) {
  some <- c(which.max(values), round(seq(1, length(values), length.out = 50)))
  wanted <- apply(points[some, ], 1, function(at) mean(exp(-mahalanobis(x, at, H) / 2)))
  c(max(abs(values[some] * sqrt(det(2 * pi * H)) - wanted)) / max(wanted), 1e-4)
}

from <- function(package, name) get(data(list = name, package = package, envir = environment()))

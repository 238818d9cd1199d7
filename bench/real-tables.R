# Real tables and mixtures. Each row checks its answer against the exact engine. The first argument
# is a pattern that selects rows; a second is a commit, which is installed and timed alongside.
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

# Times a call on `x` in a fresh process, and takes its peak memory.
in_process <- function(library, x, call, prepare) {
  worker <- parallel::makeCluster(1)
  on.exit(parallel::stopCluster(worker))
  parallel::clusterExport(worker, "x", environment())
  parallel::clusterCall(worker, eval, envir = globalenv(), bquote({
    .libPaths(c(.(library), .libPaths()))
    source("bench/common.R")
    options(warn = -1)
    kde_fft(faithful)
    .(prepare)
    c(timed(function() .(call)), mb = process_mb("VmHWM"))
  }))[[1]]
}

rows <- list()
race <- function(work, x, call = quote(bandwidth(x)), error = selection_error, prepare = NULL) {
  if (!grepl(pattern, work)) {
    return(invisible())
  }
  if (is.data.frame(x)) x <- as.matrix(na.omit(as.data.frame(x)))
  now <- in_process(NULL, x, call, prepare)
  row <- data.frame(Work = work, Time = format_seconds(now$seconds), MB = round(now$mb))
  if (!is.null(earlier)) {
    before <- in_process(earlier, x, call, prepare)
    row[c("Before", "Times faster")] <- list(
      format_seconds(before$seconds), sprintf("%.3g", before$seconds / now$seconds)
    )
  }
  found <- error(now$value, x)
  row[c("Error", "Allowed")] <- as.list(sprintf(c("%.1g", "%.2g"), found))
  row$Result <- if (found[1] < found[2]) "right" else "WRONG"
  rows[[length(rows) + 1]] <<- row
  message(paste(row, collapse = " | "))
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
diamonds <- from("ggplot2", "diamonds")
weather <- nycflights13::weather
flights <- nycflights13::flights

race("diamonds: carat, depth, table, price", diamonds[c("carat", "depth", "table", "price")])
race("diamonds: seven columns", diamonds[c(1, 5:10)])
race("diamonds: x, y, z", diamonds[c("x", "y", "z")])
race("weather: temp, dewp, humid, pressure", weather[c("temp", "dewp", "humid", "pressure")])
race("flights: delays and air time", flights[c("dep_delay", "arr_delay", "air_time")])
race("hsct: four channels", from("ks", "hsct")[1:4])
race("Mixture, d = 4, n = 1e5", mixture_rows(1e5, 4))
race("t3, d = 4, n = 1e4", normal_rows(1e4, 4) / sqrt(rchisq(1e4, 3) / 3))
for (d in c(5, 7, 10)) race(sprintf("Mixture, d = %d, n = 1e4", d), mixture_rows(1e4, d))
race("Mixture, d = 2, n = 100", mixture_rows(100, 2))

race("txhousing: five columns", from("ggplot2", "txhousing")[4:8])
race("air: four columns", from("ks", "air")[3:6])
race("flchain: five columns", survival::flchain[c(1, 4, 5, 7, 9)])
race("nafld1: five columns", survival::nafld1[c("age", "weight", "height", "bmi", "futime")])

lscv <- quote(bandwidth(x, "lscv"))
race("LSCV, d = 4, n = 1e6", normal_rows(1e6, 4), lscv, lscv_error)
race("LSCV, d = 6, n = 1e4", normal_rows(1e4, 6), lscv, lscv_error)

race(
  "`kde_fft`, d = 4, n = 1e5", normal_rows(1e5, 4), quote(kde_fft(x, H = Hns(x))),
  \(fit, x) density_error(fit$estimate, as.matrix(expand.grid(fit$grid)), x, fit$H)
)
for (d in 4:6) {
  race(
    sprintf("`predict`, d = %d, n = 1e5", d), normal_rows(1e5, d), quote(predict(fit)),
    \(values, x) density_error(values, x, x, Hns(x)),
    quote(fit <- kde_fft(x, H = Hns(x), gridsize = if (ncol(x) == 4) 2))
  )
}

describe_machine()
table <- do.call(rbind, rows)
print_table(table)
finish(table$Result)

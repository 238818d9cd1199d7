# The speed table. Each row times kernband and its peer in this one run, and checks the answer.
# The first argument is a pattern that selects rows; a second, "mixture", changes the data.
source("bench/common.R")
invisible(loadNamespace("ks"))
pattern <- c(commandArgs(TRUE), "")[1]
mixture <- "mixture" %in% commandArgs(TRUE)[-1]
draw_rows <- if (mixture) mixture_rows else normal_rows
exact <- kernband_control("exact")
rows <- list()

# `error(value, peer's value)` must be under `allowed`.
race <- function(work, against, ours, peer, error, allowed, measure = timed_peer, memory = NULL) {
  if (!grepl(pattern, work)) {
    return(invisible())
  }
  theirs <- measure(peer)
  gc()
  own <- timed(ours)
  if (theirs$seconds < 0.5) {
    seconds <- in_turns(list(ours, peer))
    own$seconds <- seconds[1]
    theirs$seconds <- seconds[2]
  }
  ratio <- theirs$seconds / own$seconds
  found <- error(own$value, theirs$value)
  more <- if (isTRUE(theirs$stopped)) "> " else ""
  mb <- if (!is.null(memory)) do.call(extra_mb, memory, quote = TRUE)
  rows[[length(rows) + 1]] <<- data.frame(
    Work = work, kernband = format_seconds(own$seconds), Against = against,
    Time = paste0(more, format_seconds(theirs$seconds)),
    Ratio = paste0(more, format(signif(ratio, 3), big.mark = ",")),
    Error = sprintf("%.0e", found),
    MB = if (is.null(mb)) "" else sprintf("%.0f", mb),
    Result = verdict(found < allowed)
  )
  message(work, ": ", rows[[length(rows)]]$Result)
}

label <- function(name, n, d = 2) {
  sprintf("`%s`, d = %d, n = %s", name, d, if (n < 1000) n else paste0("1e", log10(n)))
}

# Past 1e4 rows the exact engine is too slow to check with. The reference is then the spectral one
# at a hundredth of the tolerance, and the answer must also be near the normal density's optimum.
selector_error <- function(x, reference) {
  optimum <- (4 / (NROW(x) * (NCOL(x) + 2)))^(2 / (NCOL(x) + 4)) * diag(NCOL(x))
  function(H, ...) {
    astray <- !mixture && NROW(x) > 1e4 && gap_between(H, optimum) > 0.5
    if (astray) Inf else gap_between(H, reference())
  }
}

reference_control <- function(x, ...) {
  if (NROW(x) > 1e4) kernband_control("spectral", 1e-5, ...) else kernband_control("exact", ...)
}

# In small samples both times depend on the draw, so those rows add up five draws.
race_ks <- function(name, n, d = 2) {
  samples <- lapply(seq_len(if (n == 256) 5 else 1), draw_rows, n = n, d = d)
  error <- function(x, H) {
    control <- reference_control(x, pilot = if (d == 2) "samse" else "dscalar")
    selector_error(x, \() bandwidth(x, sub("H", "", name), control = control))(H)
  }
  race(
    paste0(label(name, n, d), if (n == 256) ", five samples"), "ks",
    \() lapply(samples, getExportedValue("kernband", name)),
    \() lapply(samples, getExportedValue("ks", name)),
    \(bandwidths, ...) max(mapply(error, samples, bandwidths)), 1e-3,
    memory = if (name == "Hlscv") list(bquote(normal_rows(.(n))), quote(Hlscv(x)))
  )
}

invisible(Map(race_ks, "Hlscv", c(256, 1e3, 1e4, 1e6)))
invisible(Map(race_ks, "Hpi", c(256, 1e3, 1e6)))
invisible(Map(race_ks, "Hpi", c(1e4, 1e4, 500), d = c(3, 4, 6)))
invisible(Map(race_ks, "Hscv", c(1e3, 1e6, 1e4), d = c(2, 2, 4)))

x <- draw_rows(1e6, 1)
race(
  label("hpi", 1e6, 1), "`bw.SJ`", \() hpi(x), \() bw.SJ(x),
  \(h, ...) abs(h / KernSmooth::dpik(x, gridsize = 20001, truncate = FALSE) - 1), 1e-3, timed
)
lscv_error <- selector_error(x, \() bandwidth(x, "lscv", control = reference_control(x)))
race(
  label("hlscv", 1e6, 1), "`bw.ucv`", \() hlscv(x), \() suppressWarnings(bw.ucv(x)),
  \(h, ...) lscv_error(h^2), 1e-3, timed
)

x <- draw_rows(4000)
S <- diag(2) / 4
relative_error <- function(found, wanted) abs(found / wanted - 1)
ks_order_8 <- local({
  result <- NULL
  function(f) result <<- if (is.null(result)) timed_peer(f) else result
})
ks_qr <- function() ks::Qr(x, Sigma = S, deriv.order = 8, type = "cumulant")
race(
  "`Qr`, order 8, n = 4000", "ks", \() Qr(x, Sigma = S, deriv.order = 8), ks_qr,
  relative_error, 1e-6, ks_order_8
)
race(
  "`Qr`, order 8, n = 4000, exact engine", "ks", \() eta_vstat(x, 4, Sigma = S, control = exact),
  ks_qr, relative_error, 1e-9, ks_order_8
)

scalar_loop <- local({
  copy <- file.path(tempdir(), "scalar.c")
  file.copy("bench/scalar.c", copy)
  system2(file.path(R.home("bin"), "R"), c("CMD", "SHLIB", copy), stdout = FALSE)
  dyn.load(sub("[.]c$", .Platform$dynlib.ext, copy))
  function() .C("scalar_lscv", x, nrow(x), S[1], value = 0)$value
})
one <- criterion(x, control = kernband_control("exact", threads = 1))
two <- criterion(x, control = exact)
race(
  "Exact LSCV and its gradient, one thread, n = 4000", "a loop on libm's `exp`, value only",
  \() one(S, TRUE), scalar_loop, relative_error, 1e-10, timed
)
race(
  "Exact LSCV and its gradient, two threads, n = 4000", "one thread", \() two(S, TRUE),
  \() one(S, TRUE), relative_error, 1e-14, timed
)

lscv_on <- function(...) bandwidth(x, "lscv", control = kernband_control(...))
race(
  "Spectral LSCV, n = 4000", "fft-L on a grid of 150", \() lscv_on("spectral"),
  \() lscv_on("binned", gridsize = 150), function(ours, theirs) {
    errors <- vapply(list(ours, theirs), gap_between, 0, lscv_on("exact"))
    if (errors[1] < errors[2]) errors[1] else Inf
  }, 1e-3, timed
)

# The errors of densities are relative to the peak, at some nodes, against the sum in plain R.
density_error <- function(x, h, axes, values) {
  some <- c(which.max(values), round(seq(1, length(values), length.out = 150)))
  at <- arrayInd(some, lengths(axes))
  x <- as.matrix(x)
  wanted <- apply(at, 1, function(i) {
    mean(Reduce(`*`, lapply(seq_along(axes), \(k) dnorm(axes[[k]][i[k]], x[, k], h))))
  })
  max(abs(values[some] - wanted)) / max(wanted)
}
race_density <- function(against, peer, read_peer) {
  race(
    label("kde_fft", NROW(x), NCOL(x)), against, \() kde_fft(x, h = 0.1, gridsize = nodes), peer,
    function(ours, theirs) {
      errors <- c(
        density_error(x, 0.1, ours$grid, ours$estimate),
        do.call(density_error, c(list(x, 0.1), read_peer(theirs)))
      )
      message(sprintf("  errors: kernband %.0e, %s %.0e", errors[1], against, errors[2]))
      if (errors[1] < errors[2]) errors[1] else Inf
    }, 1e-4
  )
}
x <- draw_rows(1e6, 1)
nodes <- 512
race_density("`density`", \() density(x, 0.1), \(fit) list(list(fit$x), fit$y))
x <- draw_rows(1e6)
nodes <- 151
race_density(
  "`ks::kde`", \() ks::kde(x, diag(2) / 100)[c("eval.points", "estimate")], unname
)
race_density(
  "`bkde2D`", \() KernSmooth::bkde2D(x, 0.1, c(151, 151)), \(fit) list(fit[1:2], fit$fhat)
)
fit <- kde_fft(x, h = 0.1)
race(
  "`predict` at 1e6 points", "the fit", \() predict(fit, x), \() kde_fft(x, h = 0.1),
  function(values, ...) {
    wanted <- apply(x[1:50, ], 1, \(at) mean(dnorm(at[1], x[, 1], 0.1) * dnorm(at[2], x[, 2], 0.1)))
    max(abs(values[1:50] - wanted)) / max(wanted)
  }, 1e-4, timed
)
for (d in c(2, 4)) {
  x <- draw_rows(1e6, d)
  fit <- kde_fft(x, h = 0.15)
  point <- x[1, ]
  predict(fit, x[2, ])
  race(
    sprintf("`predict` at one more point, d = %d, n = 1e6", d), "`cov`", \() predict(fit, point),
    \() cov(x), \(value, ...) abs(value / mean(exp(colSums(dnorm(t(x), point, 0.15, TRUE)))) - 1),
    1e-4, timed
  )
}

# ks's estimates. With H given the error is against the sum in plain R; else it is that of H.
race_estimate <- function(name, n, d, ...) {
  x <- draw_rows(n, d)
  given <- list(...)
  call <- \(package) \() do.call(getExportedValue(package, name), c(list(x), given))
  error <- function(fit, ...) {
    if (is.null(given$H)) {
      control <- reference_control(x, pilot = if (d == 2) "samse" else "dscalar")
      return(gap_between(fit$H, bandwidth(x, "pi", control = control)))
    }
    values <- if (is.list(fit$estimate)) fit$estimate[[1]] else fit$estimate
    if (!fit$gridded) values <- cbind(values)[, 1]
    points <- if (fit$gridded) as.matrix(expand.grid(fit$eval.points)) else fit$eval.points
    some <- c(which.max(values), round(seq(1, length(values), length.out = 20)))
    wanted <- apply(points[some, ], 1, function(at) {
      slope <- if (name == "kdde") (x[, 1] - at[1]) / given$H[1] else 1
      mean(slope * exp(-mahalanobis(x, at, given$H) / 2)) / sqrt(det(2 * pi * given$H))
    })
    max(abs(values[some] - wanted)) / max(abs(wanted))
  }
  work <- paste0(label(name, n, d), if (!is.null(given$H)) ", H given", if (d == 4) ", 1e4 points")
  race(
    work, "ks", call("kernband"), call("ks"), error, if (is.null(given$H)) 1e-3 else 1e-4
  )
}
invisible(Map(race_estimate, "kde", c(1e3, 1e5, 1e4), c(2, 2, 3)))
for (n in c(1e3, 1e6)) {
  race_estimate("kde", n, 2, H = diag(2) * n^(-1 / 3))
  race_estimate("kdde", n, 2, H = diag(2) * n^(-1 / 4), deriv.order = 1)
}
points <- draw_rows(1e4, 4, seed = 2)
race_estimate("kde", 1e4, 4, H = diag(4) / 10, eval.points = points)
race_estimate("kdde", 1e4, 4, H = diag(4) / 10, eval.points = points, deriv.order = 1)
x <- draw_rows(1000)
for (name in c("Hpi.kfe", "Hpi.kcde")) {
  ours <- getExportedValue("kernband", name)
  race(
    label(name, 1000), "ks", \() ours(x), \() getExportedValue("ks", name)(x),
    \(H, ...) gap_between(H, ours(x, binned = FALSE)), 1e-3
  )
}

x <- normal_rows(100, 1)
small <- list(normal = x, skewed = exp(x), bimodal = x + 4 * (1:100 > 50), rounded = round(3 * x))
for (name in names(small)) {
  x <- small[[name]]
  race(
    paste0(label("kde_fft", 100, 1), ", ", name), "`density`, SJ", \() kde_fft(x),
    \() density(x, "SJ"),
    \(fit, ...) density_error(x, sqrt(fit$H[1]), fit$grid, fit$estimate), 1e-4, timed
  )
}

for (shape in list(c(1e7, 2), c(1e6, 3))) {
  x <- draw_rows(shape[1], shape[2])
  for (method in c("lscv", "pi", "auto")) {
    data_call <- bquote(normal_rows(.(shape[1])))
    race(
      label(sprintf("bandwidth(x, \"%s\")", method), shape[1], shape[2]), "`cov`",
      \() bandwidth(x, method), \() cov(x),
      selector_error(x, \() bandwidth(x, method, control = reference_control(x))),
      max(bandwidth(x, method)$error, 1e-3), timed,
      memory = if (shape[2] == 2) list(data_call, bquote(bandwidth(x, .(method))))
    )
  }
}

describe_machine()
table <- do.call(rbind, rows)
print_table(table)
finish(table$Result)

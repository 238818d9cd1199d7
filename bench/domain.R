# Bounds, periods, transformations and dependence: the error and the cost of each. An argument is a
# pattern that selects studies.
source("bench/common.R")
options(warn = -1)
pattern <- c(commandArgs(TRUE), "")[1]
samples <- 100
rows <- list()

report <- function(what, found) {
  rows[[length(rows) + 1]] <<- data.frame(Measure = what, Found = format(signif(found, 3)))
  message(paste(rows[[length(rows)]], collapse = " | "))
}
study <- function(name, code) if (grepl(pattern, name)) code
over_samples <- function(f) {
  rowMeans(rbind(sapply(seq_len(samples), function(seed) {
    set.seed(seed)
    f()
  })))
}

ise <- function(fit, density) {
  weights <- lapply(fit$grid, \(axis) (c(diff(axis), 0) + c(0, diff(axis))) / 2)
  sum(Reduce(outer, weights) * (fit$estimate - density(fit$grid))^2)
}
product <- function(...) \(axes) Reduce(outer, Map(\(f, axis) f(axis), list(...), axes))

law <- function(draw, density, bounds, end) {
  list(draw = draw, density = density, bounds = bounds, limits = c(max(bounds[1], -end), end))
}
laws <- list(
  exponential = law(rexp, dexp, c(0, Inf), 10),
  `half-normal` = law(\(n) abs(rnorm(n)), \(x) 2 * dnorm(x), c(0, Inf), 5),
  `Beta(1, 3)` = law(\(n) rbeta(n, 1, 3), \(x) dbeta(x, 1, 3), 0:1, 1),
  `Gamma(2)` = law(\(n) rgamma(n, 2), \(x) dgamma(x, 2), c(0, Inf), 14),
  `truncated normal` = law(
    \(n) qnorm(runif(n, pnorm(-1), 1)), \(x) dnorm(x) / pnorm(1), c(-1, Inf), 5
  ),
  `Beta(2, 2)` = law(\(n) rbeta(n, 2, 2), \(x) dbeta(x, 2, 2), 0:1, 1),
  uniform = law(runif, dunif, 0:1, 1),
  normal = law(rnorm, dnorm, c(-Inf, Inf), 5)
)

# The mean ISE with H chosen on the bounds, without them, and at each of these widths.
bounded_errors <- function(laws, n, widths = NULL) {
  field <- function(name) sapply(laws, `[[`, name)
  truth <- do.call(product, unname(lapply(laws, `[[`, "density")))
  over_samples(function(...) {
    x <- sapply(laws, \(law) law$draw(n))
    error <- function(...) {
      nodes <- if (length(laws) == 1) 401 else 81
      fit <- kde_fft(x, ..., bounds = field("bounds"), limits = field("limits"), gridsize = nodes)
      ise(fit, truth)
    }
    c(error(), error(H = bandwidth(x)), vapply(widths, \(h) error(h = h * sd(x)), 0))
  })
}

study("bounds in one column", {
  ratios <- NULL
  for (n in c(200, 2000)) {
    for (name in names(laws)[1:6]) {
      errors <- bounded_errors(laws[name], n, 2^seq(-4.5, 0, 0.25))
      ratios <- c(ratios, errors[1] / min(errors[-(1:2)]))
      report(sprintf("%s, n = %d: ISE over the best h's", name, n), ratios[length(ratios)])
    }
    errors <- bounded_errors(laws["uniform"], n)
    report(sprintf("uniform, n = %d: ISE over that without bounds", n), errors[1] / errors[2])
  }
  report("Geometric mean over the best h's", geometric_mean(ratios))
})

study("bounds in two columns", {
  pairs <- list(c(1, 8), c(2, 8), c(4, 8), c(7, 8), c(1, 2), c(3, 6), c(4, 5), c(7, 3))
  ratios <- sapply(c(200, 2000), function(n) {
    sapply(pairs, function(pair) {
      errors <- bounded_errors(laws[pair], n)
      message(toString(names(laws)[pair]), ": ", signif(errors[1] / errors[2], 3))
      errors[1] / errors[2]
    })
  })
  report("d = 2: worst ISE over that without bounds", max(ratios))
  report("d = 2: geometric mean of that", geometric_mean(ratios))
})

study("periods", {
  mixtures <- list(
    list(1, 2), list(c(0, pi), c(4, 4)), list(c(1, 2.5, 5), c(8, 3, 20)), list(c(0, 2), c(0.5, 6))
  )
  ratios <- sapply(mixtures, function(mixture) {
    von_mises <- \(x, m, k) exp(k * cos(x - m)) / (2 * pi * besselI(k, 0))
    density <- function(x) {
      Reduce(`+`, Map(von_mises, list(x), mixture[[1]], mixture[[2]])) / lengths(mixture)[1]
    }
    fine <- seq(0, 2 * pi, length.out = 1e4)
    errors <- over_samples(function(...) {
      x <- approx(cumsum(density(fine)) / sum(density(fine)), fine, runif(1000), rule = 2)$y
      error <- \(...) ise(kde_fft(x, ..., period = 2 * pi), product(density))
      c(error(), vapply(2^seq(-4, -1, 0.25), \(h) error(h = h), 0))
    })
    errors[1] / min(errors[-1])
  })
  report("von Mises mixtures: worst ISE over the best h's", max(ratios))
  x <- circular::circular(c(normal_rows(2000, 1) %% (2 * pi)))
  ratio <- timed_peer(\() circular::bw.cv.mse.circular(x))$seconds /
    timed(\() bandwidth(x, "lscv"))$seconds
  report("LSCV, n = 2000: times faster than circular", ratio)
})

study("transformations", {
  share <- over_samples(function(...) {
    values <- c(kde_fft(rlnorm(1000), trans = "log")$estimate)
    dip <- pmin(cummax(values), rev(cummax(rev(values)))) - values
    max(dip) / max(values) < c(0.01, 0.05)
  })
  for (i in 1:2) {
    what <- sprintf(
      "Lognormal, n = 1000: share with one mode, ignoring dips under %d %% of it", c(1, 5)[i]
    )
    report(what, share[i])
  }
})

# ISE over that at the best multiple of the identity, and the truth's mass in the 95 % region.
serial_errors <- function(label, draw, truth, draw_truth, d) {
  errors <- over_samples(function(...) {
    x <- draw()
    limits <- matrix(c(-6, 7), 2, d)
    estimate <- \(...) kde_fft(x, ..., limits = limits, gridsize = if (d == 1) 201 else 71)
    fit <- estimate(serial = TRUE)
    held <- mean(predict(fit, draw_truth(5000)) >= contour_levels(fit, 0.95)$level)
    c(held, ise(fit, truth), vapply(2^seq(-2.5, 0, 0.25), \(h) ise(estimate(h = h), truth), 0))
  })
  report(paste0(label, ": ISE over the best H's"), errors[2] / min(errors[-(1:2)]))
  report(paste0(label, ": mass in the 95 % region"), errors[1])
}

study("dependence", {
  for (d in 1:2) {
    serial_errors(
      sprintf("Ornstein-Uhlenbeck, d = %d", d), \() path(2000, d, 100),
      do.call(product, rep(list(dnorm), d)), \(n) matrix(rnorm(n * d), n), d
    )
  }
  two_parts <- \(x) (dnorm(x, -1, 0.7) + dnorm(x, 2, 0.7)) / 2
  metropolis <- function() {
    target <- \(x) two_parts(x[1]) * dnorm(x[2])
    step <- function(at, i) {
      proposal <- at + rnorm(2)
      if (runif(1) * target(at) < target(proposal)) proposal else at
    }
    do.call(rbind, Reduce(step, 1:4999, c(-1, 0), accumulate = TRUE))
  }
  serial_errors(
    "Metropolis, two parts", metropolis, product(two_parts, dnorm),
    \(n) cbind(rnorm(n, c(-1, 2), 0.7), rnorm(n)), 2
  )
  moved <- max(sapply(seq_len(samples), function(seed) {
    x <- mixture_rows(2000, 2, seed)[sample(2000), ]
    gap_between(bandwidth(x, serial = TRUE), bandwidth(x))
  }))
  report("Independent rows: the most that `serial` moves H", moved)
})

study("speed", {
  z <- normal_rows(1e6)
  cases <- list(
    bounds = list(cbind(abs(z[, 1]), z[, 2]), bounds = cbind(c(0, Inf), c(-Inf, Inf))),
    period = list(cbind(z[, 1] %% (2 * pi), z[, 2]), period = c(2 * pi, NA)),
    trans = list(cbind(exp(z[, 1]), z[, 2]), trans = c("log", NA)),
    serial = list(path(1e6, 2, 100), serial = TRUE)
  )
  for (name in names(cases)) {
    plain <- timed(\() kde_fft(cases[[name]][[1]]))$seconds
    ratio <- timed(\() do.call(kde_fft, cases[[name]]))$seconds / plain
    report(sprintf("`%s`, n = 1e6: time over the plain %s", name, format_seconds(plain)), ratio)
  }
})

describe_machine()
print_table(do.call(rbind, rows))

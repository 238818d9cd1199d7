# The linear edge beside reflection: its integrated squared error, and its height at a bound.
source("bench/common.R")
source("bench/known.R")
options(warn = -1, kernband.threads = 1)
laws <- known_densities[[1]][c("exponential", "Beta(2, 1)", "Gamma(2)", "half-normal")]
over_seeds <- function(seeds, f) do.call(cbind, parallel::mclapply(seeds, f, mc.cores = 2))

refinements <- list(
  plain = list(), debias = list(debias = TRUE), adapt = list(adapt = TRUE),
  both = list(adapt = TRUE, debias = TRUE)
)
cases <- expand.grid(n = c(500, 5000), with = names(refinements), stringsAsFactors = FALSE)

# Its mean ISE over reflection's, with the same other options. The seeds were not used in tuning.
checks <- NULL
ratios <- t(mapply(n = cases$n, with = cases$with, function(n, with) {
  vapply(laws, function(known) {
    cells <- cells_of(known)
    found <- over_seeds(1001:1200, function(seed) {
      given <- c(list(sample_of(known, n, seed), bounds = known$bounds), refinements[[with]])
      linear <- do.call(kde_fft, c(given, edge = "linear"))
      mirrored <- do.call(kde_fft, given)
      end <- min(known$bounds[2], 2 * max(linear$grid$x))
      mass <- end * mean(predict(linear, end * ppoints(4000)))
      errors <- vapply(list(linear, mirrored), \(fit) ise_of(predict(fit, cells$x), cells), 0)
      c(errors, min(linear$estimate), mass)
    })
    checks <<- cbind(checks, found[3:4, ])
    mean(found[1, ]) / mean(found[2, ])
  }, 0)
}))
print_table(data.frame(
  cases, round(ratios, 2), `geometric mean` = round(apply(ratios, 1, geometric_mean), 3),
  check.names = FALSE
))
cat(sprintf(
  "Least value %g; masses from %.4f to %.4f\n\n", min(checks[1, ]), min(checks[2, ]),
  max(checks[2, ])
))

metropolis <- function(steps, stride) {
  x <- rep(rexp(1), steps)
  for (i in seq_len(steps)[-1]) {
    proposal <- x[i - 1] + stride * rnorm(1)
    x[i] <- if (proposal > 0 && runif(1) < exp(x[i - 1] - proposal)) proposal else x[i - 1]
  }
  x
}

# The exponential's height at 0, which is 1.
sources <- list(
  `1,500 rows` = \() list(rexp(1500)),
  `a chain of 5,000` = \() list(metropolis(5000, 1), serial = TRUE),
  `4 chains of 5,000` = \() list(c(replicate(4, metropolis(5000, 1))), serial = gl(4, 5000)),
  `a slow chain of 20,000` = \() list(metropolis(20000, 0.3), serial = TRUE)
)
heights <- t(sapply(sources, function(source) {
  rowMeans(over_seeds(1001:1200, function(seed) {
    set.seed(seed)
    given <- source()
    at_0 <- function(estimate, ...) predict(do.call(estimate, c(given, list(...))), 0)
    c(
      reflect = at_0(kde_fft, bounds = half_line),
      linear = at_0(kde_fft, bounds = half_line, edge = "linear"),
      debiased = at_0(kde_fft, bounds = half_line, edge = "linear", debias = TRUE),
      auto = at_0(kde_auto)
    )
  }))
}))
print_table(data.frame(from = names(sources), round(heights, 3)))

# compare_densities(): how often it rejects with and without a difference, beside ks::kde.test().
source("bench/studies.R")

# Each group is a function that gives its rows, perhaps with weights as an attribute.
comparing <- function(groups, ...) {
  rows <- lapply(groups, \(draw) draw())
  weights <- unlist(lapply(rows, \(x) attr(x, "w") %||% rep(1, nrow(x))))
  by <- rep(seq_along(rows), vapply(rows, nrow, 0))
  compare_densities(do.call(rbind, rows), by, weights = if (any(weights != 1)) weights, ...)
}
`%||%` <- \(value, default) if (is.null(value)) default else value
rows_of <- \(law, n) \() law$draw(n)
unequal <- \(law, ns, ...) list(lapply(ns, rows_of, law = law), ...)
weighted <- \(draw, weigh) \() (\(x) structure(x, w = weigh(x)))(draw())

false_alarms <- function(case) {
  over_samples(count = 3 * samples, function() {
    found <- do.call(comparing, c(case, permutations = 199))
    place <- if (is.null(found$significant)) NA else any(found$significant != 0)
    c(`p-value` = found$p.value <= 0.05, `Any place` = place)
  })
}

plane <- standard_normal(2)
study("Rejections under the null", over_cases(list(
  `normal, d = 1, 30 and 300` = unequal(normal, c(30, 300)),
  `two modes, d = 1, 2,000 and 200` = unequal(densities[[1]]$`two modes`, c(2000, 200)),
  `t3, d = 2, 50 and 500` = unequal(densities[[2]]$t3, c(50, 500)),
  `banana, d = 2, 3,000 and 300` = unequal(densities[[2]]$banana, c(3000, 300)),
  `normal, d = 3, 100 and 400` = unequal(standard_normal(3), c(100, 400)),
  `normal, d = 6, 60 and 200` = unequal(standard_normal(6), c(60, 200)),
  `three groups, d = 2` = unequal(plane, c(30, 100, 300)),
  bounds = unequal(exponential, c(100, 500), bounds = c(0, Inf), edge = "linear"),
  `log and adapt` = unequal(lognormal(1), c(100, 500), trans = "log", adapt = TRUE),
  `exponential weights` = list(
    lapply(c(100, 500), \(n) weighted(rows_of(normal, n), \(x) rexp(n)))
  ),
  `weights in the smaller alone` = list(list(
    weighted(rows_of(normal, 150), \(x) rexp(150)), rows_of(normal, 600)
  )),
  `importance weights in the smaller` = list(list(
    weighted(rows_of(bell(0.5, 1.5), 150), \(x) c(dnorm(x) / dnorm(x, 0.5, 1.5))),
    rows_of(normal, 600)
  )),
  `importance weights in the larger` = list(list(
    weighted(rows_of(bell(0.5, 1.5), 600), \(x) c(dnorm(x) / dnorm(x, 0.5, 1.5))),
    rows_of(normal, 150)
  ))
), false_alarms))

differences <- function(d) {
  list(
    shift = bell(c(0.25 + 0.05 * d, double(d - 1)), 1), scale = bell(double(d), 1.3 - 0.05 * d),
    bump = mixture(c(0.9, 0.1), standard_normal(d), bell(c(1, double(d - 1)), 0.2))
  )
}
# In three columns one of ks's tests takes 17 seconds.
alternatives <- unlist(lapply(1:2, function(d) {
  setNames(differences(d), sprintf("%s, d = %d", names(differences(d)), d))
}), FALSE)

study("Power, with 150 and 250 rows", over_cases(alternatives, function(other) {
  over_samples(function() {
    x <- other$draw(150)
    y <- standard_normal(ncol(x))$draw(250)
    found <- comparing(list(\() x, \() y))
    c(
      kernband = found$p.value <= 0.05, `Any place` = any(found$significant != 0),
      ks = ks::kde.test(drop(x), drop(y))$pvalue <= 0.05
    )
  })
}))

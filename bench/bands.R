# How often 95 % pointwise intervals and bands cover the true density.
source("bench/studies.R")

# Rows are not sparse where the density is over a tenth of its peak.
coverage <- function(case) {
  set.seed(0)
  law <- case$law
  x <- law$draw(20000)
  f <- law$density(x)
  peak <- x[which.max(f), , drop = FALSE]
  x <- rbind(peak, head(x[f > max(f) / 100, , drop = FALSE], 2500))
  truth <- law$density(x)
  dense <- truth > truth[1] / 10
  over_samples(count = 2 * samples, function() {
    fit <- case$fit()
    covers <- function(interval) {
      limits <- predict(fit, x, interval = interval)
      limits[, "lwr"] <= truth & truth <= limits[, "upr"]
    }
    pointwise <- covers("confidence")
    band <- covers("band")
    c(
      Pointwise = mean(pointwise[dense]), `At the peak` = pointwise[1], Band = all(band[dense]),
      `Band, down to 1 % of the peak` = all(band)
    )
  })
}

study("One column", over_cases(law_cases(
  1, c("normal", "two modes", "three modes", "kurtotic", "t3", "Gamma(4)"), c(300, 3000)
), coverage))

study("Two columns", over_cases(law_cases(
  2, c("normal", "two modes", "skewed mixture", "t3", "banana", "ring"), c(300, 3000)
), coverage))

two_modes <- densities[[1]]$`two modes`
circle <- law(
  \(n) ifelse(runif(n) < 0.3, runif(n, 0, 2 * pi), rnorm(n, 0, 0.6) %% (2 * pi)),
  \(x) 0.3 / (2 * pi) + 0.7 * (dnorm(x, 0, 0.6) + dnorm(x, 2 * pi, 0.6))
)
study("With options", over_cases(list(
  `exponential weights` = new_case(two_modes, 1000, options = \(x) list(weights = rexp(nrow(x)))),
  `importance weights` = importance_case(normal, bell(1, 1.5), 1000),
  `importance weights, d = 2` = importance_case(standard_normal(2), bell(c(1, 0), 1.5), 3000),
  `bounds, exponential` = new_case(exponential, 1000, bounds = c(0, Inf)),
  `linear edge, exponential` = new_case(exponential, 1000, bounds = c(0, Inf), edge = "linear"),
  `bounds, Beta(2, 1)` = new_case(beta_law(2, 1), 1000, bounds = 0:1),
  `bounds, uniform` = new_case(beta_law(1, 1), 1000, bounds = 0:1),
  `bounds, d = 2` = new_case(
    independent(normal, exponential), 3000, bounds = cbind(c(-Inf, Inf), c(0, Inf))
  ),
  period = new_case(circle, 1000, period = 2 * pi),
  `log` = new_case(lognormal(0.6), 1000, trans = "log"),
  adapt = new_case(densities[[1]]$t3, 1000, adapt = TRUE),
  `kde_auto()` = new_case(two_modes, 1000, fitter = kde_auto),
  `path of 20 correlation times` = path_case(1, 2000, 100),
  `path of 200` = path_case(1, 2000, 10),
  `path of 20, d = 2` = path_case(2, 2000, 100),
  `path of 200, d = 2` = path_case(2, 2000, 10)
), coverage))

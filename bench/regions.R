# Calibrated regions, and intervals for a region's size.
source("bench/studies.R")

# The sizes of the truth's own regions. Each of its draws stands for a volume of 1 / (count f).
true_sizes <- function(law, prob, count = 1e6) {
  set.seed(0)
  f <- sort(law$density(law$draw(count)), decreasing = TRUE)
  cumsum(1 / f)[prob * count] / count
}

new_rows_inside <- function(case) {
  over_samples(function() {
    fit <- case$fit()
    logs <- predict(fit, case$law$draw(2000), log = TRUE)
    inside <- \(calibrate) mean(logs >= log(kernband:::region_levels(fit, 0.95, calibrate)))
    c(
      Plain = if (nrow(fit$H) <= 2 || fit$n <= 200) inside(FALSE) else NA, Calibrated = inside(TRUE)
    )
  })
}

size_coverage <- function(case, prob = c(0.5, 0.95)) {
  truth <- true_sizes(case$law, prob)
  rates <- over_samples(function() {
    found <- contour_levels(case$fit(), prob, conf = 0.95)
    with(found, c(size_lower <= truth & truth <= size_upper, log(size_upper / size_lower)[2]))
  })
  c(`50 % region` = rates[1], `95 % region` = rates[2], `Its upper over lower` = exp(rates[3]))
}

in_dimensions <- function(name, law_in, ds, ns) {
  each <- expand.grid(d = ds, n = ns)
  cases <- Map(\(d, n) new_case(law_in(d), n), each$d, each$n)
  setNames(cases, sprintf("%s, d = %d, n = %d", name, each$d, each$n))
}
two_clusters <- \(d) mixture(1:2, bell(rep(-1.5, d), 0.6), bell(rep(1, d), 1, 0.4))
heavy <- \(d) bell(double(d), 1, 0.3, 3)

t3 <- densities[[2]]$t3
with_options <- list(
  `exponential weights` = new_case(t3, 500, options = \(x) list(weights = rexp(nrow(x)))),
  `importance weights` = importance_case(standard_normal(2), bell(c(1, 0), 1.5), 500),
  bounds = new_case(exponential, 500, bounds = c(0, Inf)),
  `linear edge` = new_case(exponential, 500, bounds = c(0, Inf), edge = "linear"),
  log = new_case(lognormal(0.6), 500, trans = "log"),
  adapt = new_case(t3, 500, adapt = TRUE),
  debias = new_case(densities[[2]]$banana, 500, debias = TRUE),
  `kde_auto()` = new_case(densities[[2]]$`Gamma by Beta`, 500, fitter = kde_auto),
  `path of 20 correlation times` = path_case(1, 2000, 100),
  `path of 20, d = 2` = path_case(2, 2000, 100),
  `path of 200, d = 2` = path_case(2, 2000, 10)
)

study("New rows inside the 95 % region", over_cases(c(
  in_dimensions("normal", standard_normal, 1:7, c(200, 2000)),
  in_dimensions("two clusters", two_clusters, c(1, 2, 4, 7), c(200, 2000)),
  in_dimensions("t3", heavy, c(1, 2, 4, 7), c(200, 2000))
), new_rows_inside))
study("New rows inside it, with options", over_cases(with_options, new_rows_inside))

study("Intervals for a size", over_cases(c(
  law_cases(1, c("normal", "two modes", "t3"), c(50, 200, 2000)),
  law_cases(2, c("normal", "two modes", "t3", "banana"), c(50, 200, 2000))
), size_coverage))
study("Intervals for a size, with options", over_cases(with_options, size_coverage))
study("Intervals for a size, in more columns", over_cases(c(
  in_dimensions("normal", standard_normal, c(3, 5), 200),
  in_dimensions("two clusters", two_clusters, 4, 500)
), size_coverage))

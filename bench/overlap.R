# How often 95 % intervals for an overlap cover the true densities'.
source("bench/studies.R")
indices <- c("bhattacharyya", "intersection", "region", "udoi")

true_indices <- function(first, second, count = 5e5) {
  set.seed(0)
  x <- rbind(first$draw(count), second$draw(count))
  f <- first$density(x)
  g <- second$density(x)
  volume <- 1 / (count * (f + g))
  in_first <- f >= quantile(head(f, count), 0.05)
  in_both <- in_first & g >= quantile(tail(g, count), 0.05)
  integral <- \(values) sum(volume * values)
  alike <- identical(f, g)
  c(
    integral(sqrt(f * g)), integral(pmin(f, g)), integral(in_both) / integral(in_first),
    integral(in_both) * integral(f * g)
  ) |> replace(which(c(alike, alike, alike)), 1)
}

coverage <- function(pair) {
  truth <- true_indices(pair[[1]]$law, pair[[2]]$law)
  rates <- over_samples(function() {
    fits <- lapply(pair, \(case) case$fit())
    ends <- vapply(indices, \(index) overlap(fits, index, conf = 0.95)[1, 2, -1], double(2))
    rbind(ends[1, ] <= truth & truth <= ends[2, ], ends[2, ] - ends[1, ])
  })
  setNames(sprintf("%.2f (%.2f)", rates[1, ], rates[2, ]), indices)
}

both <- \(first, second, ns, ...) Map(\(law, n) new_case(law, n, ...), list(first, second), ns)
shifted_paths <- function(d, shift) {
  moved <- bell(c(shift, double(d - 1)), 1)
  draw <- \(n) t(t(path(n, d, 100)) + c(shift, double(d - 1)))
  list(path_case(d, 2000, 100), new_case(moved, 2000, serial = TRUE, draw = draw))
}
plane <- standard_normal(2)

study("Coverage, and in brackets the mean width", over_cases(list(
  `shift, d = 1, n = 100` = both(normal, bell(1, 1), 100),
  `two modes and one, d = 1, n = 300 and 1,000` = both(
    densities[[1]]$`two modes`, normal, c(300, 1000)
  ),
  `shift, d = 2, n = 200` = both(plane, bell(c(1.5, 0), 1), 200),
  `scale, d = 2, n = 2,000` = both(bell(c(0, 0), 1.5), plane, 2000),
  `banana and t3, n = 500` = both(densities[[2]]$banana, densities[[2]]$t3, 500),
  `far apart, d = 2, n = 200` = both(plane, bell(c(4, 0), 1), 200),
  `the same, d = 2, n = 200` = both(plane, plane, 200),
  `importance weights` = list(
    importance_case(normal, bell(1, 1.5), 500), new_case(bell(1, 1), 500)
  ),
  `bounds, by kde_auto()` = both(
    exponential, gamma_law(2), 500, bounds = c(0, Inf), fitter = kde_auto
  ),
  `paths of 20 correlation times, d = 1` = shifted_paths(1, 1.5),
  `paths of 20, d = 2` = shifted_paths(2, 1.5)
), coverage))

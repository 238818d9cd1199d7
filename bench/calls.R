# Everyday calls, and the options that cost most, each with its answer checked. race.R has the
# arguments.
source("bench/race.R")
exact <- kernband_control("exact", 1e-5)
grid_of <- function(fit) as.matrix(expand.grid(fit$grid))
estimate_error <- function(fit, x) density_error(fit$estimate, grid_of(fit), x, fit$H)

race("Mixture, d = 2, n = 100", mixture_rows(100))
for (name in c("Hpi", "Hlscv")) {
  race(
    sprintf("`%s`, n = 256", name), mixture_rows(256), call(name, quote(x)),
    function(H, x) c(gap_between(H, match.fun(name)(x, binned = FALSE)), 1e-3)
  )
}

by <- quote(by <- rep(1:1000, each = 100))
worst_group <- function(error) {
  function(fits, x) {
    errors <- vapply(1:20 * 50, \(group) error(fits[[group]], x[100 * group - 99:0, ]), double(2))
    errors[, which.max(errors[1, ])]
  }
}
race(
  "1,000 groups of 100 rows", mixture_rows(1e5), quote(bandwidth(x, by = by)),
  worst_group(selection_error), by
)
race(
  "`kde_fft`, 1,000 groups", mixture_rows(1e5), quote(kde_fft(x, by = by)),
  worst_group(estimate_error), by
)

diamonds <- from("ggplot2", "diamonds")
race("iris: four columns", iris[1:4])
race("Pima.te: six columns", MASS::Pima.te[2:7])
race("quakes: four columns", quakes[1:4])
race("EuStockMarkets: four returns", diff(log(EuStockMarkets)))
race("diamonds: carat, depth, table, price", diamonds[c("carat", "depth", "table", "price")])

# Against the definitions, with each row's own kernel, at some nodes and up to the mass.
refined_error <- function(fit, x) {
  z <- x %*% solve(chol(fit$H))
  sum_at <- function(at, w) sum(w * exp(-colSums((t(z) - at)^2) / 2 / fit$lambda^2) / fit$lambda^2)
  heights <- if (nrow(x) < 1e4) {
    apply(z, 1, sum_at, 1)
  } else { # all pairs would take minutes in R
    predict(`[[<-`(fit, "density", kernband:::without_correction(fit$density)), x)
  }
  some <- order(-fit$estimate)[round(seq(1, 2000, length.out = 30))]
  points <- grid_of(fit)[some, ] %*% solve(chol(fit$H))
  wanted <- apply(points, 1, function(at) sum_at(at, 1) * sum_at(at, 1 / heights))
  c(max(abs(fit$estimate[some] / fit$estimate[some[1]] - wanted / wanted[1])), 0.01)
}
pairs <- list(
  `quakes: long, lat` = quakes[2:1], `diamonds: carat, price` = diamonds[c("carat", "price")],
  `quake: long, lat` = from("ks", "quake")[c("long", "lat")]
)
for (name in names(pairs)) race(name, pairs[[name]])
for (name in names(pairs)) {
  race(
    paste("`adapt` and `debias`,", name), pairs[[name]],
    quote(kde_fft(x, adapt = TRUE, debias = TRUE)), refined_error
  )
}

# The density at each vertex is the level. The fit keeps its levels, so this times the tracing.
race(
  "`contour_polygons`, faithful", faithful, quote(contour_polygons(fit)), function(vertices, x) {
    fit <- kde_fft(x)
    levels <- contour_levels(fit, vertices$prob[!duplicated(vertices$prob)])
    wanted <- levels$level[match(vertices$prob, levels$prob)]
    c(max(abs(predict(fit, vertices[4:5]) / wanted - 1)), 0.02)
  }, quote(fit <- kde_fft(x))
)

# Against the sum over the images, term by term.
bounded_error <- function(fit, x) {
  some <- round(seq(1, length(fit$estimate), length.out = 20))
  direct <- kde_fft(x, fit$H, bounds = fit$bounds, gridsize = 2, control = exact)
  c(max(abs(fit$estimate[some] - predict(direct, grid_of(fit)[some, ]))) / max(fit$estimate), 1e-4)
}
race(
  "`kde_fft`, bounds on 4 columns, n = 1e3", pnorm(normal_rows(1000, 4)),
  quote(kde_fft(x, bounds = matrix(0:1, 2, 4))), bounded_error
)
chain <- apply(normal_rows(1e4), 2, stats::filter, 0.9, "recursive") * sqrt(1 - 0.9^2)
race(
  "`kde_fft`, `serial` and bounds, n = 1e4", pnorm(chain),
  quote(kde_fft(x, serial = TRUE, bounds = matrix(0:1, 2, 2))), bounded_error
)

race("`Hpi`, n = 1e6", mixture_rows(1e6), quote(Hpi(x)), function(H, x) {
  control <- kernband_control("spectral", 1e-5, pilot = "samse")
  c(gap_between(H, bandwidth(x, "pi", control = control)), 1e-3)
})
kernel <- quote(H <- diag(2) / 200)
race("`kde_fft(x, H)`, n = 1e6", mixture_rows(1e6), quote(kde_fft(x, H)), estimate_error, kernel)
race(
  "`kde(x, H)`, n = 1e6", mixture_rows(1e6), quote(kde(x, H)),
  \(fit, x) estimate_error(list(grid = fit$eval.points, estimate = fit$estimate, H = fit$H), x),
  kernel
)
race("LSCV, d = 4, n = 1e6", normal_rows(1e6, 4), quote(bandwidth(x, "lscv")), lscv_error)

end_race()

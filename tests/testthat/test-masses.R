# Two columns, of which each is often 0.
floored <- function(n = 300, d = 2) pmax(lumpy_rows(n, d), 0)

test_that("a mass keeps its share, and the other rows have the rest", {
  x <- c(double(60), qlnorm(ppoints(140)))
  w <- random_weights(200)
  share <- sum(w[1:60]) / sum(w)
  fit <- kde_fft(x, h = 0.3, weights = w, trans = "log", masses = 0)
  at <- c(0.2, 1, 4)
  rest <- plain_density(cbind(log(at)), cbind(log(x[-(1:60)])), matrix(0.09), w = w[-(1:60)]) / at
  expect_relative(predict(fit, c(0, at)), c(share, (1 - share) * rest), 1e-3)
  expect_equal(fit$masses, data.frame(column = 1L, value = 0, share = share))
  expect_equal(mean(simulate(fit, 2e4, seed = 1)[[1]] == 0), share, tolerance = 0.04)

  below <- function(q) share + sum(w[-(1:60)] * pnorm(log(q), log(x[-(1:60)]), 0.3)) / sum(w)
  found <- quantile(fit, c(share / 2, 0.6, 0.9), names = FALSE)
  expect_identical(found[1], 0)
  expect_relative(vapply(found[-1], below, 0), c(0.6, 0.9), 1e-4)
})

test_that("rows on the same masses have a density of their other columns", {
  x <- floored()
  H <- from_lower(0.2, 0.05, 0.1)
  fit <- kde_fft(x, H, masses = 0)
  on <- x == 0
  stratum <- function(rows, columns, at) {
    kernel <- H[columns, columns, drop = FALSE]
    mean(rows) * plain_density(at, x[rows, columns, drop = FALSE], kernel)
  }
  wanted <- c(
    mean(on[, 1] & on[, 2]), stratum(on[, 1] & !on[, 2], 2, cbind(0.7)),
    stratum(!on[, 1] & on[, 2], 1, cbind(0.7)), stratum(!on[, 1] & !on[, 2], 1:2, cbind(0.7, 0.7))
  )
  points <- rbind(c(0, 0), c(0, 0.7), c(0.7, 0), c(0.7, 0.7))
  expect_relative(predict(fit, points), wanted, 1e-3)
  expect_relative(predict(unserialize(serialize(fit, NULL)), points), wanted, 1e-3)
})

test_that("draws keep each pattern of masses, and regions hold their share of them", {
  for (d in c(2, 3, 6)) {
    x <- floored(400, d)
    fit <- kde_auto(x)
    draws <- as.matrix(simulate(fit, 1e4, seed = 1))
    expect_lt(max(abs(crossprod(draws == 0) / 1e4 - crossprod(x == 0) / 400)), 0.02)
    expect_gte(min(draws), 0)
    inside <- predict(fit, draws) >= contour_levels(fit, 0.8, FALSE)$level | rowSums(draws) == 0
    expect_lt(abs(mean(inside) - 0.8), 0.02)
  }
})

test_that("a row is left out of its own stratum", {
  x <- c(double(10), qnorm(ppoints(30), 5))
  heights <- predict(kde_fft(x, h = 0.5, masses = 0), loo = TRUE)
  rest <- exp(plain_held_out(cbind(x[-(1:10)]), matrix(0.25)))
  expect_relative(heights, c(rep(9 / 39, 10), 29 / 39 * rest), 2e-3)
})

test_that("kde_auto() finds floors, ceilings and favourites, and no mass in a smooth count", {
  masses_of <- function(x) kde_auto(x)$masses$value
  z <- normal_rows(1500, 1)[, 1]
  expect_identical(masses_of(pmin(pmax(z, -1), 1.5)), c(-1, 1.5))
  expect_identical(masses_of(c(round(40 + 9 * z), rep(40, 500))), 40)
  expect_identical(masses_of(c(z, 1e-17 * z[1:400])), 0)
  expect_identical(masses_of(rep(c(0.5, 1, 2), 20)), c(0.5, 1, 2))
  expect_null(masses_of(z))
  expect_null(masses_of(qpois(ppoints(3000), 1.5)))
  expect_null(masses_of(rep(0:5, c(160, 780, 1600, 370, 16, 1))))
  expect_null(kde_auto(pmax(z, 0), masses = NULL)$masses |> quietly())
})

test_that("the zeros do not change the curve of the other rows", {
  x <- qgamma(ppoints(600), 3)
  at <- c(1, 3, 6)
  expect_relative(predict(kde_auto(c(x, double(1800))), at), dgamma(at, 3) / 4, 0.05)
})

test_that("masses take part in an overlap", {
  fit_with <- function(zeros) kde_fft(c(double(zeros), qnorm(ppoints(100), 9)), h = 1, masses = 0)
  found <- overlap(list(fit_with(100), fit_with(300)))[1, 2]
  expect_equal(found, sqrt(1 / 2 * 3 / 4) + sqrt(1 / 2 * 1 / 4), tolerance = 0.005)
  expect_error(overlap(list(fit_with(9), fit_with(9)), "udoi"), class = "kernband_unsupported")
})

test_that("plots show a mass as a stem with its share", {
  x <- c(double(100), qgamma(ppoints(300), 3))
  fit <- kde_auto(x)
  expect_match(unlist(lapply(drawn_calls(plot(fit), "C_text"), `[[`, 2)), "^25%")
  expect_output(print(fit), "Point masses: x 0 .25%.")
  skip_if_not_installed("ggplot2")
  layer <- ggplot2::layer_data(ggplot2::ggplot(data.frame(x), ggplot2::aes(x)) + geom_kde())
  expect_equal(unlist(layer[layer$mass > 0, c("x", "mass")]), c(x = 0, mass = 0.25))
  expect_equal(area_under(layer$x, layer$density), 0.75, tolerance = 0.01)
  logged <- ggplot2::layer_data(ggplot2::autoplot(kde_fft(x, masses = 0, trans = "log")))
  expect_identical(logged$label[logged$mass > 0], "25% at 0")
})

test_that("bad masses get a classed error", {
  expect_error(kde_fft(precip, masses = "dry"), "`masses`", class = "kernband_bad_argument")
  expect_error(kde_fft(precip, masses = Inf), "`masses`", class = "kernband_bad_argument")
  expect_error(kde_fft(precip, masses = 1:101), "`step`", class = "kernband_limit")
  expect_error(kde_fft(faithful, masses = list(rain = 0)), "rain", class = "kernband_error")
})

test_that("columns that are all masses leave the others their options", {
  cars <- mtcars[c("mpg", "am", "vs", "gear")]
  draws <- simulate(kde_auto(cars), 1e4, seed = 1)
  expect_gt(min(draws$mpg), 0)
  expect_lt(max(abs(table(draws[-1]) / 1e4 - table(cars[-1]) / 32)), 0.02)
})

test_that("a code far from the rest, or a few rows' only ties, is a mass", {
  counts <- qpois(ppoints(1000), 1)
  for (fit in list(
    kde_auto(c(counts, rep(-99, 250))),
    kde_fft(c(counts, rep(-99, 250)), masses = -99, step = 1, bounds = c(0, Inf))
  )) {
    draws <- simulate(fit, 2e4, seed = 1)[[1]]
    expect_relative(c(mean(draws == -99), mean(draws == 0)), c(0.2, 0.8 * dpois(0, 1)), 0.06)
  }
  expect_identical(median(kde_auto(c(double(6), 0.4, 1.3, 2.2, 3.7))), 0)
})

test_that("small values are no zeros, and a stratum may weigh almost nothing", {
  expect_null(quietly(kde_auto(c(qlnorm(ppoints(500)) * 1e-11, 1e-6)))$masses)
  x <- rbind(abs(normal_rows(100)), c(0, 1))
  levels <- contour_levels(kde_fft(x, weights = c(rep(1, 100), 1e-170), masses = 0), 0.5)
  expect_relative(levels$level, contour_levels(kde_fft(x[1:100, ]), 0.5)$level, 0.03)
})

test_that("a selected bandwidth leaves masses to be chosen, and ks's class refuses them", {
  x <- c(double(300), qgamma(ppoints(200), 2))
  fit <- kde_auto(x, quietly(bandwidth(x)))
  expect_identical(quantile(fit, c(0, 0.5), names = FALSE), c(0, 0))
  expect_error(as_ks(fit), "masses = NULL", class = "kernband_unsupported")
})

test_that("the units of a column that is all on its mass leave the other kernels alone", {
  x <- cbind(0, normal_rows(4))
  H <- function(step) kde_fft(x, masses = list(0, NA, NA), step = c(step, NA, NA))$H[-1, -1]
  expect_equal(H(1000), H(0.01), tolerance = 1e-3)
})

test_that("one value beside a mass has the same kernel in all units, under a logarithm", {
  H <- function(unit) kde_fft(c(0, 0, 0, 0.34, 0.34) * unit, trans = "log", masses = 0)$H
  expect_equal(H(1e6), H(1))
})

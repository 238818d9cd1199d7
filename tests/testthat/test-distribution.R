# Distribution functions, means and quantiles of a fit, and the classes that they keep.

test_that("pkde() is the mean of the kernels' distribution functions", {
  x <- c(exp(lumpy_rows(300, 1) / 2))
  w <- random_weights(300)
  q <- c(3, 0.2, -1, 1, Inf, NA, 0)
  below <- function(q, rows) vapply(q, \(at) weighted.mean(pnorm(at, rows, 0.3), w), 0)
  expect_equal(pkde(q, kde_fft(x, h = 0.3, weights = w)), below(q, x), tolerance = 1e-5)
  logged <- below(log(pmax(q, 0)), log(x))
  falling <- list(transform = \(x) -log(x), inverse = \(u) exp(-u))
  for (trans in list("log", falling)) {
    expect_equal(pkde(q, kde_fft(x, h = 0.3, weights = w, trans = trans)), logged, tolerance = 1e-5)
  }
  bounded <- kde_fft(x, h = 0.3, weights = w, bounds = c(0, Inf))
  expect_equal(pkde(q, bounded), pmax(below(q, x) - below(-q, x), 0), tolerance = 1e-5)
})

test_that("it inverts quantile(), with masses, steps, cliffs and periods", {
  z <- c(normal_rows(500, 1))
  probs <- c(0.001, 0.2, 0.5, 0.77, 0.999)
  filled <- kde_auto(c(z, z + 1, 1e30))
  for (fit in list(kde_auto(20 + 7 * pnorm(z)), kde_fft(2 * z, period = 24), filled)) {
    expect_equal(pkde(qkde(probs, fit), fit), probs, tolerance = 1e-6)
  }
  stepped <- list(
    kde_auto(qpois(pnorm(z), 3)), kde_auto(pmax(round(exp(z), 1), 0.5)),
    kde_fft(round(3 * z), step = 1, masses = 1), kde_fft(round(3 * z), step = 1, period = 24)
  )
  for (fit in stepped) {
    at <- qkde(probs, fit)
    expect_true(all(pkde(at, fit) >= probs - 1e-9 & pkde(at - 1e-3, fit) < probs))
  }
  expect_equal(pkde(c(-1e-9, 0), kde_auto(pmax(z, 0))), c(0, mean(z <= 0)))
  expect_identical(colnames(pkde(5, kde_fft(iris[c(1, 5)], by = "Species"))), levels(iris$Species))
})

test_that("the mean is that of the kernels", {
  x <- exp(lumpy_rows(200, 3) / 3)
  colnames(x) <- c("a", "b", "c")
  w <- random_weights(200)
  rows <- apply(x, 2, weighted.mean, w)
  expect_relative(mean(kde_fft(x, weights = w)), rows, 1e-12)
  for (d in 1:3) {
    fit <- kde_fft(x[, 1:d, drop = FALSE], h = 0.5, weights = w, trans = "log")
    expect_relative(mean(fit), rows[1:d] * exp(0.5^2 / 2), c(1e-6, 1e-3, 0.01)[d])
  }
  expect_relative(mean(kde_fft(0, h = 2, bounds = c(0, Inf))), 2 * sqrt(2 / pi), 1e-6)
  expect_relative(mean(kde_fft(c(0, 0, 0, 8), h = 1, masses = 0)), 2, 1e-12)
  counts <- kde_auto(qpois(ppoints(2000), 0.6))
  expect_relative(mean(counts), sum(1 - pkde(0:30, counts)), 1e-3)
  expect_relative(mean(kde_fft(c(22, 23.5, 1), h = 1, period = 24)), 23.5, 1e-6)
})

test_that("groups and classes are kept", {
  days <- data.frame(day = .Date(19000 + iris$Sepal.Length * 10), iris[c(2, 5)])
  fits <- kde_fft(days[-2], by = "Species")
  wanted <- tapply(as.double(days$day), days$Species, mean)
  expect_equal(mean(fits), .Date(c(wanted)))
  expect_identical(median(fits)[["virginica"]], median(fits$virginica))
  both <- mean(kde_fft(days, by = "Species"))
  expect_equal(both$Sepal.Width, as.vector(tapply(days$Sepal.Width, days$Species, mean)))
  expect_s3_class(both$day, "Date")
  expect_error(mean(kde_fft(precip, deriv = 1)), "derivative", class = "kernband_bad_argument")
})

test_that("clock times and angles that come round are a circle, and short ones are not", {
  skip_if_not_installed("hms")
  skip_if_not_installed("units")
  z <- qnorm(ppoints(400))
  night <- kde_auto(hms::hms(hours = (0.5 + 2 * z) %% 24))
  expect_relative(as.double(quantile(night, pnorm(-1:1))) / 3600, c(22.5, 0.5, 2.5), 0.03)
  expect_s3_class(mean(night), "hms")
  north <- kde_fft(units::set_units((10 + 30 * z) %% 360, "degree", mode = "standard"))
  expect_relative(as.double(median(north)), 10, 0.01)
  expect_null(fit_domain(kde_fft(hms::hms(hours = (0.5 + 2 * z) %% 24), period = NA)))
  expect_error(kde_fft(simulate(north, 50, 1), period = 2 * pi), class = "kernband_period_unit")
  many <- partitions(1:2, \(i) hms::hms(hours = qnorm(ppoints(9000)) %% 24))
  expect_error(kde_fft(many), class = "kernband_unsupported")
  race <- kde_fft(hms::hms(hours = 4 + z / 2))
  expect_lt(diff(range(race$grid)), 6 * 3600)
})

test_that("classes whose numbers are no observations are refused by name", {
  censored <- structure(cbind(time = 1:30, status = 0:1), class = "Surv")
  for (x in list(censored, list2DF(list(a = censored, b = censored)), ftable(Titanic))) {
    expect_error(kde_auto(x), "Surv|ftable", class = "kernband_unsupported")
  }
  skip_if_not_installed("units")
  fit <- kde_fft(units::set_units(precip, "s", mode = "standard"))
  hertz <- units::set_units(0.05, "Hz", mode = "standard")
  expect_error(predict(fit, hertz), "Hz", class = "kernband_bad_argument")
})

test_that("a random variable is its draws, with their chains", {
  skip_if_not_installed("posterior")
  x <- track_rows(800)
  chain <- rep(1:4, each = 200)
  both <- posterior::rvar(x, nchains = 4)
  expect_equal(unname(kde_fft(both)$H), kde_fft(x, serial = chain)$H)
  expect_equal(kde_fft(list(a = both[1], b = both[2]))$H, kde_fft(both)$H, ignore_attr = TRUE)
  expect_error(kde_fft(data.frame(a = both)), "rvar", class = "kernband_unsupported")
})

test_that("a mean that overflows is refused", {
  expect_error(mean(kde_fft(-1:1, h = 100, trans = "asinh")), class = "kernband_extreme_values")
})

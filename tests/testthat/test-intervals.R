test_that("one kernel has the normal's quantiles and intervals, whatever the grid", {
  fit <- kde_fft(3, h = 2, gridsize = 2, limits = c(10, 11))
  probs <- c(1e-6, 0.025, 0.5, 0.9)
  expect_relative(quantile(fit, probs), qnorm(probs, 3, 2), 1e-5)
  expect_identical(quantile(fit, 0:1), c(`0%` = -Inf, `100%` = Inf))
  found <- contour_intervals(fit, c(0.95, 0.01, 1 - 1e-6))
  expect_named(found, c("prob", "lower", "upper"))
  expect_relative(found$upper, qnorm(0.5 + found$prob / 2, 3, 2), 1e-5)
  expect_relative(found$lower, 6 - found$upper, 1e-5)
})

test_that("quantiles invert the mixture's distribution function, across a wide gap too", {
  x <- c(precip, 1e7)
  w <- c(seq_along(precip), 300)
  found <- quantile(kde_fft(x, h = 2, weights = w, gridsize = 2), c(0.01, 0.4, 0.95), names = FALSE)
  below <- vapply(found, \(at) weighted.mean(pnorm(at, x, 2), w), 0)
  expect_relative(below, c(0.01, 0.4, 0.95), 1e-5)
})

test_that("intervals hold their probability between equal heights, with any options", {
  x <- faithful$eruptions
  fits <- list(
    kde_fft(x), kde_fft(x, adapt = TRUE, debias = TRUE), kde_fft(x, trans = "log"),
    kde_fft(x, trans = "log(6 - x)"), kde_fft(x, bounds = c(1.5, 6), edge = "linear")
  )
  for (fit in fits) {
    mass <- function(from, to) integrate(\(at) predict(fit, at), from, to, rel.tol = 1e-6)$value
    found <- contour_intervals(fit, 0.7)
    expect_identical(nrow(found), 2L)
    expect_equal(sum(mapply(mass, found$lower, found$upper)), 0.7, tolerance = 3e-4)
    region <- contour_levels(fit, 0.7)
    expect_relative(predict(fit, c(found$lower, found$upper)), region$level, 0.01)
    expect_equal(sum(found$upper - found$lower), region$size, tolerance = 0.005)
    quartiles <- quantile(fit, c(0.25, 0.75))
    expect_equal(mass(quartiles[1], quartiles[2]), 0.5, tolerance = 3e-4)
  }
})

test_that("they end on a bound, and take the middle of a level density", {
  fit <- kde_fft(qexp(ppoints(500)), bounds = c(0, Inf), edge = "linear")
  expect_identical(contour_intervals(fit)$lower, c(0, 0))
  expect_equal(contour_intervals(fit)$upper, qexp(c(0.5, 0.95)), tolerance = 0.03)
  expect_identical(unname(quantile(fit, 0:1)), c(0, Inf))
  level <- contour_intervals(kde_fft(c(0.2, 0.3), h = 5, bounds = 0:1), 0.5)
  expect_equal(c(level$lower, level$upper), c(0.25, 0.75), tolerance = 1e-4)
})

test_that("on a circle a piece stays whole across the end of the axis", {
  fit <- kde_fft(23.5, h = 1, period = 24)
  found <- contour_intervals(fit, 0.9)
  expect_relative(c(found$lower, found$upper), qnorm(c(0.05, 0.95), 23.5), 1e-5)
  expect_relative(quantile(fit, pnorm(c(-1, 0, 1.5))), c(22.5, 23.5, 1), 1e-4)
  expect_equal(unname(quantile(fit, 0:1)), c(11.5, 11.5))
})

test_that("they keep the data's classes, and stack groups", {
  days <- kde_fft(.Date(19000), h = 10)
  expect_equal(quantile(days, 0.5, names = FALSE), .Date(19000))
  expect_s3_class(contour_intervals(days)$lower, "Date")
  fits <- kde_fft(iris[c(1, 5)], by = "Species")
  expect_identical(quantile(fits, c(0.1, 0.5))["50%", "setosa"], quantile(fits$setosa, 0.5)[[1]])
  expect_identical(quantile(fits, 0.5, names = FALSE)$setosa, median(fits$setosa))
  expect_identical(contour_intervals(fits, 0.95)$group, factor(levels(iris$Species)))
})

test_that("they refuse what has none", {
  expect_error(quantile(kde_fft(faithful)), "one column", class = "kernband_bad_argument")
  expect_error(contour_intervals(kde_fft(precip, deriv = 1)), class = "kernband_bad_argument")
  expect_error(quantile(kde_fft(precip), 50), "`probs`", class = "kernband_bad_argument")
  expect_error(contour_intervals(kde_fft(precip), 1), "`prob`", class = "kernband_bad_argument")
})

test_that("the shaded areas are the probabilities, on a logarithmic axis and a circle too", {
  withr::local_pdf(NULL)
  area <- function(path, along) {
    x <- along(path[, 1])
    sum(diff(x) * (path[-1, 2] + path[-nrow(path), 2]) / 2, na.rm = TRUE)
  }
  cases <- list(
    list(kde_fft(faithful$eruptions), identity), list(kde_fft(rivers, trans = "log"), log),
    list(kde_fft(rivers, trans = "log", bounds = c(130, 4000)), log),
    list(kde_fft(precip, trans = "probit(x / 70)", bounds = c(0, 70)), identity),
    list(kde_fft(precip - 36, period = 80, limits = c(0, 80)), identity)
  )
  for (case in cases) {
    picture <- new_picture(case[[1]])
    paths <- interval_paths(picture, shown_curve(picture), c(0.5, 0.9))$paths
    expect_relative(vapply(paths, area, 0, case[[2]]), c(0.9, 0.5), 2e-3)
    expect_silent(plot(case[[1]], prob = c(0.5, 0.9), legend = "topleft"))
  }
  expect_silent(plot(kde_fft(iris[c(1, 5)], by = "Species"), prob = 0.5))
})

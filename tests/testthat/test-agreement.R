# Two paths to one result.

test_that("a selection's value is that of criterion(), on a domain and in sequence", {
  flat <- (1:200 * sqrt(3)) %% 1
  cases <- list(
    list(flat, bounds = 0:1), list(flat, period = 1), list(rivers + flat[1:141], trans = "log"),
    list(track_rows(800), serial = TRUE)
  )
  for (case in cases) {
    for (method in c("lscv", "scv")) {
      fit <- quietly(do.call(bandwidth, c(case, method = method)))
      value <- c(do.call(criterion, c(case, method = method))(fit))
      expect_equal(value, fit$value, tolerance = if (isTRUE(case$serial)) 0.02 else 1e-3)
    }
  }
})

test_that("a bandwidth for a sequence gives the estimate its effective rows", {
  x <- track_rows(600)
  chain <- rep(1:2, 300)
  for (serial in list(TRUE, sort(chain))) {
    selected <- quietly(bandwidth(x, serial = serial))
    expect_identical(kde_fft(x, selected)$n_effective, selected$n_effective)
  }
  expect_identical(kde_fft(x, bandwidth(x, weights = chain))$n_effective, 600)
})

test_that("a selection in many parts takes account of the bounds that the rows reach", {
  x <- cbind(pnorm(normal_rows(1e5, 1)), qexp(pnorm(normal_rows(1e5, 1, 2))))
  bounds <- cbind(0:1, c(0, Inf))
  for (k in 1:2) {
    wanted <- bandwidth(x[, k], bounds = bounds[, k])
    found <- expect_silent(bandwidth(in_parts(x[, k, drop = FALSE]), bounds = bounds[, k]))
    expect_equal(found[c("n", "n_effective")], wanted[c("n", "n_effective")])
    expect_match(found$note, "scaled to n")
    if (k == 2) expect_close(found$H, wanted$H, 0.4)
  }
  flat <- kde_fft(in_parts(x[, 1, drop = FALSE]), bounds = 0:1)
  expect_relative(predict(flat, 0:20 / 20), rep(1, 21), 0.02)
  expect_null(bandwidth(in_parts(x[, 1, drop = FALSE]), bounds = c(-5, 5))$note)
})

test_that("`adjust` multiplies the kernel's standard deviations", {
  H <- kde_fft(faithful)$H
  expect_equal(kde_fft(faithful, adjust = c(waiting = 3, eruptions = 2))$H, H * tcrossprod(2:3))
  expect_equal(c(kde_fft(precip, h = 2, adjust = 0.5)$H), 1)
  expect_error(kde_fft(precip, adjust = 0), "`adjust`", class = "kernband_bad_argument")
})

test_that("a variance in any unit of area is converted, and one of another kind is refused", {
  skip_if_not_installed("units")
  x <- units::as_units(300 * normal_rows(50), "m")
  expect_equal(kde_fft(x, units::as_units(diag(2), "ha"))$H, 1e4 * diag(2))
  expect_error(kde_fft(x, units::as_units(diag(2), "km")), class = "kernband_bad_argument")
})

test_that("ks's objects have the weights of the estimate, and keep negative values cut off", {
  x <- normal_rows(200, 1)[, 1]
  w <- exp(2 * x)
  expect_equal(
    as_ks(kde_fft(x, h = 0.4, weights = w))$cont, kde(x, h = 0.4, w = w)$cont, tolerance = 1e-3
  )
  cut <- kde(c(x, 4), h = 0.3, w = c(rep(1, 200), -30), density = TRUE)
  expect_identical(dkde(4, cut), 0)
  expect_equal(area_under(cut$eval.points, dkde(cut$eval.points, cut)), 1, tolerance = 1e-3)
  expect_false(is.unsorted(pkde(seq(2, 5, 0.1), cut)))
})

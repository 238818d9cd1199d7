ring_area <- function(ring) {
  abs(sum(ring[-1, 1] * diff(ring[, 2]) - diff(ring[, 1]) * ring[-1, 2])) / 2
}

test_that("the default grid follows the weight, not the rows", {
  for (n in c(2000, 40000)) {
    x <- normal_rows(n)
    x[1:200, ] <- x[1:200, ] / 20 + 300
    fit <- expect_silent(kde_fft(x, weights = ifelse(seq_len(n) <= 200, 1, 1e-13)))
    expect_equal(summary(fit)$mass, 1, tolerance = 1e-3)
    expect_gt(min(fit$grid[[1]]), 299)
  }
})

test_that("regions out to five sigma have the closed form", {
  prob <- c(0.9999, 2 * pnorm(5) - 1)
  for (d in 1:3) {
    volume <- pi^(d / 2) / gamma(d / 2 + 1) * qchisq(prob, d)^(d / 2)
    expect_relative(contour_levels(kde_fft(matrix(0, 1, d), h = 1), prob)$size / volume, 1, 0.01)
  }
  apart <- contour_levels(kde_fft(cbind(100 * 1:40, 0), h = 1, gridsize = 2), prob)
  expect_relative(apart$size / (40 * pi * qchisq(prob, 2)), 1, 0.01)
  expect_identical(percent(c(1, 0.999999, 0.05)), c("100%", "99.9999%", "5%"))
})

test_that("a thin ridge keeps its mass and its outline", {
  x <- normal_rows(500) %*% rbind(1, c(0, 1e-3))
  fit <- quietly(kde_fft(x))
  expect_equal(summary(fit)$mass, 1, tolerance = 1e-3)
  region <- contour_levels(fit, 0.5)
  areas <- vapply(
    region_rings(fit, region$level)[[1]], function(ring) ring_area(centre_rows(ring, ring[1, ])), 0
  )
  expect_equal(sum(areas), region$size, tolerance = 0.01)
})

test_that("a small region has its area, on the grid and as an outline", {
  fit <- kde_fft(matrix(0, 1, 2), h = 1)
  for (prob in c(0.05, 0.2)) {
    region <- contour_levels(fit, prob)
    wanted <- pi * qchisq(prob, 2)
    expect_equal(region$size, wanted, tolerance = 0.01)
    expect_equal(ring_area(region_rings(fit, region$level)[[1]][[1]]), wanted, tolerance = 0.01)
  }
})

test_that("neither a wild row nor a pole sets a plot's range", {
  withr::local_pdf(NULL)
  plot(quietly(kde_fft(c(normal_rows(3000, 1), 200))))
  expect_lt(par("usr")[2], 10)
  fit <- kde_fft(abs(normal_rows(500, 1)), trans = "sqrt")
  plot(fit)
  expect_lt(par("usr")[4], max(fit$estimate) / 2)
})

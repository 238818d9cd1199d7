ring_area <- function(ring) {
  abs(sum(ring[-1, 1] * diff(ring[, 2]) - diff(ring[, 1]) * ring[-1, 2])) / 2
}

test_that("the default grid follows the weight, not the rows", {
  for (n in c(2000, 40000)) {
    x <- normal_rows(n)
    x[1:200, ] <- x[1:200, ] / 20 + 300
    fit <- expect_silent(kde_fft(x, weights = ifelse(seq_len(n) <= 200, 1, 1e-13)))
    expect_equal(integrated_mass(fit), 1, tolerance = 1e-3)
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
  along <- expand.grid(seq(-6, 6, 0.02), seq(-6e-3, 6e-3, 2e-5))
  heights <- predict(fit, cbind(along[[1]], along[[1]] + along[[2]]))
  expect_equal(sum(heights) * 0.02 * 2e-5, 1, tolerance = 1e-3)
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

test_that("the mass on a coarse grid is measured, and shows a density that is too high", {
  fit <- kde_fft(faithful, gridsize = 3)
  expect_equal(summary(fit)$mass, 1, tolerance = 1e-3)
  fit$density$mass <- 1 / 5
  expect_equal(summary(fit)$mass, 5, tolerance = 1e-3)
  half <- kde_fft(0, h = 1, limits = c(0, 9), gridsize = 2)
  expect_equal(summary(half)$mass, 0.5, tolerance = 1e-3)
  twice <- kde_fft(c(1, 23), h = 1, period = 24, limits = c(-12, 36), gridsize = 5)
  expect_equal(summary(twice)$mass, 2, tolerance = 1e-3)
})

test_that("a tiny region has the closed form, and so has its outline", {
  prob <- c(1e-6, 1e-4, 0.01)
  for (d in 1:3) {
    volume <- pi^(d / 2) / gamma(d / 2 + 1) * qchisq(prob, d)^(d / 2)
    expect_relative(contour_levels(kde_fft(matrix(0, 1, d), h = 1), prob)$size / volume, 1, 0.01)
  }
  outlines <- contour_polygons(kde_fft(matrix(0, 1, 2), h = 1), prob)
  areas <- vapply(split(outlines[4:5], outlines$prob), \(ring) ring_area(as.matrix(ring)), 0)
  expect_relative(areas / (pi * qchisq(prob, 2)), 1, 0.02)
})

test_that("the binned engine's error does not move a region", {
  binned <- kde_fft(faithful, h = c(0.06, 0.8), control = on_engine("binned"))
  expect_equal(
    contour_levels(binned), contour_levels(kde_fft(faithful, h = c(0.06, 0.8))), tolerance = 0.01
  )
})

test_that("a thin region that fans out under logarithms has its whole outline", {
  skip_if_not_installed("sf")
  z <- normal_rows(60)
  x <- exp(cbind(z[, 1], z[, 1] + z[, 2] / 100))
  fit <- quietly(
    kde_fft(x, H = cov(log(x)) / 2, trans = "log", weights = exp(-4 * z[, 1]^2), adapt = 0.5)
  )
  region <- sf::st_as_sf(fit, 0.3)
  expect_true(sf::st_is_valid(region))
  expect_relative(sf::st_area(region) / contour_levels(fit, 0.3)$size, 1, 0.005)
})

test_that("proportions at the very ends of a logit have regions, pictures and overlaps", {
  withr::local_pdf(NULL)
  u <- 14 * normal_rows(60, 1)[, 1]
  fit <- kde_fft(plogis(u), trans = "logit")
  expect_true(anyDuplicated(fit$grid$x) > 0)
  expect_equal(summary(fit)$mass, 1, tolerance = 1e-3)
  fine <- seq(-90, 90, 0.005)
  working <- plain_density(fine, cbind(qlogis(plogis(u))), fit$H)
  region <- contour_levels(fit, 0.9)
  inside <- working / dlogis(fine) >= region$level
  expect_equal(sum(working[inside]) * 0.005, 0.9, tolerance = 0.005)
  expect_equal(sum(dlogis(fine)[inside]) * 0.005, region$size, tolerance = 0.02)
  expect_equal(overlap(list(fit, fit))[1, 2], 1, tolerance = 0.005)
  expect_silent(plot(fit))
})

test_that("a density that overflows near the end of a logarithm is refused", {
  expect_error(
    kde_fft(c(1e-307, 1e-200, 1e-100, 0.1, 0.5), trans = "log"), "overflows",
    class = "kernband_extreme_values"
  )
  far <- exp(c(0:20, 100))
  expect_error(kde_fft(far, h = 200, trans = "log"), class = "kernband_extreme_values")
  held_back <- kde_fft(far, h = 30, trans = "log", adapt = 1, weights = c(rep(1, 21), 1e-6))
  expect_true(all(is.finite(held_back$estimate)))
  expect_true(all(is.finite(kde_fft(10^-(1:100), trans = "log")$estimate)))
})

test_that("an adaptive estimate keeps its 1 % under a steep Jacobian", {
  for (spread in c(1, 3, 6)) {
    u <- spread * normal_rows(25, 1, 4)[, 1]
    fit <- kde_fft(exp(u), trans = "log", adapt = TRUE)
    widths <- fit$lambda * sqrt(c(fit$H))
    wanted <- vapply(fit$grid$x, \(x) mean(dnorm(log(x), u, widths)) / x, 0)
    expect_relative_to_peak(c(fit$estimate), wanted, 0.01)
  }
})

test_that("polygons stay valid, and keep their area, where a transformation bends them", {
  skip_if_not_installed("sf")
  z <- normal_rows(40)
  ridge <- z %*% rbind(1, c(0, 1e-4))
  falling <- list(transform = \(x) -log(x), inverse = \(u) exp(-u))
  fits <- quietly(list(
    ridge = kde_fft(cbind(ridge[, 1], exp(ridge[, 2])), trans = c(NA, "log")),
    falling = kde_fft(cbind(sinh(ridge[, 1]), exp(ridge[, 2])), trans = list("asinh", falling)),
    pole = kde_fft(cbind(z[, 1]^2, exp(4 * z[, 2])), trans = c("sqrt", "log")),
    ends = kde_fft(cbind(z[, 1], plogis(9 * z[, 2])), trans = c(NA, "logit"))
  ))
  for (name in names(fits)) {
    regions <- sf::st_as_sf(fits[[name]], c(0.8, 0.95))
    expect_true(all(sf::st_is_valid(regions)), label = name)
    expect_relative(sf::st_area(regions) / regions$size, 1, 0.03, label = name)
  }
  outline <- subset(contour_polygons(fits$falling, 0.9), polygon == 1 & ring == 1)
  expect_gt(signed_area(as.matrix(outline[4:5])), 0)
})

test_that("an outline follows an S-shaped inverse through its middle", {
  skip_if_not_installed("sf")
  for (centre in seq(-5, -3, 0.2)) {
    fit <- kde_fft(plogis(cbind(centre + c(-2.6, 2.6), c(0, 1))), h = 2.6, trans = "logit")
    region <- sf::st_as_sf(fit, 0.9)
    expect_relative(sf::st_area(region) / region$size, 1, 0.01)
  }
})

test_that("transformations are told apart by their values, not their names", {
  shifted <- function(by) list(transform = \(x) log(x + by), inverse = \(u) exp(u) - by)
  selected <- bandwidth(rivers, trans = shifted(0))
  expect_error(kde_fft(rivers, selected, trans = shifted(10)), "another `trans`")
  expect_identical(kde_fft(rivers, selected, trans = "log")$H, selected$H)
})

test_that("a lone value has its density under a transformation that falls, or turns back", {
  at <- c(0.05, 0.3, 0.8)
  falling <- list(transform = \(x) -log(x), inverse = \(u) exp(-u))
  expect_relative(predict(kde_fft(0.2, h = 1, trans = falling), at), dlnorm(at, log(0.2)), 1e-3)
  expect_relative(predict(kde_fft(0, h = 1, trans = "log(1 - x)"), at), dlnorm(1 - at), 1e-3)
  root <- list(transform = sqrt, inverse = \(u) u^2)
  expect_relative(predict(kde_fft(0.2, h = 1, trans = root), at), dchisq(at, 1, ncp = 0.2), 1e-3)
})

test_that("rows may have names", {
  skip_if_not_installed("MASS")
  expect_equal(
    kde_fft(as.matrix(MASS::mammals), trans = "log")$H, kde_fft(MASS::mammals, trans = "log")$H
  )
})

test_that("a transformation may be of a straight line in x", {
  x <- c(0, rivers)
  at <- c(0, 300, 2500)
  probit <- function(x) qnorm((x + 1) / 4e3)
  cases <- list(
    list("log(x + 10)", \(x) log(x + 10), \(x) 1 / (x + 10)),
    list("asinh(x / 200)", \(x) asinh(x / 200), \(x) 1 / sqrt(200^2 + x^2)),
    list("log(4000 - x)", \(x) log(4000 - x), \(x) 1 / (4000 - x)),
    list("probit((x + 1) / 4e3)", probit, \(x) 1 / 4e3 / dnorm(probit(x)))
  )
  for (case in cases) {
    wanted <- plain_density(case[[2]](at), cbind(case[[2]](x)), matrix(0.09)) * case[[3]](at)
    expect_relative(predict(kde_fft(x, h = 0.3, trans = case[[1]]), at), wanted, 1e-4)
  }
  expect_output(print(kde_fft(trees[3], trans = "log(x + 1)")), "log(Volume + 1)", fixed = TRUE)
  expect_identical(kde_fft(rivers, trans = "log((x))")$H, kde_fft(rivers, trans = "log")$H)
  for (text in c("log(x * x)", "exp(x)", "log(y)", "log(x", "log(2)", "log(x, 2)", "log(q())")) {
    expect_error(kde_fft(rivers, trans = text), "`trans`", class = "kernband_bad_argument")
  }
})

test_that("an inverse that turns back is cut there, however close the rows are beside the kernel", {
  root <- list(transform = sqrt, inverse = function(u) u^2)
  for (x in list(0.2, c(0.2, 0.201), c(0.2, 0.2 + 1e-9))) {
    at <- c(0.01, 0.2, 3)
    wanted <- predict(kde_fft(x, h = 1, trans = "sqrt"), at)
    expect_relative(predict(kde_fft(x, h = 1, trans = root), at), wanted, 1e-3)
  }
})

plain_kernels <- function(points, x, H, lambda = 1) {
  lambda <- rep(rep_len(lambda, nrow(x)), each = nrow(points))
  matrix(plain_eta(all_lags(points, x) / lambda, H, list()) / lambda^ncol(x), nrow(points))
}

test_that("debias is its definition, to tol", {
  for (d in 1:3) {
    x <- lumpy_rows(150, d)
    w <- random_weights(150)
    w <- w / sum(w)
    S <- cov(x) / 4
    at <- rbind(x[1:20, , drop = FALSE], 3 * x[1:5, , drop = FALSE])
    ratios <- w / c(plain_kernels(x, x, S) %*% w)
    wanted <- c(plain_kernels(at, x, S) %*% w * plain_kernels(at, x, S) %*% ratios) /
      sum(ratios * plain_kernels(x, x, 2 * S) %*% w)
    for (engine in c("auto", "spectral")) {
      fit <- kde_fft(x, S, weights = w, debias = TRUE, gridsize = 3, control = on_engine(engine))
      expect_relative_to_peak(predict(fit, at), wanted, 1e-4)
      expect_relative(predict(fit, at[21:25, , drop = FALSE], log = TRUE), log(wanted[21:25]), 1e-4)
    }
  }
})

test_that("adapt is its definition, to 1 % of the density at each row", {
  for (d in 1:3) {
    x <- lumpy_rows(200, d) / abs(normal_rows(200, 1, 2)[, 1])
    H <- diag(d) / 2
    pilot <- rowMeans(plain_kernels(x, x, H))
    lambda <- (pilot / exp(mean(log(pilot))))^-0.5
    fit <- kde_fft(x, H, adapt = 0.5, gridsize = 3)
    expect_relative(fit$lambda, lambda, 1e-3)
    expect_relative(predict(fit) / rowMeans(plain_kernels(x, x, H, lambda)), 1, 0.01)
  }
})

test_that("refined estimates have mass 1 on any domain, and their draws and regions follow them", {
  withr::local_pdf(NULL)
  x <- cbind(a = abs(lumpy_rows(200)[, 1]), b = lumpy_rows(200)[, 2] %% 8)
  domains <- list(
    list(), list(bounds = cbind(c(0, Inf), c(-Inf, Inf)), period = c(b = 8)),
    list(trans = c(a = "log"), serial = TRUE)
  )
  for (refine in list(list(adapt = TRUE), list(debias = TRUE), list(adapt = TRUE, debias = TRUE))) {
    for (domain in domains) {
      fit <- quietly(do.call(kde_fft, c(list(x, weights = random_weights(200)), refine, domain)))
      expect_gte(min(fit$estimate), 0)
      expect_equal(summary(fit)$mass, 1, tolerance = 0.003)
      draws <- simulate(unserialize(serialize(fit, NULL)), 6000, seed = 1)
      expect_lt(abs(mean(predict(fit, draws) >= contour_levels(fit, 0.7)$level) - 0.7), 0.02)
    }
    expect_silent(plot(fit))
    coarse <- do.call(kde_fft, c(list(x, gridsize = 2), refine))
    expect_equal(
      contour_levels(coarse), contour_levels(do.call(kde_fft, c(list(x), refine))), tolerance = 0.01
    )
    expect_silent(plot(do.call(kde_fft, c(list(trees, gridsize = 9), refine))))
  }
  expect_error(kde_fft(x, adapt = 2), "`adapt`", class = "kernband_bad_argument")
})

test_that("adapt draws a home range around a den", {
  range_of <- function(n, seed) normal_rows(n, 2, seed) + 3 * (seq_len(n) %% 2)
  fixes <- function(n, seed) rbind(range_of(3 * n, seed), 1 + normal_rows(n, 2, seed + 1) / 300)
  fit <- expect_silent(kde_fft(fixes(200, 1), adapt = TRUE, gridsize = 51))
  expect_gt(mean(predict(fit, fixes(2000, 3)) >= contour_levels(fit, 0.95)$level), 0.9)
  expect_lte(max(contour_polygons(fit, 0.95)$polygon), 5)
})

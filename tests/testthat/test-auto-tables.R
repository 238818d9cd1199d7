test_that("past a cliff the density falls fast, stays positive, and has mass 1", {
  x <- qunif(ppoints(400), 3, 5)
  fit <- kde_fft(x, h = 0.2, cliffs = c(3, 5))
  expect_relative(predict(fit, c(3, 4, 5)), rep(0.5, 3), 0.04)
  beyond <- predict(fit, c(5.02, 5.2, 7, 100))
  expect_true(all(beyond > 0 & diff(c(0.1, beyond)) < 0))
  inside <- integrate(\(at) predict(fit, at), 3, 5)$value
  tail <- integrate(\(log_gap) predict(fit, 5 + exp(log_gap)) * exp(log_gap), -20, 20)$value
  expect_equal(inside + 2 * tail, 1, tolerance = 1e-3)
  expect_equal(400 * tail, 1, tolerance = 0.2)
  expect_equal(quantile(fit, 1 - tail, names = FALSE), 5, tolerance = 1e-3)
  expect_equal(mean(simulate(fit, 2e5, seed = 1)[[1]] > 5) / tail, 1, tolerance = 0.15)
})

test_that("only a natural bound is a wall", {
  fit <- kde_auto(qunif(ppoints(300), 20, 30))
  expect_identical(is.finite(predict(fit, c(-1, 15, 40), log = TRUE)), c(FALSE, TRUE, TRUE))
  months <- rep(1:12, c(12, 13, 23, 28, 40, 50, 45, 23, 16, 17, 14, 10) * 10)
  expect_lt(mean(simulate(kde_auto(months), 1e4, seed = 1)[[1]] > 12), 0.002)
})

test_that("positive amounts stay positive", {
  for (d in c(1, 2, 7)) {
    x <- qgamma(pnorm(normal_rows(300, d)), 4)
    expect_gte(min(simulate(kde_auto(x), 2e4, seed = 1)), 0)
  }
})

test_that("a separate fifth of the rows keeps a fifth of the mass", {
  for (d in c(1, 2, 5)) {
    for (scale in c(3, 1 / 30)) {
      x <- normal_rows(600, d) * rep(c(1, scale), c(480, 120))
      x[481:600, 1] <- x[481:600, 1] + 8 * (1 + scale)
      draws <- simulate(quietly(kde_auto(x)), 2e4, seed = 1)
      expect_lt(abs(mean(draws[[1]] > 7) - 0.2), 0.02)
    }
  }
})

test_that("a tight cluster and the other rows each get their own width", {
  withr::local_seed(1)
  x <- c(rnorm(400, 0, 0.05), rnorm(1600, 30, 4))
  at <- c(0, seq(25, 35, 0.25))
  truth <- 0.2 * dnorm(at, 0, 0.05) + 0.8 * dnorm(at, 30, 4)
  expect_relative(predict(kde_auto(x), at), truth, 0.15)
  expect_gt(max(abs(predict(quietly(kde_fft(x)), at) / truth - 1)), 0.3)
})

test_that("each group gets the refinements that it would get alone", {
  x <- c(qnorm(ppoints(500)), qt(ppoints(300), 1.5))
  group <- rep(c("light", "heavy"), c(500, 300))
  fits <- quietly(kde_auto(x, by = group, trans = NULL))
  for (name in names(fits)) {
    alone <- quietly(kde_auto(x[group == name], trans = NULL))
    expect_relative(predict(fits[[name]], -2:2), predict(alone, -2:2), 1e-3)
  }
  expect_identical(vapply(fits, \(fit) is.null(fit$lambda), NA), c(heavy = FALSE, light = TRUE))
  expect_identical(quietly(eval(fits[[1]]$call))$heavy$estimate, fits$heavy$estimate)
})

test_that("a density that is highest at 0 gets no logarithm", {
  x <- qcauchy((1 + ppoints(3000)) / 2)
  expect_relative(predict(kde_auto(x), c(0, 1)), 2 * dcauchy(0:1), 0.1)
})

test_that("logarithms are judged for all columns together", {
  z <- normal_rows(400, 3)
  sizes <- exp(0.3 * z[, 1] %o% c(1, 2, 3) + 0.03 * z[, c(2, 3, 2)] * rep(c(1, 1, -1), each = 400))
  sizes[, 3] <- sizes[, 3] * exp(0.03 * normal_rows(400, 1, 2))
  expect_identical(eval(kde_auto(sizes)$call$trans), rep("log", 3))
})

test_that("it chooses no more edges than it can afford", {
  x <- pnorm(normal_rows(500, 8))
  expect_equal(median(predict(kde_auto(x), x[1:50, ] * 0.5 + 0.25)), 1, tolerance = 0.5)
})

test_that("geom_kde() chooses by default, and for each panel whose scale is free", {
  skip_if_not_installed("ggplot2")
  x <- data.frame(v = c(qexp(ppoints(300)), qnorm(ppoints(300), -9)), g = rep(1:2, each = 300))
  plot <- ggplot2::ggplot(x, ggplot2::aes(v)) + ggplot2::facet_wrap("g", scales = "free")
  first <- function(layer) subset(ggplot2::layer_data(plot + layer), PANEL == 1 & x > 0 & x < 3)
  chosen <- first(geom_kde())
  expect_relative(chosen$y, predict(kde_auto(x$v[1:300]), chosen$x), 0.01)
  plain <- first(geom_kde(auto = FALSE))
  expect_relative(plain$y, predict(kde_fft(x$v[1:300]), plain$x), 0.01)
})

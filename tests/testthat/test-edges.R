# The linear edge by its definition: a weighted regression of the rows on the lag, where the
# support's own moments are integrated over a fine lattice. `lambda` is each row's factor.
plain_edge <- function(at, x, H, box, w = rep(1, nrow(x)), lambda = rep(1, nrow(x))) {
  d <- ncol(x)
  each <- vapply(unique(lambda), function(own) {
    S <- own^2 * H
    lags <- lapply(seq_len(d), function(k) {
      ends <- pmin(pmax(box[, k] - at[k], -6 * sqrt(S[k, k])), 6 * sqrt(S[k, k]))
      ends[1] + diff(ends) * (seq_len(c(2000, 200)[d]) - 0.5) / c(2000, 200)[d]
    })
    u <- as.matrix(expand.grid(lags))
    cell <- prod(vapply(lags, \(axis) axis[2] - axis[1], 0))
    support <- crossprod(cbind(1, u), cbind(1, u) * partials(u, S)(integer()) * cell)
    v <- t(t(x) - at)
    rows <- colSums(cbind(1, v) * partials(v, S)(integer()) * w * (lambda == own))
    c(level = rows[[1]] / support[1], linear = solve(support, rows)[[1]])
  }, double(2))
  level <- sum(each["level", ])
  e <- sum(each["linear", ]) / level - 1
  level * exp(if (e > 0) 1.5 * tanh(e / 1.5) else 8 * tanh((e - e^2 / 2 + e^3 / 3) / 8))
}

# The mass is restored by one factor, which other tests check.
expect_proportional <- function(found, wanted, within, expect = expect_relative) {
  expect(found / sum(found), wanted / sum(wanted), within)
}

mass_between <- function(fit, from, to) {
  integrate(\(x) predict(fit, x), from, to, subdivisions = 500, rel.tol = 1e-5)$value
}

test_that("in one column the linear edge is its definition, with weights, `adapt` and `debias`", {
  withr::local_seed(1)
  x <- cbind(rbeta(150, 1.5, 1))
  w <- rexp(150)
  box <- cbind(0:1)
  at <- c(0, 0.02, 0.1, 0.5, 0.9, 1)
  H <- matrix(0.12^2)
  estimate <- function(...) kde_fft(x, H, weights = w, bounds = box, edge = "linear", ...)
  plain <- function(points, ...) vapply(points, plain_edge, 0, x, H, box, ...)
  expect_proportional(predict(estimate(), at), plain(at, w), 1e-4)
  expect_proportional(
    predict(estimate(debias = TRUE), at), plain(at, w) * plain(at, w / plain(x, w)), 1e-3
  )
  adapted <- estimate(adapt = 0.5)
  pilot <- plain(x, w)
  expect_relative(adapted$lambda, (pilot / exp(weighted.mean(log(pilot), w)))^-0.5, 1e-3)
  expect_proportional(predict(adapted, at), plain(at, w, adapted$lambda), 0.01)
})

test_that("in two columns it is too, along an edge under any tilt, and nearly so in a corner", {
  withr::local_seed(2)
  x <- cbind(rexp(150), rbeta(150, 2, 1))
  at <- as.matrix(expand.grid(c(0, 0.2, 1), c(0, 0.5, 0.9, 1)))
  cases <- list(
    list(0, 0:1, 3e-4), list(0.9, c(-Inf, Inf), 3e-4), list(0.3, 0:1, 3e-3), list(-0.7, 0:1, 0.02)
  )
  for (case in cases) {
    H <- matrix(c(1, case[[1]], case[[1]], 1), 2) * tcrossprod(c(0.4, 0.15))
    box <- cbind(c(0, Inf), case[[2]])
    fit <- kde_fft(x, H, bounds = box, edge = "linear")
    wanted <- apply(at, 1, plain_edge, x, H, box)
    expect_proportional(predict(fit, at), wanted, case[[3]], expect_relative_to_peak)
    expect_relative_to_peak(c(fit$estimate), predict(fit, expand.grid(fit$grid)), 3e-4)
    swapped <- kde_fft(x[, 2:1], H[2:1, 2:1], bounds = box[, 2:1], edge = "linear")
    expect_relative(predict(swapped, at[, 2:1]), predict(fit, at), 1e-3)
  }
})

test_that("it finds the exponential's height at 0, where reflection falls short", {
  x <- qexp(ppoints(1500))
  at_0 <- function(...) predict(kde_fft(x, bounds = c(0, Inf), ...), 0)
  expect_lt(at_0(), 0.92)
  expect_equal(at_0(edge = "linear"), 1, tolerance = 0.04)
  expect_equal(at_0(edge = "linear", adapt = TRUE, debias = TRUE), 1, tolerance = 0.04)
})

test_that("it has mass 1, is never negative, and is 0 outside, with every refinement", {
  withr::local_seed(3)
  x <- c(rgamma(200, 2), 0, 0)
  for (options in list(list(), list(adapt = TRUE), list(adapt = TRUE, debias = TRUE))) {
    fit <- do.call(kde_fft, c(list(x, bounds = c(0, Inf), edge = "linear"), options))
    expect_identical(fit$edge, "linear")
    expect_equal(mass_between(fit, 0, 25), 1, tolerance = 1e-3)
    expect_gte(min(fit$estimate), 0)
    expect_identical(predict(fit, -1e-9), 0)
    expect_identical(predict(fit, -1, log = TRUE), -Inf)
    at <- c(0, 0.3, 2)
    expect_equal(predict(fit, at, log = TRUE), log(predict(fit, at)), tolerance = 1e-3)
    draws <- simulate(fit, 20000, seed = 1)$x
    expect_equal(mean(draws < 0.5), mass_between(fit, 0, 0.5), tolerance = 0.07)
  }
  far <- kde_fft(c(40, 41), h = 0.5, bounds = c(0, Inf), edge = "linear")
  expect_equal(predict(far, 0, log = TRUE), dnorm(0, 40, 0.5, log = TRUE), tolerance = 0.01)
})

test_that("its mass is 1 beside a period, and past the columns that a lattice serves", {
  withr::local_seed(4)
  x <- data.frame(depth = rexp(300), hour = rnorm(300, 0, 3) %% 24)
  fit <- kde_fft(x, bounds = list(depth = c(0, Inf)), period = c(hour = 24), edge = "linear")
  expect_equal(summary(fit)$mass, 1, tolerance = 2e-3)
  expect_equal(predict(fit, c(0, 0)), predict(fit, c(0, 24)))
  wide <- kde_fft(matrix(runif(1000), 200), h = 0.3, bounds = matrix(0:1, 2, 5), edge = "linear")
  expect_equal(mean(predict(wide, matrix(runif(1e5), ncol = 5))), 1, tolerance = 0.02)
})

test_that("the kernel widens for a slope, and nothing changes without a bound in reach", {
  widening <- function(x, bounds) {
    sqrt(kde_fft(x, bounds = bounds, edge = "linear")$H / kde_fft(x, bounds = bounds)$H)[1]
  }
  expect_gt(widening(qexp(ppoints(1000)), c(0, Inf)), 1.4)
  expect_lt(widening(qnorm(0.5 + ppoints(1000) / 2), c(0, Inf)), 1.1)
  expect_identical(widening(faithful$waiting, c(0, Inf)), 1)
  expect_identical(kde_fft(faithful, edge = "linear")$estimate, kde_fft(faithful)$estimate)
})

test_that("what the linear edge is not built for is refused by name", {
  linear <- function(x, ...) kde_fft(x, bounds = c(0, Inf), edge = "linear", ...)
  expect_error(linear(rivers, deriv = 3), "edge", class = "kernband_unsupported")
  expect_error(
    linear(rivers, control = kernband_control("binned")), "edge", class = "kernband_unsupported"
  )
  expect_error(
    linear(partitions(1:2, \(i) qexp(ppoints(9000)) * i)), "edge", class = "kernband_unsupported"
  )
  expect_error(kde_fft(rivers, edge = "wrap"), "`edge`", class = "kernband_bad_argument")
})

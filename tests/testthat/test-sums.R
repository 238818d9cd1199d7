test_that("a density takes weights of either sign, on every engine", {
  for (d in 1:2) {
    x <- lumpy_rows(300, d)
    H <- cov(x) / 8
    grid <- new_grid(apply(x, 2, range), rep(7, d))
    lags <- all_lags(unname(as.matrix(expand.grid(grid_axes(grid)))), x)
    kernels <- matrix(partials(lags, H)(integer()), ncol = 300)
    for (w in list(random_weights(300), c(normal_rows(300, 1, 9)), rep(0:2, 100) + 0)) {
      for (engine in c("auto", "exact", "spectral", "stamped")) {
        settings <- new_settings(1e-6, engine)
        sample <- sample_of_rows(list(x = x))
        density <- new_density(plain_schema(d), sample, H, settings, factors = w)
        found <- c(evaluate(density, grid))
        expect_relative_to_peak(found, c(kernels %*% w) / 300, 1e-5, label = paste(engine, d))
      }
    }
  }
})

test_that("a row can leave out itself, or its neighbours in a sequence", {
  x <- rbind(abs(lumpy_rows(299)), c(30, 30))
  H <- diag(c(0.3, 1))
  kernel <- function(y) {
    outer(x[, 1], y[, 1], \(a, b) dnorm(a, b, sqrt(0.3))) * outer(x[, 2], y[, 2], dnorm)
  }
  mirrored <- kernel(x) + kernel(x * rep(c(-1, 1), each = 300))
  for (window in c(0, 4)) {
    kept <- abs(outer(1:300, 1:300, `-`)) > window
    leave_out <- function(...) {
      c(sums_at(sums_on(x, ...), x, H, leaving = new_leaving(1:300, window = window)))
    }
    expect_equal(leave_out(), rowMeans(kernel(x) * kept), tolerance = 1e-6)
    expect_equal(
      leave_out(bounds = cbind(c(0, Inf), c(-Inf, Inf))), rowMeans(mirrored * kept),
      tolerance = 1e-6
    )
  }
})

test_that("a point with very many images gets the flat density that they add up to", {
  x <- pnorm(normal_rows(40, 4))
  fit <- kde_fft(x, h = 0.7, bounds = matrix(0:1, 2, 4), gridsize = 3)
  along <- function(point, row) sum(dnorm(point, c(row, -row) + rep(2 * -5:5, each = 2), 0.7))
  wanted <- apply(x[1:3, ], 1, function(point) {
    mean(apply(x, 1, function(row) prod(mapply(along, point, row))))
  })
  expect_relative(predict(fit, x[1:3, ]), wanted, 1e-4)
})

test_that("wild rows alone do not take the digits of ordinary points", {
  fit <- kde_fft(c(0, 1e28, 2e28), h = 1, gridsize = 2)
  expect_equal(predict(fit, c(0, 1, 3)), dnorm(c(0, 1, 3)) / 3)
})

test_that("a refined estimate does not depend on the units", {
  x <- lumpy_rows(200)
  for (adapt in c(FALSE, TRUE)) {
    usual <- kde_fft(x, adapt = adapt, debias = TRUE)
    for (units in list(c(1e9, 1e12), c(1e-40, 1e-9))) {
      fit <- kde_fft(x %*% diag(units), adapt = adapt, debias = TRUE)
      expect_equal(integrated_mass(fit), 1, tolerance = 2e-3)
      expect_relative(predict(fit) * prod(units), predict(usual), 2e-3)
    }
  }
})

test_that("a few rows are summed at many points as the definition has it", {
  for (d in 1:3) {
    x <- lumpy_rows(5, d)
    points <- 3 * normal_rows(200, d, 2)
    H <- random_covariance(d)
    for_each_vector_path(function(path) {
      found <- c(sums_at(sums_on(x + 1e6, 1:5), points + 1e6, H))
      expect_relative(found, plain_density(points, x, H, w = 1:5), 1e-8, label = path)
    })
  }
})

test_that("no estimate depends on the scale of the weights", {
  x <- pnorm(normal_rows(300) / 2)
  w <- random_weights(300)
  for (options in list(list(adapt = TRUE), list(debias = TRUE), list(bounds = matrix(0:1, 2, 2)))) {
    values <- function(scale) predict(do.call(kde_fft, c(list(x, weights = scale * w), options)))
    for (scale in c(1e-200, 1e-21, 5e16, 1e200)) expect_relative(values(scale), values(1), 2e-3)
  }
  huge <- kde(x[, 1], h = 0.1, w = w / max(w) * 1e308, eval.points = 0.5)$estimate
  expect_relative(huge, plain_density(0.5, x[, 1, drop = FALSE], matrix(0.01), w = w), 1e-4)
})

test_that("a sum over a subset of the pairs errs as its standard error says", {
  S <- diag(5) / 2
  scores <- vapply(1:12, function(seed) {
    x <- lumpy_rows(2500, 5, seed)
    w <- if (seed %% 2 == 0) random_weights(2500, seed)
    found <- pair_mean(sums_on(x, w, "subset"), S, eta_summand(1L, diag(5), 0L, diag(5)), TRUE)
    wanted <- eta_vstat(x, 1, Sigma = S, weights = w, control = on_engine("exact"))
    (found - wanted) / attr(found, "se")
  }, 0)
  expect_lt(max(abs(scores)), 4)
  expect_gt(sqrt(mean(scores^2)), 0.4)
})

test_that("a list long enough to hold every pair gives the exact sum, on every vector path", {
  x <- lumpy_rows(60, 3)
  wanted <- plain_average(x, 9 * diag(3), list(diag(3)))
  for_each_vector_path(function(path) {
    summand <- eta_summand(1L, diag(3), 0L, diag(3))
    found <- pair_mean(sums_on(x, engine = "subset"), 9 * diag(3), summand, TRUE)
    expect_relative(c(found), wanted, 1e-4, label = path)
  })
})

test_that("the default on thin data is within its stated error, for any order and threads", {
  for (d in c(4, 6)) {
    x <- thin_rows(3000, d)
    fit <- bandwidth(x)
    expect_identical(fit$engine, "subset")
    expect_lte(fit$error, 0.02)
    expect_close(fit, bandwidth(x, control = on_engine("exact")), 3 * fit$error)
    expect_identical(bandwidth(x[3000:1, ], control = kernband_control(threads = 1))$H, fit$H)
    expect_output(print(fit), "standard error")
  }
})

test_that("the stated error is the size of the error on skewed rows", {
  x <- exp(0.6 * normal_rows(1200, 5, seed = 5))
  exact <- bandwidth(x, control = on_engine("exact"))
  scores <- vapply(1:8, function(k) {
    fit <- bandwidth(x * (1 + 1e-9 * k)) # another draw of the pairs
    gap_between(fit, exact) / fit$error
  }, 0)
  expect_lt(sqrt(mean(scores^2)), 1.4)
})

test_that("a tol that is given is met", {
  for (d in c(4, 6)) {
    x <- thin_rows(2000, d)
    fit <- bandwidth(x, control = kernband_control(tol = 1e-3))
    expect_null(fit$error)
    expect_close(fit, bandwidth(x, control = on_engine("exact", 1e-5)), 1e-3)
  }
})

test_that("a coarse grid is within its stated error", {
  x <- lumpy_rows(6000, 4)
  fit <- bandwidth(x, control = on_engine("spectral"))
  expect_close(fit, bandwidth(x, control = on_engine("spectral", 1e-3)), fit$error)
})

test_that("many smooth rows in five dimensions get a subset, and its standard error", {
  skip_on_cran()
  x <- normal_rows(60000, 5)
  fit <- bandwidth(x)
  expect_identical(fit$engine, "subset")
  expect_close(fit, bandwidth(x, "ns"), 0.2)
  expect_true(all(fit$se > 0 & fit$se < 0.1 * fit$H[1]))
})

test_that("parts in five dimensions say that they cannot meet a tol", {
  skip_on_cran()
  x <- normal_rows(20000, 5)
  expect_warning(
    found <- eta_vstat(in_parts(x), 0, Sigma = diag(5), control = kernband_control(tol = 1e-6)),
    class = "kernband_inexact"
  )
  wanted <- eta_vstat(x, 0, Sigma = diag(5), control = on_engine("exact"))
  expect_lt(abs(found - wanted), 4 * attr(found, "se"))
})

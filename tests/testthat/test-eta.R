test_that("eta equals its definition, in any dimension and to order 12", {
  for (case in list(c(1, 6, 0), c(2, 3, 3), c(2, 0, 2), c(3, 4, 2), c(6, 2, 1), c(9, 1, 1))) {
    d <- case[1]
    u <- normal_rows(20, d)
    S <- random_covariance(d)
    A <- random_symmetric(d, 2)
    B <- random_symmetric(d, 3)
    wanted <- plain_eta(u, S, c(repeated(A, case[2]), repeated(B, case[3])))
    expect_relative(eta(u, case[2], case[3], A, B, S), wanted, 1e-11)
  }
})

test_that("eta has the closed forms of one dimension, far into the tails", {
  u <- c(0, 0.3, -2, 9, 30)
  expect_lt(max(abs(eta(u, 0, Sigma = 1) / dnorm(u) - 1)), 1e-12)
  expect_equal(eta(u, 2, Sigma = 1), (u^4 - 6 * u^2 + 3) * dnorm(u), tolerance = 1e-13)
  expect_identical(eta(c(1e3, 1e150), 5, Sigma = 1), c(0, 0))
})

test_that("a vector is one point if Sigma says so, and only symmetric parts matter", {
  S <- random_covariance(2)
  A <- matrix(c(1, 2, 0, 3), 2)
  expect_equal(eta(c(1, 2), 2, A = A, Sigma = S), plain_eta(cbind(1, 2), S, repeated(A, 2)))
})

test_that("exact sums equal their definition on every vector path", {
  cases <- list(c(1, 3, 1), c(2, 0, 0), c(2, 4, 2), c(3, 2, 1), c(4, 1, 0), c(6, 1, 1), c(12, 1, 0))
  for (case in cases) {
    d <- case[1]
    x <- lumpy_rows(53, d)
    w <- random_weights(53)
    S <- random_covariance(d)
    A <- random_covariance(d, 2)
    B <- random_symmetric(d, 3)
    for (diagonal in c(TRUE, FALSE)) {
      wanted <- plain_average(x, S, c(repeated(A, case[2]), repeated(B, case[3])), diagonal, w)
      for_each_vector_path(function(path) {
        found <- eta_vstat(x, case[2], case[3], A, B, S, diagonal, w, on_engine("exact"))
        expect_relative(found, wanted, 1e-10, label = paste(path, toString(case)))
      })
    }
  }
})

test_that("skipping distant blocks loses nothing", {
  x <- rbind(lumpy_rows(300), lumpy_rows(300, seed = 2) + 40, c(1e6, 0))
  S <- diag(2) / 50
  exact <- on_engine("exact")
  expect_relative(
    eta_vstat(x, 2, Sigma = S, control = exact), plain_average(x, S, repeated(diag(2), 2)), 1e-10
  )
  sparse <- cbind(seq(0, by = 14, length.out = 40))
  expect_relative(
    eta_vstat(sparse, 0, Sigma = 1, diagonal = FALSE, control = exact),
    plain_average(sparse, diag(1), list(), FALSE), 1e-10
  )
})

test_that("the spectral engine honours tol, for 1 to 4 columns and orders 0 to 8", {
  for (d in 1:4) {
    x <- lumpy_rows(300, d)
    S <- var(x) * c(0.02, 0.1, 0.5, 2)[d]
    for (r in 0:4) {
      wanted <- eta_vstat(x, r, Sigma = S, control = on_engine("exact"))
      for (tol in c(1e-2, 1e-4, 1e-6, 1e-9, 1e-11)[seq_len(c(5, 5, 4, 3)[d])]) {
        found <- eta_vstat(x, r, Sigma = S, control = on_engine("spectral", tol = tol))
        expect_relative(found, wanted, tol, label = sprintf("d = %d, r = %d, tol = %g", d, r, tol))
      }
    }
  }
})

test_that("tol holds where aliasing is worst: few rows, ties and lattices", {
  hard <- list(normal_rows(3), normal_rows(4)[rep(1:4, 50), ], round(normal_rows(500) * 2) / 2)
  for (x in hard) {
    for (r in c(0, 2, 4)) {
      wanted <- eta_vstat(x, r, Sigma = diag(2) / 20, control = on_engine("exact"))
      for_each_vector_path(function(path) {
        found <- eta_vstat(x, r, Sigma = diag(2) / 20, control = on_engine("spectral"))
        expect_relative(found, wanted, 1e-6)
      })
    }
  }
})

test_that("extent costs the spectral engine no accuracy", {
  for (d in 1:3) {
    n <- c(20000, 20000, 3000)[d]
    x <- normal_rows(n, d)
    w <- random_weights(n)
    far <- list(
      wild = rbind(x[-(1:2), , drop = FALSE], 1e28, -1e4), clusters = x + 1e4 * (seq_len(n) %% 5),
      cauchy = x / abs(normal_rows(n, 1, 2))[, 1], skewed = exp(2 * x)
    )
    S <- diag(d) * c(1e-5, 0.004, 0.1)[d]
    for (name in names(far)) {
      sum_on <- function(engine) {
        eta_vstat(far[[name]], 1, Sigma = S, weights = w, control = on_engine(engine))
      }
      expect_relative(sum_on("spectral"), sum_on("exact"), 1e-6, label = paste(name, d))
    }
  }
})

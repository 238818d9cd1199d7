test_that("LSCV and BCV equal their definitions, on every vector path", {
  for (d in 1:5) {
    x <- lumpy_rows(37, d)
    w <- random_weights(37)
    H <- random_covariance(d)
    for (r in 0:(if (d < 4) 2 else 1)) {
      wanted <- c(plain_lscv(x, H, r, w), plain_bcv(x, H, r))
      for_each_vector_path(function(path) {
        expect_relative(
          criterion(x, "lscv", r, w, control = on_engine("exact"))(H), wanted[1], 1e-10
        )
        expect_relative(criterion(x, "bcv", r, control = on_engine("exact"))(H), wanted[2], 1e-10)
      })
    }
  }
})

test_that("the paper's denominator gives its equation 10", {
  x <- lumpy_rows(40)
  H <- random_covariance(2)
  wanted <- plain_average(x, 2 * H, list()) - 2 * plain_average(x, H, list()) +
    2 / 40 / sqrt(det(2 * pi * H))
  expect_relative(criterion(x, control = on_engine("exact", denominator = "n^2"))(H), wanted, 1e-10)
})

test_that("one-stage plug-in is the AMISE under the normal-scale pilot", {
  x <- lumpy_rows(40)
  H <- random_covariance(2)
  G <- 2 * (2 / (40 * 6))^(1 / 4) * var(x)
  wanted <- 1 / (40 * 4 * pi * sqrt(det(H))) + plain_average(x, G, repeated(H, 2)) / 4
  expect_relative(criterion(x, "pi", control = on_engine("exact", stages = 1))(H), wanted, 1e-10)
})

test_that("gradients equal finite differences, for every method and engine", {
  cases <- expand.grid(
    method = c("lscv", "pi", "scv", "bcv"), engine = c("exact", "spectral", "binned"), r = 0:1,
    d = 1:3,
    stringsAsFactors = FALSE
  )
  for (i in seq_len(nrow(cases))) {
    case <- cases[i, ]
    x <- lumpy_rows(60, case$d)
    H <- var(x) / 4 + diag(case$d) / 10
    control <- on_engine(
      case$engine, gridsize = c(101, 41, 21)[case$d], support = "full", tol = 1e-5
    )
    f <- quietly(criterion(x, case$method, case$r, control = control))
    E <- random_symmetric(case$d, i) * 1e-5
    slope <- sum(attr(quietly(f(H, gradient = TRUE)), "gradient") * E)
    expect_relative(slope, quietly(f(H + E) - f(H - E)) / 2, 1e-5, label = toString(case))
  }
})

test_that("a criterion stays accurate as H moves far from the first one", {
  x <- lumpy_rows(500)
  spectral <- criterion(x, control = on_engine("spectral"))
  exact <- criterion(x, control = on_engine("exact"))
  shapes <- list(diag(c(100, 0.01)), from_lower(1, 0.999, 1))
  for (H in c(lapply(c(1, 1e-3, 1e4), diag, 2), shapes)) {
    expect_relative(spectral(H), exact(H), 1e-5)
  }
})

test_that("a bandwidth is its criterion's minimum, and reports that value", {
  x <- lumpy_rows(300)
  for (method in c("lscv", "pi", "scv")) {
    fit <- bandwidth(x, method, control = on_engine("exact"))
    at_fit <- criterion(x, method, control = on_engine("exact"))(fit$H, gradient = TRUE)
    expect_equal(fit$value, c(at_fit), tolerance = 1e-6)
    expect_lt(max(abs(attr(at_fit, "gradient") %*% fit$H)), 1e-5 * abs(fit$value))
  }
})

test_that("LSCV's gradient in many columns keeps its digits, however far apart the rows lie", {
  for_each_vector_path(function(path) {
    for (apart in c(0, 1e4)) {
      x <- normal_rows(70, 6) + apart * (1:70 %% 2)
      H <- random_covariance(6)
      E <- random_symmetric(6) * 1e-5
      found <- criterion(x, control = on_engine("exact"))(H, gradient = TRUE)
      expect_relative(c(found), plain_lscv(x, H), 1e-7, label = path)
      slope <- (plain_lscv(x, H + E) - plain_lscv(x, H - E)) / 2
      expect_relative(sum(attr(found, "gradient") * E), slope, 1e-6, label = path)
    }
  })
})

test_that("Qr equals ks's, for orders 0 to 8", {
  skip_if_not_installed("ks")
  x <- lumpy_rows(60)
  S <- random_covariance(2)
  for (order in c(0, 2, 4, 6, 8)) {
    for (inc in 0:1) {
      wanted <- ks::Qr(x, Sigma = S, deriv.order = order, inc = inc, type = "cumulant")
      expect_relative(Qr(x, Sigma = S, deriv.order = order, inc = inc), wanted, 1e-10)
    }
  }
})

test_that("Qr averages over the pairs between two sets", {
  x <- lumpy_rows(60)
  y <- lumpy_rows(300, seed = 2)
  S <- random_covariance(2)
  expect_relative(Qr(y, x, S, 4), mean(plain_eta(all_lags(x, y), S, repeated(diag(2), 2))), 1e-10)
  expect_equal(Qr(x, x[60:1, ], S, 2, inc = 0), Qr(x, Sigma = S, deriv.order = 2, inc = 0))
})

test_that("kfe has ks's values and shapes", {
  skip_if_not_installed("ks")
  for (d in 2:3) {
    x <- lumpy_rows(40, d)
    G <- random_covariance(d)
    for (order in 0:4) {
      expect_equal(kfe(x, G, order, binned = FALSE), ks::kfe(x, G, order, binned = FALSE))
    }
    expect_equal(
      kfe(x, G, 4, 0, FALSE, add.index = FALSE), ks::kfe(x, G, 4, 0, FALSE, add.index = FALSE)
    )
    expect_equal(
      kfe(x, G, 2, deriv.vec = FALSE), ks::kfe(x, G, 2, binned = FALSE, deriv.vec = FALSE)
    )
  }
})

test_that("kfe bins as it is told to", {
  x <- lumpy_rows(40)
  G <- random_covariance(2)
  binned <- kfe(x, G, 2, bgridsize = 61)
  expect_equal(kfe(x, G, 2, bin.par = bin_data(x, 61)), binned)
  expect_relative(binned$psir, kfe(x, G, 2)$psir, 0.05)
  expect_gt(max(abs(binned$psir / kfe(x, G, 2)$psir - 1)), 1e-3)
})

test_that("the selectors agree with ks's unbinned ones", {
  skip_if_not_installed("ks")
  x <- lumpy_rows(80)
  agrees <- function(name, ...) {
    found <- do.call(name, list(x, ...))
    expect_identical(attributes(found), list(dim = c(2L, 2L)))
    expect_close(found, getExportedValue("ks", name)(x, ..., binned = FALSE), 1e-2, label = name)
  }
  agrees("Hlscv")
  agrees("Hlscv.diag")
  agrees("Hpi", nstage = 1)
  agrees("Hpi", pilot = "dscalar", pre = "scale")
  agrees("Hpi", pilot = "amse")
  agrees("Hpi", deriv.order = 1)
  agrees("Hpi.diag", pilot = "dscalar")
  agrees("Hscv")
  agrees("Hscv", deriv.order = 1)
  agrees("Hscv.diag")
  expect_equal(Hns(faithful, 2), ks::Hns(faithful, 2))
  expect_equal(Hns.diag(faithful), ks::Hns.diag(faithful), ignore_attr = TRUE)
  expect_equal(
    Hpi(x, 1, amise = TRUE), ks::Hpi(x, 1, binned = FALSE, amise = TRUE), tolerance = 1e-2
  )
  expect_equal(Hscv(x, amise = TRUE), ks::Hscv(x, binned = FALSE, amise = TRUE), tolerance = 1e-2)
  expect_equal(Hlscv(x, amise = TRUE), ks::Hlscv(x, amise = TRUE), tolerance = 1e-2)
})

test_that("the one-dimensional selectors agree with ks, KernSmooth and stats", {
  x <- c(lumpy_rows(300, 1))
  expect_equal(hlscv(x), bw.ucv(x, nb = 1e5, tol = 1e-6), tolerance = 0.01)
  expect_named(hucv(x, amise = TRUE), c("h", "LSCV"))
  skip_if_not_installed("KernSmooth")
  skewed <- exp(x / 2)
  for (stages in 1:2) {
    wanted <- KernSmooth::dpik(skewed, level = stages, gridsize = 8001, truncate = FALSE)
    expect_equal(hpi(skewed, stages), wanted, tolerance = 2e-3)
  }
  skip_if_not_installed("ks")
  expect_equal(hscv(x), ks::hscv(x, binned = FALSE), tolerance = 1e-3)
  expect_equal(hns(x, 1), ks::hns(x, 1))
})

test_that("where ks is wrong, the answer is right", {
  expect_close(Hpi(faithful), from_lower(0.051629, 0.50988, 8.8821), 1e-3)
  expect_close(Hpi(faithful[2:1])[2:1, 2:1], Hpi(faithful), 1e-5)
  expect_close(Hpi.diag(faithful), diag(c(0.023186, 5.5147)), 1e-3)
  expect_close(Hlscv(unique(faithful), deriv.order = 1), from_lower(0.02282, 0.08145, 31.04), 1e-3)
  stretch <- diag(c(1, 1000))
  expect_close(
    Hpi(as.matrix(faithful) %*% stretch, pilot = "unconstr"),
    stretch %*% Hpi(faithful, pilot = "dunconstr") %*% stretch, 1e-4
  )
  fit <- Hbcv.diag(faithful, amise = TRUE)
  expect_equal(fit$BCV, plain_bcv(as.matrix(faithful), fit$H, c = 1), tolerance = 1e-4)
})

test_that("results feed ks and density()", {
  expect_identical(density(precip, bw = hpi(precip))$bw, hpi(precip))
  unicef <- unicef_rows()
  expect_equal(ks::kde(unicef, H = Hpi(unicef))$H, Hpi(unicef))
  for (select in list(Hlscv, Hscv, Hbcv, Hbcv.diag, Hucv.diag)) {
    expect_gt(det(quietly(select(unicef))), 0)
  }
})

test_that("no argument is silently ignored", {
  x <- lumpy_rows(200)
  expect_identical(Hlscv(x, binned = FALSE), bandwidth(x, "lscv", control = on_engine("exact"))$H)
  binned <- on_engine("binned", gridsize = 41, support = "full")
  expect_identical(Hlscv(x, bgridsize = 41), bandwidth(x, "lscv", control = binned)$H)
  expect_warning(Hpi(x, binned = FALSE, bgridsize = 41), class = "kernband_unused_argument")
  expect_message(Hpi(x, verbose = TRUE), "evaluations")
  expect_equal(det(Hlscv(faithful, trunc = 2)), det(Hns(faithful)) / 2)
  refuses <- function(call, pattern) expect_error(call, pattern, class = "kernband_bad_argument")
  refuses(hpi(x), "Hpi\\(\\)")
  refuses(hlscv(x), "Hlscv\\(\\)")
  refuses(hscv(x), "Hscv\\(\\)")
  refuses(hns(x), "Hns\\(\\)")
  refuses(Hpi(x, optim.fun = "simplex"), "optim.fun")
  refuses(Hpi(x, nstage = 3), "nstage")
  refuses(Hscv(x, Hstart = diag(3)), "Hstart")
  refuses(Hpi.diag(x, pre = "sphere"), "scale")
  refuses(Qr(x, Sigma = diag(2), type = "other"), "type")
  refuses(Qr(x, Sigma = diag(2), deriv.order = 3), "even")
})

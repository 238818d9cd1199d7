test_that("LSCV has the paper's values on Unicef, with the right orientation", {
  unicef <- unique(unicef_rows())
  for (engine in c("exact", "spectral")) {
    select <- function(form, ...) {
      bandwidth(unicef, "lscv", form, control = on_engine(engine, ...))$H
    }
    expect_close(select("full", denominator = "n^2"), from_lower(452.330, -93.9624, 26.6643), 1e-3)
    expect_close(select("diagonal", denominator = "n^2"), diag(c(197.388, 11.6975)), 1e-3)
    expect_close(select("full"), from_lower(446.242, -92.5734, 26.2289), 1e-3)
    expect_close(select("diagonal"), diag(c(193.871, 11.5264)), 1e-3)
  }
  binned <- bandwidth(unicef, "lscv", control = on_engine("binned", denominator = "n^2"))
  expect_close(binned, from_lower(452.34, -93.96, 26.66), 0.05)
})

test_that("LSCV has the known value on faithful", {
  for (engine in c("exact", "spectral")) {
    fit <- bandwidth(unique(faithful), "lscv", control = on_engine(engine))
    expect_close(fit, from_lower(0.0222928, 0.0939901, 11.9292), 1e-3)
  }
})

# The fixture holds the minima of a direct O(n^2) statement of each formula, on lumpy_rows(120, d).
test_that("every pilot, stage count and form gives the direct formulas' minimum", {
  cases <- read.csv(test_path("fixtures", "selectors.csv"))
  for (i in seq_len(nrow(cases))) {
    case <- cases[i, ]
    control <- on_engine(
      c("exact", "spectral")[i %% 2 + 1], pilot = case$pilot, stages = case$stages
    )
    fit <- bandwidth(lumpy_rows(120, case$d), case$method, case$form, case$deriv, control = control)
    wanted <- matrix(scan(text = case$H, quiet = TRUE), case$d)
    expect_close(fit, wanted, 2e-3, label = toString(case[1:6]))
  }
})

test_that("the normal scale has its closed forms", {
  x <- lumpy_rows(200, 30)
  w <- random_weights(200)
  n <- sum(w)^2 / sum(w^2)
  expect_equal(
    bandwidth(x, "ns", deriv = 1, weights = w)$H, (4 / (n * 34))^(2 / 36) * cov.wt(x, w)$cov
  )

  x <- lumpy_rows(200, 3)
  amise <- function(H) {
    ratio <- H %*% solve(var(x))
    curvature <- 2 * sum(ratio * t(ratio)) + sum(diag(ratio))^2
    1 / (200 * sqrt(det(H))) + curvature / (16 * sqrt(det(var(x))))
  }
  for (form in c("scalar", "diagonal")) {
    shape <- if (form == "scalar") diag(3) else diag(diag(var(x)))
    best <- optimise(function(t) amise(t * shape), c(0, 2), tol = 1e-10)$minimum
    expect_close(bandwidth(x, "ns", form), best * shape, 1e-6)
  }
})

test_that("a scalar bandwidth is the best h^2 I in the data's units", {
  x <- lumpy_rows(100)
  best <- optimise(function(t) plain_lscv(x, t * diag(2)), c(0.05, 3), tol = 1e-9)$minimum
  expect_close(bandwidth(x, "lscv", "scalar"), best * diag(2), 1e-3)
  for (method in c("auto", "pi", "scv", "bcv")) {
    H <- quietly(bandwidth(x, method, "scalar"))$H
    expect_identical(H, H[1] * diag(2))
  }
})

test_that("BCV is the local minimum, or says that there is none", {
  x <- c(lumpy_rows(1500, 1))
  expect_equal(deviations(bandwidth(x, "bcv")), bw.bcv(x, nb = 1e5, tol = 1e-6), tolerance = 5e-3)

  x <- as.matrix(unique(faithful))
  H <- bandwidth(x, "bcv", "diagonal")$H
  best <- optim(
    log(diag(H)) + 0.1, function(t) 1e3 * plain_bcv(x, diag(exp(t))), method = "BFGS"
  )$par
  expect_close(H, diag(exp(best)), 2e-3)

  # Two clusters need a kernel that is wider than the bound across them, and far narrower along.
  fit <- expect_silent(bandwidth(x, "bcv"))
  slope <- attr(criterion(x, "bcv")(fit$H, gradient = TRUE), "gradient")
  expect_lt(max(abs(slope %*% fit$H)), 1e-2 * fit$value)

  expect_warning(fit <- bandwidth(normal_rows(20), "bcv"), class = "kernband_not_converged")
  expect_false(fit$converged)
})

test_that("the default is SCV on normal data, and narrower on data with modes", {
  x <- normal_rows(500)
  expect_close(bandwidth(x), bandwidth(x, "scv"), 1e-3)
  expect_close(bandwidth(faithful), from_lower(0.01905, 0.1138, 7.627), 0.02)
  expect_lt(det(bandwidth(faithful)$H), det(bandwidth(faithful, "scv")$H) / 1.5)
})

test_that("LSCV takes 20 columns, and does not flatten itself onto a few pairs", {
  x <- normal_rows(200, 20)
  fit <- expect_silent(bandwidth(x, "lscv"))
  expect_close(fit, bandwidth(x, "ns"), 1)
  expect_match(fit$note, "too few")
})

test_that("start and maxit steer the search", {
  x <- lumpy_rows(200)
  fit <- bandwidth(x, "scv")
  again <- bandwidth(x, "scv", control = kernband_control(start = fit))
  expect_close(again, fit, 1e-4)
  expect_lt(again$evaluations, fit$evaluations)
  hasty <- kernband_control(start = diag(2) * 1e3, maxit = 2)
  expect_warning(fit <- bandwidth(x, "lscv", control = hasty), class = "kernband_not_converged")
  expect_false(fit$converged)
})

test_that("the covariance keeps its digits when most rows are light and far away", {
  heavy <- normal_rows(20)
  x <- rbind(heavy, 1e7 + normal_rows(60, seed = 2))
  found <- quietly(bandwidth(x, "ns", weights = rep(c(1, 1e-30), c(20, 60))))
  expect_equal(found$H, 20^(-1 / 3) * cov(heavy), tolerance = 1e-8, ignore_attr = TRUE)
})

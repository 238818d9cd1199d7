searched <- c("auto", "lscv", "pi", "scv")

test_that("a full H is affine equivariant", {
  for (d in 2:3) {
    x <- lumpy_rows(250, d)
    map <- normal_rows(d, d, 5) %*% diag(10^c(-3, 4, 0)[1:d])
    for (method in c(searched, "bcv", "ns")) {
      for (r in 0:1) {
        H <- quietly(bandwidth(x, method, deriv = r))$H
        moved <- quietly(bandwidth(x %*% map + 1e3, method, deriv = r))
        expect_close(t(map) %*% H %*% map, moved, 1e-3, label = paste(method, d, r))
      }
    }
  }
})

test_that("a diagonal H follows scaling and swapping of columns", {
  x <- lumpy_rows(250, 3)
  map <- diag(c(1e-6, -2, 1e8))[, c(3, 1, 2)]
  for (method in c(searched, "bcv", "ns")) {
    for (r in 0:1) {
      H <- quietly(bandwidth(x, method, "diagonal", r))$H
      expect_identical(H, diag(diag(H)))
      expect_close(t(map) %*% H %*% map, quietly(bandwidth(x %*% map, method, "diagonal", r)), 1e-3)
    }
  }
})

test_that("row order, the weights' scale and rows of weight 0 change nothing", {
  x <- lumpy_rows(700)
  w <- random_weights(700)
  for (method in c(searched, "bcv", "ns")) {
    select <- function(x, w = NULL) quietly(bandwidth(x, method, weights = w))
    expect_close(select(x[700:1, ], w[700:1]), select(x, w), 1e-6)
    expect_close(select(x, rep(0.3, 700)), select(x), 1e-6)
    expect_close(select(x, w * 1e200), select(x, w), 1e-6)
    expect_identical(select(rbind(x, NA, Inf), c(w, 0, 0))$H, select(x, w)$H)
  }
})

test_that("the engines agree", {
  for (d in 1:3) {
    x <- lumpy_rows(400, d)
    w <- random_weights(400)
    for (method in c(searched, "bcv")) {
      select <- function(...) quietly(bandwidth(x, method, weights = w, control = on_engine(...)))
      exact <- select("exact")
      expect_close(select("spectral"), exact, 1e-3, label = paste(method, d))
      if (d < 3) expect_close(select("binned"), exact, 0.05, label = paste(method, d))
    }
  }
})

test_that("the bits do not depend on the run or the threads", {
  x <- lumpy_rows(3e5)
  results <- lapply(c(2, 2, 1), function(threads) {
    control <- function(engine) kernband_control(engine, threads = threads)
    list(
      bandwidth(x, "lscv", control = control("auto"))$H,
      bandwidth(lumpy_rows(2e4, 3), control = control("auto"))$H,
      eta_vstat(x[1:3000, ], 2, Sigma = diag(2), control = control("exact")),
      kde_fft(x, h = 0.1, control = control("auto"))$estimate
    )
  })
  expect_identical(results[[2]], results[[1]])
  expect_identical(results[[3]], results[[1]])
})

test_that("forked children finish after the parent has used threads", {
  skip_on_os("windows")
  x <- normal_rows(3000)
  job <- function(i) eta_vstat(x, 1, Sigma = diag(2), control = on_engine("exact"))
  wanted <- job(0)
  child <- parallel::mcparallel(parallel::mclapply(1:2, job, mc.cores = 2))
  found <- parallel::mccollect(child, wait = FALSE, timeout = 60)
  if (is.null(found)) tools::pskill(child$pid)
  expect_identical(found[[1]], list(wanted, wanted))
})

test_that("long work can be interrupted, and the package works afterwards", {
  x <- normal_rows(3e5, 5) # minutes of work
  on.exit(setTimeLimit())
  expect_error(
    {
      setTimeLimit(elapsed = 0.5, transient = TRUE)
      eta_vstat(x, 4, Sigma = diag(5), control = on_engine("exact"))
    },
    "time limit"
  )
  setTimeLimit()
  expect_equal(eta_vstat(0, 0, Sigma = 1), dnorm(0))
})

test_that("the data, the options and the random seed are left as they were", {
  withr::local_seed(1)
  x <- lumpy_rows(30000)
  before <- list(x + 0, options(), .Random.seed)
  fit <- kde_fft(x, limits = cbind(0:1, 0:1))
  contour_levels(fit)
  simulate(fit, 3, seed = 2)
  bandwidth(in_parts(x))
  expect_identical(list(x, options(), .Random.seed), before)
})

test_that("any shape, ties, weights and scale give a usable H or a classed error", {
  withr::local_seed(7)
  usable <- 0
  for (trial in 1:150) {
    d <- sample(3, 1)
    n <- sample(c(1:6, 20, 60, 400), 1)
    x <- matrix(sample(c(rnorm, rcauchy, rexp, runif), 1)[[1]](n * d), n)
    x <- switch(sample(6, 1),
      x,
      round(x),
      x * (runif(n) > 0.7),
      x[sample(n, replace = TRUE), , drop = FALSE],
      x + 10^sample(12, 1) * (runif(n) > 0.9),
      cbind(x[, -1, drop = FALSE], x[, d] * (runif(n) > 0.5))
    )
    x <- x %*% diag(10^runif(d, -100, 100), d)
    w <- if (runif(1) < 0.4) rexp(n)^sample(5, 1) * (runif(n) > 0.2)
    method <- sample(c("auto", "auto", "lscv", "pi", "scv", "bcv", "ns"), 1)
    form <- sample(c("full", "full", "diagonal", "scalar"), 1)
    fit <- tryCatch(
      quietly(bandwidth(x, method, form, sample(0:1, 1), w)), kernband_error = identity
    )
    expect_false(inherits(fit, "kernband_internal"), label = trial)
    if (!inherits(fit, "error")) {
      usable <- usable + 1
      expect_true(all(is.finite(fit$H)) && min(eigen(cov2cor(fit$H))$values) > 0, label = trial)
    }
  }
  expect_gt(usable, 70)
})

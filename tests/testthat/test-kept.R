reopened <- function(object) unserialize(serialize(object, NULL))

saved_bytes <- function(object) length(serialize(object, NULL))

use_fit <- function(fit, at) {
  list(
    predict(fit, at), predict(fit, at, log = TRUE), head(predict(fit, loo = TRUE)),
    contour_levels(fit, 0.9)$level, unlist(simulate(fit, 3, seed = 1))
  )
}

refined_fit <- function(d, n = 400) {
  kde_fft(abs(lumpy_rows(n, d)), trans = "asinh", adapt = TRUE, debias = TRUE)
}

test_that("a fit that has been used is saved without what it prepared, and gives the same again", {
  for (d in c(1:3, 5)) {
    fit <- refined_fit(d)
    size <- saved_bytes(fit)
    at <- abs(normal_rows(5, d))
    wanted <- use_fit(fit, at)
    expect_identical(saved_bytes(fit), size)
    expect_equal(use_fit(reopened(fit), at), wanted, tolerance = 1e-5)
    expect_equal(use_fit(fit, at), wanted, tolerance = 1e-5)
  }
  expect_identical(reopened(fit), fit)
})

test_that("it works in a fork and on future's workers", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("future")
  fit <- refined_fit(3)
  at <- abs(normal_rows(5, 3))
  wanted <- list(predict(fit, at), contour_levels(fit, 0.9))
  ask <- quote(list(predict(fit, at), kernband::contour_levels(fit, 0.9)))
  expect_equal(parallel::mccollect(parallel::mcparallel(eval(ask)))[[1]], wanted)
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  job <- future::future(
    ask, substitute = FALSE, globals = list(fit = fit, at = at), packages = "kernband"
  )
  expect_equal(future::value(job), wanted, tolerance = 1e-5)
})

test_that("a saved fit holds its rows once", {
  for (d in 1:3) {
    x <- normal_rows(2e4, d)
    fit <- kde_fft(x, h = 0.3, adapt = TRUE, debias = TRUE)
    fit[c("grid", "estimate")] <- NULL
    expect_lt(saved_bytes(fit), 3 * saved_bytes(x))
  }
})

test_that("an unread grid adds no more than its values to a saved fit", {
  fit <- kde_fft(normal_rows(2e4, 3), h = 0.3, gridsize = 11)
  expect_lt(saved_bytes(fit) - saved_bytes(`[[<-`(fit, "estimate", NULL)), 8 * 11^3 + 200)
  expect_identical(reopened(fit)$estimate, fit$estimate)
})

test_that("a value does not depend on what was asked before by more than `tol`", {
  x <- rbind(lumpy_rows(6e4), c(500, 500))
  at <- rbind(normal_rows(4), c(500, 500.1))
  H <- from_lower(0.02, 0.01, 0.03)
  for (order in 0:1) {
    fit <- quietly(kde_fft(x, H, deriv = order, gridsize = 5))
    wanted <- plain_density(at, x, H, rep(1, order))
    for (points in list(at[1, ], x, at)) {
      predict(fit, points)
      found <- as.matrix(predict(fit, at))[, 1]
      expect_relative_to_peak(found, wanted, 1e-4)
      expect_relative(found[5], wanted[5], 1e-6)
    }
  }
  fit <- quietly(kde_fft(x, H))
  for (point in list(c(0, 0), c(-4, 3), c(-4.5, 3))) {
    expect_relative(predict(fit, point, log = TRUE), log(plain_density(rbind(point), x, H)), 1e-4)
  }
})

test_that("a tree serves later points in many columns", {
  x <- lumpy_rows(6e4, 5)
  fit <- kde_fft(x, diag(5) / 8)
  at <- normal_rows(3, 5)
  found <- apply(at, 1, predict, object = fit)
  expect_relative(found, plain_density(at, x, diag(5) / 8), 1e-4)
})

test_that("a copy that is changed does not read what the original prepared", {
  fit <- kde_fft(lumpy_rows(6e4), diag(2) / 20)
  before <- predict(fit, c(0, 0))
  changed <- fit
  changed$density$H <- diag(2)
  wanted <- plain_density(cbind(0, 0), lumpy_rows(6e4), diag(2))
  expect_relative(predict(changed, c(0, 0)), wanted, 1e-4)
  expect_relative(predict(fit, c(0, 0)), before, 1e-5)
})

test_that("a fit can be used inside its own transformation", {
  fit <- NULL
  busy <- FALSE
  inner <- NULL
  own <- list(transform = log, inverse = function(u) {
    if (!is.null(fit) && !busy) {
      busy <<- TRUE
      inner <<- predict(fit, 500)
      gc()
      busy <<- FALSE
    }
    exp(u)
  })
  fit <- kde_fft(rivers, trans = own, debias = TRUE)
  named <- kde_fft(rivers, trans = "log", debias = TRUE)
  expect_relative(contour_levels(fit, 0.5)$level, contour_levels(named, 0.5)$level, 1e-6)
  expect_relative(inner, predict(named, 500), 1e-6)
})

test_that("past two columns the grid waits until it is read, in any way", {
  summed <- 0
  counting <- list(transform = log, inverse = function(u) {
    summed <<- max(summed, length(u))
    exp(u)
  })
  x <- as.matrix(trees)
  make <- function(...) kde_fft(x, diag(3) / 10, trans = list(counting, NA, NA), gridsize = 30, ...)
  fit <- make()
  capture.output(print(fit), predict(fit, x), dim(fit$estimate), saved <- serialize(fit, NULL))
  expect_lt(summed, 30^3)
  wanted <- array(predict(fit, expand.grid(fit$grid)), rep(30, 3))
  for (read in list(\(f) f$estimate, \(f) unclass(f)[["estimate"]], \(f) reopened(f)$estimate)) {
    expect_relative_to_peak(read(make()), wanted, 1e-4)
  }
  expect_gt(summed, 30^3)
  expect_identical(reopened(fit)$estimate, fit$estimate)
  expect_identical(unserialize(serialize(make(), NULL, version = 2))$estimate, fit$estimate)

  edited <- fit <- make()
  edited$estimate[1] <- -1
  expect_identical(c(edited$estimate[1], sign(sum(fit$estimate))), c(-1, 1))
  expect_gte(min(fit$estimate), 0)

  slopes <- make(deriv = 1)
  wanted <- predict(slopes, expand.grid(slopes$grid))
  expect_relative_to_peak(vapply(slopes$estimate, c, double(30^3)), wanted, 1e-3)
})

test_that("a saved grid is read in a session that has not attached the package", {
  skip_on_cran()
  file <- withr::local_tempfile()
  fit <- kde_fft(trees, gridsize = 9)
  saveRDS(fit, file)
  script <- "cat(format(sum(readRDS(commandArgs(TRUE))$estimate), digits = 15))"
  found <- system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(script), file), TRUE)
  expect_relative(as.double(found), sum(fit$estimate), 1e-12)
})

test_that("grids outlive the namespace, whether or not they have been read", {
  skip_on_cran()
  script <- paste(
    "fits <- replicate(2, kernband::kde_fft(trees, gridsize = 9), FALSE)",
    "before <- sum(fits[[1]]$estimate)", "unloadNamespace('kernband')",
    "cat(sapply(fits, function(fit) sum(fit$estimate) == before))",
    sep = "; "
  )
  found <- system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(script)), TRUE)
  expect_identical(found, "TRUE TRUE")
})

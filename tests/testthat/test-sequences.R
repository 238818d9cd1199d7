# What a class or an argument says of the rows' order and groups.

test_that("groups are told apart by value", {
  x <- normal_rows(60, 1)[, 1]
  halves <- function(...) rep(c(...), each = 30)
  ambiguous <- as.POSIXct("2021-10-31 00:30", tz = "UTC") + c(0, 3600)
  attr(ambiguous, "tzone") <- "Europe/London"
  for (labels in list(halves(0.3, 0.1 + 0.2), halves(1e15, 1e15 + 1), halves(ambiguous))) {
    expect_identical(unname(vapply(bandwidth(x, by = labels), `[[`, 0, "n")), c(30, 30))
  }
  table <- data.frame(x, a = halves("p.q", "p"), b = halves("r", "q.r"))
  expect_named(bandwidth(table, by = c("a", "b")), c("p, q.r", "p.q, r"))
  expect_named(bandwidth(x, by = list(halves(2, 1), rep(1:2, 30))), c("1.1", "1.2", "2.1", "2.2"))
  skip_if_not_installed("dplyr")
  expect_length(bandwidth(dplyr::group_by(table, a, b)), 2)
  skip_if_not_installed("bit64")
  ids <- bit64::as.integer64(halves("-9007199254740993", "-9007199254740992"))
  expect_named(bandwidth(x, by = ids), as.character(unique(ids)))
})

test_that("coda's draws bring their chains in each form, and serve as new points", {
  skip_if_not_installed("coda")
  x <- track_rows(800)
  expect_identical(bandwidth(coda::mcmc(x))$H, bandwidth(x, serial = TRUE)$H)
  expect_identical(bandwidth(coda::mcmc(x[, 1]))$H, bandwidth(x[, 1], serial = TRUE)$H)
  chains <- coda::mcmc.list(coda::mcmc(x[1:400, ]), coda::mcmc(x[401:800, ]))
  expect_error(bandwidth(partitions(as.list(chains), identity)), class = "kernband_unsupported")
  fit <- kde_fft(chains)
  expect_identical(predict(fit, chains), predict(fit, x))
  expect_identical(
    quietly(bandwidth(chains, by = ".chain"))[[2]]$H,
    quietly(bandwidth(x[401:800, ], serial = TRUE))$H
  )
})

test_that("posterior's draws bring their chains and weights in each form, in any order", {
  skip_if_not_installed("posterior")
  x <- `colnames<-`(track_rows(800, keep = 0.9), c("mu", "tau"))
  chain <- rep(1:2, each = 400)
  wanted <- kde_fft(x, weights = exp(x[, 1] / 5), serial = chain)
  draws <- posterior::as_draws_df(data.frame(x, .chain = chain, .log_weight = x[, 1] / 5 - 2000))
  forms <- list(
    draws, posterior::as_draws_array(draws), posterior::as_draws_matrix(draws),
    posterior::as_draws_list(draws), posterior::as_draws_rvars(draws), as.data.frame(draws),
    draws[order(x[, 2]), ]
  )
  for (form in forms) {
    fit <- kde_fft(form)
    expect_identical(rownames(fit$H), colnames(x))
    expect_relative_to_peak(fit$estimate, wanted$estimate, 1e-3, label = class(form)[1])
    expect_equal(fit$n_effective, wanted$n_effective, tolerance = 1e-3)
    expect_relative(sort(predict(fit, form)), sort(predict(wanted)), 1e-3)
  }
  expect_error(kde(draws), "weights", class = "kernband_unsupported")
})

test_that("labels in `serial` that are nearly all different are refused", {
  x <- track_rows(300)
  expect_error(bandwidth(x, serial = c(1, 1:299)), "299", class = "kernband_serial_labels")
  expect_error(bandwidth(x, serial = rep(1:100, 3)), class = "kernband_serial_labels")
  expect_silent(bandwidth(normal_rows(300), serial = rep(1:30, each = 10)))
})

test_that("a track gets a hint, and rows that are only sorted or grouped do not", {
  hinted <- function(...) any(grepl("`serial`", capture.output(print(quietly(kde_fft(...))))))
  expect_true(hinted(track_rows(500)))
  expect_true(hinted(track_rows(500), by = rep(1:2, each = 250)))
  expect_true(hinted(EuStockMarkets[, 1]))
  expect_false(hinted(track_rows(500), serial = TRUE))
  z <- normal_rows(500)
  grouped <- z + 20 * rep(1:5, each = 100)
  for (x in list(z, sort(z[, 1]), z[order(z[, 1]), ], grouped, iris[3:4], faithful)) {
    expect_false(hinted(x))
  }
})

test_that("rounding errors are no evidence of dependence", {
  for (seed in 1:10) {
    for (unit in c(1e-2, 1, 1e3)) {
      x <- unit * normal_rows(4, 3, seed)
      expect_equal(quietly(bandwidth(x, "scv", serial = TRUE))$n_effective, 4)
    }
  }
})

test_that("dependence never makes unevenly weighted rows worth more", {
  x <- c(-1.5, 0.7, -1.3, 2) + normal_rows(4, 3) / 100
  w <- c(0.003, 0.16, 0.28, 4.6)
  H <- quietly(bandwidth(x, "pi", weights = w, serial = TRUE))
  expect_equal(H$n_effective, sum(w)^2 / sum(w^2))
  expect_equal(H$H, bandwidth(x, "pi", weights = w)$H)
})

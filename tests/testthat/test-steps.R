count_peaks <- function(values) {
  sum(diff(sign(diff(values))) < 0 & values[-c(1, length(values))] > 0.01 * max(values))
}

test_that("draws and quantiles are multiples of the step, with the right probabilities", {
  withr::local_seed(1)
  for (rate in c(0.7, 4, 40)) {
    fit <- kde_auto(rpois(3000, rate))
    draws <- simulate(fit, 2e4)[[1]]
    expect_true(all(draws == round(draws) & draws >= 0))
    expect_lt(max(abs(ecdf(draws)(0:80) - ppois(0:80, rate))), 0.025)
    probs <- c(0.1, 0.45, 0.9)
    expect_lte(max(abs(quantile(fit, probs) - qpois(probs, rate))), (rate > 10))
  }
  halves <- round(2 * normal_rows(200)) / 2
  draws <- simulate(kde_fft(halves, step = c(0.5, NA)), 100)
  expect_identical(vapply(draws, \(v) all(v %% 0.5 == 0), NA), c(TRUE, FALSE), ignore_attr = TRUE)
})

test_that("no option makes a comb of a stepped column", {
  x <- qnbinom(ppoints(20000), 12, mu = 9) + 1
  at <- seq(1, 30, 0.02)
  for (options in list(list(trans = "log"), list(adapt = TRUE), list(adjust = 0.2))) {
    expect_equal(count_peaks(predict(do.call(kde_fft, c(list(x, step = 1), options)), at)), 1)
  }
  bulk <- at[at > quantile(x, 0.15)] # with no `step`, one kernel spans the rounding of these
  expect_equal(count_peaks(predict(kde_fft(x, trans = "log"), bulk)), 1)
})

test_that("heaps on round numbers are spanned under a logarithm", {
  pay <- qlnorm(ppoints(4000), 2.7, 0.45)
  pay <- round(pay, rep_len(c(0, 2, 2), 4000))
  expect_equal(count_peaks(predict(kde_auto(pay), seq(4, 50, 0.02))), 1)
})

test_that("few whole numbers are drawn as bars, whose areas are their probabilities", {
  skip_if_not_installed("ggplot2")
  x <- qbinom(ppoints(4000), 8, 0.4)
  bars <- ggplot2::layer_data(ggplot2::ggplot(data.frame(x), ggplot2::aes(x)) + geom_kde())
  for (offset in c(-0.4, 0.4)) {
    expect_lt(max(abs(approx(bars$x, bars$y, 1:6 + offset)$y - dbinom(1:6, 8, 0.4))), 0.01)
  }
})

test_that("a column must hold multiples of its step", {
  expect_error(kde_fft(c(1, 2, 3.5), step = 1), "3.5", class = "kernband_bad_argument")
  expect_error(kde_fft(1:9, step = -1), "`step`", class = "kernband_bad_argument")
})

test_that("counts give what the repeated rows give", {
  withr::local_seed(2)
  for (d in 1:3) {
    x <- unique(round(3 * lumpy_rows(150, d)))
    counts <- rpois(nrow(x), 5)
    repeated <- x[rep(seq_len(nrow(x)), counts), , drop = FALSE]
    for (f in list(kde_fft, kde_auto, \(...) kde_fft(..., adapt = TRUE, debias = TRUE))) {
      found <- quietly(f(x, counts = counts))
      wanted <- quietly(f(repeated))
      expect_equal(found$n, sum(counts))
      expect_relative_to_peak(predict(found, x), predict(wanted, x), 0.02)
    }
    expect_relative(
      unique(predict(kde_fft(x, h = 2, counts = counts), loo = TRUE)),
      predict(kde_fft(repeated, h = 2), loo = TRUE)[!duplicated(repeated)], 2e-3
    )
  }
})

test_that("a table, a column of counts and a tally are all counts", {
  wanted <- bandwidth(quakes$stations)$H
  tally <- table(quakes$stations)
  frame <- data.frame(stations = as.double(names(tally)), k = c(tally))
  expect_relative(bandwidth(tally)$H, wanted, 0.01)
  expect_relative(bandwidth(frame, counts = "k")$H, wanted, 0.01)
  expect_relative(bandwidth(frame, weights = "k")$H, wanted, 0.01)
  expect_output(print(kde_fft(frame, weights = "k")), "tally")
  expect_equal(bandwidth(frame[1], weights = frame$k / 1000)$n, nrow(frame))
  expect_equal(kde_fft(qnorm(ppoints(30)), weights = 1:30)$n, 30)
  expect_equal(kde_fft(table(mtcars$hp, mtcars$gear)) |> quietly() |> getElement("n"), 32)
})

test_that("a billion counted rows cost no more than their distinct ones", {
  fit <- kde_auto(0:120, counts = round(1e9 * dnorm(0:120, 60, 12)))
  expect_relative(predict(fit, c(40, 60, 75)), dnorm(c(40, 60, 75), 60, 12), 0.005)
})

test_that("bad counts get a classed error", {
  for (counts in list(c(1, 2.5, 1), c(1, -1, 1), 1:2, "k")) {
    expect_error(kde_fft(1:3, counts = counts), "count", class = "kernband_bad_weights")
  }
  expect_error(kde_fft(table(1:9), counts = 1:9), "own counts", class = "kernband_bad_argument")
})

test_that("a large offset makes no ties", {
  x <- normal_rows(400, 1)
  expect_relative(bandwidth(x + 3e11)$H, bandwidth(x)$H, 0.02)
})

test_that("intervals are runs of multiples", {
  fit <- kde_auto(qpois(ppoints(600), 2))
  expect_equal(unlist(contour_intervals(fit, 0.8)[-1]), c(lower = 0, upper = 3))
  expect_equal(unlist(contour_intervals(kde_auto(qpois(ppoints(600), 50)), 0.9)[-1]),
    c(lower = 38, upper = 61), tolerance = 0.02
  )
})

test_that("confidence limits cover the probabilities of many small counts", {
  withr::local_seed(3)
  covered <- replicate(20, {
    found <- predict(kde_auto(0:9, counts = rmultinom(1, 1e5, dpois(0:9, 0.5))[, 1]), 0:3,
      interval = "confidence"
    )
    found[, "lwr"] <= dpois(0:3, 0.5) & dpois(0:3, 0.5) <= found[, "upr"]
  })
  expect_gte(min(rowMeans(covered)), 0.85)
})

test_that("a step goes with a cliff on a multiple, and with a period", {
  fit <- kde_fft(qgeom(ppoints(5000), 0.4) + 3, cliffs = c(3, Inf), step = 1)
  expect_relative(predict(fit, 3:5), dgeom(0:2, 0.4), 0.05)
  hours <- round(qnorm(ppoints(300), 0, 3)) %% 24
  probs <- c(0.1, 0.3, 0.8, 0.95)
  found <- quantile(kde_fft(hours, period = 24, step = 1), probs)
  expect_equal(found, quantile((hours + 12) %% 24 - 12, probs, type = 1) %% 24)
})

test_that("counts choose and adapt as the repeated rows do", {
  x <- round(qgamma(ppoints(2000), 2), 1)
  at <- unique(x)
  wanted <- predict(kde_fft(x, adapt = TRUE), at)
  expect_relative(predict(kde_fft(table(x), adapt = TRUE), at), wanted, 0.02)
  fine <- round(qgamma(ppoints(200), 2), 3)
  expect_identical(kde_auto(fine, counts = rep(3, 200))$call$step, 0.001)
})

test_that("a band is drawn round few counts on a transformed axis", {
  withr::local_pdf(NULL)
  fit <- quietly(kde_fft(
    c(4, 3e6, 1, 3e6), weights = c(0.2, 0.0036, 121, 0.015), method = "scv", trans = "log",
    step = 1, masses = 3e6
  ))
  plot(fit, interval = "band")
  expect_lt(par("usr")[4], 10)
})

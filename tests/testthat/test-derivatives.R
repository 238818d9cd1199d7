# Central differences of a density's values, extrapolated from two steps.
differenced <- function(fit, at, order, step = 2e-4) {
  d <- ncol(at)
  moved <- function(by) predict(fit, sweep(at, 2, by, `+`))
  pairs <- which(lower.tri(diag(d), TRUE), TRUE)
  with_step <- function(step) {
    e <- diag(step, d)
    if (order == 1) {
      return(apply(e, 1, \(a) moved(a) - moved(-a)) / (2 * step))
    }
    apply(pairs, 1, function(k) {
      a <- e[k[1], ]
      b <- e[k[2], ]
      moved(a + b) - moved(a - b) - moved(b - a) + moved(-a - b)
    }) / (4 * step^2)
  }
  (4 * with_step(step) - with_step(2 * step)) / 3
}

expect_derivatives <- function(x, H, at, options, within, label) {
  fit <- function(order) {
    precise <- list(gridsize = 3, control = kernband_control(tol = 1e-10))
    do.call(kde_fft, c(list(x, H, deriv = order), options, precise))
  }
  density <- fit(0)
  for (order in 1:2) {
    found <- unname(as.matrix(predict(fit(order), at)))
    wanted <- differenced(density, at, order)
    expect_relative_to_peak(found, wanted, within, label = paste(label, "order", order))
  }
}

waiting_times <- function(n, d, seed = 1) {
  x <- withr::with_seed(seed, matrix(rexp(n * d), n))
  0.05 + x + x[, 1] / 3
}

positive_box <- function(d) matrix(c(0, Inf), 2, d)

test_that("derivatives agree with finite differences under transformations and debiasing", {
  falling <- list(transform = \(x) -log(x), inverse = \(u) exp(-u))
  options <- list(
    log = list(trans = "log"), mixed = list(trans = c("sqrt", "asinh(x / 2)")),
    shares = list(trans = c("logit(x / 30)", "probit(x / 30)")),
    reversed = list(trans = c("log(30 - x)", NA)), own = list(trans = list(falling, NA)),
    debias = list(debias = TRUE), mirrored = list(debias = TRUE, bounds = positive_box(2)),
    all = list(period = c(3, NA), trans = c(NA, "log"), adapt = TRUE, debias = TRUE)
  )
  H <- from_lower(0.1, 0.04, 0.12)
  for (name in names(options)) {
    x <- waiting_times(150, 2)
    expect_derivatives(x, H, waiting_times(40, 2, 2), options[[name]], 1e-4, name)
  }
})

test_that("they agree at a linear edge, in one to three columns", {
  for (d in 1:3) {
    edge <- list(bounds = positive_box(d), edge = "linear")
    refined <- c(edge, adapt = TRUE, debias = TRUE)
    for (options in list(edge, refined, c(refined, list(trans = c("asinh", NA, NA)[1:d])))) {
      x <- waiting_times(c(150, 150, 15)[d], d)
      expect_derivatives(x, diag(d) / 10 + 0.02, waiting_times(40, d, 2), options, 2e-3, d)
    }
  }
})

test_that("they agree in a window, and are 0 outside it", {
  skip_if_not_installed("sf")
  window <- sf::st_as_sfc("POLYGON((0 0,12 0,14 12,0 14,0 0))")
  x <- waiting_times(150, 2)
  H <- from_lower(0.1, 0.04, 0.12)
  for (more in list(NULL, list(adapt = TRUE, debias = TRUE))) {
    options <- c(list(window = window), more)
    expect_derivatives(x, H, waiting_times(40, 2, 2), options, 2e-3, "window")
  }
  slopes <- kde_fft(x, H, deriv = 1, window = window)
  expect_identical(c(predict(slopes, c(-0.001, 1))), c(0, 0))
  expect_true(all(predict(slopes, c(0, 1)) != 0))
  expect_length(drawn_calls(plot(slopes), "C_title"), 2)
})

test_that("a derivative's plot names the variable whose density it shows", {
  titles <- drawn_calls(plot(kde_fft(rivers, trans = "log", deriv = 1)), "C_title")
  expect_true("Derivative 1 of the density of log(x)" %in% unlist(titles))
})

test_that("a lognormal kernel has the derivatives of dlnorm()", {
  at <- c(0.05, 0.4, 1, 3, 20)
  density <- quote(dnorm(log(x) / 0.7) / (0.7 * x))
  for (order in 1:2) {
    density <- D(density, "x")
    fit <- kde_fft(1, h = 0.7, trans = "log", deriv = order)
    expect_relative(predict(fit, at), eval(density, list(x = at)), 1e-10)
    expect_relative_to_peak(c(fit$estimate[[1]]), eval(density, list(x = fit$grid[[1]])), 1e-4)
  }
})

test_that("a debiased estimate has derivatives of any order", {
  # With one row it is the normal density of half the variance.
  at <- c(-1, 0.2, 0.9)
  fit <- kde_fft(0, h = 1, debias = TRUE, deriv = 4)
  expect_relative(predict(fit, at), plain_density(at, cbind(0), matrix(0.5), rep(1, 4)), 1e-6)
})

test_that("a grid of derivatives holds what predict() gives, with a bandwidth for them", {
  x <- waiting_times(200, 2)
  fit <- kde_fft(
    x, deriv = 1, bounds = positive_box(2), edge = "linear", debias = TRUE, gridsize = 12
  )
  table <- as.data.frame(fit)
  expect_relative_to_peak(unname(as.matrix(table[3:4])), unname(predict(fit, table[1:2])), 1e-3)
  expect_identical(fit$bandwidth$deriv, 1L)
})

# LSCV with the second row's images, each given by a function.
lscv_with_images <- function(x, H, maps, w = rep(1, nrow(x))) {
  weights <- outer(w, w) / sum(w)^2
  kernel <- function(S) {
    matrix(Reduce(`+`, lapply(maps, \(map) plain_eta(all_lags(x, map(x)), S, list()))), nrow(x))
  }
  sum(weights * kernel(2 * H)) - 2 * sum((weights * kernel(H))[row(weights) != col(weights)]) /
    (1 - sum(diag(weights)))
}

test_that("a criterion with bounds sums over the mirrored rows, on every engine", {
  x <- abs(lumpy_rows(150))
  w <- random_weights(150)
  H <- from_lower(0.2, 0.1, 0.5)
  flips <- lapply(list(c(1, 1), c(-1, 1), c(1, -1), c(-1, -1)), \(sign) \(x) x %*% diag(sign))
  for (engine in c("exact", "spectral")) {
    lscv <- criterion(
      x, weights = w, bounds = cbind(c(0, Inf), c(0, Inf)), control = on_engine(engine)
    )
    expect_relative(c(lscv(H)), lscv_with_images(x, H, flips, w), 1e-6, label = engine)
  }
})

# A map for each choice of an image in every column, from their shifts and signs.
image_maps <- function(...) {
  columns <- list(...)
  choices <- expand.grid(lapply(columns, \(images) seq_len(nrow(images))))
  apply(choices, 1, simplify = FALSE, function(choice) {
    map <- mapply(\(images, i) images[i, ], columns, choice)
    \(x) t(t(x) * map[2, ] + map[1, ])
  })
}

test_that("two bounds, a period and an open side sum over all images, by series and by lists", {
  both <- cbind(2 * rep(-1:2, 2), rep(c(1, -1), each = 4))
  maps <- image_maps(both, cbind(-2:2, 1), cbind(0, c(1, -1)))
  x <- plogis(lumpy_rows(41, 3))
  w <- random_weights(41)
  H <- random_covariance(3) / 25
  wanted <- lscv_with_images(x, H, maps, w)
  for (engine in c("exact", "spectral")) {
    lscv <- criterion(
      x, weights = w, bounds = cbind(0:1, c(-Inf, Inf), c(0, Inf)), period = c(NA, 1, NA),
      control = on_engine(engine)
    )
    expect_relative(c(lscv(H)), wanted, 1e-5, label = engine)
  }
})

test_that("a sample of the pairs with their images is within its stated error", {
  x <- exp(0.6 * normal_rows(500, 4))
  bounds <- matrix(c(0, Inf), 2, 4)
  fit <- bandwidth(x, bounds = bounds)
  expect_identical(fit$engine, "subset")
  expect_close(fit, bandwidth(x, bounds = bounds, control = on_engine("exact")), 2 * fit$error)
  expect_error(
    bandwidth(plogis(2 * normal_rows(500, 8)), bounds = matrix(0:1, 2, 8)), "images",
    class = "kernband_limit"
  )
})

test_that("LSCV on a circle has its closed form", {
  x <- (2 * normal_rows(200, 1)[, 1]) %% (2 * pi)
  k <- -400:400
  power <- Mod(colMeans(exp(1i * outer(x, k))))^2
  for (h in c(0.05, 0.4, 2)) {
    rho <- exp(-k^2 * h^2 / 2)
    wanted <- sum(rho^2 * power - 2 * rho * (200 * power - 1) / 199) / (2 * pi)
    expect_relative(c(criterion(x, period = 2 * pi)(h^2)), wanted, 1e-6)
  }
})

test_that("bounds far from all rows change nothing", {
  x <- lumpy_rows(300)
  for (method in c("auto", "lscv", "pi", "scv", "ns")) {
    expect_close(
      bandwidth(x, method, bounds = matrix(c(-100, 100), 2, 2)), bandwidth(x, method), 1e-3
    )
  }
})

test_that("a flat density between bounds gets a wide kernel, and the search ends", {
  x <- (1:300 * sqrt(2)) %% 1
  for (method in c("auto", "lscv", "scv")) {
    fit <- expect_silent(bandwidth(x, method, bounds = 0:1))
    expect_gt(deviations(fit), 2 * deviations(bandwidth(x, "ns")))
    expect_lt(deviations(fit), 3)
  }
})

test_that("turning the data round the circle turns the estimate, and keeps H", {
  x <- cbind(hour = (3 * lumpy_rows(400)[, 1]) %% 24, y = lumpy_rows(400)[, 2])
  turn <- function(x) cbind(hour = (x[, 1] + 9) %% 24, y = x[, 2])
  for (method in c("auto", "lscv", "pi", "scv", "ns")) {
    fits <- lapply(list(x, turn(x)), kde_fft, method = method, period = c(hour = 24))
    expect_close(fits[[1]]$H, fits[[2]]$H, 1e-3, label = method)
    expect_relative(
      predict(fits[[2]], turn(x) + rep(c(48, 0), each = 400)), predict(fits[[1]]), 1e-3
    )
  }
  expect_identical(range(fits[[1]]$grid$hour), c(0, 24))
  expect_true(all(abs(simulate(fits[[1]], 500, seed = 1)$hour - 12) <= 12))
})

test_that("a circular column brings its period, and a bandwidth its domain", {
  skip_if_not_installed("circular")
  degrees <- (70 * normal_rows(100, 1)[, 1]) %% 360
  fit <- kde_fft(circular::circular(degrees, units = "degrees"))
  expect_identical(fit$estimate, kde_fft(degrees, bandwidth(degrees, period = 360))$estimate)
  expect_equal(predict(fit, circular::circular(pi / 2)), predict(fit, 90))
  expect_s3_class(simulate(fit, 2, seed = 1)$x, "circular")
})

test_that("a transformed estimate is the change of variables, with regions in the data's units", {
  x <- plogis(normal_rows(200, 1)[, 1] - 1)
  at <- c(0.02, 0.3, 0.9)
  reciprocal <- list(transform = \(x) -log(x) + 3, inverse = \(u) exp(3 - u))
  cases <- list(
    list("log", log, 1 / at), list("logit", qlogis, 1 / (at * (1 - at))),
    list("asinh", asinh, 1 / sqrt(1 + at^2)), list(reciprocal, reciprocal$transform, 1 / at)
  )
  for (case in cases) {
    fit <- kde_fft(x, trans = case[[1]])
    expect_close(fit$H, bandwidth(case[[2]](x)), 1e-6)
    wanted <- plain_density(case[[2]](at), cbind(case[[2]](x)), fit$H) * case[[3]]
    expect_relative(predict(fit, at), wanted, 1e-6)
    expect_relative(predict(fit, at, log = TRUE), log(wanted), 1e-6)
    expect_relative(c(fit$estimate), predict(fit, fit$grid$x), 1e-4)
    region <- contour_levels(fit, 0.8)
    fine <- seq(-1, 3, length.out = 40001)
    expect_equal(sum(predict(fit, fine) >= region$level) * 1e-4, region$size, tolerance = 0.01)
  }
})

test_that("a value outside a transformation is named, with the way out", {
  x <- data.frame(a = c(NA, 1:20), price = c(1:9, 0, 11:21)^2)
  error <- expect_error(
    kde_fft(x, trans = c(price = "log"), na.rm = TRUE), "`price` holds 0 in row 10.*asinh",
    class = "kernband_outside_domain"
  )
  expect_identical(error$row, 10L)
  expect_error(
    bandwidth(faithful, trans = c(wait = "log")), "`wait`", class = "kernband_bad_argument"
  )
  expect_error(kde_fft(rivers, bandwidth(rivers), trans = "log"), "another `trans`")
})

test_that("a user's transformation is used only where it is one to one", {
  x <- exp(normal_rows(300, 1)[, 1])
  root <- kde_fft(x, h = 0.5, trans = list(transform = sqrt, inverse = \(u) u^2))
  expect_relative(predict(root), predict(kde_fft(x, h = 0.5, trans = "sqrt")), 1e-4)
  flip <- kde_fft(x, trans = list(transform = \(x) 1 / x, inverse = \(u) 1 / u))
  expect_true(all(simulate(flip, 2000, seed = 1)$x > 0))
  expect_error(kde_fft(x, trans = log), "`transform`", class = "kernband_bad_argument")
})

test_that("a steep Jacobian does not magnify the tail that was cut", {
  x <- exp(2.5 * normal_rows(20000, 1)[, 1])
  fit <- kde_fft(x, h = 1, trans = "log")
  wanted <- plain_density(log(fit$grid$x), cbind(log(x)), matrix(1)) / fit$grid$x
  expect_relative(c(fit$estimate), wanted, 1e-4)
})

test_that("a kernel's units must be those of the transformed scale", {
  waits <- as.difftime(rivers, units = "mins")
  expect_error(kde_fft(waits, h = waits[1], trans = "log"), class = "kernband_bad_argument")
  expect_error(criterion(rivers)(bandwidth(rivers, trans = "log")), "another `trans`")
})

test_that("a fold is the same from the rows' images and from the points'", {
  x <- plogis(lumpy_rows(60))
  fit <- kde_fft(x, H = from_lower(0.02, 0.01, 0.03), bounds = cbind(0:1, c(0, Inf)))
  points <- plogis(normal_rows(200, 2, 2))
  expect_relative(predict(fit, points)[1:5], predict(fit, points[1:5, ]), 1e-6)
})

test_that("independent rows between bounds count in full", {
  x <- withr::with_seed(1, runif(1000))
  expect_gt(bandwidth(x, bounds = 0:1, serial = TRUE)$n_effective, 800)
  expect_gt(bandwidth(x, period = 1, serial = TRUE)$n_effective, 800)
})

test_that("dependent rows count for fewer, and repeats in a chain are no ties", {
  keep <- exp(-1 / 20)
  x <- unclass(stats::filter(normal_rows(4000) * sqrt(1 - keep^2), keep, "recursive"))[, 1:2]
  fit <- bandwidth(x, serial = TRUE)
  overlap_at <- function(k) 1 / sqrt(det(2 * fit$H + 2 * (1 - keep^k) * diag(2)))
  tau <- 1 + 2 * sum(
    (vapply(1:400, overlap_at, 0) - overlap_at(Inf)) / (overlap_at(0) - overlap_at(Inf))
  )
  expect_equal(fit$n_effective, 4000 / tau, tolerance = 0.25)
  expect_true(all(deviations(fit) > 1.3 * deviations(bandwidth(x))))

  stuck <- expect_silent(bandwidth(x[rep(1:4000, each = 3), ], "lscv", serial = TRUE))
  expect_close(stuck, bandwidth(x, "lscv", serial = TRUE), 1e-3)
  expect_warning(
    bandwidth(apply(x[1:300, ], 2, cumsum), serial = TRUE), class = "kernband_few_effective_rows"
  )
  expect_close(bandwidth(normal_rows(1000), serial = TRUE), bandwidth(normal_rows(1000)), 0.1)

  chain <- rep(1:2, each = 2000)
  mixed <- order(rep(1:2000, 2))
  by_label <- bandwidth(x, serial = chain)
  expect_close(bandwidth(x[mixed, ], serial = letters[chain][mixed]), by_label, 1e-3)
  skip_if_not_installed("coda")
  chains <- coda::mcmc.list(coda::mcmc(x[1:2000, ]), coda::mcmc(x[-(1:2000), ]))
  expect_identical(bandwidth(chains)$H, by_label$H)
})

test_that("a column that piles up or is very skewed gets a hint", {
  z <- normal_rows(1000, 1)[, 1]
  expect_output(print(bandwidth(abs(z))), "Hint.*lower end.*`bounds`")
  expect_output(print(bandwidth(exp(1.5 * z))), "Hint.*skewed.*log")
  expect_null(bandwidth(z)$hint)
  expect_null(bandwidth(abs(z), weights = z^4)$hint)
  expect_null(bandwidth(faithful)$hint)
  expect_null(bandwidth(quakes$long)$hint) # a lesser cluster at one end is no edge
})

test_that("`bounds` and `limits` may name some of the columns", {
  x <- na.omit(airquality[c("Wind", "Ozone")])
  named <- kde_fft(x, bounds = list(Ozone = c(0, Inf)))
  expect_identical(named$estimate, kde_fft(x, bounds = cbind(c(-Inf, Inf), c(0, Inf)))$estimate)
  expect_identical(c(bandwidth(x, bounds = list(Ozone = c(0, Inf)))$H), c(named$H))
  cropped <- kde_fft(x, limits = list(Ozone = c(20, 60)), period = c(Wind = 30))
  expect_identical(lapply(cropped$grid, range), list(Wind = c(0, 30), Ozone = c(20, 60)))
  expect_identical(kde_fft(x, limits = list(Ozone = c(20, 60)))$grid$Wind, kde_fft(x)$grid$Wind)
  for (box in list(list(ozone = 0:1), list(Ozone = 0), list(Ozone = c(0, Inf)))) {
    expect_error(kde_fft(x, limits = box), "`limits`", class = "kernband_bad_argument")
  }
  skip_if_not_installed("ggplot2")
  plot <- ggplot2::ggplot(x, ggplot2::aes(Wind, Ozone)) + geom_kde(bounds = list(y = c(0, Inf)))
  expect_identical(min(ggplot2::layer_data(plot)$y), 0)
})

# Confidence limits for a density, and for an overlap.

widths_of <- function(limits) limits[, "upr"] - limits[, "lwr"]

test_that("with many rows, limits are the corrected estimate and its standard error", {
  x <- lumpy_rows(20000)
  w <- random_weights(20000) * (1 + (x[, 1] > 1))
  H <- random_covariance(2) / 10
  points <- rbind(c(0, 0), c(2.5, 6), c(-1, -1))
  limits <- predict(kde_fft(x, H, weights = w), points, interval = "confidence", level = 0.9999)
  for (j in 1:3) {
    kernel <- function(factor) plain_density(x, points[j, , drop = FALSE], factor * 0.7 * H)
    terms <- 2 * kernel(1) - kernel(2)
    centre <- weighted.mean(terms, w)
    error <- sqrt(sum((w * (terms - centre))^2)) / sum(w)
    expect_lt(abs(mean(limits[j, -1]) - centre), 0.4 * error)
    expect_equal(widths_of(limits)[j] / (2 * qnorm(0.99995)), error, tolerance = 0.1)
  }
})

test_that("intervals cover the truth at a peak, and bands cover it everywhere", {
  at <- seq(-2.4, 2.4, 0.05)
  truth <- (dnorm(at, -1, 0.4) + dnorm(at, 1, 0.6)) / 2
  covered <- vapply(1:150, function(seed) {
    fit <- kde_fft(normal_rows(600, 1, seed) * c(0.4, 0.6) + withr::with_seed(seed, c(-1, 1)))
    covers <- function(interval) {
      limits <- predict(fit, at, interval = interval)
      limits[, "lwr"] <= truth & truth <= limits[, "upr"]
    }
    c(mean(covers("confidence")), covers("confidence")[which.max(truth)], all(covers("band")))
  }, double(3))
  expect_true(all(rowMeans(covered) > 0.9 & rowMeans(covered) < 0.99))
})

test_that("a band's multiplier is the quantile of the largest of a Gaussian field", {
  withr::local_seed(1)
  plain <- unrefined_density(kde_fft(1:4000 / 100, h = 1, period = 40))
  lags <- pmin(0:399, 400:1) / 10
  spectrum <- fft(2 * dnorm(lags) - dnorm(lags, sd = sqrt(2)))
  fields <- Re(mvfft(spectrum * mvfft(matrix(rnorm(400 * 4000), 400)), inverse = TRUE))
  wanted <- quantile(apply(abs(fields), 2, max) / sd(fields), 0.95, names = FALSE)
  expect_equal(band_multiplier(plain, \(...) 1e-9, 0.95), wanted, tolerance = 0.02)
})

test_that("limits hold the estimate, and keep to the domain, the units and the seed", {
  withr::local_seed(1)
  seed <- .Random.seed
  fit <- kde_fft(rivers, trans = "log", adapt = TRUE)
  at <- c(-5, NA, 200, 600, 3000, 1e6)
  pointwise <- predict(fit, at, interval = "confidence")
  band <- predict(fit, at, interval = "band")
  expect_identical(colnames(band), c("fit", "lwr", "upr"))
  expect_identical(band[, "fit"], predict(fit, at))
  expect_equal(unname(band[1:2, ]), rbind(c(0, 0, 0), NA))
  expect_true(all(band[, "lwr"] <= band[, "fit"] & band[, "fit"] <= band[, "upr"], na.rm = TRUE))
  expect_true(all((widths_of(band) > widths_of(pointwise))[3:6]))
  expect_equal(predict(fit, 600, interval = "band"), band[4, , drop = FALSE], tolerance = 1e-4)
  expect_equal(exp(predict(fit, at[3:5], TRUE, interval = "band")), band[3:5, ], tolerance = 1e-3)
  of_logs <- predict(kde_fft(log(rivers), adapt = TRUE), log(at[3:5]), interval = "band")
  expect_equal(band[3:5, ], of_logs / at[3:5], tolerance = 0.005)
  expect_identical(.Random.seed, seed)
})

test_that("limits take the kernel as the fit does, and ignore what widens it", {
  limits <- function(...) predict(kde_fft(...), faithful[1:3, ], interval = "confidence")[, "upr"]
  selected <- bandwidth(faithful)
  expect_equal(limits(faithful[2:1], selected), limits(faithful, selected), tolerance = 1e-3)
  expect_equal(limits(faithful, selected, adjust = 1.1), limits(faithful), tolerance = 1e-3)
  expect_equal(limits(faithful, debias = TRUE), limits(faithful), tolerance = 1e-3)
})

test_that("limits widen at a bound and for dependence, and go round a circle", {
  even <- (1:2000 - 0.5) / 2000
  limits <- predict(kde_fft(even, h = 0.02, bounds = 0:1), c(-0.1, 0, 0.5), interval = "confidence")
  expect_equal(widths_of(limits) / widths_of(limits)[3], c(0, 2, 1), tolerance = 0.03)
  round <- predict(kde_fft(even, h = 0.02, period = 1), c(0, 0.5, 7), interval = "confidence")
  expect_equal(widths_of(round), rep(widths_of(limits)[3], 3), tolerance = 1e-3)
  x <- track_rows(3000, 1)
  width <- function(...) widths_of(predict(kde_fft(x, h = 1, ...), 0, interval = "confidence"))
  expect_gt(width(serial = TRUE), 2 * width())
})

test_that("plots draw the limits that predict() gives", {
  fit <- kde_fft(faithful$eruptions)
  limits <- predict(fit, fit$grid[[1]], interval = "band", level = 0.9)
  shade <- drawn_calls(plot(fit, interval = "band", level = 0.9), "C_polygon")[[1]]
  expect_equal(shade[[2]], c(limits[, "lwr"], rev(limits[, "upr"])), tolerance = 1e-3)
  fits <- kde_fft(iris$Sepal.Length, by = iris$Species)
  expect_length(drawn_calls(plot(fits, interval = "confidence"), "C_polygon"), 3)
  expect_error(plot(kde_fft(faithful), interval = "band"), class = "kernband_unsupported")

  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  along <- function(...) ggplot2::ggplot(faithful, ggplot2::aes(...))
  plots <- list(
    y = along(x = faithful$eruptions) + geom_kde(interval = "band", auto = FALSE),
    x = along(y = faithful$eruptions) + geom_kde(interval = "band", fill = "red", auto = FALSE),
    y = ggplot2::autoplot(fit, interval = "band")
  )
  for (i in 1:3) {
    drawn <- quietly(suppressWarnings(ggplot2::layer_data(plots[[i]])))
    height <- names(plots)[i]
    wanted <- predict(fit, drawn[[setdiff(c("x", "y"), height)]], interval = "band")
    found <- as.matrix(drawn[paste0(height, c("", "min", "max"))])
    expect_equal(unname(found), unname(wanted), tolerance = 1e-3)
    expect_s3_class(suppressWarnings(ggplot2::ggplotGrob(plots[[i]])), "gtable")
  }
  stacked <- along(x = faithful$waiting) + geom_kde(interval = "band", position = "stack")
  expect_error(suppressWarnings(ggplot2::ggplot_build(stacked)), "stacked")
})

test_that("the shaded overlap has the area of the intersection", {
  fits <- kde_fft(iris$Sepal.Length, by = iris$Species)[2:3]
  shade <- drawn_calls(plot(fits, overlap = TRUE), "C_polygon")[[1]]
  wanted <- overlap(fits, "intersection")[1, 2]
  expect_equal(abs(area_under(shade[[1]], shade[[2]])), wanted, tolerance = 0.01)
})

test_that("intervals for an overlap cover the normal densities' closed forms", {
  withr::local_seed(1)
  truth <- c(bhattacharyya = exp(-1.5^2 / 8), intersection = 2 * pnorm(-0.75))
  for (index in names(truth)) {
    ends <- replicate(10, {
      overlap(list(kde_fft(rnorm(400)), kde_fft(rnorm(400, 1.5))), index, conf = 0.95)[1, 2, ]
    })
    expect_gte(sum(ends["lower", ] < truth[index] & truth[index] < ends["upper", ]), 9)
    expect_lt(mean(ends["upper", ] - ends["lower", ]), 0.2)
  }
})

test_that("that interval holds the estimate, repeats with the seed and allows for dependence", {
  x <- rbind(track_rows(1500), track_rows(1500, seed = 2) + 2)
  fits <- function(...) kde_fft(x, by = rep(1:2, each = 1500), ...)
  interval <- function(..., index = "region") {
    withr::with_seed(1, overlap(fits(...), index, conf = 0.9))
  }
  found <- interval(serial = TRUE)
  expect_identical(dimnames(found), list(c("1", "2"), c("1", "2"), c("estimate", "lower", "upper")))
  expect_identical(found[, , 1], overlap(fits(serial = TRUE), "region")[, ])
  expect_true(all(found[, , 2] <= found[, , 1] & found[, , 1] <= found[, , 3]))
  expect_equal(found[1, 1, ], c(estimate = 1, lower = 1, upper = 1))
  expect_identical(found, interval(serial = TRUE, control = kernband_control(threads = 1)))
  width <- function(...) diff(interval(..., index = "bhattacharyya")[1, 2, -1])
  expect_gt(width(serial = TRUE), 1.5 * width())
})

test_that("a mass where the Jacobian is infinite leaves a region's size its limits", {
  fit <- kde_fft(c(0, qchisq(ppoints(200), 3)), trans = "sqrt", masses = 0)
  regions <- contour_levels(fit, 0.6, calibrate = TRUE, conf = 0.9)
  expect_true(regions$size_lower < regions$size && regions$size < regions$size_upper)
  expect_lt(regions$size_upper / regions$size_lower, 2)
})

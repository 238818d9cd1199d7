# Leave-one-out heights, the regions that they calibrate, and intervals for a region's size.

held_out <- function(fit) predict(fit, loo = TRUE, log = TRUE)

test_that("leave-one-out heights are those of the definition, however isolated the row", {
  for (d in 1:7) {
    x <- rbind(lumpy_rows(1200, d), 25, 300)
    w <- if (d %% 2 == 0) random_weights(1202) else rep(1, 1202)
    H <- random_covariance(d) / 8
    fit <- quietly(kde_fft(x, H, weights = w, gridsize = if (d <= 4) 2))
    expect_lt(max(abs(held_out(fit) - plain_held_out(x, H, w))), 1e-3)
  }
  expect_equal(predict(fit, loo = TRUE), exp(held_out(fit)))
})

test_that("they keep their digits beside a row that weighs nearly all, and keep a row's copies", {
  x <- cbind(c(0, 1, 1, 2.5))
  w <- c(1e7, 1, 2, 1)
  expect_equal(held_out(kde_fft(x, h = 1, weights = w)), plain_held_out(x, diag(1), w))
})

test_that("a row is left out with its images, under every option", {
  x <- c(withr::with_seed(1, rexp(400)), 14)
  options <- list(
    list(bounds = c(0, Inf)), list(bounds = c(0, 14), edge = "linear"), list(period = 15),
    list(trans = "log"), list(trans = "sqrt", control = on_engine("exact"))
  )
  for (own in options) {
    fit_to <- function(x) do.call(kde_fft, c(list(x, h = 0.3), own))
    whole <- fit_to(x)
    some <- c(which.min(x), 1:3, 401)
    # The linear edge divides by its mass, which stays as it was.
    wanted <- vapply(some, function(i) {
      rest <- fit_to(x[-i])
      predict(rest, x[i], log = TRUE) + log(rest$density$mass / whole$density$mass)
    }, 0)
    expect_lt(max(abs(held_out(whole)[some] - wanted)), 1e-3, label = names(own)[1])
  }
})

test_that("refined estimates keep the other rows' factors", {
  x <- lumpy_rows(500)
  w <- random_weights(500)
  adapted <- kde_fft(x, adapt = TRUE, weights = w)
  wanted <- plain_held_out(x, adapted$H, w, adapted$lambda)
  expect_lt(quantile(abs(held_out(adapted) - wanted), 0.95), 0.01)

  debiased <- kde_fft(x, debias = TRUE)
  ratios <- 1 / plain_density(x, x, debiased$H) / 500
  factor <- plain_held_out(x, debiased$H, ratios) + log(sum(ratios) - ratios)
  wanted <- plain_held_out(x, debiased$H) + factor - log(debiased$density$mass)
  expect_lt(max(abs(held_out(debiased) - wanted)), 2e-3)
})

test_that("a sequence's rows leave out their neighbours, in their own chain alone", {
  x <- track_rows(900)
  chain <- rep(1:3, 300)
  mixed <- c(t(matrix(1:900, 300)))
  fit <- kde_fft(x[mixed, ], serial = chain)
  memory <- memory_of_fit(fit)
  expect_gt(memory$window, 20)
  kept <- abs(outer(mixed, mixed, `-`)) > memory$window | outer(chain, chain, `!=`)
  wanted <- plain_held_out(x[mixed, ], fit$H, kept = kept)
  expect_lt(max(abs(held_out_logs(fit$density, memory) - wanted)), 1e-3)

  # The linear edge also needs the slope without them.
  sloping <- kde_fft(abs(x[, 1]), serial = TRUE, bounds = c(0, Inf), edge = "linear")
  memory <- memory_of_fit(sloping)
  i <- which.min(abs(x[, 1]))
  rest <- kde_fft(
    abs(x[abs(1:900 - i) > memory$window, 1]), sloping$H, bounds = c(0, Inf), edge = "linear"
  )
  wanted <- predict(rest, abs(x[i, 1]), log = TRUE) + log(rest$density$mass / sloping$density$mass)
  expect_lt(abs(held_out_logs(sloping$density, memory, i) - wanted), 1e-3)
})

test_that("a calibrated level is the conformal quantile of those heights", {
  x <- lumpy_rows(199, 3)
  fit <- kde_fft(x)
  heights <- sort(exp(plain_held_out(x, fit$H)))
  expect_equal(
    contour_levels(fit, c(0.95, 0.5), calibrate = TRUE)$level, heights[c(10, 100)], tolerance = 1e-3
  )
})

test_that("calibrated regions hold their share of new rows, where plain ones do not", {
  inside <- vapply(1:30, function(seed) {
    fit <- kde_fft(normal_rows(200, 7, seed))
    logs <- predict(fit, normal_rows(500, 7, -seed), log = TRUE)
    mean(logs >= log(region_levels(fit, 0.95, TRUE)))
  }, 0)
  expect_equal(mean(inside), 0.95, tolerance = 0.01)
  skip_if_not_installed("MASS")
  fit <- quietly(kde_fft(MASS::Pima.tr[1:7]))
  logs <- predict(fit, MASS::Pima.te, log = TRUE)
  expect_gt(mean(logs >= log(contour_levels(fit, 0.95, calibrate = TRUE)$level)), 0.9)
})

test_that("a level's size is right at any depth, in any dimension", {
  for (d in c(1:3, 6)) {
    H <- random_covariance(d)
    fit <- kde_fft(matrix(0, 2, d), H)
    radii <- c(1, 3, 7, 20)
    wanted <- pi^(d / 2) / gamma(d / 2 + 1) * radii^d * sqrt(det(H))
    found <- regions_of(fit$density, level = exp(-radii^2 / 2) / sqrt(det(2 * pi * H)))$size
    expect_lt(max(abs(found / wanted - 1)), if (d < 6) 0.01 else 0.05)
  }
})

test_that("intervals, polygons and plots show the calibrated region", {
  x <- normal_rows(150) / sqrt(withr::with_seed(1, rchisq(150, 2)))
  line <- quietly(kde_fft(x[, 1]))
  regions <- contour_levels(line, 0.985, calibrate = TRUE)
  pieces <- contour_intervals(line, 0.985, calibrate = TRUE)
  ends <- c(pieces$lower, pieces$upper)
  expect_lt(max(abs(predict(line, ends, log = TRUE) - log(regions$level))), 0.02)
  expect_equal(sum(pieces$upper - pieces$lower), regions$size)

  fit <- quietly(kde_fft(x))
  regions <- contour_levels(fit, 0.985, calibrate = TRUE)
  expect_lt(regions$level, 1e-12 * max(fit$estimate))
  outline <- contour_polygons(fit, 0.985, calibrate = TRUE)[4:5]
  expect_lt(max(abs(predict(fit, outline, log = TRUE) - log(regions$level))), 0.5)
  drawn <- drawn_calls(plot(fit, 0.985, calibrate = TRUE), "C_path")[[1]]
  expect_equal(range(drawn[[1]]), range(outline[[1]]))
  skip_if_not_installed("sf")
  shape <- sf::st_as_sf(fit, 0.985, calibrate = TRUE, conf = 0.9)
  expect_equal(sf::st_area(shape), regions$size, tolerance = 0.02)
  expect_lt(shape$size_lower, shape$size)
  skip_if_not_installed("ggplot2")
  plot <- ggplot2::ggplot(data.frame(x), ggplot2::aes(X1, X2)) +
    geom_kde(prob = 0.985, calibrate = TRUE, auto = FALSE)
  expect_equal(quietly(ggplot2::layer_data(plot))$level[1], regions$level)
})

test_that("a track's region is never smaller than its plain one", {
  for (seed in 1:5) {
    fit <- quietly(kde_fft(track_rows(600, keep = 0.98, seed = seed), serial = TRUE))
    expect_lte(contour_levels(fit, 0.9, TRUE)$level, contour_levels(fit, 0.9)$level * (1 + 1e-9))
  }
})

test_that("an animal's beds do not shrink its kernel to their size", {
  withr::local_seed(1)
  beds <- matrix(rnorm(24), 12)
  days <- lapply(1:150, function(day) {
    bed <- beds[sample(12, 1), ]
    out <- rep(bed, each = 8) + outer(sinpi(1:8 / 9), rnorm(2)) + rnorm(16, sd = 0.1)
    rbind(out, matrix(rep(bed, each = 10) + rnorm(20, sd = 0.01), 10))
  })
  fit <- kde_fft(do.call(rbind, days), serial = TRUE)
  expect_gt(min(deviations(fit$H)), 0.1)
  expect_match(fit$bandwidth$note, "returning")
  expect_lt(max(contour_polygons(fit, 0.95)$polygon), 15)
  expect_null(bandwidth(track_rows(2000), serial = TRUE)$note)
})

test_that("intervals for a size cover the truth, and are not much wider than they must be", {
  area <- pi * qchisq(0.95, 2)
  found <- do.call(rbind, lapply(1:40, function(seed) {
    contour_levels(kde_fft(normal_rows(500, 2, seed)), 0.95, conf = 0.95)
  }))
  expect_gte(sum(found$size_lower < area & area < found$size_upper), 35)
  expect_lt(mean(found$size_upper / found$size_lower), 1.45)
  expect_true(all(found$size_lower <= found$size & found$size <= found$size_upper))
})

test_that("they widen with confidence, unequal weights and dependence", {
  width <- function(fit, conf = 0.9) {
    with(contour_levels(fit, 0.8, conf = conf), size_upper - size_lower)
  }
  x <- track_rows(2000, keep = 0.9)
  plain <- width(kde_fft(x))
  expect_gt(width(kde_fft(x), 0.99), 1.3 * plain)
  expect_gt(width(kde_fft(x, weights = random_weights(2000)^2)), 1.5 * plain)
  expect_gt(width(kde_fft(x, serial = TRUE)), 1.8 * plain)
})

test_that("a bandwidth brings its chains with it", {
  x <- track_rows(2000)
  interval <- function(...) contour_levels(kde_fft(...), 0.9, conf = 0.9)
  expect_equal(interval(x, bandwidth(x, serial = TRUE)), interval(x, serial = TRUE))
  mixed <- x[c(rbind(1:1000, 1001:2000)), ]
  chain <- rep(1:2, 1000)
  expect_equal(interval(mixed, bandwidth(mixed, serial = chain)), interval(mixed, serial = chain))
})

test_that("calibration changes with units as a density does, and not with the rows' order", {
  x <- lumpy_rows(300)
  regions <- function(x) contour_levels(kde_fft(x), 0.9, calibrate = TRUE, conf = 0.9)
  expect_equal(
    regions(x[300:1, ] * 1e-4), regions(x) * c(1, 1e8, 1e-8, 1e-8, 1e-8), tolerance = 0.005
  )
})

test_that("what cannot be done is said", {
  fit <- kde_fft(precip)
  expect_warning(contour_levels(fit, 0.999, TRUE), "999 rows", class = "kernband_extrapolated")
  lonely <- quietly(kde_fft(c(1:10, 1000 * 1:10), h = 1))
  expect_warning(contour_levels(lonely, 0.9, TRUE), "adapt", class = "kernband_dots")
  expect_identical(contour_levels(lonely, 0.9, conf = 0.9)$size_upper, Inf)
  expect_error(predict(fit, 1, loo = TRUE), "`newdata`", class = "kernband_unsupported")
  expect_error(contour_levels(fit, conf = 95), "`conf`", class = "kernband_bad_argument")
  expect_error(predict(kde_fft(precip, deriv = 1), loo = TRUE), "derivative")
  expect_error(predict(kde_fft(1, h = 1), loo = TRUE), class = "kernband_too_few_rows")
  parts <- kde_fft(in_parts(normal_rows(20000, 1)))
  expect_error(predict(parts, loo = TRUE), "`loo`", class = "kernband_unsupported")
  expect_error(contour_levels(parts, 0.5, TRUE), "`calibrate`", class = "kernband_unsupported")
  expect_error(predict(parts, 0, interval = "band"), "`interval`", class = "kernband_unsupported")
  expect_error(overlap(list(parts, fit), conf = 0.9), "`conf`", class = "kernband_unsupported")
})

test_that("past two columns, a selected kernel's regions are calibrated by default", {
  x <- normal_rows(200, 7)
  fit <- kde_fft(x)
  level <- contour_levels(fit, 0.95)$level
  expect_lt(abs(mean(predict(fit, normal_rows(4000, 7, 2)) >= level) - 0.95), 0.03)
  expect_identical(summary(fit)$regions$level[2], level)
  for (plain in list(kde_fft(x[, 1:2]), kde_fft(x, fit$H), kde_fft(x[1:15, 1:3]))) {
    expect_identical(contour_levels(plain), contour_levels(plain, calibrate = FALSE))
  }
})

test_that("limits under a kernel that is far too wide still cover the truth", {
  fit <- kde_fft(normal_rows(2000, 1) + c(-2, 2), h = 2)
  sizes <- contour_levels(fit, 0.5, conf = 0.99)
  expect_lt(sizes$size_lower, 4 * qnorm(0.75))
  band <- predict(fit, -2:2, interval = "band")
  truth <- (dnorm(-2:2, -2) + dnorm(-2:2, 2)) / 2
  expect_true(all(band[, "lwr"] <= truth & truth <= band[, "upr"]))
})

test_that("copies of a row do not vouch for it", {
  x <- normal_rows(200, 5)
  for (fit in list(kde_fft(rbind(x, x)), kde_fft(x, counts = rep(2, 200)))) {
    inside <- predict(fit, normal_rows(4000, 5, 2)) >= contour_levels(fit, 0.9)$level
    expect_lt(abs(mean(inside) - 0.9), 0.04)
  }
  piled <- quietly(kde_fft(rbind(x, x, matrix(30, 100, 5)))) # new rows do fall on a point mass
  expect_gt(contour_levels(piled, 0.95)$level, 1e-12)
})

days <- function(count) as.difftime(count, units = "days")

test_that("a daily period is the local clock, from midnight, whatever the season", {
  hours <- round(60 * (9 + normal_rows(300, 1)[, 1])) / 60
  dates <- as.Date("2021-03-14") + (1:300 * 7) %% 365
  text <- sprintf("%s %02d:%02d", dates, hours %/% 1, round(60 * hours %% 1))
  wanted <- kde_fft(3600 * hours, h = 900, period = 86400)
  for (zone in c("America/New_York", "Asia/Kolkata", "Australia/Lord_Howe", "UTC")) {
    times <- as.POSIXct(text, tz = zone)
    fit <- kde_fft(times, h = 900, period = days(1))
    expect_relative(c(fit$estimate), c(wanted$estimate), 1e-3, label = zone)
    expect_identical(format(as.data.frame(fit)$x[c(1, 401)], "%H:%M"), c("00:00", "00:00"))
    later <- as.POSIXct(c("2030-01-05 09:30", "2030-07-05 09:30"), tz = zone)
    expect_relative(predict(fit, later), rep(predict(wanted, 9.5 * 3600), 2), 1e-3)
    expect_lt(abs(mean(as.POSIXlt(simulate(fit, 500, seed = 1)$x)$hour) - 8.5), 0.2)
  }
  weekly <- kde_fft(as.POSIXct(text, tz = "Europe/Rome"), h = 3600, period = days(7))
  expect_identical(format(as.data.frame(weekly)$x[1], "%u %H:%M"), "1 00:00")
})

test_that("a tide's period is elapsed time", {
  seconds <- 1.6e9 + 44712 * (1:700 + normal_rows(700, 1)[, 1] / 20)
  fit <- kde_fft(.POSIXct(seconds, "Europe/London"), h = 500, period = 44712)
  expect_equal(fit$estimate, kde_fft(seconds, h = 500, period = 44712)$estimate)
})

test_that("a period that was meant in another unit is refused", {
  times <- .POSIXct(1e7 * normal_rows(50, 1)[, 1], "UTC")
  expect_error(kde_fft(times, period = 24), "24 secs", class = "kernband_period_unit")
  expect_error(kde_fft(as.Date(times), period = 12), "12 days", class = "kernband_period_unit")
  expect_silent(kde_fft(as.Date(times), period = as.difftime(12, units = "days")))
  expect_silent(kde_fft(times, period = 86400))
  expect_silent(kde_fft(times, bandwidth(times, period = as.difftime(1, units = "mins"))))
})

test_that("axial data have half the period, in any unit", {
  skip_if_not_installed("circular")
  degrees <- (20 * normal_rows(100, 1)[, 1]) %% 180
  fit <- kde_fft(circular::circular(degrees, units = "degrees", modulo = "pi"), h = 5)
  wanted <- kde_fft(degrees, h = 5, period = 180)
  expect_equal(fit$estimate, wanted$estimate)
  expect_equal(predict(fit, circular::circular(pi / 18)), predict(wanted, 10))
})

test_that("an axis starts at its lower limit, for the grid, the draws and the polygons", {
  x <- cbind(hour = normal_rows(200)[, 1] %% 24, y = normal_rows(200)[, 2])
  fit <- kde_fft(x, period = c(hour = 24), limits = cbind(c(12, 36), c(-6, 6)))
  expect_relative(predict(fit), predict(kde_fft(x, period = c(hour = 24))), 1e-3)
  expect_lt(max(abs(simulate(fit, 200, seed = 1)$hour - 24)), 6)
  expect_identical(max(contour_polygons(fit, 0.5)$polygon), 1L)
})

test_that("groups share an axis, which has no ticks past its period and can start anywhere", {
  heading <- 15 * normal_rows(200, 1)[, 1] + c(90, -90)
  fits <- kde_fft(heading, by = rep(1:2, 100), period = 360)
  expect_identical(range(fits[[1]]$grid$x), range(fits[[2]]$grid$x))
  ticks <- unlist(lapply(drawn_calls(plot(fits), "C_axis"), \(call) if (call[[1]] == 1) call[[2]]))
  expect_equal(ticks, seq(-180, 180, 90))
  for (curve in drawn_curves(plot(fits, xlim = c(0, 360)))) {
    expect_equal(area_under(curve$x, curve$y), 1, tolerance = 1e-3)
    expect_identical(range(curve$x), c(0, 360))
  }
})

test_that("an axis keeps the clock in another season, and on a day when it changes", {
  at <- function(text, zone = "America/New_York") as.POSIXct(text, tz = zone)
  noise <- 600 * normal_rows(100, 1)[, 1]
  fit_of <- function(times, ...) kde_fft(times + noise, h = 900, period = days(1), ...)
  hour_of_peak <- function(x, y, zone = "America/New_York") {
    peak <- as.POSIXlt(.POSIXct(as.double(x[which.max(y)]), zone))
    round(peak$hour + peak$min / 60)
  }
  winter <- fit_of(at("2021-01-10 08:00"))
  curves <- drawn_curves({
    plot(winter, xlim = at(c("2021-07-01 04:00", "2021-07-01 12:00")))
    plot(winter)
    lines(fit_of(at("2021-07-10 08:00")))
  })
  expect_gt(length(curves), 1)
  for (curve in curves) expect_identical(hour_of_peak(curve$x, curve$y), 8)
  no_midnight <- fit_of(at("2017-10-15 08:00", "America/Sao_Paulo"))
  expect_identical(hour_of_peak(no_midnight$grid$x, no_midnight$estimate, "America/Sao_Paulo"), 8)
  expect_error(
    fit_of(at("2021-01-10 08:00"), limits = at(c("2021-03-14", "2021-03-15"))),
    class = "kernband_unsupported"
  )
})

test_that("a yearly axis starts with the data's year, and a crop moves no axis", {
  for (period in c(365, 365.25, 366)) {
    fit <- kde_fft(as.Date("2024-07-15") + -3:3, h = 5, period = period)
    expect_lte(abs(summary(fit)$mode - as.double(as.Date("2024-07-15"))), 0.5)
  }
  cropped <- kde_fft(1:23, h = 1, period = 24, limits = c(6, 18))
  expect_lt(max(simulate(cropped, 200, seed = 1)$x), 24)
  expect_error(
    overlap(list(cropped, kde_fft(1:23, period = 12))), "period", class = "kernband_error"
  )
})

test_that("a diagonal kernel is found on a circle when one row has nearly all the weight", {
  x <- normal_rows(150, 3) * rep(c(0.05, 1), 75)
  w <- replace(withr::with_seed(1, exp(3 * rnorm(150))), 1, 1e5)
  widths <- function(...) sqrt(diag(bandwidth(x, weights = w, form = "diagonal", ...)$H))
  expect_equal(widths(period = c(NA, NA, 24)), widths(), tolerance = 0.05)
})

test_that("on a circle, adapt widens a kernel only until it is level", {
  x <- c(0, 0.3, 12)
  w <- c(1, 1, 1e-5)
  fit <- kde_fft(x, h = 1, period = 24, weights = w, adapt = 0.5)
  pilot <- drop(dnorm(outer(x, x, `-`)) %*% w)
  lambda <- exp(-0.5 * (log(pilot) - weighted.mean(log(pilot), w)))
  wrapped <- \(at) sum(w * mapply(\(x, sd) sum(dnorm(at + 24 * -500:500, x, sd)), x, lambda))
  expect_relative(predict(fit, c(1, 9, 12)), vapply(c(1, 9, 12), wrapped, 0) / sum(w), 1e-3)
  expect_lt(max(fit$lambda), 24)
  expect_gt(max(lambda), 240)
})

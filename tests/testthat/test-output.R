# The strings that a plot writes.
drawn_text <- function(expression) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, {
    before <- par("mfrow", "mar", "oma")
    expression
    expect_identical(par("mfrow", "mar", "oma"), before)
  })
  lines <- readLines(file, warn = FALSE)
  sub(".*\\((.*)\\) Tj", "\\1", grep(") Tj", lines, fixed = TRUE, value = TRUE, useBytes = TRUE))
}

expect_drawn <- function(expression, ...) {
  expect_identical(setdiff(c(...), drawn_text(expression)), character())
}

test_that("results print what a methods section needs", {
  fit <- bandwidth(faithful, "pi")
  expect_output(print(fit), "plug-in.*n = 272.*eruptions.*standard deviations")
  expect_output(print(summary(fit)), "correlations.*Pilot: unconstr")
  expect_identical(as.matrix(fit), fit$H)
  expect_output(print(summary(kde_fft(faithful))), "151 x 151.*Peak.*regions")
  expect_output(print(kernband_info()), "FFT.*Vectors.*Threads")
})

test_that("a bandwidth's profile is its criterion", {
  x <- lumpy_rows(2000)
  fit <- bandwidth(x, "lscv")
  lscv <- criterion(x)
  wanted <- vapply(fit$profile$scale, function(scale) lscv(scale^2 * fit$H), 0)
  expect_lt(max(abs(fit$profile$value * fit$profile$unit - wanted)), 0.02 * diff(range(wanted)))
})

test_that("plots carry the columns' names, and leave the device's settings alone", {
  expect_drawn(plot(bandwidth(faithful, "lscv")), "eruptions", "waiting", "LSCV")
  expect_drawn(
    plot(bandwidth(trees, "ns"), columns = c("Height", "Volume")), "Height", "Volume", "AMISE"
  )
  expect_drawn(plot(bandwidth(precip)), "Kernel", "SCV")
  expect_drawn(hscv(precip, plot = TRUE), "SCV")
  expect_drawn(plot(kde_fft(faithful[1]), main = "Title"), "eruptions", "Density", "Title")
  expect_drawn(plot(kde_fft(faithful), 0.9, TRUE, xlab = "Minutes"), "Minutes", "waiting", "90%")
  expect_drawn(plot(kde_fft(faithful, deriv = 1)), "density_eruptions", "density_waiting")
  expect_drawn(plot(kde_fft(trees)), names(trees), "95%")
  expect_drawn(plot(kde_fft(normal_rows(50, 5), h = 1)), "x1", "x5")
  expect_drawn(image(kde_fft(faithful)), "eruptions", "waiting")
  expect_drawn(contour(kde_fft(faithful)), "eruptions", " 95% ")
})

test_that("results survive saveRDS(), and a bandwidth holds no data", {
  x <- lumpy_rows(30000)
  copy <- function(object) unserialize(serialize(object, NULL))
  fit <- bandwidth(x)
  expect_identical(copy(fit), fit)
  expect_lt(length(serialize(fit, NULL)), 2000)
  for (density in list(kde_fft(x), kde_fft(in_parts(x)))) {
    expect_identical(copy(density), density)
    expect_identical(predict(copy(density), x[1:5, ]), predict(density, x[1:5, ]))
  }
})

test_that("a damaged estimate is an error, not a crash", {
  fit <- kde_fft(in_parts(normal_rows(20000)), h = 1)
  damaged <- fit
  damaged$density$spread$grids <- fit$density$spread$grids[-1]
  expect_error(predict(damaged, c(0, 0)), class = "kernband_internal")
  fit <- kde_fft(faithful, adapt = TRUE, debias = TRUE)
  damage <- list(
    log_widths = 1:3, pilot_heights = 1, H = diag(3), H = -diag(2), mass = NaN, growth = NA,
    edge = "linear", handle = "none"
  )
  for (i in seq_along(damage)) {
    damaged <- fit
    damaged$density[names(damage)[i]] <- damage[i]
    expect_error(predict(damaged, c(0, 0)), class = "kernband_internal", label = names(damage)[i])
  }
})

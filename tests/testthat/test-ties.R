test_that("the default copes with rounding and repeats in silence, and its result tells of them", {
  x <- lumpy_rows(300)
  for (tied in list(round(2 * x), rbind(x, x))) {
    fit <- expect_no_condition(bandwidth(tied))
    expect_output(print(fit), "Ties:")
    expect_identical(with_warnings(bandwidth(tied, "lscv"))$warnings, "kernband_ties")
  }
})

test_that("a point mass and a handful of values do warn", {
  x <- normal_rows(400)
  for (misleading in list(x * (1:400 > 150), cbind(x[, 1], 1:400 %% 3))) {
    expect_identical(with_warnings(bandwidth(misleading))$warnings, "kernband_ties")
  }
})

test_that("near copies count once, as exact ones do", {
  for (n in c(400, 30000)) {
    x <- normal_rows(n)
    twins <- rbind(x, x + 1e-6 * normal_rows(n, seed = 2))
    for (method in c("auto", "lscv")) {
      expect_close(quietly(bandwidth(twins, method)), quietly(bandwidth(rbind(x, x), method)), 0.05)
    }
    expect_warning(bandwidth(twins, "lscv"), "noise", class = "kernband_ties")
  }
  x <- normal_rows(600)
  expect_close(bandwidth(round(x) + 1e-9 * x), bandwidth(round(x)), 1e-3)
})

test_that("doubt about a few near copies does not let exact ones back in", {
  x <- normal_rows(400)
  twins <- x + 1e-5 * normal_rows(400, seed = 2)
  for (method in c("auto", "lscv", "pi")) {
    wanted <- bandwidth(x, method)
    for (count in seq(4, 24, 2)) {
      expect_close(quietly(bandwidth(rbind(x, x, twins[seq_len(count), ]), method)), wanted, 0.2)
    }
  }
})

test_that("LSCV does not follow near ties of many sizes, under any affine map", {
  skip_if_not_installed("ks")
  sites <- unique(get(utils::data("grevillea", package = "ks", envir = environment())))
  expect_warning(fit <- bandwidth(sites, "lscv"), "nearly coincide", class = "kernband_ties")
  expect_close(fit, bandwidth(sites), 1)
  for (seed in 1:3) {
    map <- normal_rows(2, 2, seed)
    expect_close(t(map) %*% fit$H %*% map, quietly(bandwidth(sites %*% map, "lscv")), 0.01)
  }
})

test_that("converted units and mixed precision are rounding, not spikes", {
  z <- normal_rows(20000, 1)[, 1]
  fahrenheit <- round((round(60 + 8 * z) - 32) / 1.8, 1) * 1.8 + 32
  mixed <- ifelse(1:20000 %% 4 > 0, round(6 * z), round(6 * z, 1))
  for (values in list(c(fahrenheit, 60 + z[1:60]), mixed)) {
    fit <- expect_silent(bandwidth(values))
    expect_false(any(grepl("spike|point", fit$ties)))
    expect_gte(deviations(fit), 0.45) # half a step
    expect_lt(deviations(fit), 1.25 * 1.144 * sd(values) * 20000^-0.2)
  }
  expect_warning(bandwidth(pmax(round(300 * z), -500)), "one point", class = "kernband_ties")
})

test_that("a column that is constant but for rounding errors is constant", {
  x <- exp(normal_rows(200))
  whole <- (x[, 1] + x[, 2]) / x[, 2] - x[, 1] / x[, 2]
  for (constant in list(whole, whole - 1)) {
    expect_error(bandwidth(cbind(x, constant)), "rounding", class = "kernband_constant_column")
  }
})

test_that("a tight core that leaves the other rows as dots is reported", {
  for (d in 1:3) {
    x <- rbind(normal_rows(450, d), normal_rows(150, d, 2) / 3000)
    expect_warning(bandwidth(x), "dots", class = "kernband_dots")
  }
})

test_that("favourite values, and the logarithms of whole numbers, leave a smooth estimate", {
  modes <- function(fit) {
    values <- fit$estimate
    sum(diff(sign(diff(values))) < 0 & values[-c(1, length(values))] > max(values) / 10)
  }
  sizes <- 25 * exp(normal_rows(1500, 1)[, 1] / 2)
  reported <- ifelse(seq_along(sizes) %% 3 == 0, 5 * round(sizes / 5), round(sizes))
  expect_lte(modes(expect_silent(kde_fft(reported))), 2)
  expect_lte(modes(expect_silent(kde_fft(log(round(sizes / 2))))), 2)
})

count_modes <- function(fit) {
  y <- c(fit$estimate)
  sum(diff(sign(diff(y))) < 0 & y[-c(1, length(y))] > max(y) / 10)
}

test_that("a rounded column keeps its shape", {
  skip_if_not_installed("ggplot2")
  expect_identical(count_modes(kde_fft(ggplot2::mpg$hwy)), 2L)
  two <- round(4 * (normal_rows(2000, 1) + 4 * (1:2000 %% 2))) / 4
  expect_identical(count_modes(kde_fft(two)), 2L)
})

test_that("heaps of several sizes leave h steady as rows are dropped", {
  skip_if_not_installed("MASS")
  withr::local_seed(1)
  widths <- replicate(30, deviations(bandwidth(sample(MASS::coop$Conc, 239))))
  expect_lt(max(widths) / min(widths), 1.5)
})

test_that("h changes little with each further copy of a row", {
  x <- normal_rows(300, 2, 3)
  for (d in 1:2) {
    for (method in c("auto", "pi")) {
      widths <- vapply(0:150, function(copies) {
        deviations(quietly(bandwidth(x[c(1:300, rep(7, copies)), 1:d], method)))[1]
      }, 0)
      expect_lt(max(abs(diff(log(widths)))), 0.1, label = paste(method, d))
    }
  }
})

test_that("tied columns get a steady h, under the oversmoothing bound", {
  skip_if_not_installed("MASS")
  columns <- list(MASS::epil$base, quakes$lat, quakes$stations, MASS::geyser$waiting, morley$Speed)
  for (x in columns) {
    h <- deviations(quietly(bandwidth(x)))
    expect_lt(h, 1.25 * 1.144 * sd(x) * length(x)^-0.2)
    for (seed in 1:5) {
      fewer <- withr::with_seed(seed, sample(x, 0.95 * length(x)))
      expect_lt(abs(log(deviations(quietly(bandwidth(fewer))) / h)), log(2))
    }
  }
})

test_that("rounding does not hide a sheet, or a slanting line, from the default", {
  z <- normal_rows(2000, 2, 4)
  visits <- cbind(round(900 * abs(z[, 1])) * (1:2000 %% 6 > 0), round(exp(z[, 2]), 1))
  expect_warning(fit <- bandwidth(visits), "spike", class = "kernband_ties")
  expect_gt(deviations(fit)[1], 10)

  along <- round(300 * z[, 1])
  lines <- cbind(along, round(along * c(0.7, -1.3, 2.1, 0.7)))
  fit <- quietly(bandwidth(lines))
  expect_lt(abs(cov2cor(fit$H)[2]), 0.99)
})

test_that("rounding alone is seldom taken for copies, and hardly moves h", {
  ratios <- vapply(1:60, function(seed) {
    z <- 10 * normal_rows(1000, 1, seed)
    deviations(bandwidth(round(z))) / deviations(bandwidth(z))
  }, 0)
  expect_lt(mean(ratios > 1.1), 0.04)
})

test_that("a column of a few values gets half its step, or at most the oversmoothing bound", {
  for (x in list(mtcars$cyl, mtcars$gear, c(0, 0, 0, 0, 1), rep(1:3, 10), mtcars$carb)) {
    most <- max(1.25 * 1.144 * sd(x) * length(x)^-0.2, min(diff(sort(unique(x)))) / 2)
    for (method in c("auto", "scv")) {
      expect_lte(deviations(quietly(bandwidth(x, method))), most * (1 + 1e-9))
    }
  }
})

test_that("a sequence with no spread is refused by its cause, under a given kernel too", {
  expect_error(kde_fft(cbind(1:9, 0), h = 1, serial = TRUE), class = "kernband_constant_column")
})

test_that("a kernel that follows a blurred lattice is called a comb, and clusters are not", {
  z <- normal_rows(6000, 2)
  blurred <- round(2 * z) + cbind(pnorm(normal_rows(6000, 1, 2)) / 4, 0)
  expect_warning(bandwidth(blurred), "Column 1 .*steps of 1,", class = "kernband_ties")
  expect_silent(bandwidth(z / 20 + 10 * normal_rows(12, 2, 3)[rep(1:12, 500), ]))
  skip_if_not_installed("spatstat.data")
  fires <- unclass(spatstat.data::clmfires)
  spanning <- expect_silent(bandwidth(fires[c("x", "y")])) # a long comb can only be rounding
  expect_gt(min(diag(spanning$H)), 4.9^2)
})

test_that("a gap of just a step and a half is judged alike in all units", {
  x <- rep(
    c(1, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 31)^2 / 100,
    c(32, 16, 31, 24, 15, 6, 10, 5, 4, 4, 2, 1)
  )
  found <- vapply(10^(-6:6), \(unit) quietly(bandwidth(sqrt(x * unit), "bcv"))$H[[1]] / unit, 0)
  expect_equal(found, rep(found[1], 13), tolerance = 1e-3)
})

test_that("tight clusters at random places are no lattice", {
  for (seed in 1:30) {
    towns <- withr::with_seed(seed, matrix(runif(50, 0, 3000), 25))
    x <- towns[rep(1:25, 40), ] + normal_rows(1000, 2, seed)
    expect_lt(max(deviations(quietly(bandwidth(x)))), 1)
  }
})

x <- `colnames<-`(normal_rows(60), c("a", "b"))

test_that("data come in the forms that people hold", {
  wanted <- bandwidth(x)$H
  expect_identical(dimnames(wanted), list(c("a", "b"), c("a", "b")))
  nested <- data.frame(a = x[, 1])
  nested$b <- x[, 2, drop = FALSE]
  for (form in list(as.data.frame(x), ts(x), as.list(as.data.frame(x)), nested)) {
    expect_identical(bandwidth(form)$H, wanted)
  }
  skip_if_not_installed("tibble")
  expect_identical(bandwidth(tibble::as_tibble(x))$H, wanted)
})

test_that("integers, logicals and times count as numbers", {
  days <- as.integer(round(1000 * x[, 1]))
  wanted <- bandwidth(as.double(days))$H
  moments <- as.POSIXct("2020-01-01", tz = "UTC") + days
  times <- list(
    days, as.Date("2020-01-01") + days, moments, as.POSIXlt(moments),
    as.difftime(days, units = "mins")
  )
  for (column in times) expect_equal(bandwidth(column)$H, wanted, tolerance = 1e-6)
  expect_identical(
    quietly(bandwidth(data.frame(x, c = days > 0)))$H, quietly(bandwidth(cbind(x, c = days > 0)))$H
  )
})

test_that("sf points give their coordinates", {
  skip_if_not_installed("sf")
  points <- function(crs) sf::st_as_sf(data.frame(x, id = "k", w = 1:60), coords = 1:2, crs = crs)
  expect_close(expect_silent(bandwidth(points(32633))), bandwidth(x), 1e-12)
  expect_close(bandwidth(points(32633), weights = "w"), bandwidth(x, weights = 1:60), 1e-12)
  expect_error(
    predict(kde_fft(points(32633), crs = NULL), points(4326)), "WGS 84", class = "kernband_error"
  )
  expect_warning(criterion(points(4326)), class = "kernband_longlat")
  expect_error(
    bandwidth(sf::st_buffer(points(32633), 1)), "POLYGON", class = "kernband_not_numeric"
  )
})

test_that("na.rm drops rows with their weights, and counts them", {
  w <- random_weights(60)
  fit <- bandwidth(rbind(x, c(NA, 1), c(NaN, Inf), 0), weights = c(w, 1, 1, NA), na.rm = TRUE)
  expect_identical(fit$H, bandwidth(x, weights = w)$H)
  expect_identical(c(fit$n, fit$n_dropped), c(60, 3))
  expect_output(print(fit), "dropping 3")
  expect_identical(bandwidth(cbind(x, w), weights = "w")$H, fit$H)
})

test_that("bad data get a classed error that names the cause and the place", {
  refuses <- function(data, class, pattern, ...) {
    expect_error(bandwidth(data, ...), pattern, class = paste0("kernband_", class))
  }
  refuses(cbind(x, depth = 3), "constant_column", "`depth`")
  refuses(cbind(x, total = x[, 1] + x[, 2]), "collinear", "`total`.*`a` and column `b`")
  refuses(x[1:2, ], "too_few_rows", "at least 3 rows")
  refuses(x[0, ], "too_few_rows", "no rows")
  refuses(rbind(x, c(1, NA)), "missing_value", "`b`.*row 61.*na.rm")
  refuses(rbind(x, c(-Inf, 0)), "infinite_value", "`a`.*row 61", na.rm = TRUE)
  refuses(rbind(x, c(0, 1e308)), "extreme_values", "`b`")
  refuses(rbind(x, 1e28), "extreme_values", "1e\\+28", method = "pi")
  refuses(x * 1e-200, "extreme_values", "Rescale")
  refuses(data.frame(x, notes = NA), "empty_column", "`notes`", na.rm = TRUE)
  refuses(data.frame(x, notes = ""), "empty_column", "`notes`")
  refuses(data.frame(id = factor(1:60), x), "not_numeric", "`id`")
  refuses(data.frame(x, z = 1i), "not_numeric", "`z`")
  refuses(x, "bad_weights", "above 0", weights = rep(0, 60))
  refuses(x, "bad_weights", "row 2", weights = c(1, -1, rep(1, 58)))
  refuses(x, "bad_weights", "60 rows", weights = 1:3)
  refuses(x, "bad_weights", "`w`", weights = "w")
  refuses(table(letters), "not_numeric", "`letters`")
  refuses("fixes.csv", "bad_argument", "read it first")
  refuses(mean, "bad_argument", "data frame")
  refuses(NULL, "bad_argument", "data frame")
})

test_that("an error carries the user's call and the column", {
  error <- tryCatch(Hlscv(cbind(x, depth = 3)), error = identity)
  expect_s3_class(error, "kernband_error")
  expect_identical(error$column, "depth")
  expect_identical(conditionCall(error)[[1]], quote(Hlscv))
})

test_that("a text column's error shows its first bad value, and what to check in the reader", {
  shows <- function(data, row, value) {
    error <- expect_error(bandwidth(data), class = "kernband_not_numeric")
    expect_identical(error[c("column", "row")], list(column = "a", row = row))
    expect_match(conditionMessage(error), sprintf("`a`.*row %d holds \"%s\"", row, value))
    expect_match(conditionMessage(error), "`sep`, `dec`, `na.strings`, `skip` and `header`")
  }
  numbers <- sprintf("%.2f", x[, 1])
  shows(read.csv(text = c("a;b", "1,5;1", "2,5;2"), sep = ";"), 1L, "1,5")
  shows(read.csv(text = c("a", numbers, "n/a", "none")), 61L, "n/a")
  shows(data.frame(b = 1:4, a = factor(c("1", "", NA, " oak "))), 4L, "oak")
  shows(data.frame(a = c(strrep("z", 500), numbers)), 1L, strrep("z", 40))
  shows(data.frame(a = c("\xb5m", numbers)), 1L, ".+m")
})

test_that("bad arguments get a classed error that names them", {
  refuses <- function(call, pattern) expect_error(call, pattern, class = "kernband_bad_argument")
  refuses(bandwidth(), "`x`")
  refuses(bandwidth(x, "best"), "`method`")
  refuses(bandwidth(x, deriv = 0.5), "`deriv`")
  refuses(bandwidth(x, na.rm = NA), "`na.rm`")
  refuses(bandwidth(x, control = list()), "`control`")
  refuses(bandwidth(x, control = kernband_control(start = diag(3))), "`start`")
  refuses(bandwidth(x, "pi", deriv = 1, control = kernband_control(pilot = "samse")), "dscalar")
  refuses(kernband_control(tol = 0), "`tol`")
  refuses(criterion(x)(matrix(c(1, 2, 2, 1), 2)), "positive definite")
  refuses(eta_vstat(x, 1, Sigma = matrix(c(1, 0, 0.5, 1), 2)), "symmetric")
  refuses(eta_vstat(x, 1, Sigma = from_lower(1, 1 - 1e-15, 1)), "positive definite")
  refuses(eta_vstat(x, 1), "`Sigma`")
  refuses(bin_data(x, limits = cbind(1:0, 0:1)), "`limits`")
})

test_that("requests past the limits are refused", {
  refuses <- function(call) expect_error(call, "the limit is", class = "kernband_limit")
  refuses(bandwidth(normal_rows(50, 11)))
  refuses(bandwidth(normal_rows(50, 21), "lscv"))
  refuses(bandwidth(normal_rows(50, 10), "pi", deriv = 3))
  refuses(bandwidth(normal_rows(50, 5), control = on_engine("spectral")))
  refuses(bandwidth(x, deriv = 7))
  refuses(eta_vstat(x, 11, Sigma = diag(2)))
  refuses(bin_data(x, 1e5))
  refuses(kde_fft(x, h = 1, gridsize = 1e5))
  refuses(
    eta_vstat(
      normal_rows(50, 4), 10, Sigma = diag(4) / 100, control = on_engine("spectral", tol = 1e-12)
    )
  )
})

same_or_refused <- function(expression, wanted, label) {
  found <- tryCatch(expression, kernband_error = function(e) NULL)
  if (!is.null(found)) expect_relative(as.double(found), as.double(wanted), 1e-3, label = label)
  !is.null(found)
}

# For each class: the numbers as a column, the same values in another form, and a width in both.
forms <- function() {
  quantity <- function(x, unit) units::set_units(x, unit, mode = "standard")
  start <- as.POSIXct("2024-03-01", tz = "Asia/Tokyo")
  list(
    length = list(
      own = \(x) quantity(x, "m"), other = \(x) quantity(x / 1000, "km"),
      width = \(x) quantity(x * 100, "cm")
    ),
    temperature = list(
      own = \(x) quantity(x, "degC"), other = \(x) quantity(x + 273.15, "K"),
      width = \(x) quantity(x, "K")
    ),
    duration = list(
      own = \(x) .difftime(x, "mins"), other = \(x) .difftime(x / 60, "hours"),
      width = \(x) quantity(x * 60, "s")
    ),
    time = list(
      own = \(x) start + x, other = \(x) as.POSIXlt(start + x, tz = "UTC"),
      width = \(x) .difftime(x / 60, "mins")
    ),
    date = list(
      own = .Date, other = \(x) .POSIXct(86400 * x, "UTC"), width = \(x) .difftime(x / 7, "weeks")
    ),
    count = list(own = bit64::as.integer64, other = as.double, width = bit64::as.integer64)
  )
}

test_that("another unit, order or naming gives the same answer or a classed error, at every door", {
  for (package in c("units", "bit64")) skip_if_not_installed(package)
  withr::local_seed(3)
  a <- sample(20000, 120)
  b <- rnorm(120)
  accepted <- 0
  for (name in names(forms())) {
    form <- forms()[[name]]
    table <- function(make, a, b) `[[<-`(data.frame(b = b), "a", value = make(a))
    x <- table(form$own, a, b)[2:1]
    box <- function(make) table(make, c(-5000, 25000), c(-5, 5))
    doors <- list(
      newdata = \(make, ...) predict(kde_fft(x), table(make, a[1:5], b[1:5])),
      limits = \(make, ...) kde_fft(x, limits = box(make))$estimate,
      bounds = \(make, ...) kde_fft(x, bounds = box(make))$estimate,
      bins = \(make, ...) bin_data(x, 5, box(make))$counts,
      H = \(make, ...) kde_fft(x, bandwidth(table(make, a, b)))$estimate,
      parts = \(make, ...) {
        bandwidth(partitions(list(x[1:60, ], table(make, a, b)[61:120, ]), identity))$H / 1e3
      },
      h = \(make, width) kde_fft(x, h = list(b = 0.5, a = width(2000)))$estimate,
      period = \(make, width) kde_fft(x, period = list(a = width(30000)))$estimate
    )
    for (door in names(doors)) {
      wanted <- doors[[door]](form$own, identity)
      accepted <- accepted + same_or_refused(
        doors[[door]](form$other, form$width), wanted, paste(name, door)
      )
    }
  }
  expect_gte(accepted, 38)
})

test_that("values that measure something else are refused", {
  skip_if_not_installed("units")
  fit <- kde_fft(units::set_units(precip, "mm"))
  expect_error(predict(fit, units::set_units(1, "kg")), "kg", class = "kernband_bad_argument")
  expect_error(predict(fit, Sys.Date()), "dates", class = "kernband_bad_argument")
  days <- .Date(unname(precip))
  expect_error(kde_fft(days, h = days[1]), "difftime", class = "kernband_bad_argument")
})

test_that("coordinate systems are compared as sf does, and any points are read", {
  skip_if_not_installed("sf")
  at <- function(crs) sf::st_as_sf(as.data.frame(normal_rows(50) * 1000), coords = 1:2, crs = crs)
  fit <- kde_fft(at("+proj=laea +lat_0=45 +lon_0=5"), crs = NULL)
  expect_error(
    predict(fit, at("+proj=laea +lat_0=46 +lon_0=5")), "st_transform", class = "kernband_error"
  )
  expect_identical(predict(fit, at("+proj=laea +lon_0=5 +lat_0=45 +units=m")), predict(fit))
  untyped <- sf::st_cast(sf::st_geometry(at(32633)), "GEOMETRY")
  expect_identical(bandwidth(untyped)$H, bandwidth(at(32633))$H)
  box <- sf::st_bbox(at(32633))
  expect_equal(range(kde_fft(untyped, limits = box)$grid$X), unname(box[c(1, 3)]))
})

test_that("a class's own missing values are missing", {
  skip_if_not_installed("haven")
  coded <- haven::labelled_spss(c(unname(precip), 999, 999), na_values = 999)
  expect_error(bandwidth(coded), class = "kernband_missing_value")
  expect_identical(bandwidth(coded, na.rm = TRUE)$H, bandwidth(precip)$H)
})

test_that("dates, times and units come back in draws, summaries and plots", {
  skip_if_not_installed("units")
  withr::local_pdf(NULL)
  x <- data.frame(
    when = as.POSIXct("2024-03-01 09:30", tz = "Asia/Tokyo") + 60 * normal_rows(80)[, 1],
    depth = units::set_units(normal_rows(80)[, 2], "m")
  )
  fit <- kde_fft(x)
  for (given in list(simulate(fit, 3, seed = 1), as.data.frame(fit)[1:2], summary(fit)$at)) {
    expect_identical(lapply(given, attributes), lapply(x, attributes)[1:2], ignore_attr = TRUE)
    expect_identical(format(given$when[1], "%H"), "09")
  }
  expect_output(print(summary(fit)), "when 2024-03-01 09:.* JST, depth .* m")
  for (draw in list(plot, contour, image)) expect_silent(draw(fit, xlim = range(x$when)))
})

test_that("one rule matches empty, repeated and partial names", {
  order_of <- function(given, names, ...) {
    match_columns(given, max(length(given), 2), list(names = names, d = length(names)), "h", ...)
  }
  expect_identical(order_of(c("b", "z", "a"), c("a", "b")), c(3L, 1L))
  for (given in list(NULL, c("a", ""), c("", ""), c("x", "y"))) {
    expect_identical(order_of(given, c("a", "b")), 1:2)
  }
  expect_identical(order_of(c("a", "x2"), c("a", "")), 1:2)
  expect_identical(order_of(c("a", "a.1"), c("a", "a")), 1:2)
  for (given in list(c("b", ""), c("a", "bb"), c("b", "aa"), c("a", "a", "b"))) {
    expect_error(order_of(given, c("a", "b")), class = "kernband_bad_argument")
  }
  expect_error(order_of(c("x", "y"), c("a", "b"), rename = FALSE), "no column `a`")
  expect_error(kde_fft(faithful, h = c(waiting = 5)), "eruptions", class = "kernband_bad_argument")

  x <- data.frame(a = precip[1:60])
  x$m <- normal_rows(60)
  fit <- kde_fft(x, gridsize = 3)
  expect_identical(predict(fit, cbind(x, label = "text")[3:1]), predict(fit))
  expect_identical(
    unname(kde_fft(cbind(a = x$a, x$m[, 1]))$H), unname(bandwidth(cbind(x$a, x$m[, 1]))$H)
  )
})

test_that("a time of day from data.table is a duration", {
  skip_if_not_installed("data.table")
  seconds <- 600 * faithful$waiting
  fit <- kde_fft(data.table::as.ITime(seconds), h = as.difftime(0.5, units = "hours"))
  expect_equal(fit$estimate, kde_fft(seconds, h = 1800)$estimate)
})

test_that("a row of totals and a column of row numbers are refused", {
  totals <- colSums(faithful)
  sorted <- rbind(faithful[1:99, ], totals, faithful[-(1:99), ])
  ends <- list(rbind(faithful, totals, NA), rbind(faithful, totals), rbind(totals, faithful))
  for (x in c(ends, list(sorted))) {
    error <- expect_error(bandwidth(x, na.rm = TRUE), class = "kernband_totals_row")
    expect_equal(unlist(x[error$row, ]), totals)
  }
  expect_identical(quietly(bandwidth(c(0, 0, 1, 0, 1, 0, 1, 3)))$n, 8)
  file <- withr::local_tempfile()
  utils::write.csv(faithful, file)
  expect_error(bandwidth(utils::read.csv(file), "ns"), "`X`", class = "kernband_row_numbers")
  utils::write.csv(faithful[faithful$waiting > 60, ], file) # these may as well be a variable
  expect_warning(bandwidth(utils::read.csv(file), "ns"), "`X`", class = "kernband_row_numbers")
  expect_silent(bandwidth(data.frame(X = 1:50 * 2, Y = normal_rows(50, 1))))
})

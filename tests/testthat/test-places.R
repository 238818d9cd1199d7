# Results for each row keep their place, and a bandwidth brings the rows' times and chains.

air <- airquality[c("Ozone", "Wind")]
complete <- complete.cases(air)

test_that("rows that were dropped get NA, and the others what they would get alone", {
  w <- replace(random_weights(153), c(2, 153), 0)
  kept <- complete & w > 0
  for (time in list(NULL, (153:1)^2)) {
    fit <- kde_fft(air, weights = w, na.rm = TRUE, adapt = TRUE, time = time)
    alone <- kde_fft(air[kept, ], weights = w[kept], adapt = TRUE, time = time[kept])
    spread <- function(values) replace(rep(NA, 153), kept, values)
    expect_equal(predict(fit), spread(predict(alone)))
    expect_equal(predict(fit, loo = TRUE), spread(predict(alone, loo = TRUE)))
    upper <- function(own) predict(own, interval = "band")[, "upr"]
    expect_equal(upper(fit), spread(upper(alone)))
    expect_equal(fit$lambda, spread(alone$lambda))
    expect_output(print(fit), "Each row's is 0[.]")
  }
})

test_that("so they do in groups, in parts and in a comparison", {
  month <- airquality$Month
  found <- predict(kde_auto(air, by = month, na.rm = TRUE), loo = TRUE)
  expect_identical(unname(!is.na(unsplit(found, month))), complete)
  parts <- kde_fft(partitions(split(air, month), identity), h = 5, na.rm = TRUE)
  expect_equal(predict(parts), predict(parts, air))
  by <- replace(month > 7, 1, NA)
  compared <- withr::with_seed(1, compare_densities(air, by, na.rm = TRUE))
  expect_equal(predict(compared)[-1, ], predict(compared, air)[-1, ], tolerance = 1e-3)
  expect_true(is.na(predict(compared)$difference[1]))
  expect_identical(!is.na(predict(compared$fits[["TRUE"]])), complete[which(by)])
})

fixes <- data.frame(track_rows(600), at = cumsum(rep(c(1, 24), c(500, 100))))[c(301:600, 1:300), ]
animal <- rep(c("a", "b"), 300)
same_fit <- function(found, wanted) {
  expect_equal(predict(found, loo = TRUE), predict(wanted, loo = TRUE), tolerance = 1e-4)
  expect_equal(found$n_effective, wanted$n_effective, tolerance = 0.02)
}

test_that("a bandwidth brings its times to the same rows, however it got them", {
  at <- replace(fixes$at, 7, NA)
  wanted <- kde_fft(fixes[1:2], time = at, serial = animal, na.rm = TRUE)
  same_fit(kde_fft(fixes[1:2], wanted$bandwidth), wanted)
  H <- bandwidth(fixes[1:2], time = at, serial = animal, na.rm = TRUE)
  same_fit(kde_fft(fixes[2:1], H), wanted)
  same_fit(kde_fft(fixes, bandwidth(fixes, time = "at")), kde_fft(fixes, time = "at"))
  expect_output(print(kde_auto(fixes[1:2], H)), "weighs as the time")
})

test_that("and to each group, together or alone", {
  H <- bandwidth(fixes[1:2], time = fixes$at, by = animal)
  wanted <- kde_fft(fixes[1:2], time = fixes$at, by = animal)
  same_fit(kde_fft(fixes[1:2], H, by = animal)$b, wanted$b)
  same_fit(kde_fft(fixes[animal == "b", 1:2], H$b), wanted$b)
})

test_that("other rows do not get them", {
  H <- bandwidth(fixes[1:2], time = fixes$at)
  expect_identical(kde_fft(fixes[1:99, 1:2], H)$n_effective, 99)
  expect_error(kde_fft(fixes[600:1, 1:2], H), "`time`", class = "kernband_unsupported")
  same_fit(kde_fft(fixes[1:2], H, time = 1:600), kde_fft(fixes[1:2], H$H, serial = TRUE))
})

test_that("the rows are known again without their missing values, and on a circle", {
  x <- fixes[[1]]
  H <- bandwidth(c(NA, x), time = c(0, fixes$at), na.rm = TRUE)
  same_fit(kde_fft(x, H), kde_fft(x, time = fixes$at))
  H <- bandwidth(x, time = fixes$at, period = 24)
  same_fit(kde_fft(x, H), kde_fft(x, time = fixes$at, period = 24))
  expect_error(kde_fft(sort(x), H), class = "kernband_unsupported")
  expect_error(kde_fft(x, H, counts = rep(2, 600)), class = "kernband_unsupported")
})

test_that("no rows are silently left without a sequence", {
  H <- bandwidth(fixes[1:2], time = fixes$at, by = animal)
  expect_error(kde_fft(fixes[1:2], H$a), class = "kernband_unsupported")
  H <- quietly(bandwidth(fixes[1:99, 1:2], serial = TRUE))
  expect_error(compare_densities(fixes[1:2], animal, H = H), class = "kernband_unsupported")
})

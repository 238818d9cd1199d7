# The fixtures never change. tools/store-format.R makes those of a new format.
test_that("the first objects stored in formats 1 and 2 still work", {
  withr::local_pdf(NULL)
  files <- list.files(test_path("fixtures"), "^format-", full.names = TRUE)
  expect_gt(length(files), 0)
  for (file in files) {
    stored <- readRDS(file)
    expect_output(print(summary(stored$bandwidth)), "n = 272")
    expect_silent(plot(stored$bandwidth))
    expect_identical(kde_fft(faithful, stored$bandwidth)$H, stored$bandwidth$H)
    for (case in stored$densities) {
      expect_relative(predict(case$fit, case$points), case$values, 1e-4)
      expect_output(print(summary(case$fit)), "regions")
      expect_identical(nrow(simulate(case$fit, 3, seed = 1)), 3L)
      expect_silent(plot(case$fit))
    }
  }
})

for (format in c(released_formats, saved_format)) {
  test_that(paste("every kind of object stored in format", format, "gives the same numbers"), {
    withr::local_pdf(NULL)
    if (format > 6) skip_if_not_installed("sf")
    stored <- readRDS(test_path("fixtures", sprintf("objects-%d.rds", format)))
    for (name in names(stored)) {
      case <- stored[[name]]
      found <- answers_of(case$object, case$points)
      for (kind in names(case$answers)) {
        within <- if (kind %in% c("regions", "draws")) 2e-3 else 2e-4
        # A bandwidth's values are those of a new estimate, whose `tol` is relative to the peak.
        is_new <- inherits(case$object, "kernband_bandwidth") && kind == "values"
        expect <- if (is_new) expect_relative_to_peak else expect_relative
        expect(found[[kind]], case$answers[[kind]], within, label = paste(name, kind))
      }
      if (!inherits(case$object, "kernband_ks")) expect_output(print(case$object))
      if (!startsWith(name, "summary")) expect_silent(plot(case$object))
    }
  })
}

test_that("refined estimates of earlier formats can leave a row out", {
  for (format in released_formats[-1]) {
    stored <- readRDS(test_path("fixtures", sprintf("objects-%d.rds", format)))
    old <- stored$adapted$object
    wanted <- plain_held_out(cbind(rivers), old$H, lambda = old$lambda)
    expect_lt(median(abs(predict(old, loo = TRUE, log = TRUE) - wanted)), 0.005)
    expect_true(
      all(predict(stored$refined$object, loo = TRUE) < predict(stored$refined$object) * 1.04)
    )
  }
})

test_that("a format that was never released is refused", {
  fit <- with_field(kde_fft(precip), "format", 5L)
  expect_error(predict(fit, 30), "Make it again", class = "kernband_newer_format")
})

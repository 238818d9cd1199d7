# `make combinations` runs 2,000 of these cases.
test_that("random combinations of the options are right, or refused", {
  skip_on_cran()
  faults <- lapply(1:24, faults_of_case)
  for (seed in seq_along(faults)) {
    expect_identical(
      as.character(na.omit(faults[[seed]])), character(), label = paste("case", seed)
    )
  }
  expect_gt(sum(lengths(faults) == 0), 16)
})

test_that("a refusal that the case does not call for is a fault", {
  withr::local_pdf(NULL)
  case <- list(
    x = data.frame(a = qnorm(ppoints(20))), kinds = column_kinds["plain"], options = list(),
    holder = "frame", auto = FALSE
  )
  slopes <- kde_fft(case$x, deriv = 1)
  faults_of_uses <- function() suppressWarnings(use_everywhere(slopes, slopes, case))
  expect_match(faults_of_uses(), "not a derivative", all = FALSE)
  case$options <- list(deriv = 1)
  expect_null(faults_of_uses())
  expect_null(check_comparison(case))
  case$options <- list(debias = TRUE, control = kernband_control("binned"))
  expect_identical(check_case(case), NA)
  case$options <- list(adjust = -1)
  expect_match(check_case(case), "kernband_bad_argument")
  expect_match(check_comparison(case), "kernband_bad_argument")
})

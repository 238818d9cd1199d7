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

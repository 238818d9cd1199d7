test_that("the expectations of small errors refuse what cannot be compared", {
  for (expect_small_error in list(expect_relative, expect_relative_to_peak)) {
    expect_failure(expect_small_error(NULL, 1, 0.1), "class NULL")
    expect_failure(expect_small_error(1, NULL, 0.1), "with NULL")
    expect_failure(expect_small_error(TRUE, 1, 0.1), "class logical")
    expect_failure(expect_small_error(double(), 1, 0.1), "empty")
    expect_failure(expect_small_error(1, double(), 0.1), "nothing")
    expect_failure(expect_small_error(c(1, NA), c(1, 1), 0.1), "NA")
    expect_failure(expect_small_error(c(1, 1), c(1, NaN), 0.1), "NA")
    expect_failure(expect_small_error(1, c(1, 1), 0.1), "size 1, not 2")
    expect_failure(expect_small_error(c(1, 2, 1, 2), c(1, 2), 0.1), "size 4, not 2")
    expect_failure(expect_small_error(matrix(1, 2, 3), matrix(1, 3, 2), 0.1), "2 x 3, not 3 x 2")
    expect_failure(expect_small_error(c(1, 1), c(1, Inf), 0.1), "entry 2")
    expect_failure(expect_small_error(c(2, Inf), c(1, Inf), 0.1), "entry 1")
    expect_failure(expect_small_error(c(1, 1.2), 1, 0.1), "entry 2")
    expect_failure(expect_small_error(1e-300, 0, 0.1), "entry 1")
    expect_failure(expect_small_error(1 + 1i, 1 - 1i, 0.1), "entry 1")
    expect_success(expect_small_error(c(0.95, 1.05), 1, 0.1))
    expect_success(expect_small_error(cbind(c(0, -2.1, -Inf)), c(0, -2, -Inf), 0.1))
  }
})

test_that("a small entry is held to its own size, unless the peak is asked for", {
  expect_failure(expect_relative(c(1, 2e-9), c(1, 1e-9), 0.1), "entry 2")
  expect_success(expect_relative(c(1, 1.05e-9), c(1, 1e-9), 0.1))
  expect_success(expect_relative_to_peak(c(-10, 0.9), c(-10, 0), 0.1))
  expect_failure(expect_relative_to_peak(c(-10, 1.1), c(-10, 0), 0.1), "entry 2")
})

if (requireNamespace("testthat", quietly = TRUE)) {
  library(testthat)
  library(kernband)
  test_check("kernband")
}

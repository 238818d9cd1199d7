library(testthat)
library(kernband)

test_check("kernband")

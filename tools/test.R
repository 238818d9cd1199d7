# Runs the tests on the installed package. An argument is a pattern that selects test files.
# Two files run at a time, unless TESTTHAT_CPUS says otherwise.
Sys.setenv(NOT_CRAN = "true", TESTTHAT_PARALLEL = "true")
Sys.setenv(PROJ_NETWORK = "OFF") # conda's PROJ would download grids for changes of datum
pattern <- commandArgs(TRUE)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(pattern) > 0) pattern, reporter = "summary", package = "kernband",
  load_package = "installed", stop_on_failure = FALSE
))
failed <- sum(results$failed) + sum(results$error) + sum(results$warning)
cat(
  sprintf("%d passed, %d failed, %d skipped\n", sum(results$passed), failed, sum(results$skipped))
)
quit(status = as.integer(failed > 0 || sum(results$passed) == 0))

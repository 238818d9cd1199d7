# Tries random combinations of the options on the installed package. The arguments are the first and
# the last seed. tests/testthat/helper-combinations.R has the cases, and faults_of_case(seed)
# repeats one.
library(kernband)
cases <- new.env(parent = asNamespace("kernband")) # as in the tests, which see what is not exported
sys.source("tests/testthat/helper-combinations.R", cases)
options(kernband.threads = 1)

ends <- as.integer(c(commandArgs(TRUE), 1, 2000)[c(1, 2)])
seeds <- seq(ends[1], ends[2])
faults <- parallel::mclapply(seeds, mc.cores = 2, function(seed) {
  setTimeLimit(elapsed = 600, transient = TRUE) # so that a case that hangs is named
  found <- cases$faults_of_case(seed)
  cat(sprintf("case %d: %s\n", seed, stats::na.omit(found)), sep = "")
  as.character(found)
})
wrong <- vapply(faults, function(found) !is.character(found) || !all(is.na(found)), NA)
refused <- !wrong & lengths(faults) > 0
cat(sprintf("%d right, %d refused, %d wrong\n", sum(!wrong & !refused), sum(refused), sum(wrong)))
quit(status = as.integer(any(wrong)))

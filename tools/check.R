# Fails on any finding of R CMD check that is the package's to fix.
findings <- tools::check_packages_in_dir_details(logs = "kernband.Rcheck/00check.log")
lines_of <- function(output) setdiff(trimws(strsplit(output, "\n")[[1]]), "")

not_ours <- c(
  "^Maintainer: ", "^New submission$", # CRAN says this of every new package
  "^Skipping checking math rendering" # the checker's own optional tool is absent
)
unexplained <- lapply(findings$Output, function(output) {
  grep(paste(not_ours, collapse = "|"), lines_of(output), invert = TRUE, value = TRUE)
})
ours <- findings$Status %in% c("ERROR", "WARNING") | lengths(unexplained) > 0
if (any(ours)) print(findings[ours, ])
quit(status = as.integer(any(ours)))

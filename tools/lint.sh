#!/bin/sh
# Style and static analysis, and a check that the generated files are current.
set -eu

clang-format --dry-run --Werror src/*.[ch] src/*/*.[ch] tools/*.c
cppcheck -j 2 --quiet --error-exitcode=1 --std=c11 --enable=warning,performance,portability \
  --inline-suppr -Isrc -DKB_HAVE_FFTW -DKB_HAVE_FFTW_THREADS -D__x86_64__ \
  '-D_Noreturn=__attribute__((noreturn))' src

pyflakes3 bench/*.py

Rscript tools/layers.R

Rscript -e '
  library(lintr)
  options(warn = 2) # mclapply() only warns of a worker that died
  folders <- c("R", "tests", "tools", "bench", "vignettes")
  files <- list.files(folders, "[.]R(md)?$", recursive = TRUE, full.names = TRUE)
  # Tests and benchmarks take names from files that lintr does not read with them.
  unknown_name <- function(lint) {
    lint$linter == "object_usage_linter" && grepl("(^|/)(tests|bench)/", lint$filename)
  }
  lints <- unlist(parallel::mclapply(files, lint), recursive = FALSE)
  lints <- Filter(Negate(unknown_name), lints)
  for (found in lints) print(found)
  quit(status = as.integer(length(lints) > 0))'

copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -R DESCRIPTION NAMESPACE R man tools "$copy"
(cd "$copy" && Rscript tools/document.R >/dev/null 2>&1)
diff -r man "$copy/man" && diff NAMESPACE "$copy/NAMESPACE" ||
  { echo "The help pages are out of date: run make docs."; exit 1; }
echo "Lint is clean."

#!/bin/sh
# R CMD check --as-cran on the built tarball. Any finding fails, but for those listed in check.R.
set -eu
export MAKEFLAGS=-j2

root=$PWD
rm -rf .build/check
mkdir -p .build/check
cd .build/check
R CMD build "$root"

# The checks that need a network are off, and the manual uses fonts that every LaTeX has.
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false R_RD4PDF=times,hyper
# Unless CI is set, knitr passes a vignette that it cannot render, and writes an empty page.
export CI=true
export TESTTHAT_PARALLEL=true
R CMD check --as-cran kernband_*.tar.gz
Rscript "$root/tools/check.R"

# Again with none of the suggested packages in sight, but for those that run tests and vignettes.
# Debian's site file would put them back.
mkdir bare
grep -sv R_LIBS "$(R RHOME)/etc/Renviron.site" >bare/Renviron || true
R_ENVIRON="$PWD/bare/Renviron" _R_CHECK_DEPENDS_ONLY_=true \
  R CMD check --as-cran --no-manual --output=bare kernband_*.tar.gz
(cd bare && Rscript "$root/tools/check.R")
R_LIBS="$PWD/kernband.Rcheck" Rscript "$root/tools/demo.R"

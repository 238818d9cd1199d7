#!/bin/sh
# Runs the tests on the current R and packages, in an environment from conda-forge under .build.
set -eu
prefix=$PWD/.build/current

conda=$(command -v micromamba || command -v mamba || command -v conda) || {
  echo "This needs micromamba, mamba or conda on the PATH." >&2
  exit 1
}
# Every suggested package that the tests use; `make clean` removes the environment.
packages="r-base r-testthat r-withr r-ks r-kernsmooth r-mass r-future r-globals r-sf r-tibble r-units
  r-bit64 r-data.table r-haven r-mclust r-ggplot2 r-scales r-coda r-circular r-posterior r-dplyr r-hms
  r-spatstat.data r-spatstat.geom r-terra fftw pkg-config"
[ -d "$prefix/conda-meta" ] && verb=install || verb=create
"$conda" $verb -y -q -p "$prefix" --override-channels -c conda-forge $packages

# Packages that were built for another R must stay out.
export R_LIBS= R_LIBS_USER="$prefix/lib/R/library" R_LIBS_SITE="$prefix/lib/R/library" MAKEFLAGS=-j2
"$conda" run -p "$prefix" R CMD INSTALL --preclean --clean . >"$prefix.log" 2>&1 ||
  { cat "$prefix.log"; exit 1; }
"$conda" run -p "$prefix" Rscript -e 'cat(R.version.string, sep = "\n")'
"$conda" run -p "$prefix" Rscript tools/test.R "$@"

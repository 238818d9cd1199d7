#!/bin/sh
# Installs the checkout: into R's usual library, or into .build/NAME if a name is given.
set -eu
export MAKEFLAGS=-j2

if [ $# = 0 ]; then
  Rscript tools/user-library.R
  exec R CMD INSTALL --preclean --clean .
fi
rm -rf ".build/$1"
mkdir -p ".build/$1"
R CMD INSTALL --preclean --clean --no-docs --no-test-load --library=".build/$1" . \
  >".build/$1.log" 2>&1 || { cat ".build/$1.log"; exit 1; }

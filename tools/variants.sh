#!/bin/sh
# The other builds that users get, each installed on its own and tested.
set -eu

mkdir -p .build
expect() { R_LIBS="$PWD/.build/$1" Rscript -e "info <- kernband::kernband_info(); stopifnot($2)"; }
run_tests() { R_LIBS="$PWD/.build/$1" Rscript tools/test.R "$2"; }

echo "Without FFTW"
KERNBAND_FFTW=no tools/install.sh plain
grep -q 'libfftw3-dev' .build/plain.log
expect plain 'info$fft == "R"'
run_tests plain 'grids|criterion|selectors|kde|groups'

echo "With clang"
printf 'CC = clang\n' >.build/clang.mk
R_MAKEVARS_USER="$PWD/.build/clang.mk" tools/install.sh clang
grep -q '^clang' .build/clang.log
run_tests clang 'eta|grids|criterion|properties|kde'

echo "From a git URL, outside the checkout"
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
git clone --quiet "file://$PWD" "$outside/kernband"
mkdir "$outside/library"
cd "$outside"
R CMD INSTALL --library=library kernband >install.log 2>&1 || { cat install.log; exit 1; }
R_LIBS="$outside/library" Rscript kernband/tools/demo.R

#!/bin/sh
# Installs whatever is missing of the groups named: build, test, develop, cross, bench.
set -eu

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

debian_packages() {
  case $1 in
  build) echo r-base-dev libfftw3-dev pkg-config ;;
  test) echo r-cran-testthat r-cran-withr r-cran-ks r-cran-kernsmooth r-cran-mass r-cran-future \
    r-cran-sf r-cran-tibble r-cran-units r-cran-bit64 r-cran-data.table r-cran-haven \
    r-cran-mclust r-cran-ggplot2 r-cran-isoband r-cran-scales r-cran-coda r-cran-circular \
    r-cran-posterior r-cran-dplyr r-cran-hms r-cran-spatstat.data r-cran-spatstat.geom r-cran-terra ;;
  cross) echo gcc-aarch64-linux-gnu libc6-dev-arm64-cross gcc-mingw-w64-x86-64-win32 \
    qemu-user ;;
  bench) echo git r-cran-survival r-cran-locfit r-cran-pcapp r-cran-plyr r-cran-dplyr r-cran-sparr \
    r-cran-sp r-cran-fastmatch r-cran-fitdistrplus r-cran-gb2 r-cran-proc r-cran-mixtools \
    r-cran-quantreg r-cran-tseries r-cran-boot r-cran-nlme r-cran-cluster r-cran-rpart \
    r-cran-spatstat.explore r-cran-maps ;;
  develop) echo r-cran-lintr r-cran-roxygen2 r-cran-knitr r-cran-rmarkdown pandoc qpdf tidy git \
    pngquant clang clang-format cppcheck pyflakes3 texlive-latex-base texlive-latex-recommended \
    texlive-fonts-recommended texinfo devscripts ;;
  esac
}

with_apt() {
  missing=
  for package in $(debian_packages "$1"); do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
      missing="$missing $package"
  done
  [ -z "$missing" ] && return
  echo "Installing$missing"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
    $missing >/dev/null
}

from_cran() {
  Rscript tools/user-library.R "$@"
}

elsewhere() {
  case $1 in
  build)
    command -v R >/dev/null && pkg-config --exists fftw3 2>/dev/null && return
    if command -v dnf >/dev/null; then
      as_root dnf install -y R-core-devel fftw-devel pkgconf
    elif command -v brew >/dev/null; then
      command -v R >/dev/null || brew install r
      brew install fftw pkg-config
    else
      echo "Found no apt-get, dnf or brew. Install R, a C compiler and FFTW3 by hand." >&2
    fi
    ;;
  test)
    from_cran testthat withr ks future tibble bit64 data.table haven mclust ggplot2 scales coda \
      circular posterior dplyr hms spatstat.data spatstat.geom
    ;;
  develop)
    from_cran lintr roxygen2 knitr rmarkdown
    echo "The checks also need clang, clang-format, cppcheck, pyflakes3, pandoc and LaTeX." >&2
    ;;
  esac
}

for group in "$@"; do
  if command -v apt-get >/dev/null; then with_apt "$group"; else elsewhere "$group"; fi
  if [ "$group" = bench ]; then from_cran nycflights13; fi
done

#!/bin/sh
# Compiles every C file with both compilers, with and without FFTW. Warnings are errors.
set -eu

# Callbacks share one signature, and initialisers leave the other fields 0 on purpose.
warnings="-Wall -Wextra -pedantic -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes
  -Wvla -Wno-unused-parameter -Wno-missing-field-initializers -Werror"
headers=$(R CMD config --cppflags | sed 's/-I/-isystem /g')

# A cross compiler must see FFTW's header, but not the rest of this system's.
fftw=$(mktemp -d)
trap 'rm -rf "$fftw"' EXIT
cp "$(pkg-config --variable=includedir fftw3)/fftw3.h" "$fftw"

for compiler in ${COMPILERS:-gcc clang}; do
  for parts in "-DKB_HAVE_FFTW -DKB_HAVE_FFTW_THREADS" ""; do
    ls src/*.c src/*/*.c |
      xargs -n 1 -P 2 $compiler -std=gnu11 -O2 $warnings $parts $headers -isystem "$fftw" \
        -Isrc -o /dev/null -c
  done
done
echo "The strict compile is clean."

#!/bin/sh
# The C code under AddressSanitizer and UBSan, the .Call entries under gctorture, and the core
# on several threads without R.
set -eu

mkdir -p .build
gcc -std=gnu11 -g -O1 -fsanitize=address -pthread -DKB_HAVE_FFTW -Isrc -o .build/core-test \
  tools/core-test.c $(ls src/*/*.c | grep -v '^src/ffi/') $(pkg-config --cflags --libs fftw3) -lm
ASAN_OPTIONS=detect_leaks=0 .build/core-test

cat >.build/sanitize.mk <<'EOF'
CC = gcc
CFLAGS = -g -O1 -fno-omit-frame-pointer -fsanitize=address,undefined,float-cast-overflow \
  -fno-sanitize-recover=all
LDFLAGS += -fsanitize=address,undefined
EOF
export ASAN_OPTIONS=detect_leaks=0 # R itself does not free everything at exit
R_MAKEVARS_USER="$PWD/.build/sanitize.mk" tools/install.sh sanitized

export R_LIBS="$PWD/.build/sanitized"
LD_PRELOAD=$(gcc -print-file-name=libasan.so)
export LD_PRELOAD
Rscript tools/test.R 'eta|grids|criterion|selectors|hard-data|kde|output|input|subset|sums|^ties|domain|shortcuts|edges|auto|held-out|confidence|compare|windows|times|regions|measure|kept|derivatives|masses|steps|distribution|transformations|sphere|maps'
Rscript tools/gctorture.R

#!/bin/sh
# The C code under AddressSanitizer and UBSan, and the .Call entries under gctorture.
set -eu

mkdir -p .build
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
Rscript tools/test.R 'eta|grids|criterion|selectors|hard-data|kde|output|input|subset|domain'
Rscript tools/gctorture.R

#!/bin/sh
# The strict compile, for arm64 and for Windows, whose R has the same headers. Then the core's own
# test, as an arm64 program under qemu, without FFTW.
set -eu

COMPILERS="aarch64-linux-gnu-gcc x86_64-w64-mingw32-gcc" tools/strict.sh

mkdir -p .build
aarch64-linux-gnu-gcc -std=gnu11 -O2 -static -pthread -Isrc -o .build/core-test-arm64 \
  tools/core-test.c $(ls src/*/*.c | grep -v '^src/ffi/') -lm
qemu-aarch64 .build/core-test-arm64

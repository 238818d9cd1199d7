#!/bin/sh
# The strict compile, for arm64 and for Windows. R's headers are the same on all three.
set -eu

COMPILERS="aarch64-linux-gnu-gcc x86_64-w64-mingw32-gcc" exec tools/strict.sh

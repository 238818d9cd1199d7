/* The vector paths: every floor's inner loops, compiled once for each instruction set. */
#ifndef KB_PATHS_H
#define KB_PATHS_H

#include "compare/dealing.h"
#include "data/rows.h"
#include "data/sphere.h"
#include "gauss/program.h"
#include "grid/harmonics.h"
#include "grid/separable.h"
#include "grid/stamp.h"
#include "grid/stencil.h"
#include "sums/blocks.h"
#include "sums/coupling.h"
#include "sums/lags.h"
#include "sums/leaves.h"
#include "sums/plane.h"

/* MinGW misaligns AVX values on the stack, so Windows takes the portable path. */
#if defined(__x86_64__) && !defined(_WIN32)
#define KB_HAS_AVX 1
#endif

/* Those that come in each precision. */
typedef struct {
  const kb_program_kernels *programs;
  const kb_leaf_kernels *leaves;
  const kb_lag_kernels *lags;
} kb_pair_kernels;

typedef struct {
  const char *name;
  const kb_row_kernels *rows;
  const kb_stencil_kernels *stencils;
  const kb_block_kernels *blocks;
  const kb_plane_kernels *planes;
  const kb_stamp_kernels *stamps;
  const kb_separable_kernels *separable;
  const kb_coupling_kernels *couplings;
  const kb_dealing_kernels *dealing;
  const kb_sphere_kernels *sphere;
  const kb_harmonic_kernels *harmonics;
  const kb_pair_kernels *pairs[KB_PRECISIONS];
} kb_path;

extern const kb_path kb_portable_path, kb_avx2_path, kb_avx512_path;
extern const kb_pair_kernels kb_portable_singles, kb_avx2_singles, kb_avx512_singles;

enum { KB_MAX_PATHS = 3 };

/* Lists the paths that this processor runs, widest first, and counts them. */
int kb_list_paths(const kb_path *paths[KB_MAX_PATHS]);

/* A path must be taken before any other work. */
void kb_take_path(const kb_path *path);
const kb_path *kb_current_path(void);

#endif

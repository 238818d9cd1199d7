/* One copy of every kernel. The includer defines KB_LANES, KB_TARGET and the name KB_SINGLES; and
 * then KB_FLOATS for those, or else KB_PATH and KB_PATH_NAME. */

/* Tracking each unrolled variable would double these files' debugging information, and take the
 * installed package past CRAN's 5 MB. The code is the same. Older compilers would reset other
 * flags. */
#if __GNUC__ >= 12 && !defined(__clang__)
#pragma GCC optimize("no-var-tracking-assignments")
#endif

#include "gauss/program_kernels.h"
#include "simd/paths.h"
#include "sums/lags_kernels.h"
#include "sums/leaves_kernels.h"

#ifdef KB_FLOATS
const kb_pair_kernels KB_SINGLES = {&program_kernels, &leaf_kernels, &lag_kernels};
#else
#include "compare/dealing_kernels.h"
#include "data/rows_kernels.h"
#include "data/sphere_kernels.h"
#include "grid/harmonics_kernels.h"
#include "grid/separable_kernels.h"
#include "grid/stamp_kernels.h"
#include "grid/stencil_kernels.h"
#include "sums/blocks_kernels.h"
#include "sums/coupling_kernels.h"
#include "sums/spectrum_kernels.h"

static const kb_pair_kernels doubles = {&program_kernels, &leaf_kernels, &lag_kernels};
const kb_path KB_PATH = {KB_PATH_NAME,       &row_kernels,      &stencil_kernels,
                         &block_kernels,     &plane_kernels,    &stamp_kernels,
                         &separable_kernels, &coupling_kernels, &dealing_kernels,
                         &sphere_kernels,    &harmonic_kernels, {&doubles, &KB_SINGLES}};
#endif

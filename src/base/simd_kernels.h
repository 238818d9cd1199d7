/* One copy of every kernel. The includer defines KB_KERNELS, KB_PATH, KB_LANES and KB_TARGET. */
#include "data/rows_kernels.h"
#include "gauss/program_kernels.h"
#include "grid/stencil_kernels.h"
#include "sums/spectral_kernels.h"

const kb_kernels KB_KERNELS = {.name = KB_PATH,
                               .lanes = KB_LANES,
                               .map_rows = map_rows,
                               .add_moments = add_moments,
                               .pair_lags = pair_lags,
                               .point_lags = point_lags,
                               .twin_moments = twin_moments,
                               .run_program = run_program,
                               .plane_moments = plane_moments,
                               .locate = locate,
                               .spread = spread,
                               .gather = gather};

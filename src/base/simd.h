/* The inner loops, compiled once for each vector instruction set and chosen at run time. */
#ifndef KB_SIMD_H
#define KB_SIMD_H

#include "base/host.h"

/* MinGW misaligns AVX values on the stack, so Windows takes the portable path. */
#if defined(__x86_64__) && !defined(_WIN32)
#define KB_HAS_AVX 1
#endif

enum {
  KB_BATCH = 256,   /* points or lags that one call handles */
  KB_MAX_LANES = 8, /* doubles in the widest vector */
  KB_TWIN_DIMS = 4, /* the most that twin_moments() takes */
  KB_LEAF = 16      /* points in a block: two blocks make a batch of lags */
};

struct kb_program;
struct kb_plane;
struct kb_stencil;
struct kb_sites;

/* A batch is an array of rows of KB_BATCH doubles. Each kernel is described where it is defined. */
typedef struct {
  const char *name;
  int lanes;

  /* data/rows_kernels.h */
  int (*map_rows)(int d, const double *const *columns, const double *origin, const double *frame,
                  const double *shift, double *batch);
  void (*add_moments)(int d, const double *const *columns, const double *weights,
                      const double *centre, double *batch, double *sums, double *range);

  /* gauss/program_kernels.h */
  void (*pair_lags)(int d, const double *first, const double *second, kb_index stride, double scale,
                    double *batch);
  void (*point_lags)(int d, const double *point, const double *others, kb_index stride,
                     double nearest, double *batch);
  void (*twin_moments)(int d, const double *first, const double *second, kb_index stride,
                       double scale, int same, double *sums);
  void (*run_program)(const struct kb_program *program, double *batch, double *sums);

  /* sums/spectral_kernels.h */
  void (*plane_moments)(const struct kb_plane *plane, double *work, double *moments);

  /* grid/stencil_kernels.h */
  int (*locate)(const struct kb_stencil *stencil, const double *side, const double *batch,
                struct kb_sites *sites);
  void (*spread)(const struct kb_stencil *stencil, const struct kb_sites *sites, int count,
                 const double *weights, double *grid);
  void (*gather)(const struct kb_stencil *stencil, const struct kb_sites *sites, int count,
                 const double *grid, double *values);
} kb_kernels;

extern const kb_kernels kb_portable_kernels;
#ifdef KB_HAS_AVX
extern const kb_kernels kb_avx2_kernels, kb_avx512_kernels;
#endif

/* The kernels in use. */
extern const kb_kernels *kb_simd;

enum { KB_MAX_PATHS = 3 };

/* Lists the paths that this processor runs, widest first, and counts them. */
int kb_simd_paths(const kb_kernels *paths[KB_MAX_PATHS]);

#endif

/* Sums of Gaussians over a sample: over its pairs, for selection, and at points, for estimates.
 *
 * This is all that the layers above see. Which engine takes a sum, and which of the rows' images it
 * takes in, is decided behind it. */
#ifndef KB_SUMS_H
#define KB_SUMS_H

#include "base/memo.h"
#include "data/domain.h"
#include "data/sample.h"
#include "gauss/summand.h"
#include "grid/tiling.h"

typedef struct kb_sums kb_sums;
typedef struct kb_engine kb_engine;

/* NULL if there is none of that name. */
const kb_engine *kb_find_engine(const char *name);

/* The binned engine's settings. */
typedef struct {
  const int *size;      /* d: the nodes on each axis */
  double reach;         /* of a kernel, in its largest standard deviations; may be infinite */
  const double *counts; /* NULL, or counts that the user binned... */
  const double *limits; /* ...and their outer nodes, 2 x d */
} kb_binning;

typedef struct {
  const kb_engine *engine; /* NULL for the cheapest */
  double tol;              /* the relative error allowed in the final result */
  int strict;              /* the user gave it, so no engine may trade it for speed */
  double accuracy;         /* the relative error allowed in one pair sum */
  kb_binning binning;
  kb_run run;
  /* 0; or kernels are round, and the rows lie on a sphere of this radius: in three columns as
   * vectors, or for pair sums in two, on its disc. */
  double radius;
} kb_options;

/* The pair sums that are expected, by which engines are priced. */
typedef struct {
  double passes, tables; /* sums of one eta, and of a table */
  int order;             /* the highest */
  int one_kernel;        /* no other will be asked for */
  /* Where the pairs may be sampled: */
  double goal;        /* the standard error in H that is accepted for speed, or 0 */
  double noise;       /* the rule's own factor in that error */
  double trial;       /* 0, or this is a first, short list, whose cost counts so many times */
  double lengthening; /* the factor on the shortest list allowed */
} kb_workload;

/* `domain` may be NULL. `left_out` is NULL, or pairs that pair sums are to omit, each with its
 * share of all ordered pairs. The sums copy nothing large, and last as long as a KB_NEW. */
kb_sums *kb_sums_new(const kb_sample *sample, const kb_domain *domain, const kb_pairs *left_out,
                     kb_options options, kb_workload work);

const kb_sample *kb_sums_sample(const kb_sums *sums);
const kb_domain *kb_sums_domain(const kb_sums *sums);
kb_options kb_sums_options(const kb_sums *sums);
kb_workload kb_sums_workload(const kb_sums *sums);
const kb_pairs *kb_sums_left_out(const kb_sums *sums);

/* Frees the prepared engine. The next kb_prepare() makes another. */
void kb_sums_forget(kb_sums *sums);

/* ---- Over pairs ---- */

/* The sums in the coordinates z = x W^-1. Views are cheap, and share their sums' engine. */
typedef struct {
  kb_sums *sums;
  int d;
  const double *root, *inverse; /* W and W^-1 */
  double diagonal;              /* the weight that counts as pairs of a row with itself */
  double n;                     /* its reciprocal: the effective number of rows */
} kb_view;

kb_view kb_view_new(kb_sums *sums, const double *root, double diagonal);

/* The view in which a covariance with this root, in the present one, is the identity. */
kb_view kb_view_within(const kb_view *view, const double *root);

/* The kernels between two, in a view's coordinates, with the order of derivative at each end. */
typedef struct {
  const double *narrow, *wide;
  int narrow_order, wide_order;
  int no_others; /* wider ones will not be asked for again */
} kb_kernels;

typedef enum {
  KB_READY,    /* the engine was accurate for them */
  KB_RENEWED,  /* it is now, so values from before differ by its error */
  KB_EXTENDED, /* the same, though nothing had to be prepared anew */
  KB_COARSE    /* it cannot be */
} kb_readiness;

/* Makes the engine accurate for these kernels. Call it before summing them. */
kb_readiness kb_prepare(const kb_view *view, kb_kernels kernels);

/* The sum of w_i w_j g(z_i - z_j) over the pairs off the diagonal, and the second row's images.
 * With `twin`, the sum for half of g's covariance follows it. */
double *kb_pair_sum(const kb_view *view, const kb_summand *g, int twin);

/* What a row gives with itself and its images, on average: g(0), on the whole of space. */
double *kb_own_sum(const kb_view *view, const kb_summand *g);

/* The means over all pairs, and over those off the diagonal. */
double *kb_v_statistic(const kb_view *view, const kb_summand *g);
double *kb_u_statistic(const kb_view *view, const kb_summand *g);

typedef struct {
  const char *engine; /* NULL before any is prepared */
  int samples;        /* it sums a subset of the pairs */
  double error;       /* in H, where it took up the workload's goal or samples; else 0 */
  double least_error; /* of the longest list that fits in memory; 0 unless it samples */
} kb_engine_report;

/* Of the prepared engine, or of the one that these kernels would get. */
kb_engine_report kb_engine_in_use(const kb_sums *sums);
kb_engine_report kb_engine_for(const kb_view *view, kb_kernels kernels);

/* Sums that sample, with a further error like their own: for each k >= 1 another. */
kb_sums *kb_sums_replicate(const kb_sums *sums, int k);

/* Is the workload likely to be sampled? Which pairs are drawn depends on the rows' order. */
int kb_may_sample(const kb_sample *sample, kb_options options, kb_workload work);

/* ---- At points ---- */

/* Rows from parts, spread on a tiling. It stands in for them once they can be read no more. */
typedef struct {
  kb_layout layout;
  const double *grids;
  kb_rows strays;
} kb_lattice;

/* One pass, for a lattice that serves this kernel at so many points. */
kb_lattice kb_lattice_for(const kb_sums *sums, const kb_summand *g, double points);

/* Each point leaves out the rows whose places in a sequence are at most `window` from its own. With
 * the rows themselves for points and a window of 0, that is leave-one-out. */
typedef struct {
  const double *points, *rows; /* their places; NULL to leave nothing out */
  double window;
} kb_leaving;

typedef struct {
  kb_summand g;        /* a table; on the exact engine, any summand */
  kb_rows points;      /* may be left empty for... */
  const kb_grid *grid; /* ...NULL, or the grid whose nodes they are */
  int take_log;        /* of a g of order 0, without underflow at any distance */
  /* Engines are chosen as if for at least so many points, since later queries will bring them. */
  double foreseen;
  /* The exact engine and a logarithm leave these out inside the sum, which keeps its digits. Others
   * take them from the whole, whose error stays; g is then of order 0 or 1. */
  kb_leaving leaving;
  /* Only kb_mixture_at() sets this, for the spectral engine: each row's factor on g's covariance.
   * They fall from 1 at most, in a few steps. */
  const double *widths;
} kb_query;

typedef struct {
  const char *engine;
  int cut;    /* kernels' tails were cut, so values far under `tol` of the peak have no digits */
  int coarse; /* the engine could not resolve the kernel */
} kb_query_report;

kb_index kb_point_count(const kb_query *query);

/* The query's points as rows. */
kb_rows kb_query_rows(const kb_query *query);

/* Fills a zeroed points x size of g array with sum_i w_i g(point - x_i), for weights that sum to 1.
 * The mass beyond the domain's edges is folded back. */
kb_query_report kb_sums_at(const kb_sums *sums, const kb_query *query, double *out);

/* The passes that sums ask of parts. */
extern const kb_task kb_spreading_task, kb_binning_task;

/* Linear binning: the counts, and after them the number of rows outside the grid. */
const double *kb_bin_sample(const kb_sample *sample, const kb_grid *grid, kb_run run);

#endif

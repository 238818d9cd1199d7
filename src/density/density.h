/* A smooth kernel density estimate, and all that is asked of it. distribution.h adds point masses,
 * cliffs and steps.
 *
 * With w_i the rows' shares of the weight and lambda_i their widths, the plain sum is
 *
 *   p(u) = sum_i w_i phi(u - U_i; lambda_i^2 H),
 *
 * with the mass beyond bounds and periods folded back. A linear edge or a window multiplies each
 * sum by a factor in place of mirroring it. Debiasing multiplies p by a second sum, which has the
 * weights w_i / p(U_i). The product is divided by its mass, and in the data's units it is
 * multiplied by the transformations' slopes.
 *
 * Points are in working coordinates. Heights and sizes are in the data's units. Results are scratch
 * memory, or belong to the density. */
#ifndef KB_DENSITY_H
#define KB_DENSITY_H

#include "data/polygon.h"
#include "density/variable.h"
#include "grid/outline.h"
#include "sums/mixture.h"

/* Widths are held as whole multiples of this in their logarithm, at half the size of doubles. */
#define KB_UNIT_OF_LOG_WIDTHS 0x1p-24

/* It only points to its data, so it is cheap to make again for each call. */
typedef struct {
  int d;
  kb_rows rows;              /* with their weights; if there is a lattice, only a subsample */
  kb_moments moments;        /* of all the rows */
  const kb_lattice *lattice; /* NULL, or it stands for rows that came in parts */
  const double *kernel;      /* H, d x d */
  const int *log_widths;     /* NULL, or each row's lambda */
  const double *factors;     /* NULL, or one on each row's share; without widths, of either sign */
  int debias;
  const double *pilot_heights; /* NULL, or what kb_fit_heights() would give */
  double growth; /* the most that the slopes' logarithm changes over one deviation of H */
  double mass;

  /* What only strata.h and distribution.h read. */
  kb_rows masses_of_strata; /* one column, which with several rows takes the place of `mass` */
  double selected_for;      /* 0, or the effective rows that H was selected on */
  double least_width;       /* of a stratum's kernel, as a factor on H's standard deviations */
  int hides_masses;         /* points, even draws and regions are those of the rows on no mass */

  const kb_variable *variables; /* d */
  const kb_polygon *window;     /* NULL, or for two plain columns */
  /* 0, or the rows are in degrees on a sphere of this radius. The kernel is then round, and is that
   * of von Mises and Fisher. It, the heights and the sizes are in the radius's unit. */
  double radius;
  int linear_edge;    /* at bounds or the window */
  double slope_share; /* of the density's slope, that the linear edge follows */

  kb_options options;
  /* What has been prepared. It may serve other densities with the same rows, kernels and edges;
   * `version` tells those apart. */
  kb_memo *memo;
  double version;
} kb_density;

/* A memo for the density, in this arena. */
kb_memo *kb_memo_for(const kb_density *density, kb_arena *arena);

/* The plain sum's mixture. */
const kb_mixture *kb_mixture_of(const kb_density *density);

/* Rows with their masses, under one kernel. A lattice's nodes stand for the rows spread on them. */
typedef struct {
  kb_rows rows; /* whose weights, times `unit`, are the masses */
  double unit;
  const double *kernel;
  double width; /* its lambda */
} kb_component;

typedef struct {
  const kb_component *each; /* from the narrowest kernel up */
  int count;
} kb_components;

/* That mixture again, with all its terms as rows. */
kb_components kb_components_of(const kb_density *density);

/* The density's rows, or a lattice's nodes and the rows off it, with weights that sum to 1. */
kb_rows kb_rows_standing_for(const kb_density *density);

/* ---- fit ---- */

typedef struct {
  double exponent; /* lambda is the plain estimate at the row, over its geometric mean, to minus
                      this */
  int reaches;     /* is each kernel also to reach a few other rows? */
} kb_adaptation;

/* Each row's lambda, from a pilot with no debiasing. If that has widths, they are the start. */
double *kb_fit_widths(const kb_density *pilot, kb_adaptation adaptation);

/* The sum p at each row, in working coordinates. */
double *kb_fit_heights(const kb_density *density);

/* The density's integral. Multiplying `mass` by it makes that 1. */
double kb_fit_mass(const kb_density *density);

/* The finest detail, as a multiple of H's standard deviations. */
double kb_finest_detail(const kb_density *density);

/* ---- at ---- */

typedef struct {
  kb_rows points;      /* or else... */
  const kb_grid *grid; /* ...NULL, or this grid's nodes */
  int order;       /* of derivative: at most 2 with a linear edge, or a transformation but "log" */
  int working;     /* give the density of the working coordinates */
  int extends;     /* a little way past a window, so that it can be interpolated there */
  double tol;      /* 0 for the density's own; under KB_FINEST_TOL, sums are direct */
  double foreseen; /* as in kb_query */
  int repeats;     /* is it likely to be asked again, at other points? */
  kb_leaving leaving; /* the other rows' weights then sum to 1 again */

  int take_log;
  double precision; /* of the logarithm: values with less are summed directly... */
  kb_index spared;  /* ...unless they are at most so many */
} kb_question;

/* Fills a zeroed array: points x the size of the table of derivatives. */
kb_query_report kb_density_at(const kb_density *density, const kb_question *question, double *out);

/* The same, for a question whose points are some of the density's rows. The answer is kept. */
kb_query_report kb_density_at_rows(const kb_density *density, const kb_question *question,
                                   double *out);

/* The engine that the question's plain sum would take. */
const char *kb_density_engine(const kb_density *density, const kb_question *question);

/* The logarithm of the factor from working coordinates to the data's units, at each point. */
double *kb_log_jacobians(const kb_density *density, const kb_rows *points);

/* ---- measure ---- */

/* The mass in a 2 x d box, which counts a circle as often as it goes round. */
double kb_mass_in_box(const kb_density *density, const double *box);

/* For one column: the points with these shares of the mass below them. */
const double *kb_quantiles(const kb_density *density, const double *shares, kb_index count);

/* Their inverse. */
double *kb_shares_below(const kb_density *density, const double *points, kb_index count);

/* For a plain estimate with one kernel and no edges, in up to three columns: the mass below some
 * points in every column, for a `side` of 1, or above them, for -1. There are d `columns`. If they
 * are `crossed` the points are all their combinations, first column fastest; otherwise they have
 * one length. */
double *kb_orthant_masses(const kb_density *density, const kb_rows *columns, int crossed, int side);

/* The set where the density is at least some level. */
typedef struct {
  double share; /* of the mass */
  double level;
  double size; /* its length, area or volume */
} kb_region;

kb_region kb_region_with_share(const kb_density *density, double share);
kb_region kb_region_at_level(const kb_density *density, double level);

/* ---- outline ---- */

/* Where the density is at least a level, in one column. Each "ring" is an interval's two ends. */
kb_outline kb_intervals_at(const kb_density *density, double level);

/* The same in two. A point is inside if an odd number of rings surround it. They go a little way
 * past a window, and are cut by a 2 x 2 `box`, which may span any number of turns of a circle. */
kb_outline kb_rings_at(const kb_density *density, double level, const double *box);

/* ---- draw ---- */

/* The caller's generator. Each function fills an array. */
typedef struct {
  void (*uniforms)(kb_index n, double *out);
  void (*normals)(kb_index n, double *out);
} kb_generator;

kb_rows kb_random_draws(const kb_density *density, kb_index count, const kb_generator *generator);

/* Points that stand for a density. */
typedef struct {
  kb_rows points;
  double *masses;
  double *logs;   /* NULL, or of the density there */
  double *widths; /* the lambda of the kernel that each came from */
} kb_draws;

/* About so many draws that are the same in every call, and more even than random ones. Their masses
 * sum to about the density's. */
kb_draws kb_even_draws(const kb_density *density, kb_index count, int with_heights);

#endif

#ifndef KB_DENSITY_TUNING_H
#define KB_DENSITY_TUNING_H

#include <math.h>

/* ======== What a density keeps between calls ======== */

/* Bytes that one density may keep: the first, plus the second times the size of its rows. An
 * adaptive, debiased one holds each row four times, and as often again in its trees. */
static const double KB_KEPT_BYTES = 0x1p27, KB_KEPT_OVER_DATA = 12;
/* Bytes that the other densities may keep between them, beside the one in use. */
static const double KB_KEPT_BY_OTHERS = 0x1p28;
static const double KB_LARGEST_KEPT_FIELD = 0x1p23; /* values in one smoothed lattice: 64 MB */
/* predict() is planned as if for one point to so many rows, since it is often called in a loop.
 * Past 50,000 rows that builds a lattice or a tree; on fewer, a direct sum is quick enough. */
static const double KB_ROWS_A_FORESEEN_POINT = 250;

/* ======== Adaptive and debiased estimates (bench/estimates.R) ======== */

/* The step between kernel sizes, in the logarithm, times the root of the number of columns. It keeps
 * the estimate within 1 % of the one in which each row has its own size. */
static const double KB_STEP_BETWEEN_WIDTHS = 0.2;
/* Deviations: the most that a Jacobian is taken to move a kernel's peak, where that sets the step. */
static const double KB_LARGEST_PEAK_SHIFT = 4.5;
/* `adapt = TRUE` widens a kernel until it holds this share of the neighbours that a typical row has,
 * in a normal sample of at most so many rows. */
static const double KB_NEIGHBOURS_REACHED = 0.15, KB_TYPICAL_ROWS = 2000;
/* A product of two sums has finer detail than either, by this factor. */
static const double KB_PRODUCT_SHARPENING = 0.8;

/* ======== Values, derivatives and draws ======== */

static const double KB_FINEST_TOL = 1e-12; /* the least that lattices can meet */
static const double KB_SMALLEST_SUM = 1e-250; /* a direct sum under this is near underflow */
/* An edge factor is differentiated by central differences, with steps of so many deviations, on sums
 * with this `tol`. Truncation and noise then each cost a second derivative about 1e-4. */
static const double KB_EDGE_STEP = 0.01, KB_EDGE_STEP_TOL = 1e-8;
/* Steps for a user's transformation, as shares of the column's range: for its slope, and for the
 * derivatives of that slope's logarithm. */
static const double KB_SLOPE_STEP = 1e-5, KB_CURVATURE_STEP = 1e-3;
/* Rejection sampling takes no envelope over so many times the mean importance weight. A draw with
 * more, which lies on a speck of a window, is repeated instead. */
static const double KB_MOST_OVER_MEAN_WEIGHT = 30;
enum { KB_FEWEST_PROPOSALS = 1000 }; /* they find the envelope's height */
/* So many draws show what share falls inside a window, and at most so many times more make up for
 * the rest. */
enum { KB_DRAWS_PROBED = 512, KB_MOST_DRAWS_FOR_A_WINDOW = 16 };

/* ======== Integrals (bench/integrals.R) ======== */

/* A cell's side in the kernel's deviations, in one and two columns. With four Gauss nodes a side, a
 * lone kernel's mass is then right to 1e-12 and to 2e-4, and most errors cancel. */
static const double KB_CELL_SIDE[] = {0.25, 2.5};
/* The share of that side for cells on a corrected edge, where the density changes faster than a
 * kernel does; and for those on a pole of a Jacobian. */
static const double KB_SIDE_AT_AN_EDGE = 0.5, KB_SIDE_AT_A_POLE = 1.0 / 64;
static const double KB_FEWEST_CELLS_ACROSS = 4; /* however wide the kernel is */
/* More cells would take over 50 MB, so draws stand in. Refining a level may add half as many. */
static const double KB_MOST_QUADRATURE_CELLS = 0x1p16;
static const double KB_ANCHOR_SIDE = 1.5; /* deviations: rows this near share one reach */
/* For the total mass, cells follow a kernel down to this share of its peak, in one and two columns. With
 * that margin for the neighbours, they lose under 1e-9 and 1e-4. */
static const double KB_TAIL_OF_A_MASS[] = {1e-8, 0.01};
/* Its sums may then have so many times the density's `tol`, up to this. */
static const double KB_LEEWAY_OF_A_MASS = 40, KB_LOOSEST_MASS_TOL = 1e-3;
/* A row this many deviations from 0, or from the other rows, leaves its kernel too few digits. */
static const double KB_LARGEST_RESOLVED = 0x1p44, KB_FURTHEST_RESOLVED = 0x1p38;
static const double KB_FLOOR_OVER_TOL = 0.01; /* of the peak: lower values are the engines' noise */
static const double KB_EMPTY_CELL = 1e-5; /* times `tol`: a cell with less mass is dropped */
/* The mass that a cell on a window's border may be out by, and how often it may be halved for that. */
static const double KB_BORDER_CELL_ERROR = 2e-5;
enum { KB_BORDER_HALVINGS = 6 };

/* The error allowed in a level's logarithm on any one cell, in one and two columns. */
static const double KB_LEVEL_ERROR[] = {1e-7, 1e-3};
static const double KB_DIGITS_A_STEP = 3; /* by which `tol` falls, where a level needs a lower one */
static const double KB_TOL_OVER_ERROR = 5; /* `tol` is a bound, and sums err by far less */
/* A cell on a region's edge holds at most this share of the mass on its smaller side. One that a
 * window cuts has weights of both signs, and holds a tenth of that. */
static const double KB_SHARE_OF_A_CELL = 0.003, KB_SHARE_OF_A_CUT_CELL = 3e-4;
static const double KB_NEGLIGIBLE_CELL = 0.003; /* times that error: a share too small to refine */
enum { KB_MOST_REFINEMENTS = 60, KB_MOST_LEVEL_STEPS = 100 };
/* In one column the log density is tilted by this much towards its middle, which picks one interval
 * where it is level. That is over the values' noise, and under any slope that matters. */
static const double KB_TILT = 1e-6;

/* The draws that stand for a density: so many give a region's size to about 0.5 %. Past four columns
 * each costs a direct sum, so large data get fewer. */
static inline double kb_draws_for(int d, double n) {
  return d <= 4 ? ldexp(1, 19 - d) : fmin(0x1p17, fmax(0x1p12, floor(4e9 / n)));
}
/* The first draws for the total mass, and the standard error that more are then to reach. */
static const double KB_FIRST_MASS_DRAWS = 0x1p12, KB_MASS_ERROR = 6e-4;
/* A draw near many bounds has many images, each of which costs as much as so many rows would. */
static const double KB_ROWS_AN_IMAGE = 6;
/* An adaptive estimate's mass in closed form takes four terms for each pair of rows. */
static const double KB_MOST_ROWS_IN_CLOSED_FORM = 2e4;
/* Under this share outside a region, draws from wider kernels measure it. */
static const double KB_RARE_SHARE = 1e-3, KB_RARE_SHARE_OF_A_LEVEL = 0.01;
static const double KB_TAIL_PROPOSAL_TOL = 1e-6; /* of the sums for those wider kernels */
static const double KB_DEPTH_OVER_TOL = 30; /* their level is so many times the sums' error */
/* A region with a smaller share of the draws gets new ones, about at least so many of the highest,
 * from a kernel that covers so many of those. Each round gains a factor of 8 or more. */
static const double KB_LEAST_INNER_SHARE = 1.0 / 64, KB_ZOOM_OVERLAP = 8, KB_ZOOM_TOL = 1e-3;
enum { KB_ZOOM_CENTRES = 256, KB_MOST_ZOOMS = 12 };

/* ======== Outlines ======== */

enum { KB_TILE_CELLS = 32 };                 /* along the side of a tile on which they are traced */
static const double KB_OUTLINE_STEP = 0.25;  /* of that lattice, in the kernel's deviations */
static const double KB_OUTLINE_ERROR = 0.003; /* in the area, past which the lattice is made finer... */
static const double KB_LEAST_REFINING = 1.25, KB_MOST_REFINING = 32; /* ...by a factor between these */
static const double KB_CELLS_IN_A_REGION = 150; /* at least, or that error cannot be estimated */
static const double KB_CELLS_BETWEEN_BOUNDS = 64; /* at least, however wide the kernel is */
static const double KB_MOST_TILES = 1000;         /* a million nodes */
/* Of a cell. A thinner part of a region, along a pole, holds under 0.1 % of the mass. */
static const double KB_THINNEST_SLIVER = 0.01;
/* Of a value in the data's units. A kernel narrower than this leaves an outline too few digits. */
static const double KB_OUTLINE_RESOLUTION = 1e-11;
enum { KB_RESOLUTION_PROBES = 1000 }; /* along a transformed axis, to find where that happens */

#endif

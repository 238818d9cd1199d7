/* What every integral of a density is a sum over.
 *
 * In one and two columns that is cells, which cover the rows' kernels and nothing else, so extent
 * costs nothing. Draws stand in for what cells cannot cover: more columns, too many lone rows, or a
 * row so remote that its kernel falls between two doubles, if gaps.h cannot bring it nearer. */
#ifndef KB_QUADRATURE_H
#define KB_QUADRATURE_H

#include "density/cell.h"
#include "density/parts.h"

/* Draws from the highest down. The sums have an entry for each count of draws, from 0 to all. */
typedef struct {
  kb_index n;
  kb_rows points;
  const double *depths; /* minus the density's logarithm, so ascending */
  const double *masses, *widths;
  const double *mass_above, *mass_below, *size_above;
} kb_ranked_draws;

typedef struct {
  kb_cell_frame frame;
  const kb_cell **cells; /* in one column, from left to right */
  kb_index count;
  kb_ranked_draws draws;
  double mass;          /* of the whole density, of which these may cover a part */
  double tol, foreseen; /* of its sums, as in kb_question */
  double peak;          /* the cells' highest value, in working coordinates */
  double extent[2];     /* of the cells, along the first axis */
  double log_slope;     /* the mean of the cells' `slopes` */
} kb_quadrature;

/* ---- layout.c ---- */

typedef struct {
  kb_cell_frame frame;
  const kb_cell_box *boxes;
  kb_index count;
  kb_components rest; /* the rows that they do not cover */
} kb_cell_layout;

/* Cells wherever a kernel is over `tol` of its peak, within a 2 x d box that spans at most one turn
 * of a circle. */
kb_cell_layout kb_lay_cells(const kb_density *density, const double *box, double tol);

/* ---- quadrature.c ---- */

/* That of the whole density, with sums to this `tol`. It is kept. */
kb_quadrature kb_quadrature_of(const kb_density *density, double tol);

/* The same with draws alone, which is not kept. */
kb_quadrature kb_quadrature_by_draws(const kb_density *density);

/* Cells for some boxes, by new sums. */
kb_cell *kb_evaluate_cells(const kb_density *density, const kb_quadrature *quadrature,
                           const kb_cell_box *boxes, kb_index count);

kb_ranked_draws kb_rank_draws(const kb_draws *draws);

/* The 2 x d box in which results are given. */
const double *kb_extent_of(const kb_density *density);

/* The mass in a 2 x d box: of some draws; and of the cells laid in it, with draws for the rest. */
double kb_mass_of_draws_in(const kb_density *density, const kb_draws *draws, const double *box);
double kb_mass_of_layout(const kb_density *density, const kb_cell_layout *layout,
                         const double *box);

/* ---- focus.c: new draws, by importance sampling, for a region that too few of them lie in or out
 * of ---- */

/* For one that reaches far into the tails: about so many squared deviations from a lone row,
 * with about this share of the mass `outside`. The density's sums get this `tol`. */
kb_ranked_draws kb_draws_in_tails(const kb_density *density, double outside, double squared_radius,
                                  double tol);

/* For a small one: about the `kept` highest of some draws. */
kb_ranked_draws kb_draws_near_top(const kb_density *density, const kb_ranked_draws *draws,
                                  kb_index kept);

/* ---- levels.c ---- */

/* A region, and a quadrature that is fine along its edge. */
typedef struct {
  kb_region region;
  double log_level;
  kb_quadrature quadrature;
} kb_level_set;

kb_level_set kb_level_set_at(const kb_density *density, double level);

/* ---- line.c ---- */

/* For one column: the total length of its intervals, in the data's units. */
double kb_length_of(const kb_density *density, const kb_level_set *set);

#endif

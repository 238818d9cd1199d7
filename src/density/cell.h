/* A cell: a box in one or two columns, with the density at its Gauss-Legendre nodes. That gives its
 * mass, and a cubic along each axis, from which smaller cells can be had without more sums. */
#ifndef KB_CELL_H
#define KB_CELL_H

#include "data/polygon.h"

enum { KB_NODES_A_SIDE = 4, KB_CELL_NODES = KB_NODES_A_SIDE * KB_NODES_A_SIDE };

/* Cells lie along the axes of v, where u = origin + v basis. A unit is about a deviation of H. */
typedef struct {
  int d, nodes; /* of a cell, first axis fastest */
  double origin[2], basis[4];
  double volume; /* of a unit of v, in working coordinates; on a sphere, its area at the equator */
  int on_sphere; /* u is in degrees, and the basis is diagonal */
} kb_cell_frame;

/* In one column, the second axis runs from 0 to 1. */
typedef struct {
  double low[2], side[2];
  double width;    /* lambda of the narrowest kernel that reaches it */
  kb_polygon part; /* no edges, unless a window cuts it; then the part inside */
} kb_cell_box;

typedef struct {
  kb_cell_box box;
  double logs[KB_CELL_NODES];   /* of the density in working coordinates */
  double slopes[KB_CELL_NODES]; /* what the transformations add to those */
  /* Each node stands for a small box, with a mass and a size in the data's units. Over that box the
   * density's logarithm in those units is taken as even, within `spreads` of `heights`. */
  double masses[KB_CELL_NODES], sizes[KB_CELL_NODES];
  double heights[KB_CELL_NODES], spreads[KB_CELL_NODES];
  double mass, size;
  double lowest, highest; /* of that logarithm, with a margin */
  /* Along each axis, about the error in the logarithm: of the cubic, and of the even spreads. */
  double cubic_error[2], spread_error[2];
} kb_cell;

static inline int kb_is_cut(const kb_cell_box *box) {
  return box->part.from.n > 0;
}

/* Writes a cell's nodes to the rows from `first` on, in working coordinates. */
void kb_place_nodes(const kb_cell_frame *frame, const kb_cell_box *box, const kb_rows *rows,
                    kb_index first);

/* Fills in a cell that has its `box`, `logs` and `slopes`. `values` are the density at its nodes.
 */
void kb_complete_cell(const kb_cell_frame *frame, const double *values, kb_cell *cell);

/* The box's part on one side of a cut along axis k: -1 for below it, and 1 for above. False if that
 * lies outside the window. */
int kb_cut_box(const kb_cell_box *box, int k, double at, int side, kb_cell_box *part);

/* Halves a box along the `axes` whose bits are set, and counts the parts inside the window. */
int kb_halve_box(const kb_cell_box *box, unsigned axes, kb_cell_box parts[4]);

/* The cell for one of those parts, from the parent's cubics. */
void kb_interpolate_cell(const kb_cell_frame *frame, const kb_cell *parent, const kb_cell_box *part,
                         kb_cell *cell);

/* The `mass` alone that kb_complete_cell() would give. */
double kb_mass_of_uncut_cell(const kb_cell_frame *frame, const kb_cell_box *box,
                             const double *values);

/* Shares the cell's mass among its nodes as Gauss's rule does, for the integral of a smooth
 * function under the density. A cell that a window cuts gives its `masses`. */
void kb_weigh_nodes(const kb_cell_frame *frame, const kb_cell *cell, double *masses);

/* In one column: the cell's mass up to this share of its side. */
double kb_mass_up_to(const kb_cell *cell, double share);

#endif

/* A polygon on a lattice. */
#ifndef KB_COVER_H
#define KB_COVER_H

#include "data/polygon.h"
#include "grid/array.h"

/* The integral over a polygon of the B-spline about each of a plane grid's nodes, in cells. So it
 * is 1 deep inside. The `order` is 1, for the share of the node's cell that is covered; 2, as for
 * linear binning; or 4. */
double *kb_cover(const kb_polygon *polygon, const kb_grid *grid, int order);

#endif

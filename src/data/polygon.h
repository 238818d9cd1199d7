/* A region of the plane, with any number of parts and holes, as the edges of its rings. */
#ifndef KB_POLYGON_H
#define KB_POLYGON_H

#include "data/rows.h"

/* Each edge has the region on its left. */
typedef struct {
  kb_rows from, to;
} kb_polygon;

double kb_polygon_area(const kb_polygon *polygon);

/* A copy in an arena. */
kb_polygon kb_keep_polygon(kb_arena *arena, const kb_polygon *polygon);

/* Its image under a map that does not mirror. */
kb_polygon kb_mapped_polygon(const kb_polygon *polygon, const kb_map *map);

/* Its part where coordinate k is at most `at`, for a `side` of -1, or at least that, for 1. Edges
 * along the cut may overlap and cancel, which no integral over the part minds. */
kb_polygon kb_clipped_polygon(const kb_polygon *polygon, int k, double at, int side);

/* For each point, a number that is negative if it lies outside, and no larger in size than its
 * distance to the border under a kernel with these standard deviations. The border is inside. */
double *kb_depths_in_polygon(const kb_polygon *polygon, const double *deviations,
                             const kb_rows *points);

/* Each point's nearest on the border, with distances in these units along the axes. There are no
 * rows if any point is further from it than 1. */
kb_rows kb_nearest_on_border(const kb_polygon *polygon, const double *units, const kb_rows *points);

#endif

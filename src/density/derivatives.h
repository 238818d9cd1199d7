/* A function's derivatives at some points, and the rules of calculus on them. */
#ifndef KB_DERIVATIVES_H
#define KB_DERIVATIVES_H

#include "data/rows.h"
#include "density/variable.h"
#include "gauss/indices.h"

/* The tables of all orders up to that of `indices`, each n x its size. One that will not be read
 * may be NULL. */
typedef struct {
  const kb_indices *indices;
  kb_index n;
  double *tables[KB_MAX_ORDER + 1];
} kb_jet;

/* Overwrites `product` with itself times `factor`, by Leibniz's rule. */
void kb_multiply_jet(const kb_jet *product, const kb_jet *factor);

/* From a density in working coordinates, at these points, to that in the data's units. It
 * overwrites the table of the highest order alone. */
void kb_jet_in_data_units(const kb_jet *jet, const kb_variable *variables, const kb_rows *points);

/* The points at which kb_jet_by_differences() needs a function: all the given ones, and then all of
 * them moved in each of a few ways. The order is 1 or 2, and there is a step for each column. */
kb_rows kb_stencil_round(const kb_rows *points, int order, const double *steps);

/* Central differences. */
kb_jet kb_jet_by_differences(const kb_indices *indices, kb_index n, const double *steps,
                             double *on_stencil);

#endif

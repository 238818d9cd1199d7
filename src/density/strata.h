/* Rows that lie on the same point masses form a stratum, which is a density of its other columns.
 * Without masses, a density is its own one stratum. */
#ifndef KB_STRATA_H
#define KB_STRATA_H

#include "base/dictionary.h"
#include "base/ranks.h"
#include "density/density.h"

typedef struct {
  kb_density density; /* which integrates to 1. If no column is left, only its weights are set. */
  double share;       /* of the weight */
  double widening;    /* the factor that its kernel has on those columns' part of H */
  const int *columns; /* which of the whole's it has */
  /* For each of the whole's columns: the number of its mass from 1, or 0. NULL if there are none.
   */
  const double *masses;
  const kb_index *members; /* its rows' numbers; NULL if it has them all */
} kb_stratum;

typedef struct {
  kb_index count;
  const kb_stratum *each;
  const kb_stratum *rest; /* that of the rows on no mass; NULL if there are none */
  kb_dictionary numbers;  /* by their `masses` */
} kb_strata;

kb_strata kb_strata_of(const kb_density *whole);

/* The number from 1 of the mass at this working coordinate, or 0. */
int kb_mass_at(const kb_variable *variable, double u);

/* The place of a stratum's mass in column k, or NAN if it has none there. */
double kb_place_of_mass(const kb_density *whole, const kb_stratum *stratum, int k);

/* Sorts points by their strata. Those that belong to none come last, under the label `count`. */
kb_sorting kb_sort_by_stratum(const kb_density *whole, const kb_strata *strata,
                              const kb_rows *points);

/* A view of those columns of some rows that a stratum has. */
kb_rows kb_columns_of_stratum(const kb_stratum *stratum, const kb_rows *rows);

#endif

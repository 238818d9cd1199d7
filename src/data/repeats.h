/* Finding identical rows. */
#ifndef KB_REPEATS_H
#define KB_REPEATS_H

#include "data/rows.h"

/* Gives identical rows the same number, from 1 in order of first sight, and counts the numbers. */
kb_index kb_group_rows(const kb_rows *rows, int *group);

/* For each row, its number among the distinct `known` rows, from 1, or 0. */
void kb_match_rows(const kb_rows *rows, const kb_rows *known, int *match);

kb_rows kb_rows_other_than(const kb_rows *rows, const kb_rows *known);

/* An order of the rows that looks random, and depends on their values and weights alone. */
kb_index *kb_hash_order(const kb_rows *rows);

/* Their order by the first column, then by the next, and last by weight. */
kb_index *kb_value_order(const kb_rows *rows);

/* Adds each row's weight, with a hashed sign, to a hashed one of `size` counters (a power of two).
 * Sketches add, and the sum of the squared counters estimates the sum over distinct rows of their
 * squared total weight, with a relative standard error of at most sqrt(2 / size). */
void kb_sketch_rows(const kb_rows *rows, kb_index size, double *counters);

#endif

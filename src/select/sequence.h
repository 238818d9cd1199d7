/* Pairs of a sequence's rows, by how far apart they are: in rows, or if they are timed, in usual
 * intervals. Each pair's weight is the share of all ordered pairs that it stands for.
 *
 * `window` is the range of dependence: rows further apart are about independent. */
#ifndef KB_SEQUENCE_H
#define KB_SEQUENCE_H

#include "select/stages.h"

/* At most `count` that are so many rows apart, whatever their times. */
kb_pairs kb_pairs_of_rows_apart(const kb_arranged *rows, kb_index distance, kb_index count);

/* At most `count` that are from `from` to `to` - 1 apart. */
kb_pairs kb_pairs_apart(const kb_arranged *rows, kb_index from, kb_index to, kb_index count);

/* All within the range, or a sample in which the nearest have the largest share. */
kb_pairs kb_near_pairs(const kb_arranged *rows, kb_index window);

/* Some of those beyond it; and unless they are to be `within` chains, of those in different ones.
 */
kb_pairs kb_far_pairs(const kb_arranged *rows, kb_index window, int within);

/* The longest range that leaves most of those pairs beyond it. */
kb_index kb_longest_window(const kb_arranged *rows, int within);

/* The row after the last of this one's chain. */
kb_index kb_end_of_chain(const kb_arranged *rows, kb_index row);

/* How far that chain's last row is from its first. */
double kb_span_of_chain(const kb_arranged *rows, kb_index row);

#endif

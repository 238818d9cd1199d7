/* The user's data, read in place, and the affine maps applied to them on the way. */
#ifndef KB_ROWS_H
#define KB_ROWS_H

#include "base/batch.h"

typedef struct {
  kb_index n;
  int d;
  const double *const *columns; /* d of them, each of length n */
  const double *weights;        /* n, or NULL for ones */
  const double *counts;         /* NULL, or how many equal rows share each one's weight */
} kb_rows;

/* x goes to (x - origin) frame + shift. */
typedef struct {
  const double *origin; /* d */
  const double *frame;  /* d x d */
  const double *shift;  /* d, or NULL for zeros */
} kb_map;

/* Mapped coordinates stay below twice this, so that no power of a lag overflows. */
#define KB_FAR 0x1p40

/* A view of KB_BATCH consecutive rows. A short last batch repeats its last row at weight 0. */
typedef struct {
  const kb_rows *rows;
  int count;
  const double **columns;
  const double *weights;
  double *spare; /* d + 2 rows: the short batch, its weights, and ones */
} kb_reader;

kb_reader kb_reader_new(const kb_rows *rows);
void kb_read(kb_reader *reader, kb_index batch);

/* Writes the mapped coordinates of the rows in view to d rows of `batch`. */
void kb_map_batch(const kb_reader *reader, const kb_map *map, double *batch);

/* All rows mapped: d columns and then the weights, each kb_round_up(n, KB_BATCH) long. */
double *kb_map_all(const kb_rows *rows, const kb_map *map);

/* The lowest and then the highest mapped value, for each coordinate of n >= 1 rows. */
void kb_mapped_range(const kb_rows *rows, const kb_map *map, double *range);

/* Rows for an array of d columns that start `stride` apart, with no weights. */
kb_rows kb_rows_of(const double *values, kb_index n, int d, kb_index stride);

static inline double kb_weight_of(const kb_rows *rows, kb_index i) {
  return rows->weights ? rows->weights[i] : 1;
}

static inline double kb_count_of(const kb_rows *rows, kb_index i) {
  return rows->counts ? rows->counts[i] : 1;
}

double kb_total_weight(const kb_rows *rows);
double kb_total_count(const kb_rows *rows);

/* The same rows, with their weights scaled to this total. */
kb_rows kb_with_total_weight(const kb_rows *rows, double total);

/* Room for n rows, whose values kb_column() lets their maker write. */
kb_rows kb_rows_new(kb_index n, int d);

static inline double *kb_column(const kb_rows *own, int k) {
  return (double *)own->columns[k];
}

double *kb_take_values(const double *values, const kb_index *taken, kb_index count);

/* A view of rows `from` to `to` - 1. */
kb_rows kb_some_rows(const kb_rows *rows, kb_index from, kb_index to);

/* Copies of rows: those listed; all of two sets; or all, in an arena. */
kb_rows kb_take_rows(const kb_rows *rows, const kb_index *taken, kb_index count);
kb_rows kb_bind_rows(const kb_rows *first, const kb_rows *second);
kb_rows kb_keep_rows(kb_arena *arena, const kb_rows *rows);

/* Lists each of n rows with probability `rate`, by a seed of our own, and counts them. */
kb_index kb_draw_rows(kb_index n, double rate, int seed, kb_index **taken);

/* The rows so drawn; for a rate of 1 or more, the rows themselves. */
kb_rows kb_thin_rows(const kb_rows *rows, double rate, int seed);

/* The same for rows with counts, each of whose repeats is drawn apart. */
kb_rows kb_thin_repeats(const kb_rows *rows, double rate);

/* At most `count` evenly spaced rows. */
kb_rows kb_spaced_rows(const kb_rows *rows, kb_index count);

/* Lists so many rows by systematic sampling, each about as often as its weight asks. An irrational
 * jitter keeps the draws out of step with any cycle in the rows. */
kb_index *kb_draw_by_weight(const kb_rows *rows, kb_index count, int jitters);

/* Those rows with no weights, and no jitter. */
kb_rows kb_rows_by_weight(const kb_rows *rows, kb_index count);

/* The mapped rows, with their weights. */
kb_rows kb_mapped_rows(const kb_rows *rows, const kb_map *map);

/* rows_kernels.h */
typedef struct {
  int (*map_rows)(int d, const double *const *columns, const double *origin, const double *frame,
                  const double *shift, double *batch);
  void (*add_moments)(int d, const double *const *columns, const double *weights,
                      const double *centre, double *batch, double *sums, double *range);
} kb_row_kernels;

extern const kb_row_kernels *kb_row_loops;

#endif

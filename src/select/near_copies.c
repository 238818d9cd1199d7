/* Rows that are copies but for a little noise.
 *
 * Cells four times smaller hold at most a quarter of the pairs of a density, even of one on a
 * curve, but nearly all the pairs of near copies. Groups of more than a few rows are clusters. */
#include "data/repeats.h"
#include "select/tally.h"

kb_rows kb_cell_keys(const kb_rows *rows, kb_cells cells) {
  if (!cells.widths)
    return *rows;
  kb_rows keys = kb_rows_new(rows->n, rows->d);
  for (int k = 0; k < rows->d; k++)
    for (kb_index i = 0; i < rows->n; i++)
      kb_column(&keys, k)[i] = floor((rows->columns[k][i] - cells.corner[k]) / cells.widths[k]);
  keys.weights = rows->weights;
  return keys;
}

typedef struct {
  double pairs, rows; /* ordered pairs in one cell; rows that are not alone in theirs */
} sharing;

static sharing sharing_in(const kb_rows *rows, kb_cells cells) {
  const kb_mark mark = kb_scratch_mark();
  const kb_rows keys = kb_cell_keys(rows, cells);
  int *cell = KB_NEW(int, rows->n), *seen = KB_NEW(int, rows->n + 1);
  kb_group_rows(&keys, cell);
  sharing found = {0, 0};
  for (kb_index i = 0; i < rows->n; i++) {
    const int before = seen[cell[i]]++;
    found.pairs += 2 * before;
    found.rows += before == 1 ? 2 : before > 1;
  }
  kb_scratch_release(mark);
  return found;
}

/* No round number lies on a wall. */
static kb_cells cells_of_size(const kb_sample *sample, const double *scales, double size) {
  double *corner = KB_NEW(double, sample->d), *widths = KB_NEW(double, sample->d);
  for (int k = 0; k < sample->d; k++) {
    widths[k] = size * scales[k];
    corner[k] = sample->centre[k] - widths[k] / KB_PI;
  }
  return (kb_cells){corner, widths};
}

kb_cells kb_find_cells(const kb_sample *sample, const double *scales) {
  const kb_rows *rows = &sample->subsample;
  const double fewest =
      fmax(KB_FEWEST_NEAR_COPIES * sample->n * kb_square(sample->rate), KB_FEWEST_NEAR_PAIRS);
  double size = KB_CELL_OF_ONE_NEIGHBOUR / pow(sample->n, 1.0 / sample->d);
  double before = sharing_in(rows, cells_of_size(sample, scales, size)).pairs, most = 0;
  const double identical = before < fewest ? 0 : sharing_in(rows, (kb_cells){NULL}).pairs;
  kb_cells best = {NULL, NULL, 1};
  /* Past a good size, smaller cells still shed the pairs that lie close by chance. */
  for (int since_best = 0;
       before - identical >= fewest && size > KB_SMALLEST_CELL && since_best < 2;) {
    const kb_cells cells = cells_of_size(sample, scales, size /= 4);
    const sharing now = sharing_in(rows, cells);
    const double near = now.pairs - identical;
    const double belief =
        kb_ramp(near / (before - identical), KB_PAIRS_KEPT_BY_A_DENSITY, KB_PAIRS_KEPT_BY_COPIES) *
        kb_ramp(near, fewest, 2 * fewest) *
        kb_ramp(now.pairs / fmax(now.rows, 1), 2 * KB_LARGEST_GROUP, KB_LARGEST_GROUP);
    if (belief * near > KB_NEARLY_AS_MANY * most) {
      best = cells;
      best.certainty = belief + (1 - belief) * identical / now.pairs;
    }
    since_best += most > 0 && belief * near <= most;
    most = fmax(most, belief * near);
    before = now.pairs;
  }
  return best;
}

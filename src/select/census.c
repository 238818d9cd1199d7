/* Counting ties over all the rows, in one pass and bounded memory. */
#include "base/dictionary.h"
#include "data/repeats.h"
#include "select/tally.h"

/* The settings begin with these. The cells' corner and widths, the flags of the spiked columns, and
 * the candidates follow. The totals are three numbers for each candidate, and then the sketch. */
enum { CANDIDATES, SKETCH_SIZE, HAS_CELLS, VALUE_RATE, HEADER };

/* The distinct values whose hash is under a rate: a sample that any split of the rows agrees on. */
static kb_rows some_values(const kb_rows *rows, const double *spiked, double rate) {
  kb_dictionary seen = kb_dictionary_new(2, 1);
  for (int k = 0; k < rows->d; k++)
    for (kb_index i = 0; spiked[k] > 0 && i < rows->n; i++)
      if (kb_uniform(kb_hash_double(0, rows->columns[k][i])) < rate)
        kb_dictionary_add(&seen, (const double[]){k, rows->columns[k][i]});
  const kb_rows values = kb_rows_new(seen.count, 2);
  for (kb_index i = 0; i < 2 * seen.count; i++)
    kb_column(&values, (int)(i % 2))[i / 2] = seen.keys[i];
  return values;
}

static kb_findings count_part(const double *settings, const kb_rows *rows, kb_run run) {
  const int d = rows->d;
  const kb_index count = (kb_index)settings[CANDIDATES], size = (kb_index)settings[SKETCH_SIZE];
  const double *corner = settings + HEADER, *widths = corner + d, *spiked = widths + d;
  const kb_rows candidates = kb_rows_of(spiked + d, count, d, count);
  double *totals = KB_NEW(double, 3 * count + size);
  if (count > 0) {
    int *match = KB_NEW(int, rows->n);
    kb_match_rows(rows, &candidates, match);
    for (kb_index i = 0; i < rows->n; i++) {
      double term = kb_count_of(rows, i);
      for (int power = 0; match[i] > 0 && power < 3; power++) {
        totals[match[i] - 1 + power * count] += term;
        term *= kb_weight_of(rows, i) / kb_count_of(rows, i);
      }
    }
  }
  const kb_rows others = kb_rows_other_than(rows, &candidates);
  if (size > 0) {
    const kb_rows keys =
        kb_cell_keys(&others, (kb_cells){corner, settings[HAS_CELLS] > 0 ? widths : NULL});
    kb_sketch_rows(&keys, size, totals + 3 * count);
  }
  kb_moments moments = kb_moments_of(&others, run);
  moments.n = kb_total_count(&others);
  return (kb_findings){totals, 3 * count + size, some_values(&others, spiked, settings[VALUE_RATE]),
                       moments};
}

const kb_task kb_census_task = {"census", count_part};

kb_census kb_take_census(const kb_sample *sample, const kb_census_plan *plan, kb_run run) {
  const int d = sample->d;
  const kb_index count = plan->candidates.n, size = plan->sketch ? KB_SKETCH_COUNTERS : 0,
                 length = HEADER + d * (3 + count);
  double *settings = KB_NEW(double, length), *corner = settings + HEADER, *widths = corner + d,
         *spiked = widths + d;
  settings[CANDIDATES] = (double)count;
  settings[SKETCH_SIZE] = (double)size;
  settings[HAS_CELLS] = plan->cells.widths != NULL;
  settings[VALUE_RATE] = 2 * KB_UNSAMPLED_ROWS / sample->n;
  for (int k = 0; k < d; k++) {
    corner[k] = plan->cells.widths ? plan->cells.corner[k] : 0;
    widths[k] = plan->cells.widths ? plan->cells.widths[k] : 0;
    spiked[k] = plan->spiked[k];
    for (kb_index c = 0; c < count; c++)
      spiked[d + c + k * count] = plan->candidates.columns[k][c];
  }
  const kb_findings found = kb_pass_over(sample, &kb_census_task, settings, length, run);
  double squares = 0;
  for (kb_index i = 0; i < size; i++)
    squares += kb_square(found.totals[3 * count + i]);
  return (kb_census){found.totals,
                     found.totals + count,
                     found.totals + 2 * count,
                     found.moments,
                     fmax(0, squares - found.moments.squares),
                     found.rows};
}

/* A lattice blurred by noise leaves no ties, but its rows share a phase: their characteristic
 * function is large at the lattice's frequency. */
#include "data/quantile.h"
#include "select/stages.h"

/* The log likelihood ratio of a wrapped normal phase over an even one, for each observation. */
static double concentration_of(double resultant) {
  const double variance = -2 * log(fmin(resultant, KB_SHARPEST_COMB));
  return fmax(kb_square(resultant), (log(2 * KB_PI / variance) - 1) / 2);
}

/* How far from chance it is that the lattice's cells agree in phase. Each counts as one
 * observation, since a few clusters agree at some frequency however many rows they hold; two fix
 * the lattice. */
static double evidence_of_lattice(const double *places, kb_index n, double cycles, double phase,
                                  double *teeth) {
  const kb_mark mark = kb_scratch_mark();
  const kb_index cells = (kb_index)cycles + 4;
  double *rows = KB_NEW(double, cells), *offsets = KB_NEW(double, cells);
  for (kb_index i = 0; i < n; i++) {
    const double place = places[i] * cycles - phase / (2 * KB_PI) + 1.5;
    rows[(kb_index)place]++;
    offsets[(kb_index)place] += place - floor(place) - 0.5;
  }
  double resultant = 0, pairs = 0;
  for (kb_index c = 0; c < cells; c++) {
    resultant += rows[c] > 0 ? rows[c] * cos(2 * KB_PI * offsets[c] / rows[c]) / (double)n : 0;
    pairs += kb_square(rows[c]);
  }
  kb_scratch_release(mark);
  *teeth = kb_square((double)n) / pairs;
  return resultant > KB_TEETH_IN_PHASE ? (*teeth - 2) * concentration_of(resultant) : 0;
}

/* The top of the parabola through the resultants at j and its neighbours. */
static double peak_near(const double *cosines, const double *sines, kb_index j) {
  const double before = hypot(cosines[j - 1], sines[j - 1]), at = hypot(cosines[j], sines[j]),
               after = hypot(cosines[j + 1], sines[j + 1]), bend = 2 * at - before - after;
  return (double)j + (bend > 0 ? kb_clamp((after - before) / (2 * bend), -1, 1) : 0);
}

double kb_comb_step(const kb_rows *all, int k, double width, double *teeth) {
  const kb_rows rows = kb_spaced_rows(all, KB_SURVEY_ROWS);
  const double low = kb_quantile(rows.columns[k], rows.n, 0.01),
               span = kb_quantile(rows.columns[k], rows.n, 0.99) - low;
  double *places = KB_NEW(double, rows.n); /* from 0 to 1 */
  kb_index n = 0;
  for (kb_index i = 0; span > 0 && i < rows.n; i++)
    if (rows.columns[k][i] >= low && rows.columns[k][i] - low <= span)
      places[n++] = (rows.columns[k][i] - low) / span;

  const double most_cycles = fmin(span / (KB_VISIBLE_COMB * width), KB_MOST_TEETH);
  const kb_index count = (kb_index)(most_cycles * KB_FREQUENCIES_TO_A_CYCLE);
  double *cosines = KB_NEW(double, count + 1), *sines = KB_NEW(double, count + 1);
  for (kb_index i = 0; i < n; i++) {
    const double angle = 2 * KB_PI * places[i] / KB_FREQUENCIES_TO_A_CYCLE, turn_x = cos(angle),
                 turn_y = sin(angle);
    double x = 1, y = 0;
    for (kb_index j = 1; j <= count; j++) {
      const double next = x * turn_x - y * turn_y;
      sines[j] += y = x * turn_y + y * turn_x;
      cosines[j] += x = next;
    }
  }

  /* The largest of the statistics up to so many cycles is by chance about their logarithm. The
   * first peak is the lattice's own, and later ones are its harmonics. */
  double step = 0, best = KB_COMB_EVIDENCE;
  for (kb_index j = KB_FREQUENCIES_TO_A_CYCLE; j < count; j++) {
    const double cycles = (double)j / KB_FREQUENCIES_TO_A_CYCLE;
    if (step > 0 && cycles > span / step + 1)
      break;
    if (hypot(cosines[j], sines[j]) < KB_COMB_DEPTH * (double)n)
      continue;
    double own_teeth;
    const double evidence =
        evidence_of_lattice(places, n, cycles, atan2(sines[j], cosines[j]), &own_teeth) -
        log(cycles);
    *teeth = evidence > best ? own_teeth : *teeth;
    step = evidence > best ? span * KB_FREQUENCIES_TO_A_CYCLE / peak_near(cosines, sines, j) : step;
    best = fmax(best, evidence);
  }
  return step;
}

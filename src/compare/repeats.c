/* Dealing rows that have counts. Each repeat goes to a group by itself, so the number that a group
 * gets of some equal repeats is hypergeometric. */
#include "base/hash.h"
#include "base/numbers.h"
#include "compare/dealing.h"
#include "tuning.h"

kb_piles kb_piles_of(const kb_comparison *asked) {
  int *cell = KB_NEW(int, asked->rows.n);
  double *counts = KB_NEW(double, asked->rows.n), *weights = KB_NEW(double, asked->rows.n);
  kb_index n = 0;
  for (kb_index i = 0; i < asked->rows.n; i++) {
    const double weight = asked->rows.weights[i] / asked->rows.counts[i];
    n += n == 0 || cell[n - 1] != asked->cell[i] || fabs(weight / weights[n - 1] - 1) > 1e-12;
    cell[n - 1] = asked->cell[i];
    weights[n - 1] = weight;
    counts[n - 1] += asked->rows.counts[i];
  }
  return (kb_piles){n, cell, counts, weights};
}

/* How many of a `pile` are among so many `wanted` of all that are `left`, by inverting the
 * distribution function at `chance`. A wide distribution is normal but for its skew. */
static double hypergeometric(double pile, double wanted, double left, double chance) {
  const double fewest = fmax(pile + wanted - left, 0), most = fmin(pile, wanted);
  if (fewest == most)
    return most;
  const double mean = pile * (wanted / left),
               deviation = sqrt(mean * (1 - wanted / left) * (left - pile) / (left - 1));
  if (deviation > KB_WIDEST_EXACT_DEAL) {
    const double z = kb_normal_quantile(chance),
                 skew = (1 - 2 * wanted / left) * (1 - 2 * pile / left) * (z * z - 1) / 6;
    return kb_clamp(rint(mean + deviation * z + skew), fewest, most);
  }
  enum { REACH = 6, ROOM = 2 * REACH * (KB_WIDEST_EXACT_DEAL + 1) + 2 };
  const double first = fmax(ceil(mean - REACH * (deviation + 1)), fewest),
               last = fmin(mean + REACH * (deviation + 1), most);
  double below[ROOM] = {1}, mass = 1;
  int count = 1;
  for (double k = first; k + 1 <= last; k++, count++) {
    mass *= (pile - k) * (wanted - k) / ((k + 1) * (left - pile - wanted + k + 1));
    below[count] = below[count - 1] + mass;
  }
  int taken = 0;
  while (below[taken] < chance * below[count - 1])
    taken++;
  return first + taken;
}

void kb_deal_piles(const kb_piles *piles, kb_dealer *dealer, double count, kb_dealt *group) {
  for (int s = 0; s < KB_SETS; s++) {
    double wanted = count, left = dealer->left;
    for (kb_index p = 0; p < piles->n; p++) {
      double *dealt = dealer->dealt + s + p * KB_SETS;
      const double pile = piles->counts[p] - *dealt,
                   chance = kb_uniform(kb_hash(dealer->state[1][s], dealer->state[0][s]++)),
                   taken = hypergeometric(pile, wanted, left, chance);
      *dealt += taken;
      wanted -= taken;
      left -= pile;
      kb_add_to_group(group, s, piles->cell[p], taken, piles->weights[p]);
    }
  }
  dealer->left -= count;
}

/* Let group g have the share W_g of the weight, the estimate f_g, and S_g for its sum of squared
 * weights; let f be the pooled estimate. The statistic is
 *
 *   sum_g W_g integral (f_g - f)^2   over   sum_g (1 - W_g) S_g / W_g.
 *
 * The integral is a pair sum under 2 H. The divisor is in proportion to its mean, and keeps the
 * test about right where the groups' weights differ in kind. */
#include <string.h>

#include "base/hash.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "compare/dealing.h"
#include "tuning.h"

const kb_dealing_kernels *kb_dealing_loops;

/* For one thread. The arrays of doubles are KB_SETS x cells, and those of squares may be NULL. */
typedef struct {
  uint16_t *taken;
  double *dealt; /* as in kb_dealer */
  double *weights, *sums, *squares, *sums_of_squares;
} workspace;

typedef struct {
  const kb_comparison *asked;
  kb_coupling pairs, heights;            /* under 2 H, and for a map under H */
  const double *pooled, *pooled_squares; /* that times the weights, and their squares */
  double squares;                        /* of all the weights */
  double *counts, count;                 /* of each group's repeats, and of all */
  kb_piles piles;                        /* none without counts */
  workspace *workspaces;
  double *integrated, *noise, *largest; /* KB_SETS for each task */
} testing;

/* Of two groups, the first tells the second. */
static void find_largest(const testing *t, const kb_dealt *first, const workspace *own,
                         double *largest) {
  double scale[2][KB_SETS], mean[2][KB_SETS]; /* one over the total weight; and the mean weight */
  for (int s = 0; s < KB_SETS; s++) {
    scale[0][s] = 1 / first->total[s];
    scale[1][s] = 1 / (1 - first->total[s]);
    mean[0][s] = scale[0][s] * first->squares[s];
    mean[1][s] = scale[1][s] * (t->squares - first->squares[s]);
  }
  kb_coupling_loops->multiply(&t->heights, first->weights, own->sums);
  if (own->squares)
    kb_coupling_loops->multiply(&t->heights, own->squares, own->sums_of_squares);
  for (kb_index c = 0; c < t->heights.n; c++)
    for (int s = 0; s < KB_SETS; s++) {
      const kb_index at = s + c * KB_SETS;
      const double sums[] = {own->sums[at], t->pooled[c] - own->sums[at]};
      double dispersion = 0;
      for (int g = 0; g < 2; g++) {
        double local = mean[g][s];
        if (own->squares) {
          const double prior = t->asked->prior * local, squares = own->sums_of_squares[at];
          local =
              ((g ? t->pooled_squares[c] - squares : squares) + prior * local) / (sums[g] + prior);
        }
        dispersion += t->asked->roughness[c] * scale[g][s] * local;
      }
      const double unit = 1 / dispersion, size = fabs(kb_contrast(unit * scale[0][s] * sums[0],
                                                                  unit * scale[1][s] * sums[1]));
      largest[s] = size > largest[s] ? size : largest[s];
    }
}

/* It leaves W_g (f_g - f) in place of the group's weights. */
static void add_integral(const testing *t, const kb_dealt *group, double *sums, double *integrated,
                         double *noise) {
  const kb_index cells = t->pairs.n;
  for (kb_index c = 0; c < cells; c++)
    for (int s = 0; s < KB_SETS; s++)
      group->weights[s + c * KB_SETS] -= group->total[s] * t->asked->cells.rows.weights[c];
  kb_coupling_loops->multiply(&t->pairs, group->weights, sums);
  double integral[KB_SETS] = {0};
  for (kb_index c = 0; c < cells; c++)
    for (int s = 0; s < KB_SETS; s++)
      integral[s] += group->weights[s + c * KB_SETS] * sums[s + c * KB_SETS];
  const int groups_told = t->asked->groups == 2 ? 2 : 1;
  for (int s = 0; s < KB_SETS; s++)
    for (int second = 0; second < groups_told; second++) {
      const double total = second ? 1 - group->total[s] : group->total[s],
                   squares = second ? t->squares - group->squares[s] : group->squares[s];
      integrated[s] += integral[s] / total;
      noise[s] += (1 - total) * squares / total;
    }
}

static void take_observed(const kb_comparison *asked, int number, kb_dealt *group) {
  for (kb_index row = 0; row < asked->rows.n; row++)
    for (int s = 0; asked->group[row] == number && s < KB_SETS; s++)
      kb_add_to_group(group, s, asked->cell[row], kb_count_of(&asked->rows, row),
                      asked->rows.weights[row] / kb_count_of(&asked->rows, row));
}

/* Task 0 takes the observed groups, KB_SETS times over. Each other has generators of its own, so
 * the threads change nothing. */
static void permute_some(const void *context, kb_index task, int thread, double *sums) {
  const testing *t = context;
  const kb_comparison *asked = t->asked;
  const workspace own = t->workspaces[thread];
  kb_dealer dealer = {.taken = own.taken, own.dealt, t->count};
  memset(own.taken, 0, (size_t)asked->rows.n * sizeof *own.taken);
  memset(own.dealt, 0, (size_t)t->piles.n * KB_SETS * sizeof *own.dealt);
  for (int s = 0; s < KB_SETS; s++) {
    dealer.state[0][s] = kb_hash(asked->seed, (uint64_t)(task * KB_SETS + s));
    dealer.state[1][s] = kb_hash(dealer.state[0][s], 1);
  }
  for (int number = 0; number < (asked->groups == 2 ? 1 : asked->groups); number++) {
    kb_dealt group = {own.weights, own.squares};
    const size_t bytes = (size_t)t->pairs.n * KB_SETS * sizeof(double);
    memset(own.weights, 0, bytes);
    if (own.squares)
      memset(own.squares, 0, bytes);
    if (task == 0)
      take_observed(asked, number, &group);
    else if (asked->rows.counts)
      kb_deal_piles(&t->piles, &dealer, t->counts[number], &group);
    else
      kb_dealing_loops->deal(asked, &dealer, t->counts[number], &group);
    if (t->largest)
      find_largest(t, &group, &own, t->largest + task * KB_SETS);
    add_integral(t, &group, own.sums, t->integrated + task * KB_SETS, t->noise + task * KB_SETS);
  }
}

static const double *pooled_heights(const kb_coupling *heights, const double *weights) {
  double *pooled = KB_NEW(double, heights->n);
  for (kb_index c = 0; c < heights->n; c++)
    for (kb_index entry = heights->first[c]; entry < heights->first[c + 1]; entry++)
      pooled[c] += heights->value[entry] * weights[heights->column[entry]];
  return pooled;
}

static workspace workspace_for(const kb_comparison *asked, kb_index piles) {
  const kb_index size = asked->cells.rows.n * KB_SETS;
  workspace own = {KB_NEW(uint16_t, asked->rows.n), KB_NEW(double, KB_SETS *piles),
                   KB_NEW(double, size), KB_NEW(double, size)};
  if (asked->roughness && asked->prior > 0) {
    own.squares = KB_NEW(double, size);
    own.sums_of_squares = KB_NEW(double, size);
  }
  return own;
}

kb_coupling kb_pairs_of_cells(const kb_comparison *asked) {
  kb_kernel_rows doubled = asked->cells;
  doubled.covariance = kb_scaled(doubled.rows.d, 2, doubled.covariance);
  return kb_coupling_new(&doubled, KB_TAIL_OF_A_COUPLING);
}

kb_permuted kb_permute(const kb_comparison *asked) {
  const kb_index tasks = 1 + kb_blocks_of(asked->permutations, KB_SETS), count = tasks * KB_SETS,
                 cells = asked->cells.rows.n;
  testing t = {asked, kb_pairs_of_cells(asked), .counts = KB_NEW(double, asked->groups),
               .integrated = KB_NEW(double, count), KB_NEW(double, count)};
  double *squares = KB_NEW(double, cells);
  for (kb_index i = 0; i < asked->rows.n; i++) {
    const double square = kb_square(asked->rows.weights[i]) / kb_count_of(&asked->rows, i);
    squares[asked->cell[i]] += square;
    t.squares += square;
    t.counts[asked->group[i]] += kb_count_of(&asked->rows, i);
    t.count += kb_count_of(&asked->rows, i);
  }
  if (asked->rows.counts)
    t.piles = kb_piles_of(asked);
  if (asked->roughness) {
    t.heights = kb_coupling_new(&asked->cells, KB_TAIL_OF_A_COUPLING);
    t.pooled = pooled_heights(&t.heights, asked->cells.rows.weights);
    t.pooled_squares = pooled_heights(&t.heights, squares);
    t.largest = KB_NEW(double, count);
  }

  const double cost =
      (asked->groups - 1) * ((asked->rows.counts ? KB_PILE_COST * (double)t.piles.n
                                                 : KB_DEALING_COST * (double)asked->rows.n) +
                             KB_COUPLING_COST * (double)t.pairs.first[cells]);
  const int threads = kb_threads_for(asked->run, (double)tasks * cost);
  t.workspaces = KB_NEW(workspace, threads);
  for (int thread = 0; thread < threads; thread++)
    t.workspaces[thread] = workspace_for(asked, t.piles.n);
  kb_run_tasks(&(kb_tasks){tasks, cost, threads, asked->run.progress, &t, permute_some}, 0, NULL);
  for (kb_index p = 0; p < count; p++)
    t.integrated[p] /= t.noise[p];
  return kb_observed_first(t.integrated, t.largest);
}

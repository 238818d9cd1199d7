/* The vector kernel that draws a group. Each row in turn is taken with the chance (still wanted) /
 * (still left), which makes all choices equally likely and reads the rows in order. */
#include "base/vector.h"
#include "compare/dealing.h"

/* Vigna's xorshift128+, which needs no multiplication. Its top bits make a number in [0, 1). */
static KB_INLINE vec next_uniform(bits *first, bits *second) {
  bits x = *first;
  const bits y = *second;
  x ^= x << 23;
  *first = y;
  *second = x ^ y ^ (x >> 18) ^ (y >> 5);
  return (vec)((*second + y) >> 12 | (bits)splat(1)) - 1;
}

static KB_INLINE void add_to(double *sums, vec added) {
  store(sums, load(sums) + added);
}

static KB_TARGET void deal(const kb_comparison *asked, kb_dealer *dealer, double count,
                           kb_dealt *group) {
  enum { VECTORS = KB_SETS / KB_LANES };
  bits state[2][VECTORS], own_bit[VECTORS];
  vec wanted[VECTORS], left[VECTORS], total[VECTORS] = {{0}}, squares[VECTORS] = {{0}};
  memcpy(state, dealer->state, sizeof state);
  FOR_EACH (g, VECTORS) {
    wanted[g] = splat(count);
    left[g] = splat(dealer->left);
    FOR_EACH (lane, KB_LANES)
      own_bit[g][lane] = (word)1 << (g * KB_LANES + lane);
  }
  for (kb_index row = 0; row < asked->rows.n; row++) {
    bits taken[VECTORS], all = {0};
    FOR_EACH (g, VECTORS) {
      const bits open = (bits)((own_bit[g] & dealer->taken[row]) == 0);
      taken[g] = open & (bits)(next_uniform(&state[0][g], &state[1][g]) * left[g] < wanted[g]);
      left[g] -= (vec)(open & (bits)splat(1));
      wanted[g] -= (vec)(taken[g] & (bits)splat(1));
      all |= taken[g] & own_bit[g];
    }
    word dealt = dealer->taken[row];
    FOR_EACH (lane, KB_LANES)
      dealt |= all[lane];
    dealer->taken[row] = (uint16_t)dealt;
    const kb_index cell = (kb_index)asked->cell[row] * KB_SETS;
    const bits weight = (bits)splat(asked->rows.weights[row]);
    FOR_EACH (g, VECTORS) {
      const vec added = (vec)(taken[g] & weight);
      add_to(group->weights + cell + g * KB_LANES, added);
      if (group->cell_squares)
        add_to(group->cell_squares + cell + g * KB_LANES, added * added);
      total[g] += added;
      squares[g] += added * added;
    }
  }
  memcpy(dealer->state, state, sizeof state);
  memcpy(group->total, total, sizeof total);
  memcpy(group->squares, squares, sizeof squares);
  dealer->left -= count;
}

static const kb_dealing_kernels dealing_kernels = {deal};

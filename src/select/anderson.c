#include "select/anderson.h"

#include "base/eigen.h"
#include "base/matrix.h"
#include "base/numbers.h"

/* Where the last few rounds, taken as linear, would come to rest: the mix of them with the least
 * residual, by Gram and Schmidt. An older round that adds little new is passed over. */
static const double *extrapolated(const kb_anderson *history, int d, double gap) {
  const double *residual = kb_combine(d, 1, history->implied[0], -1, history->tried[0]);
  const double *directions[KB_ROUNDS_REMEMBERED], *moves[KB_ROUNDS_REMEMBERED], *jump = kb_zeros(d);
  int rank = 0;
  for (int i = 1; i < history->count; i++) {
    const double *move = kb_combine(d, 1, history->implied[i], -1, history->implied[0]);
    const double *change =
        kb_combine(d, 1, move, -1, kb_combine(d, 1, history->tried[i], -1, history->tried[0]));
    const double before = sqrt(kb_inner_product(d, change, change));
    for (int j = 0; j < rank; j++) {
      const double along = kb_inner_product(d, change, directions[j]);
      change = kb_combine(d, 1, change, -along, directions[j]);
      move = kb_combine(d, 1, move, -along, moves[j]);
    }
    const double length = sqrt(kb_inner_product(d, change, change));
    if (!(length > KB_ANDERSON_NOVELTY * before))
      continue;
    directions[rank] = kb_scaled(d, 1 / length, change);
    moves[rank] = kb_scaled(d, 1 / length, move);
    jump = kb_combine(d, 1, jump, -kb_inner_product(d, residual, directions[rank]), moves[rank]);
    rank++;
  }
  /* A jump against the rounds' own direction would head for an unstable fixed point. */
  if (kb_inner_product(d, kb_combine(d, 1, jump, 1, residual), residual) < 0)
    return history->implied[0];
  const double allowed = fmax(KB_LONGEST_JUMP, gap);
  double longest = allowed;
  for (int i = 0; i < d * d; i++)
    longest = fmax(longest, fabs(jump[i]));
  return kb_combine(d, 1, history->implied[0], allowed / longest, jump);
}

const double *kb_next_reference(kb_anderson *history, int d, const double *root,
                                const double *implied, double gap) {
  if (gap > KB_FAR_FROM_REST || !history->anchor)
    *history = (kb_anderson){root};
  history->count += history->count < KB_ROUNDS_REMEMBERED;
  for (int i = history->count - 1; i > 0; i--) {
    history->tried[i] = history->tried[i - 1];
    history->implied[i] = history->implied[i - 1];
  }
  const double *to_anchor = kb_inverse(d, history->anchor);
  history->tried[0] = kb_matrix_log(d, kb_gram(d, kb_product(d, root, to_anchor)));
  history->implied[0] = kb_matrix_log(d, kb_gram(d, kb_product(d, implied, to_anchor)));
  if (history->count == 1)
    return implied;
  return kb_product(d, kb_matrix_exp(d, kb_scaled(d, 0.5, extrapolated(history, d, gap))),
                    history->anchor);
}

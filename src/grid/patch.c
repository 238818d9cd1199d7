#include "grid/patch.h"

#include "base/numbers.h"

kb_patch kb_patch_over(const kb_grid *grid, const kb_rows *nodes, const double *spacing) {
  const int d = nodes->d;
  double *limits = KB_NEW(double, 2 * d), *range = KB_NEW(double, 2 * d),
         *origin = KB_NEW(double, d);
  int *size = KB_NEW(int, d);
  for (int k = 0; k < d; k++)
    origin[k] = grid->limits[2 * k];
  kb_mapped_range(nodes, &(kb_map){origin, kb_grid_frame(d, grid)}, range);
  kb_patch patch = {d, .coarse = {limits, size}};
  for (int k = 0; k < d; k++) {
    const double first = rint(range[2 * k]), step = kb_grid_spacing(grid, k),
                 steps = rint(range[2 * k + 1]) - first, length = step * steps;
    patch.first[k] = (kb_index)first;
    patch.fine[k] = (int)steps + 1;
    limits[2 * k] = grid->limits[2 * k] + step * first;
    limits[2 * k + 1] = limits[2 * k] + length;
    size[k] = (int)fmin(fmax(ceil(length / spacing[k]) + 1, KB_PATCH_ORDER), patch.fine[k]);
  }
  return patch;
}

/* Lagrange's weights at t, for the nodes 0 to order - 1. */
static void weights_at(double t, int order, double *weights) {
  for (int j = 0; j < order; j++) {
    double above = 1, below = 1;
    for (int m = 0; m < order; m++) {
      above *= m == j ? 1 : t - m;
      below *= m == j ? 1 : j - m;
    }
    weights[j] = above / below;
  }
}

/* From an array of before x coarse x after values to one of before x fine x after. */
static double *along_axis(const double *values, kb_index before, int coarse, int fine,
                          kb_index after) {
  const int order = (int)kb_min(KB_PATCH_ORDER, coarse);
  double *out = KB_NEW(double, before *fine *after), weights[KB_PATCH_ORDER];
  for (int i = 0; i < fine; i++) {
    const double at = (double)i * (coarse - 1) / (fine - 1);
    const int start = (int)kb_clamp(floor(at + 1 - order / 2.0), 0, coarse - order);
    weights_at(at - start, order, weights);
    for (kb_index a = 0; a < after; a++)
      for (int j = 0; j < order; j++) {
        const double *from = values + before * (start + j + coarse * a);
        double *to = out + before * (i + fine * a);
        for (kb_index b = 0; b < before; b++)
          to[b] += weights[j] * from[b];
      }
  }
  return out;
}

void kb_add_patch(const kb_patch *patch, const double *values, const kb_array *to) {
  kb_index before = 1, after = kb_array_of(patch->d, patch->coarse.size, NULL).length;
  for (int k = 0; k < patch->d; before *= patch->fine[k++]) {
    after /= patch->coarse.size[k];
    values = along_axis(values, before, patch->coarse.size[k], patch->fine[k], after);
  }
  const kb_array part = kb_array_of(patch->d, patch->fine, values);
  kb_array_add(to, &part, patch->first, 1);
}

#include "sums/leaves.h"

const kb_leaf_kernels *kb_leaf_loops[KB_PRECISIONS];

static int lies_within(const kb_blocks *blocks, double extent) {
  int within = 1;
  for (kb_index leaf = 0; leaf < blocks->leaves; leaf++) {
    const kb_box box = kb_leaf_box(blocks, leaf);
    for (int k = 0; k < blocks->d; k++)
      within &= (box.low[k * box.step] > -extent) & (box.high[k * box.step] < extent);
  }
  return within;
}

/* The heaviest weight becomes 1, so that products of two stay in a float's range. */
kb_leaves kb_leaves_of(const kb_blocks *blocks, double extent) {
  const int d = blocks->d;
  if (!lies_within(blocks, extent))
    return (kb_leaves){KB_DOUBLE, d, blocks->n, blocks->stride, blocks->points, 1};
  const kb_index stride = blocks->leaves * KB_LEAF;
  const double *weights = blocks->points + d * blocks->stride;
  double heaviest = 1e-300;
  for (kb_index i = 0; i < blocks->n; i++)
    heaviest = weights[i] > heaviest ? weights[i] : heaviest;
  float *points = KB_NEW(float, (d + 1) * stride);
  for (int k = 0; k <= d; k++)
    kb_program_loops[KB_SINGLE]->convert(blocks->points + k * blocks->stride, stride,
                                         k < d ? 1 : 1 / heaviest, points + k * stride);
  return (kb_leaves){KB_SINGLE, d, blocks->n, stride, points, heaviest};
}

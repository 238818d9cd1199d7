#include "sums/blocks.h"

#include <math.h>
#include <string.h>

#include "base/ranks.h"
#include "tuning.h"

const kb_block_kernels *kb_block_loops;

typedef struct {
  int d;
  kb_index stride;
  const double *points;
} cloud;

/* The axis on which a few of the points lie furthest apart. */
static int widest_axis(const cloud *c, const kb_ranked *items, kb_index count) {
  const kb_index step = 1 + count / 32;
  int best = 0;
  double widest = 0;
  for (int k = 0; k < c->d; k++) {
    const double *column = c->points + k * c->stride;
    double low = column[items[0].row], high = low;
    for (kb_index i = step; i < count; i += step) {
      const double value = column[items[i].row];
      low = value < low ? value : low;
      high = value > high ? value : high;
    }
    if (high - low > widest) {
      widest = high - low;
      best = k;
    }
  }
  return best;
}

typedef struct {
  kb_ranked *items;
  kb_index count;
} branch;

/* Cuts a branch across its widest axis, between two nodes. */
static void halve(const cloud *c, branch whole, branch halves[2]) {
  const double *column = c->points + widest_axis(c, whole.items, whole.count) * c->stride;
  for (kb_index i = 0; i < whole.count; i++)
    whole.items[i].value = column[whole.items[i].row];
  kb_index node = KB_LEAF;
  while (node * KB_LEAF < whole.count)
    node *= KB_LEAF;
  const kb_index half = kb_round_up(whole.count / 2, node);
  kb_move_to_rank(whole.items, whole.count, half);
  halves[0] = (branch){whole.items, half};
  halves[1] = (branch){whole.items + half, whole.count - half};
}

static void split(const cloud *c, branch whole) {
  if (whole.count <= KB_LEAF)
    return;
  branch halves[2];
  halve(c, whole, halves);
  split(c, halves[0]);
  split(c, halves[1]);
}

/* One level of the tree, with a task for each branch. A small branch is split down to its leaves,
 * and has no halves in the next level. */
typedef struct {
  const cloud *cloud;
  const branch *branches;
  branch *halves;
} tree_level;

enum { SMALL_BRANCH = 1 << 14 };

static void split_branch(const void *context, kb_index task, int thread, double *sums) {
  const tree_level *level = context;
  if (level->branches[task].count > SMALL_BRANCH)
    halve(level->cloud, level->branches[task], level->halves + 2 * task);
  else
    split(level->cloud, level->branches[task]);
}

static void find_order(const cloud *c, kb_index n, kb_index leading, kb_run run, kb_index *order) {
  const kb_mark mark = kb_scratch_mark();
  kb_ranked *items = KB_NEW(kb_ranked, n);
  for (kb_index i = 0; i < n; i++)
    items[i].row = i;
  const kb_index next_leaf = kb_min(n, kb_round_up(leading, KB_LEAF));
  const branch roots[] = {{items, leading}, {items + next_leaf, n - next_leaf}}, *branches = roots;
  const double cost = KB_SORTING_COST * (double)n;
  for (kb_index count = 2; count > 0;) {
    const tree_level level = {c, branches, KB_NEW(branch, 2 * count)};
    kb_run_tasks(&(kb_tasks){count, cost / (double)count,
                             n > SMALL_BRANCH ? kb_threads_for(run, cost) : 1, .context = &level,
                             split_branch},
                 0, NULL);
    const branch *end = level.halves + 2 * count;
    count = 0;
    for (const branch *half = level.halves; half < end; half++)
      if (half->count > 0)
        level.halves[count++] = *half;
    branches = level.halves;
  }
  for (kb_index i = 0; i < n; i++)
    order[i] = items[i].row;
  kb_scratch_release(mark);
}

kb_index *kb_block_order(const kb_rows *rows, const kb_map *map, kb_run run) {
  kb_index *order = KB_NEW(kb_index, rows->n);
  const kb_mark mark = kb_scratch_mark();
  const cloud c = {rows->d, kb_round_up(rows->n, KB_BATCH), kb_map_all(rows, map)};
  find_order(&c, rows->n, rows->n, run, order);
  kb_scratch_release(mark);
  return order;
}

static kb_index box_start(int d, kb_index node) {
  return node / KB_LEAF * 2 * d * KB_LEAF + node % KB_LEAF;
}

/* The boxes of `count` nodes. Node i takes in KB_LEAF values from low + i * node_step + k *
 * axis_step on axis k, and the same from `high`. Absent nodes are empty, so infinitely far away. */
static double *bounding_boxes(int d, kb_index count, const double *low, const double *high,
                              kb_index node_step, kb_index axis_step) {
  double *boxes = KB_NEW(double, 2 * d * kb_round_up(count, KB_LEAF));
  for (kb_index node = 0; node < kb_round_up(count, KB_LEAF); node++)
    for (int k = 0; k < d; k++) {
      double lowest = INFINITY, highest = -INFINITY;
      const kb_index first = node * node_step + k * axis_step;
      for (kb_index i = first; node < count && i < first + KB_LEAF; i++) {
        lowest = low[i] < lowest ? low[i] : lowest;
        highest = high[i] > highest ? high[i] : highest;
      }
      boxes[box_start(d, node) + k * KB_LEAF] = lowest;
      boxes[box_start(d, node) + (d + k) * KB_LEAF] = highest;
    }
  return boxes;
}

static kb_blocks blocks_around(int d, kb_index n, const double *points) {
  kb_blocks blocks = {d, 1, n, kb_round_up(n, KB_BATCH), kb_blocks_of(n, KB_LEAF), points};
  blocks.boxes[0] =
      bounding_boxes(d, blocks.leaves, blocks.points, blocks.points, KB_LEAF, blocks.stride);
  for (kb_index count = blocks.leaves; count > KB_LEAF; blocks.levels++) {
    const double *below = blocks.boxes[blocks.levels - 1];
    count = kb_blocks_of(count, KB_LEAF);
    blocks.boxes[blocks.levels] =
        bounding_boxes(d, count, below, below + d * KB_LEAF, (kb_index)2 * d * KB_LEAF, KB_LEAF);
  }
  return blocks;
}

kb_blocks kb_blocks_new(const kb_rows *rows, const kb_map *map) {
  return blocks_around(rows->d, rows->n, kb_map_all(rows, map));
}

/* Puts mapped points in the tree's order, a column at a time. The last row fills up, at weight 0.
 */
static kb_blocks sorted_around(int d, kb_index n, double *points, kb_index leading, kb_run run,
                               kb_index *order) {
  const kb_index stride = kb_round_up(n, KB_BATCH);
  const kb_mark mark = kb_scratch_mark();
  order = order ? order : KB_NEW(kb_index, n);
  find_order(&(cloud){d, stride, points}, n, leading, run, order);
  double *before = KB_NEW(double, n);
  for (int k = 0; k <= d; k++) {
    memcpy(before, points + k * stride, (size_t)n * sizeof *before);
    for (kb_index i = 0; i < (k < d ? stride : n); i++)
      points[i + k * stride] = before[order[kb_min(i, n - 1)]];
  }
  kb_scratch_release(mark);
  return blocks_around(d, n, points);
}

kb_blocks kb_sorted_blocks(const kb_rows *rows, const kb_map *map, kb_run run, kb_index *order) {
  return sorted_around(rows->d, rows->n, kb_map_all(rows, map), rows->n, run, order);
}

kb_blocks kb_blocks_of_rows(const kb_rows *rows, const int *members, kb_index count,
                            kb_index leading, const kb_map *map, kb_run run) {
  const int d = rows->d;
  const kb_index stride = kb_round_up(count, KB_BATCH);
  double *points = KB_NEW(double, (d + 1) * stride);
  const kb_mark mark = kb_scratch_mark();
  for (int k = 0; k <= d; k++)
    for (kb_index i = 0; i < count; i++)
      points[i + k * stride] =
          k < d ? rows->columns[k][members[i]] : kb_weight_of(rows, members[i]);
  const kb_rows own = kb_rows_of(points, count, d, stride);
  memcpy(points, kb_map_all(&own, map), (size_t)(d * stride) * sizeof *points);
  kb_scratch_release(mark);
  return sorted_around(d, count, points, leading, run, NULL);
}

kb_box kb_leaf_box(const kb_blocks *blocks, kb_index leaf) {
  const double *low = blocks->boxes[0] + box_start(blocks->d, leaf);
  return (kb_box){low, low + blocks->d * KB_LEAF, KB_LEAF};
}

static void gaps_of_children(const kb_blocks *blocks, int level, kb_index parent, const kb_box *box,
                             double *gaps) {
  kb_block_loops->box_gaps(blocks->d, box,
                           blocks->boxes[level] + box_start(blocks->d, parent * KB_LEAF), gaps);
}

static void visit_children(const kb_blocks *blocks, int level, kb_index parent,
                           const kb_search *search) {
  double gaps[KB_LEAF];
  gaps_of_children(blocks, level, parent, &search->around, gaps);
  int near[KB_LEAF], count = 0;
  const kb_index first = (search->first >> 4 * level) - parent * KB_LEAF;
  _Static_assert(KB_LEAF == 1 << 4, "a level is four bits of a leaf's number");
  for (int child = (int)kb_max(first, 0); child < KB_LEAF; child++) { /* no branch on the data */
    near[count] = child;
    count += gaps[child] <= search->cutoff;
  }
  for (int i = 0; i < count; i++)
    if (level > 0)
      visit_children(blocks, level - 1, parent * KB_LEAF + near[i], search);
    else
      search->visit(search->context, parent * KB_LEAF + near[i], gaps[near[i]]);
}

void kb_visit_near(const kb_blocks *blocks, const kb_search *search) {
  visit_children(blocks, blocks->levels - 1, 0, search);
}

static double nearest_in_leaf(const kb_blocks *blocks, kb_index leaf, const double *point,
                              const kb_omission *omission, double nearest) {
  for (kb_index i = leaf * KB_LEAF; i < (leaf + 1) * KB_LEAF; i++) {
    double distance = 0;
    for (int k = 0; k < blocks->d; k++) {
      const double u = point[k] - blocks->points[i + k * blocks->stride];
      distance += u * u;
    }
    nearest = distance < nearest && !kb_is_omitted(omission, i) ? distance : nearest;
  }
  return nearest;
}

/* Branch and bound, with the nearest child first. */
static double nearest_below(const kb_blocks *blocks, int level, kb_index parent,
                            const kb_box *point, const kb_omission *omission, double enough,
                            double nearest) {
  double gaps[KB_LEAF];
  gaps_of_children(blocks, level, parent, point, gaps);
  while (nearest > enough) {
    int best = 0;
    for (int child = 1; child < KB_LEAF; child++)
      best = gaps[child] < gaps[best] ? child : best;
    if (!(gaps[best] < nearest))
      break;
    gaps[best] = INFINITY;
    const kb_index node = parent * KB_LEAF + best;
    nearest = level > 0 ? nearest_below(blocks, level - 1, node, point, omission, enough, nearest)
                        : nearest_in_leaf(blocks, node, point->low, omission, nearest);
  }
  return nearest;
}

double kb_nearest(const kb_blocks *blocks, const double *point, const kb_omission *omission,
                  double enough) {
  return nearest_below(blocks, blocks->levels - 1, 0, &(kb_box){point, point, 1}, omission, enough,
                       INFINITY);
}

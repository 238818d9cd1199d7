/* Drawing the subset engine's pairs. They are first counted, so that each leaf knows its place in
 * the list whichever thread takes it. A thread notes them meanwhile; those that it has no room for
 * are met again. */
#include <math.h>

#include "base/hash.h"
#include "base/ranks.h"
#include "sums/lags.h"
#include "sums/leaves.h"
#include "tuning.h"

typedef struct {
  kb_blocks blocks;
  kb_leaves leaves;
  kb_index leading; /* how many of its rows are */
  double *heaviest; /* each leaf's largest weight */
  kb_index *place;  /* each leaf's count, and then where its lags start */
  struct notes {
    const int *first, *end; /* two rows for each pair; NULL if they were not all noted */
  } * notes;                /* for each leaf */
} group;

typedef struct {
  _Alignas(64) int *next;
  const int *end;
} notebook;

struct kb_drawn {
  kb_design design;
  kb_run run;
  group *groups;
  float uniforms[KB_BATCH];
  notebook *notebooks; /* for each thread */
};

typedef struct {
  const kb_drawn *drawn;
  const group *rows;
  double *batches; /* d + 1 rows for each thread */
  float *lags;     /* NULL while counting */
} job;

typedef struct {
  const job *work;
  kb_index leaf, place;
  uint64_t seed;
  double *batch;
  notebook *book;
} meeting;

static void write_lag(const meeting *m, kb_index first, kb_index second) {
  const kb_blocks *blocks = &m->work->rows->blocks;
  const kb_design *design = &m->work->drawn->design;
  const int d = blocks->d;
  float *lag = m->work->lags + m->place / KB_BATCH * kb_lag_floats(d, 1) + m->place % KB_BATCH;
  const double *column = blocks->points;
  double distance = 0;
  for (int k = 0; k < d; k++, column += blocks->stride) {
    const double u = column[first] - column[second];
    lag[k * KB_BATCH] = (float)u;
    distance += u * u;
  }
  const double weight = design->intensity * column[first] * column[second],
               chance = fmin(1, weight * exp(-distance / 2));
  lag[d * KB_BATCH] = (float)(weight / chance);
  lag[(d + 1) * KB_BATCH] = (float)sqrt(1 - chance / design->groups);
}

static void draw_from_leaves(void *context, kb_index other, double gap) {
  meeting *m = context;
  const group *rows = m->work->rows;
  const kb_leaves *leaves = &rows->leaves;
  const double intensity = m->work->drawn->design.intensity;
  const double look = fmin(1, intensity * rows->heaviest[m->leaf] * rows->heaviest[other] *
                                  exp(-gap / 2) / KB_WORTH_A_LOOK);
  const uint64_t draw = kb_hash(m->seed, (uint64_t)other);
  if (kb_uniform(draw) >= look)
    return;
  int chosen[KB_BATCH];
  const int count = kb_leaf_loops[leaves->precision]->choose_pairs(
      &(kb_leaf_pair){leaves, m->leaf, other}, intensity * leaves->unit * leaves->unit / look,
      m->work->drawn->uniforms, kb_uniform(kb_hash(draw, 0)), m->batch, chosen);
  for (int c = 0; c < count; c++) {
    const int i = chosen[c] / KB_LEAF, j = chosen[c] % KB_LEAF;
    if ((other == m->leaf && i >= j) || m->leaf * KB_LEAF + i >= rows->leading)
      continue;
    const kb_index first = m->leaf * KB_LEAF + i, second = other * KB_LEAF + j;
    if (m->work->lags) {
      write_lag(m, first, second);
    } else if (m->book->next < m->book->end) {
      *m->book->next++ = (int)first;
      *m->book->next++ = (int)second;
    }
    m->place++;
  }
}

static void draw_from_leaf(const void *context, kb_index task, int thread, double *sums) {
  const job *work = context;
  const kb_blocks *blocks = &work->rows->blocks;
  const kb_index leaf = kb_leaf_of_task(kb_blocks_of(work->rows->leading, KB_LEAF), task);
  const uint64_t seed =
      kb_hash(kb_hash(0, (uint64_t)(work->rows - work->drawn->groups)), (uint64_t)leaf);
  meeting m = {work,
               leaf,
               work->rows->place[leaf],
               seed,
               work->batches + thread * (blocks->d + 1) * KB_BATCH,
               work->drawn->notebooks + thread};
  struct notes *notes = work->rows->notes + leaf;
  if (notes->first) {
    for (const int *pair = notes->first; pair < notes->end; pair += 2, m.place++)
      write_lag(&m, pair[0], pair[1]);
    return;
  }
  const int *first_note = m.book->next;
  kb_visit_near(blocks, &(kb_search){kb_leaf_box(blocks, leaf), work->drawn->design.cutoff, leaf,
                                     draw_from_leaves, &m});
  if (work->lags)
    return;
  work->rows->place[leaf] = m.place;
  if (m.book->next - first_note == 2 * m.place)
    *notes = (struct notes){first_note, m.book->next};
}

static void meet_pairs(const kb_drawn *drawn, float *lags) {
  for (const group *rows = drawn->groups; rows < drawn->groups + drawn->design.groups; rows++) {
    const kb_blocks *blocks = &rows->blocks;
    const kb_mark mark = kb_scratch_mark();
    const kb_index leaves = kb_blocks_of(rows->leading, KB_LEAF);
    const double leaf_cost =
        5 * blocks->d * (double)blocks->leaves +
        KB_DRAWING_COST * drawn->design.expected / drawn->design.groups / (double)(leaves + 1);
    const int threads = kb_threads_for(drawn->run, (double)leaves * leaf_cost);
    const job work = {drawn, rows, KB_NEW(double, threads *(blocks->d + 1) * KB_BATCH), lags};
    kb_run_tasks(
        &(kb_tasks){leaves, leaf_cost, threads, drawn->run.progress, &work, draw_from_leaf}, 0,
        NULL);
    kb_scratch_release(mark);
    kb_check_interrupt();
  }
}

static group new_group(const kb_rows *points, const kb_map *map, const int *members, kb_index count,
                       int leading, kb_run run) {
  group rows = {.leading = 0};
  while (rows.leading < count && members[rows.leading] < leading)
    rows.leading++;
  rows.blocks = kb_blocks_of_rows(points, members, count, rows.leading, map, run);
  rows.leaves = kb_leaves_of(&rows.blocks, KB_ROUGH_SINGLE_EXTENT);
  rows.heaviest = KB_NEW(double, rows.blocks.leaves);
  rows.notes = KB_NEW(struct notes, rows.blocks.leaves);
  rows.place = KB_NEW(kb_index, rows.blocks.leaves);
  const double *weights = rows.blocks.points + points->d * rows.blocks.stride;
  for (kb_index i = 0; i < count; i++)
    rows.heaviest[i / KB_LEAF] = fmax(rows.heaviest[i / KB_LEAF], weights[i]);
  return rows;
}

/* Every row meets equally many others, so no error comes from some counting more than the rest. */
static group *deal_rows(const kb_rows *points, const kb_map *map, kb_design design, kb_run run) {
  const int count = design.groups;
  int *label = KB_NEW(int, points->n);
  for (kb_index i = 0; i < points->n; i++)
    label[i] = (int)(kb_hash(1, (uint64_t)i) % (uint64_t)count);
  const kb_sorting by_label = kb_sort_by_label(label, points->n, count);
  group *groups = KB_NEW(group, count);
  for (int g = 0; g < count; g++)
    if (by_label.first[g + 1] > by_label.first[g])
      groups[g] = new_group(points, map, by_label.members + by_label.first[g],
                            by_label.first[g + 1] - by_label.first[g], design.leading, run);
  return groups;
}

kb_drawn *kb_draw_pairs(const kb_rows *points, const kb_map *map, kb_design design, kb_run run,
                        kb_index *count) {
  kb_drawn *drawn = KB_NEW(kb_drawn, 1);
  *drawn = (kb_drawn){design, run, deal_rows(points, map, design, run)};
  for (int i = 0; i < KB_BATCH; i++)
    drawn->uniforms[i] = (float)kb_uniform(kb_hash(2, (uint64_t)i));
  const int threads = kb_threads_for(run, INFINITY);
  const kb_index room = 2 * (kb_index)(KB_LAG_OVERDRAFT * design.expected / threads);
  drawn->notebooks = KB_NEW(notebook, threads);
  for (notebook *book = drawn->notebooks; book < drawn->notebooks + threads; book++) {
    book->next = KB_NEW(int, room);
    book->end = book->next + room;
  }
  meet_pairs(drawn, NULL);
  *count = 0;
  for (const group *rows = drawn->groups; rows < drawn->groups + design.groups; rows++)
    for (kb_index leaf = 0; leaf < rows->blocks.leaves; leaf++) {
      const kb_index own = rows->place[leaf];
      rows->place[leaf] = *count;
      *count += own;
    }
  return drawn;
}

void kb_write_lags(const kb_drawn *drawn, float *lags) {
  meet_pairs(drawn, lags);
}

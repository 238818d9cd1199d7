#include "grid/tiling.h"

#include <math.h>
#include <string.h>

#include "base/matrix.h"
#include "grid/fft.h"
#include "tuning.h"

enum { HEADER = 3 };

static kb_index layout_length(kb_index d, kb_index count) {
  return HEADER + d * (3 + d + count);
}

static double *append(double *to, const double *values, kb_index count) {
  return (double *)memcpy(to, values, (size_t)count * sizeof(double)) + count;
}

kb_layout kb_layout_new(int d, int order, kb_map map, const double *side, const double *keys,
                        kb_index count) {
  double *numbers = KB_NEW(double, layout_length(d, count));
  double *next = append(numbers, (const double[HEADER]){d, order, (double)count}, HEADER);
  next = append(append(append(next, map.origin, d), map.frame, (kb_index)d * d), map.shift, d);
  append(append(next, side, d), keys, d * count);
  return (kb_layout){numbers, layout_length(d, count)};
}

int kb_is_layout(kb_layout layout) {
  const double *n = layout.numbers;
  if (layout.length < HEADER ||
      !(n[0] >= 1 && n[0] <= KB_GRID_DIMS && n[2] >= 1 && n[2] < 0x1p30) ||
      !(n[1] == 4 || n[1] == 6 || n[1] == 8 || n[1] == 12) ||
      layout.length != layout_length((kb_index)n[0], (kb_index)n[2]))
    return 0;
  const int d = (int)n[0];
  const double *side = n + HEADER + d * (2 + d);
  double cells = 1;
  for (int k = 0; k < d; k++)
    cells *= side[k] >= 1 && side[k] == floor(side[k]) ? side[k] : INFINITY;
  return cells < 0x1p30;
}

kb_tiling kb_tiling_new(const double *layout) {
  const int d = (int)layout[0], order = (int)layout[1];
  const kb_index count = (kb_index)layout[2];
  const double *origin = layout + HEADER, *frame = origin + d, *shift = frame + d * d,
               *side = shift + d, *keys = side + d;
  int size[KB_GRID_DIMS] = {0};
  for (int k = 0; k < d; k++)
    size[k] = (int)side[k] + kb_overhang(order);
  kb_tiling tiling = {d,
                      order,
                      {origin, frame, shift},
                      side,
                      kb_dictionary_new(d, 4 * count),
                      kb_array_shape(d, size, size[0])};
  for (kb_index tile = 0; tile < count; tile++)
    kb_dictionary_add(&tiling.tiles, keys + tile * d);
  return tiling;
}

kb_rows kb_heavy_nodes(const kb_tiling *tiling, const double *grids, double least) {
  const int d = tiling->d;
  kb_index count = 0;
  for (kb_index node = 0; node < kb_node_count(tiling); node++)
    count += grids[node] > least;
  kb_rows rows = kb_rows_new(count, d);
  double *weights = KB_NEW(double, count);
  const double *to_data = kb_inverse(d, tiling->map.frame);
  for (kb_index node = 0, i = 0; i < count; node++) {
    if (!(grids[node] > least))
      continue;
    const double *key = tiling->tiles.keys + node / tiling->grid.length * d;
    for (int j = 0; j < d; j++) {
      const double cell = (double)(node / tiling->grid.stride[j] % tiling->grid.size[j]) +
                          key[j] * tiling->side[j] - tiling->map.shift[j] -
                          (tiling->order / 2.0 - 1);
      for (int k = 0; k < d; k++)
        kb_column(&rows, k)[i] += cell * to_data[j + k * d];
    }
    for (int k = 0; k < d; k++)
      kb_column(&rows, k)[i] += tiling->map.origin[k];
    weights[i++] = grids[node];
  }
  rows.weights = weights;
  return rows;
}

kb_array kb_tile_grid(const kb_tiling *tiling, const double *grids, kb_index tile) {
  return kb_array_of(tiling->d, tiling->grid.size, grids + tile * tiling->grid.length);
}

kb_array kb_tile_window(const kb_tiling *tiling, int padding) {
  int size[KB_GRID_DIMS] = {0};
  for (int k = 0; k < tiling->d; k++)
    size[k] = kb_fft_size(kb_max(tiling->grid.size[k], 2 * kb_overhang(tiling->order)) + padding);
  return kb_fft_array(tiling->d, size);
}

/* The rows are dealt into shares, each with grids of its own, so that threads need no locks. */
typedef struct {
  kb_reader reader;
  double *batch, *grids;
  kb_sites *sites;
} share;

typedef struct {
  const kb_tiling *tiling;
  kb_stencil stencil;
  share *shares;
  kb_index first, end, stretch; /* in batches: share s takes `stretch` from first + s * stretch */
  uint64_t *is_stray;           /* a bit for each row */
} pass;

enum { WORD = 64 };

static double round_down(double u) {
  const double truncated = (double)(int64_t)u;
  return truncated - (truncated > u);
}

/* Gives a point outside the first tile its site in another, or reports it as a stray. */
static int relocate(const kb_tiling *tiling, const double *batch, int i, kb_sites *sites) {
  double key[KB_GRID_DIMS];
  kb_index offset = 0;
  for (int k = 0; k < tiling->d; k++) {
    const double u = batch[k * KB_BATCH + i], node = round_down(u);
    key[k] = round_down(node / tiling->side[k]);
    offset += (kb_index)(node - key[k] * tiling->side[k]) * tiling->grid.stride[k];
    sites->fraction[k][i] = u - node;
  }
  const kb_index tile = kb_dictionary_find(&tiling->tiles, key);
  sites->offset[i] = tile < 0 ? -1 : tile * tiling->grid.length + offset;
  return tile >= 0;
}

static void spread_stretch(const void *context, kb_index task, int thread, double *strays) {
  const pass *p = context;
  share own = p->shares[task];
  const kb_index first = p->first + task * p->stretch, end = kb_min(p->end, first + p->stretch);
  for (kb_index batch = first; batch < end; batch++) {
    kb_read(&own.reader, batch);
    kb_map_batch(&own.reader, &p->tiling->map, own.batch);
    if (kb_stencil_loops->locate(&p->stencil, p->tiling->side, own.batch, own.sites)) {
      int outside[KB_BATCH], count = 0;
      for (int i = 0; i < own.reader.count; i++) {
        outside[count] = i;
        count += own.sites->offset[i] < 0;
      }
      for (int j = 0; j < count; j++)
        if (!relocate(p->tiling, own.batch, outside[j], own.sites)) {
          const kb_index row = batch * KB_BATCH + outside[j];
          p->is_stray[row / WORD] |= UINT64_C(1) << (row % WORD);
          ++*strays;
        }
    }
    kb_stencil_loops->spread(&p->stencil, own.sites, own.reader.count, own.reader.weights,
                             own.grids);
  }
}

/* The work decides, not the threads, so that their number cannot change the order of the sums. */
static int share_count(double nanoseconds, kb_index nodes) {
  const double overhead = kb_spare_grid_cost((double)nodes);
  if (nodes > 1 << 23 || nanoseconds < 2 * overhead)
    return 1;
  return nodes > 1 << 22 || nanoseconds < 100 * overhead ? 2 : 4;
}

kb_index kb_spread_rows(const kb_tiling *tiling, const kb_rows *rows, kb_run run, double *grids,
                        kb_index **strays) {
  const double row_cost = kb_spreading_cost(tiling->d, tiling->order), round_cost = KB_WAVE_COST;
  const kb_index nodes = kb_node_count(tiling);
  const kb_index batches = kb_blocks_of(rows->n, KB_BATCH), words = batches * (KB_BATCH / WORD);
  const int shares = share_count((double)rows->n * row_cost, nodes);
  pass p = {.tiling = tiling,
            .stencil = kb_stencil_new(tiling->order, &tiling->grid),
            .shares = KB_NEW(share, shares),
            .end = batches,
            .is_stray = KB_NEW(uint64_t, words)};
  for (int s = 0; s < shares; s++)
    p.shares[s] = (share){kb_reader_new(rows), KB_NEW(double, (kb_index)tiling->d *KB_BATCH),
                          s == 0 ? grids : KB_NEW(double, nodes), KB_NEW(kb_sites, 1)};

  double count = 0;
  for (; p.first < batches; p.first += shares * p.stretch) {
    p.stretch = kb_min(kb_blocks_of(batches - p.first, shares),
                       1 + (kb_index)(round_cost / row_cost / KB_BATCH));
    kb_run_tasks(&(kb_tasks){.count = shares,
                             .nanoseconds = (double)p.stretch * KB_BATCH * row_cost,
                             .threads = (int)kb_min(shares, kb_threads_for(run, round_cost)),
                             .context = &p,
                             .run = spread_stretch},
                 1, &count);
    kb_check_interrupt();
  }
  for (int s = 1; s < shares; s++)
    for (kb_index i = 0; i < nodes; i++)
      grids[i] += p.shares[s].grids[i];

  kb_index *next = *strays = KB_NEW(kb_index, (kb_index)count);
  for (kb_index word = 0; word < words; word++)
    for (uint64_t left = p.is_stray[word]; left; left &= left - 1)
      *next++ = word * WORD + __builtin_ctzll(left);
  return (kb_index)count;
}

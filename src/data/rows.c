#include "data/rows.h"

#include <math.h>
#include <string.h>

#include "base/hash.h"
#include "base/numbers.h"

const kb_row_kernels *kb_row_loops;

kb_rows kb_rows_of(const double *values, kb_index n, int d, kb_index stride) {
  const double **columns = KB_NEW(const double *, d);
  for (int k = 0; k < d; k++)
    columns[k] = values + k * stride;
  return (kb_rows){.n = n, .d = d, .columns = columns};
}

static void fill(double *row, int from, double value) {
  for (; from % 4 > 0; from++)
    row[from] = value;
  for (const double four[] = {value, value, value, value}; from < KB_BATCH; from += 4)
    memcpy(row + from, four, sizeof four);
}

kb_reader kb_reader_new(const kb_rows *rows) {
  const kb_reader reader = {.rows = rows,
                            .columns = KB_NEW(const double *, rows->d),
                            .spare = KB_NEW(double, (kb_index)(rows->d + 2) * KB_BATCH)};
  if (!rows->weights)
    fill(reader.spare + (rows->d + 1) * KB_BATCH, 0, 1);
  return reader;
}

static const double *padded(const double *values, int count, double filler, double *row) {
  memcpy(row, values, (size_t)count * sizeof(double));
  fill(row, count, filler);
  return row;
}

void kb_read(kb_reader *reader, kb_index batch) {
  const kb_rows *rows = reader->rows;
  const kb_index first = batch * KB_BATCH, d = rows->d;
  const int count = (int)kb_min(KB_BATCH, rows->n - first);
  reader->count = count;
  reader->weights = rows->weights ? rows->weights + first : reader->spare + (d + 1) * KB_BATCH;
  for (kb_index k = 0; k < d; k++)
    reader->columns[k] = rows->columns[k] + first;
  if (count == KB_BATCH)
    return;
  reader->weights = padded(reader->weights, count, 0, reader->spare + d * KB_BATCH);
  for (kb_index k = 0; k < d; k++)
    reader->columns[k] = padded(reader->columns[k], count, reader->columns[k][count - 1],
                                reader->spare + k * KB_BATCH);
}

/* Brings a wild coordinate in to between KB_FAR and twice that. The remainder is exact, so
 * neighbours keep their distance, and the odd modulus keeps round numbers apart. */
static double fold(double u) {
  if (fabs(u) <= KB_FAR)
    return u;
  return __builtin_isfinite(u) ? copysign(KB_FAR, u) + fmod(u, KB_FAR - 87) : 2 * KB_FAR;
}

void kb_map_batch(const kb_reader *reader, const kb_map *map, double *batch) {
  const int d = reader->rows->d;
  if (kb_row_loops->map_rows(d, reader->columns, map->origin, map->frame, map->shift, batch))
    for (int i = 0; i < d * KB_BATCH; i++)
      batch[i] = fold(batch[i]);
}

double *kb_map_all(const kb_rows *rows, const kb_map *map) {
  const kb_index stride = kb_round_up(rows->n, KB_BATCH), d = rows->d;
  double *out = KB_NEW(double, (d + 1) * stride);
  const kb_mark mark = kb_scratch_mark();
  double *batch = stride == KB_BATCH ? out : KB_NEW(double, d *KB_BATCH);
  kb_reader reader = kb_reader_new(rows);
  for (kb_index first = 0; first < stride; first += KB_BATCH) {
    kb_read(&reader, first / KB_BATCH);
    kb_map_batch(&reader, map, batch);
    for (kb_index k = batch == out ? d : 0; k <= d; k++)
      memcpy(out + k * stride + first, k < d ? batch + k * KB_BATCH : reader.weights,
             KB_BATCH * sizeof(double));
  }
  kb_scratch_release(mark);
  return out;
}

void kb_mapped_range(const kb_rows *rows, const kb_map *map, double *range) {
  double *batch = KB_NEW(double, (kb_index)rows->d *KB_BATCH);
  kb_reader reader = kb_reader_new(rows);
  for (kb_index b = 0; b * KB_BATCH < rows->n; b++) {
    kb_read(&reader, b);
    kb_map_batch(&reader, map, batch);
    for (kb_index k = 0; k < rows->d; k++) {
      const double *u = batch + k * KB_BATCH;
      double low = b > 0 ? range[2 * k] : u[0], high = b > 0 ? range[2 * k + 1] : u[0];
      for (int i = 0; i < KB_BATCH; i++) {
        low = u[i] < low ? u[i] : low;
        high = u[i] > high ? u[i] : high;
      }
      range[2 * k] = low;
      range[2 * k + 1] = high;
    }
  }
}

kb_rows kb_mapped_rows(const kb_rows *rows, const kb_map *map) {
  const kb_index stride = kb_round_up(rows->n, KB_BATCH);
  kb_rows mapped = kb_rows_of(kb_map_all(rows, map), rows->n, rows->d, stride);
  mapped.weights = rows->weights;
  return mapped;
}

kb_rows kb_rows_new(kb_index n, int d) {
  return kb_rows_of(KB_NEW(double, n *d), n, d, n);
}

double *kb_take_values(const double *values, const kb_index *taken, kb_index count) {
  double *out = KB_NEW(double, count);
  for (kb_index i = 0; i < count; i++)
    out[i] = values[taken[i]];
  return out;
}

kb_rows kb_some_rows(const kb_rows *rows, kb_index from, kb_index to) {
  const double **columns = KB_NEW(const double *, rows->d);
  for (int k = 0; k < rows->d; k++)
    columns[k] = rows->columns[k] + from;
  return (kb_rows){to - from, rows->d, columns, rows->weights ? rows->weights + from : NULL,
                   rows->counts ? rows->counts + from : NULL};
}

kb_rows kb_take_rows(const kb_rows *rows, const kb_index *taken, kb_index count) {
  const double **columns = KB_NEW(const double *, rows->d);
  for (int k = 0; k < rows->d; k++)
    columns[k] = kb_take_values(rows->columns[k], taken, count);
  return (kb_rows){count, rows->d, columns,
                   rows->weights ? kb_take_values(rows->weights, taken, count) : NULL,
                   rows->counts ? kb_take_values(rows->counts, taken, count) : NULL};
}

kb_rows kb_bind_rows(const kb_rows *first, const kb_rows *second) {
  kb_rows out = kb_rows_new(first->n + second->n, first->d);
  double *weights = first->weights || second->weights ? KB_NEW(double, out.n) : NULL,
         *counts = first->counts || second->counts ? KB_NEW(double, out.n) : NULL;
  for (int half = 0; half < 2; half++) {
    const kb_rows *from = half ? second : first;
    for (int k = 0; from->n > 0 && k < out.d; k++)
      memcpy(kb_column(&out, k) + half * first->n, from->columns[k],
             (size_t)from->n * sizeof(double));
    for (kb_index i = 0; weights && i < from->n; i++)
      weights[i + half * first->n] = kb_weight_of(from, i);
    for (kb_index i = 0; counts && i < from->n; i++)
      counts[i + half * first->n] = kb_count_of(from, i);
  }
  out.weights = weights;
  out.counts = counts;
  return out;
}

kb_rows kb_keep_rows(kb_arena *arena, const kb_rows *rows) {
  const double **columns = KB_KEEP(arena, const double *, rows->d);
  for (int k = 0; k < rows->d; k++)
    columns[k] = kb_keep(arena, rows->columns[k], rows->n);
  return (kb_rows){rows->n, rows->d, columns,
                   rows->weights ? kb_keep(arena, rows->weights, rows->n) : NULL,
                   rows->counts ? kb_keep(arena, rows->counts, rows->n) : NULL};
}

/* The gaps between the rows taken are geometric, so the cost is that of the sample. */
kb_index kb_draw_rows(kb_index n, double rate, int seed, kb_index **taken) {
  const double expected = (double)n * rate, gap_scale = rate < 1 ? 1 / log1p(-rate) : 0;
  const kb_index room = kb_min(n, (kb_index)(expected + 10 * sqrt(expected)) + 100);
  const uint64_t stream = kb_hash(0, (uint64_t)seed);
  *taken = KB_NEW(kb_index, room);
  kb_index count = 0;
  for (double row = -1; count < room; count++) {
    row += 1 + floor(log(kb_uniform(kb_hash(stream, (uint64_t)count))) * gap_scale);
    if (row >= (double)n)
      break;
    (*taken)[count] = (kb_index)row;
  }
  return count;
}

kb_rows kb_thin_rows(const kb_rows *rows, double rate, int seed) {
  if (rate >= 1)
    return *rows;
  kb_index *taken;
  const kb_index count = kb_draw_rows(rows->n, rate, seed, &taken);
  return kb_take_rows(rows, taken, count);
}

kb_rows kb_thin_repeats(const kb_rows *rows, double rate) {
  kb_index *taken;
  const kb_index count = kb_draw_rows((kb_index)kb_total_count(rows), rate, 0, &taken);
  double *weights = KB_NEW(double, count), passed = kb_count_of(rows, 0);
  for (kb_index i = 0, row = 0; i < count; taken[i++] = row) {
    while (passed <= (double)taken[i] && row + 1 < rows->n)
      passed += kb_count_of(rows, ++row);
    weights[i] = kb_weight_of(rows, row) / kb_count_of(rows, row);
  }
  return (kb_rows){count, rows->d, kb_take_rows(rows, taken, count).columns, weights};
}

kb_rows kb_spaced_rows(const kb_rows *rows, kb_index count) {
  if (rows->n <= count)
    return *rows;
  kb_index *taken = KB_NEW(kb_index, count);
  for (kb_index i = 0; i < count; i++)
    taken[i] = i * (rows->n - 1) / (count - 1);
  return kb_take_rows(rows, taken, count);
}

double kb_total_weight(const kb_rows *rows) {
  double total = 0;
  for (kb_index i = 0; i < rows->n; i++)
    total += kb_weight_of(rows, i);
  return total;
}

double kb_total_count(const kb_rows *rows) {
  return rows->counts ? kb_total_weight(&(kb_rows){rows->n, .weights = rows->counts})
                      : (double)rows->n;
}

kb_rows kb_with_total_weight(const kb_rows *rows, double total) {
  const double factor = total / kb_total_weight(rows);
  double *weights = KB_NEW(double, rows->n);
  for (kb_index i = 0; i < rows->n; i++)
    weights[i] = factor * kb_weight_of(rows, i);
  return (kb_rows){rows->n, rows->d, rows->columns, weights, rows->counts};
}

kb_index *kb_draw_by_weight(const kb_rows *rows, kb_index count, int jitters) {
  const double spacing = kb_total_weight(rows) / (double)count;
  kb_index *taken = KB_NEW(kb_index, count);
  double passed = kb_weight_of(rows, 0);
  for (kb_index i = 0, row = 0; i < count; taken[i++] = row) {
    const double end = (double)(i + 1), mark = end - (jitters ? kb_wrap(end * sqrt(2), 0, 1) : 0.5);
    while (passed <= mark * spacing && row + 1 < rows->n)
      passed += kb_weight_of(rows, ++row);
  }
  return taken;
}

kb_rows kb_rows_by_weight(const kb_rows *rows, kb_index count) {
  kb_rows out = kb_take_rows(rows, kb_draw_by_weight(rows, count, 0), count);
  out.weights = out.counts = NULL;
  return out;
}

#include "data/rows.h"

#include <math.h>
#include <string.h>

const kb_row_kernels *kb_row_loops;

kb_rows kb_rows_of(const double *values, kb_index n, int d, kb_index stride) {
  const double **columns = KB_NEW(const double *, d);
  for (int k = 0; k < d; k++)
    columns[k] = values + k * stride;
  return (kb_rows){.n = n, .d = d, .columns = columns};
}

kb_reader kb_reader_new(const kb_rows *rows) {
  const kb_reader reader = {.rows = rows,
                            .columns = KB_NEW(const double *, rows->d),
                            .spare = KB_NEW(double, (kb_index)(rows->d + 2) * KB_BATCH)};
  for (int i = 0; i < KB_BATCH; i++)
    reader.spare[(rows->d + 1) * KB_BATCH + i] = 1;
  return reader;
}

static const double *padded(const double *values, int count, double filler, double *row) {
  for (int i = 0; i < KB_BATCH; i++)
    row[i] = i < count ? values[i] : filler;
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
  double *batch = KB_NEW(double, d *KB_BATCH);
  kb_reader reader = kb_reader_new(rows);
  for (kb_index first = 0; first < stride; first += KB_BATCH) {
    kb_read(&reader, first / KB_BATCH);
    kb_map_batch(&reader, map, batch);
    for (kb_index k = 0; k <= d; k++)
      memcpy(out + k * stride + first, k < d ? batch + k * KB_BATCH : reader.weights,
             KB_BATCH * sizeof(double));
  }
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

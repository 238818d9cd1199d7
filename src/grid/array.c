#include "grid/array.h"

#include <string.h>

#include "base/matrix.h"

kb_array kb_array_shape(int d, const int *size, kb_index row_length) {
  kb_array a = {.d = d, .length = 1};
  for (int k = 0; k < KB_GRID_DIMS; k++) {
    a.size[k] = k < d ? size[k] : 1;
    a.stride[k] = a.length;
    a.length *= k == 0 ? row_length : a.size[k];
  }
  return a;
}

kb_array kb_array_of(int d, const int *size, const double *values) {
  kb_array a = kb_array_shape(d, size, size[0]);
  a.values = (double *)values;
  return a;
}

double *kb_grid_frame(int d, const kb_grid *grid) {
  double *frame = kb_zeros(d);
  for (int k = 0; k < d; k++)
    frame[k + k * d] = 1 / kb_grid_spacing(grid, k);
  return frame;
}

kb_rows kb_grid_nodes(int d, const kb_grid *grid) {
  const kb_array shape = kb_array_of(d, grid->size, NULL);
  const kb_rows nodes = kb_rows_new(shape.length, d);
  for (int k = 0; k < d; k++) {
    const int last = shape.size[k] - 1;
    const double spacing = last > 0 ? kb_grid_spacing(grid, k) : 0;
    for (double *to = kb_column(&nodes, k), *end = to + nodes.n; to < end;)
      for (int at = 0; at <= last; at++)
        for (kb_index i = 0; i < shape.stride[k]; i++)
          *to++ = at < last ? grid->limits[2 * k] + at * spacing : grid->limits[2 * k + 1];
  }
  return nodes;
}

void kb_array_clear(const kb_array *a) {
  memset(a->values, 0, (size_t)a->length * sizeof(double));
}

int kb_array_add(const kb_array *to, const kb_array *from, const kb_index *offset, double scale) {
  kb_index first[KB_GRID_DIMS], end[KB_GRID_DIMS], shift = 0;
  for (int k = 0; k < KB_GRID_DIMS; k++) {
    const kb_index moved = k < to->d ? offset[k] : 0;
    first[k] = kb_max(0, -moved);
    end[k] = kb_min(from->size[k], to->size[k] - moved);
    if (first[k] >= end[k])
      return 0;
    shift += moved * to->stride[k];
  }
  for (kb_index l = first[3]; l < end[3]; l++)
    for (kb_index k = first[2]; k < end[2]; k++)
      for (kb_index j = first[1]; j < end[1]; j++) {
        const kb_index source = j * from->stride[1] + k * from->stride[2] + l * from->stride[3];
        const kb_index target = j * to->stride[1] + k * to->stride[2] + l * to->stride[3] + shift;
        for (kb_index i = first[0]; i < end[0]; i++)
          to->values[target + i] += scale * from->values[source + i];
      }
  return 1;
}

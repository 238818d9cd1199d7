#include "grid/binning.h"

#include "grid/fft.h"

enum { ROWS_BETWEEN_CHECKS = 1 << 20 };

kb_index kb_bin_linearly(const kb_rows *rows, const double *limits, const kb_array *counts) {
  const kb_index d = rows->d;
  double per_unit[KB_GRID_DIMS];
  kb_index corner_offset[1 << KB_GRID_DIMS] = {0}, outside = 0;
  for (kb_index k = 0; k < d; k++) {
    per_unit[k] = (counts->size[k] - 1) / (limits[2 * k + 1] - limits[2 * k]);
    for (int corner = 0; corner < 1 << k; corner++)
      corner_offset[corner + (1 << k)] = corner_offset[corner] + counts->stride[k];
  }
  for (kb_index i = 0; i < rows->n; i++) {
    double share[1 << KB_GRID_DIMS];
    share[0] = rows->weights ? rows->weights[i] : 1;
    kb_index cell = 0, k = 0;
    for (; k < d; k++) {
      const double x = rows->columns[k][i];
      if (!(x >= limits[2 * k] && x <= limits[2 * k + 1]))
        break;
      const double u = (x - limits[2 * k]) * per_unit[k];
      const kb_index node = kb_min((kb_index)u, counts->size[k] - 2);
      const double fraction = u - (double)node < 1 ? u - (double)node : 1;
      cell += node * counts->stride[k];
      for (int corner = 0; corner < 1 << k; corner++) {
        share[corner + (1 << k)] = share[corner] * fraction;
        share[corner] *= 1 - fraction;
      }
    }
    outside += k < d;
    for (int corner = 0; k == d && corner < 1 << d; corner++)
      counts->values[cell + corner_offset[corner]] += share[corner];
    if ((i + 1) % ROWS_BETWEEN_CHECKS == 0)
      kb_check_interrupt();
  }
  return outside;
}

static kb_array padded_transform(const kb_array *a, const int *size, kb_run run) {
  const kb_array padded = kb_fft_array(a->d, size);
  kb_array_add(&padded, a, (const kb_index[KB_GRID_DIMS]){0}, 1);
  kb_fft_forward(&padded, run);
  return padded;
}

/* With M nodes and lags to L, a period of M + L wraps only onto values that are not read. */
void kb_convolve(const kb_array *counts, const kb_array *kernel, kb_run run, const kb_array *out) {
  int size[KB_GRID_DIMS] = {0};
  kb_index back[KB_GRID_DIMS] = {0};
  double nodes = 1;
  for (int k = 0; k < counts->d; k++) {
    back[k] = -(kernel->size[k] / 2);
    size[k] = kb_fft_size(kb_max(counts->size[k] - back[k], kernel->size[k]));
    nodes *= size[k];
  }
  const kb_array a = padded_transform(counts, size, run), b = padded_transform(kernel, size, run);
  for (kb_index i = 0; i < a.length; i += 2) {
    const double real = a.values[i] * b.values[i] - a.values[i + 1] * b.values[i + 1];
    a.values[i + 1] = a.values[i] * b.values[i + 1] + a.values[i + 1] * b.values[i];
    a.values[i] = real;
  }
  kb_fft_inverse(&a, run);
  kb_array_add(out, &a, back, 1 / nodes);
}

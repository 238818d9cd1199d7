/* The vector kernel of a sparse matrix's product. Its vectors run along the sets of weights. */
#include "base/vector.h"
#include "sums/coupling.h"

static KB_TARGET void multiply(const kb_coupling *matrix, const double *weights, double *sums) {
  enum { VECTORS = KB_SETS / KB_LANES };
  for (kb_index i = 0; i < matrix->n; i++) {
    vec total[VECTORS] = {{0}};
    for (kb_index entry = matrix->first[i]; entry < matrix->first[i + 1]; entry++) {
      const double *sets = weights + (kb_index)matrix->column[entry] * KB_SETS;
      const vec value = splat(matrix->value[entry]);
      FOR_EACH (g, VECTORS)
        total[g] += value * load(sets + g * KB_LANES);
    }
    FOR_EACH (g, VECTORS)
      store(sums + i * KB_SETS + g * KB_LANES, total[g]);
  }
}

static const kb_coupling_kernels coupling_kernels = {multiply};

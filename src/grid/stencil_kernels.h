/* Vector kernels that move a batch of points onto a grid, and read a grid back at them. */
#include "base/vector.h"
#include "grid/stencil.h"

/* Finds the sites of a batch in the box [0, side). True if any point lies outside. */
static KB_TARGET int locate(const kb_stencil *stencil, const double *side, const double *batch,
                            kb_sites *sites) {
  const int d = stencil->d;
  bits all_inside = ~(bits){0};
  for (int i = 0; i < KB_BATCH; i += KB_LANES) {
    bits inside = ~(bits){0};
    vec offset = splat(ROUNDER);
    for (int k = 0; k < d; k++) {
      const vec u = load(batch + k * KB_BATCH + i);
      const vec node = (u - 0.5 + ROUNDER) - ROUNDER;
      inside &= (bits)(u >= 0.0) & (bits)(u < side[k]);
      offset += node * (double)stencil->stride[k];
      store(sites->fraction[k] + i, u - node);
    }
    const bits found = ((bits)offset - (bits)splat(ROUNDER)) | ~inside;
    memcpy(sites->offset + i, &found, sizeof found);
    all_inside &= inside;
  }
  return any_lane(~all_inside);
}

/* Rows start anywhere, and a vector of eight would straddle two cache lines nearly every time. */
#define PIECE (KB_LANES < 4 ? KB_LANES : 4)
typedef double piece __attribute__((vector_size(8 * PIECE)));

static KB_INLINE piece load_piece(const double *from) {
  piece v;
  memcpy(&v, from, sizeof v);
  return v;
}

static KB_INLINE void add_piece(double *to, piece v) {
  v += load_piece(to);
  memcpy(to, &v, sizeof v);
}

/* A row of six ends with one. */
typedef double half_piece __attribute__((vector_size(16)));

static KB_INLINE void add_half(double *to, half_piece v) {
  half_piece held;
  memcpy(&held, to, sizeof held);
  held += v;
  memcpy(to, &held, sizeof held);
}

static KB_INLINE void spline_weights(const kb_stencil *stencil, int order, double t, piece *out) {
  FOR_EACH (g, (order + PIECE - 1) / PIECE) { /* odd and even powers apart, to halve the wait */
    piece odd = load_piece(stencil->coefficients[order - 1] + g * PIECE),
          even = load_piece(stencil->coefficients[order - 2] + g * PIECE);
    FOR_EACH (m, order / 2 - 1) {
      odd = odd * (t * t) + load_piece(stencil->coefficients[order - 3 - 2 * m] + g * PIECE);
      even = even * (t * t) + load_piece(stencil->coefficients[order - 4 - 2 * m] + g * PIECE);
    }
    out[g] = odd * t + even;
  }
}

/* Adds `weight` times the stencil to the grid, or if `reading` returns their product.
 * Every caller passes constants for d, order and that, so the loops unroll and the choice
 * vanishes. */
static KB_INLINE double touch(int d, int order, const kb_stencil *stencil, const kb_sites *sites,
                              int i, double weight, double *grid, int reading) {
  piece w[KB_GRID_DIMS][KB_MAX_SPLINE / PIECE], total = {0};
  FOR_EACH (k, d)
    spline_weights(stencil, order, sites->fraction[k][i], w[k]);
  const kb_index step1 = stencil->stride[1], step2 = stencil->stride[2], step3 = stencil->stride[3];
  const int rows = d > 1 ? order : 1;
  for (int l = 0; l < (d > 3 ? order : 1); l++)
    for (int k = 0; k < (d > 2 ? order : 1); k++) {
      const double outer = weight * (d > 3 ? w[3][l / PIECE][l % PIECE] : 1) *
                           (d > 2 ? w[2][k / PIECE][k % PIECE] : 1);
      const kb_index plane = (kb_index)sites->offset[i] + k * step2 + l * step3;
      FOR_EACH (g, (order + PIECE - 1) / PIECE) {
        const piece row = w[0][g] * outer;
        const int is_half = (g + 1) * PIECE > order;
        piece parts[2] = {{0}};
        FOR_EACH (j, rows) {
          const double across = d > 1 ? w[1][j / PIECE][j % PIECE] : 1;
          double *at = grid + plane + j * step1 + g * PIECE;
          if (reading)
            parts[j % 2] += (is_half ? (piece){at[0], at[1]} : load_piece(at)) * across;
          else if (is_half)
            add_half(at, (half_piece){row[0], row[1]} * across);
          else
            add_piece(at, row * across);
        }
        total += (parts[0] + parts[1]) * row;
      }
    }
  double sum = 0;
  FOR_EACH (lane, PIECE)
    sum += total[lane];
  return sum;
}

#define FOR_EACH_SITE(D, ORDER, action)                                                            \
  case 16 * (D) + (ORDER):                                                                         \
    for (int i = 0; i < count; i++)                                                                \
      if (sites->offset[i] >= 0)                                                                   \
        action(D, ORDER);                                                                          \
    break;
#define FOR_EACH_ORDER(D, action)                                                                  \
  FOR_EACH_SITE(D, 4, action)                                                                      \
  FOR_EACH_SITE(D, 6, action) FOR_EACH_SITE(D, 8, action) FOR_EACH_SITE(D, 12, action)
#define FOR_THIS_STENCIL(action)                                                                   \
  switch (16 * stencil->d + stencil->order) {                                                      \
    FOR_EACH_ORDER(1, action)                                                                      \
    FOR_EACH_ORDER(2, action)                                                                      \
    FOR_EACH_ORDER(3, action)                                                                      \
    FOR_EACH_ORDER(4, action)                                                                      \
  default:                                                                                         \
    break;                                                                                         \
  }

/* Adds each point's weight to the grid. */
static KB_TARGET void spread(const kb_stencil *restrict stencil, const kb_sites *restrict sites,
                             int count, const double *restrict weights, double *restrict grid) {
#define SPREAD(D, ORDER) touch(D, ORDER, stencil, sites, i, weights[i], grid, 0)
  FOR_THIS_STENCIL(SPREAD)
}

/* Adds the grid's spline, at each point, to its value. */
static KB_TARGET void gather(const kb_stencil *restrict stencil, const kb_sites *restrict sites,
                             int count, const double *restrict grid, double *restrict values) {
#define GATHER(D, ORDER) values[i] += touch(D, ORDER, stencil, sites, i, 1, (double *)grid, 1)
  FOR_THIS_STENCIL(GATHER)
}

static const kb_stencil_kernels stencil_kernels = {locate, spread, gather};

#include "density/cell.h"

#include <string.h>

#include "data/sphere.h"

enum { P = KB_NODES_A_SIDE };

/* Gauss's rule on [0, 1]; and for each node, the coefficients of 1, t, t^2 and t^3 in the cubic
 * that is 1 there and 0 at the others. */
static const double NODES[P] = {0.06943184420297371, 0.3300094782075719, 0.6699905217924281,
                                0.9305681557970262},
                    WEIGHTS[P] = {0.1739274225687269, 0.3260725774312731, 0.3260725774312731,
                                  0.1739274225687269};
static const double LAGRANGE[P][P] = {
    {1.526788125457267, -8.546023607872199, 14.32585835417189, -7.420540068038946},
    {-0.8136324494869271, 13.80716692568958, -31.38822236344606, 18.79544940755506},
    {0.4007615203116505, -7.41707042146264, 24.99812585921912, -18.79544940755506},
    {-0.11391719628199, 2.155927103645261, -7.935761849944953, 7.420540068038949}};

/* Node i stands for a stretch as long as its weight. This is the mean there of each node's cubic.
 */
static const double MEANS[P][P] = {
    {0.9182895025866484, 0.09530704773395351, -0.01690653646936209, 0.003309986148760274},
    {0.05026553202040604, 0.8842799127431525, 0.07390118006832475, -0.008446624831883229},
    {-0.008446624831883218, 0.07390118006832466, 0.8842799127431524, 0.05026553202040608},
    {0.003309986148760206, -0.01690653646936187, 0.09530704773395306, 0.9182895025866487}};

static double lagrange(int i, double t) {
  const double *c = LAGRANGE[i];
  return c[0] + t * (c[1] + t * (c[2] + t * c[3]));
}

/* The integral of that from 0 to t. */
static double lagrange_integral(int i, double t) {
  const double *c = LAGRANGE[i];
  return t * (c[0] + t * (c[1] / 2 + t * (c[2] / 3 + t * c[3] / 4)));
}

void kb_place_nodes(const kb_cell_frame *frame, const kb_cell_box *box, const kb_rows *rows,
                    kb_index first) {
  const int d = frame->d;
  for (int node = 0; node < frame->nodes; node++) {
    const double v[] = {box->low[0] + box->side[0] * NODES[node % P],
                        box->low[1] + box->side[1] * NODES[node / P]};
    for (int k = 0; k < d; k++)
      kb_column(rows, k)[first + node] =
          frame->origin[k] +
          (v[0] * frame->basis[k * d] + (d > 1 ? v[1] * frame->basis[1 + k * d] : 0));
  }
}

/* The volume of a unit of v at a node, over the frame's. */
static inline double shrinkage_at(const kb_cell_frame *frame, const kb_cell_box *box, int node) {
  const double v = box->low[1] + box->side[1] * NODES[node / P];
  return frame->on_sphere ? cos(KB_RADIANS_IN_A_DEGREE * (frame->origin[1] + v * frame->basis[3]))
                          : 1;
}

/* The integral of each node's polynomial over the part inside the window, as a share of the cell.
 * By Green's theorem it is one round the part's edges, for which Gauss's rule is exact. */
static void weigh_cut_cell(const kb_cell_box *box, double *weights) {
  const kb_polygon *part = &box->part;
  for (kb_index e = 0; e < part->from.n; e++) {
    double from[2], step[2];
    for (int k = 0; k < 2; k++) {
      from[k] = (part->from.columns[k][e] - box->low[k]) / box->side[k];
      step[k] = (part->to.columns[k][e] - part->from.columns[k][e]) / box->side[k];
    }
    for (int q = 0; q < P && step[1] != 0; q++) {
      double across[P];
      for (int i = 0; i < P; i++)
        across[i] = WEIGHTS[q] * step[1] * lagrange_integral(i, from[0] + NODES[q] * step[0]);
      for (int j = 0; j < P; j++) {
        const double along = lagrange(j, from[1] + NODES[q] * step[1]);
        for (int i = 0; i < P; i++)
          weights[i + P * j] += across[i] * along;
      }
    }
  }
}

/* Replaces each line of nodes along axis k by a matrix times it. The matrix's rows sum to 1, and
 * working from the line's first value keeps a level line exactly level. */
static inline void transform_lines(int nodes, int k, const double *matrix, double *values) {
  const int stride = k == 0 ? 1 : P, next = P / stride;
  for (double *line = values; line < values + nodes / P * next; line += next) {
    const double first = line[0], a = line[stride] - first, b = line[2 * stride] - first,
                 c = line[3 * stride] - first;
    for (int i = 0; i < P; i++)
      line[i * stride] =
          first + matrix[P * i + 1] * a + matrix[P * i + 2] * b + matrix[P * i + 3] * c;
  }
}

static inline double larger(double a, double b) {
  return a > b ? a : b;
}

/* Adds to each node's squared spread its part along axis k, and notes the errors there.
 *
 * Through a line of nodes runs the cubic with the terms `rise` s, `bend` s^2 and `twist` s^3, where
 * s goes from -1/2 to 1/2. The nodes lie in pairs about 0, so its odd and even parts can be fitted
 * apart. Errors go as its last terms, and mostly cancel along a contour. Their factors were fitted
 * to what is left, in the worst of the cases in bench/integrals.R. */
static inline void examine_axis(int nodes, int k, kb_cell *cell) {
  const double outer = 0.5 - NODES[0], inner = 0.5 - NODES[1], gap = outer * outer - inner * inner;
  const int stride = k == 0 ? 1 : P, next = P / stride;
  double most_rise = 0, most_bend = 0, most_twist = 0;
  for (int first = 0; first < nodes / P * next; first += next) {
    const double *line = cell->heights + first, *logs = cell->logs + first;
    const double outer_slope = (line[3 * stride] - line[0]) * (0.5 / outer),
                 inner_slope = (line[2 * stride] - line[stride]) * (0.5 / inner),
                 bend =
                     (line[0] + line[3 * stride] - line[stride] - line[2 * stride]) * (0.5 / gap),
                 twist = (outer_slope - inner_slope) * (1 / gap),
                 rise = inner_slope - twist * inner * inner;
    for (int i = 0; i < P; i++) {
      const double s = NODES[i] - 0.5;
      cell->spreads[first + i * stride] +=
          kb_square((rise + s * (2 * bend + 3 * s * twist)) * (WEIGHTS[i] / 2));
    }
    most_rise = larger(most_rise, larger(fabs(rise), fabs(logs[3 * stride] - logs[0])));
    most_bend = larger(most_bend, fabs(bend));
    most_twist = larger(most_twist, fabs(twist));
  }
  cell->cubic_error[k] = (most_twist + most_bend * most_bend) / 2000;
  cell->spread_error[k] = (most_bend + most_twist) / 2000 + most_rise * most_rise / 8000;
  cell->highest += (most_bend + most_twist) / 20; /* for what an even spread leaves out */
}

/* In one column the nodes keep Gauss's masses, from which kb_mass_up_to() has the cubic. */
static void weigh(const kb_cell_frame *frame, const double *values, kb_cell *cell) {
  const kb_cell_box *box = &cell->box;
  const double volume = frame->volume * box->side[0] * box->side[1];
  double weights[KB_CELL_NODES] = {0};
  for (int node = 0; node < frame->nodes; node++) {
    cell->sizes[node] = shrinkage_at(frame, box, node);
    cell->masses[node] = cell->sizes[node] * values[node];
  }
  if (kb_is_cut(box)) {
    weigh_cut_cell(box, weights);
  } else if (frame->d == 1) {
    memcpy(weights, WEIGHTS, sizeof WEIGHTS);
  } else {
    for (int node = 0; node < KB_CELL_NODES; node++)
      weights[node] = WEIGHTS[node % P] * WEIGHTS[node / P];
    transform_lines(KB_CELL_NODES, 0, *MEANS, cell->masses);
    transform_lines(KB_CELL_NODES, 1, *MEANS, cell->masses);
    if (frame->on_sphere)
      transform_lines(KB_CELL_NODES, 1, *MEANS, cell->sizes);
  }
  double mass = 0, size = 0;
  for (int node = 0; node < frame->nodes; node++) {
    const double weight = volume * weights[node], slope = cell->slopes[node];
    mass += cell->masses[node] *= weight;
    size += cell->sizes[node] *= slope == 0 ? weight : weight * exp(-slope);
  }
  cell->mass = mass;
  cell->size = size;
}

void kb_complete_cell(const kb_cell_frame *frame, const double *values, kb_cell *cell) {
  weigh(frame, values, cell);
  for (int node = 0; node < KB_CELL_NODES; node++) {
    cell->heights[node] = cell->logs[node] + cell->slopes[node];
    cell->spreads[node] = 0;
  }
  cell->highest = 0;
  examine_axis(frame->nodes, 0, cell);
  if (frame->d > 1) {
    examine_axis(KB_CELL_NODES, 1, cell);
    transform_lines(KB_CELL_NODES, 1, *MEANS, cell->heights);
  }
  transform_lines(frame->nodes, 0, *MEANS, cell->heights);
  double deepest = -INFINITY, highest = -INFINITY;
  for (int node = 0; node < frame->nodes; node++) {
    const double spread = cell->spreads[node] = sqrt(cell->spreads[node]) + 1e-14;
    deepest = larger(deepest, spread - cell->heights[node]);
    highest = larger(highest, spread + cell->heights[node]);
  }
  cell->lowest = -deepest - cell->highest;
  cell->highest += highest;
}

int kb_cut_box(const kb_cell_box *box, int k, double at, int side, kb_cell_box *part) {
  const double rounding = 1e-11;
  *part = *box;
  part->low[k] = side > 0 ? at : box->low[k];
  part->side[k] = side > 0 ? box->low[k] + box->side[k] - at : at - box->low[k];
  if (!kb_is_cut(box))
    return 1;
  part->part = kb_clipped_polygon(&box->part, k, at, side);
  const double area = part->side[0] * part->side[1], slack = rounding * fmin(area, 1),
               inside = kb_polygon_area(&part->part);
  if (inside >= area - slack)
    part->part = (kb_polygon){{0}};
  return inside > slack;
}

int kb_halve_box(const kb_cell_box *box, unsigned axes, kb_cell_box parts[4]) {
  if (axes == 0) {
    *parts = *box;
    return 1;
  }
  const int k = axes & 1 ? 0 : 1;
  int count = 0;
  for (int side = -1; side < 2; side += 2) {
    kb_cell_box half;
    if (kb_cut_box(box, k, box->low[k] + box->side[k] / 2, side, &half))
      count += kb_halve_box(&half, axes & (axes - 1), parts + count);
  }
  return count;
}

void kb_interpolate_cell(const kb_cell_frame *frame, const kb_cell *parent, const kb_cell_box *part,
                         kb_cell *cell) {
  const kb_cell_box *whole = &parent->box;
  cell->box = *part;
  memcpy(cell->logs, parent->logs, sizeof cell->logs);
  memcpy(cell->slopes, parent->slopes, sizeof cell->slopes);
  for (int k = 0; k < frame->d; k++) {
    if (part->side[k] == whole->side[k])
      continue;
    double matrix[P * P];
    for (int i = 0; i < P; i++) {
      const double t = (part->low[k] - whole->low[k] + NODES[i] * part->side[k]) / whole->side[k];
      for (int j = 0; j < P; j++)
        matrix[P * i + j] = lagrange(j, t);
    }
    transform_lines(frame->nodes, k, matrix, cell->logs);
    transform_lines(frame->nodes, k, matrix, cell->slopes);
  }
  double values[KB_CELL_NODES] = {0};
  for (int node = 0; node < frame->nodes; node++)
    values[node] = exp(cell->logs[node]);
  kb_complete_cell(frame, values, cell);
}

double kb_mass_of_uncut_cell(const kb_cell_frame *frame, const kb_cell_box *box,
                             const double *values) {
  double sum = 0;
  for (int node = 0; node < frame->nodes; node++)
    sum += WEIGHTS[node % P] * (frame->d > 1 ? WEIGHTS[node / P] : 1) *
           shrinkage_at(frame, box, node) * values[node];
  return frame->volume * box->side[0] * box->side[1] * sum;
}

void kb_weigh_nodes(const kb_cell_frame *frame, const kb_cell *cell, double *masses) {
  double total = 0;
  for (int node = 0; node < frame->nodes; node++)
    total += masses[node] = kb_is_cut(&cell->box)
                                ? cell->masses[node]
                                : WEIGHTS[node % P] * WEIGHTS[node / P] *
                                      shrinkage_at(frame, &cell->box, node) * exp(cell->logs[node]);
  for (int node = 0; node < frame->nodes; node++)
    masses[node] = total > 0 ? masses[node] / total * cell->mass : 0;
}

double kb_mass_up_to(const kb_cell *cell, double share) {
  double mass = 0;
  for (int i = 0; i < P; i++)
    mass += cell->masses[i] / WEIGHTS[i] * lagrange_integral(i, share);
  return mass;
}

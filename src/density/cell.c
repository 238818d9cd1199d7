#include "density/cell.h"

#include "base/numbers.h"

enum { P = KB_NODES_A_SIDE };

/* Gauss's rule on [0, 1]; and for each node, the coefficients of 1, t, t^2 and t^3 in the cubic that is
 * 1 there and 0 at the others. */
static const double NODES[P] = {0.06943184420297371, 0.3300094782075719, 0.6699905217924281, 0.9305681557970262},
                    WEIGHTS[P] = {0.1739274225687269, 0.3260725774312731, 0.3260725774312731, 0.1739274225687269};
static const double LAGRANGE[P][P] = {{1.526788125457267, -8.546023607872199, 14.32585835417189, -7.420540068038946}, {-0.8136324494869271, 13.80716692568958, -31.38822236344606, 18.79544940755506}, {0.4007615203116505, -7.41707042146264, 24.99812585921912, -18.79544940755506}, {-0.11391719628199, 2.155927103645261, -7.935761849944953, 7.420540068038949}};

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
          frame->origin[k] + (v[0] * frame->basis[k * d] + (d > 1 ? v[1] * frame->basis[1 + k * d] : 0));
  }
}

/* The integral of each node's polynomial over the part inside the window, as a share of the cell. By
 * Green's theorem it is one round the part's edges, for which Gauss's rule is exact. */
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

/* The coefficients of s, s^2 and s^3 in the cubic through a line of nodes, where s runs from -1/2 to 1/2
 * along the cell. The nodes lie in pairs about 0, so the odd and the even part can be fitted apart. */
static void fit_cubic(const double *line, int stride, double c[3]) {
  const double outer = 0.5 - NODES[0], inner = 0.5 - NODES[1], gap = outer * outer - inner * inner,
               outer_slope = (line[3 * stride] - line[0]) / (2 * outer),
               inner_slope = (line[2 * stride] - line[stride]) / (2 * inner);
  c[1] = (line[0] + line[3 * stride] - line[stride] - line[2 * stride]) / (2 * gap);
  c[2] = (outer_slope - inner_slope) / gap;
  c[0] = inner_slope - c[2] * inner * inner;
}

/* Moves each height to the middle of its node's box, and adds the square of its spread along axis k.
 * The errors are guesses from the cubic's last terms, checked in bench/integrals.R. */
static void examine_axis(const kb_cell_frame *frame, const double *at_nodes, int k, kb_cell *cell) {
  const int stride = k == 0 ? 1 : P;
  double bend = 0, twist = 0, rise = 0;
  for (int line = 0; line < frame->nodes / P; line++) {
    const int first = line * (P / stride);
    double c[3], start = 0;
    fit_cubic(at_nodes + first, stride, c);
    for (int i = 0; i < P; start += WEIGHTS[i++]) {
      const double s = NODES[i] - 0.5, slope = c[0] + s * (2 * c[1] + 3 * s * c[2]);
      cell->heights[first + i * stride] += slope * (start + WEIGHTS[i] / 2 - NODES[i]);
      cell->spreads[first + i * stride] += kb_square(slope * WEIGHTS[i] / 2);
    }
    const double own_rise = fabs(cell->logs[first + (P - 1) * stride] - cell->logs[first]);
    bend = fabs(c[1]) > bend ? fabs(c[1]) : bend;
    twist = fabs(c[2]) > twist ? fabs(c[2]) : twist;
    rise = fabs(c[0]) > rise ? fabs(c[0]) : rise;
    rise = own_rise > rise ? own_rise : rise;
  }
  cell->cubic_error[k] = (twist + bend * bend) / 100;
  cell->spread_error[k] = (bend + twist) / 50 + rise * rise / 200;
  const double margin = (bend + twist) / 10;
  cell->lowest -= margin;
  cell->highest += margin;
}

void kb_complete_cell(const kb_cell_frame *frame, const double *values, kb_cell *cell) {
  const kb_cell_box *box = &cell->box;
  const double volume = frame->volume * box->side[0] * box->side[1];
  double weights[KB_CELL_NODES] = {0}, at_nodes[KB_CELL_NODES] = {0};
  if (kb_is_cut(box))
    weigh_cut_cell(box, weights);
  cell->mass = cell->size = cell->lowest = cell->highest = 0;
  for (int node = 0; node < frame->nodes; node++) {
    const double whole = WEIGHTS[node % P] * (frame->d > 1 ? WEIGHTS[node / P] : 1),
                 weight = volume * (kb_is_cut(box) ? weights[node] : whole);
    cell->mass += cell->masses[node] = weight * values[node];
    cell->size += cell->sizes[node] = cell->slopes[node] == 0 ? weight : weight * exp(-cell->slopes[node]);
    cell->heights[node] = at_nodes[node] = cell->logs[node] + cell->slopes[node];
    cell->spreads[node] = 0;
  }
  for (int k = 0; k < frame->d; k++)
    examine_axis(frame, at_nodes, k, cell);
  double lowest = INFINITY, highest = -INFINITY;
  for (int node = 0; node < frame->nodes; node++) {
    const double spread = cell->spreads[node] = sqrt(cell->spreads[node]) + 1e-14, height = cell->heights[node];
    lowest = height - spread < lowest ? height - spread : lowest;
    highest = height + spread > highest ? height + spread : highest;
  }
  cell->lowest += lowest;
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

/* Replaces the values at each line of nodes along axis k by the cubic's at other places. Differences
 * from the first keep a level line level. */
static void resample(int nodes, int k, double matrix[P][P], double *values) {
  const int stride = k == 0 ? 1 : P;
  for (int line = 0; line < nodes / P; line++) {
    double *own = values + line * (P / stride);
    const double first = own[0], rises[] = {own[stride] - first, own[2 * stride] - first, own[3 * stride] - first};
    for (int i = 0; i < P; i++)
      own[i * stride] = first + matrix[i][1] * rises[0] + matrix[i][2] * rises[1] + matrix[i][3] * rises[2];
  }
}

void kb_interpolate_cell(const kb_cell_frame *frame, const kb_cell *parent, const kb_cell_box *part,
                         kb_cell *cell) {
  const kb_cell_box *whole = &parent->box;
  *cell = *parent;
  cell->box = *part;
  for (int k = 0; k < frame->d; k++) {
    if (part->side[k] == whole->side[k])
      continue;
    double matrix[P][P];
    for (int i = 0; i < P; i++) {
      const double t = (part->low[k] - whole->low[k] + NODES[i] * part->side[k]) / whole->side[k];
      for (int j = 0; j < P; j++)
        matrix[i][j] = lagrange(j, t);
    }
    resample(frame->nodes, k, matrix, cell->logs);
    resample(frame->nodes, k, matrix, cell->slopes);
  }
  double values[KB_CELL_NODES] = {0};
  for (int node = 0; node < frame->nodes; node++)
    values[node] = exp(cell->logs[node]);
  kb_complete_cell(frame, values, cell);
}

double kb_mass_up_to(const kb_cell *cell, double share) {
  double mass = 0;
  for (int i = 0; i < P; i++)
    mass += cell->masses[i] / WEIGHTS[i] * lagrange_integral(i, share);
  return mass;
}

/* Each column's mean, in the data's units. */
#include "base/numbers.h"
#include "density/cliffs.h"
#include "density/distribution.h"
#include "density/gaps.h"
#include "density/multiples.h"
#include "density/quadrature.h"
#include "tuning.h"

/* The cells' nodes and the draws, with their shares of the mass for weights. */
static kb_rows nodes_of(const kb_density *density) {
  const kb_density *closed = kb_without_gaps(density);
  const kb_quadrature q = kb_quadrature_of(closed, closed->d == 1   ? KB_FINEST_TOL
                                                   : closed->d == 2 ? KB_TOL_OF_A_MEAN
                                                                    : closed->options.tol);
  const kb_index in_cells = q.count * q.frame.nodes;
  const kb_rows places = kb_rows_new(in_cells + q.draws.n, density->d);
  double *shares = KB_NEW(double, places.n);
  for (kb_index c = 0; c < q.count; c++) {
    kb_place_nodes(&q.frame, &q.cells[c]->box, &places, c * q.frame.nodes);
    kb_weigh_nodes(&q.frame, q.cells[c], shares + c * q.frame.nodes);
  }
  for (kb_index i = 0; i < q.draws.n; i++) {
    shares[in_cells + i] = q.draws.masses[i];
    for (int k = 0; k < density->d; k++)
      kb_column(&places, k)[in_cells + i] = q.draws.points.columns[k][i];
  }
  for (kb_index i = 0; i < places.n; i++)
    shares[i] /= q.mass;
  kb_rows nodes = kb_opened_rows(closed, &places);
  nodes.weights = shares;
  return nodes;
}

/* What a column's mean is made of. On a circle, that is the sum of the unit vectors. */
typedef struct {
  double along, across;
  double share; /* of the mass that is in those sums */
} total;

static double radians_in_a_unit(const kb_variable *variable) {
  return KB_TWO_PI / (variable->edges[1] - variable->edges[0]);
}

static void add_value(total *sum, const kb_variable *variable, double x, double share) {
  if (share == 0) /* the value may have overflowed */
    return;
  const int wraps = variable->kind->wraps;
  sum->along += share * (wraps ? cos(x * radians_in_a_unit(variable)) : x);
  sum->across += wraps ? share * sin(x * radians_in_a_unit(variable)) : 0;
  sum->share += share;
}

/* A symmetric kernel leaves the rows' own mean. */
static int keeps_mean(const kb_density *density, const kb_variable *variable) {
  return !kb_is_corrected(density) && !density->factors && !variable->transformation &&
         variable->edges[0] == -INFINITY && variable->edges[1] == INFINITY;
}

/* Adds to the totals of those columns that the stratum has. */
static void add_curves(const kb_stratum *stratum, total *totals) {
  const kb_density *density = &stratum->density;
  kb_rows nodes = {0};
  for (int k = 0; k < density->d; k++) {
    const kb_variable *variable = density->variables + k;
    total *sum = totals + stratum->columns[k];
    if (keeps_mean(density, variable)) {
      add_value(sum, variable, density->moments.mean[k], stratum->share);
      continue;
    }
    nodes = nodes.n > 0 ? nodes : nodes_of(density);
    double *u = KB_NEW(double, nodes.n);
    for (kb_index i = 0; i < nodes.n; i++)
      u[i] = kb_into_tail(variable, nodes.columns[k][i]);
    const double *x = kb_values_in_support(variable, u, nodes.n);
    for (kb_index i = 0; i < nodes.n; i++)
      add_value(sum, variable, x[i], stratum->share * nodes.weights[i]);
  }
}

double *kb_data_means(const kb_density *whole) {
  if (whole->radius > 0) {
    const kb_rows nodes = nodes_of(whole);
    const kb_direction mean = kb_mean_direction(&nodes, whole->options.run);
    return kb_keep(kb_current_call()->arena, mean.degrees, 2);
  }
  const kb_strata strata = kb_strata_of(whole);
  total *totals = KB_NEW(total, whole->d);
  double *means = KB_NEW(double, whole->d);
  for (kb_index s = 0; s < strata.count; s++) {
    const kb_mark mark = kb_scratch_mark();
    add_curves(strata.each + s, totals);
    kb_scratch_release(mark);
  }
  for (int k = 0; k < whole->d; k++) {
    const kb_variable *variable = whole->variables + k;
    total *sum = totals + k;
    if (variable->step > 0 && sum->share > 0 && !variable->kind->wraps)
      sum->along = sum->share * kb_mean_of_multiples(whole, k, sum->along / sum->share);
    for (const kb_stratum *s = strata.each; s < strata.each + strata.count; s++)
      if (s->masses && s->masses[k] > 0)
        add_value(sum, variable, variable->masses.values[(int)s->masses[k] - 1], s->share);
    means[k] = variable->kind->wraps ? atan2(sum->across, sum->along) / radians_in_a_unit(variable)
                                     : sum->along;
  }
  return means;
}

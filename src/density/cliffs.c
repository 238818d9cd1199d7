/* At t falls beyond a cliff, the share (1 + t / a)^-a of the tail lies further out. */
#include "density/cliffs.h"

#include "base/numbers.h"
#include "tuning.h"

/* How many falls u lies beyond the cliff on one side, or 0. */
static double falls_beyond(const kb_variable *variable, int side, double u) {
  const double fall = variable->falls[side];
  return fall > 0 ? fmax((side ? u - variable->edges[1] : variable->edges[0] - u) / fall + 1, 0)
                  : 0;
}

static double place_beyond(const kb_variable *variable, int side, double falls) {
  return variable->edges[side] + (side ? 1 : -1) * (falls - 1) * variable->falls[side];
}

static double share_within(double falls) {
  return 1 - pow(1 + falls / KB_POWER_OF_A_FALL, -KB_POWER_OF_A_FALL);
}

/* A bound cuts the tail short. */
static double share_before_wall(const kb_variable *variable, int side) {
  return share_within(falls_beyond(variable, side, variable->walls[side]));
}

double kb_into_tail(const kb_variable *variable, double u) {
  for (int side = 0; side < 2; side++) {
    const double share = fmin(falls_beyond(variable, side, u), 1 - 0x1p-53);
    if (share > 0)
      return place_beyond(
          variable, side,
          KB_POWER_OF_A_FALL *
              (pow(1 - share * share_before_wall(variable, side), -1 / KB_POWER_OF_A_FALL) - 1));
  }
  return u;
}

double kb_out_of_tail(const kb_variable *variable, double u) {
  for (int side = 0; side < 2; side++) {
    const double falls = falls_beyond(variable, side, u);
    if (falls > 0)
      return place_beyond(variable, side,
                          fmin(share_within(falls) / share_before_wall(variable, side), 1));
  }
  return u;
}

double kb_log_fall(const kb_variable *variable, double u) {
  for (int side = 0; side < 2; side++) {
    const double falls = falls_beyond(variable, side, u);
    if (falls > 0)
      return u < variable->walls[0] || u > variable->walls[1]
                 ? -INFINITY
                 : -(KB_POWER_OF_A_FALL + 1) * log1p(falls / KB_POWER_OF_A_FALL) -
                       log(share_before_wall(variable, side));
  }
  return 0;
}

/* Gives the points beyond an edge the values on it. */
static void extend_past_edges(const kb_density *density, const kb_question *question,
                              const kb_rows *points, const double *logs, double *out) {
  kb_index *beyond = KB_NEW(kb_index, points->n), count = 0;
  for (kb_index i = 0; i < points->n; i++)
    if (logs[i] != 0 && logs[i] > -INFINITY)
      beyond[count++] = i;
  if (count == 0)
    return;
  kb_question on_edge = *question;
  on_edge.grid = NULL;
  on_edge.points = kb_take_rows(points, beyond, count);
  const double *slopes = kb_log_jacobians(density, &on_edge.points);
  for (int k = 0; k < density->d; k++) {
    const kb_variable *variable = density->variables + k;
    double *u = kb_column(&on_edge.points, k);
    for (kb_index i = 0; i < count; i++) {
      u[i] = variable->falls[0] > 0 ? fmax(u[i], variable->edges[0]) : u[i];
      u[i] = variable->falls[1] > 0 ? fmin(u[i], variable->edges[1]) : u[i];
    }
  }
  on_edge.working = 1;
  double *values = KB_NEW(double, count);
  kb_density_at(density, &on_edge, values);
  for (kb_index i = 0; i < count; i++) {
    const double factor = logs[beyond[i]] + (question->working ? 0 : slopes[i]);
    out[beyond[i]] = question->take_log ? values[i] + factor : values[i] * exp(factor);
  }
}

kb_query_report kb_at_with_tails(const kb_density *density, const kb_question *question,
                                 int at_rows, double *out) {
  if (at_rows) /* none of them lies beyond a cliff */
    return kb_density_at_rows(density, question, out);
  const kb_query_report report = kb_density_at(density, question, out);
  int any = 0;
  for (int k = 0; k < density->d; k++)
    any |= density->variables[k].falls[0] > 0 || density->variables[k].falls[1] > 0;
  if (!any || question->order > 0 || question->leaving.points)
    return report;
  const kb_mark mark = kb_scratch_mark();
  const kb_rows points =
      kb_query_rows(&(kb_query){{.d = density->d}, question->points, question->grid});
  double *logs = KB_NEW(double, points.n);
  for (int k = 0; k < density->d; k++)
    for (kb_index i = 0; i < points.n; i++)
      logs[i] += kb_log_fall(density->variables + k, points.columns[k][i]);
  extend_past_edges(density, question, &points, logs, out);
  kb_scratch_release(mark);
  return report;
}

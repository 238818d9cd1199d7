/* The spectral engine at points: it spreads the rows on a lattice, smooths that by FFT, and reads
 * the result with a spline. Rows that lie off the lattice's grids are summed directly. The smoothed
 * lattice is a field. Where a memo keeps it, later queries need only read it. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "grid/field.h"
#include "sums/lattice.h"
#include "sums/pointwise.h"
#include "sums/record.h"
#include "tuning.h"

double kb_field_reach(int order, double tol) {
  return kb_tail_radius(order + 2, tol / 1000);
}

/* For so many layers of rows, whose kernels run from g's down to this multiple of it. Spreading and
 * reading back each take half the error allowed. */
static kb_lattice_plan plan_field(const kb_sample *sample, const kb_summand *g, int layers,
                                  double narrowest, double points, double tol) {
  const double size = (double)kb_summand_size(g),
               *frame = kb_sure_whitener(g->d, kb_scaled(g->d, narrowest, g->covariance));
  return kb_plan_lattice(sample, (kb_lattice_needs){frame, g->order, tol / 2, 1,
                                                    kb_field_reach(g->order, tol) / sqrt(narrowest),
                                                    sample->n + points * size,
                                                    KB_FIELD_TRANSFORMS * (layers + size)});
}

kb_lattice kb_lattice_for(const kb_sums *sums, const kb_summand *g, double points) {
  const kb_lattice_plan plan = plan_field(sums->sample, g, 1, 1, points, sums->options.tol);
  return kb_spread_sample(sums->sample, &plan, sums->options.run);
}

static int count_layers(const kb_job *job) {
  const double *widths = job->query->widths;
  int layers = 1;
  for (kb_index i = 1; widths && i < job->sample->rows.n; i++)
    layers += widths[i] != widths[i - 1];
  return layers;
}

/* The rows of one layer that lie on no grid. */
typedef struct {
  kb_rows rows;
  const double *covariance;
  kb_memo *memo; /* NULL, or for their tree */
} loose_rows;

typedef struct {
  kb_map map;
  kb_sheet *sheets;
  kb_index sheet_count;
  loose_rows *layers;
  int layer_count;
  int coarse;
} field;

static kb_key key_of_field(int order, double tol) {
  return (kb_key){"field", order, tol};
}

int kb_has_field(const kb_memo *memo, int order, double tol) {
  return kb_recall(memo, key_of_field(order, tol)) != NULL;
}

/* A field is kept if more queries are foreseen, or if the rows took longer to spread than it will
 * to copy. A grid alone is no reason, since many a fit is asked for nothing else. */
static int can_keep_cells(const kb_job *job, double cells) {
  const double values = cells * (double)kb_summand_size(&job->query->g);
  const int is_wanted =
      job->query->foreseen > 0 || !job->sample || (job->sample->n > cells && !job->query->grid);
  return is_wanted && kb_can_keep_field(job->memo, values);
}

kb_plan kb_plan_spectral_at(const kb_job *job, int thorough) {
  const kb_query *query = job->query;
  if (job->lattice)
    return (kb_plan){0};
  const double points = kb_planned_points(query);
  if (kb_has_field(job->memo, query->g.order, job->options.tol))
    return (kb_plan){points * (double)kb_summand_size(&query->g) *
                     kb_spreading_cost(query->g.d, KB_USUAL_SPLINE)};
  kb_lattice_plan *plan = KB_NEW(kb_lattice_plan, 1);
  *plan = plan_field(job->sample, &query->g, count_layers(job),
                     query->widths ? query->widths[job->sample->rows.n - 1] : 1, points,
                     job->options.tol);
  const double cells = plan->cells * (double)kb_tiling_new(plan->layout.numbers).tiles.count;
  const double times = can_keep_cells(job, KB_FFT_ROUNDING * cells) ? 1 : kb_planned_queries(query);
  return (kb_plan){plan->cells > KB_MOST_CELLS / 4 ? INFINITY : times * plan->cost, .design = plan};
}

/* Spreads the rows from `*next` on that have one width, moves that past them, and widens g. */
static kb_lattice spread_layer(const kb_job *job, const kb_plan *plan, kb_index *next,
                               kb_summand *g) {
  const double *widths = job->query->widths;
  if (!widths)
    return job->lattice ? *job->lattice
                        : kb_spread_sample(job->sample, plan->design, job->options.run);
  const kb_index first = *next;
  while (*next < job->sample->rows.n && widths[*next] == widths[first])
    ++*next;
  g->covariance = kb_scaled(g->d, widths[first], g->covariance);
  kb_sample layer = *job->sample;
  layer.rows = kb_some_rows(&layer.rows, first, *next);
  return kb_spread_sample(&layer, plan->design, job->options.run);
}

typedef struct {
  const kb_job *job;
  kb_rows points;
  double *out;
  field field;
  kb_arena *arena; /* NULL, or it keeps the field */
} reading;

static void add_loose_rows(const reading *r) {
  for (int layer = 0; layer < r->field.layer_count; layer++) {
    const loose_rows *own = r->field.layers + layer;
    kb_summand g = r->job->query->g;
    g.covariance = own->covariance;
    const kb_direct how = {r->field.map.origin,
                           kb_square(kb_field_reach(g.order, r->job->options.tol)),
                           .sorts = own->rows.n > KB_UNSORTED_ROWS &&
                                    kb_planned_points(r->job->query) > KB_UNSORTED_POINTS,
                           own->memo};
    if (own->rows.n > 0)
      kb_sums_at_points(&g, &own->rows, &r->points, how, r->job->options.run, r->out);
  }
}

static void add_sheet(const reading *r, const kb_sheet *sheet) {
  const kb_map map = {r->field.map.origin, r->field.map.frame, sheet->shift};
  kb_add_spline(sheet->order, &sheet->coefficients, &map, sheet->side, &r->points,
                r->job->options.run, r->out + sheet->component * r->points.n);
}

static void add_new_sheet(void *context, const kb_sheet *sheet) {
  reading *r = context;
  add_sheet(r, sheet);
  if (!r->arena)
    return;
  kb_sheet *copy = r->field.sheets + r->field.sheet_count++;
  *copy = *sheet;
  copy->coefficients.values =
      kb_keep(r->arena, sheet->coefficients.values, sheet->coefficients.length);
}

/* Moves to the memo's arena all of the field but its sheets, which are still to come. */
static void start_keeping(reading *r, kb_index sheets) {
  const kb_index d = r->points.d;
  field *f = &r->field;
  kb_arena *arena = r->arena = r->job->memo->arena;
  f->map = (kb_map){kb_keep(arena, f->map.origin, d), kb_keep(arena, f->map.frame, d * d)};
  f->sheets = KB_KEEP(arena, kb_sheet, sheets);
  loose_rows *layers = KB_KEEP(arena, loose_rows, f->layer_count);
  for (int layer = 0; layer < f->layer_count; layer++)
    if (f->layers[layer].rows.n > 0)
      layers[layer] = (loose_rows){kb_keep_rows(arena, &f->layers[layer].rows),
                                   kb_keep(arena, f->layers[layer].covariance, d * d),
                                   kb_memo_beside(r->job->memo)};
  f->layers = layers;
}

static void add_new_field(reading *r, const kb_plan *plan) {
  const kb_job *job = r->job;
  const int d = job->query->g.d, order = job->query->g.order, count = count_layers(job);
  const double tol = job->options.tol;
  kb_layer *layers = KB_NEW(kb_layer, count);
  r->field = (field){.layers = KB_NEW(loose_rows, count), count};
  kb_tiling tiling = {0};
  kb_index next = 0;
  for (int layer = 0; layer < count; layer++) {
    kb_summand g = job->query->g;
    const kb_lattice lattice = spread_layer(job, plan, &next, &g);
    tiling = kb_tiling_new(lattice.layout.numbers);
    layers[layer] = (kb_layer){lattice.grids, kb_congruent(d, g.covariance, tiling.map.frame)};
    r->field.layers[layer] = (loose_rows){lattice.strays, g.covariance};
  }
  r->field.map = tiling.map;
  const double narrowest =
      sqrt(kb_variances_in(d, layers[count - 1].covariance, kb_identity(d)).least);
  r->field.coarse =
      !(narrowest * kb_widest_cell(tiling.order, order, d, tol / 2) * KB_NO_HEADROOM >= 1);

  double reach = 0, cells = 1;
  for (int k = 0; k < d; k++)
    reach = fmax(reach, ceil(kb_field_reach(order, tol) * sqrt(layers->covariance[k + k * d])));
  for (int k = 0; k < d; k++)
    cells *= tiling.side[k] + 2 * reach;
  if (!(cells <= KB_MOST_CELLS))
    kb_stop((kb_fault){"limit", "cells", .value = cells});
  if (can_keep_cells(job, cells * (double)tiling.tiles.count))
    start_keeping(r, tiling.tiles.count * kb_summand_size(&job->query->g));
  add_loose_rows(r);
  kb_smooth_field(&tiling, (kb_field){layers, count, (int)reach, order}, job->options.run,
                  add_new_sheet, r);
  if (r->arena)
    kb_remember(job->memo, key_of_field(order, tol), &r->field, sizeof r->field);
}

kb_query_report kb_spectral_sum_at(const kb_job *job, const kb_plan *plan, double *out) {
  const field *known = kb_recall(job->memo, key_of_field(job->query->g.order, job->options.tol));
  reading r = {job, kb_query_rows(job->query), out};
  if (known) {
    r.field = *known;
    add_loose_rows(&r);
    for (kb_index s = 0; s < known->sheet_count; s++)
      add_sheet(&r, known->sheets + s);
  } else {
    add_new_field(&r, plan);
  }
  return (kb_query_report){.cut = 1, .coarse = r.field.coarse};
}

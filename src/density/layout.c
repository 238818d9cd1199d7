/* Where the cells lie. One box round all the kernels is cut in two, again and again. A part is
 * dropped once no kernel reaches it, or it is outside the window; and it is a cell once it is small
 * enough for the narrowest kernel that does. */
#include "base/dictionary.h"
#include "base/list.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "density/quadrature.h"
#include "tuning.h"

/* What the kernels of some neighbouring rows reach, in the cells' frame: the part of a box that
 * lies within `half_strip` of a line through its centre, measured along the second axis. */
typedef struct {
  double centre[2], half_side[2];
  double tilt, half_strip;
  double width;
} reach;

typedef struct {
  const kb_density *density;
  kb_cell_frame frame;
  kb_map to_frame;
  const kb_domain *domain; /* NULL, or that in which the rows have images */
  double radius;           /* in a kernel's deviations */
  kb_list reaches, boxes;
  double limits[4];   /* the box that was asked for, 2 x 2 */
  double root[4];     /* the first box, 2 x 2 */
  double thinness[4]; /* for each of its sides, the share of the usual side for the cells on it */
  double usual_side;
} planner;

/* Cells lie along the kernel, unless a side of the box may cut them. */
static void choose_frame(planner *p, const double *box, double widest) {
  const kb_density *density = p->density;
  const int d = density->d;
  const double *kernel = kb_in_working_units(density, density->kernel),
               *deviations = kb_deviations(d, kernel), *range = density->moments.range,
               *centre = kb_origin_for(&density->rows);
  int upright = density->radius > 0;
  for (int k = 0; k < d; k++) {
    const double margin = p->radius * widest * deviations[k];
    upright |= box[2 * k] > range[2 * k] - margin || box[2 * k + 1] < range[2 * k + 1] + margin;
  }
  const double *along_axes = kb_conditional_deviations(d, kernel),
               *basis = upright ? kb_diagonal(d, along_axes) : kb_root(d, kernel);
  p->frame = (kb_cell_frame){d, d == 1 ? KB_NODES_A_SIDE : KB_CELL_NODES,
                             .volume = exp(kb_log_determinant(d, basis)) *
                                       kb_square(kb_working_unit(density)),
                             density->radius > 0};
  kb_assign(d, p->frame.basis, basis);
  p->to_frame = (kb_map){centre, kb_inverse(d, basis)};
  for (int end = 0; end < 2 * d; end++) {
    const int k = end / 2;
    const kb_variable *variable = density->variables + k;
    const int on_bound = upright && !variable->kind->wraps && box[end] == variable->edges[end % 2];
    p->frame.origin[k] = centre[k];
    p->limits[end] = upright   ? (box[end] - centre[k]) / along_axes[k]
                     : end % 2 ? INFINITY
                               : -INFINITY;
    p->thinness[end] = on_bound && kb_power_of_pole(variable, end % 2, along_axes[k] / 8) > 0
                           ? KB_SIDE_AT_A_POLE
                       : on_bound && density->linear_edge ? KB_SIDE_AT_AN_EDGE
                                                          : 1;
  }
}

/* The sums' own domain, with each circle cut where the box starts. */
static const kb_domain *domain_from(const kb_density *density, const double *box) {
  const kb_domain *own = kb_domain_of(density, !density->linear_edge);
  if (!own)
    return NULL;
  double *edges = kb_keep(kb_current_call()->arena, own->edges, 2 * density->d);
  for (int end = 0; end < 2 * density->d; end++)
    if (own->periodic[end / 2])
      edges[end] = box[end - end % 2] + end % 2 * kb_domain_width(own, end / 2);
  kb_domain *moved = KB_NEW(kb_domain, 1);
  *moved = (kb_domain){edges, own->periodic};
  return moved;
}

/* Returns one row of each small box that holds any, and gives `remote` those that cells cannot
 * resolve. Most rows find their box in a small table of the latest ones, and need no search. */
static kb_rows thin_out(const planner *p, const kb_component *component, kb_rows *remote) {
  enum { SIDE = 64 };
  const int last = p->frame.d - 1; /* one column stands for both */
  const kb_rows *rows = &component->rows;
  const double *x = rows->columns[0], *y = rows->columns[last],
               *kernel = kb_in_working_units(p->density, component->kernel),
               *deviations = kb_conditional_deviations(last + 1, kernel),
               *frame = kb_scaled(last + 1, 1 / KB_ANCHOR_SIDE, kb_sure_whitener(last + 1, kernel));
  const double centre[] = {p->frame.origin[0], p->frame.origin[last]},
               scale[] = {frame[0], last ? frame[2] : 0, last ? frame[3] : 0},
               largest[] = {KB_LARGEST_RESOLVED * deviations[0],
                            KB_LARGEST_RESOLVED * deviations[last]},
               furthest[] = {KB_FURTHEST_RESOLVED * deviations[0],
                             KB_FURTHEST_RESOLVED * deviations[last]},
               offset = 4 * KB_FURTHEST_RESOLVED; /* so that boxes have positive numbers */
  int64_t(*latest)[2] = kb_scratch(SIDE * SIDE, sizeof *latest);
  kb_dictionary seen = kb_dictionary_new(2, 256);
  kb_list firsts = kb_list_new(sizeof(kb_index)), far = kb_list_new(sizeof(kb_index));
  for (kb_index i = 0; i < rows->n; i++) {
    const double across = x[i] - centre[0], up = y[i] - centre[1];
    if (!(fabs(x[i]) < largest[0] && fabs(y[i]) < largest[1] && fabs(across) < furthest[0] &&
          fabs(up) < furthest[1])) {
      kb_append(&far, &(kb_index){i});
      continue;
    }
    const int64_t a = (int64_t)(offset + across * scale[0]),
                  b = (int64_t)(offset + across * scale[1] + up * scale[2]);
    int64_t *slot = latest[(uint64_t)(a + SIDE * b) % (SIDE * SIDE)];
    if (slot[0] == a && slot[1] == b)
      continue;
    slot[0] = a;
    slot[1] = b;
    const kb_index known = seen.count;
    if (kb_dictionary_add(&seen, (const double[]){(double)a, (double)b}) == known)
      kb_append(&firsts, &(kb_index){i});
  }
  *remote = kb_take_rows(rows, far.items, far.count);
  return kb_take_rows(rows, firsts.items, firsts.count);
}

/* A mirror reverses a kernel's tilt. So each image gets a reach with either. */
static void add_reaches(planner *p, const kb_component *component, const kb_rows *rows,
                        int both_tilts) {
  const int d = p->frame.d;
  const double *s = kb_congruent(d, component->kernel, p->to_frame.frame),
               *deviations = kb_deviations(d, s);
  const kb_rows centres = kb_mapped_rows(rows, &p->to_frame);
  reach own = {{0, 0.5},
               {0, 0.5},
               d > 1 ? s[1] / s[0] : 0,
               p->radius * kb_conditional_deviations(d, s)[d - 1],
               component->width};
  for (kb_index i = 0; i < rows->n; i++) {
    for (int k = 0; k < d; k++) {
      own.centre[k] = centres.columns[k][i];
      own.half_side[k] = p->radius * deviations[k];
    }
    kb_append(&p->reaches, &own);
    if (both_tilts && own.tilt != 0) {
      own.tilt = -own.tilt;
      kb_append(&p->reaches, &own);
    }
  }
}

/* On a sphere a kernel reaches a cap, whose box widens towards the poles, and may pass either end
 * of the map. */
static void add_caps(planner *p, const kb_component *component, const kb_rows *rows) {
  const double chord = p->radius * sqrt(component->kernel[0]) / p->density->radius,
               arc = 2 * asin(fmin(chord / 2, 1)),
               unit = KB_RADIANS_IN_A_DEGREE * p->frame.basis[0];
  const kb_rows centres = kb_mapped_rows(rows, &p->to_frame);
  for (kb_index i = 0; i < rows->n; i++) {
    const double latitude = KB_RADIANS_IN_A_DEGREE * fabs(rows->columns[1][i]),
                 across = latitude + arc < KB_PI / 2 ? asin(sin(arc) / cos(latitude)) : KB_PI;
    const double turn = KB_TWO_PI / unit, last = p->limits[1] + across / unit;
    reach own = {
        {kb_wrap(centres.columns[0][i], p->limits[0] - across / unit, turn), centres.columns[1][i]},
        {across / unit, arc / unit},
        0,
        arc / unit,
        component->width};
    for (; own.centre[0] < last; own.centre[0] += turn)
      kb_append(&p->reaches, &own);
  }
}

static kb_component cover(planner *p, const kb_component *component) {
  kb_component rest = *component;
  if (p->radius * component->width > KB_FURTHEST_RESOLVED * kb_finest_detail(p->density))
    return rest; /* in a box that held it, the narrowest kernels would have no digits */
  const kb_rows anchors = thin_out(p, component, &rest.rows);
  if (p->frame.on_sphere) {
    add_caps(p, component, &anchors);
    return rest;
  }
  for (int k = 0; p->domain && k < anchors.d; k++)
    for (kb_index i = 0; p->domain->periodic[k] && i < anchors.n; i++)
      kb_column(&anchors, k)[i] = kb_inside(p->domain, k, anchors.columns[k][i]);
  add_reaches(p, component, &anchors, 0);
  if (p->domain) {
    const kb_margin margin = kb_margin_of(anchors.d, component->kernel, p->radius);
    const kb_rows images = kb_list_images(p->domain, &anchors, margin, 0).rows;
    add_reaches(p, component, &images, 1);
  }
  return rest;
}

static int reaches(const reach *r, const kb_cell_box *box) {
  const double half[] = {box->side[0] / 2, box->side[1] / 2},
               x = box->low[0] + half[0] - r->centre[0], y = box->low[1] + half[1] - r->centre[1];
  return (fabs(x) < half[0] + r->half_side[0]) & (fabs(y) < half[1] + r->half_side[1]) &
         (fabs(y - r->tilt * x) < half[1] + r->half_strip + fabs(r->tilt) * half[0]);
}

/* On a sphere, the length of a degree of longitude where the box has it longest, over that at the
 * equator. */
static double longest_parallel(const planner *p, const kb_cell_box *box) {
  if (!p->frame.on_sphere)
    return 1;
  const double south = p->frame.origin[1] + box->low[1] * p->frame.basis[3];
  return cos(KB_RADIANS_IN_A_DEGREE * kb_clamp(0, south, south + box->side[1] * p->frame.basis[3]));
}

/* Into how many equal parts the box must be cut along axis k. 2 stands for any number, where only
 * the part on an edge needs it. */
static double parts_needed(const planner *p, const kb_cell_box *box, int k) {
  const double *ends = p->root + 2 * k, side = box->side[k] * (1 - 1e-9),
               wanted = p->usual_side * box->width / (k == 0 ? longest_parallel(p, box) : 1),
               usual = fmin(wanted, (ends[1] - ends[0]) / KB_FEWEST_CELLS_ACROSS);
  double share = kb_is_cut(box) ? KB_SIDE_AT_AN_EDGE : 1;
  if (box->low[k] - ends[0] < side / 4)
    share = fmin(share, p->thinness[2 * k]);
  if (ends[1] - box->low[k] < side * 5 / 4)
    share = fmin(share, p->thinness[2 * k + 1]);
  return side > usual ? ceil(side / usual) : 1 + (side > share * wanted);
}

static void divide(planner *p, kb_cell_box box, const reach **candidates, kb_index count) {
  const kb_mark mark = kb_scratch_mark();
  const reach **near = KB_NEW(const reach *, count);
  kb_index found = 0;
  for (kb_index i = 0; i < count; i++) {
    near[found] = candidates[i];
    found += reaches(candidates[i], &box);
  }
  if (found > 0 && (double)p->boxes.count <= KB_MOST_QUADRATURE_CELLS) {
    box.width = near[0]->width; /* the narrowest come first */
    const double parts[] = {parts_needed(p, &box, 0),
                            p->frame.d > 1 ? parts_needed(p, &box, 1) : 1};
    const int k =
        parts[1] > parts[0] || (parts[1] == parts[0] && parts[1] > 1 && box.side[1] > box.side[0]);
    kb_cell_box part;
    for (int side = -1; side < 2 && parts[k] > 1; side += 2)
      if (kb_cut_box(&box, k, box.low[k] + box.side[k] * floor(parts[k] / 2) / parts[k], side,
                     &part))
        divide(p, part, near, found);
    if (parts[k] == 1) {
      box.part = kb_keep_polygon(p->boxes.arena, &box.part);
      kb_append(&p->boxes, &box);
    }
  }
  kb_scratch_release(mark);
}

/* The box round all that is reached, within the limits and the window. False if that is empty. */
static int find_root(planner *p, kb_cell_box *box) {
  const double *limits = p->limits;
  const reach *all = p->reaches.items;
  *box = (kb_cell_box){{0, 0}, {1, 1}};
  if (p->density->window)
    box->part = kb_mapped_polygon(p->density->window, &p->to_frame);
  for (int end = 0; end < 2 * p->frame.d; end++) {
    const int k = end / 2, outward = end % 2 ? 1 : -1;
    double furthest = -INFINITY, window = kb_is_cut(box) ? -INFINITY : INFINITY;
    for (kb_index i = 0; i < p->reaches.count; i++)
      furthest = fmax(furthest, outward * all[i].centre[k] + all[i].half_side[k]);
    for (kb_index e = 0; e < box->part.from.n; e++)
      window = fmax(window, outward * box->part.from.columns[k][e]);
    p->root[end] = outward * fmin(fmin(furthest, window), outward * limits[end]);
    if (p->root[end] != limits[end])
      p->thinness[end] = 1;
    if (kb_is_cut(box) && outward * p->root[end] < window) {
      box->part = kb_clipped_polygon(&box->part, k, p->root[end], -outward);
      if (!kb_is_cut(box))
        return 0;
    }
  }
  for (int k = 0; k < p->frame.d; k++) {
    box->low[k] = p->root[2 * k];
    box->side[k] = p->root[2 * k + 1] - p->root[2 * k];
  }
  return box->side[0] > 0 && box->side[1] > 0;
}

kb_cell_layout kb_lay_cells(const kb_density *density, const double *box, double tol) {
  const kb_components all = kb_components_of(density);
  if (density->d > 2)
    return (kb_cell_layout){.rest = all};
  planner p = {density,
               .domain = domain_from(density, box),
               sqrt(-2 * log(tol)) + KB_ANCHOR_SIDE,
               kb_list_new(sizeof(reach)),
               kb_list_new(sizeof(kb_cell_box)),
               .usual_side =
                   kb_cell_side(density->d) * (density->debias ? KB_PRODUCT_SHARPENING : 1)};
  choose_frame(&p, box, all.each[all.count - 1].width);
  kb_component *rest = KB_NEW(kb_component, all.count);
  int uncovered = 0;
  for (int c = 0; c < all.count; c++) {
    rest[uncovered] = cover(&p, all.each + c);
    uncovered += rest[uncovered].rows.n > 0;
  }
  const reach **candidates = KB_NEW(const reach *, p.reaches.count);
  for (kb_index i = 0; i < p.reaches.count; i++)
    candidates[i] = (const reach *)p.reaches.items + i;
  kb_cell_box root;
  if (p.reaches.count > 0 && find_root(&p, &root))
    divide(&p, root, candidates, p.reaches.count);
  if ((double)p.boxes.count > KB_MOST_QUADRATURE_CELLS)
    return (kb_cell_layout){.rest = all};
  return (kb_cell_layout){p.frame, p.boxes.items, p.boxes.count, {rest, uncovered}};
}

#include "data/domain.h"

#include "base/eigen.h"
#include "base/matrix.h"
#include "base/numbers.h"
#include "tuning.h"

static double mean_direction(const kb_rows *rows, int k, double period) {
  double sines = 0, cosines = 0;
  for (kb_index i = 0; i < rows->n; i++) {
    const double angle = KB_TWO_PI * rows->columns[k][i] / period;
    sines += kb_weight_of(rows, i) * sin(angle);
    cosines += kb_weight_of(rows, i) * cos(angle);
  }
  return atan2(sines, cosines) * period / KB_TWO_PI;
}

int kb_cut_circles(kb_domain *domain, kb_rows *rows, const kb_rows *subsample) {
  const double **columns = KB_NEW(const double *, rows->d);
  double *edges = kb_keep(kb_current_call()->arena, domain->edges, 2 * (kb_index)rows->d);
  int any = 0;
  domain->edges = edges;
  for (int k = 0; k < rows->d; k++) {
    columns[k] = rows->columns[k];
    if (!domain->periodic[k])
      continue;
    const double period = kb_domain_width(domain, k);
    edges[2 * k] = mean_direction(subsample, k, period) - period / 2;
    edges[2 * k + 1] = edges[2 * k] + period;
    double *wrapped = KB_NEW(double, rows->n);
    for (kb_index i = 0; i < rows->n; i++)
      wrapped[i] = kb_inside(domain, k, columns[k][i]);
    columns[k] = wrapped;
    any = 1;
  }
  rows->columns = columns;
  return any;
}

/* u' S^-1 u is at least sum (u_k / s_k)^2 over the correlation matrix's largest eigenvalue. */
kb_margin kb_margin_of(int d, const double *covariance, double deviations) {
  double *reach = kb_deviations(d, covariance), *scales = KB_NEW(double, d);
  for (int k = 0; k < d; k++) {
    scales[k] = 1 / reach[k];
    reach[k] *= deviations;
  }
  return (kb_margin){reach, kb_variances_in(d, covariance, kb_diagonal(d, scales)).most};
}

double kb_images_per_row(const kb_domain *domain, const kb_rows *rows, kb_margin margin) {
  const kb_rows few = kb_spaced_rows(rows, KB_SURVEY_ROWS);
  double total = 0;
  for (kb_index i = 0; i < few.n; i++) {
    double product = 1;
    for (int k = 0; k < few.d; k++) {
      const double x = kb_inside(domain, k, few.columns[k][i]);
      double count = 1;
      for (int side = 0; side < 2; side++) {
        const double beyond = margin.reach[k] - fabs(x - domain->edges[2 * k + side]);
        count += beyond > 0 ? fmax(beyond / kb_domain_width(domain, k), 1) : 0;
      }
      product *= count;
    }
    total += product - 1;
  }
  return total / fmax((double)few.n, 1);
}

/* A walk through the images, which leaves them in `found`, or with no room only counts them. */
typedef struct {
  const kb_domain *domain;
  kb_margin margin;
  int d, with_rows;
  kb_index row, count, room;
  double *origin, *image, *signs; /* of the one in hand */
  kb_images found;
  void (*visit)(void *context, const kb_images *images);
  void *context;
} walk;

static void hand_over(walk *w) {
  const kb_mark mark = kb_scratch_mark();
  kb_images full = w->found;
  full.rows.n = full.signs.n = w->count;
  if (w->count > 0)
    w->visit(w->context, &full);
  w->count = 0;
  kb_scratch_release(mark);
  kb_check_interrupt();
}

static void record(walk *w) {
  for (int k = 0; w->room > 0 && k < w->d; k++) {
    kb_column(&w->found.rows, k)[w->count] = w->image[k];
    if (w->visit)
      kb_column(&w->found.signs, k)[w->count] = w->signs[k];
  }
  if (w->room > 0)
    ((kb_index *)w->found.of)[w->count] = w->row;
  if (++w->count == w->room && w->visit)
    hand_over(w);
}

/* Copies of the domain tile column k, numbered from 0 for itself. Between bounds the odd ones are
 * mirrored. `used` is the sum of t^2 over the earlier columns. */
static void walk_from(walk *w, int k, double used, int moved) {
  if (k == w->d) {
    if (moved || w->with_rows)
      record(w);
    return;
  }
  const double x = w->image[k] = w->origin[k], width = kb_domain_width(w->domain, k);
  w->signs[k] = 1;
  walk_from(w, k + 1, used, moved);
  for (int side = 0; side < 2; side++) {
    const double edge = w->domain->edges[2 * k + side], outward = 2 * side - 1;
    const double depth = outward * (edge - x);
    double start = 0; /* of the copy, beyond the edge */
    for (int copy = 1;; copy++, start += width) {
      const int mirrored = copy % 2 && !w->domain->periodic[k];
      const double beyond = start + (mirrored ? depth : width - depth);
      const double t = beyond / w->margin.reach[k];
      if (!(t <= 1 && used + t * t <= w->margin.corner))
        break;
      w->image[k] = edge + outward * beyond;
      w->signs[k] = mirrored ? -1 : 1;
      walk_from(w, k + 1, used + t * t, 1);
    }
  }
}

static void walk_rows(walk *w, const kb_rows *rows, kb_index room) {
  w->d = rows->d;
  w->count = 0;
  w->room = room;
  w->origin = KB_NEW(double, 3 * w->d);
  w->image = w->origin + w->d;
  w->signs = w->image + w->d;
  w->found = (kb_images){kb_rows_new(room, w->d), kb_rows_new(w->visit ? room : 0, w->d),
                         KB_NEW(kb_index, room)};
  for (w->row = 0; w->row < rows->n; w->row++) {
    int inside = 1, near_edge = 0;
    for (int k = 0; k < w->d; k++) {
      const double x = w->image[k] = w->origin[k] =
          kb_inside(w->domain, k, rows->columns[k][w->row]);
      w->signs[k] = 1;
      inside &= !__builtin_isnan(x);
      near_edge |= (x - w->domain->edges[2 * k] <= w->margin.reach[k]) |
                   (w->domain->edges[2 * k + 1] - x <= w->margin.reach[k]);
    }
    if (inside && near_edge)
      walk_from(w, 0, 0, 0);
    else if (inside && w->with_rows)
      record(w);
  }
}

void kb_visit_images(const kb_domain *domain, const kb_rows *rows, kb_margin margin,
                     void (*visit)(void *context, const kb_images *images), void *context) {
  const double expected = (double)rows->n * (1 + kb_images_per_row(domain, rows, margin));
  if (!(expected <= KB_MOST_IMAGES_VISITED))
    kb_stop((kb_fault){"limit", "images_visited", .value = expected});
  const kb_mark mark = kb_scratch_mark();
  walk w = {domain, margin, .with_rows = 1, .visit = visit, .context = context};
  walk_rows(&w, rows, (kb_index)fmin(1.2 * expected + 1, KB_IMAGE_VALUES_AT_ONCE / rows->d));
  hand_over(&w);
  kb_scratch_release(mark);
}

kb_images kb_list_images(const kb_domain *domain, const kb_rows *rows, kb_margin margin,
                         int with_rows) {
  walk w = {domain, margin, .with_rows = with_rows};
  walk_rows(&w, rows, 0);
  if (w.count > 0)
    walk_rows(&w, rows, w.count);
  return w.found;
}

kb_pairs kb_spaced_pairs(const kb_pairs *pairs, const kb_domain *domain, kb_margin margin,
                         double images, double fewest) {
  const double each = domain ? kb_images_per_row(domain, &pairs->second, margin) : 0;
  const kb_index most = (kb_index)fmax(images / (1 + each), fewest);
  if (pairs->first.n <= most)
    return *pairs;
  const kb_rows first = kb_spaced_rows(&pairs->first, most);
  return (kb_pairs){kb_with_total_weight(&first, kb_total_weight(&pairs->first)),
                    kb_spaced_rows(&pairs->second, most)};
}

kb_images kb_lags_of(const kb_pairs *pairs, const kb_domain *domain, kb_margin margin) {
  kb_images seconds = {pairs->second};
  if (domain) {
    seconds = kb_list_images(domain, &pairs->second, margin, 1);
  } else {
    kb_index *own = KB_NEW(kb_index, seconds.rows.n);
    for (kb_index i = 0; i < seconds.rows.n; i++)
      own[i] = i;
    seconds.of = own;
  }
  const kb_rows lags = kb_take_rows(&pairs->first, seconds.of, seconds.rows.n);
  for (int k = 0; k < lags.d; k++)
    for (kb_index i = 0; i < lags.n; i++)
      kb_column(&lags, k)[i] -= seconds.rows.columns[k][i];
  return (kb_images){lags, .of = seconds.of};
}

/* Draws. Each is a row, chosen by its mass, plus noise from its kernel, folded into the bounds and
 * periods. Where the density is a correction of that mixture, importance weights make up the
 * difference. */
#include "base/matrix.h"
#include "base/numbers.h"
#include "base/ranks.h"
#include "density/gaps.h"
#include "density/parts.h"
#include "tuning.h"

static void fold_rows(const kb_density *density, const kb_rows *own) {
  for (int k = 0; k < density->d; k++) {
    const kb_variable *variable = density->variables + k;
    double *u = kb_column(own, k);
    const int has_edges = variable->edges[0] > -INFINITY || variable->edges[1] < INFINITY;
    for (kb_index i = 0; has_edges && i < own->n; i++)
      u[i] = variable->kind->fold(variable, u[i]);
  }
}

/* The spline that spread the rows has widened them already, so the nodes' kernel is narrower. */
static kb_component component_on_lattice(const kb_density *density, const kb_mixture_term *term) {
  const int d = density->d;
  const kb_tiling tiling = kb_tiling_new(term->lattice->layout.numbers);
  const kb_rows nodes =
      kb_heavy_nodes(&tiling, term->lattice->grids, KB_WEIGHTLESS_NODE * term->weight);
  fold_rows(density, &nodes);
  const double *cell = kb_gram(d, kb_inverse(d, tiling.map.frame)),
               *narrower = kb_combine(d, 1, density->kernel, -tiling.order / 12.0, cell);
  return (kb_component){nodes, term->mass / kb_total_weight(&nodes),
                        kb_whitener(d, narrower) ? narrower : density->kernel, 1};
}

kb_components kb_components_of(const kb_density *density) {
  const kb_mixture *mixture = kb_mixture_of(density);
  kb_component *each = KB_NEW(kb_component, mixture->count);
  for (int c = 0; c < mixture->count; c++) {
    const kb_mixture_term *term = mixture->terms + mixture->count - 1 - c;
    each[c] = term->lattice ? component_on_lattice(density, term)
                            : (kb_component){term->sample->rows, term->mass / term->weight,
                                             kb_scaled(density->d, term->width, density->kernel),
                                             sqrt(term->width)};
  }
  return (kb_components){each, mixture->count};
}

kb_rows kb_rows_standing_for(const kb_density *density) {
  if (!density->lattice)
    return kb_with_total_weight(&density->rows, 1);
  const kb_components components = kb_components_of(density);
  kb_rows all = kb_rows_new(0, density->d);
  for (const kb_component *c = components.each; c < components.each + components.count; c++) {
    const kb_rows own = kb_with_total_weight(&c->rows, c->unit * kb_total_weight(&c->rows));
    all = kb_bind_rows(&all, &own);
  }
  return all;
}

/* What draws are made from. */
typedef struct {
  const kb_density *density;
  kb_components components;
  const double **roots;     /* of each component's kernel */
  kb_index *first;          /* each one's first row among all, and then the end */
  const double *cumulative; /* the mass up to and including each row */
  double mass;
} urn;

static urn urn_of(const kb_density *density, kb_components components) {
  urn u = {density, components, KB_NEW(const double *, components.count),
           KB_NEW(kb_index, components.count + 1)};
  for (int c = 0; c < components.count; c++) {
    u.first[c + 1] = u.first[c] + components.each[c].rows.n;
    u.roots[c] = kb_root(density->d, components.each[c].kernel);
  }
  double *cumulative = KB_NEW(double, u.first[components.count]);
  u.cumulative = cumulative;
  for (const kb_component *c = components.each; c < components.each + components.count; c++)
    for (kb_index i = 0; i < c->rows.n; i++)
      *cumulative++ = u.mass += fabs(c->unit) * kb_weight_of(&c->rows, i);
  return u;
}

/* `choices` are in (0, 1), and `noise` is count x d standard normal numbers. The masses are left
 * out. */
static kb_draws draw(const urn *u, const double *choices, const double *noise, kb_index count) {
  const int d = u->density->d;
  const kb_index rows = u->first[u->components.count];
  const kb_draws draws = {kb_rows_new(count, d), .widths = KB_NEW(double, count)};
  for (kb_index i = 0, row = 0; i < count; i++) {
    row = kb_first_from_near(u->cumulative, rows - 1, choices[i] * u->mass, row);
    int c = 0;
    while (row >= u->first[c + 1])
      c++;
    const kb_component *component = u->components.each + c;
    draws.widths[i] = component->width;
    if (u->density->radius > 0) {
      const double deviation = u->roots[c][0] / u->density->radius;
      double place[] = {component->rows.columns[0][row - u->first[c]],
                        component->rows.columns[1][row - u->first[c]]};
      kb_move_on_sphere(place, (const double[]){deviation * noise[i], deviation * noise[i + count]},
                        kb_square(deviation));
      kb_column(&draws.points, 0)[i] = place[0];
      kb_column(&draws.points, 1)[i] = place[1];
      continue;
    }
    for (int k = 0; k < d; k++) {
      double lag = 0;
      for (int j = 0; j <= k; j++)
        lag += noise[i + j * count] * u->roots[c][j + k * d];
      kb_column(&draws.points, k)[i] = component->rows.columns[k][row - u->first[c]] + lag;
    }
  }
  fold_rows(u->density, &draws.points);
  return draws;
}

static int next_prime(int after) {
  for (int candidate = after + 1, divisor = 2;; divisor++) {
    if (divisor * divisor > candidate)
      return candidate;
    if (candidate % divisor == 0) {
      candidate++;
      divisor = 1;
    }
  }
}

/* Kronecker's sequence on the roots of primes covers the cube more evenly than random points do. */
static double even_share(kb_index i, double root_of_prime) {
  return kb_wrap((double)(i + 1) * root_of_prime, 0, 1);
}

/* Lengths of standard normal vectors. Past two columns they are interpolated in their log odds. */
static double *even_radii(kb_index count, int d) {
  enum { LARGEST_LOG_ODDS = 16, KNOTS_A_UNIT = 4, LAST = 2 * LARGEST_LOG_ODDS * KNOTS_A_UNIT };
  double knots[LAST + 1], *radii = KB_NEW(double, count);
  for (int j = 0; d > 2 && j <= LAST; j++)
    knots[j] =
        sqrt(kb_chi_squared_above(d, 1 / (1 + exp((double)j / KNOTS_A_UNIT - LARGEST_LOG_ODDS))));
  for (kb_index i = 0; i < count; i++) {
    const double tail = even_share(i, sqrt(2));
    if (d == 2) {
      radii[i] = sqrt(-2 * log(tail));
      continue;
    }
    const double place = kb_clamp((log(1 / tail - 1) + LARGEST_LOG_ODDS) * KNOTS_A_UNIT, 0, LAST);
    const int j = (int)kb_min((kb_index)place, LAST - 1);
    radii[i] = knots[j] + (place - j) * (knots[j + 1] - knots[j]);
  }
  return radii;
}

/* Standard normal noise, as a radius and a direction. So the radius alone is covered evenly, and
 * that is all that a lone kernel's height depends on. */
static double *even_noise(kb_index count, int d) {
  double *noise = KB_NEW(double, count *d);
  for (kb_index i = 0; d == 2 && i < count; i++) {
    const double angle = 2 * KB_PI * even_share(i, sqrt(3));
    noise[i] = cos(angle);
    noise[i + count] = sin(angle);
  }
  for (int k = 0, prime = 3; d != 2 && k < d; k++, prime = next_prime(prime)) {
    const double root = sqrt(prime);
    for (kb_index i = 0; i < count; i++)
      noise[i + k * count] = kb_normal_quantile(even_share(i, root));
    kb_check_interrupt();
  }
  const double *radii = d > 1 ? even_radii(count, d) : NULL;
  for (kb_index i = 0; radii && i < count; i++) {
    double squares = 0;
    for (int k = 0; k < d; k++)
      squares += kb_square(noise[i + k * count]);
    const double factor = radii[i] / sqrt(squares);
    for (int k = 0; k < d; k++)
      noise[i + k * count] *= factor;
  }
  return noise;
}

static kb_draws draw_evenly(const urn *u, const double *noise, kb_index count) {
  double *choices = KB_NEW(double, count);
  for (kb_index i = 0; i < count; i++)
    choices[i] = ((double)i + 0.5) / (double)count;
  return draw(u, choices, noise, count);
}

static kb_draws inside_window(const kb_polygon *window, const kb_draws *draws) {
  const double *depths = kb_depths_in_polygon(window, (const double[]){1, 1}, &draws->points);
  kb_index *inside = KB_NEW(kb_index, draws->points.n), count = 0;
  for (kb_index i = 0; i < draws->points.n; i++)
    if (depths[i] >= 0)
      inside[count++] = i;
  return (kb_draws){kb_take_rows(&draws->points, inside, count),
                    .widths = kb_take_values(draws->widths, inside, count)};
}

kb_draws kb_even_draws_from(const kb_density *density, kb_components components, kb_index count,
                            double tol, int with_heights) {
  const urn u = urn_of(density, components);
  if (density->window) { /* more draws make up for those that fall outside */
    const kb_draws probes = draw_evenly(&u, even_noise(KB_DRAWS_PROBED, 2), KB_DRAWS_PROBED);
    const double share = (double)inside_window(density->window, &probes).points.n / KB_DRAWS_PROBED;
    count = (kb_index)round((double)count / fmax(share, 1.0 / KB_MOST_DRAWS_FOR_A_WINDOW));
  }
  kb_draws draws = draw_evenly(&u, even_noise(count, density->d), count);
  if (density->window)
    draws = inside_window(density->window, &draws);
  const kb_index n = draws.points.n;
  draws.logs = with_heights ? KB_NEW(double, n) : NULL;
  draws.masses = kb_importance_weights(density, &draws.points, tol, draws.logs);
  const double *slopes = with_heights ? kb_log_jacobians(density, &draws.points) : NULL;
  for (kb_index i = 0; i < n; i++) {
    draws.masses[i] *= u.mass / (double)count;
    if (with_heights)
      draws.logs[i] = draws.logs[i] > 0 ? log(draws.logs[i]) + slopes[i] : -INFINITY;
  }
  return draws;
}

kb_draws kb_even_draws(const kb_density *density, kb_index count, int with_heights) {
  return kb_even_draws_from(density, kb_components_of(density), count, 0, with_heights);
}

typedef struct {
  double value, error;
} estimate;

/* The mean importance weight. Much of its scatter follows a draw's distance r from its own row, so
 * exp(-r^2 / 4), whose mean is known, serves as a control variate. Successive draws come from the
 * same row or its neighbour, so their differences show the scatter that even choices leave. */
static estimate mean_weight(const urn *u, kb_index count) {
  const kb_mark mark = kb_scratch_mark();
  const int d = u->density->d;
  const double *noise = even_noise(count, d);
  const kb_draws draws = draw_evenly(u, noise, count);
  const double *weights = kb_importance_weights(u->density, &draws.points, 0, NULL);
  double sum = 0, control_sum = 0, before = 0, squares = 0, products = 0, control_squares = 0;
  for (kb_index i = 0; i < count; i++) {
    double distance = 0;
    for (int k = 0; k < d; k++)
      distance += kb_square(noise[i + k * count]);
    const double control = exp(-distance / 4) - pow(1.5, -d / 2.0),
                 step = i > 0 ? weights[i] - weights[i - 1] : 0,
                 control_step = i > 0 ? control - before : 0;
    sum += weights[i];
    control_sum += before = control;
    squares += step * step;
    products += step * control_step;
    control_squares += control_step * control_step;
  }
  kb_scratch_release(mark);
  const double slope = products / control_squares, unit = u->mass / (double)count;
  return (estimate){unit * (sum - slope * control_sum),
                    unit * sqrt(fmax(squares - slope * products, 0) / 2)};
}

double kb_mass_by_draws(const kb_density *density) {
  const urn u = urn_of(density, kb_components_of(density));
  const estimate first = mean_weight(&u, (kb_index)KB_FIRST_MASS_DRAWS);
  const kb_domain *domain = kb_domain_of(density, 1);
  const kb_margin margin =
      kb_margin_of(density->d, density->kernel, sqrt(-2 * log(density->options.tol)));
  const double images = domain ? kb_images_per_row(domain, &density->rows, margin) : 0,
               wanted =
                   KB_FIRST_MASS_DRAWS * kb_square(first.error / (KB_MASS_ERROR * first.value)),
               count = fmin(wanted, kb_draws_for(density->d, density->moments.n *
                                                                 (1 + KB_ROWS_AN_IMAGE * images)));
  return count > KB_FIRST_MASS_DRAWS ? mean_weight(&u, (kb_index)count).value : first.value;
}

static kb_rows propose(const urn *u, kb_index count, const kb_generator *generator) {
  /* One uniform number has 32 bits, too few to choose fairly among many rows. */
  const double coarse = 0x1p20;
  double *choices = KB_NEW(double, 2 * count), *noise = KB_NEW(double, count * u->density->d);
  generator->uniforms(2 * count, choices);
  for (kb_index i = 0; i < count; i++)
    choices[i] = (floor(choices[i] * coarse) + choices[count + i]) / coarse;
  generator->normals(count * u->density->d, noise);
  return draw(u, choices, noise, count).points;
}

/* Lists up to `count` proposals, each with a chance in proportion to its weight. A proposal's
 * weight and its uniform number are its two columns in `tests`. */
static kb_index accept(const kb_rows *tests, kb_index count, kb_index *accepted) {
  const double *weights = tests->columns[0], *uniforms = tests->columns[1];
  double highest = 0, total = 0, inside = 0;
  for (kb_index i = 0; i < tests->n; i++) {
    highest = fmax(highest, weights[i]);
    total += weights[i];
    inside += weights[i] > 0;
  }
  const double envelope = fmin(highest, KB_MOST_OVER_MEAN_WEIGHT * total / inside);
  kb_index found = 0;
  for (kb_index i = 0; i < tests->n; i++)
    for (double left = weights[i] / envelope - uniforms[i]; left > 0 && found < count; left--)
      accepted[found++] = i;
  return found;
}

/* By rejection. The weights are near 1 and smooth, so the proposals soon show their highest. */
static kb_rows sample_from(const kb_density *density, kb_index count,
                           const kb_generator *generator) {
  const urn u = urn_of(density, kb_components_of(density));
  if (!kb_is_corrected(density) || count == 0)
    return propose(&u, count, generator);
  kb_rows proposals = kb_rows_new(0, density->d), tests = kb_rows_new(0, 2);
  kb_index *accepted = KB_NEW(kb_index, count);
  kb_arena *lasting[] = {kb_arena_new(), kb_arena_new()};
  for (int round = 0; accept(&tests, count, accepted) < count; round++) {
    const kb_mark mark = kb_scratch_mark();
    const kb_index more = kb_max(kb_max(2 * count, KB_FEWEST_PROPOSALS), proposals.n / 4);
    const kb_rows points = propose(&u, more, generator);
    double *uniforms = KB_NEW(double, more);
    const double *columns[] = {kb_importance_weights(density, &points, 0, NULL), uniforms};
    generator->uniforms(more, uniforms);
    kb_arena_empty(lasting[round % 2]);
    kb_arena *scratch = kb_use_arena(lasting[round % 2]);
    proposals = kb_bind_rows(&proposals, &points);
    tests = kb_bind_rows(&tests, &(kb_rows){more, 2, columns});
    kb_use_arena(scratch);
    kb_scratch_release(mark);
  }
  return kb_take_rows(&proposals, accepted, count);
}

kb_rows kb_random_draws(const kb_density *density, kb_index count, const kb_generator *generator) {
  density = kb_without_gaps(density);
  const kb_rows drawn = sample_from(density, count, generator);
  return kb_opened_rows(density, &drawn);
}

#include "data/sphere.h"

#include "data/moments.h"
#include "tuning.h"

const kb_sphere_kernels *kb_sphere_loops;

typedef struct {
  kb_conversion *convert;
  const kb_rows *rows, *converted;
  double radius;
} conversion;

static void convert_block(const void *context, kb_index block, int thread, double *sums) {
  const conversion *c = context;
  c->convert(c->rows->columns, block * KB_PLACES_AT_ONCE,
             kb_min((block + 1) * KB_PLACES_AT_ONCE, c->rows->n), c->radius,
             (double *const *)c->converted->columns);
}

static kb_rows converted(kb_conversion *convert, const kb_rows *rows, int d, double radius,
                         kb_run run) {
  kb_rows out = kb_rows_new(rows->n, d);
  out.weights = rows->weights;
  out.counts = rows->counts;
  kb_run_tasks(&(kb_tasks){kb_blocks_of(rows->n, KB_PLACES_AT_ONCE),
                           KB_CONVERSION_COST * KB_PLACES_AT_ONCE,
                           kb_threads_for(run, KB_CONVERSION_COST * (double)rows->n),
                           .context = &(conversion){convert, rows, &out, radius}, convert_block},
               0, NULL);
  return out;
}

kb_rows kb_vectors_of_degrees(const kb_rows *degrees, double radius, kb_run run) {
  return converted(kb_sphere_loops->vectors_of_degrees, degrees, 3, radius, run);
}

kb_rows kb_degrees_of_vectors(const kb_rows *vectors, kb_run run) {
  return converted(kb_sphere_loops->degrees_of_vectors, vectors, 2, 1, run);
}

static void vectors_of_disc(const double *const *disc, kb_index from, kb_index to, double radius,
                            double *const *vectors) {
  const double unit = 1 / radius;
  for (kb_index i = from; i < to; i++) {
    const double x = unit * disc[0][i], y = unit * disc[1][i], square = x * x + y * y,
                 depth = square < 4 ? square / 2 : 2, shrinkage = sqrt(1 - depth / 2);
    vectors[0][i] = shrinkage * x;
    vectors[1][i] = shrinkage * y;
    vectors[2][i] = 1 - depth;
  }
}

kb_rows kb_vectors_of_disc(const kb_rows *disc, double radius, kb_run run) {
  return converted(vectors_of_disc, disc, 3, radius, run);
}

static double dot(const double *a, const double *b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The unit vectors at a place. */
typedef struct {
  double east[3], north[3], up[3];
} compass;

static compass compass_at(const double degrees[2]) {
  const double lon = KB_RADIANS_IN_A_DEGREE * degrees[0], lat = KB_RADIANS_IN_A_DEGREE * degrees[1];
  return (compass){{-sin(lon), cos(lon), 0},
                   {-sin(lat) * cos(lon), -sin(lat) * sin(lon), cos(lat)},
                   {cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)}};
}

static void degrees_of(const double v[3], double degrees[2]) {
  degrees[0] = atan2(v[1], v[0]) / KB_RADIANS_IN_A_DEGREE;
  degrees[1] = atan2(v[2], hypot(v[0], v[1])) / KB_RADIANS_IN_A_DEGREE;
}

kb_direction kb_mean_direction(const kb_rows *degrees, kb_run run) {
  const kb_mark mark = kb_scratch_mark();
  const kb_rows vectors = kb_vectors_of_degrees(degrees, 1, run);
  const double *mean = kb_moments_of(&vectors, run).mean;
  kb_direction found = {.spread = sqrt(fmax(2 - 2 * sqrt(dot(mean, mean)), 0))};
  degrees_of(mean, found.degrees);
  kb_scratch_release(mark);
  return found;
}

/* a' S b, for a symmetric S */
static double form_of(const double *s, const double *a, const double *b) {
  return a[0] * dot(s, b) + a[1] * dot(s + 3, b) + a[2] * dot(s + 6, b);
}

/* At the mean direction, with east turned onto the major axis. */
static compass principal_compass(const kb_moments *moments) {
  double centre[2];
  degrees_of(moments->mean, centre);
  const compass c = compass_at(centre);
  const double *s = moments->scatter,
               angle = atan2(2 * form_of(s, c.east, c.north),
                             form_of(s, c.east, c.east) - form_of(s, c.north, c.north)) /
                       2;
  compass turned = c;
  for (int k = 0; k < 3; k++) {
    turned.east[k] = cos(angle) * c.east[k] + sin(angle) * c.north[k];
    turned.north[k] = cos(angle) * c.north[k] - sin(angle) * c.east[k];
  }
  return turned;
}

kb_rows kb_disc_of_degrees(const kb_rows *degrees, double radius, kb_run run) {
  kb_rows disc = kb_rows_new(degrees->n, 2);
  disc.weights = degrees->weights;
  disc.counts = degrees->counts;
  const kb_mark mark = kb_scratch_mark();
  const kb_rows vectors = kb_vectors_of_degrees(degrees, 1, run);
  const kb_moments moments = kb_moments_of(&vectors, run);
  const compass c = principal_compass(&moments);
  for (kb_index i = 0; i < disc.n; i++) {
    const double v[] = {vectors.columns[0][i], vectors.columns[1][i], vectors.columns[2][i]},
                 x = dot(v, c.east), y = dot(v, c.north), z = dot(v, c.up), across = x * x + y * y;
    /* The second form keeps its digits near the antipode, which is the whole rim. */
    const int is_antipode = z < 0 && across == 0;
    const double stretch = radius * sqrt(z > -0.99 ? 2 / (1 + z) : 2 * (1 - z) / across);
    kb_column(&disc, 0)[i] = is_antipode ? 2 * radius : stretch * x;
    kb_column(&disc, 1)[i] = is_antipode ? 0 : stretch * y;
  }
  kb_scratch_release(mark);
  return disc;
}

/* Half the squared chord is exponential, as half the squared step is, but ends at 2. */
void kb_move_on_sphere(double place[2], const double step[2], double variance) {
  const double length = hypot(step[0], step[1]);
  if (length == 0)
    return;
  const double passed = exp(-kb_square(length) / (2 * variance)), beyond = exp(-2 / variance),
               depth = kb_clamp(-variance * log(beyond + (1 - beyond) * passed), 0, 2),
               across = sqrt(depth * (2 - depth)) / length;
  const compass c = compass_at(place);
  double v[3];
  for (int k = 0; k < 3; k++)
    v[k] = (1 - depth) * c.up[k] + across * (step[0] * c.east[k] + step[1] * c.north[k]);
  degrees_of(v, place);
}

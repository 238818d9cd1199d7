#include "data/sphere.h"

#include "data/moments.h"
#include "tuning.h"

static kb_rows room_like(const kb_rows *rows, int d) {
  kb_rows out = kb_rows_new(rows->n, d);
  out.weights = rows->weights;
  out.counts = rows->counts;
  return out;
}

typedef struct {
  const kb_rows *degrees, *vectors;
  double radius;
} lifting;

static void lift_block(const void *context, kb_index block, int thread, double *sums) {
  const lifting *l = context;
  const double *longitudes = l->degrees->columns[0], *latitudes = l->degrees->columns[1];
  double *x = kb_column(l->vectors, 0), *y = kb_column(l->vectors, 1),
         *z = kb_column(l->vectors, 2);
  const kb_index end = kb_min((block + 1) * KB_ROWS_LIFTED_AT_ONCE, l->degrees->n);
  for (kb_index i = block * KB_ROWS_LIFTED_AT_ONCE; i < end; i++) {
    const double east = KB_RADIANS_IN_A_DEGREE * longitudes[i],
                 north = KB_RADIANS_IN_A_DEGREE * latitudes[i], across = l->radius * cos(north);
    x[i] = across * cos(east);
    y[i] = across * sin(east);
    z[i] = l->radius * sin(north);
  }
}

kb_rows kb_vectors_of_degrees(const kb_rows *degrees, double radius, kb_run run) {
  const kb_rows vectors = room_like(degrees, 3);
  const lifting l = {degrees, &vectors, radius};
  kb_run_tasks(&(kb_tasks){kb_blocks_of(degrees->n, KB_ROWS_LIFTED_AT_ONCE),
                           KB_LIFTING_COST * KB_ROWS_LIFTED_AT_ONCE,
                           kb_threads_for(run, KB_LIFTING_COST * (double)degrees->n),
                           .context = &l, lift_block},
               0, NULL);
  return vectors;
}

kb_rows kb_vectors_of_disc(const kb_rows *disc, double radius) {
  const kb_rows vectors = room_like(disc, 3);
  for (kb_index i = 0; i < disc->n; i++) {
    const double x = disc->columns[0][i] / radius, y = disc->columns[1][i] / radius,
                 depth = x * x + y * y < 4 ? (x * x + y * y) / 2 : 2, shrinkage = sqrt(1 - depth / 2);
    kb_column(&vectors, 0)[i] = shrinkage * x;
    kb_column(&vectors, 1)[i] = shrinkage * y;
    kb_column(&vectors, 2)[i] = 1 - depth;
  }
  return vectors;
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
  const kb_rows disc = room_like(degrees, 2);
  const kb_mark mark = kb_scratch_mark();
  const kb_rows vectors = kb_vectors_of_degrees(degrees, 1, run);
  const kb_moments moments = kb_moments_of(&vectors, run);
  const compass c = principal_compass(&moments);
  for (kb_index i = 0; i < disc.n; i++) {
    const double v[] = {vectors.columns[0][i], vectors.columns[1][i], vectors.columns[2][i]},
                 x = dot(v, c.east), y = dot(v, c.north), z = dot(v, c.up), across = x * x + y * y;
    /* Each form keeps its digits on its own hemisphere. The antipode is the whole rim. */
    const int is_antipode = z < 0 && across == 0;
    const double stretch = radius * sqrt(z >= 0 ? 2 / (1 + z) : 2 * (1 - z) / across);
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

/* One column of a density: how its ends behave, and its transformation.
 *
 * The kernel is Gaussian in the working coordinate u. The data's value is x, and a density in x is
 * that in u times the slope |du/dx|. */
#ifndef KB_VARIABLE_H
#define KB_VARIABLE_H

#include "base/call.h"

typedef struct kb_variable kb_variable;
typedef struct kb_gaps kb_gaps;

/* What differs between a line, with or without bounds, and a circle. */
typedef struct {
  int wraps; /* do its edges meet? If not, the finite ones are bounds. */
  /* The value between the edges of which u is an image. */
  double (*fold)(const kb_variable *variable, double u);
  /* How many values from `low` to `high` stand for the same place as u. They start at `*first`, and
   * lie the edges' width apart. */
  double (*copies)(const kb_variable *variable, double u, double low, double high, double *first);
} kb_kind;

extern const kb_kind kb_line, kb_circle;

/* A transformation u = t(y), with y = (x - origin) scale. Each function maps n values. */
typedef struct {
  const char *name;
  void (*inverse)(const kb_variable *variable, const double *u, kb_index n, double *y);
  /* log |du/dy|, or its first or second derivative in u */
  void (*log_slope)(const kb_variable *variable, int order, const double *u, kb_index n,
                    double *out);
} kb_transformation;

/* NULL if there is none of that name. "custom" is the user's. */
const kb_transformation *kb_find_transformation(const char *name);

/* Values that rows keep exactly. Each has a finite working coordinate of its own, its place. */
typedef struct {
  int count;
  const double *values, *places;
} kb_point_masses;

struct kb_variable {
  const kb_kind *kind;
  double edges[2];  /* in u, and perhaps infinite */
  double extent[2]; /* where results lie: between the edges, or one turn of a circle */

  const kb_transformation *transformation; /* NULL for none */
  double origin, scale;
  int rising; /* does u rise with x? */
  /* For "custom": the user's inverse, which may leave the call; and the rows' range in u. */
  void (*user_inverse)(const void *function, const double *u, kb_index n, double *x);
  const void *function;
  double spread;

  /* What only distribution.h and its parts read. */
  kb_point_masses masses;
  double step;       /* 0, or in x: it takes only multiples of this */
  double falls[2];   /* 0, or in u: how far inside each edge a cliff lies */
  double walls[2];   /* in u: the edges that there would be without cliffs */
  double support[2]; /* the same in x, ascending */
  int reached[2];    /* does a row lie on each end of that? */

  /* NULL, unless it is another variable with its gaps closed; see gaps.h. */
  const kb_gaps *gaps;
  const kb_variable *with_gaps;
};

/* The data's values at n working ones. */
double *kb_data_values(const kb_variable *variable, const double *u, kb_index n);

/* The same, where rounding must not take one past a bound. */
double *kb_values_in_support(const kb_variable *variable, const double *u, kb_index n);

/* log |du/dx| there, or its first or second derivative in u. */
double *kb_log_slopes(const kb_variable *variable, int order, const double *u, kb_index n);

/* Within t of an edge, 0 for the lower and 1 for the upper, the slope goes as t^-power. This is
 * that power at a distance of about `step`, or 0 if the slope has no pole there. */
double kb_power_of_pole(const kb_variable *variable, int side, double step);

#endif

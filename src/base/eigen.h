/* Eigenvalues of small symmetric matrices, and the functions of a matrix that they give. */
#ifndef KB_EIGEN_H
#define KB_EIGEN_H

/* `a` becomes its eigenvectors, in columns, and the values ascend. */
void kb_eigen(int d, double *a, double *values);

typedef struct {
  double least, most;
} kb_extremes;

/* The extreme eigenvalues of F' S F. */
kb_extremes kb_variances_in(int d, const double *s, const double *frame);

/* Those of S in the metric of a reference: the least and most by which it multiplies a variance. */
kb_extremes kb_variance_ratios(int d, const double *s, const double *reference);

/* The largest absolute logarithm of those, which has no units: 0.01 is 1 %. */
double kb_distance(int d, const double *s, const double *reference);

/* The same from their roots. */
double kb_distance_of_roots(int d, const double *root, const double *of_reference);

/* The matrix with the same eigenvectors, and a function of the eigenvalues. */
double *kb_matrix_log(int d, const double *s);
double *kb_matrix_exp(int d, const double *s);
double *kb_matrix_power(int d, const double *s, double exponent);
double *kb_clamp_eigenvalues(int d, const double *s, double low, double high);

/* The least widening of S that gives it the variance of `floor`, which may be singular, or more in
 * every direction. It is S itself if that has. */
const double *kb_at_least(int d, const double *s, const double *floor);

/* The symmetric root. It whitens exactly, however much the variances differ. */
double *kb_symmetric_root(int d, const double *s);

#endif

/* Small d x d matrices, by columns. Results are scratch memory.
 *
 * Points are rows, and a frame F sends x to x F. A covariance S, and the matrix A of an operator
 * sum A_kl d_k d_l, both become F' S F. */
#ifndef KB_MATRIX_H
#define KB_MATRIX_H

double *kb_identity(int d);
double *kb_copy(int d, const double *a);
double *kb_transpose(int d, const double *a);
double *kb_product(int d, const double *a, const double *b);

/* s A + t B, where B may be NULL for 0. */
double *kb_combine(int d, double s, const double *a, double t, const double *b);

/* F' S F */
double *kb_congruent(int d, const double *s, const double *frame);

/* The upper triangular F with F' S F = I, or NULL unless S is positive definite. */
double *kb_whitener(int d, const double *s);

/* log |det A| */
double kb_log_determinant(int d, const double *a);

#endif

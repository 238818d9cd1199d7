/* Small d x d matrices, by columns. Results are scratch memory.
 *
 * Points are rows, and a frame F sends x to x F. A covariance S, and the matrix A of an operator
 * sum A_kl d_k d_l, both become F' S F. A root W of S has W'W = S, so x W^-1 is standardised. */
#ifndef KB_MATRIX_H
#define KB_MATRIX_H

double *kb_zeros(int d);
double *kb_identity(int d);
double *kb_diagonal(int d, const double *values);
double *kb_diagonal_part(int d, const double *a);
int kb_is_diagonal(int d, const double *a);
double *kb_copy(int d, const double *a);
void kb_assign(int d, double *to, const double *from);
double *kb_transpose(int d, const double *a);
double *kb_product(int d, const double *a, const double *b);
double *kb_scaled(int d, double s, const double *a);

/* s A + t B, where B may be NULL for 0. */
double *kb_combine(int d, double s, const double *a, double t, const double *b);

/* (A + A') / 2 */
double *kb_symmetrised(int d, const double *a);

/* F' S F */
double *kb_congruent(int d, const double *s, const double *frame);

/* W'W */
double *kb_gram(int d, const double *w);

double kb_trace(int d, const double *a);

/* The sum of A_ij B_ij. */
double kb_inner_product(int d, const double *a, const double *b);

/* The upper triangular F with F' S F = I, or NULL unless S is positive definite. */
double *kb_whitener(int d, const double *s);

/* The same and its inverse, Cholesky's root. They stop with "singular" in place of NULL. */
double *kb_sure_whitener(int d, const double *s);
double *kb_root(int d, const double *s);

/* Cholesky's root of W'W, without forming that and losing half the digits. */
double *kb_triangular_root(int d, const double *w);

/* It takes no account of the condition number, which mixed units inflate. */
double *kb_inverse(int d, const double *a);

/* log |det A| */
double kb_log_determinant(int d, const double *a);

/* The largest ratio of a variance to that variance given the other variables; Inf if singular. */
double kb_collinearity(int d, const double *s);

/* The d standard deviations: of each variable alone, or with the others held fixed. */
double *kb_deviations(int d, const double *s);
double *kb_conditional_deviations(int d, const double *s);

#endif

/* A mixture of Gaussian kernels in a few sizes, and its sums at points. */
#ifndef KB_MIXTURE_H
#define KB_MIXTURE_H

#include "sums/sums.h"

/* Rows that share a kernel. */
typedef struct {
  const kb_sample *sample;   /* or for rows that came in parts... */
  const kb_lattice *lattice; /* ...this */
  double weight;             /* the total of either */
  double mass;               /* the term's integral, which may be negative */
  double width;              /* its covariance over the mixture's `kernel` */
  const int *numbers;        /* NULL if it has all the data's rows; else which of them */
  kb_memo *memo;
} kb_mixture_term;

typedef struct {
  int d, count;
  const double *kernel;
  const kb_mixture_term *terms; /* from the widest kernel down */
  /* If the widths differ: the terms' rows end to end, whose weights are their masses. */
  kb_rows rows;
  kb_memo *memo;
  double radius; /* 0, or rows and points are degrees on such a sphere, and the kernel is round */
} kb_mixture;

/* A mixture, and how it is to be summed. */
typedef struct {
  const kb_mixture *mixture;
  const kb_domain *domain;
  kb_options options;
} kb_summation;

/* A term's sample. Engines plan by where rows lie, so its moments take no account of weights. */
const kb_sample *kb_sample_of_term(const kb_rows *rows, kb_run run);

/* As kb_sums_at(), for a table of the mixture's kernel. The query's `leaving` has the places of all
 * the data's rows. The report names the engine of the last term. */
kb_query_report kb_mixture_at(const kb_summation *summation, const kb_query *query, double *out);

/* That engine, without summing. */
const char *kb_mixture_engine(const kb_summation *summation, const kb_query *query);

#endif

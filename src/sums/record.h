/* How the sums are stored. Only this folder includes this. */
#ifndef KB_SUMS_RECORD_H
#define KB_SUMS_RECORD_H

#include "sums/engine.h"
#include "sums/mixture.h"

/* A multiple of one engine's pair sum. */
typedef struct {
  const kb_engine *engine;
  kb_prepared prepared;
  double factor;
} kb_term_of_sum;

enum { KB_MOST_TERMS = 4 };

typedef struct {
  kb_term_of_sum terms[KB_MOST_TERMS];
  int count;
} kb_signed_sum;

/* Pair sums with images and omissions, as signed sums of plain ones. */
typedef struct {
  kb_signed_sum pairs; /* over pairs of distinct rows */
  kb_signed_sum own;   /* the mean over the rows of the sum over each one's own images */
  const double *reach; /* d: how far beyond the edges it has the images */
  kb_engine_report report;
} kb_combination;

struct kb_sums {
  const kb_sample *sample;   /* or else... */
  const kb_lattice *lattice; /* ...this */
  double weight;             /* the total of either */
  const kb_domain *domain;
  const kb_pairs *left_out;
  double left_out_weight;
  kb_options options;
  kb_workload work;
  kb_arena *arena; /* holds the combination; NULL for a replicate, which is never prepared anew */
  kb_combination combination;
  kb_memo *memo;    /* NULL, or for sums at points that all have one kernel */
  kb_sums *vectors; /* NULL, or on a sphere the sums that do the work */
};

/* sphere.c: those sums, and what a view and its kernels are for them. */
kb_sums *kb_sums_of_vectors(const kb_sums *sums);
kb_view kb_view_of_vectors(const kb_view *view);
kb_kernels kb_kernels_of_vectors(const kb_view *view, kb_kernels kernels);
void kb_pair_sum_on_sphere(const kb_view *view, const kb_summand *g, double *out);

/* sphere_at.c: changes a mixture on a sphere, and a query, to the same in three columns. */
void kb_lift_to_vectors(kb_summation *summation, kb_query *query);

/* images.c */
kb_combination kb_combine_engines(const kb_sums *sums, const kb_job *job);

/* How far beyond the edges the job's kernels reach, times `headroom`. */
kb_margin kb_margin_for(const kb_job *job, double headroom);

void kb_add_term_of_sum(kb_signed_sum *sum, const kb_engine *engine, kb_prepared prepared,
                        double factor);

/* Adds the term of a plain list of weighted lags, unless that is empty. */
void kb_add_listed(kb_signed_sum *sum, const kb_rows *lags, double factor, kb_arena *arena);

/* series.c. The plan's cost is infinite where a series will not do. */
kb_plan kb_plan_series(const kb_job *job, const kb_domain *domain, const double *reach);
void kb_add_series(kb_combination *to, const kb_job *job, const kb_plan *plan,
                   const kb_pairs *left_out, kb_arena *arena);
double kb_cost_of_leaving_out(const kb_plan *series, const kb_pairs *pairs);

/* series_at.c: the same at points, which lie between a period's edges. */
kb_plan kb_plan_series_at(const kb_job *job, const kb_domain *domain, const double *reach);
void kb_add_series_at(const kb_job *job, const kb_plan *plan, double *out);

/* points.c: adds a job's sums to `out`, with the mass beyond the edges folded back. */
kb_query_report kb_add_folded(const kb_job *job, const kb_domain *domain, double *out);

/* Are the rows that the query leaves out to be taken from the whole sum? The second function takes
 * a multiple of their sums from `out`. */
int kb_leaves_out_afterwards(const kb_sums *sums, const kb_query *query);
void kb_take_omitted(const kb_sums *sums, const kb_query *query, double factor, double *out);

/* mixture.c: a term's sums, and the query with its own kernel and places. */
kb_sums kb_sums_of_term(const kb_summation *summation, const kb_mixture_term *term);
kb_query kb_query_of_term(const kb_mixture_term *term, const kb_query *shared);

/* spectral_at.c: the spectral engine's `plan_points` and `sum_at`. */
kb_plan kb_plan_spectral_at(const kb_job *job, int thorough);
kb_query_report kb_spectral_sum_at(const kb_job *job, const kb_plan *plan, double *out);

/* Standard deviations past which a kernel's derivatives do not count at a point. */
double kb_field_reach(int order, double tol);

/* Does the memo hold a smoothed lattice that serves such a query? */
int kb_has_field(const kb_memo *memo, int order, double tol);

#endif

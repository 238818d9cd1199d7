/* Selecting a bandwidth matrix H. This is all that ffi/ sees; driver.c is the place to start. */
#ifndef KB_SELECT_H
#define KB_SELECT_H

#include "data/polygon.h"
#include "select/minimise.h"
#include "sums/sums.h"

typedef struct kb_method kb_method;
typedef struct kb_pilot kb_pilot;

/* NULL if there is none of that name. */
const kb_method *kb_find_method(const char *name);
const kb_pilot *kb_find_pilot(const char *name);

/* How the rows are standardised for the pilots. */
typedef enum { KB_SPHERE, KB_SCALE, KB_AS_GIVEN } kb_standardisation;

/* A normal mixture, in the data's units. */
typedef struct {
  int count;
  const double *shares, *means, *covariances; /* count, d x count and d x d x count */
} kb_fitted_mixture;

typedef struct {
  const kb_method *method;
  kb_form form;
  int r; /* the order of the density's derivative that H is for */
  kb_standardisation standardisation;
  int error_in_data_units; /* for r > 0; otherwise it is measured after standardising */
  const kb_pilot *pilot;
  int stages, maxit;
  const double *start; /* NULL, or an H in the data's units */
  kb_options options;
  const kb_polygon *window; /* NULL, or the support of rows in memory, in two columns */
  /* For rows on the disc of a sphere: its radius, and how far H is to be the round kernel that is
   * selected on the sphere itself, from 0 to 1. */
  double radius, roundness;

  const double *steps; /* NULL, or for each column a step that it has, whatever its ties show */

  int serial;       /* the rows are in sequence... */
  const int *chain; /* ...in one chain, if this is NULL; else each row's, from 1 */
  int are_tracks;   /* the rows are places, so each chain is an animal's */
  /* NULL, or each row's time in units of their usual interval. These ascend within a chain. */
  const double *times;

  int diagnose; /* also take the criterion's profile, and look for hints */

  /* What single methods read. */
  int n_squared;     /* LSCV divides by n^2, not n (n - 1) */
  double truncation; /* 0, or the factor within which LSCV's det H stays of the normal scale's */
  double bcv_kernel; /* BCV estimates the curvature with this multiple of H */
  int order;         /* of a functional */
  int asymptotic;    /* the mixture's AMISE, not its MISE */
  kb_fitted_mixture mixture;
} kb_request;

enum { KB_PROFILE_POINTS = 5 };

/* The criterion, and its slope in the logarithm, as the kernel's standard deviations are scaled. */
typedef struct {
  int count;
  double scale[KB_PROFILE_POINTS], value[KB_PROFILE_POINTS], slope[KB_PROFILE_POINTS];
  double unit; /* takes them from standardised to the data's units */
} kb_profile;

/* What ties did to a selection. */
typedef struct {
  int point_masses;
  double rows_in_point_masses;
  double copies;   /* that each row has on average, beyond what rounding explains */
  int near_copies; /* they differ by a little noise */
  /* Each is NULL, or has an entry for each column: */
  const double *step;   /* 0 unless it constrained the kernel */
  const double *spiked; /* 1 if that step stands for a spike */
  const double *values; /* distinct ones */
} kb_ties_note;

typedef enum { KB_NO_HINT, KB_SKEWED, KB_PILES_UP_LOW, KB_PILES_UP_HIGH } kb_hint;

/* What the user should know, though it changes no result. */
typedef struct {
  int outliers;     /* wild rows widen this method's H */
  double dots;      /* 0, or the share of the rows that the kernel leaves as separate dots */
  int nearly_tied;  /* -1, or a column whose kernel is a vanishing share of its spread */
  int combed;       /* -1, or a column whose kernel follows a lattice that noise has blurred... */
  double comb_step; /* ...that lattice's step... */
  double teeth;     /* ...and the effective number of its nodes that hold rows */
  const int *hints; /* NULL, or a kb_hint for each column */
  int track;        /* the rows were not said to be in sequence, but plainly are */
} kb_diagnosis;

/* What a window's border asks of a selection. Without one, the numbers are 1. */
typedef struct {
  const double *h; /* H, with what the border did to it undone */
  double widening; /* the mean factor on its standard deviations */
  double slope;    /* the share of the density's slope there that is worth following */
} kb_at_border;

typedef struct {
  const double *h; /* d x d, in the data's units */
  kb_outcome status;
  int evaluations;
  const char *engine; /* NULL if no pairs were summed */
  double error;       /* relative, in the worst direction; 0 if H is within `tol` */
  double n_effective;
  int dependent;            /* near rows of a sequence overlap more than distant ones */
  double widening_for_beds; /* 1, or the factor that was put on the standard deviations */
  kb_at_border border;
  double selected_for; /* 0, or the rows for which H was selected before it was scaled to n */
  int shape_of_data;   /* LSCV could settle only H's size */
  int closed_on_ties;  /* LSCV met near ties, and left their pairs out */
  kb_profile profile;
  const double *steps; /* d: those that the pair sums spanned, or 0 */
  kb_ties_note ties;
  kb_diagnosis diagnosis;
} kb_selection;

kb_selection kb_select(const kb_sample *sample, const kb_domain *domain, const kb_request *request);

typedef struct {
  const kb_sample *sample;
  const kb_domain *domain;
  const kb_request *request;
} kb_selecting;

/* Selections on rows in memory, each on one thread. Returns their faults, as kb_run_calls() does.
 */
const kb_fault *kb_select_each(const kb_selecting *each, kb_index count, kb_run run,
                               kb_selection *out);

/* For a mixture that is fitted outside the core: a subsample of the rows as the selection arranges
 * them, and the root W of the covariance by which it standardises them. */
typedef struct {
  kb_rows rows;
  const double *root;
} kb_first_look;

kb_first_look kb_look_first(const kb_sample *sample, const kb_domain *domain,
                            const kb_request *request);

/* What dependence does to a sequence's estimate, under a kernel of covariance H. */
typedef struct {
  double n_effective;
  double window; /* rows further apart than this, in rows or in times, are about independent */
} kb_memory;

kb_memory kb_memory_of(const kb_sample *sample, const kb_domain *domain, const kb_request *request,
                       const double *h);

/* The plain criterion, for its caller to evaluate: plain.c. It lasts as long as a KB_NEW. */
typedef struct kb_plain_criterion kb_plain_criterion;

typedef struct {
  const double *values; /* a criterion and its d x d gradient, or a summand's numbers */
  const double *errors; /* NULL, or if the pairs were sampled, the standard errors */
  kb_index count, error_count;
  int coarse;
  const char *engine;
} kb_estimate;

kb_plain_criterion *kb_plain_criterion_new(const kb_sample *sample, const kb_domain *domain,
                                           const kb_request *request, kb_estimate *of_pilot);
kb_estimate kb_plain_criterion_at(kb_plain_criterion *criterion, const double *h);

/* The V-statistic of a summand, or without the diagonal its U-statistic. */
kb_estimate kb_pair_mean(const kb_sample *sample, const kb_summand *g, int diagonal,
                         kb_options options);

/* The pass that ties ask of parts. */
extern const kb_task kb_census_task;

#endif

/* A polynomial times a Gaussian, as straight-line code over the rows of a batch.
 *
 * Rows 0 to d - 1 hold the lags u, row d holds w exp(-|u|^2 / 2), and row d + 1 holds ones. Each
 * step fills a further row with a constant plus a sum of products of earlier rows. The results
 * are dot products of rows. So one vector loop serves every dimension and every order. */
#ifndef KB_PROGRAM_H
#define KB_PROGRAM_H

#include "base/batch.h"

/* A tile's twelve sums and its operands fill sixteen registers. */
enum { KB_TILE_LEFTS = 3, KB_TILE = 4 };

typedef struct {
  int left, right;
  double factor;
} kb_term;

typedef struct {
  int terms; /* this many, following those of the step before */
  double constant;
} kb_step;

/* The dot products start[i] + j, for i < lefts and j < rights. They share their left row along j
 * and their right row along i, so that each value is loaded once for several of them. */
typedef struct {
  int lefts, rights;
  int start[KB_TILE_LEFTS];
} kb_tile;

typedef struct {
  int d;
  int step_count, term_count, dot_count, tile_count;
  kb_tile *tiles;
  kb_step *steps;
  kb_term *terms, *dots; /* a dot product has no factor */
} kb_program;

static inline int kb_gaussian_row(const kb_program *program) {
  return program->d;
}
static inline int kb_ones_row(const kb_program *program) {
  return program->d + 1;
}
static inline int kb_row_count(const kb_program *program) {
  return program->d + 2 + program->step_count;
}

/* An empty program with room for so many of each. */
kb_program kb_program_new(int d, kb_index steps, kb_index terms, kb_index dots);

/* Starts a step and returns its row; kb_add_term() then adds to it. */
int kb_add_step(kb_program *program, double constant);
void kb_add_term(kb_program *program, double factor, int left, int right);
int kb_add_product(kb_program *program, int left, int right);
void kb_add_dot(kb_program *program, int left, int right);

/* Gathers the dot products into tiles, after which the program can run. */
void kb_seal(kb_program *program);

/* Nanoseconds for a batch, roughly. */
double kb_program_cost(const kb_program *program, kb_precision precision);

/* The dot products for the single lag 0, of weight 1. */
double *kb_program_at_zero(const kb_program *program);

/* One thread's memory for running a program. */
typedef struct {
  kb_precision precision;
  void *batch;
  void *lanes; /* a widest vector of partial sums for each dot product */
} kb_machine;

kb_machine *kb_machines_new(const kb_program *program, int threads, kb_precision precision);

/* Moves the machine's partial sums to `sums`. */
void kb_collect(const kb_program *program, kb_machine machine, double *sums);

/* program_kernels.h, in each precision. Points are d columns of coordinates and one of weights,
 * `stride` apart. */
typedef struct {
  int lanes;
  void (*convert)(const double *values, kb_index count, double factor, void *out);
  void (*point_lags)(int d, const void *point, const void *others, kb_index stride,
                     const kb_index *leaves, double nearest, void *batch);
  void (*run_program)(const kb_program *program, kb_machine machine);
  void (*fill_ones)(const kb_program *program, void *batch);
  void (*collect)(int count, void *lanes, double *sums);
} kb_program_kernels;

extern const kb_program_kernels *kb_program_loops[KB_PRECISIONS];

#endif

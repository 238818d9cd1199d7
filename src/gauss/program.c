#include "gauss/program.h"

#include "tuning.h"

const kb_program_kernels *kb_program_loops[KB_PRECISIONS];

kb_program kb_program_new(int d, kb_index steps, kb_index terms, kb_index dots) {
  kb_term *products = KB_NEW(kb_term, terms + dots);
  return (kb_program){
      .d = d, .steps = KB_NEW(kb_step, steps), .terms = products, .dots = products + terms};
}

int kb_add_step(kb_program *program, double constant) {
  program->steps[program->step_count++] = (kb_step){0, constant};
  return kb_row_count(program) - 1;
}

void kb_add_term(kb_program *program, double factor, int left, int right) {
  if (factor == 0)
    return;
  program->terms[program->term_count++] = (kb_term){left, right, factor};
  program->steps[program->step_count - 1].terms++;
}

int kb_add_product(kb_program *program, int left, int right) {
  const int row = kb_add_step(program, 0);
  kb_add_term(program, 1, left, right);
  return row;
}

void kb_add_dot(kb_program *program, int left, int right) {
  program->dots[program->dot_count++] = (kb_term){left, right, 1};
}

/* How many dot products from `start` on have its left row, and consecutive right ones. */
static int run_length(const kb_program *program, int start) {
  const kb_term *dots = program->dots + start;
  int length = 1;
  while (start + length < program->dot_count && dots[length].left == dots[0].left &&
         dots[length].right == dots[0].right + length)
    length++;
  return length;
}

/* Runs that start at the same right row and are as long are cut alike, and share tiles. */
void kb_seal(kb_program *program) {
  kb_tile *tiles = program->tiles = KB_NEW(kb_tile, program->dot_count);
  struct {
    int first_tile, length;
  } *latest = kb_scratch(kb_row_count(program), sizeof *latest);
  for (int start = 0, length; start < program->dot_count; start += length) {
    const int right = program->dots[start].right;
    length = run_length(program, start);
    if (latest[right].length != length || tiles[latest[right].first_tile].lefts == KB_TILE_LEFTS) {
      latest[right].first_tile = program->tile_count;
      latest[right].length = length;
      program->tile_count += (int)kb_blocks_of(length, KB_TILE);
    }
    kb_tile *tile = tiles + latest[right].first_tile;
    for (int done = 0; done < length; done += KB_TILE, tile++) {
      tile->rights = (int)kb_min(KB_TILE, length - done);
      tile->start[tile->lefts++] = start + done;
    }
  }
}

double kb_program_cost(const kb_program *program, kb_precision precision) {
  const double operations = 8 + program->d + program->step_count + program->term_count;
  return KB_VECTOR_STEP_COST * (operations + program->dot_count / 2.0) * KB_BATCH /
         kb_program_loops[precision]->lanes;
}

double *kb_program_at_zero(const kb_program *program) {
  double *sums = KB_NEW(double, program->dot_count + kb_row_count(program));
  double *row = sums + program->dot_count;
  row[kb_gaussian_row(program)] = row[kb_ones_row(program)] = 1;
  const kb_term *term = program->terms;
  for (int i = 0; i < program->step_count; i++) {
    double total = program->steps[i].constant;
    for (int t = 0; t < program->steps[i].terms; t++, term++)
      total += term->factor * row[term->left] * row[term->right];
    row[program->d + 2 + i] = total;
  }
  for (int i = 0; i < program->dot_count; i++)
    sums[i] = row[program->dots[i].left] * row[program->dots[i].right];
  return sums;
}

kb_machine *kb_machines_new(const kb_program *program, int threads, kb_precision precision) {
  const size_t size = precision == KB_SINGLE ? sizeof(float) : sizeof(double);
  kb_machine *machines = KB_NEW(kb_machine, threads);
  for (int thread = 0; thread < threads; thread++) {
    machines[thread] =
        (kb_machine){precision, kb_scratch((kb_index)kb_row_count(program) * KB_BATCH, size),
                     KB_NEW(double, (kb_index)program->dot_count *KB_MAX_LANES)};
    kb_program_loops[precision]->fill_ones(program, machines[thread].batch);
  }
  return machines;
}

void kb_collect(const kb_program *program, kb_machine machine, double *sums) {
  kb_program_loops[machine.precision]->collect(program->dot_count, machine.lanes, sums);
}

#include "data/repeats.h"

#include "base/dictionary.h"
#include "base/select.h"

enum { ROWS_BETWEEN_CHECKS = 1 << 20 };

static const double *row_of(const kb_rows *rows, kb_index i, double *row) {
  if ((i + 1) % ROWS_BETWEEN_CHECKS == 0)
    kb_check_interrupt();
  for (int k = 0; k < rows->d; k++)
    row[k] = rows->columns[k][i];
  return row;
}

kb_index kb_group_rows(const kb_rows *rows, int *group) {
  kb_dictionary seen = kb_dictionary_new(rows->d, kb_min(2 * rows->n, 1 << 16));
  double *row = KB_NEW(double, rows->d);
  for (kb_index i = 0; i < rows->n; i++)
    group[i] = (int)kb_dictionary_add(&seen, row_of(rows, i, row)) + 1;
  return seen.count;
}

void kb_match_rows(const kb_rows *rows, const kb_rows *known, int *match) {
  kb_dictionary sought = kb_dictionary_new(rows->d, 8 * known->n); /* sparse, so misses are quick */
  double *row = KB_NEW(double, rows->d);
  for (kb_index i = 0; i < known->n; i++)
    kb_dictionary_add(&sought, row_of(known, i, row));
  for (kb_index i = 0; i < rows->n; i++)
    match[i] = (int)kb_dictionary_find(&sought, row_of(rows, i, row)) + 1;
}

void kb_hash_rows(const kb_rows *rows, double *hash) {
  double *row = KB_NEW(double, rows->d);
  for (kb_index i = 0; i < rows->n; i++)
    hash[i] = kb_uniform(kb_hash_key(rows->d, row_of(rows, i, row)));
}

/* Hashes are even, so a counting sort on their leading bits leaves little for an insertion sort. */
static int *order_of_hashes(const uint64_t *hash, kb_index n) {
  int *label = KB_NEW(int, n);
  for (kb_index i = 0; i < n; i++)
    label[i] = (int)((hash[i] >> 32) * (uint64_t)n >> 32);
  int *order = kb_sort_by_label(label, n, n).members;
  for (kb_index i = 1; i < n; i++) {
    const int row = order[i];
    kb_index to = i;
    for (; to > 0 && hash[order[to - 1]] > hash[row]; to--)
      order[to] = order[to - 1];
    order[to] = row;
  }
  return order;
}

int *kb_hash_order(const kb_rows *rows) {
  uint64_t *hash = KB_NEW(uint64_t, rows->n);
  double *row = KB_NEW(double, rows->d);
  for (kb_index i = 0; i < rows->n; i++)
    hash[i] = kb_hash_double(kb_hash_key(rows->d, row_of(rows, i, row)),
                             rows->weights ? rows->weights[i] : 1);
  return order_of_hashes(hash, rows->n);
}

void kb_sketch_rows(const kb_rows *rows, kb_index size, double *counters) {
  double *row = KB_NEW(double, rows->d);
  for (kb_index i = 0; i < rows->n; i++) {
    const uint64_t hash = kb_hash_key(rows->d, row_of(rows, i, row));
    const double sign = 1 - 2 * (double)(hash >> 63);
    counters[hash & (uint64_t)(size - 1)] += rows->weights ? sign * rows->weights[i] : sign;
  }
}

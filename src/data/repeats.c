#include "data/repeats.h"

#include "base/dictionary.h"
#include "base/ranks.h"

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

kb_rows kb_rows_other_than(const kb_rows *rows, const kb_rows *known) {
  if (known->n == 0)
    return *rows;
  int *match = KB_NEW(int, rows->n);
  kb_index *others = KB_NEW(kb_index, rows->n), count = 0;
  kb_match_rows(rows, known, match);
  for (kb_index i = 0; i < rows->n; i++)
    if (match[i] == 0)
      others[count++] = i;
  return kb_take_rows(rows, others, count);
}

/* Hashes are even, so a counting sort on their leading bits leaves little for an insertion sort. */
static kb_index *order_of_hashes(const uint64_t *hash, kb_index n) {
  int *label = KB_NEW(int, n);
  for (kb_index i = 0; i < n; i++)
    label[i] = (int)((hash[i] >> 32) * (uint64_t)n >> 32);
  const int *nearly = kb_sort_by_label(label, n, n).members;
  kb_index *order = KB_NEW(kb_index, n);
  for (kb_index i = 0; i < n; i++) {
    const int row = nearly[i];
    kb_index to = i;
    for (; to > 0 && hash[order[to - 1]] > hash[row]; to--)
      order[to] = order[to - 1];
    order[to] = row;
  }
  return order;
}

kb_index *kb_hash_order(const kb_rows *rows) {
  uint64_t *hash = KB_NEW(uint64_t, rows->n);
  double *row = KB_NEW(double, rows->d);
  for (kb_index i = 0; i < rows->n; i++)
    hash[i] =
        kb_hash_double(kb_hash_doubles(0, row_of(rows, i, row), rows->d), kb_weight_of(rows, i));
  return order_of_hashes(hash, rows->n);
}

static void sort_from_column(const kb_rows *rows, int k, kb_ranked *items, kb_index count) {
  if (count < 2 || k > rows->d - !rows->weights)
    return;
  const double *column = k < rows->d ? rows->columns[k] : rows->weights;
  for (kb_index i = 0; i < count; i++)
    items[i].value = column[items[i].row];
  kb_sort(items, count);
  for (kb_index first = 0, end = 0; first < count; first = end) {
    while (end < count && items[end].value == items[first].value)
      end++;
    sort_from_column(rows, k + 1, items + first, end - first);
  }
}

kb_index *kb_value_order(const kb_rows *rows) {
  kb_index *order = KB_NEW(kb_index, rows->n);
  kb_ranked *items = KB_NEW(kb_ranked, rows->n);
  for (kb_index i = 0; i < rows->n; i++)
    items[i].row = i;
  sort_from_column(rows, 0, items, rows->n);
  for (kb_index i = 0; i < rows->n; i++)
    order[i] = items[i].row;
  return order;
}

void kb_sketch_rows(const kb_rows *rows, kb_index size, double *counters) {
  double *row = KB_NEW(double, rows->d);
  for (kb_index i = 0; i < rows->n; i++) {
    const uint64_t hash = kb_hash_doubles(0, row_of(rows, i, row), rows->d);
    const double sign = 1 - 2 * (double)(hash >> 63);
    counters[hash & (uint64_t)(size - 1)] += sign * kb_weight_of(rows, i);
  }
}

#include "base/ranks.h"
#include "data/repeats.h"
#include "select/stages.h"

static int repeats_last(const kb_rows *rows, const int *chain, kb_index i) {
  int same = !chain || chain[i] == chain[i - 1];
  for (int k = 0; same && k < rows->d; k++)
    same = rows->columns[k][i] == rows->columns[k][i - 1];
  return same;
}

/* True if the chains were not in order. */
static int sort_by_chain(kb_rows *rows, const int **chain, const double **times) {
  int chains = 0, sorted = 1;
  for (kb_index i = 0; *chain && i < rows->n; i++) {
    sorted &= (*chain)[i] >= chains;
    chains = (int)kb_max(chains, (*chain)[i]);
  }
  if (sorted)
    return 0;
  int *labels = kb_sort_by_label(*chain, rows->n, chains + 1).members;
  kb_index *order = KB_NEW(kb_index, rows->n);
  for (kb_index i = 0; i < rows->n; i++)
    labels[i] = (*chain)[order[i] = labels[i]];
  *rows = kb_take_rows(rows, order, rows->n);
  *times = *times ? kb_take_values(*times, order, rows->n) : NULL;
  *chain = labels;
  return 1;
}

/* True if there was a run. */
static int merge_runs(kb_rows *rows, const int **chain, const double **times) {
  kb_index count = rows->n;
  for (kb_index i = 1; i < rows->n; i++)
    count -= repeats_last(rows, *chain, i);
  if (count == rows->n)
    return 0;
  kb_index *starts = KB_NEW(kb_index, count);
  double *weights = KB_NEW(double, count);
  int *labels = *chain ? KB_NEW(int, count) : NULL;
  for (kb_index i = 0, run = -1; i < rows->n; i++) {
    if (i == 0 || !repeats_last(rows, *chain, i))
      starts[++run] = i;
    weights[run] += kb_weight_of(rows, i);
    if (labels)
      labels[run] = (*chain)[i];
  }
  *rows = kb_take_rows(rows, starts, count);
  rows->weights = weights;
  *times = *times ? kb_take_values(*times, starts, count) : NULL;
  *chain = labels;
  return 1;
}

static const double *shares_passed(const kb_sample *sample) {
  double *passed = KB_NEW(double, sample->rows.n + 1);
  for (kb_index i = 0; i < sample->rows.n; i++)
    passed[i + 1] = passed[i] + kb_weight_of(&sample->rows, i) / sample->weight;
  return passed;
}

kb_arranged kb_arrange(const kb_sample *sample, const kb_domain *domain,
                       const kb_request *request) {
  kb_arranged out = {*sample, NULL, request->chain, request->times};
  kb_rows rows = sample->rows;
  int changed = 0;
  if (domain) {
    kb_domain *own = KB_NEW(kb_domain, 1);
    *own = *domain;
    changed = kb_cut_circles(own, &rows, &sample->subsample);
    out.domain = own;
  }
  if (request->serial) {
    changed |= sort_by_chain(&rows, &out.chain, &out.times);
    changed |= merge_runs(&rows, &out.chain, &out.times);
  }
  if (changed)
    out.sample = kb_sample_of_rows(&rows, request->options.run);
  if (out.times)
    out.passed = shares_passed(&out.sample);
  return out;
}

kb_sample kb_in_fixed_order(const kb_sample *sample, kb_options options, kb_workload work) {
  if (sample->parts || sample->n * sample->d > KB_MOST_VALUES_ORDERED ||
      !kb_may_sample(sample, options, work))
    return *sample;
  const kb_rows rows = kb_take_rows(&sample->rows, kb_hash_order(&sample->rows), sample->rows.n);
  return kb_sample_of_rows(&rows, options.run);
}

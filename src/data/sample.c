#include "data/sample.h"

#include "base/matrix.h"
#include "base/numbers.h"
#include "data/quantile.h"
#include "data/repeats.h"
#include "tuning.h"

double kb_subsample_rate(double n) {
  if (n <= KB_UNSAMPLED_ROWS)
    return 1;
  return kb_clamp(KB_SUBSAMPLE_PER_ROOT * sqrt(n), KB_UNSAMPLED_ROWS / 2, 2 * KB_UNSAMPLED_ROWS) /
         n;
}

const double *kb_centre_of(const kb_rows *rows) {
  const kb_rows few = kb_spaced_rows(rows, KB_GLANCE_ROWS);
  double *centre = KB_NEW(double, rows->d);
  for (int k = 0; k < rows->d; k++)
    centre[k] = kb_quantile(few.columns[k], few.n, 0.5);
  return centre;
}

const double *kb_origin_for(const kb_rows *rows) {
  const kb_rows few = kb_spaced_rows(rows, KB_GLANCE_ROWS);
  const double *centre = kb_centre_of(&few);
  double *origin = KB_NEW(double, rows->d), *dwarfed = KB_NEW(double, few.n);
  for (int k = 0; k < rows->d; k++) {
    kb_index count = 0;
    for (const double *x = few.columns[k]; x < few.columns[k] + few.n; x++)
      if (*x != 0 && fabs(*x) < KB_DWARFED_BY_A_MEDIAN * fabs(centre[k]))
        dwarfed[count++] = *x;
    origin[k] = count > 0 ? kb_quantile(dwarfed, count, 0.5) : centre[k];
  }
  return origin;
}

static kb_sample assemble(const kb_rows *rows, const kb_rows *subsample, double rate,
                          kb_moments moments, kb_parts *parts) {
  const int d = rows->d;
  const double *centre = subsample->n > 0 ? kb_centre_of(subsample) : moments.mean;
  const double diagonal = moments.squares / kb_square(moments.weight);
  double repeats = 0;
  for (kb_index i = 0; rows->counts && i < rows->n; i++)
    repeats += kb_square(kb_weight_of(rows, i) / moments.weight) * (1 - 1 / rows->counts[i]);
  return (kb_sample){.d = d,
                     .n = moments.n,
                     .rows = *rows,
                     .subsample = *subsample,
                     .rate = rate,
                     .weight = moments.weight,
                     .diagonal = diagonal,
                     .repeats = repeats,
                     .mean = moments.mean,
                     .covariance =
                         kb_scaled(d, 1 / (moments.weight * (1 - diagonal)), moments.scatter),
                     .range = moments.range,
                     .centre = centre,
                     .parts = parts,
                     .skipped = {.d = d},
                     .added = {.d = d}};
}

kb_sample kb_sample_new(const kb_rows *rows, kb_moments moments) {
  moments.n = (double)rows->n;
  const double rate = kb_subsample_rate(moments.n);
  const kb_rows subsample = kb_thin_rows(rows, rate, 0);
  return assemble(rows, &subsample, rate, moments, NULL);
}

kb_sample kb_sample_of_rows(const kb_rows *rows, kb_run run) {
  return kb_sample_new(rows, kb_moments_of(rows, run));
}

kb_sample kb_sample_in_parts(kb_parts *parts, const kb_rows *subsample, double rate,
                             kb_moments moments) {
  return assemble(subsample, subsample, rate, moments, parts);
}

kb_sample kb_as_repeated(const kb_sample *sample) {
  kb_sample out = *sample;
  if (sample->rows.counts) {
    out.n = kb_total_count(&sample->rows);
    out.rate = kb_subsample_rate(out.n);
    out.subsample = kb_thin_repeats(&sample->rows, out.rate);
    out.centre = kb_centre_of(&out.subsample);
  }
  return out;
}

kb_sample kb_sample_merging(const kb_sample *sample, const kb_rows *merged, kb_moments others,
                            kb_run run) {
  const kb_moments moments = kb_merge_moments(sample->d, others, kb_moments_of(merged, run));
  const kb_rows rest = kb_rows_other_than(&sample->rows, merged);
  if (!sample->parts) {
    const kb_rows rows = kb_bind_rows(&rest, merged);
    return kb_sample_new(&rows, moments);
  }
  kb_sample out = kb_sample_in_parts(sample->parts, &rest, sample->rate, moments);
  out.skipped = out.added = *merged;
  return out;
}

kb_sample kb_sample_discounted(const kb_sample *sample, double fewer) {
  kb_sample out = *sample;
  out.diagonal *= fewer;
  return out;
}

static kb_findings merge_findings(int d, const kb_findings *a, const kb_findings *b) {
  double *totals = KB_NEW(double, a->length);
  for (kb_index i = 0; i < a->length; i++)
    totals[i] = a->totals[i] + b->totals[i];
  return (kb_findings){totals, a->length, kb_bind_rows(&a->rows, &b->rows),
                       kb_merge_moments(d, a->moments, b->moments)};
}

kb_findings kb_pass_over(const kb_sample *sample, const kb_task *task, const double *settings,
                         kb_index length, kb_run run) {
  kb_parts *parts = sample->parts;
  if (!parts)
    return task->visit(settings, &sample->rows, run);
  if (parts->used == parts->made) {
    parts->wanted = (kb_pass){task, settings, length, sample->skipped};
    kb_stop((kb_fault){"needs_pass", .wanted = &parts->wanted});
  }
  const kb_findings *found = parts->findings + parts->used++;
  if (sample->added.n == 0)
    return *found;
  const kb_findings more = task->visit(settings, &sample->added, run);
  return merge_findings(sample->d, found, &more);
}

int kb_can_pass_again(const kb_sample *sample) {
  return !sample->parts || sample->parts->used < sample->parts->allowed;
}

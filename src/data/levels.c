#include "data/levels.h"

#include <stdint.h>
#include <string.h>

#include "base/ranks.h"

typedef struct {
  const double *volumes, *targets;
  kb_index target_count;
  double margin; /* the largest single mass, so that a target's neighbours are single too */
  double mass;   /* so far */
  kb_levels out;
} descent;

/* The items' values are negated, so that they sort from the top. */
static void descend(descent *d, kb_ranked *items, kb_index count) {
  double volume = 0, mass = 0;
  for (kb_index i = 0; i < count; i++) {
    volume += d->volumes[items[i].row];
    mass -= items[i].value * d->volumes[items[i].row];
  }
  int near = 0;
  for (kb_index t = 0; t < d->target_count; t++)
    near |= d->targets[t] >= d->mass - d->margin && d->targets[t] <= d->mass + mass + d->margin;
  if (near && count > 1) {
    kb_move_to_rank(items, count, count / 2);
    descend(d, items, count / 2);
    descend(d, items + count / 2, count - count / 2);
    return;
  }
  d->out.values[d->out.count] = -items->value;
  d->out.volumes[d->out.count] = volume;
  d->out.masses[d->out.count++] = mass;
  d->mass += mass;
}

/* A positive double's leading bits rise with it, 16 steps to an octave. */
static kb_index step_of(double value) {
  uint64_t word;
  memcpy(&word, &value, sizeof word);
  return (kb_index)(word >> 48);
}

/* A counting sort on those steps does most of the work. */
kb_levels kb_levels_near(const double *values, const double *volumes, kb_index n,
                         const double *targets, kb_index target_count) {
  enum { STEPS = 256 }; /* all lower values share the last */
  descent d = {volumes, targets, target_count,
               .out = {0, KB_NEW(double, n), KB_NEW(double, n), KB_NEW(double, n)}};
  double total = 0, highest = 0;
  for (kb_index i = 0; i < n; i++) {
    const double mass = values[i] > 0 ? values[i] * volumes[i] : 0;
    d.margin = mass > d.margin ? mass : d.margin;
    highest = values[i] > highest ? values[i] : highest;
    total += mass;
  }
  int *label = KB_NEW(int, n);
  for (kb_index i = 0; i < n; i++)
    label[i] =
        values[i] > 0 ? (int)kb_min(step_of(highest) - step_of(values[i]), STEPS - 1) : STEPS;
  const kb_sorting by_step = kb_sort_by_label(label, n, STEPS + 1);
  kb_ranked *items = KB_NEW(kb_ranked, by_step.first[STEPS]);
  for (kb_index i = 0; i < by_step.first[STEPS]; i++)
    items[i] = (kb_ranked){-values[by_step.members[i]], by_step.members[i]};
  double *reached = KB_NEW(double, target_count); /* one past either end falls on that end */
  for (kb_index t = 0; t < target_count; t++)
    reached[t] = targets[t] > total ? total : targets[t] < 0 ? 0 : targets[t];
  d.targets = reached;
  for (const kb_index *first = by_step.first; first < by_step.first + STEPS; first++)
    if (first[1] > first[0])
      descend(&d, items + first[0], first[1] - first[0]);
  return d.out;
}

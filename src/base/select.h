#ifndef KB_SELECT_H
#define KB_SELECT_H

#include "base/host.h"

typedef struct {
  double value;
  kb_index row;
} kb_ranked;

/* Reorders the items so that none before `rank` is larger, and none after it smaller. */
void kb_select(kb_ranked *items, kb_index count, kb_index rank);

#endif

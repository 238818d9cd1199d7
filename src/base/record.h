/* A list that R holds, read by name. ffi/unwrap.c supplies it, and fails on a wrong type or size.
 */
#ifndef KB_RECORD_H
#define KB_RECORD_H

#include "base/host.h"

typedef struct {
  void *list;
} kb_record;

/* 0 if the field is absent. */
kb_index kb_field_length(kb_record record, const char *name);

double kb_field_number(kb_record record, const char *name);
const double *kb_field_doubles(kb_record record, const char *name, kb_index length);
const int *kb_field_integers(kb_record record, const char *name, kb_index length);

/* R has no floats, so they lie in its integers. */
const float *kb_field_floats(kb_record record, const char *name, kb_index length);

/* The d sizes of an array. */
const int *kb_field_shape(kb_record record, const char *name, int d);

#endif

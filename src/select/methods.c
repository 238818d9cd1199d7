/* The table of methods. */
#include <string.h>

#include "select/criterion.h"

static const kb_method *const METHODS[] = {&kb_default_method,
                                           &kb_lscv_method,
                                           &kb_plugin_method,
                                           &kb_scv_method,
                                           &kb_bcv_method,
                                           &kb_normal_method,
                                           &kb_mixture_method,
                                           &kb_direct_plugin_method,
                                           &kb_coupled_scv_method,
                                           &kb_functional_method,
                                           &kb_direct_functional_method,
                                           &kb_distribution_method,
                                           &kb_direct_distribution_method};

const kb_method *kb_find_method(const char *name) {
  for (size_t m = 0; m < sizeof METHODS / sizeof *METHODS; m++)
    if (strcmp(METHODS[m]->name, name) == 0)
      return METHODS[m];
  return NULL;
}

kb_fit kb_run_method(const kb_problem *problem) {
  const kb_method *method = problem->request->method;
  return method->select ? method->select(problem)
                        : kb_descend(method->criterion(problem), kb_normal_scale(problem));
}

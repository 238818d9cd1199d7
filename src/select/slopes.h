/* The density's slope at its bounds, which reflection turns into a kink. */
#ifndef KB_SLOPES_H
#define KB_SLOPES_H

#include "data/sample.h"
#include "data/support.h"

/* How much the kinks weigh with a selection that came to H for n effective rows: about their
 * squared bias over the estimate's variance. It is 2 x d: for each column, the bounds towards which
 * the density rises, and those towards which it falls. Slopes are measured under a kernel `window`
 * times as wide. */
const double *kb_weigh_slopes(const kb_sample *sample, const kb_support *support, const double *h,
                              double n, double window);

#endif

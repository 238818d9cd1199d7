/* Every tuning constant of the core, each with its reason or with the benchmark that measured it.
 * R's are in R/base-tuning.R.
 *
 * Most of them can change a result:
 *
 * - The costs, and the sizes and tolerances of the engines and the minimiser, decide how a sum or a
 *   minimum is approximated. They move a result within `tol`, or within the error that it states.
 * - The statistical constants are part of an estimator's definition, and another value gives
 *   another bandwidth, estimate or p-value. They are those of the default method, outliers, ties,
 *   dependence, bounds, windows and comparisons, the sizes of subsamples, and BCV's starts.
 * - The limits, and the thresholds of warnings and hints, decide what is refused or reported.
 *
 * Only the constants for threads change nothing but the time taken.
 *
 * "SD" is a standard deviation: the kernel's, unless another is named. A lag is the difference
 * between two rows. The diagonal is the weight of the pairs of a row with itself, 1 / n for equal
 * weights. CONTRIBUTING.md has a glossary.
 *
 * The real numbers are macros, since GCC would describe a `static const` in the debugging
 * information of every file that includes this one. Write each with a point or an exponent. */
#ifndef KB_TUNING_H
#define KB_TUNING_H

#include <math.h>

/* ======== The table of costs ========
 *
 * Nanoseconds on one core of a recent processor, fitted to profiles of bench/speed.R and
 * bench/real-tables.R. The engine with the lowest predicted cost is used. The costs are constants,
 * not measurements of the machine at hand, so that a call takes the same engine, and gives the same
 * answer, everywhere. */

#define KB_PLANNING_COST 1e6    /* to predict the cost of one more engine */
#define KB_VECTOR_STEP_COST 0.4 /* one arithmetic step of a summand, on one SIMD vector */
#define KB_MAPPING_COST 5.0     /* to transform one value to other coordinates */
#define KB_SORTING_COST 100.0   /* to sort one value into a tree of boxes */
#define KB_POINT_COST 512.0     /* to set up the direct sum at one point, in terms or nanoseconds */
#define KB_FEW_ROWS 16.0        /* rows that, summed one at a time, cost no more than that set-up */
#define KB_SKIPPING_OVERHEAD 1.5   /* a factor on each term, where a tree skips the distant rows */
#define KB_CELL_COST 10.0          /* one cell of an FFT */
#define KB_SUM_OVER_TRANSFORM 0.02 /* a sum over a power spectrum, as a share of its FFT */
#define KB_FIELD_TRANSFORMS 1.5    /* an FFT and its product with a kernel, in bare FFTs */
#define KB_SERIES_CELL_COST 150.0  /* one cell of a Fourier series, for each column */
#define KB_STRAY_COST 150.0        /* an isolated row, which is kept off the FFT's lattice */
#define KB_STAMP_NODE_COST 20.0    /* to tabulate a kernel at one node of a grid */
#define KB_DRAWING_COST 60.0       /* to draw one pair for a random subset of the pairs */
#define KB_OMITTED_TERM_COST 10.0  /* a left-out row's Gaussian, which is computed without SIMD */
#define KB_PILE_COST 2000.0        /* a hypergeometric draw in each of KB_SETS permutations */
#define KB_COUPLING_COST 2.0       /* one entry of a sparse matrix, for a batch of permutations */
#define KB_DEALING_COST 10.0       /* to assign one row to a group, in a batch of permutations */
#define KB_LEAST_WRAPPED_COST 3e7  /* to plan a wrapped lattice; see "Lattices" */
#define KB_LOOKING_COST 1000.0     /* to search round one point, twice, for its false pairs */
#define KB_FALSE_PAIR_COST 100.0   /* to list one false pair */
#define KB_IMAGE_COST 200.0        /* to list one coordinate of a reflected or shifted row */

/* An exact pair sum that costs less is taken without planning another engine. Here a small FFT,
 * with its planning, overtakes it on R's and MASS's data sets. */
#define KB_TRIFLING_PAIRS_COST 5e4

/* One row's contribution to the mean and covariance. */
static inline double kb_moments_cost(int d) {
  return 0.4 * d + 0.03 * d * d;
}

/* One pair of rows, in `passes` sums of a scalar function of the lag, and `tables` sums of all the
 * derivatives of this order. */
static inline double kb_pair_cost(int d, double passes, double tables, int order) {
  double moments = 1;
  for (int k = 1; k <= order; k++)
    moments *= (double)(d + k) / k;
  return passes * fmin(0.5 + 0.07 * d * d, 0.2 + 0.3 * d) + tables * (0.5 + 0.035 * moments);
}

#define KB_SINGLE_COST 0.5 /* the factor on that in single precision */

/* One row's term in all the derivatives of this order at one point. */
static inline double kb_point_term_cost(int d, int order) {
  return 0.5 + 0.1 * d + (kb_pair_cost(d, 0, 1, order) - 0.5) / 0.7;
}

/* The same for the density alone, vectorised over the points. This is the cost that a lattice's is
 * compared with. */
static inline double kb_bell_cost(int d) {
  return 1 + 0.2 * d;
}

/* To bin one row on a lattice, or to interpolate at one point, with a B-spline of order `spline`.
 * Along the first axis four nodes are written at a time. */
static inline double kb_spreading_cost(int d, int spline) {
  return 1 + 0.6 * ceil(spline / 4.0) * (pow(spline, d - 1) + 0.3 * d * spline);
}

/* To list an isolated row's near pairs, for each other isolated row in its box. The first is the
 * forecast from a subsample, and the second holds once the rows are sorted into boxes. */
static inline double kb_stray_partner_cost(int d, int spline) {
  return pow(2, d - 1) * (5 + kb_spreading_cost(d, spline));
}
static inline double kb_stray_pair_cost(int d, int spline) {
  static const double unit_ball[] = {2, 3.14, 4.19, 4.93};
  return pow(3, d) + unit_ball[d - 1] * (1 + kb_spreading_cost(d, spline) / 2);
}

/* The two FFTs of one tile of a lattice, with the margin that overlaps its neighbours. */
static inline double kb_tile_cost(double cells) {
  return 8 * cells + 2e4;
}

/* To clear a thread's own copy of the binned counts, and to add it to the others. */
static inline double kb_spare_grid_cost(double nodes) {
  return 1e5 + 4 * nodes;
}

/* To add one row's kernel to a grid, with so many nodes inside its box and along the sides. */
static inline double kb_stamp_cost(double nodes, double outline) {
  return 150 + 0.5 * nodes + 4 * outline;
}

/* One frequency of a power spectrum, in a sum of all the derivatives of this order. */
static inline double kb_frequency_cost(int order) {
  return 1 + 0.1 * order;
}

/* A method that accepts no sampling error of its own samples the pairs only if no other engine
 * would finish in this time. Up to four columns an FFT can meet `tol`, which is worth a longer
 * wait. */
static inline double kb_longest_wait(int d) {
  return d <= 4 ? 1.2e11 : 8e9;
}

/* ======== Threads ========
 *
 * Times are in nanoseconds. */

#define KB_WORTH_A_THREAD 3e4 /* the least work for a thread: about what waking it takes */
#define KB_WAVE_COST 3e7      /* between checks for an interrupt, so that one seems immediate */
#define KB_WORTH_A_BAR 1e9    /* shorter work shows no progress bar */

/* An idle thread stays awake this long: about the time between two sums of a minimisation. */
#define KB_WATCH_BEFORE_SLEEP 2e5

/* A helper thread has lost its core to another process if we wait for its task longer than
 * KB_SLOW_TASK times its cost plus KB_WAIT_OF_A_CROWD, a scheduler's shortest time slice. The
 * helpers are then left unused for KB_REST_OVER_WAIT times that wait, up to KB_LONGEST_REST, so
 * that such waits take a few per cent of the time at most (bench/crowd.R). */
#define KB_SLOW_TASK 4.0
#define KB_WAIT_OF_A_CROWD 1e6
#define KB_REST_OVER_WAIT 20.0
#define KB_LONGEST_REST 2e8

/* ======== Limits, which R/base-limits.R documents ======== */

enum { KB_MOST_SUMMED_COLUMNS = 100, KB_MOST_PILOT_COLUMNS = 10 };
#define KB_MOST_CELLS 0x1p27 /* in one FFT: 1 GB */

/* An image is a row reflected in a bound, or shifted by a period. A pair sum lists at most
 * KB_MOST_IMAGES_LISTED, unless each row has at most KB_IMAGES_ALWAYS_LISTED: memory is then
 * proportional to the data. */
#define KB_MOST_IMAGES_LISTED 0x1p21
#define KB_IMAGES_ALWAYS_LISTED 8.0
/* A sum at points takes the images in batches, so only time limits their number. A batch has 16 MB
 * of coordinates, and is no smaller because each may need its own FFT. */
#define KB_MOST_IMAGES_VISITED 0x1p31
#define KB_IMAGE_VALUES_AT_ONCE 0x1p21

#define KB_MOST_ORTHANT_NODES 0x1p25 /* from which a distribution function is integrated */

/* ======== Subsamples ======== */

/* Up to KB_UNSAMPLED_ROWS the subsample is all the data. Past that it has about 8 sqrt(n) rows,
 * which include 32 pairs of duplicates if every row has a duplicate. */
#define KB_UNSAMPLED_ROWS 16384.0
#define KB_SUBSAMPLE_PER_ROOT 8.0

/* Rows for quick summaries. The first estimate a median to an eighth of the data's SD, and the
 * second a proportion to 3 %. */
enum { KB_GLANCE_ROWS = 101, KB_SURVEY_ROWS = 1001 };
/* A value under this share of its column's median would keep 7 digits or fewer, if measured from
 * there. That happens where most rows hold a fill value. */
#define KB_DWARFED_BY_A_MEDIAN 0x1p-30

/* The rows from which the number of neighbours is estimated. Among 4 sqrt(n) rows there are 8 near
 * pairs for each neighbour that a row has in the data. */
static inline double kb_probe_rows(double n) {
  return fmin(fmax(4 * sqrt(n), 200), 2000);
}
#define KB_PROBE_CUTOFF 20.0 /* a squared distance in SDs; further pairs add under 1e-4 */

/* ======== The exact engine ========
 *
 * It sorts the rows into leaves of 16 that lie together, and skips pairs of distant leaves. */

/* Sorting does not pay for fewer rows, since hardly any two leaves lie far enough apart to skip;
 * nor for a sum at fewer points. */
enum { KB_UNSORTED_ROWS = 400, KB_UNSORTED_POINTS = 200 };
/* Ratios of a kernel's largest variance to its smallest, in the coordinates that the rows were
 * sorted in. From the first, leaves are no longer compact; from the second, lags lose digits. */
#define KB_STRETCH_OF_LEAVES 16.0
#define KB_STRETCH_OF_DIGITS 1e6
#define KB_LARGEST_STAMP 0x1p22 /* nodes under one kernel; more fall out of the cache */

/* Coordinates are measured from the rows' centre, unless the kernel and a typical point are both
 * under this share of it, as among outliers. Subtracting it would cost a quarter of the digits. */
#define KB_WILD_CENTRE 1e-4

/* ======== Single precision (bench/tolerance.R) ======== */

/* The finest `tol`, and the finest accuracy of a sum, for which it is used. Its rounding moves H by
 * about 1e-6, and a sum with much cancellation by 1e-5. */
#define KB_FINEST_SINGLE_TOL 1e-4
#define KB_FINEST_SINGLE_ACCURACY 1e-3
/* The largest coordinates, in SDs. At the first times `tol` they are rounded by tol / 64. At the
 * second, which is for rough counts, they are rounded by 1e-3. */
#define KB_SINGLE_EXTENT_OVER_TOL 0x1p18
#define KB_ROUGH_SINGLE_EXTENT 0x1p14
/* The nearest pair must be within this squared distance in SDs, or its Gaussian could underflow. */
#define KB_FURTHEST_SINGLE_PAIR 30.0
enum { KB_HIGHEST_SINGLE_ORDER = 8 }; /* of a derivative; higher powers of a lag could overflow */
/* Batches summed in single precision before a double takes over. */
enum { KB_BATCHES_IN_LANES = 64 };

/* ======== Lattices ========
 *
 * A lattice is the FFT's own grid. It is cut into equal tiles, and only tiles with many rows get an
 * array. */

/* The share of a sum's allowed error that may come from truncating the kernel. */
#define KB_TAIL_SHARE 0.01
/* The share of that which may come from truncating the kernel's Fourier transform. A Fourier series
 * includes the diagonal too, so it is allowed less. */
#define KB_SPECTRUM_TAIL_SHARE 0.01
#define KB_SERIES_TAIL_SHARE 0.001

/* A power spectrum is made to serve SDs narrower and wider than those asked for by these factors,
 * in 1 to 4 columns, so that a minimisation can reuse it. A factor costs its d-th power in cells.
 * Reading data in parts again is slow, so they get more. */
static const double KB_NARROW_HEADROOM[] = {4, 1.5, 1.2, 1.1};
static const double KB_NARROW_HEADROOM_FOR_PARTS[] = {16, 3, 1.6, 1.2};
static const double KB_WIDE_HEADROOM[] = {2, 1.4, 1.15, 1.1};
#define KB_NO_HEADROOM 1.001 /* for a single kernel: just enough for rounding errors */
/* Once the parts cannot be read again, SDs may leave that range by this factor. The error bounds
 * are worst cases, and stretch this far. */
#define KB_LAST_PASS_SLACK 1.3

/* The error bounds assume a flat spectrum. At the frequencies that the default method's kernels
 * pass, the data's spectrum has fallen to its noise, so a far coarser lattice moves H by at most
 * KB_ROUGH_ERROR (bench/real-tables.R). It is used where the method accepts such an error, and the
 * fine lattice would cost more than KB_ROUGH_FROM_COST. The first four are its kb_fineness, which
 * sums/spectrum.h explains. */
#define KB_ROUGH_ACCURACY 0.1
#define KB_ROUGH_STRETCH 1.6
#define KB_ROUGH_SLACK 1.08
#define KB_ROUGH_TAIL 0.005
#define KB_ROUGH_ERROR 0.02
#define KB_ROUGH_FROM_COST 3e7

/* The cells of one tile's FFT. Larger tiles waste less on their overlapping margins, and smaller
 * ones less on empty space (bench/extent.R). */
static inline double kb_window_budget(int d, double n) {
  static const double least[] = {0x1p13, 0x1p16, 0x1p21, 0x1p24}, a_row[] = {0.5, 0.5, 4, 64},
                      most[] = {0x1p22, 0x1p22, 0x1p24, 0x1p26};
  return fmin(fmax(least[d - 1], n * a_row[d - 1]), fmax(most[d - 1], fmin(n / 256, 0x1p24)));
}

/* The nodes of all the tiles together: 64 MB, and more only for data far larger than that. */
static inline double kb_node_budget(double n) {
  return fmin(fmax(0x1p23, n / 64), 0x1p26);
}

/* An adaptive estimate's terms share a lattice if their kernels are alike, up to 64 MB. */
#define KB_MOST_NODES_IN_A_RUN 0x1p23
enum { KB_USUAL_SPLINE = 8 }; /* the order of B-spline that most plans choose */

#define KB_LARGEST_TILE 0x1p26 /* cells: half of the limit */
#define KB_FFT_ROUNDING 1.3    /* the factor on the cells from sizes that suit an FFT */
#define KB_CACHED_NODES 0x1p20 /* on a larger lattice the rows are binned in sorted order */
#define KB_UNSEEN_EXTENT 0.3   /* the share by which normal data pass a subsample's range */
/* Tiles are centred on the shortest interval that holds this share of the rows. It is under a half,
 * so that one of two equal clusters is chosen. */
#define KB_CORE_SHARE 0.4
#define KB_FEWEST_FOR_A_TILE 8.0 /* rows of the subsample; fewer may be there by chance */
/* A tile further from the origin gets no array, since a row's position in its cell loses digits. */
#define KB_REMOTEST_TILE 1e6
#define KB_WEIGHTLESS_NODE 1e-14  /* a node with less of the weight holds only rounding error */
#define KB_FULL_SUPPORT_REACH 9.0 /* SDs, at which a kernel is under 1e-17 of its peak */

/* A wrapped lattice has a period shorter than the rows' range. That saves cells, but brings some
 * distant rows together: these false pairs are listed, and subtracted.
 *
 * The first period tried is KB_LONGEST_PERIOD times the distance between the quantiles that cut off
 * KB_WRAPPED_TAIL, or 11 SDs of normal data. Each next one is shorter by KB_PERIOD_STEP, down to
 * about 3 SDs. */
#define KB_WRAPPED_TAIL 0.02
#define KB_LONGEST_PERIOD 2.7
#define KB_PERIOD_STEP 0.92
enum { KB_PERIODS_TRIED = 16 };
enum { KB_ROWS_LOOKED_ROUND = 2048 }; /* rows from which a plan estimates the false pairs */
#define KB_MOST_TURNS 4.0 /* periods in the rows' range; each row is searched for in every one */
#define KB_MOST_FALSE_PAIRS 0x1p21 /* 80 MB */

/* ======== Random subsets of the pairs (bench/real-tables.R) ========
 *
 * Pairs are drawn into a list by importance sampling, under an envelope: a Gaussian a little wider
 * than the widest kernel. A short trial list shows how long the final one must be. */

/* The relative standard error in H that the default method accepts for speed. It is well under H's
 * own sampling error. */
#define KB_GOAL 0.02
#define KB_AIM 0.9 /* a list aims at this share of the goal */
/* The trial list aims at this error, given the method's typical noise. */
#define KB_TRIAL_ERROR 0.08
#define KB_NEAR_THE_AIM 1.5    /* a list that misses the aim by more is a last resort */
#define KB_WORST_OVER_GOAL 2.0 /* past this multiple of the goal, H is selected for fewer rows */

/* Each selector's typical factor on that error. A pilot smooths the noise away; LSCV and BCV have
 * none, and their factor is 1. */
#define KB_NOISE_OF_SCV 0.05
#define KB_NOISE_OF_PLUGIN 0.3

/* Factors on a trial list's cost, when engines are compared. It costs about three times its own
 * sums: it is perturbed to estimate its error, and a longer list usually follows. But while the
 * default's reference covariance is still changing, a lattice would be made several times. */
#define KB_TRIAL_AT_REST 3.0
#define KB_TRIAL_WHILE_MOVING 0.5

/* The final list has a tighter envelope than the trial, and on a few hundred rows the model of the
 * error overrates that gain. So the minimum length grows as the measured error requires, by up to
 * this factor. */
#define KB_MOST_LENGTHENING 8.0

#define KB_FEWEST_LAGS 3e4    /* a shorter list saves nothing beside the cost of setting it up */
#define KB_LAG_BYTES 0x1p27   /* the longest list is planned to fill 128 MB */
#define KB_LAG_OVERDRAFT 1.5  /* the factor by which it may come out longer */
#define KB_ENVELOPE_WIDTH 1.1 /* the envelope's variance, over the widest kernel's */
/* A kernel's variance may exceed the envelope's by this factor, and its sum still has a finite
 * variance. */
#define KB_ENVELOPE_SLACK 1.3
/* Once the kernel's determinant is under this share of the envelope's, a new list is quicker. */
#define KB_WASTEFUL_VOLUME (1.0 / 6)
/* Where even the nearest pairs would seldom be drawn, the rows are split into groups, and pairs
 * drawn within them. There are enough groups for the nearest pairs to have this probability. */
#define KB_BEST_CHANCE 0.7
/* Putting the rows in a fixed order takes a copy, so it is done only up to 128 MB. */
#define KB_MOST_VALUES_ORDERED 0x1p24

/* Two leaves whose nearest pair is less likely than this are examined only at random, with the
 * probabilities raised to match. An examination then keeps under one pair on average, so the pairs
 * stay nearly independent. */
#define KB_WORTH_A_LOOK (1.0 / 32)

/* H's error is estimated from KB_REPLICATED_COLUMNS / d perturbed replicates, and no fewer than
 * KB_FEWEST_REPLICATES: with more columns each has more entries of H to err in, so fewer are
 * needed. The error of a single sum takes KB_REPLICATES_OF_A_SUM. */
enum { KB_FEWEST_REPLICATES = 3, KB_REPLICATED_COLUMNS = 8, KB_REPLICATES_OF_A_SUM = 8 };
#define KB_LOST_REPLICATE 0.5 /* a replicate that moves H this far has found another minimum */

/* ======== Reflection at bounds, and periods ======== */

/* Images are listed this much further than the kernel reaches, so that a search may widen H a
 * little. */
#define KB_IMAGE_HEADROOM 1.25
/* The sums over images largely cancel, and beside the diagonal they are of order sqrt(n). So their
 * relative error is tightened by the factor KB_CANCELLING_ACCURACY / sqrt(n). */
#define KB_CANCELLING_ACCURACY 10.0
/* The pairs of a row with its own images are a small term, and so many estimate it to 1 %. */
enum { KB_MOST_OWN_IMAGES = 20000 };
#define KB_MOST_SERIES_CELLS 0x1p23 /* of a Fourier series: four arrays of 64 MB */
#define KB_FOLDING_SHARE 1e4 /* the images that a density leaves out add under `tol` over this */
#define KB_LOG_FOLDING_REACH 8.0 /* SDs, for a log density: further images add under 1e-14 */

/* The criterion has a penalty on wide kernels. For one as wide as the domain, it is this share of
 * the estimate's integrated variance. */
#define KB_WIDTH_PENALTY_SHARE 0.1
/* The density at a bound is estimated from the rows within so many of the data's SDs. */
#define KB_EDGE_STRIP 0.15

/* The default's reference covariance is capped by the sample's. But rows that pile up at a bound
 * are half of a wider distribution, so there the cap rises by up to KB_CAP_AT_A_BOUND. Twice the
 * variance did best on the densities of bench/domain.R; three times oversmooths a half-normal. The
 * rise is complete at KB_FULL_EDGE_HEIGHT, about a half-normal's standardised height at its
 * bound. */
#define KB_CAP_AT_A_BOUND 2.0
#define KB_FULL_EDGE_HEIGHT 0.4

/* ======== The linear boundary correction (bench/edges.R) ======== */

/* A bound more SDs away is ignored: it cuts off 2e-8 of the kernel. */
#define KB_EDGE_OUT_OF_SIGHT 5.5
/* In a corner the truncated kernel's moments are found by sweeps over the bounds. They end when the
 * squared change of its mean, in SDs, is under this. Two or three sweeps reach it. */
#define KB_CORNER_SETTLED 1e-4
enum { KB_MOST_CORNER_SWEEPS = 12 };
/* The logarithm of the correction for the slope may rise by the first, and fall by the second. An
 * exponential density needs about 0.3, and one that rises from 0 needs -1. */
#define KB_MOST_EDGE_RISE 1.5
#define KB_MOST_EDGE_FALL 8.0
/* On a fine grid the correction is interpolated from nodes KB_PATCH_SPACING SDs apart, which is
 * accurate to about 1e-4 of the peak. That is done only if those nodes are at most KB_PATCH_SHARE
 * of the ones that they replace. */
#define KB_PATCH_SPACING 0.35
#define KB_PATCH_SHARE 0.7
enum { KB_POINTS_BETWEEN_POLLS = 16384 }; /* between checks for an interrupt: some milliseconds */
/* When the slope at a bound is judged, the kernel's SD counts as at most this share of the distance
 * between two bounds. Otherwise chance slopes would get unbounded weight under wide kernels. */
#define KB_WIDEST_KINK 0.16

/* ======== Windows: the user's polygons (bench/windows.R) ======== */

/* A window's area times a selected kernel's peak is at least this. An estimate refuses a fifth of
 * it, which leaves room for `adjust = 2`. */
#define KB_FEWEST_KERNELS_IN_A_WINDOW 5e-3

/* A row within this share of the window's extent lies on its border, whatever rounding a projection
 * brought to both. */
#define KB_BORDER_SLACK 1e-7
/* Points are located in a polygon through a grid of cells. It costs about as much for each cell as
 * it saves for each point. These are the points for each cell, and the most cells on a side. */
#define KB_POINTS_IN_A_CELL 2.0
#define KB_WIDEST_CHART 512.0
/* A polygon's edge is integrated in pieces, which are halved until they span at most this many
 * cells for each order of the spline. */
#define KB_BORDER_PIECE 0.25
#define KB_LEAST_COVER 1e-11 /* a smaller share of a cell inside the polygon is rounding error */

/* The kernel's mass inside a window is computed on a lattice. These are the orders of the splines
 * that bin the window on it and that interpolate from it; then its cell and the kernel's reach, in
 * SDs. Together they give that mass to a relative 5e-5, or 5e-4 in a window much narrower than the
 * kernel. */
enum { KB_WINDOW_SPLINE = 4, KB_WINDOW_READING = 6 };
#define KB_WINDOW_CELL 0.45
#define KB_WINDOW_REACH 4.75
/* One such lattice may have KB_FEW_WINDOW_NODES nodes, and more for each edge and each point, up to
 * KB_MOST_WINDOW_NODES. Splitting it in two would visit each edge twice, and a lone point needs
 * about KB_WINDOW_NODES_A_POINT. */
#define KB_MOST_WINDOW_NODES 0x1p18
#define KB_FEW_WINDOW_NODES 4096.0
#define KB_NODES_AN_EDGE 1.0
#define KB_WINDOW_NODES_A_POINT 100.0
/* Floors on the kernel's mass inside, as shares of the most that can be inside. The first is the
 * least that has correct digits, and the second is that of a point 3 SDs outside. */
#define KB_LEAST_PART 1e-4
#define KB_LEAST_PART_BEYOND 1e-3
/* A slope cannot be estimated across a thin strip. Half of the correction for it is applied where
 * the part of the kernel inside has this share of the kernel's variance, as across a strip 0.6 SDs
 * wide. At a straight border 99 % is applied. */
#define KB_THINNEST_PART 0.03
/* The next four are values of the window's area times the kernel's peak: about how many kernels the
 * window holds. The correction for the slope is absent at the first and complete at the second,
 * which a square has under SDs 0.7 and 0.4 of its side. The search for a wider kernel ends at the
 * third, where the SD equals that side. In a long, thin window such as a river it goes on to the
 * fourth, under which too few random draws would fall inside. */
#define KB_ROOM_OF_A_LEVEL 0.3
#define KB_ROOM_FOR_A_SLOPE 0.9
#define KB_ROOM_OF_THE_WIDEST 0.15
#define KB_LEAST_ROOM 0.03

/* The corrected estimate can take a wider kernel than the plain one, and select/border.c searches
 * for it by cross-validation on a lattice. */
#define KB_BORDER_CELL 0.7 /* in SDs; sums of Gaussians sampled so coarsely are still exact */
#define KB_MOST_BORDER_NODES 16384.0
#define KB_FEWEST_BORDER_CELLS 16.0 /* along the window, so that a slope can show */
/* The lattice passes the rows by this share of their range: twice the kernel that they need. */
#define KB_BORDER_MARGIN 0.5
/* The most by which the border is taken to have flattened the kernel, as a ratio of SDs. A straight
 * border gives 4 at 2,000 rows. */
#define KB_THINNEST_AT_A_BORDER 8.0
#define KB_ROUND_AT_A_BORDER 1e-6 /* variances this near leave the axes to rounding */
/* The scales tried for each doubling. Within half a step the error changes by 2 %. */
#define KB_RUNGS_IN_AN_OCTAVE 4.0
/* A scale's score is its criterion, in units of what one free parameter adds to the error, plus
 * this multiple of the root of its degrees of freedom: about one standard error. */
#define KB_BORDER_CAUTION 1.0
/* Scales are averaged by their scores. One that is worse than the best by KB_SOFTNESS, plus
 * KB_SOFTNESS_BY_FREEDOM for each degree of freedom, has weight 1 / e. One that is worse by
 * KB_HOPELESS_SCORE has none, and ends the search. */
#define KB_SOFTNESS 0.3
#define KB_SOFTNESS_BY_FREEDOM 0.15
#define KB_HOPELESS_SCORE 8.0

/* ======== What a density keeps between calls ======== */

/* One density may keep this many bytes, plus so many times the size of its rows. An adaptive,
 * debiased one holds each row four times, and as often again in its trees. */
#define KB_KEPT_BYTES 0x1.cp27
#define KB_KEPT_OVER_DATA 12.0
/* Smoothed lattices leave so many free, for two quadratures, which take longer to make again. */
#define KB_ROOM_FOR_QUADRATURES 0x1.8p26
#define KB_KEPT_BY_OTHERS 0x1p28     /* bytes for all densities but the one in use: 256 MB */
#define KB_LARGEST_KEPT_FIELD 0x1p23 /* values in one smoothed lattice: 64 MB */
/* predict() is often called in a loop, so it is planned as if for one point to so many rows. Past
 * 50,000 rows that builds a lattice or a tree; on fewer, a direct sum is quick enough. */
#define KB_ROWS_A_FORESEEN_POINT 250.0

/* ======== Adaptive and debiased estimates (bench/estimates.R) ======== */

/* The step between kernel sizes, in the logarithm, times the root of the number of columns. The
 * estimate then differs by under 1 % of its peak from one in which each row has its own size. */
#define KB_STEP_BETWEEN_WIDTHS 0.2
/* SDs: the most that a transformation's Jacobian is taken to move a kernel's peak. */
#define KB_LARGEST_PEAK_SHIFT 4.5
/* `adapt = TRUE` widens a kernel until it holds this share of the neighbours that a typical row has
 * in a normal sample, of at most so many rows. */
#define KB_NEIGHBOURS_REACHED 0.15
#define KB_TYPICAL_ROWS 2000.0
#define KB_PRODUCT_SHARPENING 0.8 /* a debiased estimate's finest detail, over its factors' */

/* Widths whose logarithms have less variance than this are nearly equal, and explain no heights. */
#define KB_LEAST_VARIANCE_OF_WIDTHS 0.01
/* A wrapped kernel whose SD is this share of the period is level to 2 exp(-2 pi^2 0.8^2) = 7e-6. */
#define KB_LEVEL_KERNEL 0.8

/* ======== Point masses, cliffs and steps (bench/columns.R) ======== */

/* The tail beyond a cliff falls as this power. It never underflows, and has a finite variance. */
#define KB_POWER_OF_A_FALL 4.0
/* The `tol` of a mean in two columns. A logarithm gives the kernels' far tails much weight. */
#define KB_TOL_OF_A_MEAN 1e-7
/* A value within this share of a step from a multiple is that multiple, but for rounding. */
#define KB_SLACK_OF_A_MULTIPLE 1e-9
/* The curve keeps this multiple of the share of the rows whose value was seen once. */
#define KB_ROOM_FOR_UNSEEN_VALUES 2.0
/* The multiple of their variance that frequencies must differ from the curve by, to count at all.
 */
#define KB_DOUBT_OF_FREQUENCIES 1.2
/* Raking sets in as the kernel's SD falls from the first number of steps to the second. */
#define KB_STEPS_WITHOUT_RAKING 2.5
#define KB_STEPS_WITH_RAKING 1.6
#define KB_MOST_RAKING 30.0 /* the largest factor, or its reciprocal */
/* At the narrowest kernel each round removes a quarter of the slowest error. */
enum { KB_RAKING_ROUNDS = 16, KB_MOST_VALUES_RAKED = 1000 };
/* Even draws that give the rounded curve's probabilities, to 1e-3 or better. */
enum { KB_DRAWS_FOR_FREQUENCIES = 1 << 14 };
#define KB_MOST_DRAWS_FROM_STRATA 0x1p16 /* they give a region's probability to 0.002 */
#define KB_LEVEL_OVER_A_PEAK 1.25        /* no peak is so far above the highest of those draws */

/* ======== A density's values, derivatives and draws ======== */

#define KB_FINEST_TOL 1e-12    /* the least that an FFT can meet */
#define KB_SMALLEST_SUM 1e-250 /* a direct sum under this is near underflow */
/* A boundary correction is differentiated by central differences, with steps of so many SDs, on
 * sums with this `tol`. Truncation and noise then each cost a second derivative about 1e-4. */
#define KB_EDGE_STEP 0.003
#define KB_EDGE_STEP_TOL 1e-9
/* Steps for differentiating the user's own transformation, as shares of the column's range: for its
 * slope, and for the derivatives of that slope's logarithm. */
#define KB_SLOPE_STEP 1e-5
#define KB_CURVATURE_STEP 1e-3
/* Rejection sampling's envelope is at most so many times the mean importance weight. A draw with a
 * larger weight, which lies on a speck of a window, is repeated instead. */
#define KB_MOST_OVER_MEAN_WEIGHT 30.0
enum {
  KB_FEWEST_PROPOSALS = 1000,     /* they find the envelope's height */
  KB_DRAWS_PROBED = 512,          /* they show what share of the draws falls inside a window */
  KB_MOST_DRAWS_FOR_A_WINDOW = 16 /* times as many are made, to make up for those outside */
};

/* ======== A density's integrals (bench/integrals.R) ======== */

/* A cell's side in SDs. With four Gauss nodes a side, a lone kernel's mass is right to 2e-4 in two
 * columns, and most errors cancel. In one, a quantile is right to 1e-5 as far out as 6 SDs. */
static inline double kb_cell_side(int d) {
  return d == 1 ? 0.25 : 2.5;
}
/* The share of that side for cells on a corrected edge, where the density changes faster than a
 * kernel does; and for those on a pole of a Jacobian. */
#define KB_SIDE_AT_AN_EDGE 0.5
#define KB_SIDE_AT_A_POLE 0x1p-6
#define KB_FEWEST_CELLS_ACROSS 4.0 /* however wide the kernel is */
/* More cells would take over 50 MB, so draws stand in; likewise if a level needs the second. */
#define KB_MOST_QUADRATURE_CELLS 0x1p16
#define KB_MOST_REFINED_CELLS (1.5 * KB_MOST_QUADRATURE_CELLS)
/* Rows within a box of so many SDs share one set of cells, which reach that much further. */
#define KB_ANCHOR_SIDE 1.5
/* For the total mass, cells follow a kernel down to this share of its peak. With that further
 * reach, they lose under 1e-9 in one column and 1e-4 in two. */
static inline double kb_tail_of_a_mass(int d) {
  return d == 1 ? 1e-8 : 0.01;
}
/* The sums for a mass may have so many times the density's `tol`, up to the second. */
#define KB_LEEWAY_OF_A_MASS 40.0
#define KB_LOOSEST_MASS_TOL 1e-3
/* A row so many SDs from 0, or from the other rows, leaves its kernel too few digits for cells. */
#define KB_LARGEST_RESOLVED 0x1p44
#define KB_FURTHEST_RESOLVED 0x1p38
/* An outline is given up to so many SDs from 0, where one SD spans 32 doubles. */
#define KB_LARGEST_OUTLINED 0x1p47
/* Well before those, the gaps in such a column are closed up to so many of the widest kernel's SDs.
 * That is further than any level reaches, or any proposal for the tails. */
#define KB_REMOTE_ROW (KB_FURTHEST_RESOLVED / 4)
#define KB_CLOSED_GAP 1000.0
#define KB_NARROWEST_CELL 0x1p-46 /* of its distance from 0: that is 64 doubles or more */
#define KB_FLOOR_OVER_TOL 0.01 /* times `tol` and the peak: lower values are the engines' noise */
#define KB_EMPTY_CELL 1e-5     /* times `tol`: a cell with less mass is dropped */
/* The mass that a cell on a window's border may be out by, and how often it may be halved. */
#define KB_BORDER_CELL_ERROR 2e-5
enum { KB_BORDER_HALVINGS = 6 };

/* The error allowed in a level's logarithm. */
static inline double kb_level_error(int d) {
  return d == 1 ? 1e-7 : 1e-3;
}
/* Where the level is given, only the size is wanted, and that may be this many times as much. */
#define KB_LEEWAY_OF_A_SIZE 100.0
#define KB_TOL_OVER_ERROR 5.0 /* `tol` is a bound, and sums err by less */
#define KB_DIGITS_A_STEP 3.0  /* by which `tol` falls, where a level needs a lower one */
/* A cell on a region's edge holds at most this share of the mass on the region's smaller side. One
 * that a window cuts has weights of both signs, and holds a tenth of that. */
#define KB_SHARE_OF_A_CELL 0.003
#define KB_SHARE_OF_A_CUT_CELL 3e-4
/* Where one axis has under this share of the other's error, a contour runs straight. A cubic then
 * errs by so many times as much as on one that bends. */
#define KB_STRAIGHT_CONTOUR 0.02
#define KB_STRAIGHT_CONTOUR_ERROR 6.0
#define KB_NEGLIGIBLE_CELL 0.003 /* times the error allowed: a share too small to refine */
enum { KB_MOST_REFINEMENTS = 60, KB_MOST_LEVEL_STEPS = 100 }; /* about 10 of each are usual */
/* In one column the log density is tilted by this much towards its middle, which picks one interval
 * where it is level. That is over the values' noise, and under any slope that matters. */
#define KB_TILT 1e-6

/* The draws that stand for a density: so many give a region's size to about 0.5 %, and in one or
 * two columns, where they stand in for cells, its level to that. Past four columns each costs a
 * direct sum over n rows, so large data get fewer. */
static inline double kb_draws_for(int d, double n) {
  return d <= 2 ? 0x1p19 : d <= 4 ? ldexp(1, 19 - d) : fmin(0x1p17, fmax(0x1p12, floor(4e9 / n)));
}
/* The first draws for the total mass, and the standard error that more are then to reach. */
#define KB_FIRST_MASS_DRAWS 0x1p12
#define KB_MASS_ERROR 6e-4
#define KB_ROWS_AN_IMAGE 6.0 /* each of a draw's mirror images costs as much as so many times n */
/* An adaptive estimate's mass in closed form takes four terms for each pair of rows. */
#define KB_MOST_ROWS_IN_CLOSED_FORM 2e4
/* With less than this share outside a region, draws from wider kernels measure it: where the share
 * is given, and where the level is. Plain draws would miss the 99.9 % level by a tenth or more. */
#define KB_RARE_SHARE 0.03
#define KB_RARE_SHARE_OF_A_LEVEL 0.01
#define KB_TAIL_PROPOSAL_TOL 1e-6 /* of the sums under those wider kernels */
#define KB_DEPTH_OVER_TOL 30.0 /* such a level is so many times the error of the density's sums */
/* A region with a smaller share of the draws gets new ones, from kernels about the highest. Each of
 * those covers so many of them, which leaves no gaps. Each round gains a factor of 8 or more. */
#define KB_LEAST_INNER_SHARE 0x1p-6
#define KB_ZOOM_OVERLAP 8.0
#define KB_ZOOM_TOL 1e-3
enum { KB_ZOOM_CENTRES = 256 /* at least */, KB_MOST_ZOOMS = 12 };

/* The distribution function is right to 1e-6 with nodes so many of its integrand's SDs apart, which
 * follow each kernel for so many SDs, and with sums to this `tol`. */
#define KB_ORTHANT_STEP 1.15
#define KB_ORTHANT_TAIL 5.5
#define KB_ORTHANT_TOL 1e-6
#define KB_ORTHANT_REACH 8.5      /* SDs, past which Phi is 0 or 1 in double precision */
enum { KB_ORTHANT_STENCIL = 24 }; /* the nodes within that reach on both sides, and one more */

/* ======== Outlines of regions ======== */

enum { KB_TILE_CELLS = 32 }; /* along the side of a tile on which they are traced */
#define KB_OUTLINE_STEP 0.25 /* of that lattice, in SDs */
/* Past this error in the area, the lattice is made finer, by a factor between the next two. */
#define KB_OUTLINE_ERROR 0.003
#define KB_LEAST_REFINING 1.25
#define KB_MOST_REFINING 32.0
#define KB_CELLS_IN_A_REGION 150.0   /* at least, or that error cannot be estimated */
#define KB_CELLS_BETWEEN_BOUNDS 64.0 /* at least, however wide the kernel is */
#define KB_MOST_TILES 1000.0         /* a million nodes */
/* Tiles fill a region, which finds every hole, until there are so many. A transformation can make
 * it thousands of times wider in one place than in another, and then they follow its edge alone. */
enum { KB_MOST_TILES_FILLED = 4000 };
/* Of a cell. A thinner part of a region, along a pole, holds under 0.1 % of the mass. */
#define KB_THINNEST_SLIVER 0.01
/* Of a value in the data's units. A kernel narrower than this leaves an outline too few digits. */
#define KB_OUTLINE_RESOLUTION 1e-11
enum { KB_RESOLUTION_PROBES = 1000 }; /* along a transformed axis, to find where that happens */

/* ======== The minimiser ========
 *
 * It is limited-memory BFGS. Steps and precisions are distances between matrices, on the scale of
 * the logarithms of their variances. */

/* The trust region's radius lets an SD change by a half. */
#define KB_TRUST_RADIUS 0.8
#define KB_FIRST_STEP 0.5
/* The search's precision, as a share of `tol`: a flat minimum lies further off than it seems. */
#define KB_PRECISION_OF_SEARCH 0.05
#define KB_FINEST_PRECISION 1e-10 /* rounding errors hide anything closer */
/* If the line search gives up, H counts as converged within the first times the precision, or
 * within the second. */
#define KB_ROUGH_PRECISION 6.0
#define KB_ROUGHEST_MINIMUM 4e-4
/* The usual constants of Wolfe's conditions for BFGS. */
#define KB_WOLFE_FALL 1e-4
#define KB_WOLFE_SLOPE 0.9
#define KB_STEP_GROWTH 4.0     /* the factor on a step, for as long as the slope does not flatten */
#define KB_VALUE_ROUNDING 1e-6 /* the relative rounding error of a sum in single precision */
#define KB_FURTHEST_TRAVEL 150.0 /* of a variance's logarithm; further, its powers overflow */
enum { KB_STEPS_REMEMBERED = 12, KB_LINE_SEARCH_TRIES = 8 }; /* more saved no evaluations */

/* Values of kb_collinearity() at which a kernel, and a covariance, have two or three digits
 * left. */
#define KB_SINGULAR_KERNEL 1e14
#define KB_SINGULAR_COVARIANCE 1e13
/* Moments about a point so many SDs from the mean lose a digit, which is all that can go. */
#define KB_FURTHEST_CENTRE 3.0
/* The ratio of two columns' SDs at which their variances share no digit, so no one h suits both. */
#define KB_INCOMPARABLE_SPREADS 1e8

/* ======== Selectors and pilots ======== */

/* A pair sum may err by these multiples of `tol`, and H is still well within `tol`. A pilot smooths
 * the errors away. bench/tolerance.R checks both. */
#define KB_LEEWAY_WITHOUT_PILOT 2.0
#define KB_LEEWAY_WITH_PILOT 25.0
#define KB_LOOSEST_ACCURACY 0.1 /* of a pair sum; the bounds on aliasing hold no further */

/* Those multiples rely on the rows' aliasing errors averaging out. Under KB_ROWS_THAT_AVERAGE rows
 * the allowed error shrinks in proportion, down to KB_LEAST_ACCURACY_SHARE. That applies in one and
 * two columns, where the finer cells cost under a tenth more. */
#define KB_ROWS_THAT_AVERAGE 5000.0
#define KB_LEAST_ACCURACY_SHARE 0.1

/* The engine prepares for pilots down to these shares of the one for normal data. The rules for a
 * scalar pilot choose narrower ones. */
#define KB_FULL_PILOT_ROOM 0.8
#define KB_SCALAR_PILOT_ROOM 0.5
/* Where the pilot is a function of H, it prepares for H to change by this factor either way. */
#define KB_COUPLED_ROOM 1.5
/* The scale of a pilot's squared bias: its curvature on normal data, over that of its first
 * term. */
#define KB_PILOT_BIAS_SIZE 5.0
/* An odd functional with no bias calls for an infinite pilot, under which it is 0. A pilot wider
 * than so many SDs of the data is taken for that. */
#define KB_ENDLESS_PILOT 6.0
/* The search for a pilot sums no pairs, so `maxit` need not bound it. */
enum { KB_PILOT_EVALUATIONS = 2000 };

/* A kernel that rests on only a few pairs has not been seen past this times 2^(d / 2) rows, so
 * there the pairs are not counted. */
#define KB_ROWS_WITH_FEW_PAIRS 100.0
#define KB_THIN_KERNEL 1e5 /* the kb_collinearity() of H at which lags start to lose digits */
/* LSCV's minimum is suspect under this share of the oversmoothed H, which is rare on clean data. */
#define KB_SUSPECT_KERNEL (1.0 / 16)
#define KB_PAIRS_BY_CHANCE 5.0 /* so many pairs may lie very close by chance */

/* BCV has several minima, and its searches start from these shares of the oversmoothed H. A search
 * has diverged if it passes that bound by KB_BCV_RUNAWAY overall, or by the last in one
 * direction. */
static const double KB_BCV_STARTS[] = {0.8, 0.25, 0.08};
#define KB_BCV_RUNAWAY 2.0
#define KB_BCV_RUNAWAY_IN_ONE_DIRECTION 25.0

/* ======== The default method's rounds ========
 *
 * It is a fixed-point iteration. Each round selects H by SCV, with pilots from a normal reference.
 * The normal-scale rule, inverted, then gives the covariance that H implies, and that is the next
 * reference. The gap is the distance between the two references. */

/* The factor on the implied covariance, chosen on 12 mixtures in bench/default-ise.R. */
#define KB_REFERENCE_SLACK 1.3
/* That factor doubles when the kernel rests on this many pairs for each entry of H. It is the least
 * value that kept small normal samples stable. */
#define KB_PAIRS_FOR_AN_ENTRY 3.0
/* The rounds end when the reference and the pilot move by under KB_SETTLED times `tol`, and the
 * accelerated step would be under KB_JUMP_AT_REST times that. A slow iteration is further from its
 * limit than its last step suggests. */
#define KB_SETTLED 0.25
#define KB_JUMP_AT_REST 2.0
/* A round's search ends with a step under KB_STEP_OVER_GAP times the last gap, and under
 * KB_LONGEST_LAST_STEP. Near convergence, KB_LAST_STEP_AT_REST times the gap that ends the rounds
 * is enough. These, and the constants of Anderson's acceleration, took the fewest passes over 500
 * columns and tables from R's packages. */
#define KB_STEP_OVER_GAP 0.15
#define KB_LONGEST_LAST_STEP 0.2
#define KB_LAST_STEP_AT_REST 0.5
/* The gap assumed when the rounds resume from an answer, on another list of pairs. */
#define KB_GAP_ON_RESUMING 0.03
#define KB_CAP_RIDGE 1e-12    /* a relative ridge, so that a singular covariance can be whitened */
enum { KB_MOST_ROUNDS = 80 }; /* enough for two clusters that are 1e9 of their SDs apart */

/* Anderson's acceleration starts once the gap is under KB_FAR_FROM_REST. It jumps by at most
 * KB_LONGEST_JUMP, or by the gap if that is larger. It ignores an earlier round unless
 * KB_ANDERSON_NOVELTY of that round's change lies outside the span of the later ones'. */
#define KB_FAR_FROM_REST 1.2
#define KB_LONGEST_JUMP 0.25
#define KB_ANDERSON_NOVELTY 0.2
enum { KB_ROUNDS_REMEMBERED = 6 };

/* The warm start runs the early rounds on growing subsamples. Its accuracy is low, since their own
 * sampling error is larger still (bench/real-tables.R). */
#define KB_FIRST_WARM_ROWS 600.0  /* in the first subsample */
#define KB_ONLY_WARM_ROWS 2000.0  /* in the subsample, if there is to be only one */
#define KB_WARM_GROWTH 8.0        /* the factor on the rows, from one subsample to the next */
#define KB_LARGEST_WARM_SHARE 0.4 /* of all the rows */
#define KB_FEWEST_WARM_ROWS 20.0  /* the least effective sample size */
#define KB_WARM_TOL 0.2           /* in place of `tol` */
#define KB_WARM_GOAL 0.08         /* in place of KB_GOAL */
/* The reference has settled if it moves by less between two subsamples, which is within their
 * sampling error. */
#define KB_SETTLED_BETWEEN_STAGES 0.5

/* ======== Outliers ======== */

/* Outliers may have inflated the covariance if a standardised column has a smaller median absolute
 * deviation. That of normal data is 0.67. */
#define KB_SWAMPED_BULK 0.25
#define KB_WILD_TAIL 1e-6 /* rows less probable than this under a normal fit are trimmed */
/* The trimmed covariance replaces the sample's if a variance differs by this ratio. The default's
 * rounds soon correct a smaller one. */
#define KB_SWAMPING_RATIO 25.0
/* Where trimming fails, the scale comes from this quantile of the distances between rows. It is low
 * enough to lie within one of several clusters. */
#define KB_SHORT_LAGS 0.1
/* Outliers that inflate a variance by this factor get a warning: a rule's h is ten times too
 * wide. */
#define KB_MISLEADING_INFLATION 100.0
enum { KB_TRIMMING_ROUNDS = 3 };             /* the first finds the scale, and the next the shape */
enum { KB_ROWS_A_COLUMN_FOR_OUTLIERS = 10 }; /* with fewer, any row can look like an outlier */
enum { KB_ROWS_A_COLUMN_FOR_LAGS = 20 }; /* so that there are two short distances for each column */

/* ======== Serial dependence (bench/domain.R) ========
 *
 * Two rows' overlap is the kernel at their lag. Rows near in time overlap more than others, so
 * their pairs are left out of the sums, and their excess overlap is added to the diagonal. */

/* Pairs near in time that are listed; they give the rest to 0.5 %. */
enum { KB_NEAR_PAIRS = 60000 };
enum { KB_DISTANCES_LISTED = 200 }; /* strata of the separation in time that they are drawn from */
/* Pairs far apart in time, which give their overlap to a few per cent. */
enum { KB_FAR_PAIRS = 8192 };
/* The range of dependence is found from so many separations in time, evenly spaced in the
 * logarithm, with so many pairs at each. */
enum { KB_DISTANCES_PROBED = 40, KB_PAIRS_AT_A_DISTANCE = 1000 };
/* The most rounds of selecting H and updating the diagonal; two or three are usual. */
enum { KB_DEPENDENCE_ROUNDS = 6 };
/* The range is found with the normal-scale kernel for at most so many rows. A narrower kernel would
 * rarely show an overlap. */
#define KB_ROWS_FOR_A_WINDOW 300.0
/* Successive rows' excess overlap must be so many standard errors, so that independent rows are
 * left alone. */
#define KB_DEPENDENCE_EVIDENCE 4.0
/* Dependence has faded where the excess is this share of successive rows'. At twice that separation
 * it is gone. */
#define KB_FADED_OVERLAP 0.05
/* The variance of all rows over that about their chains' means. From the first, chains may have
 * homes of their own; chance gives that much to chains worth 10 rows each. From the second they
 * hardly meet. */
#define KB_SPREAD_OF_HOMES 1.15
#define KB_SPREAD_OF_DISTANT_HOMES 4.0
enum { KB_RANGE_OF_A_TRACK = 10 }; /* the longest range that a chain of 40 rows has */
#define KB_FEW_CHAINS 15.0         /* so many places are too few to estimate a density from */
enum {
  KB_STEPS_IN_A_HOME = 4
}; /* a chain with no longer range than this cannot show that it mixes */
/* A separation with fewer pairs is skipped: a sampling schedule may give it hardly any. */
#define KB_FEWEST_TIMED_PAIRS 12.0
#define KB_OVERLAP_REACH 5.0 /* SDs: further images add under 1e-5 to an overlap */
/* The pairs are thinned to keep their images under this. A kernel that meets more images is wide,
 * so its overlaps vary little, and fewer pairs will do. */
#define KB_OVERLAPPING_IMAGES (16.0 * KB_NEAR_PAIRS)
/* The rounds end when the diagonal's logarithm changes by less. H varies as a small power of the
 * diagonal, so it is then within 1 %. */
#define KB_DIAGONAL_SETTLED 0.03
#define KB_LARGEST_DIAGONAL 0.5 /* an effective sample size of two */

/* Resting sites (bench/tracks.R). An animal's fixes pile up where it sleeps, and the kernel that
 * fits those peaks leaves the rest of its range as dots. Such a kernel is widened.
 *
 * The sign of it is the gap: the distance from the sparsest rows to a neighbour from another visit,
 * relative to that in normal data. It was under 2 for simulated paths and 14 real tracks, and 4.6
 * to 10 for four wolves whose ranges fell into 30 pieces or more. */
/* The share of rows that count as sparsest: more than most excursions hold. */
#define KB_SPARSE_SHARE 0.1
/* The widening starts at the first gap, and has its full force from the second. */
#define KB_HARMLESS_GAP 2.0
#define KB_GAP_OF_BEDS 5.0
/* For its full force, n must also be this many times the effective sample size. Real tracks had
 * more. */
#define KB_DEPENDENCE_OF_A_TRACK 1.6
enum { KB_ROWS_SEEN_FOR_BEDS = 16384, KB_ROWS_PROBED_FOR_BEDS = 2048 }; /* give the gap to 5 % */

/* ======== Comparing groups (bench/compare.R) ========
 *
 * The permutation test merges near rows into cells, and keeps the kernel between near cells as a
 * sparse matrix. */

/* A hypergeometric draw with a greater SD is from the normal distribution, corrected for its skew.
 * It is a whole number, since it sizes an array. */
#define KB_WIDEST_EXACT_DEAL 5
/* The side of a cell, in SDs. Merging then adds about 3 % to the kernel's variance. */
#define KB_USUAL_CELL 0.8
/* Cells shrink while so many near pairs are left, which 999 permutations take about 10 ms for.
 * Coarser ones would merge whole numbers unevenly, and a p-value would jump with the kernel. */
#define KB_CHEAP_COUPLINGS 5e4
/* Cells grow until the matrix fits, by at least this factor, since each try sorts all the rows into
 * cells again. */
#define KB_LEAST_CELL_GROWTH 1.15
/* The entries that it may have: 64 MB, or half a second for 999 permutations. More are allowed for
 * each row, since many rows take long anyway. */
#define KB_COUPLINGS_ALLOWED 8e6
#define KB_COUPLINGS_A_ROW 8.0
/* The share of a kernel's mass that is cut off; it costs no power. */
#define KB_TAIL_OF_A_COUPLING 0.005
enum { KB_KERNELS_PROBED = 256 }; /* cells from which the entries are counted, to about 10 % */

/* Between edges, a pilot's variance is at most so many times the normal one. Rows that are exactly
 * level would otherwise get an endless one. */
#define KB_WIDEST_PILOT 1000.0

/* ======== Ties (bench/ties.R) ========
 *
 * A step is the spacing of a rounded column. A copy is a tie that rounding does not explain, and a
 * point mass is very many copies of one row. A spike is one value that is tied in one column. */

/* The least SD of H, in steps. Under half a step, the estimate has a peak at every rounded
 * value. */
#define KB_FLOOR_IN_STEPS 0.5
/* The least variance of a pair sum's kernel, in squared steps. Such a sum is far more sensitive:
 * from here on, rounding adds under 1e-8 to it, and under 1e-3 to a sixth derivative. */
#define KB_LEAST_KERNEL_IN_STEPS 1.0
/* A selector with no pilot blurs its pairs to reach that variance, as jittering would on average.
 * The blur is updated until it changes by under this share of `tol`. */
#define KB_BLUR_PRECISION 0.1
#define KB_UNDAMPED_BLURS 6.0 /* later updates are damped, so that the blur converges */

/* A column is sorted to look for ties only if values fall within this share of its spread. */
#define KB_CELL_OF_A_VALUE 0x1p-32
/* A gap between values is floating-point noise if it is under the first share of the values' size,
 * or under the second of the gaps that recur. */
#define KB_NOISE_OF_A_DOUBLE 1e-12
#define KB_NOISE_UNDER_A_STEP 1e-6
#define KB_NOISE_OF_A_SUM 1e-15 /* quartiles this near, for their size, are one value */
/* The relative tolerance when lags are compared: more than their noise, and less than a step. */
#define KB_LAG_NUDGE 1e-3
/* Gaps are alike if their logarithms differ by less. Converted units are rounded this unevenly. */
#define KB_ALIKE_GAPS 0.25
/* The finest step is this quantile of the gaps. Wherever ties matter, more gaps than that are one
 * step wide. */
#define KB_FINEST_GAP_QUANTILE 0.25

/* Heaping is a preference for round values, such as multiples of 5. It shows as a peak in the
 * counts of pairs by lag.
 *
 * The lag tried is a low quantile of the gaps between values that reach some frequency, since some
 * heaps fall short of any frequency. That frequency grows by KB_HEAP_LEVEL_GROWTH from try to try.
 * The lag must lie between KB_SHORTEST_HEAP finest steps and KB_LONGEST_HEAP SDs of the data. */
#define KB_HEAP_GAP_QUANTILE 0.35
#define KB_HEAP_LEVEL_GROWTH 1.4
#define KB_SHORTEST_HEAP 1.75
#define KB_LONGEST_HEAP 1.5
enum { KB_FEWEST_HEAP_GAPS = 3 }; /* two spikes are no evidence of regular heaping */
/* Pairs are counted over this share of the lag, which covers the peak even in converted units. */
#define KB_HEAP_WIDTH 0.125
/* Standard errors by which the count must exceed those at shorter lags. */
#define KB_HEAP_EVIDENCE 3.0
/* Shares of the count that stand above those at shorter lags. Heaping starts to count at the first,
 * and counts in full at the second. From the third to the fourth, the heaps come to be taken for
 * the column's real values, whatever lies between them. */
#define KB_FAINT_HEAP 0.05
#define KB_PLAIN_HEAP 0.3
#define KB_MIXED_HEAP 0.6
#define KB_PURE_HEAP 0.85

/* Values that were rounded and then transformed have gaps that change smoothly. The share of such
 * gaps is 0.1 among random values, and nearly 1 there. The evidence rises between the first two
 * shares, and needs more than KB_FEW_SMOOTH_GAPS gaps. A kernel must span nearly all of them, so
 * the step is their KB_WIDE_GAP_QUANTILE. */
#define KB_ROUGH_GAPS 0.5
#define KB_SMOOTH_GAPS 0.8
#define KB_FEW_SMOOTH_GAPS 5.0
#define KB_WIDE_GAP_QUANTILE 0.9

/* The excess of tied pairs is their count less what rounding explains, which is extrapolated from
 * the counts at one and two steps. Its variance is 2 + 4 + 1 times one such count, and at least
 * that of two pairs. */
#define KB_VARIANCE_OF_EXCESS 7.0
#define KB_LEAST_VARIANCE_OF_EXCESS 8.0
/* An excess starts to count at the first number of standard errors, and in full at the second. */
#define KB_EXCESS_BY_CHANCE 2.0
#define KB_EXCESS_BEYOND_DOUBT 4.0
/* Up to the first number of rows, the default method counts an excess from 0 standard errors, which
 * keeps h steady on real columns as rows are dropped. From the second, that would cost more than it
 * saves. */
#define KB_ROWS_WITHOUT_CAUTION 1000.0
#define KB_ROWS_WITH_CAUTION 4000.0
/* Real rounding is uneven. So a named selector is adjusted, and a spike declared, only where the
 * excess is this many times what rounding explains. */
#define KB_LENIENCY_OF_NAMED_RULES 0.5
#define KB_LENIENCY_TO_SPIKES 1.5
/* Copies are left alone up to this share of the number that makes LSCV degenerate. They then move
 * its h by 6 %. */
#define KB_HARMLESS_COPIES 0.3
/* In several columns a spike is a sheet of rows. It is left alone up to this share of the size at
 * which it would rival the rest of the density. */
#define KB_HARMLESS_SHEET 0.5
/* The distinct values that a column needs beside a spike, so that a tenth of them is two. */
enum { KB_FEWEST_BESIDE_A_SPIKE = 20 };

/* With ties, H's SDs are capped at this multiple of the oversmoothing bound. Normal data with
 * copies do call for more than the bound at their number of rows, and the ISE is flat there. */
#define KB_PAST_THE_BOUND 1.1
/* Rows lie on a line if the rounds change the kernel's aspect ratio by more than this factor. The
 * rescaled series of ggplot2::economics_long change it by thousands. */
#define KB_THINNING_ON_A_LINE 30.0

#define KB_STANDING_OUT 3.0 /* a point mass has this many times the rows of any value beside it */
/* It is reported from this many times sqrt(n) rows, when its pairs outweigh the diagonal
 * fourfold. */
#define KB_NOTABLE_POINT_MASS 2.0

/* The rows that a point mass may have, beside so many others, before its weight is reduced. Up to a
 * seventh of them it is a popular value, and best smoothed over; but it must not widen h much more
 * than twofold. A selector with no pilot follows the noise in its pairs, which a heavy row
 * multiplies, so it is allowed fewer. */
static inline double kb_heaviest_point_mass(double others, int has_pilot) {
  return fmax(10, has_pilot ? fmin(8 * sqrt(others), others / 7) : sqrt(others) / 2);
}

/* Hashed counters, which give the tied pairs' weight to 0.3 %. */
enum { KB_SKETCH_COUNTERS = 1 << 18 };
enum { KB_COPIES_LISTED = 1024 }; /* copies whose images stand for those of all, to 0.1 % */

/* Near copies are rows that differ by a little noise. They are found by counting the pairs that
 * share a cell, in ever smaller cells. In the first, of this side over n^(1 / d), standardised
 * normal data have one neighbour. */
#define KB_CELL_OF_ONE_NEIGHBOUR 3.5
/* A cell four times smaller keeps at most the first share of the pairs of a density, even beside a
 * pole, and at least the second share of the pairs of near copies. */
#define KB_PAIRS_KEPT_BY_A_DENSITY 0.6
#define KB_PAIRS_KEPT_BY_COPIES 0.8
/* The fewest near pairs that are worth following: for each row, and in all. */
#define KB_FEWEST_NEAR_COPIES 0.05
#define KB_FEWEST_NEAR_PAIRS 24.0
/* The rows in a group of near copies. Twice as many are a cluster, which the kernel should fit. */
#define KB_LARGEST_GROUP 10.0
#define KB_NEARLY_AS_MANY 0.9 /* a smaller cell wins if it keeps this share of the pairs */
#define KB_SMALLEST_CELL 1e-14

/* ---- The sphere (bench/sphere.R) ---- */

/* In nanoseconds: to take a place from degrees to its vector or back; that and its spline; and the
 * FFTs of one way, over the square of the nodes round the equator. */
#define KB_CONVERSION_COST 4.0
#define KB_PLACE_COST 16.0
#define KB_HARMONIC_CELL_COST 10.0
enum { KB_PLACES_AT_ONCE = 8192 };

static inline double kb_legendre_cost(int degree, int size) {
  return (0.025 * size + 10) * degree * degree;
}

/* Past this degree, Legendre's functions would underflow at the start of their recurrence. */
#define KB_HIGHEST_DEGREE 1800.0
/* Where the order passes the degree times a parallel's cosine by this much, they are under 1e-12.
 */
#define KB_ORDERS_PAST_A_TURN 120.0
#define KB_HARMONIC_HEADROOM 1.2 /* a spectrum also serves a kernel so many times narrower */
/* A kernel of so many radii varies by a tenth from pole to pole, and none need be wider. */
#define KB_LEVEL_ON_SPHERE 4.5
/* The widest adaptive kernel, over the rows' spread. For a round normal cloud that is a quarter of
 * its range, as in a plane. */
#define KB_WIDEST_OVER_SPREAD 0.82
/* Of an outline's lattice. Over that, an arc is as good as a straight line on the map. */
#define KB_LONGEST_STEP_IN_DEGREES 0.5

/* ---- A column's kind, for kde_auto() (bench/columns.R) ---- */

#define KB_MOST_STEPS_IN_A_UNIT 1e6 /* a step has at most six decimals */
#define KB_LARGEST_MULTIPLE 1e15    /* past this, every double is whole or nearly so */
/* Arithmetic on ordinary numbers leaves an error under the first, relative to 1 or more, and under
 * the second, relative to the column's largest. It is told from real values by a gap of the third.
 */
#define KB_LOUDEST_NOISE 1e-9
#define KB_NOISE_OF_A_COLUMN 1e-12
#define KB_GAP_AFTER_NOISE 1e3
/* A column with so few values, and so many rows for each, has nothing between them. */
enum { KB_FEW_VALUES = 5 };
#define KB_ROWS_AT_FEW_VALUES 3.0
/* A mass holds this share of the rows, or if that is less, KB_NOTABLE_POINT_MASS / sqrt(n). */
#define KB_SHARE_OF_A_MASS 0.02
/* It has so many times the rows that its neighbours lead one to expect, by so many standard errors.
 * Less will do at an end, where a curve has only one side to rest on, and zeros and limits lie. */
#define KB_MASS_OVER_NEIGHBOURS 4.0
#define KB_MASS_AT_AN_END 1.5
#define KB_EVIDENCE_OF_A_MASS 2.0
/* They lead one to expect at least this share of the higher one's rows. */
#define KB_SHARE_OF_THE_HIGH_SIDE 0.75
#define KB_GAP_TO_A_CODE 20.0 /* over the next gap; from there an end has no neighbours */
#define KB_STEEPEST_RISE 2.0  /* from one value to the next, that a curve can follow */
/* More values that stand out are heaps, unless so few large ones hold this share of their rows. */
enum { KB_MOST_FAVOURITES = 5 };
#define KB_SHARE_OF_FAVOURITES 0.75
/* Round numbers are heaps if so many of them hold this share of the rows beyond their due, by so
 * many standard errors. */
enum { KB_FEWEST_ROUND_HEAPS = 4 };
#define KB_LONGEST_ROUND_HEAP 0.5 /* in interquartile ranges */
#define KB_SHARE_IN_ROUND_HEAPS 0.05
#define KB_EVIDENCE_OF_ROUND_HEAPS 5.0
#define KB_OFF_A_STEP 1e-4 /* in steps: how far a multiple may miss, as in single precision */
#define KB_VALUES_TO_FILL_FROM 4096 /* which give their quantiles to 1 % */
/* The share of a tally's weight that may lie on rows with no neighbour on the lattice. */
#define KB_LONE_IN_A_TALLY 0.1

/* ---- Tiers, for `adapt = TRUE` (bench/columns.R) ---- */

/* They are looked for where H is so many times narrower than the normal scale in some direction. */
#define KB_NARROWING_BY_A_TIER 1.6
#define KB_ROWS_FOR_TIERS 2000.0 /* that the mixture is fitted to */
enum { KB_MOST_COMPONENTS = 4, KB_MOST_EM_ROUNDS = 40 };
#define KB_MIXTURE_SETTLED 1e-3 /* a round's gain, in nats a row */
#define KB_TOL_OF_A_PEAK 1e-3   /* of the sums that show where a component should start */
/* A new component's share, and its covariance over H. This multiple of H is added to each, so that
 * none closes in on ties. */
#define KB_FIRST_COMPONENT_SHARE 0.05
#define KB_FIRST_COMPONENT_WIDTH 2.0
#define KB_RIDGE_OF_A_COMPONENT 0.25
/* A tier counts from this share of the weight, and from so many rows and one more for each column;
 * and in full from twice those. */
#define KB_SMALLEST_TIER 0.03
#define KB_ROWS_OF_A_TIER 25.0
/* Tiers count as the ratio of their components' normal scales rises over these. */
#define KB_LEAST_GAP_OF_TIERS 1.5
#define KB_PLAIN_GAP_OF_TIERS 2.0
#define KB_LEAST_MEMBERSHIP 0.01 /* a row with less chance is left out of a tier's selection */
/* As the ratio of the tiers' kernels rises over these, each comes to have its own. */
#define KB_ALIKE_TIERS 1.8
#define KB_DISTINCT_TIERS 3.0
/* Tiers that lie within each other may be one density with a sharp peak or long tails, which
 * `adapt` alone serves better. Their ratio must be this many times greater. They count as apart as
 * the memberships' variance, over its largest, rises over the pair. */
#define KB_FURTHER_FOR_NESTED_TIERS 2.0
#define KB_NESTED_TIERS 0.6
#define KB_SEPARATE_TIERS 0.9
/* A tier's kernel is at most so many times narrower than H and the tightest component's scale. */
#define KB_DETAIL_IN_A_TIER 1.3
/* As the wide tier's share rises over these, it comes to set the tilt. */
#define KB_TIER_WITH_NO_SAY 0.2
#define KB_TIER_THAT_TILTS 0.45
/* A tight tier within a wide one gets its share of the tilt as that share rises over these. The
 * neck of a funnel has less, and would draw streaks through the rest. */
#define KB_SMALL_MINORITY 0.2
#define KB_LARGE_MINORITY 0.35

/* A column's step is reported from so many SDs on. The floor that it puts under H is then 5 % of
 * the variance. */
#define KB_STEP_WORTH_A_NOTE 0.45

/* ======== A column's shape ========
 *
 * A density exp(a z + b z^2) is fitted to a column's histogram, by Newton's method. */

/* A valley counts as its height, over the lower of the peaks beside it, falls over these. Each side
 * needs so many cells, and a second mode costs so many nats, so that one is preferred. */
#define KB_SHALLOW_VALLEY 0.5
#define KB_DEEP_VALLEY 0.25
enum { KB_CELLS_OF_A_MODE = 5 };
#define KB_PRICE_OF_A_VALLEY 0.03
#define KB_SHAPE_SETTLED 1e-7      /* the gain in nats that ends the fit; choices turn on 1e-3 */
#define KB_SHAPE_TAIL 6.0          /* the data's SDs, which hold all but 0.3 % of an exponential */
enum { KB_SHAPE_TAIL_NODES = 12 }; /* give a tail's mass to 1 % */
enum { KB_MOST_SHAPE_STEPS = 60 }; /* a normal shape takes 3, and a very skewed one 20 */

/* ======== Warnings and hints (bench/warnings.R) ======== */

/* A kernel under KB_NARROW_KERNEL of the normal scale's SD may leave rows as dots. A dot has no
 * other row within the ellipse that holds all but KB_TAIL_OF_A_DOT of its kernel. The warning needs
 * KB_MANY_DOTS of all the rows to be dots, and KB_DOTS_OUTSIDE_CORE of those outside a tight core,
 * which must hold KB_SMALLEST_CORE of the rows. */
#define KB_NARROW_KERNEL 0.1
#define KB_MANY_DOTS 0.2
#define KB_DOTS_OUTSIDE_CORE 0.7
#define KB_SMALLEST_CORE 0.02
#define KB_TAIL_OF_A_DOT 1e-3
enum { KB_ROWS_PROBED_FOR_DOTS = 200 }; /* give their share to 3 % */
/* A kernel under this share of a column's spread fits the rounding noise of single precision. */
#define KB_VANISHING_KERNEL 1e-7

#define KB_ROWS_FOR_A_HINT 100.0 /* with fewer, the outer 3 % of a column is a row or two */
/* A transformation is suggested from this ratio of the upper half's spread to the lower half's. It
 * is 4.2 for exponential data, and 6.6 for lognormal. */
#define KB_HINT_SKEW 5.3
/* A bound is suggested where the outer tenth of the rows spans under this many times the densest
 * inner tenth. The ratio is 1 for uniform data, and 7 for normal. */
#define KB_HINT_EDGE 1.3
/* The outer 3 % must also span under this share of that tenth. It is 0.3 at a sharp edge, and 0.55
 * where the density falls linearly to 0. */
#define KB_HINT_TAPER 0.45

/* Rows look like a track if the mean distance between successive ones is less than that between
 * rows n / 3 apart by the first factor, and than that between rows 4 apart by the second. An
 * autoregression passes both from a correlation of about 0.85. */
#define KB_EXTENT_OF_A_TRACK 2.5
#define KB_GROWTH_OF_A_TRACK 1.6
#define KB_TURNS_OF_A_TRACK 0.15 /* the least share of its steps that rise, and that fall */

/* Rounded values with a little noise have no ties, but give an estimate like a comb. They show as a
 * peak in the characteristic function, whose modulus is the rows' mean resultant length. That is
 * looked for where the SD is under this share of the normal scale's. */
#define KB_KERNEL_OF_A_COMB 0.25
#define KB_VISIBLE_COMB 3.0 /* the least step, in SDs; the kernel keeps 11 % of such a ripple */
#define KB_COMB_DEPTH 0.4   /* the least resultant; Marron and Wand's claw has 0.23 */
/* The least resultant of the teeth's own centres. A lattice's is near 1, whatever the noise. Tight
 * clusters at random places, such as towns, reach 0.6 at some frequency one time in ten. */
#define KB_TEETH_IN_PHASE 0.8
/* The least test statistic, beyond chance. Exactly rounded values reach it with 5 or 6 teeth. */
#define KB_COMB_EVIDENCE 5.0
/* From so many teeth, counted as if all were equally full, a comb is taken for rounding, and
 * spanned. Fewer may be real clusters. */
#define KB_TEETH_OF_ROUNDING 12.0
#define KB_SHARPEST_COMB 0.995          /* the largest resultant that the frequencies can resolve */
enum { KB_MOST_TEETH = 256 };           /* a plot with more looks smooth */
enum { KB_FREQUENCIES_TO_A_CYCLE = 4 }; /* the nearest frequency tried keeps 97 % of a peak */

#endif

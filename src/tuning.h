/* Every tuning constant of the core, each with its reason or with what measured it.
 *
 * None changes what is computed, only how fast, how closely, or how awkward data are read. R's are
 * in R/base-tuning.R. */
#ifndef KB_TUNING_H
#define KB_TUNING_H

#include <math.h>

/* ======== The table of costs ========
 *
 * Nanoseconds on one core of a recent processor, fitted to profiles of bench/speed.R and
 * bench/real-tables.R. They are constants, not measurements of the machine at hand, so that a call
 * takes the same engine, and gives the same answer, everywhere. */

static const double KB_PLANNING_COST = 1e6;    /* to weigh one more engine */
static const double KB_VECTOR_STEP_COST = 0.4; /* one step of a program, on one vector */
static const double KB_MAPPING_COST = 5;       /* to move one value to another frame */
static const double KB_SORTING_COST = 100;     /* to sort one value into a tree of boxes */
static const double KB_POINT_COST = 512;       /* to set up a direct sum, in terms or nanoseconds */
static const double KB_FEW_ROWS = 16; /* that cost no more, one at a time, than that set-up */
static const double KB_SKIPPING_OVERHEAD = 1.5;   /* on each term, where a tree picks the terms */
static const double KB_CELL_COST = 10;            /* to transform one cell */
static const double KB_SUM_OVER_TRANSFORM = 0.02; /* a sum over a spectrum, against making it */
static const double KB_FIELD_TRANSFORMS = 1.5; /* a transform with its filter, against a bare one */
static const double KB_SERIES_CELL_COST = 150; /* a cell of a Fourier series, for each column */
static const double KB_STRAY_COST = 150;       /* a row that lies on no grid */
static const double KB_STAMP_NODE_COST = 20;   /* to cut one node of a stamp */
static const double KB_DRAWING_COST = 60;      /* to draw one lag of a subset */
static const double KB_OMITTED_TERM_COST = 10; /* a scalar Gaussian */
static const double KB_COUPLING_COST = 2; /* one entry of a sparse matrix, for a batch of sets */
static const double KB_DEALING_COST = 10; /* to deal one row, in a batch of permutations */
static const double KB_LEAST_WRAPPED_COST = 3e7; /* to plan a wrapped lattice */
static const double KB_LOOKING_COST = 1000;   /* to look for false pairs round one point, twice */
static const double KB_FALSE_PAIR_COST = 100; /* to list one */
static const double KB_IMAGE_COST = 200;      /* to list one value of an image */

/* Where a small spectrum, with its plan, overtakes the exact pairs on R's and MASS's data sets. */
static const double KB_TRIFLING_PAIRS_COST = 5e4;

/* One row's moments. */
static inline double kb_moments_cost(int d) {
  return 0.4 * d + 0.03 * d * d;
}

/* One pair, over so many sums of an eta and of a table of this order. */
static inline double kb_pair_cost(int d, double passes, double tables, int order) {
  double moments = 1;
  for (int k = 1; k <= order; k++)
    moments *= (double)(d + k) / k;
  return passes * fmin(0.5 + 0.07 * d * d, 0.2 + 0.3 * d) + tables * (0.5 + 0.035 * moments);
}

static const double KB_SINGLE_COST = 0.5; /* of that, in single precision */

/* One row's term in the table at one point. */
static inline double kb_point_term_cost(int d, int order) {
  return 0.5 + 0.1 * d + (kb_pair_cost(d, 0, 1, order) - 0.5) / 0.7;
}

/* The same for a density alone, with its vectors along the points, as lattices' costs compare. */
static inline double kb_bell_cost(int d) {
  return 1 + 0.2 * d;
}

/* To spread or read one point with a spline, whose rows are written four nodes at a time. */
static inline double kb_spreading_cost(int d, int spline) {
  return 1 + 0.6 * ceil(spline / 4.0) * (pow(spline, d - 1) + 0.3 * d * spline);
}

/* A stray's pairs, for each other stray in its box: as a plan sees it, and once they are sorted. */
static inline double kb_stray_partner_cost(int d, int spline) {
  return pow(2, d - 1) * (5 + kb_spreading_cost(d, spline));
}
static inline double kb_stray_pair_cost(int d, int spline) {
  static const double unit_ball[] = {2, 3.14, 4.19, 4.93};
  return pow(3, d) + unit_ball[d - 1] * (1 + kb_spreading_cost(d, spline) / 2);
}

/* A tile's two transforms, with its halo's. */
static inline double kb_tile_cost(double cells) {
  return 8 * cells + 2e4;
}

/* A thread's own copy of the grids, to clear and to add. */
static inline double kb_spare_grid_cost(double nodes) {
  return 1e5 + 4 * nodes;
}

/* One row's stamp, with so many nodes inside and along its sides. */
static inline double kb_stamp_cost(double nodes, double outline) {
  return 150 + 0.5 * nodes + 4 * outline;
}

/* One frequency of a spectrum, in a table of this order. */
static inline double kb_frequency_cost(int order) {
  return 1 + 0.1 * order;
}

/* Work with no goal of its own is sampled only if no other engine would finish in this time. Grids
 * are worth a longer wait, since they meet `tol`. */
static inline double kb_longest_wait(int d) {
  return d <= 4 ? 1.2e11 : 8e9;
}

/* ======== Threads ======== */

static const double KB_WORTH_A_THREAD = 3e4; /* nanoseconds of work: about what waking one takes */
static const double KB_WAVE_COST = 3e7;   /* between checks for an interrupt, which feels at once */
static const double KB_WORTH_A_BAR = 1e9; /* shorter work shows no progress */

/* A thread with nothing to do stays awake about as long as a search takes between two sums. */
static const double KB_WATCH_BEFORE_SLEEP = 2e5;

/* A helper was off its core if its task outlasted so many times its cost, by a scheduler's shortest
 * turn. The helpers then rest, so that such waits take a few per cent at most (bench/crowd.R). */
static const double KB_SLOW_TASK = 4, KB_WAIT_OF_A_CROWD = 1e6, KB_REST_OVER_WAIT = 20,
                    KB_LONGEST_REST = 2e8;

/* ======== Limits, which R/base-limits.R documents ======== */

enum { KB_MOST_SUMMED_COLUMNS = 100, KB_MOST_PILOT_COLUMNS = 10 };
static const double KB_MOST_CELLS = 0x1p27;         /* in one FFT: 1 GB */
static const double KB_MOST_IMAGES_LISTED = 0x1p21; /* for pair sums, unless each row has... */
static const double KB_IMAGES_ALWAYS_LISTED = 8; /* ...at most these, so memory follows the rows */
static const double KB_MOST_IMAGES_VISITED = 0x1p31;  /* at points, where only time limits them */
static const double KB_IMAGE_VALUES_AT_ONCE = 0x1p21; /* 16 MB; each lot may need its own FFT */

/* ======== Subsamples ======== */

/* Up to here the subsample is the data. Past it, 8 sqrt(n) rows meet 32 pairs of copies if each row
 * has one. */
static const double KB_UNSAMPLED_ROWS = 16384, KB_SUBSAMPLE_PER_ROOT = 8;

enum {
  KB_GLANCE_ROWS = 101, /* give a median to an eighth of a standard deviation */
  KB_SURVEY_ROWS = 1001 /* give a share to 3 % */
};

/* With 4 sqrt(n) rows, a probe meets 8 pairs for each neighbour that a row has. */
static inline double kb_probe_rows(double n) {
  return fmin(fmax(4 * sqrt(n), 200), 2000);
}
static const double KB_PROBE_CUTOFF = 20; /* variances: further pairs add under 1e-4 */

/* ======== The exact engine ======== */

enum {
  KB_UNSORTED_ROWS = 400,  /* among so few, hardly any two leaves lie far enough apart to skip */
  KB_UNSORTED_POINTS = 200 /* so few do not repay sorting the rows */
};
/* The ratio of a kernel's variances, in the frame that the rows were sorted in, from which leaves
 * are no longer compact; and from which lags lose digits. */
static const double KB_STRETCH_OF_LEAVES = 16, KB_STRETCH_OF_DIGITS = 1e6;
static const double KB_LARGEST_STAMP = 0x1p22; /* nodes; a larger one falls out of the cache */

/* A point under this share of the rows' centre would lose a quarter of its digits to it. */
static const double KB_WILD_CENTRE = 1e-4;

/* ======== Single precision (bench/tolerance.R) ======== */

/* Its rounding moves H by about 1e-6, and a sum in which much cancels by 1e-5. */
static const double KB_FINEST_SINGLE_TOL = 1e-4, KB_FINEST_SINGLE_ACCURACY = 1e-3;
/* Coordinates so large, in a kernel's deviations, are rounded by tol / 64; and by 1e-3. */
static const double KB_SINGLE_EXTENT_OVER_TOL = 0x1p18, KB_ROUGH_SINGLE_EXTENT = 0x1p14;
static const double KB_FURTHEST_SINGLE_PAIR = 30; /* variances: the nearest must not underflow */
enum {
  KB_HIGHEST_SINGLE_ORDER = 8, /* higher powers of a lag could overflow */
  KB_BATCHES_IN_LANES = 64     /* are added up before they move to a double */
};

/* ======== Lattices ======== */

static const double KB_TAIL_SHARE = 0.01; /* of a sum's error, that cut tails may take */
/* Of that, what the tails of a kernel's transform may. A series holds the diagonal too, so less. */
static const double KB_SPECTRUM_TAIL_SHARE = 0.01, KB_SERIES_TAIL_SHARE = 0.001;

/* How far past the kernels asked for, in standard deviations, a spectrum is made to serve, in 1 to
 * 4 columns. That costs its d-th power in cells. A pass over parts is dear, so they get more. */
static const double KB_NARROW_HEADROOM[] = {4, 1.5, 1.2, 1.1};
static const double KB_NARROW_HEADROOM_FOR_PARTS[] = {16, 3, 1.6, 1.2};
static const double KB_WIDE_HEADROOM[] = {2, 1.4, 1.15, 1.1};
static const double KB_NO_HEADROOM = 1.001;   /* for one kernel: room for rounding */
static const double KB_LAST_PASS_SLACK = 1.3; /* the bounds are worst cases, and stretch this far */

/* The bounds on the error suppose a flat spectrum. Under the default's own kernels the data's has
 * fallen to its noise, and a far coarser grid moves H by KB_ROUGH_ERROR at most
 * (bench/real-tables.R). It stands in where there is a goal, and the fine grid would cost more than
 * KB_ROUGH_FROM_COST. */
static const double KB_ROUGH_ACCURACY = 0.1, KB_ROUGH_STRETCH = 1.6, KB_ROUGH_SLACK = 1.08,
                    KB_ROUGH_TAIL = 0.005, KB_ROUGH_ERROR = 0.02, KB_ROUGH_FROM_COST = 3e7;

/* The cells of one tile's FFT. Larger tiles waste less on haloes, and smaller ones less on
 * emptiness (bench/extent.R). */
static inline double kb_window_budget(int d, double n) {
  static const double least[] = {0x1p13, 0x1p16, 0x1p21, 0x1p24}, a_row[] = {0.5, 0.5, 4, 64},
                      most[] = {0x1p22, 0x1p22, 0x1p24, 0x1p26};
  return fmin(fmax(least[d - 1], n * a_row[d - 1]), fmax(most[d - 1], fmin(n / 256, 0x1p24)));
}

/* The nodes of all tiles' grids: 64 MB, and more only for data that dwarf that. */
static inline double kb_node_budget(double n) {
  return fmin(fmax(0x1p23, n / 64), 0x1p26);
}

static const double KB_MOST_NODES_IN_A_BAND = 0x1p23; /* of terms that share a lattice: 64 MB */
enum { KB_USUAL_SPLINE = 8 };                         /* the order that most plans end with */

static const double KB_LARGEST_TILE = 0x1p26; /* cells: half of the limit */
static const double KB_FFT_ROUNDING = 1.3;    /* by which sizes that FFTW likes may add cells */
static const double KB_CACHED_NODES = 0x1p20; /* a larger grid is spread in sorted order */
static const double KB_UNSEEN_EXTENT = 0.3; /* of a subsample's range, that normal rows add to it */
static const double KB_CORE_SHARE = 0.4;    /* under half, so one of two equal clusters is chosen */
static const double KB_FEWEST_FOR_A_TILE = 8; /* rows of the subsample; fewer may be chance */
/* Further off, a row's place in its cell loses digits. */
static const double KB_REMOTEST_TILE = 1e6;
static const double KB_WEIGHTLESS_NODE = 1e-14; /* as a share: rounding leaves that much */
static const double KB_FULL_SUPPORT_REACH = 9;  /* deviations: a kernel is then under 1e-17 */

/* A wrapped lattice's periods start from a multiple of the spread between these tails, 11
 * deviations for normal data, and fall to about 3. */
static const double KB_WRAPPED_TAIL = 0.02, KB_LONGEST_PERIOD = 2.7, KB_PERIOD_STEP = 0.92;
enum { KB_PERIODS_TRIED = 16, KB_ROWS_LOOKED_ROUND = 2048 /* by a plan, for false pairs */ };
/* Of the rows' extent; each row is looked for in every one. */
static const double KB_MOST_TURNS = 4;
static const double KB_MOST_FALSE_PAIRS = 0x1p21; /* 80 MB */

/* ======== Subsets of the pairs (bench/real-tables.R) ======== */

/* The standard error in H that the default accepts for speed, well under H's own sampling error. A
 * list aims a little lower. A trial list is drawn for a guess, from the method's typical noise. */
static const double KB_GOAL = 0.02, KB_AIM = 0.9, KB_TRIAL_ERROR = 0.08;
static const double KB_NEAR_THE_AIM = 1.5;  /* a list that would miss it by more is a last resort */
static const double KB_WORST_OVER_GOAL = 2; /* past this, H is selected for fewer rows */

/* A rule's own factor in that error. A pilot smooths the noise away; LSCV's and BCV's is 1. */
static const double KB_NOISE_OF_SCV = 0.05, KB_NOISE_OF_PLUGIN = 0.3;

/* A trial list costs about three times its own sums: it is perturbed to estimate its error, and a
 * longer one usually follows. But while the reference moves, a grid would be made several times. */
static const double KB_TRIAL_AT_REST = 3, KB_TRIAL_WHILE_MOVING = 0.5;

/* The final list's envelope is tighter than the trial's, which the model of the error credits too
 * much on a few hundred rows. So the shortest list grows as the measured error asks, up to this. */
static const double KB_MOST_LENGTHENING = 8;

static const double KB_FEWEST_LAGS = 3e4;   /* a shorter list saves nothing beside its setting up */
static const double KB_LAG_BYTES = 0x1p27;  /* the longest is planned for 128 MB... */
static const double KB_LAG_OVERDRAFT = 1.5; /* ...and may come out longer by this */
static const double KB_ENVELOPE_WIDTH = 1.1; /* its variance, over the widest kernel's */
/* Kernels so much wider still have a finite variance. */
static const double KB_ENVELOPE_SLACK = 1.3;
/* Under this determinant, a new list is quicker. */
static const double KB_WASTEFUL_VOLUME = 1.0 / 6;
/* Of the nearest pairs, once rows are dealt into groups. */
static const double KB_BEST_CHANCE = 0.7;
static const double KB_MOST_VALUES_ORDERED = 0x1p24; /* a fixed order takes a copy: 128 MB */

/* Two leaves whose best pair has less chance than this are looked at only now and then, with the
 * chances raised to match. A look then keeps under one pair, so the pairs stay nearly
 * independent. */
static const double KB_WORTH_A_LOOK = 1.0 / 32;

/* More columns give each replicate more entries of H to err in, so fewer are needed. */
enum { KB_FEWEST_REPLICATES = 3, KB_REPLICATED_COLUMNS = 8, KB_REPLICATES_OF_A_SUM = 8 };
static const double KB_LOST_REPLICATE = 0.5; /* one that moves this far has found another minimum */

/* ======== Images ======== */

static const double KB_IMAGE_HEADROOM = 1.25; /* in reach, so that a search may widen H a little */
/* Over root n: edges hold that much beside the diagonal. */
static const double KB_CANCELLING_ACCURACY = 10;
enum { KB_MOST_OWN_IMAGES = 20000 }; /* they are a small term, and so many give it to 1 % */
static const double KB_MOST_SERIES_CELLS = 0x1p23; /* four arrays of 64 MB */
static const double KB_FOLDING_SHARE = 1e4;        /* images cut off take this little of `tol` */
static const double KB_LOG_FOLDING_REACH = 8;      /* deviations: further images add under 1e-14 */

/* Of the variance, at a kernel as wide as the domain. */
static const double KB_WIDTH_PENALTY_SHARE = 0.1;
static const double KB_EDGE_STRIP = 0.15; /* deviations, over which a bound's height is taken */

/* Rows that pile up at a bound are half of something wider. Twice the variance did best on the
 * densities of bench/domain.R; three times oversmooths a half-normal, whose height is about
 * this. */
static const double KB_CAP_AT_A_BOUND = 2, KB_FULL_EDGE_HEIGHT = 0.4;

/* ======== Edges that follow the slope (bench/edges.R) ======== */

static const double KB_EDGE_OUT_OF_SIGHT = 5.5; /* deviations: it cuts 2e-8 of the kernel */
/* The squared move of the mean, in deviations, that ends the sweeps. Two or three reach it. */
static const double KB_CORNER_SETTLED = 1e-4;
enum { KB_MOST_CORNER_SWEEPS = 12 };
/* Of the logarithm of the correction for the slope. An exponential density needs 0.3 or so, and
 * one that rises from 0 needs -1. */
static const double KB_MOST_EDGE_RISE = 1.5, KB_MOST_EDGE_FALL = 8;
/* A patch's nodes are this many deviations apart, which keeps it to about 1e-4 of the peak. It must
 * have at most this share of the nodes that it stands for. */
static const double KB_PATCH_SPACING = 0.35, KB_PATCH_SHARE = 0.7;
enum { KB_POINTS_BETWEEN_POLLS = 16384 }; /* some milliseconds */
/* Of the distance between two bounds. Under a wider kernel, chance slopes would weigh without end.
 */
static const double KB_WIDEST_KINK = 0.16;

/* ======== Windows (bench/windows.R) ======== */

/* Of the window's extent: a row so near the border lies on it, whatever a projection did to both.
 */
static const double KB_BORDER_SLACK = 1e-7;
/* A chart costs about as much for each cell as it saves for each point. */
static const double KB_POINTS_IN_A_CELL = 2, KB_WIDEST_CHART = 512;
/* Cells across, for each order of the spline: an edge's longer pieces are halved. */
static const double KB_BORDER_PIECE = 0.25;
static const double KB_LEAST_COVER = 1e-11; /* under which it is what rounding left of 0 */

/* The lattice that stands for a window, in the kernel's deviations. Together these keep the part
 * inside to 5e-5 of itself, or to 5e-4 in a window much narrower than the kernel. */
enum { KB_WINDOW_SPLINE = 4, KB_WINDOW_READING = 6 }; /* the splines that spread and read it */
static const double KB_WINDOW_CELL = 0.45, KB_WINDOW_REACH = 4.75;
/* The nodes that one lattice may have: at most, at least, and more for each edge and point, since
 * two lattices would visit each edge twice, and a lone point needs about so many. */
static const double KB_MOST_WINDOW_NODES = 0x1p18, KB_FEW_WINDOW_NODES = 4096, KB_NODES_AN_EDGE = 1,
                    KB_WINDOW_NODES_A_POINT = 100;
/* Of the most of a kernel that can be inside: the least that has digits, and that of a point 3
 * deviations out. */
static const double KB_LEAST_PART = 1e-4, KB_LEAST_PART_BEYOND = 1e-3;
/* Its variance where half of the slope is followed: that across a strip 0.6 deviations wide. At a
 * straight border 99 % is. */
static const double KB_THINNEST_PART = 0.03;
/* Room is the window's area times the kernel's peak. A square has these under kernels 0.7 and 0.4
 * of its side wide; and the third, at which a search ends, under one as wide as it. Along a river
 * the search goes on to the last, under which too few draws would fall inside. */
static const double KB_ROOM_OF_A_LEVEL = 0.3, KB_ROOM_FOR_A_SLOPE = 0.9,
                    KB_ROOM_OF_THE_WIDEST = 0.15, KB_LEAST_ROOM = 0.03;

/* The search for a wider kernel. Its lattice's cells in deviations, at which sampled Gaussians are
 * still exact; its nodes; and its cells along the window, which must show a slope. */
static const double KB_BORDER_CELL = 0.7, KB_MOST_BORDER_NODES = 16384, KB_FEWEST_BORDER_CELLS = 16;
static const double KB_BORDER_MARGIN =
    0.5; /* of the rows' extent: twice the kernel that they need */
static const double KB_THINNEST_AT_A_BORDER = 8; /* a straight one gives 4 at 2,000 rows */
static const double KB_RUNGS_IN_AN_OCTAVE = 4;   /* within half a rung the error changes by 2 % */
static const double KB_BORDER_CAUTION = 1; /* on the root of the freedom: about a standard error */
/* A score worse by the first, and by the second for each degree of freedom, weighs 1 / e. One worse
 * by the third weighs nothing. */
static const double KB_SOFTNESS = 0.3, KB_SOFTNESS_BY_FREEDOM = 0.15, KB_HOPELESS_SCORE = 8;

/* ======== The minimiser ======== */

/* As distances between matrices. The radius lets a standard deviation change by a half. */
static const double KB_TRUST_RADIUS = 0.8, KB_FIRST_STEP = 0.5;
/* Of `tol`: a flat minimum lies further than it seems. */
static const double KB_PRECISION_OF_SEARCH = 0.05;
static const double KB_FINEST_PRECISION = 1e-10; /* rounding hides anything closer */
/* Where the line search gives up, H has converged if it is within so many precisions, or this. */
static const double KB_ROUGH_PRECISION = 6, KB_ROUGHEST_MINIMUM = 4e-4;
static const double KB_WOLFE_FALL = 1e-4, KB_WOLFE_SLOPE = 0.9; /* the usual ones for BFGS */
static const double KB_STEP_GROWTH = 4;       /* while the slope does not flatten */
static const double KB_VALUE_ROUNDING = 1e-6; /* relative, in a sum in single precision */
/* In a variance's logarithm; its powers then overflow. */
static const double KB_FURTHEST_TRAVEL = 150;
enum { KB_STEPS_REMEMBERED = 12, KB_LINE_SEARCH_TRIES = 8 }; /* more saved no evaluations */

/* Collinearities at which a kernel, and a covariance, have two or three digits left. */
static const double KB_SINGULAR_KERNEL = 1e14, KB_SINGULAR_COVARIANCE = 1e13;
static const double KB_INCOMPARABLE_SPREADS = 1e8; /* their variances then share no digit */

/* ======== Methods and pilots ======== */

/* The multiples of `tol` that a pair sum may err by, with H still well within `tol`. A pilot
 * smooths the errors away. bench/tolerance.R checks both. */
static const double KB_LEEWAY_WITHOUT_PILOT = 2, KB_LEEWAY_WITH_PILOT = 25;
static const double KB_LOOSEST_ACCURACY = 0.1; /* the bounds on aliasing hold no further */

/* The leeway counts on the rows' aliasing to average out. Fewer rows get a share of it, in one and
 * two columns, where the finer cells cost under a tenth more. */
static const double KB_ROWS_THAT_AVERAGE = 5000, KB_LEAST_ACCURACY_SHARE = 0.1;

/* The narrowest pilot to prepare for, over normal data's. Scalar rules choose narrower ones. */
static const double KB_FULL_PILOT_ROOM = 0.8, KB_SCALAR_PILOT_ROOM = 0.5;
static const double KB_COUPLED_ROOM = 1.5; /* in H, for a pilot that moves with it */
/* Its curvature on normal data, over its first term's. */
static const double KB_PILOT_BIAS_SIZE = 5;
static const double KB_ENDLESS_PILOT = 6; /* deviations, under which odd functionals vanish */
enum { KB_PILOT_EVALUATIONS = 2000 };     /* they sum no pairs, so `maxit` need not bound them */

/* Times 2^(d / 2); past that, none has been seen. */
static const double KB_ROWS_WITH_FEW_PAIRS = 100;
static const double KB_THIN_KERNEL = 1e5; /* a collinearity at which lags start to lose digits */
/* Of the oversmoothed H: rare for LSCV on clean data. */
static const double KB_SUSPECT_KERNEL = 1.0 / 16;
static const double KB_PAIRS_BY_CHANCE = 5; /* so many may lie close for no reason */

/* BCV's starts, as shares of the oversmoothing bound, and how far past that it has run away. */
static const double KB_BCV_STARTS[] = {0.8, 0.25, 0.08};
static const double KB_BCV_RUNAWAY = 2, KB_BCV_RUNAWAY_IN_ONE_DIRECTION = 25;

/* ======== The default's rounds ======== */

/* The factor on the covariance that H implies, chosen on 12 mixtures in bench/default-ise.R; and
 * the pairs, for each entry of H, at which it doubles, the least that kept small normal samples
 * stable. */
static const double KB_REFERENCE_SLACK = 1.3, KB_PAIRS_FOR_AN_ENTRY = 3;
/* The rounds end when the reference and the pilot move by this share of `tol`, if the acceleration
 * would not jump over so many times that: slow rounds end further off than their last step. */
static const double KB_SETTLED = 0.25, KB_JUMP_AT_REST = 2;
/* A round's search ends with a step under this share of the last gap, up to a longest; or at rest,
 * under this share of the gap allowed. These, and Anderson's constants, took the fewest passes over
 * 500 columns and tables from R's packages. */
static const double KB_STEP_OVER_GAP = 0.15, KB_LONGEST_LAST_STEP = 0.2, KB_LAST_STEP_AT_REST = 0.5;
static const double KB_GAP_ON_RESUMING = 0.03; /* from an answer, on another list of pairs */
static const double KB_CAP_RIDGE = 1e-12; /* makes a singular covariance one that can be whitened */
enum { KB_MOST_ROUNDS = 80 };             /* enough to cross 1e9 deviations between two clusters */

/* Anderson's acceleration starts within this gap, and jumps at most so far, or by one more gap. A
 * round is passed over unless this share of its change lies outside the later ones' span. */
static const double KB_FAR_FROM_REST = 1.2, KB_LONGEST_JUMP = 0.25, KB_ANDERSON_NOVELTY = 0.2;
enum { KB_ROUNDS_REMEMBERED = 6 };

/* The warm start's rows, and its accuracy: its own sampling error is larger
 * (bench/real-tables.R). */
static const double KB_FIRST_WARM_ROWS = 600, KB_ONLY_WARM_ROWS = 2000, KB_WARM_GROWTH = 8,
                    KB_LARGEST_WARM_SHARE = 0.4, KB_FEWEST_WARM_ROWS = 20, KB_WARM_TOL = 0.2,
                    KB_WARM_GOAL = 0.08;
static const double KB_SETTLED_BETWEEN_STAGES = 0.5; /* a distance within that sampling error */

/* ======== Wild rows ======== */

static const double KB_SWAMPED_BULK = 0.25; /* a median absolute deviation; normal data's is 0.67 */
static const double KB_WILD_TAIL = 1e-6;    /* rows rarer than this, for normal data, are trimmed */
static const double KB_SWAMPING_RATIO = 25; /* in variance; the rounds soon cross a smaller one */
static const double KB_SHORT_LAGS = 0.1; /* a quantile that lies within one of several clusters */
/* In variance: a rule's h is then tenfold too wide. */
static const double KB_MISLEADING_INFLATION = 100;
enum {
  KB_TRIMMING_ROUNDS = 3,             /* the first finds the scale, and the next the shape */
  KB_ROWS_A_COLUMN_FOR_OUTLIERS = 10, /* with fewer, any row can look wild */
  KB_ROWS_A_COLUMN_FOR_LAGS = 20      /* so that the short lags are two for each column */
};

/* ======== Dependence (bench/domain.R) ======== */

enum {
  KB_NEAR_PAIRS = 60000,         /* listed; the rest are represented by them, to about 0.5 % */
  KB_DISTANCES_LISTED = 200,     /* the bands that they are drawn from */
  KB_FAR_PAIRS = 8192,           /* give the distant rows' overlap to a few per cent */
  KB_DISTANCES_PROBED = 40,      /* for the window, evenly in the logarithm... */
  KB_PAIRS_AT_A_DISTANCE = 1000, /* ...each with so many pairs */
  KB_DEPENDENCE_ROUNDS = 6       /* two or three are usual */
};
static const double KB_ROWS_FOR_A_WINDOW = 300; /* a kernel for more would rarely see an overlap */
/* Standard errors, so independent rows are left alone. */
static const double KB_DEPENDENCE_EVIDENCE = 4;
static const double KB_FADED_OVERLAP = 0.05; /* of neighbours'; at twice that distance it is gone */
static const double KB_FEWEST_TIMED_PAIRS =
    12;                                   /* at a distance, which a schedule may all but skip */
static const double KB_OVERLAP_REACH = 5; /* deviations: further images add under 1e-5 */
/* A kernel that meets more images is wide, so its overlaps vary little and fewer pairs will do. */
static const double KB_OVERLAPPING_IMAGES = 16 * KB_NEAR_PAIRS;
/* H goes as a small power of it, so is within 1 %. */
static const double KB_DIAGONAL_SETTLED = 0.03;
static const double KB_LARGEST_DIAGONAL = 0.5; /* two effective rows */

/* Beds (bench/tracks.R). A gap is the sparse rows' distance to a neighbour, over normal data's. It
 * was under 2 for simulated paths and 14 real tracks, and 4.6 to 10 for four wolves whose ranges
 * fell into 30 pieces or more. */
static const double KB_SPARSE_SHARE = 0.1; /* more than most excursions hold */
static const double KB_HARMLESS_GAP = 2, KB_GAP_OF_BEDS = 5;
/* The rows over the effective ones, from which the rule has its full force. Real tracks had more.
 */
static const double KB_DEPENDENCE_OF_A_TRACK = 1.6;
enum { KB_ROWS_SEEN_FOR_BEDS = 16384, KB_ROWS_PROBED_FOR_BEDS = 2048 }; /* a gap to about 5 % */

/* ======== Comparing groups (bench/compare.R) ======== */

/* In the kernel's standard deviations. Merging then adds about 3 % to the kernel's variance. */
static const double KB_FINEST_CELL = 0.8;
static const double KB_LEAST_CELL_GROWTH = 1.15; /* each try cuts all the rows again */
/* Near pairs of cells: 64 MB, and half a second for 999 permutations; more as the rows cost more.
 */
static const double KB_COUPLINGS_ALLOWED = 8e6, KB_COUPLINGS_A_ROW = 8;
static const double KB_TAIL_OF_A_COUPLING = 0.005; /* of a kernel's mass; it costs no power */
enum { KB_KERNELS_PROBED = 256 };                  /* count those pairs to about 10 % */

/* ======== Ties (bench/ties.R) ======== */

/* Under half a step, an estimate is a comb. A pair sum is far more sensitive: from a variance of
 * one squared step on, the lattice adds under 1e-8 to it, and under 1e-3 to a sixth derivative. */
static const double KB_FLOOR_IN_STEPS = 0.5, KB_LEAST_KERNEL_IN_STEPS = 1;
static const double KB_BLUR_PRECISION = 0.1; /* of `tol` */
/* Later changes of the blur shrink, so that it settles. */
static const double KB_UNDAMPED_BLURS = 6;

/* Values this close, as a share of their spread, are worth sorting. Gaps are noise under this share
 * of the values' size, or of the gaps that recur. */
static const double KB_CELL_OF_A_VALUE = 0x1p-32, KB_NOISE_OF_A_DOUBLE = 1e-12,
                    KB_NOISE_UNDER_A_STEP = 1e-6;
/* Relative: more than the noise in a lag, and under a step. */
static const double KB_LAG_NUDGE = 1e-3;
/* In the logarithm: converted units round gaps this unevenly. */
static const double KB_ALIKE_GAPS = 0.25;
/* Where ties matter, more gaps than this are one step. */
static const double KB_FINEST_GAP_QUANTILE = 0.25;

/* A heap's lag is a low quantile of the gaps between frequent values, since some heaps fall short
 * of any level. It lies between so many finest steps and standard deviations. */
static const double KB_HEAP_GAP_QUANTILE = 0.35, KB_HEAP_LEVEL_GROWTH = 1.4,
                    KB_SHORTEST_HEAP = 1.75, KB_LONGEST_HEAP = 1.5;
enum { KB_FEWEST_HEAP_GAPS = 3 };          /* two spikes are no lattice */
static const double KB_HEAP_WIDTH = 0.125; /* of its lag, which holds it in converted units */
static const double KB_HEAP_EVIDENCE = 3;  /* standard errors */
/* The share of a pile that rises above the shorter lags: from which it counts, and counts in full;
 * and from which its values are the column's real ones, whatever lies between. */
static const double KB_FAINT_HEAP = 0.05, KB_PLAIN_HEAP = 0.3, KB_MIXED_HEAP = 0.6,
                    KB_PURE_HEAP = 0.85;

/* The share of smooth gaps is 0.1 among random values, and nearly 1 on a transformed lattice. A
 * kernel must span nearly all of those. */
static const double KB_ROUGH_GAPS = 0.5, KB_SMOOTH_GAPS = 0.8, KB_FEW_SMOOTH_GAPS = 5,
                    KB_WIDE_GAP_QUANTILE = 0.9;

/* An excess of tied pairs has the variance of 2 + 4 + 1 piles, and at least that of two pairs. It
 * counts from so many standard errors, and in full from so many. */
static const double KB_VARIANCE_OF_EXCESS = 7, KB_LEAST_VARIANCE_OF_EXCESS = 8,
                    KB_EXCESS_BY_CHANCE = 2, KB_EXCESS_BEYOND_DOUBT = 4;
/* Up to so many rows the default counts an excess from 0 standard errors, which keeps h steady on
 * real columns as rows are dropped. From so many on, that would cost more than it saves. */
static const double KB_ROWS_WITHOUT_CAUTION = 1000, KB_ROWS_WITH_CAUTION = 4000;
/* Real rounding is uneven. A named rule is changed, and a spike declared, only where the excess is
 * this many times what rounding explains. */
static const double KB_LENIENCY_OF_NAMED_RULES = 0.5, KB_LENIENCY_TO_SPIKES = 1.5;
static const double KB_HARMLESS_COPIES = 0.3; /* of those that break LSCV: they move its h by 6 % */
static const double KB_HARMLESS_SHEET = 0.5;  /* of the size that rivals the rest of the density */
static const int KB_FEWEST_BESIDE_A_SPIKE = 20; /* distinct values, of which a tenth is two */

/* Copies of normal data do call for more than the bound at their number of rows, and the ISE is
 * flat. */
static const double KB_PAST_THE_BOUND = 1.1;
/* The change in a kernel's aspect ratio over the rounds, past which rows lie on a line. The
 * rescaled series of ggplot2::economics_long change it by thousands. */
static const double KB_THINNING_ON_A_LINE = 30;

/* A point mass has this many times the rows of any value beside it. It is worth a note from so many
 * times sqrt(n) rows, when its pairs outweigh the diagonal fourfold. */
static const double KB_STANDING_OUT = 3, KB_NOTABLE_POINT_MASS = 2;

/* The rows that a point mass may have, beside so many others, before it loses weight. Up to a
 * seventh it is a favourite value, best smoothed over; but it may not widen h much more than
 * twofold. A rule with no pilot follows the noise in its pairs, which a heavy row multiplies. */
static inline double kb_heaviest_point_mass(double others, int has_pilot) {
  return fmax(10, has_pilot ? fmin(8 * sqrt(others), others / 7) : sqrt(others) / 2);
}

enum {
  KB_SKETCH_COUNTERS = 1 << 18, /* give the weight of the tied pairs to 0.3 % */
  KB_COPIES_LISTED = 1024       /* stand for the copies' images, to 0.1 % */
};

/* Near copies. Normal data have one neighbour in a cell of this size over n^(1 / d). A cell four
 * times smaller keeps up to the first share of a density's pairs, even beside a pole, and the
 * second of copies'. */
static const double KB_CELL_OF_ONE_NEIGHBOUR = 3.5, KB_PAIRS_KEPT_BY_A_DENSITY = 0.6,
                    KB_PAIRS_KEPT_BY_COPIES = 0.8;
/* For each row, and in all. */
static const double KB_FEWEST_NEAR_COPIES = 0.05, KB_FEWEST_NEAR_PAIRS = 24;
static const double KB_LARGEST_GROUP = 10; /* rows; twice as many are a cluster, and are followed */
static const double KB_NEARLY_AS_MANY = 0.9; /* pairs, for which a smaller cell is preferred */
static const double KB_SMALLEST_CELL = 1e-14;

/* Deviations: its floor is then 5 % of the variance. */
static const double KB_STEP_WORTH_A_NOTE = 0.45;

/* ======== A column's shape ======== */

static const double KB_SHAPE_SETTLED = 1e-7; /* nats, where choices turn on 1e-3 */
static const double KB_SHAPE_TAIL =
    6;                             /* deviations, which hold all of an exponential's but 0.3 % */
enum { KB_SHAPE_TAIL_NODES = 12 }; /* give its mass to 1 % */
enum { KB_MOST_SHAPE_STEPS = 60 }; /* a normal shape takes 3, and a very skewed one 20 */

/* ======== Warnings and hints (bench/warnings.R) ======== */

/* A kernel under this share of the normal scale's is looked at. It leaves dots if a fifth of the
 * rows, and most of those outside a core of some size, have no other within all but this tail of
 * it. */
static const double KB_NARROW_KERNEL = 0.1, KB_MANY_DOTS = 0.2, KB_DOTS_OUTSIDE_CORE = 0.7,
                    KB_SMALLEST_CORE = 0.02, KB_TAIL_OF_A_DOT = 1e-3;
enum { KB_ROWS_PROBED_FOR_DOTS = 200 };         /* give their share to 3 % */
static const double KB_VANISHING_KERNEL = 1e-7; /* of the spread: single precision's noise */

static const double KB_ROWS_FOR_A_HINT = 100; /* with fewer, the outer 3 % is a row or two */
/* The upper half's spread over the lower's: 4.2 if exponential, and 6.6 if lognormal. */
static const double KB_HINT_SKEW = 5.3;
/* The outer tenth's width over the densest inner tenth's: 1 if uniform, and 7 if normal. */
static const double KB_HINT_EDGE = 1.3;
/* The outer 3 %'s share of that width: 0.3 at an edge, and 0.55 on a straight slope. */
static const double KB_HINT_TAPER = 0.45;

/* A track's mean step is under that over a third of its rows, and under that over four steps, by
 * these factors. An autoregression passes both from a correlation of about 0.85. */
static const double KB_EXTENT_OF_A_TRACK = 2.5, KB_GROWTH_OF_A_TRACK = 1.6;
static const double KB_TURNS_OF_A_TRACK = 0.15; /* the least share of its steps that go each way */

/* A comb is looked for where the kernel is under this share of the normal scale's. */
static const double KB_KERNEL_OF_A_COMB = 0.25;
static const double KB_VISIBLE_COMB = 3;  /* step, in deviations: the kernel keeps 11 % of it */
static const double KB_COMB_DEPTH = 0.4;  /* the rows' resultant; Marron and Wand's claw has 0.23 */
static const double KB_COMB_EVIDENCE = 5; /* beyond chance: a pure lattice needs 5 or 6 teeth */
static const double KB_SHARPEST_COMB = 0.995; /* resultant that the frequencies can tell */
enum {
  KB_MOST_TEETH = 256,          /* a picture of more looks smooth */
  KB_FREQUENCIES_TO_A_CYCLE = 4 /* the nearest keeps 97 % of a peak */
};

#endif

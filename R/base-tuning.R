# Every tuning constant of the R code, each with its reason or with the benchmark that measured it.
# The core's are in src/tuning.h.
#
# "SD" is a standard deviation: the kernel's, unless another is named. A pair of values over which
# something "rises" gives the ends of a linear ramp from 0 to 1. A sequence's range of dependence
# is the distance in time beyond which its rows are about independent.

# As ?kernband_control states them.
default_tol <- list(selection = 1e-3, pair_sum = 1e-6, density = 1e-4)

tuning <- list(
  most_passes = 3, # readings of data in parts: for their moments, their ties and a lattice
  # Selections for groups of up to so many rows run side by side, on one thread each. Each may take
  # 130 MB.
  rows_side_by_side = 2e4,
  few_values = 5, # a smooth density misleads for a column with no more distinct values than this
  fewest_effective_rows = 15, # a sequence with fewer says little, and gets a warning
  # A kernel that is widened by this factor, for an animal's beds or in a window, gets a note.
  noted_widening = 1.1,
  # With over so many labels in `serial` for each row that a label has, the labels are probably
  # times: a real chain has more steps than that.
  labels_over_rows = 10,
  few_labels = 5, # so many are chains, however short
  # Rows are those that a bandwidth was selected on if their ranks correlate so well with those: on
  # a line, and on a circle, where summer time may have moved some.
  agreement_of_ranks = c(0.999, 0.9),
  nodes_for_antimode = 720, # round a circle: half a degree, or two minutes of a day
  hierarchy_rows = 2000, # rows for mclust's first, hierarchical clustering; its own default
  fold_reach = 8, # SDs, past which a kernel is under 1e-13 of its peak and needs no images
  finest_tol = 1e-12, # the least `tol` that the engines can meet
  picture_tol = 1e-3, # the `tol` of an estimate that is only plotted: under a pixel
  visible_height = 2e-3, # a tail under this share of the peak looks like the axis, and is cropped
  visible_margin = 0.04, # the share of the remaining range that is added, as in R's own plots
  groups_printed = 30, # a screenful
  most_turns = 16, # a plot keeps its grid's spacing over up to so many turns of a period
  rows_for_levels = 2^15, # rows that give the quantiles of the heights in kde() to 0.003
  bounds_selected_with = 2, # past four columns, kde_fft() selects without bounds if there are more
  # The tail past a cliff holds 1 / n of the mass, with n at least this. Regions take no account of
  # its shape, so they can be off by a part of that.
  rows_for_a_fall = 100,
  # A mass that a transformation does not take is drawn this share of the rows' range beyond them.
  gap_to_a_mass = 0.15,
  # Beside point masses, a selection has at least so many rows for each column, plus this share.
  rows_beside_masses = 20, share_beside_masses = 0.1,
  overlap_draws = 2^14 # draws from each density, which give an overlap to about 0.005
)

# Kernels on rounded columns. bench/columns.R.
rounding <- list(
  floor = 0.65, # the least SD, in steps, of an estimate and its limits. The ripple is then 5e-4.
  selected = 0.85, # under `trans`, a selection spans the rounding of this share of the rows
  ignored = 0.1, # `adapt` hardly ever narrows a kernel so far
  noticed = 1.1, # rows get widths of their own if some must be so many times wider than H
  kept_clear = 4 # a stratum's kernel is narrowed only if it stays so many times over its floor
)

# The default grid.
grids <- list(
  margin = 4.5, # SDs beyond the outer rows, which leaves out 3e-6 of a kernel's mass
  coarsest = 1.5, # the widest spacing that still shows the kernel, in its SDs along the axis
  finest = c(65537, 1025, 161, 45), # most nodes on an axis in 1 to 4 columns: 4 million in all
  # Where the grid would be too coarse, these shares of the rows are cropped at each end, in turn.
  crops = c(0.001, 0.005, 0.025, 0.1),
  enough_nodes = c(200, 5000, 1e5, 1e5), # in 1 to 4 columns; fewer give too rough a plot
  misleading_sum = 0.02, # a grid whose values sum to a mass this far from 1 gets a warning
  falls_shown = 8, # past the edge at a cliff, which leaves out a hundredth of its tail
  no_mass = 1e-7 # rows that together have a smaller share of the weight do not widen the grid
)

# Outlines under a transformation, whose inverse is approximated by a broken line on each axis.
bending <- list(
  error = 0.005, # the error allowed in an outline, in SDs
  most_knots = 2^15, most_halvings = 17 # limits on that line's knots, and on halving its pieces
)

# The relative error allowed in a value whose logarithm is asked for, by the engines' error bound.
# Values too small to meet it are summed directly.
log_precision <- list(
  for_many = 0.1, # for many points. The true errors are about a hundredth of the bound.
  for_few = 1e-3, few_points = 20, # for fewer points than this, whose direct sums cost little
  # For data in parts. A direct sum over their lattice has no more digits than its FFT.
  on_a_lattice = 100
)

# Held-out heights, and the regions that they calibrate. bench/regions.R and bench/tracks.R.
holding_out <- list(
  # A row with up to so many times the usual number of repeats has copies. One with more is a point
  # mass, on which new rows will fall too.
  repeats_of_a_copy = 4,
  # Copies stop vouching for each other as their share of the rows rises over these. Real tables
  # have fewer, as replicates that new rows repeat; a sampler that rejects, or a doubled file, has
  # more.
  copied_shares = c(0.55, 0.85),
  fewest_by_default = 19, # rows, which is what a 95 % region takes
  precision = 1e-3, # the error in their logarithms, as ?predict.kernband_density promises
  tol = 1e-6, # of the FFT; 1 row in 1,000 of normal data then needs a direct sum
  # The FFT's `tol` where every height needs its digits, in one or two columns. It is cheap there,
  # and leaves so few direct sums that the rows need not be sorted into a tree.
  fine_tol = 1e-10,
  rows = 2^(18:15), # most rows held out in 1 to 4 columns; they give a size to about 0.5 %
  # In more columns: the pairs that may be summed, and the fewest and most rows held out.
  pairs = 4e9, rows_past_grids = c(2^12, 2^17),
  # The rows held out of a sequence: at least the first, and the second for each range of dependence
  # that it spans. Rows closer together than that add no information.
  fewest_in_sequence = 1000, for_each_range = 40,
  # As the variance inflation rises over these, a calibrated region is kept from being smaller than
  # the uncalibrated one.
  inflations = c(1, 1.6),
  # Rows that are taken as one chain were really several if they then have this many times the
  # effective size that their bandwidth found. `adjust = 0.5` alone gives less than that.
  misread_chains = 2,
  # The logarithm of a kernel's peak over the lowest level. The core's Gaussians underflow near it.
  deepest = 550
)

# Confidence limits for a density. bench/bands.R.
banding <- list(
  narrowing = 0.7, # a factor on H. It halves the remaining bias, which showed at sharp peaks.
  # A place counts towards a band's volume as the rows under the kernel there rise over these.
  sparse_counts = c(2, 8),
  rows_for_volume = 4096, # give that volume to a few per cent, and the band's width to 0.3 %
  most_errors = 12, step = 0.002, # length and step of the search for that width, in standard errors
  # A local mean of the weights is shrunk to the overall mean, which counts as so many rows. With
  # 0.1 or 4, false positives pass 7 %.
  prior_rows = 1,
  # The least share of a variance that is kept. Where a kernel spans the support, the variance is a
  # difference of nearly equal terms, and rounding would decide it.
  least_variance = 0.05
)

# Intervals for an overlap, from random halves of the rows. bench/overlap.R.
halving <- list(
  # The rows are split into blocks, and the halves made of those. These numbers give a standard
  # error to about 15 %.
  blocks = 32, fewest_blocks = 4, halves = 64,
  draws = 2^12, draws_error = 0.002, # draws from each density, and the error that they add
  # Factors on the standard error, for independent rows and for sequences. The bias corrections are
  # noisy too, and neighbouring blocks of a sequence are correlated.
  inflations = c(1.15, 1.5),
  # Where the densities coincide, the bias from noise is this many times the halves' mean shift. In
  # the limit it is 1 / (sqrt(2) - 1), which was too little at 200 rows.
  noise_at_coincidence = 3,
  least_error = 0.15 # over the root of n: the standard error where all halves give 0, or all 1
)

# compare_densities(). bench/compare.R.
comparing <- list(
  # A log ratio is informative where one over its variance is at least this, as it is with five rows
  # of each group under the kernel.
  fewest_for_a_ratio = 2.5,
  prior_count = 0.25, # in that unit: half a row of each group, as Haldane and Anscombe add
  # The kernel is widened until only this share of the rows lacks a ratio. With 0.15, the map of
  # sparr's pbc data broke into specks.
  sparse_share = 0.05,
  rows_probed = 1024, # rows that estimate that share to 0.007
  # The stretches of a sequence: this factor on the root of the groups' least effective size, within
  # these limits. Fewer lose power. More are so short that the allowance for their correlation
  # decides.
  stretches_for_a_root = 2.2, stretches = c(12, 64),
  # That allowance needs the time in which correlations fade. It is this factor on the time that the
  # effective size implies, in one column and in more, since broad features fade more slowly than
  # fine ones. It is at least `least_fading` rows, since a short sequence cannot show less.
  slowest_fading = c(2.4, 2), least_fading = 0.5,
  # The least ratio of the critical value on the grid to that in the permutations' cells. No grid
  # that shows the kernel misses more of a peak.
  lowest_threshold = 0.8,
  mass_off_grid = 1e-3, # a grid that leaves out more mass may miss the largest difference
  least_difference = 1e-11, # in units of the kernel's peak; any less is rounding
  least_contrast = 0.01 # a difference of fewer standard errors is the engines' error
)

# Base plots.
picture_tuning <- list(
  most_doublings = 4, # the colours of a map of ratios span no more than a sixteenfold ratio
  plain_graticule = 30, # degrees of longitude, past which a projection gets its lines drawn
  strays = 0.01, # a map leaves out this share at each end, if it would double the range
  # The whole window is shown unless it is so many times as long as the density on some axis, which
  # would then be a speck.
  window_over_mass = 4,
  draws_shown = 2^12, # draws that find the outer 0.1 % of the mass, and kernels that a grid misses
  draws_for_a_peak = 2^15, # the highest of so many draws is within 1 % of the peak
  # A refined estimate's marginals come from so many draws, smoothed by this share of H. That widens
  # the kernels by 8 %.
  draws_for_margins = 2^15, kernel_over_draws = 1 / 6,
  stem_spacing = 0.012, # between the stems of several groups at one value, over the axis's length
  most_bars = 25, shares_for_bars = 2000, # whole numbers as bars, and quantiles that size them
  # A mass further than so many lengths of its axis from the middle is drawn at the end, with its
  # value. The top of the stems' scale is at least this share, so that a small mass looks small.
  furthest_stem = 3, least_stem_scale = 0.2,
  bar_thickness = 0.012, # of the bar along a mass in two columns, as a share of the rows' range
  cropped_mass = 0.02 # `limits` that leave out more of the mass are taken as meant to zoom in
)

# geom_kde().
layer_tuning <- list(
  nodes = 512, bins = 10, # the defaults of ggplot2's own layers
  most_nodes = 8192, most_bins = 1000, # more than a plot can show
  draws = 2^14, # the highest of so many is within 1 % of the peak, from which contours are spaced
  beside_a_jump = 1e-6, # nodes lie this share of the axis from a mass, or from an interval's end
  # Sizes, over the distance between levels. The tallest ridge hides little of the one behind it,
  # and violins are as wide as ggplot2's. The panel leaves some room past a ridge, for a label.
  ridge_height = 1.4, violin_width = 0.9, headroom = 0.15,
  least_rows = 3, # of a level: the gap between two says nothing of a kernel
  tallest_bar = 0.85, # or stem, so that it does not run into the next level's
  tail_height = 0.005, # past the rows, curves on levels end at this share of a peak: a line's width
  # Opacities of the widest and narrowest region, and of a curve's intervals and what lies outside
  # them. Regions lie over each other, and none may hide another group's core.
  region_opacities = c(0.25, 0.5), interval_opacities = c(0.35, 0.75), tail_opacity = 0.1,
  seam_width = 0.2, # of the border of a strip of a graded fill, in mm: about a pixel
  faintest = 2e-8 # the least height, since position_fill() takes a total under 1.5e-8 for 0
)

# `crs`.
mapping <- list(
  # A projection's distortion is a factor. It is measured at so many rows, and this quantile taken.
  rows_probed = 512, share_judged = 0.98,
  # "auto" keeps the points' own projection if it distorts areas by less. UTM's is at most 1.002
  # in its zone, and this out to an easting of 0.
  equal_areas = 1.007,
  # The rows' root mean square chord from their mean direction, in radii. From the first a selected
  # kernel grows rounder, and from the second it lies on the sphere. bench/sphere.R.
  spreads_to_sphere = c(0.15, 0.26),
  # Distortions that get a warning, where the user's arguments ask for a plane. Lambert's has that
  # of shape 48 degrees from its centre.
  distorted_area = 1.1, distorted_shape = 1.2,
  polar = 60, # a cylinder does not suit rows whose median latitude is higher
  centre_digits = 2, # decimals in the centre's degrees: a kilometre, which distorts nothing
  # The error in a projected window's border, as a share of its extent. The core allows more, so
  # rows on the border stay inside.
  border_error = 4e-8,
  bend_error = 1e-3, # the error in an outline that is projected back, in SDs
  most_longitude = 0.5, # degrees that one of its edges may span, so that an arc is as near too
  longest_cut = 30, # likewise along a cut or a pole, where an arc of half a turn has no direction
  seam = 1e-9, # degrees left between a cut's two sides: a tenth of a millimetre
  round_trip = 10, # metres by which a place on a map may miss itself, out of it and back
  off_pole = 1e-6, # degrees left out at the sides of a map, which a projection may put at infinity
  largest_piece = 0.49, # of the earth, within one ring
  # Edges are halved to meet those two. These limits end that where an edge passes a pole or a cut.
  most_halvings = 24, most_vertices = 2^21,
  # A plain kernel so many times as wide as the rows' range in degrees is in metres. One in metres
  # is that wide unless it is under a three-thousandth of the range.
  dwarfing = 30,
  side_steps = 64 # pieces into which a side of `limits` is cut, to project it
)

# `window`. Its area times the kernel's peak is about how many kernels it holds. bench/windows.R.
windowing <- list(
  fewest_kernels = 1e-3, # with less, hardly a draw falls inside, and the kernel is refused
  # `adapt` and `debias` widen a kernel only this far. The core's correction for the slope starts to
  # fade under 0.9.
  kernels_to_refine = 1.5,
  # Rows on a line have no breadth, so their normal scale would cap a kernel at nothing. They are
  # taken to have this much, in standard deviations.
  least_breadth = 0.1,
  # Rows outside by less than this share of their standard deviation are moved onto the border. That
  # is under the normal scale's kernel, up to a million rows.
  just_outside = 0.1
)

# `time`. Intervals are in units of the median one. bench/tracks.R.
timing <- list(
  # The longest interval of the schedule is the geometric mean of so many of the longest. With
  # fewer, a few outages would pass for a schedule.
  recurrences = 8,
  instant = 1e-12, # stands for an interval of 0, so that rows of one time share its weight
  regular = 1e-6 # if the intervals vary by less, the times say no more than the rows' order
)

# as_raster().
rastering <- list(
  # The default resolution: cells across a kernel, and the fewest and most cells on a side.
  cells_in_a_kernel = 3, fewest_cells = 100, most_cells = 1000,
  # A cell is the mean of points so many SDs apart, which errs by 0.5 % of a lone kernel's peak.
  spacing = 0.25,
  probes = 33, # points on each axis that find the density's extent and width in another projection
  points_at_an_edge = 600, # the fewest points on a side, where a window or a bound cuts cells
  most_points = 2^23, points_at_once = 2^20, # where more are needed, the cells count draws instead
  draws = 2^20, # so many give each cell's share of the mass to 1e-4
  noted_loss = 0.01 # a raster that leaves out this share of the mass gets a warning
)

# `adapt` and `debias`. Chosen on the tuning half of the densities in bench/estimates.R.
refinement <- list(
  exponent = 0.25, both_exponent = 0.15, # the exponent of `adapt = TRUE`, alone and with `debias`
  adapt_scale = 1.15, # the factor on a selected H for `adapt`, at the first exponent
  # The factors for `debias`, alone and with `adapt`, once H has the rate of a fourth-order kernel.
  debias_scale = 1.05, both_scale = 1.15,
  # Tiers count as they raise the leave-one-out likelihood over these, in nats a row. It is that of
  # so many rows, with this `tol`, and no row counts as further than so many nats below the median.
  tier_gains = c(-0.04, -0.01), rows_scored = 2000, tol_of_scores = 1e-5, deepest_score = 20,
  # What more they must gain where they overlap beside a bound, whose slope passes for a cluster.
  gain_at_bounds = 0.05
)

# How far `edge = "linear"` widens a selected kernel. The density's slope at a bound is measured
# under a kernel `width` times as wide, and slope_weights() says how much it narrowed the selection.
# As that weight rises over the `span`, the factor on the SD grows to the `most`. These were fitted
# to the errors of 13 bounded densities at each bandwidth. Where a density falls towards its bound,
# `debias` has already widened the kernel enough.
slope_tuning <- list(
  plain = list(
    width = 2, rising = list(most = 1.8, span = c(0.15, 0.9)),
    falling = list(most = 1.35, span = c(0, 0.2))
  ),
  debiased = list(
    width = 3, rising = list(most = 2, span = c(0.5, 1)), falling = list(most = 1, span = c(0, 1))
  ),
  # The widening fades as the weight rises over these, since rows are then piled on the bound. An
  # exponential density's weight is under 1.2, and that of one capped at the bound is 6.
  piles = c(1.5, 3)
)

# ---- kde_auto(). bench/auto.R measures these, on the cases that they were chosen on and on others.

# The summary of a column by its quantiles, in fit-auto-sketch.R.
sketching <- list(
  # Rows at each end are passed over as possible outliers: so many, but at least the first share,
  # and at most the second, which stops short of the median.
  wild_rows = 3, least_wild = 0.004, most_wild = 0.45,
  pile_over_next = 3, # a last multiple with so many times the weight of the next is a point mass
  cells = 24, # of the histogram. Sampling alone then adds 11 / n to its divergence from a model.
  # A tail is the outer n^0.7 rows, up to this share. With n^0.6, normal tails passed for bounds.
  end_growth = 0.7, most_in_end = 0.25,
  end_steps = 12, # quantiles that stand for a tail's rows, to 3 %
  same_value = 1e-9 # two of the histogram's edges with a smaller relative gap differ by rounding
)

# The choice of transformations and bounds. A transformation's gain is the fall in the divergence
# of the column's histogram from a density whose logarithm is quadratic.
choosing <- list(
  # Rows are a track if under this share of their steps are longer than the median distance between
  # two of them. It is 0.5 for independent rows, and this where successive ones correlate by 0.63.
  # With fewer steps chance would pass that more than once in a thousand times.
  long_steps = 0.15, fewest_steps = 20,
  shared_times = 0.1, # a tracker may repeat a few
  onward = 1.3, # two steps' square over one's: 1 at a site, and 1.63 or more on such a track
  gaps_of_an_attribute = 0.1, # fewer missing values are an error, which `na.rm` mends
  # The most rows that are looked at, in up to two columns and, for speed, in more.
  rows = c(16384, 2000),
  distinct_with_a_step = 0.8, # decimals get their step if no more of them than this are distinct
  steps_of_an_amount = 30, # whole numbers with a lower mean are counts, which may well be 0
  # Past four columns: the pairs of rows and images that take about a second; and the fewest and the
  # most edges that are kept.
  pairs_with_images = 2e8, edges_afforded = c(2, 8),
  # The penalty that a gain must exceed: in nats for each row, and in nats for the whole sample.
  # "log" gains 0.07 on a lognormal and 0.03 on Gamma(4). "asinh" gains 0.03 on Gamma(2); and 0.07
  # on t3 and 0.35 on a curved ridge, which are better left as they are.
  prices = list(
    log = c(0.01, 2), logit = c(0.012, 3), probit = c(0.01, 3), asinh_from_bound = c(0.01, 2),
    asinh_for_zeros = c(0.04, 3), asinh = c(0.12, 3), asinh_for_signs = c(0.5, 3)
  ),
  # As the share of the rarer sign rises over these, the penalty for zeros becomes that for signs.
  mixed_signs = c(0.01, 0.2),
  # A further penalty for values that a plain axis shows well. It fades as their span, in powers of
  # ten, rises over `decades`.
  narrow_price = 0.05, decades = c(0.6, 1.5),
  # A plain axis is judged mode by mode. So is a transformed one, if the values span so many powers
  # of ten that one mode would be a needle beside the other.
  decades_of_modes = 1.7,
  # This share of the remaining divergence is a penalty too: with several modes, gains are chance.
  doubt = 0.15,
  # The credit for sending to infinity a bound at which the density vanishes; it gives Beta(2, 5)
  # its "probit". The density counts as vanishing as approach_to()'s power rises over the pair.
  worth_of_a_bound = 0.025, vanishing_powers = c(1.2, 1.5),
  # A density is level at its origin, or rises to it, if approach_to()'s power is under the first.
  # "log" is then kept unless another fits better by the second, in nats for the whole sample.
  level_power = 1.25, better_than_log = 3,
  # The scales tried for "asinh", as quantiles of the sizes of the histogram's edges. Lower ones
  # made spikes at 0.
  cofactors = c(0.3, 0.45, 0.6, 0.8),
  # A scale is at least so many times the gap from 0 to the first row. With less, the start of
  # `islands` passed for a bound at 0.
  cofactor_over_gap = 10,
  # The columns' correlations come from so many rows, and each column chooses so many times. This is
  # added to the diagonal, so that nearly identical columns do not decide everything.
  rows_for_relations = 2000, rounds_for_relations = 2, least_unexplained = 0.002,
  # Past two columns a cliff needs a column of which the others explain less than this share.
  explained_at_a_cliff = 0.5,
  price_of_a_bound = c(0.05, 0.2), # in nats: what a bound costs such a column, and one with more
  coarse_steps = 5, # rows within so many steps of 0 are too coarsely rounded for those discounts
  price_in_many_columns = 0.15, # the share of its penalty that "log" keeps past two columns
  # A natural bound, such as 0, is set if so much mass would pass it: about the least a plot shows.
  least_spill = 0.002,
  least_reach = 2e-4, # the same for a debiased kernel, which feels its reflection from there on
  rows_past_one = 0.3, # values pass as proportions if the kernel would put so many rows past 1
  bytes_shown = 2000 # the largest value that is written out in the printed call
)

# A cliff is a bound at which the density drops abruptly to 0. Of 100 samples of a normal density or
# a mixture, at n = 60 to 1e4, at most 2 showed a false one.
cliffs <- list(
  # At a cliff, approach_to() gives a lower power and a greater height than these. For a tail of m
  # rows the power is first multiplied by 1 + penalty_rows / m.
  power = 1.6, penalty_rows = 18, height = 0.6,
  missing_rows = 10, # so many expected on an empty multiple of a step show one too
  # How far past the last row a round bound, or a natural one, may lie, in mean gaps between the
  # tail's rows. The density falls over one more; and a natural one is further off in 1 sample of
  # 400.
  margin = 1, natural_margin = 6
)

# The choice of `edge`, `adapt`, `debias` and `adjust`, from the summaries of kernel_signs().
refining <- list(
  # The weights of a slope at a bound from which the edge is linear. An exponential density's is
  # over 0.5 in 9 samples of 10.
  rising = 0.4, falling = 0.15,
  # `adapt` is chosen if the share of isolated rows passes lonely_share d^2 + lonely_rows d / n.
  # That is a little more than in a banana-shaped density, which `adapt` harms.
  lonely_share = 0.002, lonely_rows = 0.5,
  # To displace the linear edge it takes so many times that, which exponential tails do not reach.
  loneliness_over_edge = 2,
  # The share of the mass that `debias` may move under a fixed kernel, and between tiers. `adapt`
  # gives sparse rows neighbours, and halves it.
  most_moved = 0.01, halved_by_adapt = 0.5,
  moved_by_chance = 0.2, # or this over the root of n: half the standard error of a fifth
  tiered = 0.5, # the strength of tiers that calls for `adapt`
  widest_refined = 2, # refinements widen the selected kernel's SDs by no more than about this
  # The fewest rows for `debias`, alone and beside `adapt`. With fewer it gained nothing.
  rows_to_debias = 40, rows_to_refine_further = 400,
  # The least `adjust` in one column, which is the best for two modes; and in more columns, where
  # less breaks a ridge into peaks.
  narrowest = c(0.85, 1),
  # As the kernel's ratio to the normal scale rises over these, `adjust` grows from that to the best
  # for normal data.
  smoothness = c(0.5, 1),
  least_adjustment = 0.07, # an `adjust` nearer to 1 changes the error by only a few per cent
  # The greatest `adjust` falls over the first pair as the divergence from a normal shape rises over
  # the second.
  widest = c(1.2, 1), rough_misfits = c(0, 0.03),
  # Tied rows count as clumped as their divergence, and their kernel's ratio to the normal scale,
  # rise over these. Narrower kernels already showed wiggles.
  clumped_misfits = c(0.01, 0.03), clumped_smoothness = c(0.7, 0.9),
  clumped_adjustment = 0.7 # the `adjust` for them, before a `step` sets its floor
)

# Every constant of the R code that could have been chosen otherwise, with its reason or the script
# that measured it. src/tuning.h has the core's.

# As ?kernband_control states them.
default_tol <- list(selection = 1e-3, pair_sum = 1e-6, density = 1e-4)

tuning <- list(
  most_passes = 3, # over parts: for their moments, their ties and a lattice
  rows_side_by_side = 2e4, # in a group, up to which it gets one thread; it may take 130 MB
  few_values = 5, # in a column, up to which its smooth density misleads
  fewest_effective_rows = 15, # of a sequence, under which an estimate says little
  noted_widening = 1.1, # of a kernel for beds or in a window, from which it is mentioned
  labels_over_rows = 10, # of each, past which labels are times: a chain has more steps than that
  hierarchy_rows = 2000, # from which mclust starts; its own default
  fold_reach = 8, # standard deviations, past which a kernel is under 1e-13 of its peak
  finest_tol = 1e-12, # the least that the engines can meet
  picture_tol = 1e-3, # of the peak: under a pixel
  visible_height = 2e-3, # of the peak, under which a tail looks like the axis...
  visible_margin = 0.04, # ...and the share of the rest that is shown beyond it, as in R's own plots
  groups_printed = 30, # a screenful
  most_turns = 16, # of a period, over which a picture keeps its grid's spacing
  rows_for_levels = 2^15, # give the quantiles of the heights in kde() to 0.003
  overlap_draws = 2^14 # from each density: an error of about 0.005
)

# The default grid.
grids <- list(
  margin = 4.5, # kernel standard deviations beyond the rows: 3e-6 of a kernel's mass is lost
  coarsest = 1.5, # spacing, in the kernel's widths along the axis, that still shows the kernel
  finest = c(65537, 1025, 161, 45), # nodes on an axis, by dimension: 4 million in all at most
  crops = c(0.001, 0.005, 0.025, 0.1), # shares at each end that it leaves out, tried in turn
  enough_nodes = c(200, 5000, 1e5, 1e5), # by dimension: a grid with fewer draws too rough a picture
  misleading_sum = 0.02, # a grid whose values sum to a mass this far from 1 misleads its reader
  no_mass = 1e-7 # rows with less of the weight between them do not widen it
)

# Outlines under a transformation, which are bent back to the data's units.
bending <- list(
  error = 0.005, # of the kernel's width, by which an outline may be out
  most_knots = 2^15, most_halvings = 17 # limit the straight pieces that stand for one axis
)

# The error allowed in predict(log = TRUE), by the engines' bound; fainter values are summed directly.
log_precision <- list(
  for_many = 0.1, # points. The true errors are about a hundredth of the bound.
  for_few = 1e-3, few_points = 20, # whose direct sums cost little
  on_a_lattice = 100 # whose nodes give a direct sum no more digits than its FFT has
)

# Held-out heights, and the regions that they calibrate. bench/regions.R and bench/tracks.R.
holding_out <- list(
  precision = 1e-3, # of their logarithms, as ?predict.kernband_density promises
  tol = 1e-6, # of the FFT, which then leaves 1 normal row in 1,000 to direct sums
  fine_tol = 1e-10, # where all need digits and it is cheap: too few are left to sort the rows for
  rows = 2^(18:15), # judged at most, in 1 to 4 columns: they give a region's size to about 0.5 %
  pairs = 4e9, rows_past_grids = c(2^12, 2^17), # in more columns: the pairs summed, and limits
  fewest_in_sequence = 1000, for_each_window = 40, # rows judged; closer ones add nothing
  inflations = c(1, 1.6), # over which a sequence comes to be treated as a track
  misread_chains = 2, # more effective rows than a bandwidth found: `adjust = 0.5` gives under that
  deepest = 550 # logarithm of a kernel's peak over a level, near where the core's Gaussians end
)

# Confidence limits for a density. bench/bands.R.
banding <- list(
  narrowing = 0.7, # of H: it halves the bias that is left, which showed at sharp peaks
  sparse_counts = c(2, 8), # rows under the kernel, over which a place comes to count for a band
  rows_for_volume = 4096, # give that set's volume to a few per cent, and the band's width to 0.3 %
  most_errors = 12, step = 0.002, # of the search for a band's width, in standard errors
  prior_rows = 1, # of the mean weight in a local mean: 0.1 or 4 raise false alarms past 7 %
  least_variance = 0.05 # share that is kept where a kernel spans the support, and rounding rules
)

# Intervals for an overlap. bench/overlap.R.
halving <- list(
  blocks = 32, fewest_blocks = 4, halves = 64, # a standard error to about 15 %
  draws = 2^12, draws_error = 0.002, # from each density, and what that adds to a standard error
  # On the halves' scatter: the corrections are noisy too, and neighbouring stretches are alike.
  inflations = c(1.15, 1.5),
  noise_at_coincidence = 3, # 1 / (sqrt(2) - 1) in the limit, which fell short at 200 rows
  least_error = 0.15 # over the root of n, for an index whose halves all lie at 0 or 1
)

# compare_densities(). bench/compare.R.
comparing <- list(
  fewest_for_a_ratio = 2.5, # one over its logarithm's variance: five rows of each under the kernel
  sparse_share = 0.05, # of the rows, that may go without; 0.15 left sparr's pbc in specks
  rows_probed = 1024, # give that share to 0.007
  lengthening = 0.75, # a stretch's windows, over the root of their number in the shortest sequence
  lowest_bar = 0.8, # over the cells' own: no grid that shows the kernel misses more of a peak
  mass_off_grid = 1e-3, # past which a grid may miss the largest contrast altogether
  least_contrast = 0.01 # standard errors, under which a difference is the engines' error
)

picture_tuning <- list(
  ratios_in_scale = 0.9, # share of a map's nodes that its colours span...
  most_doublings = 4, # ...up to sixteenfold
  window_over_mass = 4, # on an axis, past which the density would be a speck in the whole window
  draws_shown = 2^12, # find the outer 0.1 % of the mass, and the kernels that a grid misses
  draws_for_a_peak = 2^15, # the highest is within 1 % of it
  draws_for_margins = 2^15, kernel_over_draws = 1 / 6, # that share of H widens them by 8 %
  cropped_mass = 0.02 # off the grid, past which `limits` were meant to zoom in
)

layer_tuning <- list(
  nodes = 512, bins = 10, # as in ggplot2's own layers
  most_nodes = 8192, most_bins = 1000, # more than a picture can show
  draws = 2^14, # the highest is within 1 % of the peak, from which contours are spaced
  faintest = 2e-8 # position_fill() takes a total under 1.5e-8 for 0
)

# Regions in longitude and latitude.
globe <- list(
  seam = 1e-9, # degrees between the two sides of the dateline: a tenth of a millimetre
  # Past this latitude, an outline may span so much longitude. Round clouds within that had at most
  # 1.2 times their true area.
  polar_latitude = 66, polar_span = 120
)

# `crs`. A distortion is a factor, at the row beyond which all but this share have less.
mapping <- list(
  rows_probed = 512, share_judged = 0.98,
  equal_areas = 1.005, # under which "auto" keeps the points' own projection: UTM's is at most 1.002
  distorted_area = 1.1, distorted_shape = 1.2, # that of Lambert's, 48 degrees from its centre
  centre_digits = 2, # of the degrees: a kilometre, which distorts nothing
  border_error = 4e-8, # of a window's extent: under the core's slack, so its own rows stay inside
  bend_error = 1e-3, # of the kernel's width, by which an outline may stray on its way back...
  most_longitude = 0.5, # ...and the degrees that an edge may span, so that its arc is that near too
  most_halvings = 24, most_vertices = 2^21, # end that where an edge passes a pole or a cut
  whole_earth = c(350, 120), # degrees across and up, from which a window surrounds the far side
  side_steps = 64 # along a side of `limits`
)

# `window`. Room is its area times the kernel's peak. bench/windows.R.
windowing <- list(
  least_room = 1e-3, # under which hardly a draw falls inside
  room_to_refine = 1.5 # the core's correction starts to level out under 0.9
)

# `time`. Intervals are in units of the median one. bench/tracks.R.
timing <- list(
  recurrences = 8, # with fewer, a few outages would pass for a schedule
  instant = 1e-12, # stands for 0, so that rows of one time share its weight
  regular = 1e-6 # scatter under which times say no more than the rows' order
)

# as_raster().
rastering <- list(
  cells_in_a_kernel = 3, fewest_cells = 100, most_cells = 1000, # by default; the last two on a side
  spacing = 0.25, # of the points that average a cell, in the kernel's widths: 0.5 % of a lone peak
  probes = 33, # on an axis of the density's extent, which find it and its width on another map
  across_a_cliff = 600, # and at least so many on a side, where a border or a bound cuts cells
  most_points = 2^23, points_at_once = 2^20, # past which the cells count draws instead...
  draws = 2^20, # ...which give each one's share to 1e-4
  noted_loss = 0.01 # of the mass, beyond a raster's edge
)

# Chosen on the tuning half of the densities in bench/estimates.R.
refinement <- list(
  exponent = 0.25, both_exponent = 0.15, # for `adapt = TRUE`, alone and with `debias`
  adapt_scale = 1.15, # times the selected H, at that exponent
  debias_scale = 1.05, both_scale = 1.15 # times that H as if the bias were of fourth order
)

# The `most` that a linear edge widens a selected kernel, as the slopes' weights cross the `span`.
# Slopes are measured in a `window` of so many kernels. Fitted to the errors at each width of 13
# bounded densities; where one falls to its bound, `debias` has widened the kernel enough.
slope_tuning <- list(
  plain = list(
    window = 2, rising = list(most = 1.8, span = c(0.15, 0.9)),
    falling = list(most = 1.35, span = c(0, 0.2))
  ),
  debiased = list(
    window = 3, rising = list(most = 2, span = c(0.5, 1)), falling = list(most = 1, span = c(0, 1))
  ),
  piles = c(1.5, 3) # weights over which it fades: an exponential's is under 1.2, a capped one's 6
)

# ---- kde_auto(). bench/auto.R measures these, on the cases that they were chosen on and on others.

sketching <- list(
  wild_rows = 3, least_wild = 0.004, # at each end, by count and by share, which it passes over...
  most_wild = 0.45, # ...short of the middle
  cells = 24, # of its histogram: chance then adds 11 / n to a misfit
  end_growth = 0.7, most_in_end = 0.25, # an end is n^0.7 rows; n^0.6 found cliffs in normal tails
  end_steps = 12, # quantiles that stand for those rows, to 3 %
  same_value = 1e-9 # relative gap under which two edges differ by rounding
)

choosing <- list(
  rows = c(16384, 2000), groups = 8, # that it looks at; the fewer past two columns, for speed
  # In nats a row and in nats. "log" gains 0.07 on a lognormal and 0.03 on Gamma(4). "asinh" gains
  # 0.03 on Gamma(2); and 0.07 on t3 and 0.35 on a curved ridge, which are better left as they are.
  prices = list(
    log = c(0.01, 2), logit = c(0.012, 3), probit = c(0.01, 3), asinh_from_bound = c(0.01, 2),
    asinh_for_zeros = c(0.04, 3), asinh = c(0.12, 3), asinh_for_signs = c(0.5, 3)
  ),
  mixed_signs = c(0.01, 0.2), # shares of the rarer sign, over which the last price is reached
  narrow_price = 0.05, decades = c(0.6, 1.5), # more, for values that a plain axis shows well
  doubt = 0.15, # share of the misfit that is left: among several modes, gains are by chance
  worth_of_a_bound = 0.025, vanishing_powers = c(1.2, 1.5), # gives Beta(2, 5) its "probit"
  cofactors = c(0.3, 0.45, 0.6, 0.8), # places among the edges' sizes; lower ones made spikes at 0
  cofactor_over_gap = 10, # with less, it passed off the start of `islands` as a bound at 0
  rows_for_relations = 2000, least_unexplained = 0.01, # so that near copies do not decide all
  least_spill = 0.002, # of the mass, past a natural bound: about what a picture shows
  least_reach = 2e-4, # the same for a debiased kernel, whose mirror image is felt from there
  rows_past_one = 0.3, # that the kernel would put there, for values to pass as proportions
  bytes_shown = 2000 # of a value in the printed call
)

# Of 100 samples of a normal density or a mixture, at n = 60 to 1e4, at most 2 showed a false cliff.
cliffs <- list(
  power = 1.52, rows_of_doubt = 18, height = 0.6, # see approach_to()
  # In the rows' spacings. The true end is further off in 1 sample of 50, and in 1 of 150,000.
  margin = 4, natural_margin = 12
)

refining <- list(
  rising = 0.45, falling = 0.2, # slopes' weights: an exponential's is over 0.5 in 9 samples of 10
  lonely_share = 0.002, lonely_rows = 0.5, # a little over a banana's, which `adapt` harms
  loneliness_over_edge = 2, # times that, which exponential tails do not reach
  rows_to_debias = 40, rows_to_refine_further = 400, # after `adapt`; fewer gained nothing
  narrowest = c(0.85, 1), # the best for two modes; past one column, less breaks a ridge into peaks
  smoothness = c(0.5, 1), # over which it grows from that, to the best for one normal
  least_adjustment = 0.07, # under which the error changes by a few per cent
  widest = c(1.2, 1), rough_misfits = c(0, 0.03), # at most, as the shape leaves the normal
  clumped_misfits = c(0.01, 0.03), clumped_smoothness = c(0.7, 0.9), # narrower ones showed wiggles
  clumped_adjustment = 0.8 # 0.7 scored better, but drew combs
)

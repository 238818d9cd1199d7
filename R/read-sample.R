# The rows that count, in working coordinates. Only this file knows whether they are in memory.

#' @param held A part: all the rows, or a subsample if they are in parts.
#' @param moments Those of all the rows, from moments_of().
#' @param origin From new_origin(), if the rows are the user's.
#' @param chain NULL for independent rows, 1 for one sequence, or each row's sequence, from 1.
#' @param times NULL, or each row's time, as new_sequence() has them.
#' @param source NULL, or the parts, from new_source().
#' @return A list of those, and the `unit` of the held weights. src/ffi/records.c reads it.
#' @noRd
new_sample <- function(held, moments, origin = NULL, chain = NULL, times = NULL, source = NULL) {
  unit <- 1
  # Products of two weights, and of a weight and a square, must stay in range.
  if (!is.null(held$w) && row_count(held$x) == moments$n && !abs(log10(moments$weight)) < 20) {
    unit <- max(held$w)
    held$w <- pmax(held$w / unit, 1e-300)
    moments <- moments_of(held)
  }
  list(
    held = held, moments = moments, unit = unit, origin = origin, chain = chain, times = times,
    source = source
  )
}

#' Where a sample's rows stood in the input
#' @param given Number: the rows of the input.
#' @param numbers NULL if the sample has them all, in order; else the number of each of its rows.
#' @param missing The numbers of the rows that had a missing value, and `dropped` their count.
#' @param chains,steps,times NULL, or what came with each row of the input: the label of its chain,
#'   its place in that, and its time.
#' @param naming NULL, or a list with the names of the columns that were `time` and `serial`.
#' @param members NULL, or for a group the numbers of all its rows, whether they count or not.
#' @param among NULL, or the number of groups.
#' @param passes NULL, or for parts that are no longer needed, how often they were read.
#' @noRd
new_origin <- function(given, numbers = NULL, missing = NULL, dropped = as.double(length(missing)),
                       chains = NULL, steps = NULL, times = NULL, naming = NULL,
                       members = NULL, among = NULL, passes = NULL) {
  list(
    given = given, numbers = numbers, missing = missing, dropped = dropped, chains = chains,
    steps = steps, times = times, naming = naming, members = members, among = among,
    passes = passes
  )
}

# For finite rows. Those of weight 0 do not exist.
sample_of_rows <- function(rows, run = one_thread, origin = NULL) {
  if (!is.null(rows$w) && min(rows$w) == 0) rows <- take_part(rows, which(rows$w > 0))
  new_sample(rows, moments_of(rows, run), origin)
}

# One that can be stored: it shares no memory with the user's columns, and reads no parts.
lasting_sample <- function(sample) new_sample(own_copy(sample$held), sample$moments)

# The same sample with other rows in memory, one for one.
with_rows <- function(sample, rows) {
  sample[c("held", "moments")] <- list(rows, moments_of(rows))
  sample
}

# Some of its rows, by their ascending numbers, which keep their places in a sequence.
some_of_sample <- function(sample, numbers) {
  if (length(sample$chain) > 1) sample$chain <- sample$chain[numbers]
  sample$times <- sample$times[numbers]
  with_rows(sample, take_part(sample$held, numbers))
}

with_own_rows <- function(sample) with_field(sample, "held", own_copy(sample$held))

holds_all <- function(sample) !is.null(sample$held) && row_count(sample$held$x) == sample$moments$n

# All the rows if holds_all(), and otherwise a subsample.
held_rows <- function(sample) sample$held

subsample_of <- function(sample) {
  thin_part(sample$held, if (holds_all(sample)) subsample_rate(sample$moments$n) else 1)
}

# Each held row's share of the weight.
shares_of <- function(sample) weights_of(sample$held) / sample$moments$weight

# That of one of its repeats.
single_shares <- function(sample) shares_of(sample) / (sample$held$counts %||% 1)

# The rows, each as often as it is counted.
total_count <- function(sample) {
  if (is.null(sample$held$counts)) sample$moments$n else sum(sample$held$counts)
}

# NULL; or how many `rows` have counts, and whether those were `tallied` from weights.
counting_of <- function(sample) {
  if (!is.null(sample$held$counts)) {
    list(rows = sample$moments$n, tallied = isTRUE(sample$origin$tallied))
  }
}

# In the units of the weights that were given.
total_weight <- function(sample) sample$moments$weight * sample$unit

effective_size <- function(sample) sample$moments$weight^2 / sample$moments$squares

covariance_of <- function(sample) {
  sample$moments$scatter / (sample$moments$weight * (1 - 1 / effective_size(sample)))
}

input_numbers <- function(sample) sample$origin$numbers %||% seq_len(sample$moments$n)

among_groups <- function(sample) sample$origin$among %||% 1

is_timed <- function(sample) !is.null(sample$origin$times)

# For each row of the input, or of its group: its number in the sample, or NA if it was dropped.
# NULL if the two are the same.
input_order <- function(sample) {
  origin <- sample$origin
  places <- if (!is.null(origin$members)) {
    match(origin$members, origin$numbers)
  } else if (!is.null(origin$numbers)) {
    replace(rep(NA_integer_, origin$given), origin$numbers, seq_along(origin$numbers))
  }
  if (anyNA(places) || is.unsorted(places)) places
}

# NULL unless the rows came in parts.
passes_made <- function(sample) c(sample$source$passes, sample$origin$passes)[1]

# NULL if the rows need none.
passes_left <- function(sample) {
  if (!is.null(sample$source)) tuning$most_passes - sample$source$passes
}

#' Makes a pass that the core asked for
#' @param pass A list: the `task`, its `settings`, and the distinct rows that are `skipped`.
#' @return Its findings.
#' @noRd
make_pass <- function(sample, pass) {
  source <- sample$source
  job <- list(task = visit_part, merge = merge_findings, pass = pass, header = source$header)
  found <- run_pass(source, job)
  found$rows <- bind_parts(found$rows)
  if (pass$task == "spread") { # an estimate can use it again, with the rows that ties set aside
    strays <- bind_parts(list(found$rows, list(x = pass$skipped$x, w = found$skipped)))
    source$lattice <- new_spread(pass$settings, found$totals, strays)
  }
  found
}

#' Rows from parts, as a pass spread them
#' @param layout,grids NULL, or a lattice as src/grid/tiling.h has it.
#' @param strays A part: the rows that lie on none of its grids.
#' @noRd
new_spread <- function(layout, grids, strays) list(layout = layout, grids = grids, strays = strays)

# NULL, or that of the last such pass.
spread_of <- function(sample) sample$source$lattice

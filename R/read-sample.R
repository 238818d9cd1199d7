# The rows that count, in working coordinates. Only this file knows whether they are in memory.

#' @param held A part: all the rows, or a subsample if they are in parts.
#' @param moments Those of all the rows, from moments_of().
#' @param origin From new_origin(), if the rows are the user's.
#' @param chain NULL for independent rows, 1 for one sequence, or each row's sequence, from 1.
#' @param times NULL, or each row's time, as new_sequence() has them.
#' @param source NULL, or the parts, from new_source().
#' @param lattice NULL, or what stands for the rows: a `layout`, its `grids` and their `weight`.
#' @return A list of those, and the `unit` of the held weights. src/ffi/records.c reads it.
#' @noRd
new_sample <- function(held, moments, origin = NULL, chain = NULL, times = NULL, source = NULL,
                       lattice = NULL) {
  unit <- 1
  # Products of two weights, and of a weight and a square, must stay in range.
  if (!is.null(held$w) && row_count(held$x) == moments$n && !abs(log10(moments$weight)) < 20) {
    unit <- max(held$w)
    held$w <- pmax(held$w / unit, 1e-300)
    moments <- moments_of(held)
  }
  list(
    held = held, moments = moments, unit = unit, origin = origin, chain = chain, times = times,
    source = source, lattice = lattice
  )
}

#' Where a sample's rows stood in the input
#' @param given Number: the rows of the input.
#' @param numbers NULL if the sample has them all, in order; else the number of each of its rows.
#' @param missing The numbers of the rows that had a missing value, and `dropped` their count.
#' @param chains,steps,times NULL, or what came with each row of the input: the label of its chain,
#'   its place in that, and its time.
#' @param passes NULL, or for parts that are no longer needed, how often they were read.
#' @noRd
new_origin <- function(given, numbers = NULL, missing = NULL, dropped = as.double(length(missing)),
                       chains = NULL, steps = NULL, times = NULL, passes = NULL) {
  list(
    given = given, numbers = numbers, missing = missing, dropped = dropped, chains = chains,
    steps = steps, times = times, passes = passes
  )
}

# For finite rows. Those of weight 0 do not exist.
sample_of_rows <- function(rows, run = one_thread, origin = NULL) {
  if (!is.null(rows$w) && min(rows$w) == 0) rows <- take_part(rows, which(rows$w > 0))
  new_sample(rows, moments_of(rows, run), origin)
}

sample_on_lattice <- function(layout, grids) {
  new_sample(NULL, NULL, lattice = list(layout = layout, grids = grids, weight = sum(grids)))
}

# One that can be stored: it shares no memory with the user's columns, and reads no parts.
lasting_sample <- function(sample) new_sample(own_copy(sample$held), sample$moments)

with_own_rows <- function(sample) with_field(sample, "held", own_copy(sample$held))

holds_all <- function(sample) !is.null(sample$held) && row_count(sample$held$x) == sample$moments$n

# All the rows if holds_all(), and otherwise a subsample.
held_rows <- function(sample) sample$held

subsample_of <- function(sample) {
  thin_part(sample$held, if (holds_all(sample)) subsample_rate(sample$moments$n) else 1)
}

# Each held row's share of the weight.
shares_of <- function(sample) weights_of(sample$held) / sample$moments$weight

# In the units of the weights that were given.
total_weight <- function(sample) sample$lattice$weight %||% (sample$moments$weight * sample$unit)

effective_size <- function(sample) sample$moments$weight^2 / sample$moments$squares

covariance_of <- function(sample) {
  sample$moments$scatter / (sample$moments$weight * (1 - 1 / effective_size(sample)))
}

input_numbers <- function(sample) sample$origin$numbers %||% seq_len(sample$moments$n)

is_timed <- function(sample) !is.null(sample$origin$times)

# NULL, or what puts its rows back in the input's order.
input_order <- function(sample) if (is.unsorted(sample$origin$numbers)) order(sample$origin$numbers)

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
    source$lattice <- list(layout = pass$settings, grids = found$totals, strays = strays)
  }
  found
}

has_been_spread <- function(sample) !is.null(sample$source$lattice)

# The rows as the last pass spread them: a sample on its lattice, and one of those off it.
spread_samples <- function(sample) {
  spread <- sample$source$lattice
  samples_of_spread(spread$layout, spread$grids, spread$strays)
}

samples_of_spread <- function(layout, grids, strays) {
  c(
    if (sum(grids) > 0) list(sample_on_lattice(layout, grids)),
    if (sum(weights_of(strays)) > 0) list(sample_of_rows(strays))
  )
}

is_on_lattice <- function(sample) !is.null(sample$lattice)

# The nodes that stand for a lattice's rows, and the covariance by which its spline widened them.
lattice_nodes <- function(sample) .Call(ffi_lattice_nodes, sample$lattice, sample$lattice$weight)

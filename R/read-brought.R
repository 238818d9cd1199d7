# The times and chains that a bandwidth was selected with, which it brings to the same rows.

#' What a bandwidth keeps of a sequence
#' @param serial The user's argument.
#' @param data In working coordinates, before they are put in sequence.
#' @return NULL for independent rows. Else a list: how many rows were `given`; the `numbers` of
#'   those that counted, and of those that were `untimed`; NULL, or its group's `members`; the
#'   `values` of the rows that counted, which are any of their times, chains and steps; NULL, or the
#'   `column` that held the times, and likewise the `chain_column`; and by which to know the rows
#'   again, which of them are `probed`, with each column's `ranks` and `period`.
#' @noRd
sequence_to_bring <- function(serial, data) {
  origin <- data$sample$origin
  if (isFALSE(serial %||% FALSE) && is.null(origin$times) && is.null(origin$chains)) {
    return(NULL)
  }
  if (length(serial) > 1) origin$chains <- serial
  origin$chains <- ranks_of_labels(origin$chains)
  numbers <- input_numbers(data$sample)
  probed <- round(c(spaced_rows(cbind(seq_along(numbers)))))
  x <- take_rows(from_working(data$schema$domain, take_rows(held_rows(data$sample)$x, probed)))
  period <- data$schema$domain$period %||% rep(NA, ncol(x))
  list(
    given = origin$given, numbers = numbers, untimed = which(is.na(origin$times)),
    members = origin$members, column = origin$naming$time, chain_column = origin$naming$serial,
    probed = probed, period = period,
    values = lapply(Filter(length, origin[c("times", "chains", "steps")]), `[`, numbers),
    ranks = Map(ranks_round, matrix_columns(x), period)
  )
}

# Ranks outlast a change of units, and nearly outlast one of projection. On a circle they are those
# of the cosines.
ranks_round <- function(x, period) rank(if (is.na(period)) x else cospi(2 * x / period), "keep")

# A list of results of sequence_to_bring(), for a bandwidth or for each group's.
sequences_in <- function(H) {
  if (inherits(H, "kernband_bandwidth")) H <- list(H)
  if (is.list(H)) Filter(length, lapply(H, function(own) if (is.list(own)) own[["sequence"]]))
}

# A list with any of `time` and `serial`: the names of the columns of `x` that are to be those.
brought_columns <- function(H, x) {
  brought <- sequences_in(H)[1][[1]]
  names <- list(time = brought[["column"]], serial = brought$chain_column)
  Filter(function(name) isTRUE(name %in% names_of_columns(x)), names)
}

#' Gives the rows their times and chains, where the user gave none
#' @param data In the data's units, or in their projection.
#' @param serial The user's argument.
#' @return The data, without any row whose time was missing, or whose group has no bandwidth.
#' @noRd
with_brought_sequence <- function(data, H, serial) {
  sample <- data$sample
  each <- sequences_in(H)
  places <- if (length(each) > 0) places_in_input(each, sample)
  if (is.null(places)) {
    return(data)
  }
  origin <- sample$origin
  has <- c(names(Filter(length, origin)), if (length(serial) > 1) "chains")
  lacking <- setdiff(names(each[[1]]$values), has)
  if (!is.null(passes_made(sample)) || !is.null(counting_of(sample))) { # they take no sequence
    return(if (length(lacking) == 0) data else stop_lost_sequence())
  }
  for (name in lacking) {
    values <- unlist(lapply(each, function(own) own$values[[name]]), use.names = FALSE)
    origin[[name]] <- replace(rep(NA, origin$given), unlist(places), values)
  }
  if (!"chains" %in% c(has, lacking)) origin$chains <- rep(1L, origin$given)
  data$sample$origin <- origin
  if (length(lacking) == 0) {
    return(data)
  }
  lost <- !input_numbers(sample) %in% unlist(places)
  excused <- inherits(H, "kernband_bandwidths") || sum(lost) <= length(each[[1]]$untimed)
  if (!excused || !all(mapply(are_same_rows, each, places, list(sample)))) stop_lost_sequence()
  data$sample$origin$missing <- sort(c(origin$missing, input_numbers(sample)[lost]))
  group_data(data, list(numbers = which(!lost), dropped = origin$dropped + sum(lost)))
}

#' Where the rows of some selections would stand in a sample's input
#'
#' That may be their own input, one group's rows of it, or either with other missing values.
#' @return A list with each selection's; NULL if the rows are too few or too many for any of those.
#' @noRd
places_in_input <- function(each, sample) {
  numbers <- lapply(each, `[[`, "numbers")
  counted <- sort(unlist(numbers, use.names = FALSE))
  given <- sample$origin$given
  if (given == each[[1]]$given) {
    numbers
  } else if (length(counted) == sample$moments$n) {
    lapply(numbers, function(own) sort(input_numbers(sample))[match(own, counted)])
  } else if (length(each) == 1 && given == length(each[[1]]$members)) {
    lapply(numbers, match, each[[1]]$members)
  }
}

# Each of its columns must be like one of the sample's, in the rows that were probed.
are_same_rows <- function(own, places, sample) {
  rows <- match(places[own$probed], input_numbers(sample))
  found <- take_rows(held_rows(sample)$x, rows)
  all(mapply(own$ranks, own$period, FUN = function(ranks, period) {
    others <- apply(found, 2, ranks_round, period)
    agreement <- suppressWarnings(stats::cor(ranks, others, "pairwise", "spearman"))
    least <- tuning$agreement_of_ranks[if (is.na(period)) 1 else 2]
    all(ranks == ranks[1]) || any(agreement > least, na.rm = TRUE)
  }))
}

stop_lost_sequence <- function() {
  stop_unsupported(
    "`H` was selected with `time` or `serial`, and cannot tell which belong to these rows.",
    "Give these rows' own beside `H`; or if they are independent, give the matrix `H$H`."
  )
}

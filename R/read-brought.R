# The times and chains that a bandwidth was selected with, which it brings to the same rows.

#' What a bandwidth keeps of a sequence
#' @param serial The user's argument.
#' @param data In working coordinates, before they are put in sequence.
#' @return NULL for independent rows. Else a list: the rows `given`, and NULL or the `members` of
#'   this group; NULL, or those rows' `times` and `chains`; NULL, or the `column` that held the
#'   times; and by which to know the rows again, the numbers of some that are `probed`, with their
#'   `ranks` in each column that has no period.
#' @noRd
sequence_to_bring <- function(serial, data) {
  origin <- data$sample$origin
  if (isFALSE(serial %||% FALSE) && is.null(origin$times) && is.null(origin$chains)) {
    return(NULL)
  }
  chains <- if (length(serial) > 1) serial else origin$chains
  rows <- round(c(spaced_rows(cbind(seq_len(data$sample$moments$n)))))
  x <- take_rows(from_working(data$schema$domain, take_rows(held_rows(data$sample)$x, rows)))
  lines <- setdiff(seq_len(ncol(x)), periodic_columns(data$schema$domain))
  own <- origin$members %||% TRUE
  list(
    given = origin$given, members = origin$members, times = origin$times[own],
    chains = ranks_of_labels(chains[own]), column = origin$time_column,
    probed = input_numbers(data$sample)[rows], ranks = lapply(lines, function(k) rank(x[, k]))
  )
}

# A list of those, for a bandwidth or for each group's.
sequences_in <- function(H) {
  if (inherits(H, "kernband_bandwidth")) H <- list(H)
  if (is.list(H)) Filter(length, lapply(H, function(own) if (is.list(own)) own[["sequence"]]))
}

# NULL, or the name of the column of `x` that is to be its `time`.
brought_column <- function(H, x) {
  name <- sequences_in(H)[1][[1]]$column
  if (isTRUE(name %in% names_of_columns(x))) name
}

#' Gives the rows their times and chains, where the user gave none
#' @param data In the data's units, or in their projection.
#' @param serial The user's argument.
#' @return The data, without any row whose time was missing.
#' @noRd
with_brought_sequence <- function(data, H, serial) {
  sample <- data$sample
  origin <- sample$origin
  has <- c(times = is_timed(sample), chains = length(serial) > 1 || !is.null(origin$chains))
  possible <- is.null(passes_made(sample)) && is.null(counting_of(sample))
  for (own in if (possible) sequences_in(H)) {
    if (origin$given == length(own$members)) own <- as_if_alone(own)
    if (origin$given != own$given) next
    lacking <- names(Filter(length, own[names(which(!has))]))
    if (length(lacking) > 0 && !are_same_rows(own, sample)) stop_lost_sequence()
    own$chains <- own$chains %||% 1L
    for (name in union(lacking, if (!has[["chains"]]) "chains")) {
      so_far <- origin[[name]] %||% double(own$given)
      origin[[name]] <- replace(so_far, own$members %||% TRUE, own[[name]])
    }
  }
  data$sample$origin <- origin
  untimed <- is.na(origin$times[input_numbers(sample)])
  if (!any(untimed)) {
    return(data)
  }
  data$sample$origin$missing <- sort(c(origin$missing, input_numbers(sample)[untimed]))
  group_data(data, list(numbers = which(!untimed), dropped = origin$dropped + sum(untimed)))
}

# A group's, for an input that has its rows alone.
as_if_alone <- function(own) {
  members <- own$members
  own[c("given", "members", "probed")] <- list(length(members), NULL, match(own$probed, members))
  own
}

# Ranks outlast a change of units, and nearly outlast one of projection.
are_same_rows <- function(own, sample) {
  rows <- match(own$probed, input_numbers(sample))
  found <- apply(take_rows(held_rows(sample)$x, rows), 2, rank, na.last = "keep")
  agreement <- if (length(own$ranks) > 0) {
    suppressWarnings(stats::cor(do.call(cbind, own$ranks), found, "pairwise", "spearman"))
  }
  is.null(agreement) || any(agreement > tuning$agreement_of_ranks, na.rm = TRUE)
}

stop_lost_sequence <- function() {
  stop_unsupported(
    "`H` was selected with `time` or `serial`, and cannot tell which belong to these rows.",
    "Give these rows' own beside `H`; or if they are independent, give the matrix `H$H`."
  )
}

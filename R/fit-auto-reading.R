# kde_auto()'s reading of a table: which columns are a place, and whether its rows are a track.

#' @param given Named list: the user's arguments.
#' @param options Those of their plan.
#' @return A list of the further arguments, of `time`, `serial` and `crs`.
#' @noRd
choose_reading <- function(x, given, options) {
  names <- if (!inherits(x, c("ppp", "kernband_partitions"))) names_of_columns(x)
  if (is.null(names) || any(names %in% reserved_columns)) {
    return(NULL)
  }
  degrees <- degree_columns(x)
  place <- degrees %||% plane_columns(names)
  if (is.null(place) && !inherits(x, "sf")) {
    return(NULL)
  }
  by <- given[["by"]] %||% own_groups(x)
  naming <- c(options[c("weights", "counts", "time", "serial")], brought_columns(options$H, x))
  taken <- c(names[place], unlist(Filter(is_name, naming)), if (names_columns(by, x)) by)
  others <- lapply(stats::setNames(nm = setdiff(names, taken)), named_column, x = x)
  moments <- Filter(length, lapply(others, as_moments))
  moments <- moments[order(-lengths(lapply(moments, unique)))]
  track <- if (may_take_time(moments, given, options)) {
    choose_track(x, place, moments, others, by, given)
  }
  dates <- if (is.null(track)) utils::head(names(moments), 1) else names(moments)
  is_map <- !is.null(degrees) &&
    is_only_a_map(names[degrees], others, c(unlist(track), dates), options$na.rm)
  c(track, if (is_map && may_project(x, degrees, given, options)) list(crs = "auto"))
}

may_take_time <- function(moments, given, options) {
  length(moments) > 0 && !"time" %in% names(given) && is.null(options$counts) &&
    is.null(selected_of(options$H))
}

may_project <- function(x, degrees, given, options) {
  spans <- function(k) diff(range(bare_numbers(named_column(x, k)), na.rm = TRUE))
  !"crs" %in% names(given) && is_left_open(options$crs) && requireNamespace("sf", quietly = TRUE) &&
    !uses_own_units(options, suppressWarnings(vapply(degrees, spans, 0)))
}

#' Other measurements are variables. But they are only attributes in an archive's file, or beside a
#' column that could be no variable: one of text, or with many gaps.
#' @param degrees Strings: the names of the longitude and the latitude.
#' @param others Named list: the other columns. Those of the time and the animal are `accounted`
#'   for.
#' @noRd
is_only_a_map <- function(degrees, others, accounted, na.rm) {
  is_variable <- function(values) {
    is_measurement(values) && (isTRUE(na.rm) || mean(is.na(values)) < choosing$gaps_of_an_attribute)
  }
  all(names(others) %in% accounted) || !all(vapply(others, is_variable, NA)) ||
    spelled(degrees[2], "") %in% c("locationlat", "decimallatitude")
}

spelled <- function(names, between = " ") vapply(words_of(names), paste, "", collapse = between)

# Patterns for the words of a column that says which animal a fix is of, from the surest on.
animal_names <- c(
  paste0(
    "^", c("(individual|animal|organism|bird)", "(tag|collar|ptt|transmitter|deployment|track)"),
    "( local identifier| id| name| number| no| code)?$"
  ),
  "^id$", "^name$", "^(?!burst|bout|trip|segment|fix|event|study|sensor|gbif|dataset)\\w+ id$"
)

#' @param place NULL for sf points, or the numbers of the two coordinates.
#' @param moments,others Named lists: the columns of dates or times, the finest first; and all that
#'   are not taken.
#' @return NULL, or a list: the `time` in whose order the rows make a track; and perhaps the
#'   `serial` that tells the animals apart.
#' @noRd
choose_track <- function(x, place, moments, others, by, given) {
  coordinates <- lapply(place, named_column, x = x)
  if (is.null(place)) coordinates <- matrix_columns(spatial_rows(x)$x)[1:2]
  if (!all(vapply(coordinates, is.numeric, NA))) {
    return(NULL)
  }
  animal <- if (!"serial" %in% names(given)) animal_column(others)
  labels <- unlist(lapply(list(by, given[["serial"]], animal), label_columns, x), FALSE)
  labels <- labels[lengths(labels) == length(moments[[1]])]
  # GBIF's sightings are of many animals, though if made site by site they look like one walk.
  if (length(labels) == 0) moments <- moments[spelled(names(moments), "") != "eventdate"]
  chain <- if (length(labels) > 0) as.integer(group_labels(labels)) else 1L
  coordinates <- lapply(coordinates, bare_numbers)
  time <- Position(function(own) makes_a_track(coordinates, bare_numbers(own), chain), moments)
  if (!is.na(time)) c(list(time = names(moments)[time]), serial = animal)
}

# NULL, or its name. One that tells some animals apart comes before one that is all the same.
animal_column <- function(columns) {
  named <- columns[unique(unlist(lapply(animal_names, grep, spelled(names(columns)), perl = TRUE)))]
  labels <- Filter(are_labels, named)
  if (length(labels) > 0) names(labels)[which.max(lengths(lapply(labels, unique)) > 1)]
}

# Nearly all are there, and most rows share theirs.
are_labels <- function(values) {
  is.atomic(values) && mean(is.na(values)) < choosing$gaps_of_an_attribute &&
    2 * length(unique(values)) <= length(values)
}

#' On a track nearly every step is shorter than the usual distance between two rows of its chain.
#' Events, even in bursts, often jump as far as any two lie apart. A survey that moves from site to
#' site has short steps too. But its rows share dates, and two steps take it no further than one.
#' @param x List: the two coordinates.
#' @param chain Each row's, or 1.
#' @noRd
makes_a_track <- function(x, times, chain) {
  chain <- rep_len(chain, length(times))
  known <- which(is.finite(x[[1]] + x[[2]] + times + chain))
  # Rows of one time are shuffled by their values, so that their order in the input leaves no trace.
  shuffle <- (1e4 * sin(x[[1]] + sqrt(2) * x[[2]] + sqrt(3) * times %% 1e3)) %% 1
  ordered_by <- function(...) known[order(chain[known], ..., shuffle[known], method = "radix")]
  changes <- function(values, rows, lag = 1) diff(values[rows], lag)[diff(chain[rows], lag) == 0]
  squared_steps <- function(...) changes(x[[1]], ...)^2 + changes(x[[2]], ...)^2
  in_time <- ordered_by(times[known])
  steps <- squared_steps(in_time)
  is_a_survey <- function() {
    mean(changes(times, in_time) == 0) > choosing$shared_times &&
      !isTRUE(stats::median(squared_steps(in_time, 2)) > choosing$onward * stats::median(steps))
  }
  usual <- stats::median(squared_steps(ordered_by()))
  length(steps) >= choosing$fewest_steps && mean(steps >= usual) < choosing$long_steps &&
    !is_a_survey()
}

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
  place <- degrees %||% paired_columns(names, c("x", "easting"), c("y", "northing"))
  if (is.null(place) && !inherits(x, "sf")) {
    return(NULL)
  }
  by <- given[["by"]] %||% own_groups(x)
  naming <- c(options[c("weights", "counts", "time", "serial")], brought_columns(options$H, x))
  taken <- c(names[place], unlist(Filter(is_name, naming)), if (names_columns(by, x)) by)
  others <- lapply(stats::setNames(nm = setdiff(names, taken)), named_column, x = x)
  moments <- Filter(length, lapply(others, as_moments))
  finest <- moments[which.max(lengths(lapply(moments, unique)))]
  track <- if (may_take_time(finest, given, options)) {
    choose_track(x, place, finest, others, by, given)
  }
  is_map <- !is.null(degrees) &&
    is_only_a_map(names[degrees], others, c(unlist(track), names(finest)), options$na.rm)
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
    paste(words_of(degrees[2])[[1]], collapse = "") %in% c("locationlat", "decimallatitude")
}

# Columns that say which animal a fix is of, by their words. Movebank's come first.
animal_names <- c(
  "individual local identifier", "tag local identifier", "individual", "individual id", "animal",
  "animal id", "track id", "tag id", "id", "name"
)

#' @param place NULL for sf points, or the numbers of the two coordinates.
#' @param moments,others Named lists: the finest column of dates or times, and all that are not
#'   taken.
#' @return NULL, or a list: the `time` in whose order the rows make a track; and perhaps the
#'   `serial` that tells the animals apart.
#' @noRd
choose_track <- function(x, place, moments, others, by, given) {
  coordinates <- lapply(place, named_column, x = x)
  if (is.null(place)) coordinates <- matrix_columns(spatial_rows(x)$x)[1:2]
  if (!all(vapply(coordinates, is.numeric, NA))) {
    return(NULL)
  }
  spelled <- vapply(words_of(names(others)), paste, "", collapse = " ")
  animals <- if (!"serial" %in% names(given)) others[stats::na.omit(match(animal_names, spelled))]
  animal <- names(Filter(are_labels, animals))[1]
  if (anyNA(animal)) animal <- NULL
  labels <- unlist(lapply(list(by, given[["serial"]], animal), label_columns, x), FALSE)
  labels <- labels[lengths(labels) == length(moments[[1]])]
  chain <- if (length(labels) > 0) as.integer(group_labels(labels)) else 1L
  if (makes_a_track(lapply(coordinates, bare_numbers), bare_numbers(moments[[1]]), chain)) {
    c(list(time = names(moments)), serial = animal)
  }
}

# They are all there, and most rows share theirs.
are_labels <- function(values) {
  is.atomic(values) && !anyNA(values) && 2 * length(unique(values)) <= length(values)
}

#' On a track nearly every step is shorter than the usual distance between two rows of its chain.
#' Events, even in bursts, often jump as far as any two lie apart.
#' @param x List: the two coordinates.
#' @param chain Each row's, or 1.
#' @noRd
makes_a_track <- function(x, times, chain) {
  chain <- rep_len(chain, length(times))
  known <- which(is.finite(x[[1]] + x[[2]] + times + chain))
  # Rows of one time are shuffled by their values, so that their order in the input leaves no trace.
  shuffle <- (1e4 * sin(x[[1]] + sqrt(2) * x[[2]] + sqrt(3) * times %% 1e3)) %% 1
  squared_steps <- function(keys) {
    rows <- known[do.call(order, c(lapply(keys, `[`, known), method = "radix"))]
    (diff(x[[1]][rows])^2 + diff(x[[2]][rows])^2)[diff(chain[rows]) == 0]
  }
  steps <- squared_steps(list(chain, times, shuffle))
  usual <- stats::median(squared_steps(list(chain, shuffle)))
  length(steps) >= choosing$fewest_steps && mean(steps >= usual) < choosing$long_steps
}

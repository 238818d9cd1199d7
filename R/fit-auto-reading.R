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
  by <- given[["by"]] %||% if (inherits(x, "grouped_df")) setdiff(names(attr(x, "groups")), ".rows")
  naming <- c(
    Filter(is_name, options[c("weights", "counts", "time", "serial")]), brought_columns(options$H, x),
    if (is.character(by) && length(by) <= length(names)) by
  )
  degrees <- degree_columns(x)
  place <- degrees %||% paired_columns(names, c("x", "easting"), c("y", "northing"))
  others <- setdiff(which(!names %in% unlist(naming)), place)
  if (is.null(place) && !inherits(x, "sf")) {
    return(NULL)
  }
  moments <- Filter(length, lapply(stats::setNames(others, names[others]), \(k) as_moments(named_column(x, k))))
  may_be_timed <- !"time" %in% names(given) && is.null(options$counts) && is.null(selected_of(options$H))
  track <- if (may_be_timed) choose_track(x, place, moments, names[others], by, given)
  # Other measurements are variables, but in an archive's file, or where text shows a file of many
  # attributes.
  left <- setdiff(names[others], unlist(track))
  is_map <- !is.null(degrees) && (
    length(left) == 0 || identical(left, names(moments)[1]) ||
      paste(words_of(names[degrees[2]])[[1]], collapse = "") %in% c("locationlat", "decimallatitude") ||
      !all(vapply(others, function(k) is_measurement(named_column(x, k)), NA))
  )
  projects <- is_map && is_left_open(options$crs) && !"crs" %in% names(given) &&
    !uses_own_units(options) && requireNamespace("sf", quietly = TRUE)
  c(track, if (projects) list(crs = "auto"))
}

# Columns that say which animal a fix is of, by their words. Movebank's come first.
animal_names <- c(
  "individual local identifier", "tag local identifier", "individual", "individual id", "animal",
  "animal id", "id"
)

#' @param place NULL for sf points, or the numbers of the two coordinates.
#' @param moments Named list: the columns of dates or times.
#' @param others Strings: the columns that are not yet taken.
#' @return NULL, or a list: the `time` in whose order the rows make a track; and perhaps the
#'   `serial` that tells the animals apart.
#' @noRd
choose_track <- function(x, place, moments, others, by, given) {
  if (length(moments) == 0) {
    return(NULL)
  }
  coordinates <- if (is.null(place)) matrix_columns(spatial_rows(x)$x) else lapply(place, named_column, x = x)
  times <- bare_numbers(moments[[1]])
  named <- vapply(words_of(others), paste, "", collapse = " ")
  animal <- if (!"serial" %in% names(given)) others[stats::na.omit(match(animal_names, named))][1]
  if (anyNA(animal) || (length(animal) > 0 && !are_labels(named_column(x, animal)))) animal <- NULL
  labels <- lapply(list(by, given[["serial"]], animal), function(own) {
    if (is.character(own) && all(own %in% names_of_columns(x))) lapply(own, named_column, x = x) else if (is_table(own)) own else list(own)
  })
  labels <- Filter(function(own) length(own) == length(times), unlist(labels, FALSE))
  chain <- if (length(labels) > 0) as.integer(group_labels(unname(labels))) else 1L
  if (all(vapply(coordinates, is.numeric, NA)) && makes_a_track(lapply(coordinates[1:2], bare_numbers), times, chain)) {
    c(list(time = names(moments)[1]), serial = animal)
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

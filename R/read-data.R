# From the user's `x` to data: a schema and a sample.

new_data <- function(schema, sample) list(schema = schema, sample = sample)

#' @param check_width Function of the number of columns, to refuse early what is too wide.
#' @param options NULL, or a named list with the user's `time`, `counts`, `serial` and `crs`. It is
#'   then for on_map() to warn of degrees, if they stay.
#' @noRd
read_data <- function(x, weights, na.rm, run, check_width, options = NULL) {
  if (missing(x)) stop_missing("x", "the data")
  na.rm <- check_flag(na.rm, "na.rm")
  data <- if (inherits(x, "kernband_partitions")) {
    read_partitions(x, weights, na.rm, run, check_width)
  } else {
    read_in_memory(x, weights, na.rm, run, check_width, options = options)
  }
  if (is.null(options)) report_degrees(data$schema)
  data
}

#' The terms of `refusals` that describe some data and their domain
#' @return Strings.
#' @noRd
data_in_use <- function(data, domain = data$schema$domain) {
  c(
    if (!is.null(passes_made(data$sample))) "parts", if (!holds_all(data$sample)) "large_parts",
    if (data$schema$d != 2) "not_planar", if (is_projected(data$schema)) "crs",
    if (!is.null(counting_of(data$sample))) "counts",
    if (!is.null(domain)) {
      c(
        if (has_window(domain)) "window", if (has_bounds(domain)) "bounds",
        if (has_masses(domain)) "masses", if (!is.null(domain$cliffs)) "cliffs",
        if (!is.null(domain$step)) "step",
        if (length(periodic_columns(domain)) > 0) "period",
        if (length(transformed_columns(domain)) > 0) "trans"
      )
    }
  )
}

#' @param quiet Flag: do not warn of a row of totals or a column of row numbers?
#' @noRd
read_in_memory <- function(x, weights, na.rm, run, check_width, quiet = FALSE, options = NULL) {
  time <- options$time
  counted <- split_off_counts(x, options$counts)
  timed <- split_off_times(counted$x, time)
  chained <- if (is_name(options$serial)) {
    split_off_column(timed$x, options$serial, "serial", "bad_argument")
  }
  mapped <- !is.null(options$crs) && !is_left_open(options$crs)
  part <- as_part(chained$x %||% timed$x, weights, mapped = mapped, timed = !is.null(time))
  part <- with_counts(part, counted$counts, na.rm)
  part$chains <- chained$values %||% part$chains
  if (na.rm) part <- without_unlabelled(part, part$chains %||% options$serial)
  if (!is.null(part$counts)) {
    check_combination(c("counts", if (!is.null(time)) "time", if (!is.null(part$chains)) "serial"))
  }
  check_width(column_count(part$x))
  clean <- if (is.null(time)) {
    clean_part(part, na.rm, run)
  } else {
    clean_in_time(part, timed, na.rm, run)
  }
  origin <- new_origin(
    row_count(part$x), clean$numbers, clean$missing,
    chains = part$chains, steps = part$steps, times = timed$times,
    naming = Filter(is_name, options[c("time", "serial")])
  )
  if (is.null(clean$moments)) stop_no_rows(origin$dropped, !is.null(part$w))
  data <- new_data(
    new_schema(part$names, part$columns), new_sample(clean$rows, clean$moments, origin)
  )
  check_squares(data)
  if (!quiet) report_artefact(file_artefact(part, clean$moments))
  data
}

# Makes the first pass over the parts, which gives their moments and a subsample.
read_partitions <- function(x, weights, na.rm, run, check_width) {
  if (!is.null(weights) && !(is.character(weights) && length(weights) == 1)) {
    stop_argument("weights", "the name of a column, for data in parts", weights)
  }
  source <- new_source(x, weights, na.rm, run)
  survey <- run_pass(source, list(task = survey_part, merge = merge_surveys), function(survey) {
    if (!is.null(survey$header)) check_width(survey$header$schema$d)
  })
  if (is.null(survey$moments)) stop_no_rows(survey$dropped, FALSE)
  if (abs(log10(survey$moments$weight)) > 100) {
    abort(
      "bad_weights", "The weights are too large or too small to square.", "Rescale them in `read`."
    )
  }
  source$header <- survey$header
  source$fingerprints <- survey$fingerprints
  origin <- new_origin(
    survey$given, survey$numbers, dropped = survey$dropped, passes = source$passes
  )
  more <- subsample_rate(survey$moments$n) < 1
  data <- new_data(
    survey$header$schema,
    new_sample(survey$subsample, survey$moments, origin, source = if (more) source)
  )
  check_squares(data)
  report_artefact(survey$artefact)
  data
}

report_artefact <- function(artefact) {
  if (!is.null(artefact)) warn(artefact$cause, artefact$text, fields = artefact$fields)
}

stop_no_rows <- function(dropped, weighted) {
  if (dropped > 0) {
    abort(
      "too_few_rows", "Every row has a missing value, so none is left.",
      "Drop the emptiest columns."
    )
  }
  if (weighted) abort("bad_weights", "No row has a weight above 0, so there are no data.")
  abort("too_few_rows", "The data have no rows.")
}

check_squares <- function(data) {
  if (all(is.finite(data$sample$moments$scatter))) {
    return()
  }
  range <- data$sample$moments$range
  k <- col(range)[which.max(abs(range))]
  abort(
    "extreme_values",
    sprintf(
      "Column %s holds %g, which is too large to square.", column_label(data$schema$names, k),
      range[which.max(abs(range))]
    ),
    "If that is a code for a missing value, replace it with NA. Otherwise rescale the column.",
    fields = column_field(data$schema$names, k)
  )
}

report_degrees <- function(schema) {
  if (is_longitude(schema$columns[[1]])) {
    warn(
      "longlat", "Longitude and latitude are taken for a plane, so areas are distorted.",
      "In kernband's own functions `crs = \"auto\"` works in metres, and `crs = NULL` in degrees."
    )
  }
}

# A row whose chain is not known counts as missing.
without_unlabelled <- function(part, labels) {
  if (is.atomic(labels) && length(labels) == row_count(part$x) && anyNA(labels)) {
    part$x <- take_rows(part$x)
    part$x[is.na(labels), ] <- NA
  }
  part
}

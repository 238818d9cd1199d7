# Periodic columns: their periods, and where their axes start.

#' @param period NULL, or the user's argument.
#' @return For each column, its period or NA. Angles bring their own.
#' @noRd
read_period <- function(period, schema) {
  own <- vapply(schema$columns, function(column) column$period %||% NA_real_, 0)
  if (is.null(period)) {
    return(own)
  }
  given <- some_columns(period, schema, "period")
  for (k in which(!vapply(given, is_none, NA))) {
    what <- column_of_input(schema, k, "period")
    valid <- is_measurement(given[[k]]) && !is.logical(given[[k]]) && length(given[[k]]) == 1
    own[k] <- if (valid) through_record(given[[k]], schema$columns[[k]], what, TRUE) else NA
    if (!isTRUE(own[k] > 0 && own[k] < Inf)) {
      stop_argument("period", "a positive number for each periodic column", given[[k]])
    }
    check_period_unit(own[k], schema, k, is.object(given[[k]]))
  }
  own
}

# Whoever writes 86400 for times means seconds. Whoever writes 24, 7 or 365 does not; nor does 12
# or 52 mean days. And a period of angles is a whole fraction or multiple of a turn.
check_period_unit <- function(period, schema, k, has_unit) {
  column <- schema$columns[[k]]
  turn <- if (column$kind == "angles") full_turn[[column$unit]] else turn_of(column)
  is_angle <- !is.na(turn) && !is_clock(column)
  mistaken <- if (is_angle) {
    abs(wrap(max(turn / period, period / turn), -0.5, 1)) > 1e-3
  } else if (column$kind == "dates") {
    !has_unit && (period %in% c(12, 52) || period %% seconds_in[["day"]] == 0)
  } else {
    !has_unit && is_clock(column) && period < seconds_in[["hour"]]
  }
  if (mistaken) {
    abort(
      c("period_unit", "bad_argument"),
      sprintf(
        "%s is %g %s, since the column counts those.", column_of_input(schema, k, "period"), period,
        unit_label(column)
      ),
      if (is_angle) sprintf("A full turn is %g.", turn) else
        "Give it a unit, as in `period = as.difftime(24, units = \"hours\")`.",
      fields = column_field(schema$names, k)
    )
  }
}

# The day of a clock time, or the turn of an angle of the units package; NA for other columns.
turn_of <- function(column) {
  unit <- if (column$kind == "quantities") unit_label(column)
  turn <- if ("hms" %in% column$class) seconds_in[["day"]] else turns_of_units[unit %||% ""]
  unname(turn)
}

turns_of_units <- stats::setNames(c(360, 360, 360, 2 * pi), c("\u00b0", "degree", "degrees", "rad"))

# Such a column is a circle if its rows lie within one turn, and come round more than half of it.
# Otherwise it may as well hold durations or slopes. The result is NA for the others, and for those
# that the user's `period` gives NA.
implied_periods <- function(data, period) {
  turns <- vapply(data$schema$columns, turn_of, 0)
  if (!is.null(period)) {
    named <- variable_names(data$schema$names, length(turns)) %in% names(period)
    turns[named | is.null(names(period))] <- NA
  }
  range <- data$sample$moments$range
  spanned <- (range[2, ] - range[1, ]) / turns
  ifelse(spanned > 0.5 & spanned <= 1 & range[2, ] <= turns, turns, NA)
}

# Those periods; and longitude is a circle, and latitude ends at the poles. But a column stays as
# the user said that it lies.
with_implied_edges <- function(domain, data, period) {
  free <- is.na(domain$period) & lengths(domain$trans) == 0 & colSums(is.finite(domain$edges)) == 0
  domain$period[free] <- implied_periods(data, period)[free]
  if (is_longitude(data$schema$columns[[1]]) && holds_all(data$sample)) {
    if (free[1]) domain$period[1] <- 360
    if (free[2] && max(abs(data$sample$moments$range[, 2])) <= 90) domain$edges[, 2] <- c(-90, 90)
  }
  domain
}

#' Gives each periodic column the start of its axis, and date-times their clock
#' @param data In the data's units.
#' @param limits NULL, or the user's 2 x d box in those.
#' @noRd
with_origins <- function(domain, data, limits) {
  for (k in periodic_columns(domain)) {
    column <- data$schema$columns[[k]]
    period <- domain$period[k]
    if (follows_clock(column, period)) domain$zone[k] <- zone_of(column)
    start <- usual_start(data, k, period, domain$zone[k])
    ends <- if (all(is.finite(limits[, k]))) limits[, k]
    if (any(ends < start | ends > start + period)) start <- ends[1]
    if (!is.null(ends) && !is.na(domain$zone[k])) check_keeps_time(ends, domain$zone[k])
    domain$start[k] <- start
    domain$edges[, k] <- start + c(0, period)
  }
  domain
}

usual_start <- function(data, k, period, zone) {
  column <- data$schema$columns[[k]]
  range <- data$sample$moments$range[, k]
  if (!is.na(zone)) {
    first_midnight(range[1], period, zone)
  } else if (is_yearly(column, period)) { # counted from 1970, a year of 365 days would have drifted
    new_year_before(range[1], column)
  } else if (is_longitude(column) && period == 360) {
    emptiest_meridian(column_of(held_rows(data$sample)$x, k), column$west)
  } else if (range[1] < 0 && max(abs(range)) <= period / 2 * (1 + 1e-9)) {
    -period / 2
  } else {
    0
  }
}

check_keeps_time <- function(limits, zone) {
  if (!keeps_time(limits, zone)) {
    stop_unsupported(
      "The clocks change within `limits`, so no even grid there follows them.", "Take other days."
    )
  }
}

# Of every tenth degree, the furthest from any row, or the column's own end if that is nearly as
# far. It is counted so that most rows keep their longitudes.
emptiest_meridian <- function(longitudes, west) {
  occupied <- which(tabulate(longitudes + 361, 721) > 0) - 360.5
  meridians <- west + seq(0, 350, 10)
  room <- apply(abs(wrap(outer(meridians, occupied, `-`), -180, 360)), 1, min)
  start <- if (max(room) < room[1] + 10) west else meridians[which.max(room)]
  if (start != west && mean(longitudes < start) > 0.5) start - 360 else start
}

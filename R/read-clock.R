# The local clock, which a daily or weekly period of date-times follows.

seconds_in <- c(hour = 3600, day = 86400, week = 604800)

# Periods that a day is made of, or a few whole days, are habits of people and their calendar. Any
# other, such as a tide's, is elapsed time.
follows_clock <- function(column, period) {
  days <- period / seconds_in[["day"]]
  whole <- function(count) abs(count - round(count)) < 1e-9 && count > 0.5
  column$kind == "times" && period >= seconds_in[["hour"]] &&
    (whole(1 / days) || (whole(days) && days <= 28))
}

zone_of <- function(column) if (isTRUE(nzchar(column$zone))) column$zone else Sys.getenv("TZ")

# The seconds by which the zone's clock is ahead of UTC. Clocks change on a quarter of an hour.
clock_offsets <- function(times, zone) {
  quarters <- 900 * floor(times / 900)
  distinct <- unique(quarters[abs(quarters) < 1e13]) # beyond that, R has no calendar
  local <- as.POSIXlt(.POSIXct(distinct, zone))
  clock <- as.double(as.Date(local)) * seconds_in[["day"]] +
    local$hour * seconds_in[["hour"]] + local$min * 60 + local$sec
  offsets <- (clock - distinct)[match(quarters, distinct)]
  replace(offsets, is.na(offsets), 0)
}

# The local midnight, or for weeks the Monday's, that starts the first row's period; or the next one
# in which the clocks do not change.
first_midnight <- function(time, period, zone) {
  cycle <- max(period, seconds_in[["day"]])
  monday <- 4 * seconds_in[["day"]] # the first of 1970
  local <- monday + cycle * (floor((time + clock_offsets(time, zone) - monday) / cycle) + 0:3)
  starts <- local - clock_offsets(local + seconds_in[["day"]] / 2, zone)
  steady <- vapply(starts, function(start) keeps_time(start + c(-1, cycle), zone), NA)
  starts[match(TRUE, steady, nomatch = 1)]
}

keeps_time <- function(ends, zone) {
  all(diff(clock_offsets(seq(ends[1], ends[2], length.out = 50), zone)) == 0)
}

is_yearly <- function(column, period) {
  column$kind %in% c("dates", "times") && isTRUE(abs(in_days(period, column) - 365.25) < 1)
}

in_days <- function(period, column) period / if (column$kind == "times") seconds_in[["day"]] else 1

# The start of the year in which a date or time lies.
new_year_before <- function(value, column) {
  day <- format(as_column(value, column), "%Y-01-01")
  as.double(if (column$kind == "dates") as.Date(day) else as.POSIXct(day, zone_of(column)))
}

# Times moved so that the clock at the domain's edge reads them as their own did.
on_one_clock <- function(domain, k, times) {
  times + clock_offsets(times, domain$zone[k]) - clock_offsets(domain$edges[1, k], domain$zone[k])
}

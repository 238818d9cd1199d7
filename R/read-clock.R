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
  starts <- local - clock_offsets(local - clock_offsets(local, zone), zone)
  starts[match(cycle, diff(starts), nomatch = 1)]
}

# Times moved so that the clock at the axis's start reads them as their own did.
on_one_clock <- function(domain, k, times) {
  times + clock_offsets(times, domain$zone[k]) - clock_offsets(domain$start[k], domain$zone[k])
}

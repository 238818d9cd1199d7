# What each column is. The data are read once into a record for each column, and every later input
# is taken through that record: converted to the column's own numbers, or refused.
#
# A record has a `kind`, and what that needs: "numbers"; "dates"; "times" and their `zone`;
# "durations" or "quantities" and their `unit`; "coordinates", their `crs`, and for longitudes
# their `west` end, -180 or 0, or with `crs` their `projection`, or for a point pattern only the
# `metres` in their unit; "angles", their `unit`, their `period` and the circular package's
# `convention`.

plain_column <- list(kind = "numbers")

full_turn <- c(radians = 2 * pi, degrees = 360, hours = 24)

is_longitude <- function(column) !is.null(column[["west"]])

# Numbers, logicals, and times as the days, seconds or other units that R stores.
is_measurement <- function(values) {
  is.numeric(values) || is.logical(values) || inherits(values, c("Date", "POSIXt", "difftime"))
}

column_record <- function(values) {
  if (!is.object(values)) {
    plain_column
  } else if (inherits(values, "Date")) {
    list(kind = "dates")
  } else if (inherits(values, "POSIXt")) {
    list(kind = "times", zone = attr(values, "tzone")[1])
  } else if (inherits(values, "difftime")) {
    list(kind = "durations", unit = attr(values, "units"), class = class(values))
  } else if (inherits(values, c("Duration", "Period", "Interval"))) { # lubridate's
    list(kind = "durations", unit = "secs", class = "difftime")
  } else if (inherits(values, "ITime")) { # data.table's time of day
    list(kind = "durations", unit = "secs", class = c("hms", "difftime"))
  } else if (inherits(values, "units")) {
    need_package("units", "to read values with units")
    list(kind = "quantities", unit = units(values))
  } else if (inherits(values, "circular")) {
    convention <- attr(values, "circularp")
    period <- full_turn[[convention$units]] / if (identical(convention$modulo, "pi")) 2 else 1
    list(kind = "angles", unit = convention$units, period = period, convention = convention)
  } else {
    plain_column
  }
}

# These classes store something else than they mean, so their methods must be loaded.
class_packages <- c(integer64 = "bit64", haven_labelled_spss = "haven")

# The numbers, with NA wherever the class's own is.na() says so.
bare_numbers <- function(values) {
  if (!is.object(values)) {
    return(as.double(values))
  }
  for (package in class_packages[intersect(class(values), names(class_packages))]) {
    need_package(package, sprintf("to read values of class %s", class(values)[1]))
  }
  numbers <- as.double(values)
  if (anyNA(values) || !inherits(values, c("Date", "POSIXct", "difftime", "units", "ts"))) {
    numbers[which(is.na(values) & !is.na(numbers))] <- NA
  }
  numbers
}

# Each label's rank among the distinct ones, by value and not by text; NULL if they are no labels.
ranks_of_labels <- function(labels) {
  if (inherits(labels, "POSIXlt")) labels <- as.POSIXct(labels)
  if (!is.atomic(labels) || is.null(labels)) {
    return(NULL)
  }
  key <- if (inherits(labels, "integer64")) { # its bits are no doubles
    need_package("bit64", "to read values of class integer64")
    bit64::rank.integer64(labels)
  } else {
    replace(as.vector(unclass(labels)), is.na(labels), NA)
  }
  match(key, sort(unique(key)))
}

# The numbers as values of the column.
as_column <- function(numbers, column) {
  switch(column$kind,
    dates = .Date(numbers),
    times = .POSIXct(numbers, column$zone),
    durations = structure(numbers, units = column$unit, class = column$class),
    quantities = structure(numbers, units = column$unit, class = "units"),
    angles = structure(numbers, circularp = column$convention, class = c("circular", "numeric")),
    numbers
  )
}

describe_column <- function(column) {
  switch(column$kind,
    durations = column$unit,
    angles = sprintf(
      "%s (%s, from %g)", column$unit, column$convention$rotation, column$convention$zero
    ),
    quantities = paste("values in", unit_label(column)),
    coordinates = paste("coordinates in", crs_label(column)),
    column$kind
  )
}

# NULL, or the unit of a difference between two of the column's values.
unit_label <- function(column) {
  if (column$kind == "quantities" || !is.null(column$projection)) {
    need_package("units", "to read values with units")
  }
  switch(column$kind,
    dates = "days", times = "secs", durations = , angles = , quantities = as.character(column$unit),
    coordinates = if (!is.null(column$projection)) length_label(column$projection$unit)
  )
}

# One unit of difference along the column, or NULL if that is not known.
column_step <- function(column) {
  switch(column$kind,
    dates = , times = , durations = as.difftime(1, units = unit_label(column)),
    quantities = , angles = as_column(1, column),
    coordinates = column$projection$unit %||% unit_of_coordinates(column)
  )
}

unit_of_coordinates <- function(column) {
  if (is_geographic(column$crs)) {
    column$crs$ud_unit
  } else if (!is.null(column$crs) || !is.null(column$metres)) {
    as_length(column$metres %||% metres_in_unit(column$crs))
  }
}

# Do the two columns' numbers mean the same?
same_meaning <- function(a, b) {
  a$kind == b$kind && switch(a$kind,
    durations = a$unit == b$unit,
    quantities = isTRUE(all.equal(convert_unit(as_column(c(0, 1), a), column_step(b)), c(0, 1))),
    coordinates = same_crs(a, b),
    angles = a$unit == b$unit && same_zero(a, b),
    TRUE
  )
}

same_zero <- function(a, b) {
  identical(a$convention[c("zero", "rotation")], b$convention[c("zero", "rotation")])
}

# Results of format 1 know only the system's name.
same_crs <- function(a, b) {
  if (!is.null(a$metres) || !is.null(b$metres)) {
    return(identical(a$metres, b$metres))
  }
  need_package("sf", "to compare coordinate systems")
  if (is.null(a$crs) || is.null(b$crs)) {
    return(identical(a$system_name %||% a$crs$Name, b$system_name %||% b$crs$Name))
  }
  is_same_system(a$crs, b$crs)
}

# Durations or quantities as numbers in the unit of `step`; NULL if they measure something else.
convert_unit <- function(values, step) {
  if (inherits(values, "difftime") && inherits(step, "difftime")) {
    values <- as.difftime(bare_numbers(values), units = attr(values, "units"))
    return(as.double(values, units = units(step)))
  }
  step <- as_quantity(step)
  values <- as_quantity(values)
  converted <- function(x) as.double(`units<-`(x, units(step))) / as.double(step)
  # Seconds convert to hertz, and watts to decibels, but along no straight line.
  probes <- structure(c(0, 1, 2), units = units(values), class = "units")
  rises <- tryCatch(diff(converted(probes)), error = function(e) NA)
  if (isTRUE(abs(rises[2] / rises[1] - 1) < 1e-6)) converted(values)
}

as_quantity <- function(x) {
  need_package("units", "to convert units")
  if (inherits(x, "units")) x else units::as_units(convert_unit(x, .difftime(1, "secs")), "s")
}

#' Takes values through a column's record
#'
#' Plain numbers are taken to be in the column's own units, and a plain column has none to convert
#' to.
#' @param values A vector of any class that is_measurement() accepts.
#' @param what String, for an error: whose values they are, as in "Column `a` of `limits`".
#' @param difference Flag: are they differences, such as a kernel's width, and not positions?
#' @return A double vector.
#' @noRd
through_record <- function(values, column, what, difference = FALSE) {
  own <- column_record(values)
  numbers <- bare_numbers(values)
  if (own$kind == "numbers" || column$kind == "numbers") {
    return(numbers)
  }
  converted <- if (own$kind %in% c("durations", "quantities")) {
    in_units_of(column, numbers, own, difference)
  } else if (own$kind == "angles" && column$kind == "angles") {
    if (difference || same_zero(own, column)) {
      numbers * full_turn[[column$unit]] / full_turn[[own$unit]]
    }
  } else if (!difference && own$kind == column$kind) {
    numbers
  }
  if (length(converted) != length(numbers)) stop_other_meaning(what, own, column)
  converted
}

# Durations or quantities in the column's units, or NULL. Only their differences suit a date or
# time.
in_units_of <- function(column, numbers, own, difference) {
  fitting <- c("durations", "quantities", "coordinates", if (difference) c("dates", "times"))
  step <- if (column$kind %in% fitting) column_step(column)
  values <- if (!is.null(step)) convert_unit(as_column(c(0, numbers), own), step)
  values[-1] - difference * values[1]
}

stop_other_meaning <- function(what, found, wanted) {
  abort(
    "bad_argument",
    sprintf(
      "%s holds %s, but the data are %s.", what, describe_column(found), describe_column(wanted)
    ),
    switch(wanted$kind,
      coordinates = "Convert it first, as with sf::st_transform().",
      times = "Convert it first, as with as.POSIXct(); a width is a difftime.",
      dates = "Convert it first, as with as.Date(); a width is a difftime.",
      "Convert it first."
    )
  )
}

# How many of the column's units make one of `from`.
unit_ratio <- function(from, column, what) {
  if (from$kind == "coordinates" && column$kind == "coordinates") {
    if (!same_crs(from, column)) stop_other_meaning(what, from, column)
    return(1)
  }
  through_record(column_step(from) %||% 1, column, what, difference = TRUE)
}

# The same for the square root of `from`, a unit of variance. Some, like the hectare, have none.
root_unit_ratio <- function(from, column, what) {
  if (column$kind == "numbers") {
    return(1)
  }
  step <- if (column$kind != "angles") column_step(column)
  squared <- if (!is.null(step)) convert_unit(column_step(from), as_quantity(step)^2)
  if (is.null(squared)) stop_other_meaning(what, from, column)
  sqrt(squared)
}

# Values for print: dates and times as such, and other numbers with their unit.
format_values <- function(numbers, column, digits) {
  if (is_clock(column)) {
    whole <- if (column$kind == "dates") floor(numbers) else round(numbers)
    return(format(as_column(whole, column), usetz = column$kind == "times"))
  }
  format_differences(numbers, column, digits)
}

format_differences <- function(numbers, column, digits) {
  trimws(paste(vapply(numbers, format, "", digits = digits), unit_label(column) %||% ""))
}

is_clock <- function(column) column$kind %in% c("dates", "times") || "hms" %in% column$class

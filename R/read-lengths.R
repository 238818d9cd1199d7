# The units of length that coordinates come in.

metre <- function() units::as_units(1, "m")

# In metres, by their names in the units package.
named_lengths <- c(
  m = 1, km = 1000, cm = 0.01, mm = 0.001, micron = 1e-6, nm = 1e-9, ft = 0.3048,
  US_survey_foot = 1200 / 3937, yd = 0.9144, `in` = 0.0254, mi = 1609.344
)

# A length as a quantity: 1 of a named unit, or else so many metres.
as_length <- function(metres) {
  need_package("units", "to give values with units")
  name <- names(which(abs(named_lengths / metres - 1) < 1e-9))
  if (length(name) == 1) units::as_units(1, name) else metres * metre()
}

length_label <- function(length) {
  sub("^1 ", "", paste(signif(as.double(length), 7), units(length)))
}

# NULL, or the length in metres of the unit that spatstat's window has by name.
metres_in_pattern <- function(pattern) {
  unit <- unclass(pattern[["window"]][["units"]])
  spelled <- c(
    metre = "m", meter = "m", kilometre = "km", kilometer = "km", centimetre = "cm",
    centimeter = "cm", millimetre = "mm", millimeter = "mm", micrometre = "micron",
    micrometer = "micron", nanometre = "nm", nanometer = "nm", foot = "ft", feet = "ft",
    yard = "yd", inch = "in", mile = "mi"
  )
  name <- sub("s$", "", tolower(unit[["singular"]] %||% ""))
  metres <- unname(named_lengths[if (name %in% names(spelled)) spelled[[name]] else name])
  if (!is.na(metres)) metres * (unit[["multiplier"]] %||% 1)
}

# Points on a map: those of sf, terra, sp and spatstat, and tables with longitude and latitude.

# Anything but terra's and sp's vectors is returned as it is.
as_features <- function(x) {
  if (!inherits(x, c("SpatVector", "Spatial"))) {
    return(x)
  }
  need_package("sf", "to read spatial data")
  sf::st_as_sf(x)
}

#' @return As from rows_of_input(), with the columns X and Y, which run east and north, and any Z.
#' @noRd
spatial_rows <- function(x) {
  need_package("sf", "to read spatial points")
  geometry <- sf::st_geometry(x)
  types <- if (!inherits(geometry, "sfc_POINT")) as.character(sf::st_geometry_type(geometry))
  row <- match(TRUE, types != "POINT")
  if (!is.na(row)) {
    abort(
      "not_numeric", sprintf("Row %d is a %s, and only points have a density.", row, types[row]),
      "Convert it with sf::st_cast() or sf::st_centroid().",
      fields = list(row = row)
    )
  }
  d <- 2L + (length(geometry) > 0 && inherits(geometry[[1]], c("XYZ", "XYZM")))
  points <- .Call(ffi_coordinates, geometry, d)
  crs <- own_system(geometry)
  if (map_order(crs)[1] == 2) points[, 1:2] <- points[, 2:1]
  rows <- list(x = points, names = c("X", "Y", "Z")[1:d], columns = rep(list(plain_column), d))
  with_system(rows, crs, seq_len(d))
}

#' @param crs NULL, or the system of these `columns` of the rows.
#' @noRd
with_system <- function(rows, crs, columns) {
  if (!is.null(crs)) rows$columns[columns] <- list(list(kind = "coordinates", crs = crs))
  if (is_geographic(crs)) {
    rows$columns[[1]]$west <- if (max(column_of(rows$x, 1), 0, na.rm = TRUE) > 180) 0 else -180
  }
  rows
}

#' Heights that are all the same were added by a file format, and are no variable
#' @param alone Flag: are these all the rows? Else, as for one row, only heights of 0 count so.
#' @noRd
without_flat_heights <- function(rows, alone) {
  heights <- if (length(rows$columns) == 3) unique(stats::na.omit(rows$x[, 3]))
  is_level <- alone && nrow(rows$x) > 1 && length(heights) == 1
  if (is.null(heights) || !(is_level || all(heights == 0))) {
    return(rows)
  }
  list(x = rows$x[, 1:2, drop = FALSE], names = rows$names[1:2], columns = rows$columns[1:2])
}

# Each name as its words, so that "decimalLongitude" and "location.long" end alike.
words_of <- function(names) {
  breaks <- "(?<=[a-z])(?=[A-Z0-9])|(?<=[A-Z])(?=[A-Z][a-z]|[0-9])"
  strsplit(tolower(gsub(breaks, " ", names, perl = TRUE)), "[^a-z0-9]+")
}

#' The two columns whose names differ only in a word for east and one for north
#' @param east,north Strings: those words.
#' @return Their numbers; or NULL, unless there is just one such pair.
#' @noRd
paired_columns <- function(names, east, north) {
  stems <- lapply(list(east, north), function(own) {
    vapply(words_of(names), function(words) {
      stem <- paste(setdiff(words, c(own, "e", "east", "n", "north")), collapse = " ")
      if (sum(words %in% own) == 1) stem else NA_character_
    }, NA_character_, USE.NAMES = FALSE)
  })
  partners <- match(stems[[1]], stems[[2]], incomparables = NA)
  if (sum(!is.na(partners)) == 1) c(which(!is.na(partners)), stats::na.omit(partners))
}

longitude_words <- c("lon", "long", "lng", "longitude", "declon", "declong", "decimallongitude")
latitude_words <- c("lat", "latitude", "declat", "decimallatitude")

# NULL, or the numbers of the columns that are called as those are, or as a plane's coordinates.
named_as_degrees <- function(names) paired_columns(names, longitude_words, latitude_words)
plane_columns <- function(names) paired_columns(names, c("x", "easting"), c("y", "northing"))

is_of_places <- function(schema) {
  names <- schema$names %||% character()
  schema$d == 2 && (
    schema$columns[[1]]$kind == "coordinates" ||
      !is.null(plane_columns(names) %||% named_as_degrees(names))
  )
}

# NULL, or the numbers of a table's longitude and latitude, by their names and their ranges.
degree_columns <- function(x) {
  names <- if (!inherits(x, c("sf", "ppp"))) names_of_columns(x)
  pair <- if (any(grepl("lat", names, ignore.case = TRUE))) named_as_degrees(names)
  in_range <- function(k, low, high) {
    values <- named_column(x, k)
    is.numeric(values) && min(bare_numbers(values), high, na.rm = TRUE) >= low &&
      max(bare_numbers(values), low, na.rm = TRUE) <= high
  }
  if (!is.null(pair) && in_range(pair[1], -180, 360) && in_range(pair[2], -90, 90)) pair
}

#' A table's places, in WGS 84. Like sf points, they have no other variable, but for a date or time
#' that is the only other column.
#' @param dated Flag: may they have that?
#' @return NULL if it has none. The first column's record has the input's `order` of the columns.
#' @noRd
table_places <- function(x, dated) {
  taken <- degree_columns(x)
  if (is.null(taken)) {
    return(NULL)
  }
  need_package("sf", "to estimate on a map")
  columns <- lapply(taken, function(k) bare_numbers(named_column(x, k)))
  other <- setdiff(seq_along(names_of_columns(x)), taken)
  when <- if (dated && length(other) == 1) as_moments(named_column(x, other))
  if (!is.null(when)) {
    taken <- c(taken, other)
    columns[[3]] <- when
  }
  rows <- list(
    x = lapply(columns, bare_numbers), names = names_of_columns(x)[taken],
    columns = lapply(columns, column_record)
  )
  rows <- with_system(rows, sf::st_crs(4326), 1:2)
  rows$columns[[1]]$order <- order(taken)
  rows
}

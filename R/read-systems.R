# What sf's reference systems are: their kind, their units, their axes, and how they distort.

is_projection <- function(crs) isTRUE(grepl("PROJ(CRS|CS)\\[", crs$wkt))

# As sf::st_is_longlat(), which takes up to 40 ms.
is_geographic <- function(crs) isTRUE(grepl("GEOG(CRS|CS)\\[", crs$wkt)) && !is_projection(crs)

is_cylindrical <- function(crs) isTRUE(grepl("Cylindrical[ _]Equal[ _]Area", crs$wkt))

is_azimuthal <- function(crs) isTRUE(grepl("Azimuthal|Stereographic", crs$wkt))

# Three axes from the earth's centre.
is_geocentric <- function(crs) {
  isTRUE(grepl("geocentricX|^GEOCCS\\[", crs$wkt)) && !is_projection(crs)
}

# A plane with no place on the earth. A GeoPackage that was written without a system has one.
is_local <- function(crs) isTRUE(grepl("ENGCRS\\[|LOCAL_CS\\[", crs$wkt))

# WGS 84, with longitude first whatever sf::st_axis_order() says.
degrees_crs <- function() sf::st_crs("OGC:CRS84")

crs_label <- function(column) {
  name <- column$system_name %||% column$crs$Name %||% sprintf("units of %g m", column$metres)
  if (name != "unknown") {
    return(name)
  }
  given <- column$crs$input %||% name
  if (grepl("[", given, fixed = TRUE)) column$crs$proj4string else given # WKT fills a page
}

crs_name <- function(crs) crs_label(list(crs = crs))

# NULL unless it is of the sf package, and has one.
own_system <- function(x) {
  crs <- if (inherits(x, c("sf", "sfc", "bbox"))) sf::st_crs(x)
  if (!is.null(crs) && !is.na(crs)) crs
}

# The columns of a geometry's coordinates that run east and north.
map_order <- function(crs) {
  if (!is.null(crs) && sf::st_axis_order() && isTRUE(crs$yx)) 2:1 else 1:2
}

#' The length of a system's unit, as PROJ transforms it. sf's label for it may say metres for feet.
#' @param height Flag: the unit of Z? Unless it has its own, that is the plane's, or the metre.
#' @return Number.
#' @noRd
metres_in_unit <- function(crs, height = FALSE) {
  after <- function(start) {
    pattern <- paste0("(?s)", start, ".*?(?<!ANGLE)UNIT\\[\"[^\"]*\",\\s*\\K[-+.0-9eE]+")
    as.double(regmatches(crs$wkt, regexpr(pattern, crs$wkt, perl = TRUE)))
  }
  plane <- if (!is_geographic(crs)) after("(CS\\[Cartesian|PROJECTION\\[)")
  c(if (height) after("AXIS\\[\"[^\"]*\",(up|down)"), plane, 1)[1]
}

# The meridian at which a system's map of the world begins.
west_of <- function(crs) {
  origin <- "(?i)(Longitude of [a-z ]*(origin|centre)|central_meridian)\",\\s*\\K[-+.0-9e]+"
  c(as.double(regmatches(crs$wkt, regexpr(origin, crs$wkt, perl = TRUE))), 0)[1] - 180
}

#' @param x Rows, whose first two columns are coordinates.
#' @return A matrix. It is NA where a system has no place for a point.
#' @noRd
reproject <- function(x, from, to) {
  need_package("sf", "to project points")
  x <- take_rows(x)
  if (nrow(x) > 0 && !is_same_system(from, to)) {
    local <- Find(is_local, list(from, to))
    if (!is.null(local)) { # sf would crash
      abort(
        "bad_argument", sprintf("%s is a local system, and cannot be projected.", crs_name(local)),
        "Set the true one, with sf::st_set_crs(); or give no `crs`, and everything in this one."
      )
    }
    x[, 1:2] <- tryCatch(
      sf::sf_project(from, to, x[, 1:2, drop = FALSE], TRUE, FALSE, authority_compliant = FALSE),
      error = function(e) {
        abort(
          "bad_argument",
          sprintf("sf knows no way from %s to %s.", crs_name(from), crs_name(to)),
          "Give a `crs` that is for the same body, or project the points yourself."
        )
      }
    )
  }
  x
}

is_same_system <- function(a, b) identical(a$wkt, b$wkt) || isTRUE(a == b)

is_of_the_earth <- function(crs) {
  tryCatch(is.matrix(reproject(cbind(0, 0), crs, degrees_crs())), kernband_error = \(e) FALSE)
}

# The images of a short step along each axis from some points, over its length.
steps_under <- function(map, x, step) {
  x <- take_rows(x)[, 1:2, drop = FALSE]
  moved <- map(rbind(x, centre_rows(x, c(-step, 0)), centre_rows(x, c(0, -step))))
  own <- seq_len(nrow(x))
  lapply(1:2, function(k) (take_rows(moved, own + k * nrow(x)) - take_rows(moved, own)) / step)
}

area_spanned <- function(steps) {
  squares <- lapply(steps, function(step) rowSums(step^2))
  sqrt(pmax(squares[[1]] * squares[[2]] - rowSums(steps[[1]] * steps[[2]])^2, 0))
}

#' The area in one system of a unit of area in another, at some points of that
#' @param step Number: a short distance there.
#' @noRd
area_scale <- function(x, from, to, step) {
  area_spanned(steps_under(function(x) reproject(x, from, to), x, step))
}

#' How far a projection misrepresents the earth at some points in it (Tissot)
#' @return A list: the true `area` of a unit of its own, and the factor by which it stretches a
#'   circle's `shape`.
#' @noRd
distortion_at <- function(x, crs) {
  metres <- metres_in_unit(crs)
  steps <- steps_under(x = x, step = 1 / metres, function(x) {
    v <- unit_vectors(reproject(x, crs, degrees_crs()))
    places <- wgs84$radius / metres * v / sqrt(1 - wgs84$squared_eccentricity * v[, 3]^2)
    cbind(places[, 1:2, drop = FALSE], (1 - wgs84$squared_eccentricity) * places[, 3])
  })
  area <- area_spanned(steps)
  list(area = area, shape = exp(acosh(pmax(rowSums(steps[[1]]^2 + steps[[2]]^2) / (2 * area), 1))))
}

wgs84 <- list(radius = 6378137, squared_eccentricity = 0.00669438)

earth_radius <- 6371010 # metres: the sphere of s2, whose area is the ellipsoid's

metres_in_a_degree <- earth_radius * pi / 180

unit_vectors <- function(degrees) {
  across <- cospi(degrees[, 2] / 180)
  longitude <- degrees[, 1] / 180
  cbind(across * cospi(longitude), across * sinpi(longitude), sinpi(degrees[, 2] / 180))
}

degrees_of <- function(v) {
  cbind(atan2(v[, 2], v[, 1]), atan2(v[, 3], sqrt(v[, 1]^2 + v[, 2]^2))) * 180 / pi
}

middle_of_arc <- function(from, to) degrees_of(unit_vectors(from) + unit_vectors(to))

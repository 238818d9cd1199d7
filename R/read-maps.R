#' Maps: projections, the sphere, windows and tracks
#'
#' [kde_fft()], [kde_auto()], [bandwidth()] and [compare_densities()] take the arguments `crs`,
#' `window` and `time`. A selected `H` brings all three to [kde_fft()], and
#' `serial` too. `vignette("kernband")` has examples.
#'
#' @section Points and tables:
#' Points may be those of sf, terra or sp, whose other columns are no variables; or a `ppp` of
#' spatstat. A height Z is a third variable, unless it is the same for all. X always runs east and Y
#' north, whatever `sf::st_axis_order()` says.
#'
#' [kde_auto()] and [compare_densities()] also know a table's longitude and latitude, in WGS 84, if
#' their values are in range and their names differ only in `lon`, `long`, `lng` or `longitude`
#' against `lat` or `latitude`. So do the other two, if they are given a `crs`. The table is then a
#' map of those columns. Beside them:
#' * A date-time, or ISO text, is the `time` if the rows make a track in its order: if nearly every
#'   step is shorter than the usual distance between two rows, and where times repeat, two steps go
#'   further than one. That holds for sf points too, and for columns called `x` and `y`, or
#'   `easting` and `northing`. A column of animals, such as `id`, `animal_name`, `collar` or
#'   Movebank's `individual.local.identifier`, is then the `serial`. GBIF's `eventDate` makes a
#'   track only beside one.
#' * Otherwise a date-time that is the only other column is a third axis.
#' * If any column is text or has many gaps, or the names are Movebank's or GBIF's, the others are
#'   ignored. If all are measurements, they are variables, and the degrees stay degrees.
#'
#' The printed call says what was taken. `crs = NULL` and `time = NULL` turn these off. Without the
#' sf package a table stays in degrees.
#'
#' @section `crs`:
#' Points that have a system get true areas. They are estimated:
#' * In their own projection, if its areas are true to 0.7 %, as in UTM and most national grids.
#' * Or else in Lambert's azimuthal equal-area projection, in metres. It is centred on all the rows,
#'   so groups share it.
#' * Or on the sphere, if they lie so far apart that a plane would stretch the kernel: from a root
#'   mean square of 1,650 km from their centre. From 950 km, a selected kernel grows rounder,
#'   so that nothing jumps.
#'
#' But they stay as they are if another argument is in their present units: a plain `h` or `H`,
#' `bounds`, `period`, `trans`, `masses`, `step` or `cliffs`. If areas are then false, there is a
#' warning. A kernel that would dwarf rows in degrees, as another fit's `H` would, is taken to be in
#' metres.
#'
#' `"auto"` makes that choice whatever the other arguments are, and always works in metres.
#' `"sphere"`, or any projection, is used as it is. `NULL` takes the coordinates for a plane, and
#' gives plain numbers. Longitude then has the period 360 and latitude ends at the poles, unless
#' there is a `window`.
#'
#' | What | Is in |
#' |---|---|
#' | `newdata`, `limits`, `window` | Their own system, if they have one; else the input's |
#' | `newdata` with other names for longitude and latitude | WGS 84 |
#' | Polygons, draws, `mean()`, the mode in `summary()` | The input's system |
#' | `h`, `H` | The projection's unit; on the sphere, metres |
#' | `grid`, rasters | The fit's `crs`; on the sphere, degrees |
#' | `as.data.frame()` | The same, but degrees for a table |
#' | Plots, with axes labelled in degrees | The input's system |
#' | `predict()`, levels, sizes | The projection's unit, as quantities of the units package |
#'
#' `estimate` and `as.data.frame()` have plain numbers, for drawing. A unit that has no name in the
#' units package, such as the Gold Coast foot, is reported in metres. Sizes in a projection are on
#' the ellipsoid; those on the sphere, like `sf::st_area()`, differ from that by up to 1 %. A plot
#' is in the fit's `crs` round a pole, on the sphere, or if sf points were given one. Across the
#' dateline a base plot's longitudes run on past 180, as `sf::st_shift_longitude()` has them.
#' `contour()` and `image()` with `add = TRUE` draw in the system of the plot that they add to.
#'
#' Polygons in degrees are cut at the dateline (at Greenwich, if the input's longitudes pass 180)
#' and closed through a pole, so they are valid both on the sphere and on a flat map. A piece larger
#' than a hemisphere is cut in two, since sf would take its outline for that of the rest.
#'
#' @section The sphere:
#' The kernel is that of von Mises and Fisher, with the concentration `(R / h)^2`, where `R` is
#' 6,371,010 m. It is round, so `H` is `h^2` times the identity, whatever the `form`. Every method
#' selects it, and all that can be asked of a density in two columns can be asked there.
#'
#' A `window`, derivatives, a third column, a kernel that is not round and the binned engine all
#' need a plane. With those, wide data stay in Lambert's projection, where areas are still true. If
#' a window reaches past the rows' hemisphere, it is his cylindrical one, with a border at the
#' dateline. A `kernband_distorted` warning says where that, or a projection that you gave,
#' stretches the kernel by a fifth or misstates areas by a tenth.
#'
#' @section `window`:
#' The estimate has the correction of `edge = "linear"` along the whole border, holes included, and
#' a mass of 1 inside. Both are good to a few parts in 1,000, whatever `tol` is. Regions, draws and
#' comparisons stay inside. Rows on the border are inside. Those outside by under a tenth of the
#' rows' standard deviation, as fixes just ashore are, move onto the border, and the print counts
#' them. Any further out raise `kernband_outside_window`, whose field `rows` has the numbers of all
#' that are outside.
#'
#' An edge between vertices in degrees is an arc if `sf::sf_use_s2()`, and otherwise, or in a
#' bounding box, straight on the flat map. The other reading is taken if it holds more of the rows.
#' A window may cross the dateline, and have curved sides.
#'
#' A selector sees the border as a cliff, and narrows the kernel; that is undone afterwards, except
#' for `"ns"` and `"nm"`. Where the rows show no structure it is as wide as the window, and the
#' estimate is level; its regions then lie wherever chance tilts it. Selection also settles what
#' share of the slope at the border is worth following, and a result of [bandwidth()] keeps that. A
#' matrix `H`, or `h`, follows all of it. Where the rows thin out towards the border, so does the
#' estimate, and a lone row there can get a far lower height than it would without a window.
#'
#' Distances are straight lines, so a kernel reaches across a narrow bay or a thin wall. The window
#' is a limit to where rows can lie, and no barrier to movement.
#'
#' @section `time`:
#' The rows may come in any order, with gaps, bursts and repeated times. Results for each row are in
#' the input's order. Text is read as ISO 8601, and as UTC unless it has an offset. For several
#' animals give `by`, or to pool them, `serial`. Each is then measured against its own home, however
#' far apart those lie.
#'
#' Dependence is measured in time, and each row's weight is multiplied by the time that it covers.
#' Rows of one time share that. So a daily fix weighs as much as 24 hourly ones. A pause counts only
#' as far as the sparsest schedule's interval, and only while one fix still tells of the next; the
#' rest is a gap. Evenly spaced rows give what `serial = TRUE` does.
#'
#' A bandwidth keeps the times, and gives them to the same rows in the same order; or if `time`
#' named a column, to any data that have it. It refuses other rows of the same number, unless you
#' give their `time`; any other number of rows are taken to be independent.
#'
#' This suits fixes, which sample something that is always somewhere. For events, such as cases or
#' earthquakes, a burst is real, so give no `time`.
#' @examples
#' if (requireNamespace("sf", quietly = TRUE)) {
#'   fiji <- sf::st_as_sf(quakes, coords = c("long", "lat"), crs = 4326)
#'   fit <- kde_fft(fiji)
#'   units::set_units(contour_levels(fit, 0.95)$size, km^2)
#'   units::set_units(predict(fit, c(181, -18), intensity = TRUE), km^-2)
#'   plot(kde_auto(quakes[c("lat", "long")]))
#'
#'   square <- sf::st_bbox(c(xmin = 165, xmax = 189, ymin = -39, ymax = -10))
#'   plot(kde_fft(quakes[c("long", "lat")], window = square))
#' }
#' kde_fft(beaver1$temp, time = with(beaver1, 24 * day + time %/% 100 + time %% 100 / 60))
#' @name kernband-maps
NULL

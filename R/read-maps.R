#' Maps: projections, windows and times
#'
#' [kde_fft()], [kde_auto()], [bandwidth()] and [compare_densities()] take the arguments `crs`,
#' `window` and `time`. A selected `H` brings all three to [kde_fft()], and
#' `serial` too. `vignette("kernband")` has examples.
#'
#' @section `crs`:
#' `"auto"` is Lambert's azimuthal equal-area projection of WGS 84, centred on all the rows, so
#' groups share it. Under it, points that are already in metres, with areas true to 0.5 % as in UTM,
#' keep their own. [kde_auto()] chooses `"auto"` for points in degrees or in a projection like Web
#' Mercator, unless another argument is in their units. Values have units only with a `crs`. A
#' `kernband_distorted` warning says where the projection stretches the kernel by a fifth, some
#' 5,000 km from its centre, or misstates areas by a tenth.
#'
#' | What | Is in |
#' |---|---|
#' | `newdata`, `limits`, `window` | Their own system if they have one, or else the input's |
#' | Polygons, draws, the mode in `summary()` | The input's system |
#' | `h`, `H`, `grid`, `as.data.frame()`, rasters, plots | The projection: the fit's `crs` |
#' | `predict()`, levels, sizes | Its unit of length, as quantities of the units package |
#'
#' `estimate` and `as.data.frame()` have plain numbers, for drawing. Sizes are on the ellipsoid;
#' `sf::st_area()` on the sphere differs by up to 1 %. Polygons in degrees are cut at the dateline
#' (at Greenwich, if the input's longitudes pass 180) and closed through a pole, so they are valid
#' both on the sphere and on a flat map. `contour(add = TRUE)` draws in the system of the plot that
#' it adds to.
#'
#' Without `crs`, degrees are taken as a plane, with a warning. Longitude then has the period 360
#' and latitude ends at the poles, unless there is a `window`.
#'
#' @section `window`:
#' The estimate has the correction of `edge = "linear"` along the whole border, holes included, and
#' a mass of 1 inside. Both are good to a few parts in 1,000, whatever `tol` is. Regions, draws and
#' comparisons stay inside. Rows on the border are inside; any outside raise
#' `kernband_outside_window`, whose field `rows` has their numbers. An edge between vertices in
#' degrees is an arc if `sf::sf_use_s2()`, and otherwise straight on the flat map; the other reading
#' is taken if only that holds all the rows.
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
#' the input's order. For several animals give `by`, or to pool them, labels as `serial`.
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
#'   fit <- kde_fft(fiji, crs = "auto")
#'   units::set_units(contour_levels(fit, 0.95)$size, km^2)
#'
#'   square <- sf::st_bbox(c(xmin = 165, xmax = 189, ymin = -39, ymax = -10))
#'   plot(kde_fft(quakes[c("long", "lat")], window = square))
#' }
#' kde_fft(beaver1$temp, time = with(beaver1, 24 * day + time %/% 100 + time %% 100 / 60))
#' @name kernband-maps
NULL

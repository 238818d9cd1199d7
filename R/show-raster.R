#' A density as a raster
#'
#' Each cell holds the mean density over it, so the values times the cells' area sum to 1, however
#' coarse the cells. `terra::writeRaster()` then makes a GeoTIFF.
#'
#' The raster lies in the system that the density was estimated in: a projection, or for
#' [the sphere][kernband-maps] degrees, whose cells' areas `terra::cellSize()` gives. It
#' covers the fit's grid, so [kde_fft()]'s `limits` crop it, and its cells' edges are multiples of
#' `res`. Outside a `window` the density is 0.
#'
#' A `template` may be in another system, unless the fit has no `crs`. The values are then per
#' true area, in the unit of `predict()`. If that is the metre, multiply them by
#' `terra::cellSize()`. A template may crop the density.
#'
#' @param fit A result of [kde_fft()] or [kde_auto()] with two columns,
#'   [a list of them by group][kernband-groups], or a result of [compare_densities()].
#' @param res `NULL`, or a number: the side of a square cell, in the raster's units. For points
#'   it may have a unit of length of its own. On the sphere it is rounded to divide 90 degrees. The
#'   default is a round number, about a third of the kernel's width.
#' @param template `NULL`, or a `SpatRaster` whose cells are to be used. Its values are not.
#' @param intensity Flag: multiply by the number of rows, or their total count? That gives the
#'   events in a unit of area.
#' @return A `SpatRaster` of the terra package, with the layer `density` or `intensity`, or one for
#'   each group. A comparison gives the layers `difference`, `log_ratio` and `significant`; the last
#'   two are taken at the cells' centres.
#' @examples
#' \donttest{
#' # terra can take some seconds to load.
#' if (requireNamespace("terra", quietly = TRUE)) {
#'   raster <- as_raster(kde_fft(quakes[c("long", "lat")]), res = 0.5)
#'   sum(terra::values(raster)) * 0.5^2
#' }
#' }
#' @export
as_raster <- function(fit, res = NULL, template = NULL, intensity = FALSE) {
  if (missing(fit)) stop_missing("fit", "a result of kde_fft()")
  compared <- inherits(fit, "kernband_comparison")
  intensity <- check_flag(intensity, "intensity")
  if (compared && intensity) {
    stop_unsupported("A comparison has no `intensity`.", "Give its `fits` instead.")
  }
  if (compared) fit <- check_map(fit, "as_raster()")
  fits <- if (compared) fit$fits else fit
  if (!inherits(fits, "kernband_densities")) {
    fits <- if (intensity) list(intensity = fits) else list(density = fits)
  }
  fits <- lapply(fits, function(own) {
    check_surface(check_density(own, "as_raster()"), "A raster", "Use as.data.frame().")
  })
  if (!is.null(res) && !is.null(template)) {
    abort("bad_argument", "Give `res` or `template`, not both.")
  }
  need_package("terra", "to make a raster")
  track_progress(run_of(fits[[1]]$density))
  schema <- fits[[1]]$density$schema
  cells <- if (is.null(template)) square_cells(fits, res) else cells_of_template(template, schema)
  check_limit(
    prod(cells$counts) * length(fits), "nodes", "The raster has %s values",
    sprintf(
      "Ask for larger cells; `res` is in %s.",
      (if (on_sphere(schema)) "degrees" else unit_label(schema$columns[[1]])) %||%
        "the units of the coordinates"
    )
  )
  layers <- lapply(fits, function(own) true_means_in_cells(own$density, cells))
  if (is.null(template)) {
    report_lost_mass(layers, cells, schema)
  } else if (max(unlist(layers, use.names = FALSE)) == 0) {
    warn("outside_grid", "`template` lies wholly off the density.", "Check its extent and system.")
  }
  unit <- if (is_projected(schema)) as.double(with_map_units(1, schema, -2)) else 1
  layers <- Map(function(layer, own) layer * (unit * if (intensity) own$n else 1), layers, fits)
  if (compared) layers <- layers_of_comparison(fit, layers, cells)
  systems <- c(if (!is.null(template)) terra::crs(template), cells$crs$wkt, crs_of(schema)$wkt)
  raster_of(layers, cells, systems)
}

square_cells <- function(fits, res) {
  schema <- fits[[1]]$density$schema
  box <- column_ranges(do.call(rbind, lapply(fits, \(fit) vapply(fit$grid, range, double(2)))))
  side <- if (is.null(res)) usual_side(fits, box) else read_side(res, schema)
  if (on_sphere(schema)) { # cells that tile the world
    side <- 90 / max(round(90 / side), 1)
    world <- world_from(projection_of(schema)$west %||% -180)
    if (box[1, 1] < world[1, 1] || box[2, 1] > world[2, 1]) box[, 1] <- world[, 1]
  }
  edges <- rbind(floor(box[1, ] / side + 1e-9), ceiling(box[2, ] / side - 1e-9))
  edges[2, ] <- pmax(edges[2, ], edges[1, ] + 1)
  new_cells(edges * side, round(edges[2, ] - edges[1, ]), if (on_sphere(schema)) sf::st_crs(4326))
}

usual_side <- function(fits, box) {
  widths <- vapply(fits, function(fit) {
    min(axis_widths(in_working_units(fit$density$H, fit$density$schema)))
  }, 0)
  most <- min(rastering$most_cells, sqrt(size_limits$nodes / length(fits)) / 2)
  ends <- max(box[2, ] - box[1, ]) / c(most, min(rastering$fewest_cells, most))
  side <- clamp(min(widths) / rastering$cells_in_a_kernel, ends)
  rounded <- 10^floor(log10(side)) * c(1, 2, 5, 10)
  rounded[which.min(abs(log(rounded / side)))]
}

read_side <- function(res, schema) {
  check_convertible(res, schema$columns[[1]], "res")
  side <- if (is_measurement(res) && !is.logical(res) && length(res) == 1) {
    through_record(res, schema$columns[[1]], "`res`", difference = TRUE) /
      if (on_sphere(schema) && is.object(res)) metres_in_a_degree else 1
  }
  if (!isTRUE(side > 0 && side < Inf)) {
    stop_argument("res", "one positive number", res, "For oblong cells, give a `template`.")
  }
  side
}

cells_of_template <- function(template, schema) {
  if (!inherits(template, "SpatRaster")) {
    stop_argument("template", "a SpatRaster", template, "terra::rast() makes one of other rasters.")
  }
  own <- crs_of(schema)
  crs <- if (!is.null(own) && nzchar(terra::crs(template))) sf::st_crs(terra::crs(template))
  if (on_sphere(schema)) crs <- crs %||% own else if (!is.null(crs) && crs == own) crs <- NULL
  if (!is.null(crs) && !is_projected(schema)) {
    abort(
      "bad_argument",
      sprintf("`template` is in %s, but the data are in %s.", crs_name(crs), crs_name(own)),
      "Give kde_fft() a `crs`, or use terra::project() on the template."
    )
  }
  box <- matrix(as.vector(terra::ext(template)), 2)
  new_cells(box, c(terra::ncol(template), terra::nrow(template)), crs)
}

report_lost_mass <- function(layers, cells, schema) {
  sizes <- prod(cells$sides) * working_sizes(schema, list(NULL, cell_centres(cells)[[2]]))
  held <- min(vapply(layers, function(layer) sum(colSums(layer) * sizes), 0))
  if (held < 1 - rastering$noted_loss) {
    warn(
      "outside_grid", sprintf("The raster holds %s of the mass.", percent(signif(held, 2))),
      "It covers the fit's grid. For the rest, give kde_fft() wider `limits`, or give a `template`."
    )
  }
}

layers_of_comparison <- function(comparison, means, cells) {
  schema <- comparison$pooled$density$schema
  centres <- grid_nodes(cell_centres(cells))
  found <- comparison_at(comparison, from_cells(centres, cells, schema), centres)
  c(list(difference = means[[1]] - means[[2]]), found[c("log_ratio", "significant")])
}

#' @param systems Strings: the first that is not empty is the raster's.
#' @noRd
raster_of <- function(layers, cells, systems) {
  from_the_top <- c(matrix(seq_len(prod(cells$counts)), cells$counts[1])[, cells$counts[2]:1])
  raster <- terra::rast(
    nrows = cells$counts[2], ncols = cells$counts[1], nlyrs = length(layers),
    extent = terra::ext(c(cells$box)), crs = c(systems[nzchar(systems)], "")[1]
  )
  values <- unlist(lapply(layers, `[`, from_the_top), use.names = FALSE)
  terra::values(raster) <- matrix(values, ncol = length(layers))
  stats::setNames(raster, names(layers))
}

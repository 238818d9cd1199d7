#' Print, plot and convert a comparison
#'
#' In one column, `plot()` draws the two estimates, and shades the gap between them where it is
#' significant. In two it maps the ratio of the first group's density to the second's, which for
#' cases and controls is the relative risk. A solid line goes round the places where that is
#' significantly high, and a dashed one round those where it is low. Where rows are few it fades to
#' 1.
#'
#' @param x,object A result of [compare_densities()]. All but `print()` need its map.
#' @param newdata Points, as for [predict.kernband_density()]. The default is the rows of both
#'   groups, with `NA` for any that were dropped.
#' @param digits Whole number: significant digits.
#' @param points Flag: draw the rows?
#' @param legend Flag: draw the key?
#' @param row.names,optional Not used.
#' @param ... For `plot()`, graphical parameters.
#' @return `predict()` returns a data frame with the columns `difference`, `log_ratio` and
#'   `significant`; `as.data.frame()` has those for each node of the grid, after the variables.
#'
#'   `sf::st_as_sf()`, for two columns, returns two MULTIPOLYGONs, which may be empty: the places
#'   where `significant` is 1 and -1, with the name of the group that is `higher` there.
#'   [as_raster()] gives the map as a raster.
#' @examples
#' set.seed(1)
#' depth <- ifelse(quakes$depth > 300, "deep", "shallow")
#' found <- compare_densities(quakes[c("long", "lat")], by = depth)
#' plot(found)
#' predict(found, data.frame(long = c(167, 181), lat = c(-15, -20)))
#' @name kernband-comparisons
NULL

#' @rdname kernband-comparisons
#' @export
print.kernband_comparison <- function(x, digits = 4, ...) {
  schema <- current_comparison(x)$pooled$density$schema
  sizes <- vapply(x$fits, `[[`, 0, "n")
  groups <- sprintf("%s (n = %s)", names(sizes), format_count(sizes))
  writeLines(c(
    strwrap(paste("Comparison of densities:", toString(groups, 300)), exdent = 2),
    format_deviations(x$H, schema, digits),
    format_domain(schema, digits),
    sprintf(
      "p-value: %s, from %s %s", format(x$p.value, digits = digits), format_count(x$permutations),
      if (is.null(x$stretches)) "permutations of the rows" else
        paste("rearrangements of", format_count(x$stretches), "stretches")
    ),
    if (!is.null(x$grid)) format_places(x),
    sub("kde_auto[(][)], or (give )?", "", x$pooled$bandwidth$hint)
  ))
  invisible(x)
}

format_places <- function(x) {
  opening <- sprintf("With %s confidence over the whole map,", percent(x$level))
  if (all(x$significant == 0)) {
    found <- "some places differ, but the grid misses them; use predict()"
    return(paste(opening, if (x$anywhere) found else "no one place differs"))
  }
  volumes <- node_volumes(x$pooled)
  c(opening, unlist(Map(function(fit, name, side) {
    share <- sum((fit$estimate * volumes)[x$significant == side])
    where <- sprintf("on places that hold %s of it", percent(signif(min(share, 1), 2)))
    sprintf("  %s is higher %s", name, if (any(x$significant == side)) where else "nowhere")
  }, x$fits, names(x$fits), c(1, -1))))
}

#' @rdname kernband-comparisons
#' @export
as.data.frame.kernband_comparison <- function(x, row.names = NULL, optional = FALSE, ...) {
  x <- check_map(x, "as.data.frame()")
  values <- x[c("difference", "log_ratio", "significant")]
  table_of_nodes(x$pooled, values, row.names, function(points) comparison_at(x, points, NULL))
}

#' @rdname kernband-comparisons
#' @exportS3Method sf::st_as_sf
st_as_sf.kernband_comparison <- function(x, ...) {
  check_no_dots(...)
  x <- check_map(x, "st_as_sf()")
  pooled <- check_surface(x$pooled, "A polygon", "Use as.data.frame().")
  sides <- c(1L, -1L)
  shapes <- lapply(sides, function(side) {
    polygons_in_system(significant_polygons(x, side), pooled$density, "A difference")
  })
  sf::st_sf(
    significant = sides, higher = factor(names(x$fits), names(x$fits)),
    geometry = as_features_in(shapes, input_system(pooled$density$schema))
  )
}

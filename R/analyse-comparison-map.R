# Where a comparison found two groups to differ.

# A comparison of any format, in today's.
current_comparison <- function(x) {
  if (needs_migration(x)) {
    x$fits[] <- lapply(x$fits, current_fit)
    x[c("pooled", "prior_count", "format")] <- list(current_fit(x$pooled), 0, saved_format)
  }
  x
}

#' @param what String: the function that needs the map.
#' @return The comparison in today's format.
#' @noRd
check_map <- function(x, what) {
  x <- current_comparison(x)
  if (is.null(x$grid)) {
    stop_unsupported(
      sprintf("%s needs a map, and this comparison has its p-value alone.", what),
      "Compare two groups at a time, in at most four columns."
    )
  }
  x
}

#' @rdname kernband-comparisons
#' @export
predict.kernband_comparison <- function(object, newdata = NULL, ...) {
  check_no_dots(...)
  object <- check_map(object, "predict()")
  pooled <- object$pooled
  given <- if (!is.null(newdata)) read_new_points(newdata, pooled$density$schema, "newdata")
  points <- if (is.null(given)) {
    held_rows(sample_behind(pooled$density))$x
  } else {
    to_working(fit_domain(pooled), given)
  }
  found <- comparison_at(object, points, given)
  if (is.null(given)) found <- lapply(found, in_input_order, pooled)
  list2DF(with_field(found, "difference", as_heights(found$difference, pooled)))
}

#' @param points,given In working coordinates, and as for at_finite_points().
#' @return A list: the `difference`, the `log_ratio`, and whether each point is `significant`.
#' @noRd
comparison_at <- function(comparison, points, given) {
  values <- at_finite_points(points, given, 4, 0, function(points) {
    seen <- contrasts_at(comparison$pooled, comparison$fits, points)
    found <- compared_at(comparison$fits, seen, comparison$critical, comparison$prior_count, points)
    cbind(do.call(cbind, found), 1)
  })
  dimnames(values) <- NULL
  if (comparison$prior_count == 0) values[which(values[, 4] == 0), 2] <- NA
  list(difference = values[, 1], log_ratio = values[, 2], significant = as.integer(values[, 3]))
}

#' The places where one group's density is significantly the higher, in two columns
#' @param side 1 for the first group, or -1.
#' @return A list of polygons, as for one level of region_polygons().
#' @noRd
significant_polygons <- function(comparison, side) {
  excess <- side * contrast_past_border(comparison) - comparison$critical
  rings <- lapply(.Call(ffi_outline_of_matrix, exp(excess)), function(ring) {
    without_repeats(vapply(1:2, function(k) {
      stats::approx(comparison$grid[[k]], xout = ring[, k], rule = 2)$y
    }, double(nrow(ring))))
  })
  within_window(nest_rings(rings[lengths(rings) >= 8]), fit_domain(comparison$pooled)$window)
}

# The groups' difference on the grid, in standard errors. Nodes just outside a window take their
# neighbours' mean, so that outlines reach its border.
contrast_past_border <- function(comparison) {
  window <- fit_domain(comparison$pooled)$window
  contrast <- comparison$contrast
  if (is.null(window)) {
    return(contrast)
  }
  inside <- array(in_window(window, grid_nodes(comparison$grid)), dim(contrast))
  around <- function(z) {
    for (turn in 1:2) z <- t(z + rbind(z[-1, ], 0) + rbind(0, z[-nrow(z), ]))
    z
  }
  ifelse(inside, contrast, around(contrast) / pmax(around(inside), 1))
}

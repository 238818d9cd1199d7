#' Print and summarise a density estimate
#'
#' @param x,object A result of [kde_fft()] or [kde_auto()].
#' @param digits Whole number: significant digits.
#' @param ... Not used.
#' @return `summary()` returns a list: the `fit`, and for a density its `regions` from
#'   [contour_levels()] and, within the grid's limits, its `mass` (the integral of its values), its
#'   `peak` and the `mode` where that lies; `at` is the mode as a data frame, with the data's
#'   classes and units. `print()` returns its argument, invisibly.
#' @examples
#' summary(kde_fft(faithful))
#' @export
print.kernband_density <- function(x, digits = 4, ...) {
  fit <- check_density(x)
  columns <- if (on_sphere(fit$density$schema)) plain_schema(2)$columns else fit_columns(fit)
  edge <- if (has_window(fit_domain(fit))) "border" else "bounds"
  writeLines(c(
    paste0(
      "Kernel density estimate", if (!is.null(fit$lambda)) ", adaptive",
      if (isTRUE(fit$debias)) ", debiased",
      if (fit$edge == "linear") paste(", linear at the", edge),
      if (fit$deriv > 0) paste(", derivative", fit$deriv)
    ),
    format_call(fit$call),
    paste0(format_rows(fit), "; ", fit$engine, " engine"),
    format_sequence(fit$recipe),
    if (!is.null(fit$recipe$sequence$times)) "Each row weighs as the time that it covers",
    format_deviations(fit$H, fit$density$schema, digits),
    if (!is.null(fit$lambda)) {
      sprintf("Each row's is %.2g to %.2g times those", min(lambda_of(fit)), max(lambda_of(fit)))
    },
    if (!is.null(fit$bandwidth)) {
      paste("Selected by", selection_methods[[fit$bandwidth$method]]$label)
    },
    format_ties(fit$bandwidth$ties),
    format_domain(fit$density$schema, digits),
    format_masses(fit, digits),
    format_slope_share(fit_domain(fit)$window$slope),
    if (is.null(fit$grid)) {
      "No grid, for more than four columns: use predict()"
    } else {
      sprintf(
        "Grid: %s; %s", paste(lengths(fit$grid), collapse = " x "),
        format_box(vapply(fit$grid, range, double(2)), fit_names(fit), columns, digits)
      )
    },
    fit$note, fit$bandwidth$hint, hint_of_degrees(fit)
  ))
  invisible(x)
}

format_masses <- function(fit, digits) {
  masses <- fit$masses
  if (!is.null(masses)) {
    values <- mapply(format_values, masses$value, fit_columns(fit)[masses$column], digits + 3)
    names <- fit_names(fit)[masses$column]
    shown <- sprintf("%s %s (%s)", names, values, share_label(masses$share))
    strwrap(paste("Point masses:", toString(shown)), exdent = 2)
  }
}

# Where kde_auto() was free to make a map, but had other variables too.
hint_of_degrees <- function(fit) {
  ranges <- matrix_columns(sample_behind(fit$density)$moments$range)
  names(ranges) <- rownames(fit$H)
  is_open <- !is.null(fit$call) && !"crs" %in% names(fit$call) && is.null(fit$crs)
  if (is_open && length(ranges) > 2 && !is.null(degree_columns(ranges))) {
    "Hint: degrees are plain numbers here. For a map of them alone, give `crs = \"auto\"`."
  }
}

format_sequence <- function(recipe) {
  chains <- max(recipe$sequence$chain, 0)
  if (!is.null(recipe$sequence$tick)) {
    paste0("The rows follow each other in time", if (chains > 1) sprintf(", in %d tracks", chains))
  }
}

format_call <- function(call) if (!is.null(call)) paste("Call:", deparse1(call))

#' @rdname print.kernband_density
#' @export
summary.kernband_density <- function(object, ...) {
  fit <- check_density(object)
  out <- list(fit = object)
  if (fit$deriv == 0) out$regions <- contour_levels(fit, c(0.5, 0.95))
  if (fit$deriv == 0 && !is.null(fit$grid)) {
    out <- c(out, highest_within_grid(fit), mass = mass_within_grid(fit))
    out$mode[] <- in_input_system(rbind(out$mode), fit$density$schema)
    out$peak <- as_heights(out$peak, fit)
    out$at <- list2DF(Map(as_column, as.list(out$mode), fit_columns(fit)))
  }
  structure(out, class = "summary.kernband_density")
}

# The `mode` and its `peak`. Where the grid may miss a kernel, draws within its limits count too.
highest_within_grid <- function(fit) {
  top <- arrayInd(which.max(fit$estimate), lengths(fit$grid))
  out <- list(mode = unlist(Map(`[`, fit$grid, c(top))), peak = max(fit$estimate))
  if (grid_resolves(fit)) {
    return(out)
  }
  drawn <- even_draws(off_masses(fit)$density, picture_tuning$draws_for_a_peak, heights = TRUE)
  x <- t(take_rows(from_working(fit_domain(fit), drawn$points)))
  limits <- vapply(fit$grid, range, double(2))
  values <- drawn$values * (colSums(x < limits[1, ] | x > limits[2, ]) == 0)
  if (max(values) > out$peak) {
    out$mode[] <- x[, which.max(values)]
    out$peak <- max(values)
  }
  out
}

#' @export
print.summary.kernband_density <- function(x, digits = 4, ...) {
  print(x$fit, digits = digits)
  writeLines(c("H:", format_matrix(x$fit$H, digits)))
  if (!is.null(x$mode)) {
    schema <- check_density(x$fit)$density$schema
    where <- if (is_projected(schema)) {
      signif(x$mode, digits + 3)
    } else {
      mapply(format_values, x$mode, schema$columns, digits)
    }
    writeLines(c(
      sprintf(
        "Peak on the grid: %s, at %s", format(x$peak, digits = digits),
        toString(paste(names(x$mode), where))
      )[is.null(x$fit$masses) || any(x$fit$estimate > 0)],
      sprintf(
        "Mass on the grid%s: %s", if (is.null(x$fit$masses)) "" else ", with its point masses",
        format(x$mass, digits = digits)
      )
    ))
  }
  if (!is.null(x$regions)) {
    writeLines("Smallest regions:")
    print(x$regions, digits = digits, row.names = FALSE)
  }
  invisible(x)
}

#' Convert a density estimate
#'
#' `as.data.frame()` gives the long form that ggplot2 and lattice draw. `as_ks()` gives an object
#' for the tools of the ks package. With [`crs`][kernband-maps], both are in the projection; but
#' a table of longitude and latitude gets a data frame in degrees.
#'
#' @param x,fit A result of [kde_fft()] with a grid.
#' @param row.names,optional,... As for [as.data.frame()].
#' @return `as.data.frame()` returns a row for each node: the variables, then `density`, or a column
#'   for each derivative. `as_ks()` returns a list of class `kde`, or `kdde` for derivatives. For
#'   [partitions()] its `x` is a sample of the rows. ks knows nothing of the domain, so those of its
#'   tools that start again from `x` ignore it. Those that take the grid to be even, such as its
#'   `contourSizes()`, are wrong under `trans`; kernband's own of the same names are right. A fit
#'   with `masses`, or on the sphere, is refused.
#' @examples
#' fit <- kde_fft(faithful)
#' head(as.data.frame(fit))
#' class(as_ks(fit))
#' @export
as.data.frame.kernband_density <- function(x, row.names = NULL, optional = FALSE, ...) {
  x <- check_density(x)
  check_has_grid(x)
  values <- if (x$deriv == 0) list(density = x$estimate) else x$estimate
  table_of_nodes(x, values, row.names, function(points) {
    found <- at_finite_points(points, NULL, length(values), 0, \(u) evaluate(x$density, u, x$deriv))
    matrix_columns(as.matrix(found))
  })
}

#' @param values Named list of arrays on the fit's grid.
#' @param values_at Function that gives such a list at other working points.
#' @noRd
table_of_nodes <- function(fit, values, row.names, values_at) {
  schema <- fit$density$schema
  nodes <- grid_nodes(fit$grid)
  if (!is.null(projection_of(schema)$order) && !on_sphere(schema)) { # their names say degrees
    nodes <- grid_nodes(axes_in_degrees(fit))
    values[] <- values_at(reproject(nodes, input_system(schema), fit$crs))
  }
  columns <- c(Map(as_column, nodes, fit_columns(fit)), lapply(values, as.vector))
  labels <- names(values)
  # A variable that is itself called "density" gives way.
  names(columns) <- c(make.unique(c(labels, fit_names(fit)))[-seq_along(labels)], labels)
  data.frame(columns, row.names = row.names, check.names = FALSE)
}

# Those of a grid of longitude and latitude that covers a projected one.
axes_in_degrees <- function(fit) {
  schema <- fit$density$schema
  degrees <- stats::na.omit(in_input_system(take_rows(grid_nodes(fit$grid[1:2])), schema))
  start <- emptiest_meridian(degrees[, 1], projection_of(schema)$west)
  degrees[, 1] <- wrap(degrees[, 1], start, 360)
  replace(fit$grid, 1:2, grid_axes(new_grid(column_ranges(degrees), lengths(fit$grid[1:2]))))
}

#' @rdname as.data.frame.kernband_density
#' @export
as_ks <- function(fit) {
  fit <- check_density(fit)
  check_has_grid(fit)
  if (!is.null(fit$masses)) {
    stop_unsupported("ks's estimates cannot hold `masses`.", "Estimate with `masses = NULL`.")
  }
  if (on_sphere(fit$density$schema)) {
    stop_unsupported("ks's estimates cannot lie on the sphere.", "Give a projection as `crs`.")
  }
  d <- nrow(fit$H)
  rows <- held_rows(sample_behind(fit$density))
  x <- take_rows(from_working(fit_domain(fit), rows$x))
  colnames(x) <- rownames(fit$H)
  w <- weights_of(rows)
  positions <- kronecker_positions(d, fit$deriv)
  estimate <- if (fit$deriv == 0) fit$estimate else unname(fit$estimate[positions])
  out <- list(
    x = x, eval.points = unname(fit$grid), estimate = estimate, H = unname(fit$H),
    gridtype = rep("linear", d), gridded = TRUE, binned = fit$engine == "binned",
    names = fit_names(fit), w = w / mean(w), type = if (fit$deriv == 0) "kde" else "kdde"
  )
  if (d == 1) {
    out[c("x", "eval.points", "estimate", "H", "h")] <- list(
      c(x), fit$grid[[1]], c(unlist(estimate)), fit$H[1], sqrt(fit$H[1])
    )
  }
  if (fit$deriv == 0) { # ks's contour levels are quantiles of the estimate at the rows
    some <- c(spaced_rows(cbind(seq_along(w)), 1e5)) %/% 1
    heights <- c(evaluate(fit$density, take_rows(rows$x, some)))
    out$cont <- height_quantiles(list(values = heights, w = w[some]), 99:1 / 100)
  } else {
    out$deriv.order <- fit$deriv
    out$deriv.ind <- drop(multi_indices(d, fit$deriv)$exponents[positions, , drop = FALSE]) + 0
  }
  structure(out, class = out$type, converted = TRUE)
}

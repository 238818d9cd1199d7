#' Print, summarise and convert a bandwidth
#'
#' `print()` shows what a methods section needs. `summary()` adds the kernel's correlations, the
#' pilot and the course of the search.
#'
#' @param x,object A result of [bandwidth()].
#' @param digits Whole number: significant digits.
#' @param ... Not used.
#' @return `as.matrix()` returns `H`. `summary()` returns the bandwidth's elements, with the
#'   kernel's `sd` and `correlation`. `print()` returns its argument, invisibly.
#' @examples
#' fit <- bandwidth(faithful, "pi")
#' summary(fit)
#' as.matrix(fit)
#' @export
print.kernband_bandwidth <- function(x, digits = 4, ...) {
  writeLines(format_bandwidth(current_bandwidth(x), digits))
  invisible(x)
}

#' @rdname print.kernband_bandwidth
#' @export
summary.kernband_bandwidth <- function(object, ...) {
  object <- current_bandwidth(object)
  kernel <- list(sd = sqrt(diag(object$H)), correlation = stats::cov2cor(object$H))
  structure(c(unclass(object), kernel), class = "summary.kernband_bandwidth")
}

#' @export
print.summary.kernband_bandwidth <- function(x, digits = 4, ...) {
  writeLines(format_bandwidth(current_bandwidth(x), digits, detail = TRUE))
  invisible(x)
}

#' @rdname print.kernband_bandwidth
#' @export
as.matrix.kernband_bandwidth <- function(x, ...) current_bandwidth(x)$H

format_matrix <- function(M, digits) {
  names <- variable_names(rownames(M), nrow(M))
  dimnames(M) <- list(paste0("  ", names), names)
  utils::capture.output(print(signif(M, digits)))
}

format_deviations <- function(H, schema, digits) {
  columns <- schema$columns
  columns[transformed_columns(schema$domain)] <- list(plain_column)
  deviations <- mapply(format_differences, sqrt(diag(H)), columns, digits)
  shown <- toString(paste(variable_names(rownames(H), nrow(H)), deviations))
  strwrap(paste("Kernel standard deviations:", shown), exdent = 2)
}

format_box <- function(box, names, columns, digits) {
  toString(vapply(seq_along(names), function(k) {
    paste(names[k], paste(format_values(box[, k], columns[[k]], digits), collapse = " to "))
  }, ""))
}

format_domain <- function(schema, digits) {
  domain <- schema$domain
  columns <- schema$columns
  names <- variable_names(schema$names, schema$d)
  periodic <- periodic_columns(domain)
  transformed <- transformed_columns(domain)
  c(
    if (!is.null(projection_of(schema)$order)) {
      sprintf("Longitude and latitude: `%s` and `%s`", names[1], names[2])
    },
    if (on_sphere(schema)) "On the sphere, with the kernel of von Mises and Fisher",
    if (is_projected(schema) && !on_sphere(schema)) paste("Projection:", crs_label(columns[[1]])),
    if (has_window(domain)) format_window(domain$window, schema, digits),
    if (!is.null(domain$bounds)) {
      paste("Bounds:", format_box(domain$bounds, names, columns, digits))
    },
    if (!is.null(domain$cliffs)) {
      paste("Cliffs:", format_box(domain$cliffs, names, columns, digits))
    },
    if (!is.null(domain$step)) {
      stepped <- domain$step > 0
      steps <- mapply(format_differences, domain$step[stepped], columns[stepped], digits)
      paste("Step:", toString(paste(names[stepped], steps)))
    },
    if (length(periodic) > 0) {
      periods <- mapply(format_differences, domain$period[periodic], columns[periodic], digits)
      paste("Period:", toString(paste(names[periodic], periods)))
    },
    if (length(transformed) > 0) {
      shown <- mapply(transformed_name, domain$trans[transformed], names[transformed])
      paste("The kernel is in the units of", toString(shown))
    }
  )
}

format_window <- function(window, schema, digits) {
  counted <- function(count, what) paste0(format_count(count), " ", what, if (count != 1) "s")
  sprintf(
    "Window: %s, %s; area %s%s", counted(length(window$sizes), "part"),
    counted(sum(window$sizes - 1), "hole"),
    format(with_map_units(window$area, schema, 2), digits = digits),
    if (is.null(window$moved)) "" else
      sprintf("; %s just outside moved onto its border", counted(window$moved, "row"))
  )
}

format_slope_share <- function(share) {
  if (!is.null(share)) sprintf("Edge correction: follows %.0f%% of the slope", 100 * share)
}

format_ties <- function(ties) {
  if (!is.null(ties)) strwrap(paste(c("Ties:", ties), collapse = " "), exdent = 2)
}

format_rows <- function(x) {
  paste0(
    "n = ", format_count(x$n),
    if (abs(x$n_effective / x$n - 1) > 1e-9) {
      sprintf(" (effective %s)", format_count(x$n_effective))
    },
    if (!is.null(x$counted)) {
      sprintf(
        ", counted in %s rows%s", format_count(x$counted$rows),
        if (x$counted$tallied) ", whose whole weights were taken as a tally" else ""
      )
    },
    if (x$n_dropped > 0) {
      sprintf(", after dropping %s with missing values", format_count(x$n_dropped))
    },
    if (!is.null(x$passes)) sprintf(", read in %d pass%s", x$passes, if (x$passes > 1) "es" else "")
  )
}

format_bandwidth <- function(x, digits = 4, detail = FALSE) {
  c(
    sprintf("Bandwidth by %s (\"%s\")", selection_methods[[x$method]]$label, x$method),
    paste0(
      format_rows(x), "; ", x$form, " H", if (x$deriv > 0) paste(" for derivative", x$deriv),
      if (x$engine != "none") paste0("; ", x$engine, " engine")
    ),
    format_matrix(x$H, digits),
    format_deviations(x$H, x$schema, digits),
    format_domain(x$schema, digits),
    format_slope_share(x$slope_share),
    format_error(x, detail),
    if (detail) format_search(x, digits),
    format_ties(x$ties), x$note, x$hint,
    if (!x$converged) "The search did not converge to a minimum."
  )
}

format_error <- function(x, detail) {
  c(
    if (!is.null(x$error)) {
      sprintf(
        "%s of %.2g%% in any direction. Set `tol` for less.",
        if (x$engine == "subset") "A subset of the pairs adds a standard error" else
          "A coarse grid adds an error", 100 * x$error
      )
    },
    if (!is.null(x$se) && (detail || is.null(x$error))) {
      c("Standard error that the engine adds:", format_matrix(x$se, 2))
    }
  )
}

format_search <- function(x, digits) {
  c(
    if (x$form == "full" && nrow(x$H) > 1) {
      c("Kernel correlations:", format_matrix(stats::cov2cor(x$H), 3))
    },
    if (!is.null(x$pilot)) sprintf("Pilot: %s, %d-stage", x$pilot, x$stages),
    paste0(
      "Criterion: ", format(x$value, digits = digits + 2),
      if (x$evaluations > 0) sprintf(", after %d evaluations", x$evaluations)
    )
  )
}

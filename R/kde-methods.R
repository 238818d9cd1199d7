#' Print and summarise a density estimate
#'
#' @param x,object A result of [kde_fft()].
#' @param digits Whole number: significant digits.
#' @param ... Not used.
#' @return `summary()` returns a list: the `fit`, and for a density its `regions` from
#'   [contour_levels()] and, on the grid, its `mass`, its `peak` and the `mode` where that lies.
#'   `print()` returns its argument, invisibly.
#' @examples
#' summary(kde_fft(faithful))
#' @export
print.kernband_density <- function(x, digits = 4, ...) {
  interval <- function(ends) paste(vapply(ends, format, "", digits = digits), collapse = " to ")
  names <- fit_names(x)
  writeLines(c(
    paste0("Kernel density estimate", if (x$deriv > 0) paste(", derivative", x$deriv)),
    paste0(format_rows(x), "; ", x$engine, " engine"),
    format_deviations(x$H, digits),
    if (!is.null(x$bandwidth)) {
      paste("Selected by", selection_methods()[[x$bandwidth$method]]$label)
    },
    if (!is.null(x$bandwidth$ties)) {
      strwrap(paste(c("Ties:", x$bandwidth$ties), collapse = " "), exdent = 2)
    },
    if (!is.null(x$bounds)) paste("Bounds:", toString(paste(names, apply(x$bounds, 2, interval)))),
    if (is.null(x$grid)) {
      "No grid, for more than four columns: use predict()"
    } else {
      ranges <- vapply(x$grid, function(axis) interval(range(axis)), "")
      sprintf(
        "Grid: %s; %s", paste(lengths(x$grid), collapse = " x "), toString(paste(names, ranges))
      )
    }
  ))
  invisible(x)
}

#' @rdname print.kernband_density
#' @export
summary.kernband_density <- function(object, ...) {
  out <- list(fit = object)
  if (object$deriv == 0) out$regions <- contour_levels(object, c(0.5, 0.95))
  if (object$deriv == 0 && !is.null(object$grid)) {
    top <- arrayInd(which.max(object$estimate), lengths(object$grid))
    out$mode <- unlist(Map(`[`, object$grid, c(top)))
    out$peak <- max(object$estimate)
    out$mass <- grid_mass(object)
  }
  structure(out, class = "summary.kernband_density")
}

#' @export
print.summary.kernband_density <- function(x, digits = 4, ...) {
  print(x$fit, digits = digits)
  writeLines(c("H:", format_matrix(x$fit$H, digits)))
  if (!is.null(x$mode)) {
    where <- toString(paste(names(x$mode), vapply(x$mode, format, "", digits = digits)))
    writeLines(c(
      sprintf("Peak on the grid: %s, at %s", format(x$peak, digits = digits), where),
      sprintf("Mass on the grid: %s", format(x$mass, digits = digits))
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
#' for the tools of the ks package.
#'
#' @param x,fit A result of [kde_fft()] with a grid.
#' @param row.names,optional,... As for [as.data.frame()].
#' @return `as.data.frame()` returns a row for each node: the variables, then `density`, or a column
#'   for each derivative. `as_ks()` returns a list of class `kde`, or `kdde` for derivatives. For
#'   [partitions()] its `x` is a sample of the rows. ks knows nothing of `bounds`, so those of its
#'   tools that start again from `x` ignore them.
#' @examples
#' fit <- kde_fft(faithful)
#' head(as.data.frame(fit))
#' class(as_ks(fit))
#' @export
as.data.frame.kernband_density <- function(x, row.names = NULL, optional = FALSE, ...) {
  check_has_grid(x)
  values <- lapply(if (x$deriv == 0) list(x$estimate) else x$estimate, as.vector)
  columns <- c(Map(as_kind, grid_nodes(x$grid), x$model$kinds %||% "numbers"), values)
  labels <- value_names(fit_names(x), x$deriv)
  # A variable that is itself called "density" gives way.
  names(columns) <- c(make.unique(c(labels, fit_names(x)))[-seq_along(labels)], labels)
  data.frame(columns, row.names = row.names, check.names = FALSE)
}

#' @rdname as.data.frame.kernband_density
#' @export
as_ks <- function(fit) {
  check_density(fit)
  check_has_grid(fit)
  d <- nrow(fit$H)
  rows <- fit$model$rows %||% fit$model$sample
  x <- take_rows(rows$x)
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
    heights <- predict(fit, spaced_rows(x, 1e5))
    out$cont <- stats::quantile(heights, 99:1 / 100)
  } else {
    out$deriv.order <- fit$deriv
    out$deriv.ind <- drop(multi_indices(d, fit$deriv)$exponents[positions, , drop = FALSE]) + 0
  }
  structure(out, class = out$type)
}

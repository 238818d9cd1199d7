#' Results by group
#'
#' With `by`, [kde_fft()] and [bandwidth()] return a named list of results, of class
#' `kernband_densities` or `kernband_bandwidths`. [contour_levels()], [contour_intervals()],
#' [contour_polygons()], `sf::st_as_sf()`, `simulate()` and `as.data.frame()` stack the groups, with
#' a factor `group` in front. [overlap()] compares them. A group that has no result, as for want of
#' rows, is left out with a warning.
#'
#' `plot()` overlays the groups, past two columns in each panel of a corner plot.
#'
#' Groups are told apart by value. One of several columns is named by their values, joined with a
#' full stop; or with a comma, where that would give two groups one name.
#'
#' @param x,object Such a list.
#' @param newdata,log As for [predict.kernband_density()].
#' @param nsim,seed As for [simulate.kernband_density()], which draws `nsim` from each group.
#' @param i Which groups to keep.
#' @param prob Numbers between 0 and 1: the probabilities that the outlines enclose. For one
#'   column, if it is given, the intervals that hold them are shaded.
#' @param points Flag: draw the rows?
#' @param col A colour for each group.
#' @param legend Flag: name the groups, in a strip beside the data? Or a position, as for
#'   [graphics::legend()].
#' @param calibrate,interval,level As for [plot.kernband_density()].
#' @param overlap Flag: in one column, shade what lies under two curves or more? For two, its area
#'   is [overlap()]'s `"intersection"`.
#' @param digits Whole number: significant digits.
#' @param row.names,optional Not used.
#' @param ... For the plots, graphical parameters; `lty`, `lwd` and `pch` may have a value for each
#'   group. For `predict()`, its `loo`, `interval` and `level`.
#' @return `predict()` returns a matrix with a column for each group; without `newdata`, with an
#'   `interval` or for several derivatives, a list.
#'   `as.data.frame()` of bandwidths has a row for each group: `n`, and
#'   the kernel's standard deviations and correlations. `summary()` adds `n_effective` to those; and
#'   for densities the mode, the `peak`, and the sizes of the 50 % and 95 % regions.
#' @examples
#' fits <- kde_fft(iris[3:5], by = "Species")
#' summary(fits)
#' plot(fits, points = TRUE)
#' predict(fits, c(4.8, 1.7))
#' @name kernband-groups
NULL

#' @rdname kernband-groups
#' @export
`[.kernband_densities` <- function(x, i) {
  kept <- unclass(x)[i]
  if (length(kept) == 0 || any(lengths(kept) == 0)) {
    stop_argument("i", paste("some of the groups", toString(names(x), 60)), i)
  }
  structure(kept, class = class(x))
}

#' @export
`[.kernband_bandwidths` <- `[.kernband_densities`

describe_kernel <- function(fit) {
  names <- variable_names(rownames(fit$H), nrow(fit$H))
  pairs <- which(upper.tri(fit$H), arr.ind = TRUE)
  values <- c(fit$n, sqrt(variances_of(fit$H)), stats::cov2cor(fit$H)[pairs])
  labels <- c("n", paste0("sd_", names), sprintf("cor_%s_%s", names[pairs[, 1]], names[pairs[, 2]]))
  list2DF(stats::setNames(as.list(values), labels))
}

#' @rdname kernband-groups
#' @export
as.data.frame.kernband_bandwidths <- function(x, row.names = NULL, optional = FALSE, ...) {
  stack_groups(x, function(fit) {
    needs_migration(fit) # it refuses a later format, and the others have the same `H` and `n`
    describe_kernel(fit)
  })
}

#' @rdname kernband-groups
#' @export
as.data.frame.kernband_densities <- function(x, row.names = NULL, optional = FALSE, ...) {
  check_limit(
    sum(vapply(x, function(fit) prod(lengths(fit$grid)), 0)), "nodes", "The table has %s rows",
    "Lower `gridsize`, or take fewer groups at a time."
  )
  stack_groups(x, as.data.frame)
}

# That of as.data.frame(), with the effective number of rows where it differs.
kernel_table <- function(x) {
  table <- as.data.frame.kernband_bandwidths(x)
  effective <- vapply(x, `[[`, 0, "n_effective", USE.NAMES = FALSE)
  if (all(abs(effective / table$n - 1) < 1e-9)) {
    return(table)
  }
  cbind(table[1:2], n_effective = effective, table[-(1:2)])
}

print_groups <- function(table, digits) {
  print(utils::head(table, tuning$groups_printed), digits = digits, row.names = FALSE)
  left <- nrow(table) - tuning$groups_printed
  if (left > 0) writeLines(sprintf("and %s more", format_count(left)))
}

#' @rdname kernband-groups
#' @export
print.kernband_densities <- function(x, digits = 4, ...) {
  estimates <- inherits(x, "kernband_densities")
  writeLines(sprintf(
    "%s for %s %s:", if (estimates) "Kernel density estimates" else "Bandwidths",
    format_count(length(x)), ngettext(length(x), "group", "groups, with these kernels")
  ))
  print_groups(kernel_table(x), digits)
  schema <- (if (estimates) check_density(x[[1]])$density else current_bandwidth(x[[1]]))$schema
  hints <- lapply(x, function(result) if (estimates) result$bandwidth$hint else result$hint)
  writeLines(as.character(
    c(format_call(x[[1]][["call"]]), format_domain(schema, digits), unique(unlist(hints)))
  ))
  invisible(x)
}

#' @rdname kernband-groups
#' @export
summary.kernband_densities <- function(object, ...) {
  table <- stack_groups(object, function(fit) {
    own <- summary(fit, ...)
    sizes <- stats::setNames(as.list(own$regions$size), sprintf("size_%g", 100 * own$regions$prob))
    modes <- stats::setNames(as.list(own[["at"]]), sprintf("mode_%s", names(own[["at"]])))
    list2DF(c(fit[c("n", "n_effective")], modes, own[names(own) == "peak"], sizes))
  })
  cbind(table, as.data.frame.kernband_bandwidths(object[as.character(table$group)])[-(1:2)])
}

#' @rdname kernband-groups
#' @export
summary.kernband_bandwidths <- function(object, ...) {
  table <- stack_groups(object, function(fit) list2DF(fit[c("n", "n_effective", "converged")]))
  cbind(table, as.data.frame.kernband_bandwidths(object)[-(1:2)])
}

#' @export
print.kernband_bandwidths <- print.kernband_densities

# Arithmetic gives other numbers than the index.
#' @export
Ops.kernband_overlap <- function(e1, e2) {
  values <- NextMethod()
  array(values, dim(values), dimnames(values))
}

#' @export
print.kernband_overlap <- function(x, ...) {
  meanings <- c(
    bhattacharyya = "Bhattacharyya's coefficient",
    intersection = "the integral of the lower density",
    region = "the share of the row's region that the column's covers",
    udoi = "Fieberg and Kochanny's UDOI"
  )
  writeLines(paste0(
    sprintf("Overlap by \"%s\": %s", attr(x, "index"), meanings[[attr(x, "index")]]),
    if (!is.null(attr(x, "prob"))) sprintf(", for %s regions", percent(attr(x, "prob"))),
    if (!is.null(attr(x, "conf"))) sprintf("; %s confidence", percent(attr(x, "conf")))
  ))
  print(array(x, dim(x), dimnames(x)), ...)
  invisible(x)
}

#' @rdname kernband-groups
#' @export
predict.kernband_densities <- function(object, newdata = NULL, log = FALSE, ...) {
  values <- map_groups(object, predict, newdata, log, ...)
  if (is.null(newdata) || is.matrix(values[[1]])) {
    return(values)
  }
  values <- do.call(cbind, lapply(values, as.double))
  if (log) values else as_heights(values, check_density(object[[1]]))
}

#' @rdname kernband-groups
#' @export
simulate.kernband_densities <- function(object, nsim = 1, seed = NULL, ...) {
  check_draws(as.double(check_count(nsim, "nsim")) * length(object) * nrow(object[[1]]$H))
  with_seed(seed, stack_groups(object, simulate, nsim, NULL, ...))
}

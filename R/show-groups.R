#' Results by group
#'
#' With `by`, [kde_fft()] and [bandwidth()] return a named list of results, of class
#' `kernband_densities` or `kernband_bandwidths`. [contour_levels()], [contour_polygons()],
#' `sf::st_as_sf()`, `simulate()` and `as.data.frame()` stack the groups, with a factor `group` in
#' front. [overlap()] compares them.
#'
#' @param x,object Such a list.
#' @param newdata,log As for [predict.kernband_density()].
#' @param nsim,seed As for [simulate.kernband_density()], which draws `nsim` from each group.
#' @param i Which groups to keep.
#' @param prob Numbers between 0 and 1: the probabilities that the outlines enclose.
#' @param points Flag: draw the rows?
#' @param col A colour for each group.
#' @param legend Flag: name the groups, in a strip beside the data?
#' @param digits Whole number: significant digits.
#' @param row.names,optional Not used.
#' @param ... For `plot()`, graphical parameters.
#' @return `predict()` returns a matrix with a column for each group; without `newdata`, or for
#'   several derivatives, a list. `as.data.frame()` of bandwidths has a row for each group: `n`, and
#'   the kernel's standard deviations and correlations.
#' @examples
#' fits <- kde_fft(iris[3:5], by = "Species")
#' fits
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
  stack_groups(x, as.data.frame)
}

#' @rdname kernband-groups
#' @export
print.kernband_densities <- function(x, digits = 4, ...) {
  what <- if (inherits(x, "kernband_densities")) "Kernel density estimates" else "Bandwidths"
  writeLines(sprintf("%s for %s groups, with these kernels:", what, format_count(length(x))))
  shown <- as.data.frame.kernband_bandwidths(x[seq_len(min(length(x), 30))])
  print(shown, digits = digits, row.names = FALSE)
  if (length(x) > 30) writeLines(sprintf("and %s more", format_count(length(x) - 30)))
  invisible(x)
}

#' @export
print.kernband_bandwidths <- print.kernband_densities

#' @rdname kernband-groups
#' @export
predict.kernband_densities <- function(object, newdata = NULL, log = FALSE, ...) {
  values <- lapply(object, predict, newdata, log, ...)
  if (is.null(newdata) || is.matrix(values[[1]])) values else do.call(cbind, values)
}

#' @rdname kernband-groups
#' @export
simulate.kernband_densities <- function(object, nsim = 1, seed = NULL, ...) {
  with_seed(seed, stack_groups(object, simulate, nsim, NULL, ...))
}

group_colours <- function(col, count) {
  rep_len(col %||% grDevices::hcl.colors(count, "Dark 3"), count)
}

# The factor by which the x axis must grow to leave a strip for the legend, and its columns.
legend_strip <- function(labels) {
  size <- graphics::par("pin")
  columns <- ceiling((length(labels) + 1) * graphics::par("csi") / size[2])
  width <- columns * (
    max(graphics::strwidth(labels, "inches")) + 4.5 * graphics::par("cin")[1] * graphics::par("cex")
  )
  list(columns = columns, growth = 1 / (1 - min(width / size[1], 0.6)))
}

#' @rdname kernband-groups
#' @export
plot.kernband_densities <- function(x, prob = c(0.5, 0.95), points = FALSE, col = NULL,
                                    legend = TRUE, ...) {
  fits <- lapply(x, check_density, "A plot of groups")
  frame <- fits[[1]]
  d <- nrow(frame$H)
  if (d > 2) {
    stop_unsupported(
      "Groups are overlaid in one or two columns.", "Plot each, as in plot(fits[[1]])."
    )
  }
  col <- group_colours(col, length(fits))
  shapes <- lapply(
    fits,
    function(fit) if (d == 1) list(do.call(cbind, curve_of(fit))) else region_paths(fit, prob)$paths
  )
  rows <- if (check_flag(points, "points")) lapply(fits, shown_rows)
  extent <- function(k) {
    range(
      unlist(lapply(c(unlist(shapes, FALSE), if (d == 2) rows), function(path) path[, k])),
      finite = TRUE
    )
  }
  strip <- if (check_flag(legend, "legend")) legend_strip(names(fits))
  along <- if (has_log_axis(frame, 1)) list(log, exp) else list(identity, identity)
  ends <- along[[1]](extent(1))
  window <- list(x = along[[2]](ends[1] + c(0, diff(ends) * strip$growth %||% 1)), y = extent(2))
  plot_frame(frame, if (d == 1) window$y, c(window, if (d == 1) list(ylab = "Density")), ...)
  for (g in seq_along(fits)) {
    for (path in shapes[[g]][lengths(shapes[[g]]) > 0]) {
      if (d == 2) {
        graphics::polypath(
          path, rule = "evenodd", col = grDevices::adjustcolor(col[g], 0.2), border = col[g]
        )
      }
      if (d == 1) graphics::lines(path, col = col[g], lwd = 2)
    }
    if (points && d == 2) graphics::points(rows[[g]], pch = 20, cex = 0.4, col = col[g])
    if (points && d == 1) graphics::rug(rows[[g]], col = col[g], quiet = TRUE)
  }
  if (legend) {
    graphics::legend(
      "topright", names(fits), fill = col, border = NA, bty = "n", ncol = strip$columns
    )
  }
  invisible(x)
}

#' @rdname kernband-groups
#' @export
plot.kernband_bandwidths <- function(x, col = NULL, ...) {
  kernels <- lapply(x, as.matrix)
  names <- variable_names(rownames(kernels[[1]]), nrow(kernels[[1]]))
  col <- group_colours(col, length(x))
  along <- seq(0, 1, length.out = 121)
  outlines <- lapply(kernels, function(H) {
    if (nrow(H) > 1) {
      return(cbind(cospi(2 * along), sinpi(2 * along)) %*% chol(H[1:2, 1:2]))
    }
    cbind((7 * along - 3.5) * sqrt(H[1]), stats::dnorm(7 * along - 3.5) / sqrt(H[1]))
  })
  box <- column_ranges(do.call(rbind, outlines))
  strip <- legend_strip(names(x))
  paint(graphics::plot.default, list(
    x = box[1, 1] + c(0, diff(box[, 1]) * strip$growth), y = box[, 2], type = "n", xlab = names[1],
    ylab = c(names, "Density")[2], main = "Kernels"
  ), ...)
  for (g in seq_along(x)) graphics::lines(outlines[[g]], col = col[g], lwd = 2)
  graphics::legend("topright", names(x), fill = col, border = NA, bty = "n", ncol = strip$columns)
  invisible(x)
}

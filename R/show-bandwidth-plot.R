#' Plot a bandwidth
#'
#' Draws the kernel, and the criterion as the kernel is scaled from half its size to twice. A clear
#' dip means that the data settle the bandwidth. A flat curve means that a range of bandwidths
#' serves as well, and one that keeps falling means a runaway.
#'
#' The kernel is a curve for one column, and otherwise its ellipses at one and two standard
#' deviations. The criterion is drawn through a few stored values and their slopes, and over half
#' that range for a bandwidth with an `error`, or of more than four columns.
#'
#' @param x A result of [bandwidth()].
#' @param columns Two numbers or names: the columns for the ellipses.
#' @param ... Graphical parameters for both panels.
#' @return `x`, invisibly.
#' @examples
#' plot(bandwidth(faithful, "lscv"))
#' @export
plot.kernband_bandwidth <- function(x, ..., columns = 1:2) {
  schema <- current_bandwidth(x)$schema
  names <- variable_names(rownames(x$H), nrow(x$H))
  if (nrow(x$H) == 1 && !missing(columns)) warn_unused("columns", "on a kernel of one column")
  given <- sort_arguments(
    graphical_arguments(...), frame = frame_parameters, line = c(line_parameters, "col")
  )
  given$line <- utils::modifyList(list(col = inks[["line"]], lwd = 2), given$line)
  columns <- if (nrow(x$H) == 1) 1 else check_columns(columns, names)
  for (k in seq_len(schema$d)) names[k] <- with_unit(names[k], unit_label(schema$columns[[k]]))
  for (k in transformed_columns(schema$domain)) {
    names[k] <- transformed_name(schema$domain$trans[[k]], names[k])
  }
  before <- graphics::par(mfrow = c(1, 2))
  on.exit(graphics::par(before))
  plot_kernel(x$H[columns, columns, drop = FALSE], names[columns], given)
  plot_profile(x, given)
  invisible(x)
}

check_columns <- function(columns, names) {
  found <- match(columns, if (is.character(columns)) names else seq_along(names))
  if (length(found) != 2 || anyNA(found) || found[1] == found[2]) {
    stop_argument("columns", "two different columns, by number or name", columns)
  }
  found
}

plot_kernel <- function(H, names, given) {
  style <- c(given$line, list(border = given$line$col))
  style$col <- tints_of(style$col, 1)
  if (nrow(H) == 1) {
    lag <- seq(-3.5, 3.5, length.out = 141) * sqrt(H[1])
    height <- stats::dnorm(lag, sd = sqrt(H[1]))
    frame <- list(x = lag, y = height, type = "n", xlab = names, ylab = "Density", main = "Kernel")
    paint(graphics::plot.default, frame, given$frame)
    return(paint(graphics::polygon, list(lag, height), style))
  }
  angle <- seq(0, 2 * pi, length.out = 121)
  ellipse <- cbind(cos(angle), sin(angle)) %*% chol(H)
  frame <- list(x = 2.1 * ellipse, type = "n", xlab = names[1], ylab = names[2], main = "Kernel")
  paint(graphics::plot.default, frame, given$frame)
  graphics::polygon(2 * ellipse, border = style$border, lty = 2)
  paint(graphics::polygon, list(ellipse), style)
  graphics::mtext("1 and 2 standard deviations", line = 0.3, cex = 0.8)
}

plot_profile <- function(fit, given) {
  profile <- fit$profile
  # In high dimensions the data's units can put the criterion outside the range of a double.
  unit <- if (abs(log(profile$unit)) < 600) profile$unit else 1
  along <- stats::splinefunH(log(profile$scale), unit * profile$value, unit * profile$slope)
  scale <- max(profile$scale)^seq(-1, 1, length.out = 101)
  paint(graphics::plot.default, list(
    x = scale, y = along(log(scale)), type = "l", log = "x", xlab = "Relative kernel size",
    ylab = "Criterion", main = selection_methods[[fit$method]]$criterion
  ), c(given$frame, given$line))
  graphics::points(1, along(0), pch = if (fit$converged) 19 else 4, col = inks[["mark"]], cex = 1.3)
}

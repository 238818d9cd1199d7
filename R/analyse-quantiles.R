#' Quantiles, medians and means of an estimate
#'
#' These are of the estimated distribution, with its `masses`, and not of the rows. In one and two
#' columns they are right to about 1e-4 of its spread, whatever the grid and `limits`; in more, a
#' mean is right to about 1 % of it. [pkde()] inverts `quantile()`. With a `step`, quantiles are its
#' multiples.
#'
#' Smoothing spreads a distribution. So under a logarithm, a bound or a correction, its mean is not
#' the rows' own. Under a logarithm it is higher, and many times so if a few rows span many powers
#' of ten.
#'
#' On a circle, quantiles count from where the density is least, and go round: those of a night's
#' activity may be 22, 1 and 4. The mean is the mean direction.
#'
#' @param x A result of [kde_fft()] or [kde_auto()], or [a list of them by group][kernband-groups].
#'   All but `mean()` need one column.
#' @param probs Numbers from 0 to 1. Those two give the ends of the support, which may be infinite.
#' @param names Flag: name the quantiles, as [stats::quantile()] does?
#' @param na.rm,... Not used.
#' @return Values with the data's class and units. For groups, `quantile()` returns a data frame
#'   with a column for each, and the others a value for each.
#'
#'   In several columns `mean()` returns a named vector; or if they have classes or there are
#'   groups, a data frame. With [`crs`][kernband-maps] it is taken in the projection, and given in
#'   the input's system.
#' @examples
#' fit <- kde_auto(faithful$eruptions)
#' quantile(fit, c(0.025, 0.5, 0.975))
#' median(kde_fft(iris$Sepal.Length, by = iris$Species))
#' mean(kde_fft(faithful))
#' @importFrom stats quantile median
#' @export
quantile.kernband_density <- function(x, probs = seq(0, 1, 0.25), names = TRUE, ...) {
  check_no_dots(...)
  fit <- check_one_column(x, "quantile()", "simulate(), or estimate the density of one")
  if (!is.numeric(probs) || !isTRUE(all(probs >= 0 & probs <= 1))) {
    stop_argument("probs", "probabilities from 0 to 1", probs, "For the median, give 0.5.")
  }
  values <- wrap_from_start(fit_domain(fit), data_quantiles(from_antimode(fit$density), probs))
  values <- as_column(unlist(values), fit_columns(fit)[[1]])
  if (check_flag(names, "names")) names(values) <- percent(probs)[seq_along(probs)]
  values
}

#' @rdname quantile.kernband_density
#' @export
quantile.kernband_densities <- function(x, probs = seq(0, 1, 0.25), names = TRUE, ...) {
  table <- list2DF(lapply(x, quantile, probs, names = FALSE, ...))
  if (check_flag(names, "names")) rownames(table) <- make.unique(percent(probs)[seq_along(probs)])
  table
}

#' @rdname quantile.kernband_density
#' @export
median.kernband_density <- function(x, na.rm = FALSE, ...) quantile(x, 0.5, names = FALSE, ...)

#' @rdname quantile.kernband_density
#' @export
median.kernband_densities <- function(x, na.rm = FALSE, ...) value_of_each(x, median, ...)

#' @rdname quantile.kernband_density
#' @export
mean.kernband_density <- function(x, na.rm = FALSE, ...) {
  check_no_dots(...)
  means <- means_of(x)
  has_classes <- any(vapply(means, is.object, NA))
  if (length(means) == 1) means[[1]] else if (has_classes) means else unlist(means)
}

#' @rdname quantile.kernband_density
#' @export
mean.kernband_densities <- function(x, na.rm = FALSE, ...) {
  check_no_dots(...)
  if (nrow(x[[1]]$H) == 1) value_of_each(x, mean) else stack_groups(x, means_of)
}

# A data frame of one row.
means_of <- function(fit) {
  fit <- check_density(fit, "mean()")
  means <- data_means(fit$density)
  if (!all(is.finite(means))) {
    abort("extreme_values", "The tails are so heavy that the mean overflows.", "Use median().")
  }
  as_input_table(in_input_system(matrix(means, 1), fit$density$schema), fit)
}

value_of_each <- function(fits, f, ...) {
  values <- vapply(fits, function(fit) as.double(f(fit, ...)), 0)
  as_column(values, fit_columns(check_density(fits[[1]]))[[1]])
}

#' The distribution function of a fit
#' @param q Values, in any form that its rows may take.
#' @noRd
shares_below <- function(fit, q) {
  fit <- check_one_column(fit, "pkde()", "simulate(), or estimate the density of one")
  density <- from_antimode(fit$density)
  domain <- density$schema$domain
  x <- column_of(read_new_points(q, density$schema, "q"), 1)
  turned <- if (length(periodic_columns(domain)) > 0) is.finite(x)
  x[turned] <- unlist(wrap_from_start(domain, to_working(domain, x[turned])))
  shares <- replace(x, is.infinite(x), x[is.infinite(x)] > 0)
  replace(shares, is.finite(x), data_shares(density, x[is.finite(x)]))
}

# The same density of one column. If that is a circle, its turn starts where it is least.
from_antimode <- function(density) {
  domain <- density$schema$domain
  if (length(periodic_columns(domain)) > 0) {
    count <- tuning$nodes_for_antimode
    nodes <- domain$start + domain$period * seq_len(count) / count
    logs <- evaluate(density, nodes, precision = log_precision$for_many)
    density$schema$domain$start <- nodes[which.min(logs)]
  }
  density
}

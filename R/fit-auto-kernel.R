# kde_auto()'s choice of `edge`, `adapt`, `debias` and `adjust`, from a first selection.

#' What those choices see of one group
#' @param data In working coordinates.
#' @param kernel A result of new_kernel().
#' @return Named numbers:
#' * `d`; `n`, the effective rows, and whether they are `tied`;
#' * `smoothness`: the kernel's width over that which normal data would get;
#' * `misfit`: the most by which a column's exceeds what chance gives;
#' * `lonely`: the share of the rows that have no neighbour to speak of;
#' * the weights of the steepest slopes that are `rising` and `falling` towards a bound, and how
#'   surely the density is `vanishing` at one.
#' @noRd
kernel_signs <- function(data, kernel) {
  sample <- data$sample
  domain <- data$schema$domain
  d <- data$schema$d
  n <- kernel$n_effective
  selected_for <- kernel$bandwidth$n_effective %||% n # copies make it fewer
  H <- unname(kernel$H)
  rows <- held_rows(sample)
  sketches <- lapply(seq_len(d), function(k) new_sketch(rows, k, n, sample$moments$range[, k]))
  edges <- domain$edges %||% whole_space(d)
  misfits <- vapply(seq_len(d), function(k) excess_misfit(sketches[[k]], edges[, k]), 0)
  usual <- normal_scale(selected_for, d) * tame_covariance(rows, sketches)
  c(
    d = d, n = n, tied = !is.null(kernel$bandwidth$ties), misfit = max(misfits),
    smoothness = exp((log_determinant(H) - log_determinant(usual)) / (2 * d)),
    lonely = lonely_share(data, fourth_order_widening(selected_for, d) * H),
    edge_signs(data, sketches, H, selected_for)
  )
}

edge_signs <- function(data, sketches, H, n) {
  if (!has_bounds(data$schema$domain)) {
    return(c(rising = 0, falling = 0, vanishing = 0))
  }
  slopes <- slope_weights(data, H, n, slope_tuning$debiased$window)
  vanishing <- mapply(vanishing_at, sketches, matrix_columns(support_of(data$schema$domain)))
  c(
    rising = max(slopes[1, ]), falling = max(slopes[2, ]),
    vanishing = max(vanishing, 0, na.rm = TRUE)
  )
}

#' @param signs A matrix, with a row from kernel_signs() for each of some groups.
#' @param asked A result of read_asked().
#' @return A list of those of the four options that are left open, and are not at their defaults.
#' @noRd
choose_refinement <- function(signs, given, asked) {
  signs <- as.list(colSums(signs * signs[, "n"]) / sum(signs[, "n"]))
  open <- function(name) asked$may[[name]] && !name %in% names(given)
  loneliness <- signs$lonely /
    (refining$lonely_share * signs$d^2 + refining$lonely_rows * signs$d / signs$n)
  linear <- open("edge") && (signs$vanishing > 1 / 2 ||
    signs$rising / refining$rising + signs$falling / refining$falling > 1)
  # Past one column, the edge of every rung of a ladder is dear, so the greater need is served.
  rivals <- linear && signs$d > 1
  adapt <- open("adapt") && loneliness > if (rivals) refining$loneliness_over_edge else 1
  linear <- linear && !(rivals && adapt)
  sparse <- adapt && signs$n < refining$rows_to_refine_further
  # Ties may have widened the kernel past clumps that the histogram shows.
  clumped <- signs$tied * ramp(signs$misfit, refining$clumped_misfits) *
    ramp(signs$smoothness, refining$clumped_smoothness)
  piled <- ramp(signs$rising, slope_tuning$piles) > 1 / 2
  debias <- open("debias") && signs$n >= refining$rows_to_debias &&
    !any(clumped >= 1 / 2, sparse, piled)
  adjust <- choose_adjustment(signs, linear, debias || isTRUE(given[["debias"]]), clumped)
  options <- list(edge = "linear", adapt = TRUE, debias = TRUE, adjust = adjust)
  options[c(linear, adapt, debias, open("adjust") && adjust != 1)]
}

# The selected H suits the plain estimate. A debiased one has hardly any bias where the log density
# is quadratic, so there it can be wider still.
choose_adjustment <- function(signs, linear, debias, clumped) {
  between <- function(ends, along) ends[1] + (ends[2] - ends[1]) * along
  widening <- if (linear) widening_for(slope_tuning$debiased$rising, signs$rising) else 1
  smoothness <- widening * signs$smoothness
  narrowest <- refining$narrowest[min(signs$d, 2)]
  adjust <- min(
    between(c(narrowest, refining$widest[1]), ramp(smoothness, refining$smoothness)),
    between(refining$widest, ramp(signs$misfit, refining$rough_misfits))
  )
  if (!debias) adjust <- 1
  adjust <- round(20 * between(c(adjust, refining$clumped_adjustment), clumped)) / 20
  if (abs(adjust - 1) < refining$least_adjustment) 1 else adjust
}

# Chance gives 2 n times the misfit a chi-squared distribution. A column that is nearly all one
# value fits nothing.
excess_misfit <- function(sketch, ends) {
  if (!has_shape(sketch)) {
    return(1)
  }
  misfit(sketch, ends, identity) - (length(sketch$shares) - 3) / (2 * sketch$n)
}

# With the wild rows brought in to the sketches' edges, and enlarged as normal data would need.
tame_covariance <- function(rows, sketches) {
  rows$x <- lapply(seq_along(sketches), function(k) tamed(column_of(rows$x, k), sketches[[k]]))
  wild <- wild_share(sketches[[1]]$n)
  z <- stats::qnorm(wild)
  covariance_of(sample_of_rows(rows)) / (1 + 2 * wild * (z^2 - 1) + 2 * z * stats::dnorm(z))
}

# The mean square of the share of the estimate at a row that is its own kernel's.
lonely_share <- function(data, H) {
  shares <- shares_of(data$sample)
  density <- plain_density(with_domain(data$schema, NULL), data$sample, H, new_settings(1e-4))
  heights <- c(evaluate_working(density, held_rows(data$sample)$x))
  sum(shares * pmin.int(shares * kernel_peak(H) / heights, 1)^2)
}

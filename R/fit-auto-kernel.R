# kde_auto()'s choice of `edge`, `adapt`, `debias` and `adjust`, from a first selection.

#' What those choices see of one group
#' @param data In working coordinates, with no row on a mass.
#' @param kernel,tiers Results of new_kernel() and tiers_of().
#' @return A list of numbers:
#' * `d`; `n`, the effective rows, and whether they are `tied`;
#' * `smoothness`: the kernel's width over that which normal data would get;
#' * `misfit`: the largest divergence of a column from a normal shape, from excess_misfit();
#' * `lonely`: about the share of the rows that have no other row within the kernel's reach;
#' * `moved`: about the share of the mass that `debias` would move from sparse rows to dense ones;
#' * `tiered` and `nested`: the strength of the tiers, and how far they overlap; or 0;
#' * the weights of the steepest slopes that are `rising` and `falling` towards a bound, and how
#'   surely the density is `vanishing` at one.
#' @noRd
kernel_signs <- function(data, kernel, tiers) {
  data <- on_disc(data)
  sample <- data$sample
  domain <- data$schema$domain
  d <- data$schema$d
  n <- min(kernel$n_effective, effective_size(sample))
  selected_for <- kernel$bandwidth$n_effective %||% n # repeated rows lower it
  H <- unname(kernel$H)
  judged <- if (is_projected(data$schema) && d == 2) turned_three_ways(sample) else list(sample)
  shapes <- lapply(judged, shape_signs, domain$edges %||% whole_space(d), n)
  mean_of <- function(name) mean(vapply(shapes, `[[`, 0, name))
  usual <- d * log(normal_scale(selected_for, d)) + mean_of("log_spread")
  widening <- fourth_order_widening(selected_for, d)
  own <- own_shares(data, widening * H)
  shares <- shares_of(sample)
  in_tiers <- if (is.null(tiers)) own else own_shares(data, widening * tiers$H, tiers$widths)
  as.list(c(
    d = d, n = n, tied = !is.null(kernel$bandwidth$ties), misfit = mean_of("misfit"),
    smoothness = exp((log_determinant(H) - usual) / (2 * d)),
    lonely = sum(shares * own^2), moved = mass_moved(in_tiers, shares, d),
    tiered = tiers$strength %||% 0, nested = tiers$nested %||% 0,
    edge_signs(data, shapes[[1]]$sketches, H, selected_for)
  ))
}

#' @return A list: the columns' `sketches`; their largest `misfit`; and `log_spread`, the log
#'   determinant of their tame covariance.
#' @noRd
shape_signs <- function(sample, edges, n) {
  rows <- held_rows(sample)
  columns <- seq_len(ncol(edges))
  sketches <- lapply(columns, function(k) new_sketch(rows, k, n, sample$moments$range[, k]))
  list(
    sketches = sketches, log_spread = log_determinant(tame_covariance(rows, sketches)),
    misfit = max(vapply(columns, function(k) excess_misfit(sketches[[k]], edges[, k]), 0))
  )
}

# On a map, north is no better an axis than any other. So these samples have axes at every 30
# degrees from the principal one.
turned_three_ways <- function(sample) {
  rows <- held_rows(sample)
  axes <- eigen(sample$moments$scatter, symmetric = TRUE)$vectors
  lapply(0:2 / 6, function(turn) {
    rotation <- matrix(c(cospi(turn), sinpi(turn), -sinpi(turn), cospi(turn)), 2)
    with_rows(sample, with_field(rows, "x", take_rows(rows$x) %*% axes %*% rotation))
  })
}

edge_signs <- function(data, sketches, H, n) {
  if (!has_bounds(data$schema$domain)) {
    return(c(rising = 0, falling = 0, vanishing = 0))
  }
  slopes <- slope_weights(data, H, n, slope_tuning$debiased$width)
  vanishing <- mapply(vanishing_at, sketches, matrix_columns(support_of(data$schema$domain)))
  c(
    rising = max(slopes[1, ]), falling = max(slopes[2, ]),
    vanishing = max(vanishing, 0, na.rm = TRUE)
  )
}

#' Each group gets what it would get alone
#' @param trials From trials_of().
#' @param open Strings: the options that may be chosen.
#' @return A list of those that are not all at their defaults: one value, or a list by group.
#' @noRd
choose_for_groups <- function(trials, open, options) {
  each <- Map(function(trial, group) {
    debias <- if (is.list(options$debias)) options$debias[[group]] else options$debias
    choose_refinement(trial$signs, open, isTRUE(debias))
  }, trials, names(trials) %||% 1)
  chosen <- lapply(stats::setNames(nm = c("edge", "adapt", "debias", "adjust")), function(name) {
    values <- lapply(each, `[[`, name)
    if (length(unique(values)) == 1) values[[1]] else Filter(length, values)
  })
  Filter(length, chosen)
}

# How far the widest kernels may reach along each column. An adaptive one is at most a quarter of
# the rows' range wide, and a sloping or a debiased one a few times the selected one.
kernel_reaches <- function(trials, options) {
  widening <- refining$widest_refined * max(unlist(options$adjust))
  do.call(pmax.int, unname(lapply(trials, function(trial) {
    widest <- sqrt(variances_of(trial$kernel$H)) * widening
    range <- (trial$selection$data %||% trial$data)$sample$moments$range
    grids$margin * pmax.int(widest, any(unlist(options$adapt) > 0) * (range[2, ] - range[1, ]) / 4)
  })))
}

#' @param signs From kernel_signs().
#' @param debiased Flag: did the user ask for `debias`?
#' @return A list of those of the four options that are open, and are not at their defaults.
#' @noRd
choose_refinement <- function(signs, open, debiased) {
  loneliness <- signs$lonely /
    (refining$lonely_share * signs$d^2 + refining$lonely_rows * signs$d / signs$n)
  linear <- "edge" %in% open && (signs$vanishing > 1 / 2 ||
    signs$rising / refining$rising + signs$falling / refining$falling > 1)
  # An adaptive estimate repeats the boundary correction for each of its bandwidths, which is slow
  # in two columns or more. So there choose one of the two: whichever the data need more.
  rivals <- linear && signs$d > 1
  lonely <- loneliness > if (rivals) refining$loneliness_over_edge else 1
  adapt <- "adapt" %in% open && (lonely || signs$tiered > refining$tiered)
  linear <- linear && !(rivals && adapt)
  sparse <- adapt && signs$n < refining$rows_to_refine_further
  # To cope with ties, the selection may have made the kernel too wide for real clumps of rows.
  clumped <- signs$tied * ramp(signs$misfit, refining$clumped_misfits) *
    ramp(signs$smoothness, refining$clumped_smoothness)
  piled <- ramp(signs$rising, slope_tuning$piles) > 1 / 2
  moved <- signs$moved
  if (adapt && signs$d <= 2) moved <- moved * refining$halved_by_adapt^(1 - signs$tiered)
  most_moved <- max(refining$most_moved, refining$moved_by_chance / sqrt(signs$n))
  debias <- "debias" %in% open && signs$n >= refining$rows_to_debias &&
    !any(clumped >= 1 / 2, sparse, piled, signs$nested > 1 / 2, moved > most_moved)
  adjust <- choose_adjustment(signs, linear, debias || debiased, clumped)
  options <- list(edge = "linear", adapt = TRUE, debias = TRUE, adjust = adjust)
  options[c(linear, adapt, debias, "adjust" %in% open && adjust != 1)]
}

# The selected H suits the plain estimate. A debiased one has hardly any bias where the log density
# is quadratic, so there it can be wider still.
choose_adjustment <- function(signs, linear, debias, clumped) {
  between <- function(ends, along) ends[1] + (ends[2] - ends[1]) * along
  widening <- if (linear) widening_for(slope_tuning$debiased$rising, signs$rising) else 1
  smoothness <- max(widening * signs$smoothness, signs$tiered) # each tier has a kernel of its own
  narrowest <- refining$narrowest[min(signs$d, 2)]
  adjust <- min(
    between(c(narrowest, refining$widest[1]), ramp(smoothness, refining$smoothness)),
    between(refining$widest, ramp(signs$misfit, refining$rough_misfits))
  )
  if (!debias) adjust <- 1
  adjust <- round(20 * between(c(adjust, refining$clumped_adjustment), clumped)) / 20
  if (abs(adjust - 1) < refining$least_adjustment) 1 else adjust
}

# The divergence that misfit() gives, less what sampling alone would: 2 n times that is chi-squared.
# A column that is nearly all one value gets 1, which is a very poor fit.
excess_misfit <- function(sketch, ends) {
  if (!has_shape(sketch)) {
    return(1)
  }
  misfit(sketch, ends, identity) - (length(sketch$shares) - 3) / (2 * sketch$n)
}

# The winsorised covariance: outliers are moved in to the sketches' outer quantiles. It is rescaled
# to be consistent for normal data.
tame_covariance <- function(rows, sketches) {
  rows$x <- lapply(seq_along(sketches), function(k) tamed(column_of(rows$x, k), sketches[[k]]))
  wild <- wild_share(sketches[[1]]$n)
  z <- stats::qnorm(wild)
  covariance_of(sample_of_rows(rows)) / (1 + 2 * wild * (z^2 - 1) + 2 * z * stats::dnorm(z))
}

# At each row, the share of the estimate that comes from its own kernel: all, if it is isolated.
own_shares <- function(data, H, lambda = NULL) {
  density <- new_density(with_domain(data$schema, NULL), data$sample, H, new_settings(1e-4), lambda)
  heights <- working_heights(density, held_rows(data$sample)$x)
  pmin.int(single_shares(data$sample) * kernel_peak(H) / (lambda %||% 1)^nrow(H) / heights, 1)
}

# To first order, `debias` takes from each row a multiple of that share of its mass, and the
# division by the total gives all rows back the mean.
mass_moved <- function(own, shares, d) {
  (1 - 2 * 2^(-d / 2) + 3^(-d / 2)) * sum(shares * abs(own - sum(shares * own))) / 2
}

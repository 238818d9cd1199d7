# Regions that hold a share of new rows. A row's density from the other rows is distributed as that
# of a new row, so their levels are quantiles of those held-out heights.

#' Are a fit's regions to hold their shares of new rows, and not of the estimate?
#' @param calibrate The user's argument: a flag, or NULL.
#' @noRd
is_calibrated <- function(fit, calibrate) {
  if (!is.null(calibrate)) {
    return(check_flag(calibrate, "calibrate"))
  }
  knows_rows <- !is_spread(fit$density) && identical(sequence_of(fit), fit$recipe$sequence)
  nrow(fit$H) > 2 && has_selected_kernel(fit) && knows_rows &&
    effective_size(sample_behind(fit$density)) >= holding_out$fewest_by_default
}

# The heights on the edges of probability regions, for what draws or compares them.
region_levels <- function(fit, prob, calibrate) {
  fit <- check_density(fit, "contour_levels()")
  check_probabilities(prob)
  if (!is_calibrated(fit, calibrate)) {
    return(regions_of(fit$density, prob)$level)
  }
  heights <- new_heights(check_has_rows(fit, "`calibrate`"), 1 - max(prob))
  levels <- calibrated_levels(fit, prob, heights)
  if (min(levels) == 0) report_endless(abort, prob[levels == 0])
  levels
}

#' @param memory A result of new_memory(). A row leaves out those within the range of dependence.
#' @param rows NULL for all, or the numbers of the rows to hold out.
#' @param spared NULL if all heights must be accurate; else how many of the lowest need not be.
#' @return The logarithms, in the data's units.
#' @noRd
held_out_logs <- function(density, memory, rows = NULL, spared = NULL) {
  tol <- if (is.null(spared) && nrow(density$H) <= 2) holding_out$fine_tol else holding_out$tol
  c(evaluate(
    density, NULL, numbers = rows, precision = holding_out$precision, spared = spared %||% 0,
    leaving = new_leaving(memory$places, memory$places[rows %||% TRUE], memory$window),
    tol = min(settings_of(density)$tol, tol)
  ))
}

# The rows to hold out: all, or a sample that is large enough. Past four columns each costs a direct
# sum.
judged_rows <- function(fit, memory) {
  d <- nrow(fit$H)
  count <- if (d <= size_limits$grid_columns) {
    holding_out$rows[d]
  } else {
    clamp(holding_out$pairs %/% length(memory$places), holding_out$rows_past_grids)
  }
  if (memory$window > 0) {
    count <- min(count, max(
      holding_out$fewest_in_sequence,
      holding_out$for_each_range * span_of(memory) %/% memory$window
    ))
  }
  rows_by_weight(held_rows(sample_behind(fit$density)), count)
}

#' Copies would vouch for each other, so they get one place and are left out together
#' @return A list: the `density`, in which they have no counts; the `memory`; and from 0 to 1, the
#'   `doubt` that new rows would repeat old ones as often.
#' @noRd
copies_together <- function(density) {
  rows <- held_rows(sample_behind(density))
  group <- group_rows(take_rows(rows$x))
  repeats <- c(rowsum(rows$counts %||% rep(1, length(group)), group))
  copied <- (repeats <= holding_out$repeats_of_a_copy * stats::median(repeats))[group]
  share <- sum(shares_of(sample_behind(density))[copied & repeats[group] > 1])
  if (!is.null(rows$counts)) density <- recounted(density, replace(rows$counts, copied, 1))
  places <- ifelse(copied, match(group, group), seq_along(group))
  doubt <- ramp(share, holding_out$copied_shares)
  list(density = density, memory = new_memory(places), doubt = doubt)
}

#' The distribution of the estimate's height at a new row
#' @param least Number: the smallest share of the rows that will be asked to lie below a level.
#' @return A list: the held-out `logs`, ascending; their `shares`, and those of one repeat
#'   of each as `singles`; and the `memory`.
#' @noRd
new_heights <- function(fit, least) {
  memory <- memory_of_fit(fit)
  judged <- judged_rows(fit, memory)
  # Under a transformation, the lowest heights in working coordinates need not be the lowest in the
  # data's units, so none is spared.
  plain <- length(transformed_columns(fit_domain(fit))) == 0
  spared <- plain * max(ceiling(least / max(judged$shares)) - 3, 0)
  logs <- held_out_logs(fit$density, memory, judged$rows, spared)
  copies <- if (isTRUE(fit$bandwidth$copied) && memory$window == 0) copies_together(fit$density)
  if (isTRUE(copies$doubt > 0)) {
    alone <- held_out_logs(copies$density, copies$memory, judged$rows, spared)
    logs <- copies$doubt * alone + (1 - copies$doubt) * pmax.int(logs, -.Machine$double.xmax)
  }
  rows <- take_part(held_rows(sample_behind(fit$density)), judged$rows)
  masses <- rowSums(on_masses(fit_domain(fit), rows$x))
  logs[masses == nrow(fit$H)] <- max(logs) + 1 # such a point lies in every region
  rising <- order(logs, method = "radix")
  hides_masses <- !is.null(fit_domain(fit)$hidden) && sum(masses == 0) > 1
  if (hides_masses) rising <- rising[masses[rising] == 0]
  shares <- judged$shares / sum(judged$shares[rising])
  list(
    logs = logs[rising], shares = shares[rising], singles = (shares / rows$counts %||% 1)[rising],
    memory = memory
  )
}

#' The logarithm of the level under which a share of new rows falls
#'
#' A new row is as likely to take any of the n + 1 places among n heights. Under the lowest, the
#' share is taken to be in proportion to the level, as it is in a normal tail.
#' @noRd
height_with_share_below <- function(heights, below) {
  n <- 1 / sum(heights$shares * heights$singles)
  passed <- cumsum(heights$shares)
  ends <- rbind(passed - heights$shares + heights$singles / 2, passed - heights$singles / 2)
  places <- cummax((n * c(ends) + 1 / 2) / (n + 1)) # of each row's first repeat, and its last
  logs <- rep(pmax.int(heights$logs, -.Machine$double.xmax), each = 2)
  cell <- findInterval(below, places, all.inside = TRUE)
  along <- clamp((below - places[cell]) / (places[cell + 1] - places[cell]), c(0, 1))
  along[is.na(along)] <- 0
  (1 - along) * logs[cell] + along * logs[cell + 1] + pmin.int(log(below / places[1]), 0)
}

# A track's held-out heights say too little about places that it has not yet visited. So as
# dependence grows, the calibrated region is kept from being smaller than the uncalibrated one. A
# level that would underflow is 0.
calibrated_levels <- function(fit, prob, heights) {
  report_too_few(heights, prob)
  logs <- height_with_share_below(heights, 1 - prob)
  caution <- ramp(heights$memory$inflation, holding_out$inflations)
  if (caution > 0) {
    logs <- logs + caution * pmin.int(log(regions_of(fit$density, prob)$level) - logs, 0)
  }
  exp(logs) * (logs >= lowest_log_level(fit))
}

# The size at a level of 0 is infinite.
sizes_at <- function(fit, levels) {
  replace(levels + Inf, levels > 0, regions_of(fit$density, level = levels[levels > 0])$size)
}

report_too_few <- function(heights, prob) {
  n <- 1 / sum(heights$shares * heights$singles)
  ends <- pmin.int(prob, 1 - prob)
  if (min(ends) * (n + 1) < 1 - 1e-9) {
    warn(
      "extrapolated",
      sprintf(
        "Calibrating a %s region takes %s rows. With %s its level is extrapolated.",
        percent(prob[which.min(ends)]), format_count(1 / min(ends) - 1), format_count(n)
      ),
      "Ask for a `prob` nearer to 0.5."
    )
  }
}

# The logarithm of the lowest level that does not underflow. It is relative to the kernel's peak, at
# the row whose Jacobian is largest.
lowest_log_level <- function(fit) {
  rows <- held_rows(sample_behind(fit$density))$x
  jacobians <- log_jacobian(fit_domain(fit), rows, on_masses(fit_domain(fit), rows))
  peak <- log(kernel_peak(fit$density$H)) + max(jacobians[jacobians < Inf], -Inf)
  max(peak - holding_out$deepest, log(.Machine$double.xmin))
}

#' @param signal warn() or abort().
#' @noRd
report_endless <- function(signal, prob) {
  signal(
    c("dots", "extreme_values"),
    sprintf(
      "Rows lie so far from all others that only the whole space holds %s of new ones.",
      percent(min(prob))
    ),
    "Use kde_auto(), or give `adapt = TRUE` or a `trans`.",
    "With `calibrate = FALSE` a region holds that share of the estimate instead."
  )
}

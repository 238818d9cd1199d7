# Each row's density from the other rows, which is distributed as that of a new row.

#' @param memory A result of new_memory(). A row leaves out those within its window.
#' @param rows The numbers of the rows to judge.
#' @param spared NULL, or a function of the numbers, among those, of the faint ones: may they go
#'   without digits?
#' @return The logarithms, in the data's units.
#' @noRd
held_out_logs <- function(fit, memory, rows = seq_len(fit$n), spared = NULL) {
  tol <- if (is.null(spared) && nrow(fit$H) <= 2) holding_out$fine_tol else holding_out$tol
  density <- with_tol(fit$density, min(fit$density$settings$tol, tol))
  sample <- sample_behind(density)
  shares <- shares_of(sample)
  points <- take_rows(held_rows(sample)$x, rows)
  leaving <- new_leaving(memory$places, memory$places[rows], memory$window)
  values <- c(evaluate_working(density, points, leaving = leaving))
  left <- weight_left(shares, leaving)
  # The error is a share of the whole estimate's peak, and what was left out may have made that.
  peak <- max(values) + (1 - min(left)) * kernel_peak(finest_kernel(density))
  trusted <- density$settings$tol * peak / holding_out$precision
  faint <- which(!values >= trusted)
  logs <- log(values)
  if (length(faint) > 0 && (is.null(spared) || !spared(faint))) {
    logs[faint] <- evaluate_working_log(
      density, points[faint, , drop = FALSE], leaving = leaving_of_some(leaving, faint)
    )
  }
  ifelse(logs == -Inf, logs, logs - log(left) + log_jacobian(fit_domain(fit), points))
}

# Summed from both ends, so that it keeps its digits beside a row that weighs nearly all.
weight_left <- function(shares, leaving) {
  places <- leaving$rows
  if (is.unsorted(places)) {
    shares <- shares[order(places)]
    places <- sort(places)
  }
  if (leaving$window == 0 && max(shares) < 1 / 2) {
    return(1 - shares[findInterval(leaving$points, places)])
  }
  before <- findInterval(leaving$points - leaving$window, places, left.open = TRUE)
  through <- findInterval(leaving$points + leaving$window, places)
  c(0, cumsum(shares))[before + 1] + c(rev(cumsum(rev(shares))), 0)[through + 1]
}

# All the rows, or so many as are worth judging.
judged_rows <- function(fit, memory) {
  count <- draw_count(fit)
  if (memory$window > 0) {
    count <- min(count, max(
      holding_out$fewest_in_sequence,
      holding_out$for_each_window * span_of(memory) %/% memory$window
    ))
  }
  rows_by_weight(shares_of(sample_behind(fit$density)), count)
}

#' The distribution of the estimate's height at a new row
#' @param least Number: the smallest share of the rows that will be asked to lie below a level.
#' @return A list: the held-out `logs`, ascending; their `shares`; and the `memory`.
#' @noRd
new_heights <- function(fit, least) {
  memory <- memory_of_fit(fit)
  judged <- judged_rows(fit, memory)
  plain <- length(transformed_columns(fit_domain(fit))) == 0 # or the faint need not be the lowest
  logs <- held_out_logs(fit, memory, judged$rows, function(faint) {
    plain && sum(judged$shares[faint]) + 2 * max(judged$shares) < least
  })
  rising <- order(logs, method = "radix")
  list(logs = logs[rising], shares = judged$shares[rising], memory = memory)
}

#' The logarithm of the level under which a share of new rows falls
#'
#' A new row is as likely to take any of the n + 1 places among n heights. Under the lowest, the
#' share is taken to be in proportion to the level, as it is in a normal tail.
#' @noRd
height_with_share_below <- function(heights, below) {
  n <- 1 / sum(heights$shares^2)
  places <- (n * (cumsum(heights$shares) - heights$shares / 2) + 1 / 2) / (n + 1)
  logs <- pmax.int(heights$logs, -.Machine$double.xmax)
  cell <- findInterval(below, places, all.inside = TRUE)
  along <- clamp((below - places[cell]) / (places[cell + 1] - places[cell]), c(0, 1))
  along[is.na(along)] <- 0
  (1 - along) * logs[cell] + along * logs[cell + 1] + pmin.int(log(below / places[1]), 0)
}

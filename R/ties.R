# Selecting on tied data. A tie is structure at no scale, which every criterion would follow down
# to H = 0. Four rules remove it:
#
# 1. A point mass counts once: it has no density, and its pairs would swamp all others.
# 2. So do other repeated rows, exact or near, unless rounding explains them: a copy tells nothing
#    new. Large data cannot be searched for them in bounded memory, so there their pairs count as
#    the diagonal.
# 3. Along a rounded column the kernel's standard deviation is at least half a step, below which
#    the estimate is a comb. The pairs are blurred by twice that variance, as jittering the rows
#    would blur them on average, so that no criterion sees the lattice.
# 4. A spike in a column is treated as if the step were the other values' normal scale.
#
# Ties that would not change the answer are left alone, so that a rule gives what its formula says.

#' @param clearance Number: the steps that the kernel must span in every direction, if rounding is
#'   to be left alone.
#' @param store_for Function of the data that makes a store.
#' @param solve Function of a store and a remedy that returns a fit with `H` in the data's units,
#'   or NULL if that fell under the remedy's alarm.
#' @return The fit; if ties changed it, with `ties` from describe_ties().
#' @noRd
solve_despite_ties <- function(data, clearance, store_for, solve) {
  ties <- find_ties(data)
  if (is.null(ties)) {
    return(solve(store_for(data), NULL))
  }
  plan <- plan_remedy(data, ties)
  store <- store_for(plan$data)
  remedy <- list(floor = plan$width^2 / 4, tied = plan$tied)
  # Repeats have no scale of their own, so the remedy's answer shows how narrow is too narrow.
  treated <- if (plan$atoms > 0 || plan$repeats > 0) solve(store, remedy)
  if (plan$atoms == 0) {
    alarm <- diag((clearance * plan$width)^2, data$d)
    if (!is.null(treated)) alarm <- raise_to(treated$H / repeat_leeway(plan$repeats), alarm)
    plain <- solve(if (plan$data$n == data$n) store else store_for(data), list(alarm = alarm))
    if (!is.null(plain) && all(variances_of(plain$H) >= remedy$floor)) {
      return(plain)
    }
    treated <- treated %||% solve(store, remedy)
  }
  c(treated, list(ties = describe_ties(plan, treated$H, data)))
}

# Dropping a few rows can itself move a flat criterion's minimum, so they must narrow H fourfold to
# be blamed. From a fifth of a copy for each row, they push every criterion down.
repeat_leeway <- function(repeats) if (repeats > 0.2) 1.5 else 4

#' @return The `data` to select on; the weight that is `tied`; each column's `width`, which is its
#'   step or stands for one; and what was found.
#' @noRd
plan_remedy <- function(data, ties) {
  plan <- list(data = data, atoms = 0, tied = 0)
  spiked <- which(ties$spiked)
  if (nrow(ties$atoms) > 0 || length(spiked) > 0 || (ties$repeats > 0 && data$rate < 1)) {
    plan <- take_census(data, ties)
  }
  if (plan$atoms > 0) { # their spikes have gone with them
    left <- find_ties(plan$data) %||% list(step = double(data$d), spiked = FALSE, repeats = 0)
    ties[c("step", "spiked", "repeats")] <- list(left$step, ties$spiked & left$spiked, left$repeats)
  }
  if (ties$repeats == 0 || plan$data$rate == 1) plan$tied <- 0
  if (ties$repeats > 0 && plan$data$rate == 1) plan$data <- distinct_rows(plan$data, ties$cell)
  if (plan$data$rate < 1) ties$repeats <- plan$tied / plan$data$diagonal

  width <- ties$step
  normal <- sqrt(normal_factor(1 / (plan$data$diagonal + plan$tied), data$d, 0))
  for (i in which(ties$spiked[spiked])) {
    width[spiked[i]] <- max(width[spiked[i]], local_deviation(plan$values[[i]]) * normal)
  }
  plan$values <- NULL
  c(plan, ties[c("values", "spiked", "repeats", "cell")], list(width = width))
}

# A standard deviation that wild values and distant clusters leave alone: a tenth of a normal
# sample typically spans 0.31 of one.
local_deviation <- function(values) {
  if (length(values) < 20) {
    return(0)
  }
  lag <- round(length(values) / 10)
  quantile_of(diff(sort(values), lag), 0.5) * length(values) / lag / 3.1
}

# Selecting on tied data. Ties change the method only where they would change the answer.
#
# The remedies: atoms count once. So do other repeated rows, or in large data, which cannot be
# searched for them in bounded memory, their pairs count as the diagonal. A rounded or
# spiked column gets a floor. The pairs are blurred by twice that floor, as jittering the rows would
# blur them on average, so that no criterion sees the lattice; the H selected is then raised to it.

#' @param store_for Function of the data that makes a store.
#' @param solve Function of a store and a remedy that returns a fit with `H` in the data's units,
#'   or NULL if that fell under the remedy's alarm.
#' @return The fit, with `ties`: what was found and done, or NULL.
#' @noRd
solve_despite_ties <- function(data, store_for, solve) {
  ties <- find_ties(data)
  if (is.null(ties)) {
    return(solve(store_for(data), NULL))
  }
  plan <- plan_remedy(data, ties)
  store <- store_for(plan$data)
  remedy <- list(floor = plan$floor, tied = plan$tied)
  # Rounding sets its own alarm. Otherwise the remedy's answer shows how narrow is too narrow.
  treated <- if (plan$atoms > 0 || plan$repeats > 0 || any(plan$spiked)) solve(store, remedy)
  if (plan$atoms == 0) {
    alarm <- diag(plan$step^2 / 16, data$d)
    serious <- any(plan$spiked) || plan$repeats > 0.2
    if (!is.null(treated)) alarm <- treated$H / if (serious) 1.5 else 4
    untouched <- if (plan$data$n == data$n) store else store_for(data)
    plain <- solve(untouched, list(alarm = alarm))
    if (!is.null(plain) && all(diag(plain$H) >= plan$step^2 / 4)) {
      return(plain)
    }
    treated <- treated %||% solve(store, remedy)
  }
  treated$ties <- describe_ties(plan, treated$H, data)
  treated
}

#' @return The `data` to select on, the remedy's `floor` and `tied`, and what was found.
#' @noRd
plan_remedy <- function(data, ties) {
  plan <- list(data = data, atoms = 0, tied = 0)
  spiked <- which(ties$spiked)
  if (nrow(ties$atoms) > 0 || length(spiked) > 0 || (ties$repeats > 0 && data$rate < 1)) {
    plan <- take_census(data, ties)
  }
  if (plan$atoms > 0) { # their spikes have gone with them
    left <- find_ties(plan$data) %||% list(step = double(data$d), spiked = FALSE, repeats = 0)
    ties <- list(step = left$step, spiked = ties$spiked & left$spiked, repeats = left$repeats)
  }
  if (ties$repeats == 0 || plan$data$rate == 1) plan$tied <- 0
  if (ties$repeats > 0 && plan$data$rate == 1) plan$data <- distinct_rows(plan$data)
  if (plan$data$rate < 1) ties$repeats <- plan$tied / plan$data$diagonal

  width <- ties$step / 2
  n <- 1 / (plan$data$diagonal + plan$tied)
  for (i in which(ties$spiked[spiked])) {
    half_normal <- local_deviation(plan$values[[i]]) * sqrt(normal_factor(n, data$d, 0)) / 2
    width[spiked[i]] <- max(width[spiked[i]], half_normal)
  }
  c(plan, ties[c("step", "spiked", "repeats")], list(floor = width^2))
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

describe_ties <- function(plan, H, data) {
  share <- plan$floor / diag(H)
  felt <- which(share > 0.05 | (share > 0 & share == max(share) & plan$atoms + plan$repeats == 0))
  columns <- sprintf(
    "Column %s %s, so the kernel's standard deviation along it was kept at %.3g or more.",
    column_label(data$names, felt),
    ifelse(
      plan$spiked[felt], "has a spike of tied values",
      sprintf("is rounded or discrete, with ties in steps of %.3g", plan$step[felt])
    ),
    sqrt(plan$floor[felt])
  )
  c(
    if (plan$atoms > 0) {
      sprintf(
        "%s rows are repeated copies of %s which counted once in the selection.",
        format_count(plan$copies),
        if (plan$atoms == 1) "one point," else sprintf("%d points, each of", plan$atoms)
      )
    },
    if (plan$tied > 0) {
      "Some rows are repeated, so pairs of identical rows were left out of the selection."
    } else if (plan$repeats > 0) {
      sprintf(
        "Some rows are repeated, so H was selected on the %s distinct rows.",
        format_count(plan$data$n)
      )
    },
    columns
  )
}

# Selecting to a goal for the error, where the engine may sample the pairs.

# The method's fit with its `sums`, or NULL if it fell under the alarm for ties.
select_once <- function(problem) {
  fit <- problem$rule$select(problem)
  fit$sums <- fit$sums %||% problem$sums
  slack <- if (fit$outcome == "singular") 0 else 1
  if (fit$outcome == "collapsed" || collapses(fit$sums, fit$H, slack)) {
    return(NULL)
  }
  fit[c("shrink", "note")] <- list(problem$shrink, c(fit$note, problem$note))
  fit
}

fitted_start <- function(problem, fit) congruent(fit$H, fit$sums$W %*% problem$sums$inverse)

# The problem, to be taken up where this fit ended.
resumed <- function(problem, fit) {
  problem$start <- fitted_start(problem, fit) * (fit$shrink %||% 1) / (problem$shrink %||% 1)
  problem$rehearsal[c("root", "pilot")] <- list(fit$root, fit$pilot)
  problem
}

# The problem with an empty cache, and these entries in its store's `work`.
with_work <- function(problem, ...) {
  store <- problem$sums$store
  store$work[...names()] <- list(...)
  store$cache <- new.env(parent = emptyenv())
  with_store(problem, store)
}

# The final list's envelope is tighter than the trial's, which the model of the error credits too
# much on a few hundred rows. So the shortest list grows as the measured error asks, up to this.
most_lengthening <- 8

#' Selects, and where the pairs are sampled, does so to the goal
#'
#' A first, short list of lags finds the answer roughly, and shows how noisy these data are. If
#' that is not yet good enough, it tells how long a list will be, or that a grid is quicker.
#' The work's `trial` multiplies that list's cost. It has its replicates and is seldom the end; but
#' while the reference still moves, a grid would have to be made several times.
#' @return As select_once(); from sampled pairs, with the `error` of selection_error().
#' @noRd
select_to_goal <- function(problem) {
  problem$sums$store$work$trial <- if (isTRUE(problem$rehearsal$moving)) 0.5 else 3
  trial <- within_reach(problem, expected_error(problem) / trial_error)
  rough <- select_once(trial)
  store <- trial$sums$store
  engine <- store$cache$engine
  if (is.null(rough) || rough$outcome == "singular") {
    return(rough)
  }
  rough$error <- selection_error(resumed(trial, rough)) %||% engine$error
  if (max(rough$error, 0) <= goal_of(store) || is.null(store$data$part)) {
    return(rough)
  }
  noisiness <- rough$error / engine$error
  longer <- min((rough$error / aim_of(store))^2, most_lengthening)
  problem <- with_work(problem, noise = noisiness * store$work$noise, trial = 0, longer = longer)
  least <- noisiness * engine$least_error * (problem$n / trial$n)^(4 / (problem$d + 4))
  problem <- within_reach(problem, least / (2 * goal_of(store)))
  fit <- select_once(resumed(problem, rough))
  if (!is.null(fit)) {
    fit$evaluations <- fit$evaluations + rough$evaluations
    fit$error <- problem$sums$store$cache$engine$error
  }
  fit
}

# The least error that the engine which will be chosen can reach; 0 if it does not sample.
expected_error <- function(problem) {
  store <- problem$sums$store
  if (problem$d <= size_limits$grid_columns || is.null(store$work$noise)) {
    return(0)
  }
  reference <- crossprod(problem$rehearsal$root %||% root_of(problem$S))
  wide <- store$work$width * normal_factor(problem$n, problem$d, problem$r) * reference
  choose_engine(store, new_band(problem$sums, wide, wide, store$work$order))$least_error %||% 0
}

#' The problem for as many rows as the pairs that fit in memory can speak for
#'
#' Large, smooth data in many columns have too many near pairs. H is then selected as for a smaller
#' sample, and scaled at its asymptotic rate. A row's neighbours, and with them the error, go as
#' n^(4 / (d + 4)).
#' @param excess Number: by what factor the error is too large.
#' @return The problem, if need be with that `shrink` for H and a `note`.
#' @noRd
within_reach <- function(problem, excess) {
  store <- problem$sums$store
  d <- problem$d
  if (d <= size_limits$grid_columns || excess == 0) {
    return(problem)
  }
  fewer <- max(excess^((d + 4) / 4), if (is.null(store$data$part)) 1 / store$data$rate)
  if (fewer <= 1) {
    return(problem)
  }
  store$data$diagonal <- store$data$diagonal * fewer
  if (!is.null(store$data$near)) problem$sums$remedy$diagonal <- problem$sums$diagonal * fewer
  store$control$engine <- "subset"
  problem <- with_store(problem, store)
  problem$shrink <- fewer^(-2 / (d + 2 * problem$r + 4))
  problem$note <- sprintf(
    "The subset is worth %s rows, so H was selected for that many and scaled to n.",
    format_count(problem$n)
  )
  problem
}

#' Selects again under further errors like the subset's own
#' @param problem A problem whose `start` is the fit.
#' @return NULL if the pairs are not sampled; else the root mean square of the distance from the
#'   fit.
#' @noRd
selection_error <- function(problem) {
  lost <- 0.5 # the distance counted for a replicate that collapses or runs away
  as_returned <- function(H) {
    H <- congruent(H, problem$sums$W) * problem$shrink %||% 1
    above_floor(H, problem$sums$remedy$floor, problem$form)
  }
  errors <- replicates_of(problem$sums$store, max(3, ceiling(8 / problem$d)), function(store) {
    fit <- select_once(with_store(problem, store))
    if (is.null(fit) || fit$outcome == "singular") {
      return(lost)
    }
    min(distance(as_returned(fitted_start(problem, fit)), as_returned(problem$start)), lost)
  })
  errors <- unlist(errors)
  if (sum(errors == lost) == 1) errors <- errors[errors < lost] # it found another minimum
  if (!is.null(errors)) sqrt(mean(errors^2))
}

# Where H is the identity all its entries err alike, and the largest eigenvalue of such an error is
# about 1.7 sqrt(d) times an entry off the diagonal.
entry_errors <- function(H, error) {
  deviations <- tcrossprod(sqrt(variances_of(H)))
  error / (1.7 * sqrt(nrow(H))) * deviations * sqrt(1 + (H / deviations)^2) * (H != 0)
}

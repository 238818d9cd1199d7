# The subset engine: a list of lags, drawn once and then summed under many kernels.
#
# A pair is kept with probability min(1, I w_i w_j exp(-|u|^2 / 2)), where u is its lag under an
# envelope a little wider than the widest kernel, and I is the intensity. Near pairs are thus all
# kept, and the far ones stand for many. With Q the sum of w_i w_j exp(-|u|^2 / 2), the list has at
# most I Q / 2 lags, and a sum's standard error is a multiple of sqrt(Q / I). That error moves H by
# its ratio to the diagonal. So the lags needed grow as the square of a row's neighbours, and do not
# depend on n: the engine suits thin and clustered data, and many columns.

envelope_factor <- 1.1 # in variance; kernels up to 1.3 times the envelope are served
envelope_slack <- 1.3
fewest_lags <- 3e4
lag_bytes <- 2^27

# The error in H that a trial list is drawn for. It is a guess, from the method's typical noise.
trial_error <- 0.08

# Work with no goal of its own is sampled only if no other engine would finish in this time.
patience <- function(d) if (d <= size_limits$grid_columns) 1.2e11 else 8e9

goal_of <- function(store) store$goal %||% auto_method$goal

aim_of <- function(store) 0.9 * goal_of(store)

warn_tol_missed <- function() {
  warn(
    "inexact", "Only a sample of the parts' rows could be summed, so `tol` is not met.",
    "The result states its standard error. For less, pass the rows in memory."
  )
}

most_lags <- function(d) lag_bytes / (4 * (d + 2))

# Which pairs are drawn depends on the rows' order, so where the engine is likely they get one of
# their own. That takes a copy, which is spared past this many values.
most_values_ordered <- 2^24

in_fixed_order <- function(data, control, work, goal = NULL) {
  cost <- pair_cost(data$d, work) * data$n^2 / 2
  likely <- if (is.null(goal)) {
    data$d > size_limits$grid_columns && cost > patience(data$d)
  } else {
    cost > planning_cost
  }
  may_sample <- likely && control$engine == "auto" && !control$strict
  if (!may_sample || is.null(data$part) || !is.null(data$chain) ||
    data$n * data$d > most_values_ordered) {
    return(data)
  }
  ordered <- .Call(ffi_in_hash_order, data$part$x, data$part$w)
  data_like(data, ordered)
}

# The rows to draw from. Parts have only their sample, whose pairs then stand for all.
rows_at_hand <- function(data) {
  part <- data$part %||% data$sample
  w <- weights_of(part)
  list(x = part$x, w = w * sqrt((1 - data$diagonal) / (sum(w)^2 - sum(w^2))))
}

plan_subset <- function(store, band) {
  data <- store$data
  if (store$control$strict && !is.null(data$part)) {
    return(NULL)
  }
  least <- if (is.null(store$goal)) patience(data$d) else sorting_cost(data) / 2
  list(least = least, rest = function() design_subset(store, band))
}

design_subset <- function(store, band) {
  data <- store$data
  d <- data$d
  frame <- wide_frame(band) / sqrt(envelope_factor)
  near <- near_share(data, frame)
  noise <- (store$work$noise %||% 1) * sqrt(d) * near / data$diagonal # error times sqrt(lags)
  trial <- isTRUE(store$work$trial > 0)
  aim <- if (trial) trial_error else aim_of(store)
  noise <- max(noise, aim * sqrt(fewest_lags * store$work$longer))
  lags <- min(max((noise / aim)^2, fewest_lags), most_lags(d))
  plan <- list(
    frame = frame, intensity = 2 * lags / near, error = noise / sqrt(lags),
    least_error = noise / sqrt(most_lags(d)),
    cutoff = tail_radius(store$work$order + d, tail_mass(store))^2
  )
  cost <- lags * (60 + pair_cost(d, store$work)) + sorting_cost(data)
  plan$cost <- if (is.null(store$goal) || is.null(data$part) || plan$error > 1.5 * aim) {
    patience(d)
  } else {
    cost * if (trial) store$work$trial else 1
  }
  plan
}

# Where even the nearest pairs have little chance, the rows are dealt into groups, so that the pairs
# that are never met cost nothing.
draw_lags <- function(data, plan) {
  part <- rows_at_hand(data)
  n <- row_count(part$x)
  met <- if (is.null(data$images)) part else bind_parts(list(part, image_part(part, data$images)))
  intensity <- plan$intensity
  repeat {
    groups <- max(1, min(ceiling(0.7 / (intensity * sum(part$w^2) / n)), n %/% (4 * leaf_size)))
    design <- list(
      intensity = intensity * groups, cutoff = plan$cutoff, groups = groups, leading = n,
      room = 1.5 * most_lags(data$d)
    )
    drawn <- .Call(ffi_draw_lags, met$x, met$w, data$centre, plan$frame, design, data$run)
    if (!is.null(drawn$lags)) {
      return(c(drawn, list(unit = 2 / intensity, replicate = 0)))
    }
    intensity <- intensity * design$room / drawn$count / 1.5
  }
}

prepare_subset <- function(store, band, plan) {
  data <- store$data
  kept <- plan[c("frame", "intensity", "cutoff", "error", "least_error")]
  c(draw_lags(data, plan), kept, list(data = data))
}

# A narrower kernel is summed no less accurately, but from more lags than it needs.
covering_subset <- function(engine, store, band) {
  variances <- .Call(ffi_eigenvalues, band$wide, band$W %*% engine$frame)
  wasteful <- band$whole && prod(variances) < 1 / 6 && engine$count > 2 * fewest_lags
  if (max(variances) <= envelope_slack && !wasteful) engine
}

# Half a sample errs from the whole of it as much as that does from the data.
replicate_subset <- function(engine, k) {
  data <- engine$data
  if (!is.null(data$part)) {
    return(with_field(engine, "replicate", as.double(k)))
  }
  data$sample <- sample_part(data$sample, 0.5, seed = k)
  drawn <- draw_lags(data, engine)
  replace(engine, names(drawn), drawn)
}

subset_engine <- list(
  name = "subset", columns = "eta_columns", plan = plan_subset, prepare = prepare_subset,
  covering = covering_subset, replicate = replicate_subset, takes_images = TRUE
)

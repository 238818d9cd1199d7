# The exact engine.

# Nanoseconds for one pair over the whole of `work`.
pair_cost <- function(d, work) {
  work$passes * (0.5 + 0.07 * d^2) + work$tables * (0.5 + 0.035 * choose(d + work$order, d))
}

# A frame in which the band's narrow kernel is round.
round_frame <- function(band) band$inverse %*% whitener(band$narrow)

# Any kernel will do, until it is so thin in the engine's frame as to lose digits.
covering_points <- function(engine, store, band) {
  if (is_regular(congruent(band$narrow, band$W %*% engine$frame), 1e-6)) engine
}

plan_exact <- function(store, band) {
  data <- store$data
  list(cost = if (is.null(data$part)) Inf else pair_cost(data$d, store$work) * data$n^2 / 2)
}

prepare_exact <- function(store, band, plan) {
  data <- store$data
  if (is.null(data$part)) stop_not_in_memory()
  frame <- round_frame(band)
  part <- data$part
  if (data$n > 400) { # enough rows for some blocks to lie far apart
    part <- take_part(part, .Call(ffi_block_order, part$x, data$centre, frame))
  }
  list(
    frame = frame, points = centre_rows(part$x, data$centre) %*% frame,
    weights = weights_of(part) / data$weight[1]
  )
}

exact_engine <- list(
  name = "exact", columns = "eta_columns", plan = plan_exact, prepare = prepare_exact,
  covering = covering_points
)

stop_not_in_memory <- function() {
  abort(
    "bad_argument", "The exact engine needs all rows in memory, and the parts hold too many.",
    "Use `engine = \"auto\"`."
  )
}

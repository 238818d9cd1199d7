# The exact engine.

# Nanoseconds for one pair over the whole of `work`.
pair_cost <- function(d, work) {
  work$passes * (0.5 + 0.07 * d^2) + work$tables * (0.5 + 0.035 * choose(d + work$order, d))
}

# A frame in which the band's narrow kernel is round.
round_frame <- function(band) band$inverse %*% whitener(band$narrow)

# Any kernel will do, until it is so thin in the engine's frame as to lose digits.
exact_covers <- function(engine, band) {
  is_regular(congruent(band$narrow, band$W %*% engine$frame), 1e-6)
}

exact_engine <- function(data, band) {
  if (is.null(data$part)) stop_not_in_memory()
  frame <- round_frame(band)
  part <- data$part
  if (data$n > 400) { # enough rows for some blocks to lie far apart
    part <- take_part(part, .Call(ffi_block_order, part$x, data$centre, frame))
  }
  list(
    kind = "exact", frame = frame, points = centre_rows(part$x, data$centre) %*% frame,
    weights = weights_of(part) / data$weight[1]
  )
}

stop_not_in_memory <- function() {
  abort(
    "bad_argument", "The exact engine needs all rows in memory, and the parts hold too many.",
    "Use `engine = \"auto\"`."
  )
}

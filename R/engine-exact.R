# The exact engine.

# Nanoseconds for one pair over the whole of `work`.
pair_cost <- function(d, work) {
  work$passes * min(0.5 + 0.07 * d^2, 0.2 + 0.3 * d) +
    work$tables * (0.5 + 0.035 * choose(d + work$order, d))
}

# A frame in which the band's narrow kernel is round.
round_frame <- function(band) band$inverse %*% whitener(band$narrow)

# A frame in which the band's wide kernel is round.
wide_frame <- function(band) band$inverse %*% whitener(band$wide)

# Any kernel will do, but the leaves are compact only for those of about the frame's shape.
covering_exact <- function(engine, store, band) {
  variances <- .Call(ffi_eigenvalues, band$narrow, band$W %*% engine$frame)
  stretch <- if (store$data$n > unsorted_rows) 16 else 1e6 # past 1e6, digits are lost
  if (variances[length(variances)] <= stretch * variances[1]) engine
}

# Up to this many rows, hardly any two leaves lie far enough apart to be skipped.
unsorted_rows <- 400

# The pairs past this many variances weigh less than the error allowed. Asked for by name, the
# engine skips only what vanishes in double precision.
exact_cutoff <- function(store, order) {
  if (store$control$engine == "exact") {
    Inf
  } else {
    tail_radius(order + store$data$d, tail_mass(store))^2
  }
}

plan_exact <- function(store, band) {
  data <- store$data
  cutoff <- exact_cutoff(store, max(band$order, store$work$order))
  cost <- if (is.null(data$part)) Inf else pair_cost(data$d, store$work) * data$n^2 / 2
  if (cost <= 4 * planning_cost || !is.finite(cost + cutoff)) {
    return(list(cost = cost, cutoff = cutoff))
  }
  list(least = cost * leaf_size / data$n, cutoff = cutoff, rest = function() {
    list(cost = cost * partners_within(data, wide_frame(band), cutoff) / data$n)
  })
}

prepare_exact <- function(store, band, plan) {
  data <- store$data
  if (is.null(data$part)) stop_not_in_memory()
  frame <- round_frame(band)
  in_leaves <- function(part) {
    if (row_count(part$x) <= unsorted_rows) {
      return(part)
    }
    take_part(part, .Call(ffi_block_order, part$x, data$centre, frame))
  }
  part <- in_leaves(data$part)
  if (!is.null(data$images)) {
    filler <- take_part(part, rep(data$n, -data$n %% leaf_size))
    filler$w <- numeric(row_count(filler$x))
    part <- bind_parts(list(part, filler, in_leaves(image_part(data$part, data$images))))
  }
  list(
    frame = frame, points = centre_rows(part$x, data$centre) %*% frame,
    weights = weights_of(part) / data$weight[1], leading = as.double(data$n), cutoff = plan$cutoff
  )
}

exact_engine <- list(
  name = "exact", columns = "eta_columns", plan = plan_exact, prepare = prepare_exact,
  covering = covering_exact, takes_images = TRUE
)

stop_not_in_memory <- function() {
  abort(
    "bad_argument", "The exact engine needs all rows in memory, and the parts hold too many.",
    "Use `engine = \"auto\"`."
  )
}

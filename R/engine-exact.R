# The exact engine, and the subset engine that samples its blocks of pairs.

leaf_size <- 16 # KB_LEAF

# Nanoseconds for one pair over the whole of `work`.
pair_cost <- function(d, work) {
  work$passes * (0.5 + 0.03 * d^2) + work$tables * (0.5 + 0.025 * choose(d + work$order, d))
}

# The frame in which the band's narrow kernel is round. It is triangular, so that it turns the
# data's bounding box as little as it can.
round_frame <- function(band) {
  backsolve(qr.R(qr.default(chol.default(band$narrow) %*% band$W, tol = 0)), diag(nrow(band$W)))
}

exact_engine <- function(data, band, part = data$part) {
  if (is.null(part)) stop_not_in_memory()
  frame <- round_frame(band)
  part <- take_part(part, .Call(ffi_block_order, part$x, data$centre, frame))
  weights <- weights_of(part)
  weights <- weights / sum(weights)
  if (nrow(part$x) < data$n) { # a sample's pairs stand for all pairs
    weights <- weights * sqrt((1 - data$diagonal) / (1 - sum(weights^2)))
  }
  points <- centre_rows(part$x, data$centre) %*% frame
  list(kind = "exact", frame = frame, points = points, weights = weights)
}

stop_not_in_memory <- function() {
  abort(
    "bad_argument", "The exact engine needs all rows in memory, and the parts hold too many.",
    "Use `engine = \"auto\"`."
  )
}

subset_replicates <- 4L

#' @param pairs Number: how many pairs the time allows.
#' @param replicate NULL, or the number of a replicate. Each has its own seed and a quarter of the
#'   pairs, so that their spread gives the standard error.
#' @noRd
subset_engine <- function(data, band, pairs, replicate = NULL) {
  most_rows <- pairs / (12 * leaf_size)
  part <- data$part %||% data$sample
  n <- row_count(part$x)
  if (n > most_rows) part <- sample_part(part, most_rows / n)
  if (!is.null(replicate)) {
    pairs <- pairs / subset_replicates
    n <- row_count(part$x)
    if (n < data$n) part <- take_part(part, seq(replicate, n, subset_replicates))
  }
  engine <- exact_engine(data, band, part)
  leaves <- ceiling(nrow(engine$points) / leaf_size)
  engine$kind <- "subset"
  engine$strata <- offset_strata(leaves, pairs / (leaves * leaf_size^2))
  engine$seed <- replicate %||% 0L
  engine
}

# About `count` ranges of offsets between leaves, which lengthen geometrically from 1.
offset_strata <- function(leaves, count) {
  if (count >= leaves) {
    return(seq_len(leaves))
  }
  edges <- function(steps) unique(as.integer(round(leaves^(0:steps / steps))))
  steps <- max(2, floor(count))
  while (length(edges(steps)) < count) steps <- ceiling(1.1 * steps)
  edges(steps)
}

# The standard error of each number that `compute(store)` returns.
subset_error <- function(store, compute) {
  replicates <- lapply(seq_len(subset_replicates), function(replicate) {
    compute(new_store(store$data, store$control, store$accuracy, store$work, replicate))
  })
  middle <- Reduce(`+`, replicates) / subset_replicates
  size <- pmax(abs(middle), .Machine$double.xmin)
  squares <- Reduce(`+`, lapply(replicates, function(value) ((value - middle) / size)^2))
  size * sqrt(squares / (subset_replicates - 1) / subset_replicates)
}

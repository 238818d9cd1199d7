# The subset engine, for more pairs than time allows. The rows are shuffled by a fixed seed and cut
# into leaves around a circle, and each leaf meets the next few. Every row is then in equally many
# pairs, so the sum is unbiased, and nothing is lost to some rows counting more than others.

leaf_size <- 16 # KB_LEAF
subset_time <- 4e9 # nanoseconds

#' @return A list: the share of the rows at hand that is used, as `rate`; how many `offsets` each
#'   leaf meets; and about how many `pairs` that makes.
#' @noRd
subset_design <- function(data, work) {
  at_hand <- row_count((data$part %||% data$sample)$x)
  affordable <- max(subset_time / pair_cost(data$d, work), 1e6)
  rows <- min(at_hand, affordable / (2 * replicate_count * leaf_size))
  rounds <- min(affordable / rows, rows / 2) %/% (replicate_count * leaf_size)
  offsets <- replicate_count * max(rounds, 1)
  list(rate = rows / at_hand, offsets = offsets, pairs = rows * offsets * leaf_size)
}

# A replicate has a quarter of the offsets, or if the rows are a sample, a quarter of those.
prepare_subset <- function(store, band, plan, replicate = NULL) {
  data <- store$data
  design <- subset_design(data, store$work)
  part <- sample_part(data$part %||% data$sample, design$rate)
  rows <- order(.Call(ffi_hash_rows, as.double(seq_len(nrow(part$x)))))
  offsets <- seq_len(design$offsets)
  if (!is.null(replicate)) {
    quarter <- function(all) all[seq(replicate, length(all), replicate_count)]
    if (length(rows) < data$n) rows <- quarter(rows) else offsets <- quarter(offsets)
  }
  leaf <- (seq_along(rows) - 1) %/% leaf_size
  offsets <- offsets[offsets <= max(leaf) / 2]
  part <- take_part(part, rows)
  weights <- weights_of(part) / data$weight[1]
  leaves <- c(rowsum(weights, leaf))
  met <- vapply(offsets, function(k) sum(leaves * c(leaves[-seq_len(k)], leaves[seq_len(k)])), 0)
  frame <- round_frame(band)
  list(
    frame = frame, source = list(store, band), points = centre_rows(part$x, data$centre) %*% frame,
    weights = weights * sqrt((1 - data$diagonal) / (2 * sum(met))), offsets = offsets
  )
}

subset_engine <- list(
  name = "subset", columns = "eta_columns", prepare = prepare_subset, covering = covering_points,
  # The last resort: it counts as dear as the longest wait for another.
  plan = function(store, band) {
    list(cost = if (store$data$d <= size_limits$grid_columns) 1.2e11 else 8e9)
  },
  replicate = function(engine, k) {
    c(prepare_subset(engine$source[[1]], engine$source[[2]], NULL, k), engine[c("kind", "run")])
  }
)

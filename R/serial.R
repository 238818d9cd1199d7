# Rows in sequence. Those a few steps apart overlap more than independent ones would, which looks
# like fine structure, and leaves the estimate more variable. So the near pairs are left out of the
# sums (Hart and Vieu), and their excess overlap counts as the diagonal.

# Of the near pairs about this many are listed; the rest are represented by them.
listed_pairs <- 6e4
fewest_effective_rows <- 15

#' @param serial A flag, or a label for each row.
#' @return The data, with `chain`: NULL for independent rows, 1 for one sequence, or a number for
#'   each row.
#' @noRd
with_chains <- function(data, serial) {
  if (isFALSE(serial) || is.null(serial)) serial <- data$own_chains %||% FALSE
  if (isFALSE(serial)) {
    return(data)
  }
  if (!is.null(data$source)) {
    stop_unsupported(
      "`serial` needs the rows in memory, not in parts.", "Bind the parts, in order."
    )
  }
  if (isTRUE(serial)) serial <- data$own_chains %||% TRUE
  if (isTRUE(serial)) {
    return(with_field(data, "chain", 1L))
  }
  if (!is.atomic(serial) || length(serial) != data$rows_given) {
    stop_argument("serial", "TRUE, FALSE, or a label for each row", serial)
  }
  row <- (data$kept %||% seq_len(data$n))[match(TRUE, is.na(serial[data$kept %||% TRUE]))]
  if (!is.na(row)) {
    abort(
      "missing_value", sprintf("`serial` has no label for row %d.", row), fields = list(row = row)
    )
  }
  labels <- serial[data$kept %||% TRUE]
  with_field(data, "chain", match(labels, unique(labels)))
}

# The rows chain by chain, with each run of identical ones as one heavier row. A rejected Metropolis
# step repeats a row, and is no tie.
in_sequence <- function(data) {
  part <- data$part
  chain <- data$chain
  if (is.unsorted(chain)) {
    part <- take_part(part, order(chain))
    chain <- sort(chain)
  }
  repeats <- function(rows) {
    same <- rowSums(take_rows(part$x, rows) != take_rows(part$x, rows - 1)) == 0
    if (length(chain) > 1) same & chain[rows] == chain[rows - 1] else same
  }
  if (any(repeats(unique(round(seq.int(2, data$n, length.out = min(data$n - 1, 4096))))))) {
    starts <- c(TRUE, !repeats(2:data$n))
    totals <- cumsum(weights_of(part))[c(starts[-1], TRUE)]
    part <- list(x = take_rows(part$x, which(starts)), w = pmax(diff(c(0, totals)), 1e-300))
    if (length(chain) > 1) chain <- chain[starts]
  }
  if (!identical(part, data$part)) data <- data_like(data, part)
  with_field(data, "chain", chain)
}

#' Pairs of rows at these distances in their sequences, each distance with about `count` of them
#' @return A list: the rows `first` and `second`; their `distance`; and the `weight` of the ordered
#'   pairs that each stands for.
#' @noRd
pairs_apart <- function(data, distances, count, stands_for = 1) {
  available <- data$n - distances
  taken <- pmin(available, ceiling(count))
  distance <- rep(distances, taken)
  phase <- (distance * (sqrt(5) - 1) / 2) %% 1 # so that the distances meet different rows
  first <- floor((sequence(taken) - 1 + phase) * rep(available / taken, taken)) + 1
  second <- first + distance
  w <- data$part$w
  weight <- 2 * rep(stands_for * available / taken, taken) / data$weight[1]^2 *
    if (is.null(w)) 1 else w[first] * w[second]
  together <- if (length(data$chain) > 1) which(data$chain[first] == data$chain[second]) else TRUE
  lapply(list(first = first, second = second, distance = distance, weight = weight), `[`, together)
}

# The pairs' lags, with those to the second row's images, and the pair that each is `of`.
lags_of <- function(data, pairs, reach) {
  if (!is.null(pairs$lags)) {
    return(pairs$lags)
  }
  second <- list(x = take_rows(data$part$x, pairs$second), of = seq_along(pairs$second))
  if (has_edges(data$domain)) second <- images_of(second$x, data$domain, reach)
  list(x = take_rows(data$part$x, pairs$first[second$of]) - second$x, of = second$of)
}

# For each pair, phi_S of its lag over phi_S(0).
overlaps <- function(data, pairs, S) {
  lags <- lags_of(data, pairs, 5 * sqrt(variances_of(S)))
  bells <- exp(-rowSums((lags$x %*% whitener(S))^2) / 2)
  if (length(bells) == length(pairs$first)) bells else c(rowsum(bells, lags$of, reorder = FALSE))
}

# The mean overlap of pairs further apart than this, or in different chains.
far_overlap <- function(data, window, S) {
  steps <- seq_len(8192)
  pairs <- lapply(
    list(first = sqrt(2), second = sqrt(3)), function(z) floor((steps * z) %% 1 * data$n) + 1
  )
  far <- abs(pairs$first - pairs$second) > window
  if (length(data$chain) > 1) far <- far | data$chain[pairs$first] != data$chain[pairs$second]
  pairs <- lapply(pairs, `[`, far)
  w <- data$part$w
  stats::weighted.mean(
    overlaps(data, pairs, S),
    if (is.null(w)) 1 + 0 * pairs$first else w[pairs$first] * w[pairs$second]
  )
}

#' How far apart in a sequence rows still overlap more than distant ones
#'
#' That is twice as far as the excess takes to fall under a twentieth of that of neighbours, or into
#' its noise; but at most a quarter of the longest chain, so that most pairs are left.
#' @return Whole number.
#' @noRd
dependence_window <- function(data, S) {
  longest <- if (length(data$chain) > 1) max(tabulate(data$chain)) else data$n
  last <- max(1, min(longest - 1, data$n %/% 4))
  distances <- unique(round(exp(seq(0, log(last), length.out = min(last, 40)))))
  pairs <- pairs_apart(data, distances, 1000)
  if (length(pairs$first) == 0) {
    return(0)
  }
  values <- overlaps(data, pairs, S)
  totals <- rowsum(cbind(values, values^2, 1) * pairs$weight, pairs$distance)
  mean <- totals[, 1] / totals[, 3]
  noise <- sqrt(
    pmax(totals[, 2] / totals[, 3] - mean^2, 0) /
      tabulate(pairs$distance)[distances[seq_along(mean)]]
  )
  excess <- mean - far_overlap(data, last, S)
  ended <- match(TRUE, excess < pmax(excess[1] / 20, 2 * noise, 0), nomatch = length(mean) + 1)
  if (excess[1] < 4 * noise[1]) 0 else min(2 * distances[min(ended, length(mean))], last)
}

# All pairs up to the window's distance, or a sample in which the nearest have the largest share.
near_pairs <- function(data, window) {
  edges <- unique(floor(seq(1, sqrt(window + 1), length.out = min(4 * window, 200) + 1)^2 + 1e-9))
  widths <- diff(edges)
  distances <- edges[-length(edges)] + widths %/% 2
  pairs_apart(data, distances, listed_pairs / length(distances), widths)
}

#' @param data From with_chains().
#' @return The data for selection: in sequence, and if the rows are dependent, with their `near`
#'   pairs and the `window` of those.
#' @noRd
with_near_pairs <- function(data) {
  if (is.null(data$chain)) {
    return(data)
  }
  data <- in_sequence(data)
  usual <- 2 * normal_factor(min(1 / data$diagonal, 300), data$d, 0) *
    reference_covariance(data, FALSE, TRUE)
  data$window <- dependence_window(data, usual)
  if (data$window > 0) {
    data$near <- near_pairs(data, data$window)
    if (!has_edges(data$domain)) data$near$lags <- lags_of(data, data$near) # the same for any H
    # The rows' own covariance falls short by that of their mean, which is that of the near pairs.
    centred <- function(rows) centre_rows(take_rows(data$part$x, rows), data$mean)
    shared <- crossprod(centred(data$near$first) * data$near$weight, centred(data$near$second))
    shared <- map_eigenvalues(
      congruent(symmetrise(shared), whitener(usual)), function(v) pmax(v, 0)
    )
    data$covariance <- data$covariance +
      congruent(shared, root_of(usual)) / (1 - sum(data$near$weight))
  }
  data
}

# A row's mean overlap with itself, which its images raise above 1.
own_overlap <- function(data, S) {
  if (!has_edges(data$domain)) {
    return(1)
  }
  pairs <- pairs_apart(data, 0, 2000)
  stats::weighted.mean(overlaps(data, pairs, S), pairs$weight)
}

# The weight that counts as the diagonal under the kernel H: tau(H) / n.
dependent_diagonal <- function(data, H) {
  if (is.null(data$near)) {
    return(data$diagonal)
  }
  far <- far_overlap(data, data$window, 2 * H)
  excess <- sum(data$near$weight * (overlaps(data, data$near, 2 * H) - far))
  min(data$diagonal + max(excess, 0) / max(own_overlap(data, 2 * H) - far, 1e-3), 0.5)
}

effective_rows <- function(data, H) 1 / dependent_diagonal(with_near_pairs(data), H)

# That under the normal scale's kernel for as many rows as it makes effective.
usual_diagonal <- function(data) {
  reference <- reference_covariance(data, FALSE, TRUE)
  diagonal <- sum(data$near$weight) / 4
  for (round in 1:2) {
    diagonal <- dependent_diagonal(data, normal_factor(1 / diagonal, data$d, 0) * reference)
  }
  diagonal
}

#' Selects until the diagonal and H agree
#' @param select Function of the diagonal and a start, either of which may be NULL,
#'   which returns a fit or NULL.
#' @noRd
settle_dependence <- function(data, select) {
  if (is.null(data$near)) {
    return(select(NULL, NULL))
  }
  diagonal <- usual_diagonal(data)
  fit <- NULL
  for (round in 1:6) {
    fit <- select(diagonal, fit$H)
    before <- diagonal
    diagonal <- if (!is.null(fit)) dependent_diagonal(data, fit$H)
    # H goes as a small power of the diagonal, so this leaves it within about 1 %.
    if (is.null(fit) || abs(log(diagonal / before)) < 0.03) break
  }
  if (!is.null(fit)) c(fit, list(diagonal = diagonal))
}

warn_few_effective_rows <- function(count) {
  warn(
    "few_effective_rows",
    sprintf("The rows are so dependent that they are worth about %.0f independent ones.", count),
    "The estimate says little about where the sequence would go next. Run or track it for longer."
  )
}

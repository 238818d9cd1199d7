# Finding ties in the sample. Clean data pay for a few hash passes over it and no more.

#' @return NULL, or a list. For each column: its `step` (0 if it has no ties), whether it is
#'   `spiked`, and how many `values` it has. For the rows: `repeats`, how many copies each has that
#'   rounding does not explain; NULL or the `cell` that holds near copies; and `atoms`, a matrix of
#'   the rows that may be point masses.
#' @noRd
find_ties <- function(data) {
  x <- data$sample$x
  u <- centre_rows(x, data$centre)
  scale <- column_quantiles(abs(spaced_rows(u))) / 0.6745
  scale[scale == 0] <- sqrt(variances_of(data$covariance))[scale == 0]
  u <- u / rep.int(scale, rep.int(nrow(x), data$d))
  # Values within this share of a column's spread may be one, and so are worth a closer look.
  tied <- vapply(seq_len(data$d), function(k) max(group_rows(round(u[, k] * 2^32))) < nrow(x), NA)
  cell <- near_tie_cell(u, scale, data, if (all(tied)) pairs_among(group_rows(x)) else 0)
  if (!any(tied) && is.null(cell)) {
    return(NULL)
  }
  if (!is.null(cell)) {
    group <- group_rows(cell_keys(x, cell))
    x <- x[match(group, group), , drop = FALSE]
  }
  ties <- c(classify_ties(x, data), list(cell = cell))
  # In a sequence, rows that coincide are dependence, and their pairs are left out as such.
  if (!is.null(data$near)) ties[c("repeats", "atoms")] <- list(0, x[0, , drop = FALSE])
  ties
}

# Ordered pairs of rows with the same number.
pairs_among <- function(group) sum(tabulate(group)^2) - length(group)

cell_keys <- function(x, cell) {
  if (is.null(cell)) x else floor(centre_rows(take_rows(x), cell$corner) %*% cell$frame)
}

#' Looks for rows that are copies but for a little noise
#'
#' Cells four times smaller hold at most a quarter of the pairs of a density, even of one on a
#' curve, but nearly all the pairs of near copies. Larger groups than a few rows are clusters.
#' @param u The sample, centred and divided by each column's `scale`.
#' @param exact Number: its pairs of identical rows.
#' @return NULL, or the cells that hold them: their `corner` and `frame`.
#' @noRd
near_tie_cell <- function(u, scale, data, exact) {
  largest_group <- 10
  fewest <- max(0.05 * data$n * data$rate^2, 24) # ordered pairs in the sample
  size <- 3.5 / data$n^(1 / data$d) # normal data have one neighbour in such a cell
  pairs <- pairs_among(group_rows(floor(u / size + 1 / pi))) - exact
  while (pairs >= fewest && size > 1e-14) {
    size <- size / 4
    group <- group_rows(floor(u / size + 1 / pi))
    within <- pairs_among(group) - exact
    shared <- nrow(u) - sum(tabulate(group) == 1)
    if (within >= max(0.6 * pairs, fewest) && within + exact < largest_group * shared) {
      # Smaller cells still shed the pairs that lie close by chance, until they split the copies.
      for (step in 1:2) {
        smaller <- pairs_among(group_rows(floor(u / (size / 4) + 1 / pi))) - exact
        if (smaller < 0.9 * within) break
        size <- size / 4
        within <- smaller
      }
      width <- size * scale
      return(list(corner = data$centre - width / pi, frame = diag(1 / width, data$d)))
    }
    pairs <- within
  }
}

# The pairs within a point mass of this many rows outweigh the whole diagonal fourfold, and the
# sample cannot miss it.
atom_size <- function(n) max(2 * sqrt(n), n / 2000)

# A sheet with a share p of the rows has a squared curvature of p^2 / h^5 under a kernel of width h.
# From this many rows on, that rivals the rest of the density's, at the usual h.
spike_size <- function(n, d) 0.7 * n^(1 - 2.5 / (d + 4))

classify_ties <- function(x, data) {
  columns <- lapply(seq_len(data$d), function(k) column_ties(x[, k]))
  field <- function(name) unlist(lapply(columns, `[[`, name))
  ranks <- as.double(field("rank"))
  dim(ranks) <- dim(x)
  rows <- group_rows(ranks)
  counts <- tabulate(rows)
  first <- match(seq_along(counts), rows)
  by_row <- function(name) matrix(field(name), ncol = data$d)[first, , drop = FALSE]
  atom <- rowSums(by_row("on_spike")) > 0 &
    counts >= atom_size(data$n) * if (data$rate < 1) data$rate / 3 else 1
  counts[atom] <- 1

  values <- field("values")
  own_ties <- values < length(first) # more than the repeated rows bring

  # Under rounding alone, about as many pairs are one step apart as are identical. A column with no
  # ties of its own has a next value too, so there only an even gap is a step.
  identical_pairs <- sum(counts * (counts - 1))
  chance <- identical_pairs == 0 || all(field("discrete")) || {
    above <- by_row("above")
    above[, own_ties] <- abs(above[, own_ties])
    adjacent <- adjacent_pairs(ranks[first, , drop = FALSE], above, counts)
    identical_pairs <= 2 * adjacent + 4 * sqrt(adjacent)
  }
  step <- field("step") * (own_ties | chance & values < nrow(x))
  step[values == 1] <- (data$range[2, ] - data$range[1, ])[values == 1] # the sample met no other
  list(
    step = step, spiked = own_ties & field("spike") / data$rate >= spike_size(data$n, data$d),
    values = values, repeats = if (chance) 0 else identical_pairs / data$rate^2 / data$n,
    atoms = data$sample$x[first[atom], , drop = FALSE]
  )
}

# The most pairs of rows that differ by one step along one column.
adjacent_pairs <- function(ranks, above, counts) {
  max(vapply(seq_len(ncol(ranks)), function(k) {
    shifted <- ranks
    shifted[, k] <- above[, k]
    sum(counts * c(0, counts)[.Call(ffi_match_rows, shifted, ranks) + 1])
  }, 0))
}

# Finding ties in the sample. Clean data pay for a few hash passes over it and no more.
#
# Columns may be rounded, with a step, or spiked, with a value far commoner than its neighbours.
# Rows may repeat. Repeats that rounding explains are chance; a row so common that it would swamp
# the sums is an atom.

#' @return NULL, or a list: each column's `step` (0 if it has no ties) and whether it is `spiked`;
#'   `repeats`, the surplus identical pairs for each row; and `atoms`, a matrix of candidates.
#' @noRd
find_ties <- function(data) {
  x <- data$sample$x
  rows <- group_rows(x)
  distinct <- max(rows)
  tied <- vapply(seq_len(data$d), function(k) max(group_rows(x[, k])) < distinct, NA)
  if (distinct == nrow(x) && !any(tied)) {
    return(NULL)
  }
  columns <- lapply(seq_len(data$d), function(k) column_profile(x[, k]))
  counts <- tabulate(rows)
  first <- which(!duplicated(rows))
  ranks <- vapply(columns, function(column) as.double(column$rank[first]), numeric(distinct))
  dim(ranks) <- c(distinct, data$d)
  on_spike <- Reduce(`|`, lapply(columns, function(column) column$spike[column$rank[first]]))
  atom <- on_spike & counts >= atom_size(data$n) * if (data$rate < 1) data$rate / 3 else 1

  counts[atom] <- 1
  identical_pairs <- sum(counts * (counts - 1))
  chance <- identical_pairs <= 2 * adjacent_pairs(ranks, counts, columns, tied)
  spike_pairs <- vapply(columns, function(column) sum(column$counts[column$spike]^2), 0)
  list(
    step = vapply(columns, `[[`, 0, "step") * (tied | data$d == 1),
    spiked = tied & spike_pairs / data$rate^2 >= 2 * data$n,
    repeats = if (chance) 0 else identical_pairs / data$rate^2 / data$n,
    atoms = x[first[atom], , drop = FALSE]
  )
}

# The pairs within an atom outweigh the whole diagonal fourfold, and the sample cannot miss it.
atom_size <- function(n) max(2 * sqrt(n), n / 2000)

column_profile <- function(x) {
  group <- group_rows(x)
  values <- x[!duplicated(group)]
  sorted <- order(values)
  counts <- tabulate(group)[sorted]
  gaps <- diff(values[sorted])
  list(
    rank = order(sorted)[group], counts = counts, gaps = gaps,
    step = weighted_median(gaps, pmin(counts[-1], counts[-length(counts)])),
    spike = counts >= 5 + 5 * pmax(c(0, counts[-length(counts)]), c(counts[-1], 0))
  )
}

weighted_median <- function(values, weights) {
  sorted <- order(values)
  c(values[sorted][cumsum(weights[sorted]) >= sum(weights) / 2], 0)[1]
}

# Under rounding alone, about as many pairs are one step apart as are identical.
adjacent_pairs <- function(ranks, counts, columns, tied) {
  if (length(columns) == 1) {
    return(adjacent_on_lattice(counts[order(ranks)], columns[[1]]$gaps))
  }
  pairs <- vapply(which(tied), function(k) {
    shifted <- ranks
    shifted[, k] <- shifted[, k] + 1
    sum(counts * c(0, counts)[.Call(ffi_match_rows, shifted, ranks) + 1])
  }, 0)
  max(0, pairs)
}

# In one dimension every value has a next one, so only even gaps show a lattice. Among well-filled
# values they need be only roughly even, as they are after a transformation.
adjacent_on_lattice <- function(counts, gaps) {
  if (length(gaps) < 2) {
    return(sum(counts[-1] * counts[-length(counts)]))
  }
  before <- counts[-length(counts)]
  unevenness <- abs(log(gaps / c(gaps[2], gaps[-length(gaps)])))
  even <- unevenness < ifelse(pmin(before, counts[-1]) >= 3, 0.25, 1e-4)
  sum((as.double(before) * counts[-1])[even])
}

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
  values <- vapply(seq_len(data$d), function(k) max(group_rows(x[, k])), 0L)
  if (all(values == nrow(x))) {
    return(NULL)
  }
  rows <- group_rows(x)
  distinct <- max(rows)
  tied <- values < distinct
  columns <- lapply(seq_len(data$d), function(k) column_profile(x[, k]))
  counts <- tabulate(rows)
  first <- which(!duplicated(rows))
  ranks <- vapply(columns, function(column) as.double(column$rank[first]), numeric(distinct))
  dim(ranks) <- c(distinct, data$d)
  on_spike <- Reduce(`|`, lapply(columns, function(column) column$spike[column$rank[first]]))
  atom <- on_spike & counts >= atom_size(data$n) * if (data$rate < 1) data$rate / 3 else 1

  counts[atom] <- 1
  identical_pairs <- sum(counts * (counts - 1))
  adjacent <- adjacent_pairs(ranks, counts, columns, tied)
  chance <- identical_pairs <= 2 * adjacent + 4 * sqrt(adjacent)
  spike_pairs <- vapply(columns, function(column) sum(column$counts[column$spike]^2), 0)
  step <- vapply(columns, `[[`, 0, "step") * (tied | data$d == 1)
  unseen <- vapply(columns, function(column) length(column$counts) == 1, NA)
  step[unseen] <- (data$range[2, ] - data$range[1, ])[unseen] # the sample met one value only
  list(
    step = step,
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

# In one dimension every value has a next one, so only even gaps show a lattice: those like the
# commonest, and among well-filled values, those like their neighbour, as after a transformation.
adjacent_on_lattice <- function(counts, gaps) {
  before <- as.double(counts[-length(counts)])
  after <- counts[-1]
  if (length(gaps) < 2) {
    return(sum(before * after))
  }
  alike <- function(a, b) abs(log(a / b)) < 0.25
  size <- group_rows(signif(gaps / gaps[1], 7))
  commonest <- which.max(tabulate(size)[size])
  even <- pmin(before, after) >= 3 & alike(gaps, c(gaps[2], gaps[-length(gaps)]))
  if (sum(size == size[commonest]) >= 3 + length(gaps) / 1000) {
    even <- even | alike(gaps, gaps[commonest])
  }
  sum((before * after)[even])
}

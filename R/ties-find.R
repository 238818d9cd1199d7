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
  held <- x
  for (k in which(values < nrow(x))) x[, k] <- without_noise(x[, k])
  on_lattice <- lapply(seq_len(data$d), function(k) lattice_rows(x[, k]))
  kept <- Reduce(`&`, Filter(Negate(is.null), on_lattice), TRUE)
  ties <- classify_ties(x[kept, , drop = FALSE], data, all(lengths(on_lattice) > 0))
  ties$atoms <- held[kept, , drop = FALSE][ties$atoms, , drop = FALSE]
  ties
}

#' @param discrete Flag: is every column a coarse, even lattice?
#' @return As find_ties(), with the atoms as row numbers.
#' @noRd
classify_ties <- function(x, data, discrete) {
  rows <- group_rows(x)
  counts <- tabulate(rows)
  first <- which(!duplicated(rows))
  columns <- lapply(seq_len(data$d), function(k) column_profile(x[, k]))
  values <- vapply(columns, function(column) length(column$counts), 0L)
  tied <- values < length(first)
  ranks <- vapply(columns, function(column) as.double(column$rank[first]), numeric(length(first)))
  dim(ranks) <- c(length(first), data$d)
  on_spike <- Reduce(`|`, lapply(columns, function(column) column$spike[column$rank[first]]))
  atom <- on_spike & counts >= atom_size(data$n) * if (data$rate < 1) data$rate / 3 else 1

  counts[atom] <- 1
  identical_pairs <- sum(counts * (counts - 1))
  adjacent <- adjacent_pairs(ranks, counts, columns, tied)
  chance <- discrete || identical_pairs <= 2 * adjacent + 4 * sqrt(adjacent)
  spike_pairs <- vapply(columns, function(column) sum(column$counts[column$spike]^2), 0)
  step <- vapply(columns, `[[`, 0, "step") * (tied | discrete | data$d == 1)
  step[values == 1] <- (data$range[2, ] - data$range[1, ])[values == 1] # the sample met no other
  list(
    step = step, spiked = tied & spike_pairs / data$rate^2 >= 2 * data$n,
    repeats = if (chance) 0 else identical_pairs / data$rate^2 / data$n, atoms = first[atom]
  )
}

# The pairs within an atom outweigh the whole diagonal fourfold, and the sample cannot miss it.
atom_size <- function(n) max(2 * sqrt(n), n / 2000)

# The distinct values in ascending order, their counts, and each row's place among them.
tabulate_values <- function(x) {
  group <- group_rows(x)
  values <- x[!duplicated(group)]
  sorted <- order(values)
  list(values = values[sorted], counts = tabulate(group)[sorted], rank = order(sorted)[group])
}

# Arithmetic on rounded values splits each into a few that differ in their last digits. This joins
# them again.
without_noise <- function(x) {
  table <- tabulate_values(x)
  gaps <- diff(table$values)
  if (length(gaps) == 0) {
    return(x)
  }
  noise <- max(
    1e-12 * quantile_of(abs(x), 0.75), if (length(gaps) >= 10) 1e-5 * quantile_of(gaps, 0.75)
  )
  starts <- c(TRUE, gaps > noise)
  table$values[starts][cumsum(starts)][table$rank]
}

alike <- function(a, b) abs(log(a / b)) < 0.25

# If nearly all rows hold a few, evenly spaced values, flags those rows; else NULL. A stray value
# between them, such as an imputed mean, must not hide the step.
lattice_rows <- function(x) {
  table <- tabulate_values(x)
  typical <- weighted_quantile(table$counts, table$counts)
  common <- table$counts >= typical / 30
  gaps <- diff(table$values[common])
  if (typical < 5 || length(gaps) == 0 || sum(table$counts[!common]) > 0.03 * length(x)) {
    return(NULL)
  }
  step <- weighted_quantile(gaps, rep(1, length(gaps)))
  offsets <- (table$values - table$values[which.max(table$counts)]) / step
  on_step <- abs(offsets - round(offsets)) < 0.01
  share_on_step <- mean(on_step[table$rank])
  filled <- mean(alike(gaps, step)) >= 0.6 && (length(gaps) > 1 || share_on_step > 0.995)
  if (filled && share_on_step >= 0.97) on_step[table$rank]
}

column_profile <- function(x) {
  table <- tabulate_values(x)
  before <- table$counts[-length(table$counts)]
  after <- table$counts[-1]
  gaps <- diff(table$values)
  # Where few values tie, most gaps span several steps, and only the smallest show the step.
  tied_share <- 1 - length(table$values) / length(x)
  c(table, list(
    gaps = gaps, step = weighted_quantile(gaps, pmin(before, after), tied_share / 2),
    spike = table$counts >= 5 + 5 * pmax(c(0, before), c(after, 0))
  ))
}

weighted_quantile <- function(values, weights, probability = 0.5) {
  sorted <- order(values)
  c(values[sorted][cumsum(weights[sorted]) >= probability * sum(weights)], 0)[1]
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
  size <- group_rows(signif(gaps / gaps[1], 7))
  commonest <- which.max(tabulate(size)[size])
  even <- pmin(before, after) >= 3 & alike(gaps, c(gaps[2], gaps[-length(gaps)]))
  if (sum(size == size[commonest]) >= 3 + length(gaps) / 1000) {
    even <- even | alike(gaps, gaps[commonest])
  }
  sum((before * after)[even])
}

# Counting ties over all the data, in one pass and bounded memory. What it finds does not depend on
# the sample or on how the rows are split into parts.

sketch_bits <- 18L
distinct_values_kept <- 4096

census_part <- function(part, run, candidates, columns, cell) {
  census <- list(count = double(nrow(candidates)), weight = double(nrow(candidates)))
  if (nrow(candidates) > 0) {
    found <- .Call(ffi_match_rows, part$x, candidates)
    census$count <- as.double(tabulate(found, nrow(candidates)))
    copies <- which(found > 0)
    census$weight[census$count > 0] <- rowsum(weights_of(part)[copies], found[copies])
    part <- take_part(part, which(found == 0))
  }
  c(census, list(
    moments = if (row_count(part$x) > 0) moments_of(part, run),
    sketch = .Call(ffi_sketch_rows, cell_keys(part$x, cell), part$w, sketch_bits),
    values = lapply(columns, function(k) some_distinct(column_of(part$x, k)))
  ))
}

merge_censuses <- function(a, b) {
  list(
    count = a$count + b$count, weight = a$weight + b$weight,
    moments = merge_moments(a$moments, b$moments), sketch = a$sketch + b$sketch,
    values = Map(function(a, b) some_distinct(c(a, b)), a$values, b$values)
  )
}

# The distinct values with the smallest hashes: a sample that any split of the rows agrees on.
some_distinct <- function(values) {
  values <- unique(values)
  if (length(values) <= distinct_values_kept) {
    return(values)
  }
  hashes <- .Call(ffi_hash_rows, values)
  values[hashes <= quantile_of(hashes, (distinct_values_kept - 0.5) / (length(values) - 1))]
}

#' @param ties The result of find_ties().
#' @return A list: the `data` with each atom counted once; the number of `atoms`, and of their
#'   `copies`; `tied`, the weight of the identical pairs left; `values`, for each spiked column.
#' @noRd
take_census <- function(data, ties) {
  candidates <- ties$atoms
  none <- candidates[0, , drop = FALSE]
  spiked <- which(ties$spiked)
  census <- over_parts(data, census_part, merge_censuses, candidates, spiked, ties$cell)
  is_atom <- census$count >= atom_size(data$n)
  again <- rep(seq_along(is_atom), ifelse(is_atom, 1, census$count))
  restored <- list(x = candidates[again, , drop = FALSE], w = (census$weight / census$count)[again])
  surplus <- take_part(
    list(x = candidates, w = census$weight * (1 - 1 / census$count)), which(is_atom)
  )
  copies <- sum(census$count[is_atom])
  census[c("count", "weight")] <- list(double())
  census <- merge_censuses(census, census_part(restored, data$run, none, spiked, ties$cell))
  if (any(is_atom)) data <- replace_rows(data, candidates, restored, surplus, census$moments)

  squares <- sum(census$sketch^2) / census$moments$weight[1]^2
  list(
    data = data, atoms = sum(is_atom), copies = copies, tied = max(0, squares - data$diagonal),
    values = census$values
  )
}

# Data that are their own sample can simply count each row once, with its copies' mean weight. But
# if most rows are repeated, their counts carry the density's shape, and they keep their total.
distinct_rows <- function(data, cell) {
  group <- group_rows(cell_keys(data$part$x, cell))
  counts <- tabulate(group)
  part <- take_part(data$part, which(!duplicated(group)))
  part$w <- c(rowsum(weights_of(data$part), group)) / if (mean(counts > 1) > 0.55) 1 else counts
  data_from_rows(part, data$names, data$run)
}

without_rows <- function(part, removed) {
  if (is.null(removed)) {
    part
  } else {
    take_part(part, which(.Call(ffi_match_rows, part$x, removed) == 0))
  }
}

replace_rows <- function(data, removed, restored, surplus, moments) {
  if (!is.null(data$part)) {
    rows <- bind_parts(list(without_rows(data$part, removed), restored))
    return(data_from_rows(rows, data$names, data$run))
  }
  sample <- bind_parts(list(without_rows(data$sample, removed), take_part(restored, 1)))
  survey <- list(moments = moments, sample = sample, rate = data$rate, dropped = 0, longlat = FALSE)
  data <- new_data(survey, data$names, data$run, source = data$source)
  data$atoms <- list(removed = removed, restored = restored, surplus = list(surplus))
  data
}

# What point masses and rounding ask of a kernel.

# The data with each value on a mass replaced by one like the column's others. If those are all
# equal, they are spread out too.
filled_data <- function(data) {
  domain <- data$schema$domain
  with_columns(data, columns_with_masses(domain), function(k, u) {
    masses <- domain$masses[[k]]
    stride <- exp(sqrt(k)) %% 1 # unrelated to any other column's
    .Call(ffi_filled, u, masses$places, stride) %||% {
      others <- setdiff(u, masses$places)
      around <- c(others, u)[1] + c(-1, 1) * masses$extent / 4
      around <- clamp(if (length(others) > 0) around else range(around, u), domain$edges[, k])
      around[1] + diff(around) * scattered_shares(length(u), stride)
    }
  })
}

scattered_shares <- function(n, irrational) (seq_len(n) * irrational) %% 1

#' The rows that a kernel is selected on: those on no mass, and if they are few, filled ones too
#' @return Their numbers, ascending; NULL for all.
#' @noRd
rows_to_select_on <- function(data) {
  if (!has_masses(data$schema$domain)) {
    return(NULL)
  }
  d <- data$schema$d
  rows <- held_rows(data$sample)
  masses <- rowSums(on_masses(data$schema$domain, rows$x))
  counts <- rows$counts %||% rep(1, length(masses))
  open <- sum(counts[masses < d])
  wanted <- min(tuning$rows_beside_masses * d + open * tuning$share_beside_masses, open)
  if (sum(counts[masses == 0]) >= wanted && sum(masses == 0) >= d + 2) {
    return(which(masses == 0))
  }
  order <- order(masses, scattered_shares(length(masses), sqrt(2)))
  count <- max(sum(cumsum(counts[order]) <= wanted), d + 2)
  sort(order[if (sum(masses < d) < d + 2) TRUE else seq_len(count)])
}

#' The rounding of column k, as a width in working coordinates
#' @param spacing In the data's units: its step, or the spacing of its heaps; or 0.
#' @param u Working coordinates.
#' @return One width, or under a transformation one for each of them.
#' @noRd
rounding_widths <- function(domain, k, spacing, u) {
  if (spacing == 0 || !k %in% transformed_columns(domain)) {
    return(spacing)
  }
  distinct <- unique(u)
  x <- data_axis(domain, k, distinct)
  own <- ifelse(abs(x) < spacing / 2, domain$step[k] %||% 0, spacing) # no heap lies there
  sides <- lapply(c(-1, 1), function(side) abs(working_axis(domain, k, x + side * own) - distinct))
  width <- pmin.int(sides[[1]], sides[[2]], na.rm = TRUE)
  replace(width, !is.finite(width) | distinct %in% domain$masses[[k]]$places, 0)[match(u, distinct)]
}

#' The columns' steps; and for the default method, the spacing of the ties that `trans` hides
#' @return For each column a number in the data's units, which may be 0.
#' @noRd
spacings_of <- function(data, request) {
  domain <- data$schema$domain
  spacings <- domain$step %||% double(data$schema$d)
  hidden <- if (request$method == "auto") transformed_columns(domain)
  if (length(hidden) > 0) {
    rows <- some_rows_of(data$sample)
    rows$x <- lapply(hidden, function(k) data_axis(domain, k, column_of(rows$x, k)))
    # Past two columns, spanning faint heaps would thicken the ridges between columns.
    spacings[hidden] <- pmax(spacings[hidden], .Call(ffi_spacings, rows, data$schema$d <= 2))
  }
  spacings
}

# For each column, the width that this share of the rows' rounding is within.
usual_rounding <- function(data, spacings, share) {
  for (k in intersect(transformed_columns(data$schema$domain), which(spacings > 0))) {
    rows <- some_rows_of(data$sample)
    widths <- rounding_widths(data$schema$domain, k, spacings[k], column_of(rows$x, k))
    spacings[k] <- weighted_quantile(widths, weights_of(rows) * (widths > 0), share)
  }
  spacings
}

# One number or one for each row: the least factor on H's deviations that hides the rounding.
least_widths <- function(data, spacings, H) {
  domain <- data$schema$domain
  scales <- rounding$floor / sqrt(variances_of(H))
  do.call(pmax.int, lapply(seq_along(spacings), function(k) {
    at <- function(u) scales[k] * rounding_widths(domain, k, spacings[k], u)
    widest <- max(at(c(data$sample$moments$range[, k], column_of(some_rows_of(data$sample)$x, k))))
    if (widest < rounding$ignored) widest else at(column_of(held_rows(data$sample)$x, k))
  }))
}

# Rows that have counts are few, and each may stand for many.
some_rows_of <- function(sample) {
  if (is.null(held_rows(sample)$counts)) subsample_of(sample) else held_rows(sample)
}

# The data as the rest of the package sees them: a survey (moments and a bounded sample), and a way
# to visit every part. Data in memory are the case of one part.

# Up to this many rows, the sample is the data.
whole_sample_rows <- 16384

# Past that it holds about 8 sqrt(n) rows, which is enough to meet some twice if rows repeat.
sample_rate <- function(n) {
  if (n <= whole_sample_rows) 1 else min(max(8192, 8 * sqrt(n)), 32768) / n
}

moments_of <- function(part, run) {
  moments <- .Call(ffi_summarise, part$x, part$w, run)
  moments$n <- as.double(row_count(part$x))
  moments
}

# The update of Chan, Golub and LeVeque. NULL stands for no rows.
merge_moments <- function(a, b) {
  if (is.null(a) || is.null(b)) {
    return(a %||% b)
  }
  share <- b$weight[1] / (a$weight[1] + b$weight[1])
  gap <- b$mean - a$mean
  list(
    weight = a$weight + b$weight, mean = a$mean + share * gap,
    scatter = a$scatter + b$scatter + a$weight[1] * share * tcrossprod(gap),
    range = rbind(pmin(a$range[1, ], b$range[1, ]), pmax(a$range[2, ], b$range[2, ])),
    n = a$n + b$n
  )
}

# Each row is taken with probability `rate`. The seed is the package's own, not R's.
sample_part <- function(part, rate, seed = 0L) {
  if (rate >= 1) {
    return(list(x = take_rows(part$x), w = copy_of(part$w)))
  }
  take_part(part, .Call(ffi_sample_rows, row_count(part$x), rate, seed))
}

survey_part <- function(part, seed = 0L) {
  rate <- sample_rate(row_count(part$x))
  list(
    moments = part$moments, sample = sample_part(part, rate, seed), rate = rate,
    dropped = part$dropped, longlat = isTRUE(part$longlat)
  )
}

# A sample thinned at random is a sample at a lower rate.
merge_surveys <- function(a, b) {
  moments <- merge_moments(a$moments, b$moments)
  rate <- sample_rate(moments$n)
  seed <- moments$n %% 1e9
  samples <- list(
    sample_part(a$sample, rate / a$rate, 2 * seed),
    sample_part(b$sample, rate / b$rate, 2 * seed + 1)
  )
  list(
    moments = moments, sample = bind_parts(samples), rate = rate,
    dropped = a$dropped + b$dropped, longlat = a$longlat || b$longlat
  )
}

#' Checks the data and takes the first look at them
#' @param check_columns Function of the number of columns, to refuse early what is too wide.
#' @noRd
read_data <- function(x, weights, na.rm, control, check_columns) {
  if (missing(x)) stop_missing("x", "the data")
  na.rm <- check_flag(na.rm, "na.rm")
  data <- if (inherits(x, "kernband_partitions")) {
    read_partitions(x, weights, na.rm, control, check_columns)
  } else {
    part <- as_part(x, weights)
    check_columns(column_count(part$x))
    clean <- clean_part(part, na.rm, control$run)
    c(data_in_memory(clean, control$run), list(
      artefact = file_artefact(part, clean$moments$range), rows_given = row_count(part$x),
      own_chains = part$chains
    ))
  }
  if (!is.null(data$artefact)) {
    warn(data$artefact$cause, data$artefact$text, fields = data$artefact$fields)
  }
  if (data$longlat) warn_longlat()
  data
}

data_in_memory <- function(part, run) {
  unit <- 1
  if (!is.null(part$w) && !is.null(part$moments) && !has_safe_weights(part$moments)) {
    unit <- max(part$w)
    part$w <- pmax(part$w / unit, 1e-300)
    part$moments <- moments_of(part, run)
  }
  data <- new_data(survey_part(part), part$names, run, part = list(x = part$x, w = part$w))
  data$weight_unit <- unit
  data$kept <- part$kept
  data$missing <- part$missing
  data$columns <- part$columns %||% rep(list(plain_column), data$d)
  data
}

# Products of two weights, and of a weight and a square, must stay in range.
has_safe_weights <- function(moments) abs(log10(moments$weight[1])) < 20

#' @return A list: `n` rows; `d` columns and their `names`; `weight`, which is sum(w) and sum(w^2);
#'   `diagonal`, the sum of the squared normalised weights; `covariance`, `range` and `centre`;
#'   `sample`, taken at `rate`; and either `part`, in memory, or the `source` of the parts.
#' @noRd
new_data <- function(survey, names, run, part = NULL, source = NULL) {
  moments <- survey$moments
  if (is.null(moments)) stop_no_rows(survey$dropped, !is.null(part$w))
  diagonal <- moments$weight[2] / moments$weight[1]^2
  data <- list(
    n = moments$n, d = length(moments$mean), names = names, dropped = survey$dropped,
    longlat = survey$longlat, weight = moments$weight, diagonal = diagonal,
    covariance = moments$scatter / (moments$weight[1] * (1 - diagonal)), range = moments$range,
    mean = moments$mean, centre = column_quantiles(spaced_rows(survey$sample$x)),
    sample = survey$sample,
    rate = survey$rate, part = if (survey$rate == 1) survey$sample else part, source = source,
    run = run, weight_unit = 1
  )
  if (!all(is.finite(moments$scatter))) stop_overflow(data)
  data
}

# For rows that are known to be clean.
data_from_rows <- function(part, names, run) {
  part$names <- names
  data_in_memory(clean_part(part, FALSE, run), run)
}

# Other rows, in the same columns and domain.
data_like <- function(data, part) {
  with_field(data_from_rows(part, data$names, data$run), "domain", data$domain)
}

stop_no_rows <- function(dropped, weighted) {
  if (dropped > 0) {
    abort(
      "too_few_rows", "Every row has a missing value, so none is left.",
      "Drop the emptiest columns."
    )
  }
  if (weighted) abort("bad_weights", "No row has a weight above 0, so there are no data.")
  abort("too_few_rows", "The data have no rows.")
}

stop_overflow <- function(data) {
  k <- which.max(pmax(abs(data$range[1, ]), abs(data$range[2, ])))
  value <- data$range[which.max(abs(data$range[, k])), k]
  abort(
    "extreme_values",
    sprintf(
      "Column %s holds %g, which is too large to square.", column_label(data$names, k), value
    ),
    "If that is a code for a missing value, replace it with NA. Otherwise rescale the column.",
    fields = column_field(data$names, k)
  )
}

#' One pass over the data
#' @param task Function of a part, `run` and the further arguments.
#' @param merge Function that combines two results; parts are merged in their order.
#' @noRd
over_parts <- function(data, task, merge, ...) {
  if (!is.null(data$part)) {
    return(task(data$part, data$run, ...))
  }
  result <- visit_source(data$source, task, merge, list(...), data$atoms$removed)
  if (is.null(data$atoms)) result else merge(result, task(data$atoms$restored, data$run, ...))
}

passes_left <- function(data) if (is.null(data$part)) max_passes - data$source$passes else Inf

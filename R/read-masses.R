# `masses`, `step` and `cliffs`: what a smooth curve between bounds leaves out of a column.

#' @param options Named list, with the user's three arguments.
#' @param smooth Function that puts data on the rest of their domain.
#' @return The data in working coordinates, whose domain has all three.
#' @noRd
with_discreteness <- function(data, options, smooth) {
  masses <- read_masses(options$masses, data)
  step <- read_step(options$step, data$schema)
  used <- c(masses = !is.null(masses), step = !is.null(step), cliffs = !is.null(options$cliffs))
  if (!any(used)) {
    return(smooth(data))
  }
  check_combination(c(names(which(used)), data_in_use(data)))
  given <- held_rows(data$sample)$x
  found <- lapply(seq_along(masses), function(k) mass_numbers(masses[[k]], column_of(given, k)))
  # Masses need not suit the bounds, the step or the transformation. So another value stands in.
  columns <- which(lengths(found) > 0)
  data <- with_columns(data, columns, function(k, x) {
    if (all(found[[k]] > 0)) x else replace(x, found[[k]] > 0, x[which.min(found[[k]])])
  })
  check_multiples(step, data)
  cliffs <- if (used[["cliffs"]]) read_bounds(options$cliffs, data, "cliffs")
  data <- smooth(data)
  domain <- data$schema$domain %||% new_domain(rep(NA_real_, data$schema$d))
  for (k in periodic_columns(domain)) {
    own <- c(if (k %in% columns) "masses", if (any(is.finite(cliffs[, k]))) "cliffs")
    check_combination(c("own_period", own), data$schema$names, k)
  }
  domain["step"] <- list(step)
  for (k in columns) masses[[k]] <- with_places(masses[[k]], domain, k, data$sample$moments$range)
  domain["masses"] <- list(masses)
  data$schema <- with_domain(data$schema, with_cliffs(domain, cliffs, data$sample))
  with_columns(data, columns, function(k, u) onto_masses(u, found[[k]], masses[[k]]$places))
}

#' @param f Function of a column's number and values, which gives its new ones.
#' @noRd
with_columns <- function(data, columns, f) {
  if (length(columns) > 0) {
    rows <- held_rows(data$sample)
    rows$x <- map_columns(rows$x, columns, f)
    data$sample <- with_rows(data$sample, rows)
  }
  data
}

# The masses' `values` in a column `x`, and the `slack` that the noise of arithmetic leaves round
# each.
new_masses <- function(values, x) {
  list(values = values, slack = vapply(values, function(v) .Call(ffi_noise_round, x, v), 0))
}

#' @return NULL for none; else for each column NULL, or a result of new_masses().
#' @noRd
read_masses <- function(masses, data) {
  if (length(masses) == 0) {
    return(NULL)
  }
  schema <- data$schema
  if (!is_table(masses) && is.null(names(masses))) masses <- list(masses)
  each <- Map(function(given, k) {
    if (is_none(given) || length(given) == 0) {
      return(NULL)
    }
    if (!is_measurement(given) || !all(is.finite(given))) {
      stop_argument("masses", "finite values, or a list of them by column", given)
    }
    values <- through_record(given, schema$columns[[k]], column_of_input(schema, k, "masses"))
    values <- sort(unique(values))
    check_limit(length(values), "masses", "A column has %s `masses`", "Give it a `step` instead.")
    new_masses(values, column_of(held_rows(data$sample)$x, k))
  }, some_columns(masses, schema, "masses"), seq_len(schema$d))
  if (any(lengths(each) > 0)) each
}

# A mass keeps its working coordinate. One that a transformation does not take gets a place beside
# the rows, where plots show it.
with_places <- function(masses, domain, k, range) {
  places <- working_axis(domain, k, masses$values)
  marks <- working_axis(domain, k, c(masses$values + (domain$step[k] %||% 0), 0))
  extents <- c(diff(range[, k]), abs(c(places, marks) - range[1, k]), 1)
  masses$extent <- extents[is.finite(extents) & extents > 0][1]
  below <- (masses$values < data_axis(domain, k, range[1, k])) == domain$rising[k]
  for (side in 1:2) {
    lost <- which(!is.finite(places) & below == (side == 1))
    if ((side == 1) == domain$rising[k]) lost <- rev(lost)
    gaps <- c(-1, 1)[side] * tuning$gap_to_a_mass * masses$extent
    places[lost] <- range[side, k] + gaps * seq_along(lost)
  }
  with_field(masses, "places", places)
}

#' @return NULL for none; else each column's step, or 0.
#' @noRd
read_step <- function(step, schema) {
  if (length(step) == 0) {
    return(NULL)
  }
  steps <- unlist(Map(function(given, k) {
    if (is_none(given)) {
      return(0)
    }
    what <- column_of_input(schema, k, "step")
    own <- if (is_measurement(given)) through_record(given, schema$columns[[k]], what, TRUE)
    if (!is_number(own) || own <= 0) stop_argument("step", "a positive number or NA", given)
    own
  }, some_columns(step, schema, "step"), seq_len(schema$d)))
  if (any(steps > 0)) steps
}

check_multiples <- function(step, data) {
  for (k in which(step > 0)) {
    x <- column_of(held_rows(data$sample)$x, k)
    off <- .Call(ffi_first_off_step, x, step[k])
    if (off > 0) {
      abort(
        "bad_argument",
        sprintf(
          "Column %s holds %s, which is no multiple of its `step`, %s.",
          column_label(data$schema$names, k), exact_text(x[off]), exact_text(step[k])
        ),
        "Give a finer step, or round the column. Heaps on round values need no `step`.",
        fields = column_field(data$schema$names, k)
      )
    }
  }
}

# Each cliff gets an edge one `fall` beyond it, unless a bound is nearer. src/density/cliffs.h says
# what a fall is.
with_cliffs <- function(domain, cliffs, sample) {
  if (is.null(cliffs)) {
    return(domain)
  }
  # The last multiple of a step stands for half a step more.
  steps <- rep(domain$step %||% double(ncol(cliffs)), each = 2)
  out <- c(-1, 1)
  rounded <- out * pmax(out * cliffs, (floor(out * cliffs / steps + 1e-9) + 0.5) * steps)
  places <- working_box(domain, replace(cliffs, steps > 0, rounded[steps > 0]))
  n <- effective_size(sample)
  domain[c("cliffs", "walls", "falls")] <- list(cliffs, support_of(domain), array(0, dim(cliffs)))
  for (end in which(is.finite(places) & places != domain$walls)) {
    depths <- abs(column_of(held_rows(sample)$x, col(places)[end]) - places[end])
    outer <- weighted_quantile(depths, shares_of(sample) * (depths > 0), 1 / sqrt(n))
    fall <- c(-1, 1)[row(places)[end]] * outer * sqrt(n) / max(n, tuning$rows_for_a_fall)
    if (isTRUE((domain$walls[end] - places[end]) / fall > 1)) {
      domain$edges[end] <- places[end] + fall
      domain$falls[end] <- abs(fall)
    }
  }
  domain
}

# From the user's `bounds`, `period` and `trans` to a domain, and the data in its coordinates.

#' @param data From read_data().
#' @param limits NULL, or the user's argument, at which a periodic axis starts.
#' @return The data in working coordinates, whose schema has the domain.
#' @noRd
on_domain <- function(data, bounds = NULL, period = NULL, trans = NULL, run = one_thread,
                      limits = NULL) {
  if (is.null(bounds) && is.null(trans) && is.null(period) && !may_wrap(data$schema)) {
    return(data)
  }
  periods <- read_period(period, data$schema)
  if (is_projected(data$schema) || has_window(data$schema$domain)) {
    return(check_map_alone(data, bounds, periods, trans))
  }
  trans <- read_trans(trans, data$schema)
  domain <- new_domain(periods, if (!is.null(bounds)) read_bounds(bounds, data), trans)
  domain <- with_implied_edges(domain, data, period)
  check_periodic_columns(domain, data$schema$names)
  check_combination(data_in_use(data, domain))
  if (length(c(transformed_columns(domain), periodic_columns(domain))) == 0) {
    return(new_data(with_domain(data$schema, if (has_edges(domain)) domain), data$sample))
  }
  if (!is.null(limits)) limits <- read_box(limits, data$schema, "limits")
  domain <- with_origins(domain, data, limits)
  rows <- held_rows(data$sample)
  rows$x <- to_working(domain, rows$x)
  for (k in transformed_columns(domain)) check_transformed(domain, k, column_of(rows$x, k), data)
  domain <- fitted_to_range(domain, data$sample$moments$range)
  rows$x <- wrap_rows(domain, rows$x)
  sample <- sample_of_rows(rows, run, data$sample$origin)
  range <- sample$moments$range
  domain$scale <- pmax(range[2, ] - range[1, ], 1e-3 * abs(sample$moments$mean), 1e-300)
  data <- new_data(with_domain(data$schema, domain), sample)
  check_squares(data)
  data
}

# A projection or a window is the whole domain. Arguments that add nothing, as `trans = NA`, pass.
check_map_alone <- function(data, bounds, period, trans) {
  schema <- plain_schema(data$schema$d, data$schema$names)
  bounds <- if (!is.null(bounds)) read_box(bounds, schema, "bounds", TRUE)
  added <- new_domain(period, bounds, read_trans(trans, schema))
  check_combination(c(data_in_use(data), data_in_use(data, added)))
  data
}

# Might a column bring a period of its own?
may_wrap <- function(schema) {
  for (column in schema$columns) {
    if (column$kind %in% c("angles", "coordinates", "durations", "quantities")) {
      return(TRUE)
    }
  }
  FALSE
}

# Records whether each transformation increases, and where a user's own can be inverted.
fitted_to_range <- function(domain, range) {
  for (k in transformed_columns(domain)) {
    ends <- range_to_probe(domain, k, range[, k])
    domain$rising[k] <- !isTRUE(diff(working_axis(domain, k, ends)) < 0)
    if (is.list(domain$trans[[k]])) domain$trans[[k]]$domain <- one_to_one(domain, k, ends)
  }
  domain$edges <- working_box(domain, domain$edges)
  domain
}

# A lone value shows nothing of a transformation, so its range takes in some valid values nearby.
range_to_probe <- function(domain, k, ends) {
  if (!isTRUE(ends[1] == ends[2])) {
    return(ends)
  }
  reach <- if (ends[1] == 0) 0.25 else abs(ends[1]) / 4
  nearby <- ends[1] + c(-reach, reach) %o% c(1, 1e-6)
  range(ends, nearby[is.finite(suppressWarnings(working_axis(domain, k, c(nearby))))])
}

# The domain that a bandwidth was selected on, as arguments for data with this schema.
domain_arguments <- function(H, schema) {
  check_square(H, schema$d, "H")
  own <- current_bandwidth(H)$schema
  order <- match_columns(own$names, schema$d, schema, "H")
  domain <- domain_of_columns(own$domain, order)
  if (is.null(domain)) {
    return(NULL)
  }
  ratios <- unit_ratios(own$columns[order], schema, "H")
  converted <- function(values, k) {
    through_record(as_column(values, own$columns[[order[k]]]), schema$columns[[k]], "`H`")
  }
  box <- function(ends) if (!is.null(ends)) sapply(seq_len(schema$d), \(k) converted(ends[, k], k))
  masses <- lapply(seq_along(domain$masses), \(k) converted(domain$masses[[k]]$values %||% NA, k))
  period <- Map(function(period, column) {
    if (is_clock(column) && !is.na(period)) period * column_step(column) else period
  }, domain$period * ratios, schema$columns)
  window <- rescaled_window(domain$window, 1:2, ratios)
  if (!is.null(window)) class(window) <- "read"
  list(
    bounds = box(domain$bounds), period = period, trans = domain$trans, window = window,
    masses = masses, step = ifelse(domain$step > 0, domain$step * ratios, NA),
    cliffs = box(domain$cliffs)
  )
}

#' The stretch around the rows on which a user's transformation is one to one
#'
#' Kernels reach any distance past the rows. There the inverse may turn back, like u^2, or jump,
#' like 1 / u.
#' @return Its two ends, in the data's units.
#' @noRd
one_to_one <- function(domain, k, range) {
  inverse <- function(u) suppressWarnings(data_axis(domain, k, u))
  ends <- working_axis(domain, k, range)
  found <- vapply(1:2, function(side) {
    away <- ends[side] - ends[3 - side]
    probes <- ends[side] + away * c(0, 2^seq(-10, 50, 1 / 8))
    for (round in 1:5) {
      x <- inverse(probes)
      # An inverse may level off, within rounding, or overflow.
      level <- c(FALSE, abs(diff(x)) < 1e-13 * abs(x[-1] - x[1]))
      ended <- round == 1 & cumsum(is.infinite(x) | level %in% TRUE) > 0
      onward <- ended[-1] | diff(x) * c(-1, 1)[side] >= 0
      last <- match(TRUE, !onward | is.na(onward))
      if (is.na(last)) break
      edge <- probes[max(last - 1, 1)]
      probes <- seq(edge, probes[last + 1], length.out = 100)
    }
    inverse(if (round > 1) edge else Inf * away)
  }, 0)
  beyond <- (found - range) * c(-1, 1) >= 0
  found <- ifelse(beyond & !is.na(beyond), found, c(-Inf, Inf))
  declared <- domain$trans[[k]]$domain
  c(max(found[1], declared[1]), min(found[2], declared[2]))
}

read_trans <- function(trans, schema) {
  has_functions <- function(entry) {
    (is.list(entry) || is.environment(entry)) && is.function(entry$transform) &&
      is.function(entry$inverse)
  }
  if (is.function(trans)) {
    stop_argument("trans", "a name, or a list of the functions `transform` and `inverse`", trans)
  }
  given <- some_columns(if (has_functions(trans)) list(trans) else trans %||% NA, schema, "trans")
  lapply(given, function(entry) {
    if (has_functions(entry)) {
      list(
        name = entry$name %||% "custom", transform = entry$transform, inverse = entry$inverse,
        domain = as.double(entry$domain %||% c(-Inf, Inf)), way_out = entry$way_out
      )
    } else if (!is_none(entry) && !identical(unname(entry), "identity")) {
      check_transformation_text(unname(entry))
    }
  })
}

read_bounds <- function(bounds, data, what = "bounds") {
  bounds <- read_box(bounds, data$schema, what, infinite = TRUE)
  range <- data$sample$moments$range
  beyond <- rbind(range[1, ] < bounds[1, ], range[2, ] > bounds[2, ])
  if (any(beyond)) {
    at <- which(beyond)[1]
    k <- col(beyond)[at]
    abort(
      "bad_argument",
      sprintf(
        "Column %s reaches %g, outside its bound of %g.",
        column_label(data$schema$names, k), range[at], bounds[at]
      ),
      sprintf("Widen `%s` or drop those rows. To crop the picture, use `limits`.", what),
      fields = column_field(data$schema$names, k)
    )
  }
  if (any(is.finite(bounds))) bounds
}

check_periodic_columns <- function(domain, names) {
  for (k in periodic_columns(domain)) {
    bounded <- any(is.finite(domain$edges[, k]))
    transformed <- k %in% transformed_columns(domain)
    check_combination(c("own_period", if (bounded) "bounds", if (transformed) "trans"), names, k)
  }
}

check_transformed <- function(domain, k, u, data) {
  map <- transformation(domain, k)
  x <- column_of(held_rows(data$sample)$x, k)
  if (length(u) != length(x)) stop_argument("trans", "a function of each value", map$transform)
  if (!is.finite(sum(u))) {
    at <- which.min(is.finite(u))
    row <- input_numbers(data$sample)[at]
    abort(
      c("outside_domain", "bad_argument"),
      sprintf(
        "Column %s holds %g in row %d, which its transformation, %s, does not take.",
        column_label(data$schema$names, k), x[at], row, map$name %||% domain$trans[[k]]
      ),
      map$way_out %||% "Drop such rows, or use \"asinh\", which takes any value.",
      fields = c(column_field(data$schema$names, k), row = row)
    )
  }
  some <- c(spaced_rows(cbind(seq_len(min(length(x), 1e4)))))
  if (!isTRUE(all.equal(data_axis(domain, k, u[some]), unname(x[some]), tolerance = 1e-6))) {
    abort("bad_argument", sprintf(
      "The `inverse` for column %s does not undo its `transform`.",
      column_label(data$schema$names, k)
    ))
  }
}

# From the user's `bounds`, `period` and `trans` to a domain, and the data in its coordinates.

#' @param data From read_data().
#' @return The data in working coordinates, with their `domain`.
#' @noRd
on_domain <- function(data, bounds = NULL, period = NULL, trans = NULL) {
  period <- read_period(period, data)
  if (is.null(bounds) && is.null(trans) && all(is.na(period))) {
    return(data)
  }
  domain <- list(
    trans = read_trans(trans, data), bounds = if (!is.null(bounds)) read_bounds(bounds, data),
    period = period, start = double(data$d), rising = rep(TRUE, data$d)
  )
  box <- domain$bounds %||% matrix(c(-Inf, Inf), 2, data$d)
  check_combination(domain, box, data)
  moved <- c(transformed_columns(domain), periodic_columns(domain))
  if (length(moved) == 0) {
    data$domain <- if (!is.null(domain$bounds)) c(domain, list(edges = box))
    return(data)
  }
  rows <- to_working(domain, data$part$x)
  for (k in transformed_columns(domain)) {
    check_transformed(domain, k, column_of(rows, k), data)
    domain$rising[k] <- !isTRUE(diff(working_axis(domain, k, data$range[, k])) < 0)
    if (is.list(domain$trans[[k]])) domain$trans[[k]]$domain <- one_to_one(domain, k, data)
  }
  domain$edges <- working_box(domain, box)
  for (k in periodic_columns(domain)) {
    domain$edges[, k] <- circular_mean(data$sample, k, period[k]) + c(-0.5, 0.5) * period[k]
    signed <- data$range[1, k] < 0 && max(abs(data$range[, k])) <= period[k] / 2 * (1 + 1e-9)
    if (signed) domain$start[k] <- -period[k] / 2
  }
  working <- data_from_rows(
    list(x = wrap_rows(domain, rows), w = data$part$w), data$names, data$run
  )
  domain$scale <- pmax(working$range[2, ] - working$range[1, ], 1e-3 * abs(working$centre), 1e-300)
  kept <- c("columns", "dropped", "kept", "source", "rows_given", "own_chains")
  for (field in kept) working[[field]] <- data[[field]]
  with_field(working, "domain", domain)
}

#' The stretch around the rows on which a user's transformation is one to one
#'
#' Kernels reach past the rows. There the inverse may turn back, like u^2, or jump, like 1 / u.
#' @return Its two ends, in the data's units.
#' @noRd
one_to_one <- function(domain, k, data) {
  inverse <- function(u) suppressWarnings(data_axis(domain, k, u))
  ends <- working_axis(domain, k, data$range[, k])
  found <- vapply(1:2, function(side) {
    away <- ends[side] - ends[3 - side]
    probes <- ends[side] + away * c(0, 2^seq(-10, 3, 1 / 8))
    for (round in 1:5) {
      onward <- diff(inverse(probes)) * c(-1, 1)[side] >= 0
      last <- match(TRUE, !onward | is.na(onward))
      if (is.na(last)) break
      edge <- probes[max(last - 1, 1)]
      probes <- seq(edge, probes[last + 1], length.out = 100)
    }
    inverse(if (round > 1) edge else Inf * away)
  }, 0)
  beyond <- (found - data$range[, k]) * c(-1, 1) >= 0
  found <- ifelse(beyond & !is.na(beyond), found, c(-Inf, Inf))
  declared <- domain$trans[[k]]$domain
  c(max(found[1], declared[1]), min(found[2], declared[2]))
}

# The circle is cut opposite it, so the rows' spread does not depend on where the user cut it.
circular_mean <- function(part, k, period) {
  angle <- 2 * pi * part$x[, k] / period
  w <- weights_of(part)
  atan2(sum(w * sin(angle)), sum(w * cos(angle))) * period / (2 * pi)
}

# A list with an entry for each column, from one that names some of them, or gives all in order.
some_columns <- function(value, data, what) {
  given <- names(value)
  value <- lapply(seq_along(value), function(k) if (is.list(value)) value[[k]] else value[k])
  if (is.null(given) || (data$d == 1 && is.null(data$names))) {
    if (!length(value) %in% c(1, data$d)) {
      stop_argument(what, "named by column, or have an entry for each (NA for none)", value)
    }
    return(rep_len(value, data$d))
  }
  found <- match(given, telling_names(data$names, data$d), incomparables = NA)
  if (anyNA(found) && length(value) == data$d) {
    return(value[match_columns(given, data$d, data, what, rename = FALSE)])
  }
  k <- match(TRUE, is.na(found) | duplicated(found))
  if (!is.na(k)) {
    abort(
      "bad_argument",
      sprintf("`%s` names `%s`, which is not one column of the data.", what, given[k]),
      sprintf("Their columns are: %s.", toString(variable_names(data$names, data$d))),
      fields = list(column = given[k])
    )
  }
  replace(rep(list(NA), data$d), found, value)
}

is_none <- function(entry) {
  is.null(entry) || (is.atomic(entry) && length(entry) == 1 && is.na(entry))
}

read_period <- function(period, data) {
  own <- vapply(data$columns, function(column) column$period %||% NA_real_, 0)
  if (is.null(period)) {
    return(own)
  }
  given <- some_columns(period, data, "period")
  for (k in which(!vapply(given, is_none, NA))) {
    what <- column_of_input(data, k, "period")
    valid <- is_measurement(given[[k]]) && !is.logical(given[[k]]) && length(given[[k]]) == 1
    own[k] <- if (valid) through_record(given[[k]], data$columns[[k]], what, TRUE) else NA
    if (!isTRUE(own[k] > 0 && own[k] < Inf)) {
      stop_argument("period", "a positive number for each periodic column", given[[k]])
    }
  }
  own
}

read_trans <- function(trans, data) {
  has_functions <- function(entry) {
    (is.list(entry) || is.environment(entry)) && is.function(entry$transform) &&
      is.function(entry$inverse)
  }
  if (is.function(trans)) {
    stop_argument("trans", "a name, or a list of the functions `transform` and `inverse`", trans)
  }
  given <- some_columns(if (has_functions(trans)) list(trans) else trans %||% NA, data, "trans")
  lapply(given, function(entry) {
    if (has_functions(entry)) {
      list(
        name = entry$name %||% "custom", transform = entry$transform, inverse = entry$inverse,
        domain = as.double(entry$domain %||% c(-Inf, Inf)), way_out = entry$way_out
      )
    } else if (!is_none(entry) && !identical(unname(entry), "identity")) {
      check_choice(unname(entry), names(transformations), "trans")
    }
  })
}

read_bounds <- function(bounds, data) {
  bounds <- read_box(bounds, data, "bounds", infinite = TRUE)
  beyond <- rbind(data$range[1, ] < bounds[1, ], data$range[2, ] > bounds[2, ])
  if (any(beyond)) {
    at <- which(beyond)[1]
    k <- col(beyond)[at]
    abort(
      "bad_argument",
      sprintf(
        "Column %s reaches %g, outside its bound of %g.",
        column_label(data$names, k), data$range[at], bounds[at]
      ),
      "Widen `bounds` or drop those rows. To crop the picture, use `limits`.",
      fields = column_field(data$names, k)
    )
  }
  if (any(is.finite(bounds))) bounds
}

stop_unsupported <- function(...) abort(c("unsupported", "bad_argument"), ...)

check_combination <- function(domain, box, data) {
  periodic <- periodic_columns(domain)
  k <- intersect(periodic, c(transformed_columns(domain), which(colSums(is.finite(box)) > 0)))
  if (length(k) > 0) {
    stop_unsupported(
      sprintf(
        "Column %s has a period, so it can have no bounds and no transformation.",
        column_label(data$names, k[1])
      ),
      "Give it NA in `trans`, and infinite `bounds`.",
      fields = column_field(data$names, k[1])
    )
  }
  if (is.null(data$part) && length(c(periodic, transformed_columns(domain))) > 0) {
    stop_unsupported(
      "`period` and `trans` need all rows in memory, and the parts hold too many.",
      "Transform the columns in `read`, or pass a sample of the rows."
    )
  }
}

check_transformed <- function(domain, k, u, data) {
  map <- transformation(domain, k)
  x <- column_of(data$part$x, k)
  if (length(u) != length(x)) stop_argument("trans", "a function of each value", map$transform)
  if (!is.finite(sum(u))) {
    at <- which.min(is.finite(u))
    row <- data$kept[at] %||% at
    abort(
      c("outside_domain", "bad_argument"),
      sprintf(
        "Column %s holds %g in row %d, which its transformation, %s, does not take.",
        column_label(data$names, k), x[at], row, map$name %||% domain$trans[[k]]
      ),
      map$way_out %||% "Drop such rows, or use \"asinh\", which takes any value.",
      fields = c(column_field(data$names, k), row = row)
    )
  }
  some <- c(spaced_rows(cbind(seq_len(min(length(x), 1e4)))))
  if (!isTRUE(all.equal(data_axis(domain, k, u[some]), x[some], tolerance = 1e-6))) {
    abort("bad_argument", sprintf(
      "The `inverse` for column %s does not undo its `transform`.", column_label(data$names, k)
    ))
  }
}

# kde_auto()'s choice of each column's point masses, step, transformation, bounds and cliffs.

domain_options <- c("trans", "bounds", "cliffs", "masses", "step")

#' @param members List of entries of rows_by_group(), whose rows are looked at together.
#' @param choosable Strings, from open_options().
#' @return A list with an entry for each column, from new_choice(); NULL if nothing is open.
#' @noRd
choose_columns <- function(data, members, given, options, choosable) {
  schema <- data$schema
  open <- open_columns(data, given, options, choosable)
  if (!any(open)) {
    return(NULL)
  }
  pooled <- list(numbers = unlist(lapply(members, `[[`, "numbers"), use.names = FALSE))
  some <- weighed(some_data(data, pooled, choosing$rows[1]), options$serial, options$selecting)
  n <- independent_rows(some, options$serial, options$selecting)
  held <- held_rows(some$sample)
  related <- if (schema$d > 2) are_related(held) else logical(schema$d)
  open[related, "cliffs"] <- FALSE
  own <- new_domain(
    rep(NA_real_, schema$d), trans = read_trans(options$trans, schema),
    bounds = if (!is.null(options$bounds)) read_box(options$bounds, schema, "bounds", TRUE),
    masses = read_masses(options$masses, data), step = read_step(options$step, schema)
  )
  columns <- lapply(seq_len(schema$d), function(k) {
    part <- with_field(held, "x", column_of(held$x, k))
    new_choice(column_of(held_rows(data$sample)$x, k), part, n, open[k, ], own, k)
  })
  chosen <- choose_transformations(held, columns, related)
  within_budget(Map(with_transformation, columns, chosen), data$sample$moments$n)
}

# A matrix of flags, with a row for each column of the data and a column for each option.
open_columns <- function(data, given, options, choosable) {
  schema <- data$schema
  line <- is.na(read_period(options$period, schema)) & is.na(implied_periods(data, options$period))
  placed <- vapply(schema$columns, function(column) column$kind == "coordinates", NA)
  ranges <- stats::setNames(matrix_columns(data$sample$moments$range), schema$names)
  placed[degree_columns(ranges)] <- TRUE
  amounts <- line & !placed & vapply(schema$columns, is_amount, NA)
  suits <- list(amounts, amounts, amounts, line & !placed, !placed)
  open <- do.call(cbind, Map(function(name, suits) {
    name %in% choosable & suits & !columns_given(given, name, schema)
  }, domain_options, suits))
  open[, "cliffs"] <- open[, "cliffs"] & !columns_given(given, "bounds", schema)
  open
}

# For each column: do the others explain much of it? A tilted kernel is folded back askew, so an
# edge then costs more than it gains.
are_related <- function(rows) {
  ranks <- apply(spaced_rows(take_rows(rows$x), choosing$rows_for_relations), 2, rank)
  related <- suppressWarnings(stats::cor(ranks))
  related[is.na(related)] <- 0
  diag(related) <- 1 + choosing$least_unexplained
  1 - 1 / diag(solve(related, tol = 0)) > choosing$explained_at_a_cliff
}

is_amount <- function(column) {
  column$kind %in% c("numbers", "durations", "quantities") && !"hms" %in% column$class
}

# For each column, whether the user set this option. One that names some columns sets only those.
columns_given <- function(given, name, schema) {
  named <- names(given[[name]])
  known <- telling_names(schema$names, schema$d)
  some <- length(named) > 0 && !anyNA(known) && all(named %in% known)
  if (some) known %in% named else rep(name %in% names(given), schema$d)
}

independent_rows <- function(data, serial, control) {
  sequence <- read_sequence(serial, data$sample)
  if (is.null(sequence)) {
    return(effective_size(data$sample))
  }
  usual_memory(in_sequence(data, sequence), control)$n_effective
}

#' What is known of a column, and chosen for it
#' @param x All its values, and `part` some of them, which are worth `n` independent rows.
#' @param open Its row of open_columns().
#' @param given A domain with the user's own options, in which it is column `k`.
#' @return A list: `open`; its `masses` and `step`; the values that are masses `if_lost` by a
#'   transformation; the `sketch` of its other rows, and a function to `resketch` them beside other
#'   masses; the user's `declared` bounds, or NULL; and its `map`. with_transformation() adds its
#'   `trans`, `bounds` and `cliffs`.
#' @noRd
new_choice <- function(x, part, n, open, given, k) {
  masses <- if (open[["masses"]]) .Call(ffi_point_masses, part) else given$masses[[k]]$values
  off <- function(masses, values) mass_numbers(new_masses(masses, x), values) == 0
  rest <- if (length(masses) > 0) x[off(masses, x)] else x
  step <- given$step[k] %||% 0
  if (open[["step"]]) step <- choose_step(if (length(rest) > 0) rest else masses, part)
  span <- if (length(rest) > 0) c(min(rest), max(rest))
  resketch <- function(all_masses) {
    kept <- if (length(all_masses) > 0) which(off(all_masses, part$x))
    if (length(kept) == 0) { # a column that is all masses has few values, and so no shape
      return(new_sketch(part, 1, n, if (length(masses) > 0) range(x) else span, step))
    }
    own <- take_part(part, kept)
    share <- sum(weights_of(own)) / sum(weights_of(part))
    if (!identical(all_masses, masses)) span <- range(rest[off(all_masses, rest)])
    new_sketch(own, 1, max(n * share, 2), span, step, all_masses)
  }
  if (length(rest) == 0) open[c("trans", "bounds", "cliffs")] <- FALSE # there is no curve
  # A stray row at 0 or 1 must not keep the others from their logarithm.
  ends <- if (open[["masses"]] && open[["trans"]] && step == 0) span
  if_lost <- intersect(ends, if (isTRUE(ends[1] >= 0)) c(0, 1, 100)[c(TRUE, ends[2] == c(1, 100))])
  list(
    open = open, masses = masses, step = step, if_lost = if_lost, resketch = resketch,
    sketch = resketch(c(masses, if_lost)),
    declared = if (!open[["bounds"]]) given$bounds[, k] %||% c(-Inf, Inf),
    map = if (is.null(given$trans[[k]])) identity else function(x) working_axis(given, k, x)
  )
}

# Whole numbers always have their step. Decimals have it only if the rows of this part often tie.
choose_step <- function(values, part) {
  step <- .Call(ffi_common_step, values)
  rows <- if (is.null(part$counts)) length(part$x) else sum(part$counts)
  felt <- step == round(step) || length(unique(part$x)) < choosing$distinct_with_a_step * rows
  step * felt
}

#' @param candidate From new_candidate().
#' @noRd
with_transformation <- function(column, candidate) {
  lost <- Filter(function(value) !is.finite(candidate$map(value)), column$if_lost)
  column$masses <- sort(c(column$masses, lost))
  if (length(lost) < length(column$if_lost)) column$sketch <- column$resketch(column$masses)
  column[c("map", "trans")] <- list(candidate$map, candidate$text())
  column[c("bounds", "cliffs")] <- list(no_ends)
  open <- intersect(c("bounds", "cliffs"), names(which(column$open)))
  if (length(open) > 0) {
    column[open] <- choose_edges(column$sketch, candidate$map, "cliffs" %in% open)[open]
  }
  column
}

#' Keeps the edges that the sums can afford
#'
#' Each doubles the images of the rows near it. Past four columns, where sums are direct, few can be
#' had: bounds come before cliffs. Those come first that more rows lie beside, or whose place a
#' logarithm could ill take.
#' @noRd
within_budget <- function(columns, n) {
  if (length(columns) <= size_limits$grid_columns) {
    return(columns)
  }
  ends <- expand.grid(side = 1:2, k = seq_along(columns))
  needs <- mapply(function(side, k) {
    own <- columns[[k]]
    edge <- c(own$cliffs[side], own$bounds[side])
    if (all(is.infinite(edge))) {
      return(NA)
    }
    is.finite(edge[2]) * (1 + (side == 1) * harm_of_logarithm(own)) +
      max(spill(own$sketch, side, edge[is.finite(edge)][1], own$map), 0, na.rm = TRUE)
  }, ends$side, ends$k)
  affordable <- clamp(log2(choosing$pairs_with_images / n^2), choosing$edges_afforded)
  for (i in which(rank(-needs, "keep", "first") > affordable)) {
    side <- ends$side[i]
    for (name in c("bounds", "cliffs")) columns[[ends$k[i]]][[name]][side] <- no_ends[side]
  }
  columns
}

# The misfit that it would add, in nats; or 1 if the column cannot have it.
harm_of_logarithm <- function(column) {
  sketch <- column$sketch
  if (!column$open[["trans"]] || sketch$range[1] <= 0 || !has_shape(sketch)) {
    return(1)
  }
  max(misfit(sketch, c(0, Inf), log) - misfit(sketch, c(0, Inf), identity), 0)
}

#' Keeps the kernels from passing a natural bound that has not been set yet
#'
#' A column of positive values that can be given no more bounds takes their logarithm.
#' @param reaches For each column: how far its kernels may reach, in working coordinates.
#' @noRd
within_natural_bounds <- function(columns, reaches, n) {
  passes <- function(column, reach) {
    if (!column$open[["bounds"]]) {
      return(logical(2))
    }
    gaps <- abs(column$map(column$sketch$walls) - column$map(column$sketch$range))
    is.infinite(column$bounds) & gaps < reach & !is.na(gaps)
  }
  columns <- within_budget(n = n, Map(function(column, reach) {
    column$bounds <- ifelse(passes(column, reach), column$sketch$walls, column$bounds)
    column
  }, columns, reaches))
  Map(function(column, reach) {
    logs <- passes(column, reach)[1] && column$open[["trans"]] && column$sketch$range[1] > 0
    if (logs) column$trans <- "log"
    column
  }, columns, reaches)
}

#' The choices as a user would write them: by name where the columns have names
#' @noRd
as_arguments <- function(columns, schema) {
  names <- telling_names(schema$names, schema$d)
  arguments <- lapply(stats::setNames(nm = domain_options), function(name) {
    values <- lapply(columns, `[[`, name)
    is_set <- function(own) is.character(own) || any(is.finite(own) & (name != "step" | own > 0))
    used <- vapply(columns, function(column) column$open[[name]], NA) & vapply(values, is_set, NA)
    if (!name %in% c("bounds", "cliffs")) values[!used] <- list(NA)
    if (name %in% c("trans", "step")) values <- unlist(values)
    if (!any(used)) {
      NULL
    } else if (schema$d == 1) {
      values[[1]]
    } else if (anyNA(names)) {
      values
    } else {
      stats::setNames(values, names)[used]
    }
  })
  Filter(length, arguments)
}

# How each column lies: the domain. It maps rows to working coordinates, where the kernel is
# Gaussian, and gives the Jacobian. NULL is the whole of space.

#' @param period For each column, its period or NA.
#' @param bounds NULL, or the 2 x d support in the data's units.
#' @param trans List: for each column NULL, a text for transformation_of_text(), or
#'   the user's functions.
#' @param edges The 2 x d box of the working coordinates, beyond which a row's images lie.
#' @param start Where each periodic column's grid and draws begin.
#' @param rising Flags: does each transformation increase?
#' @param scale Each working coordinate's spread, for numerical derivatives.
#' @param zone For each column, NA, or the time zone whose clock its period follows.
#' @param window NULL, or for two columns that have none of the above, a result of new_window().
#' @param masses NULL, or a result of read_masses(). Each column's also has its masses' `places`,
#'   which are their working coordinates, and the `spread` of its rows.
#' @param step NULL, or each column's step or 0.
#' @param cliffs,falls,walls NULL, or 2 x d: the user's cliffs; how far beyond each its edge lies;
#'   and the edges that there would be without them.
#' @param hidden NULL, or flags: do values, draws and regions leave out the rows on masses?
#' @noRd
new_domain <- function(period, bounds = NULL, trans = vector("list", length(period)),
                       edges = bounds %||% whole_space(length(period)),
                       start = double(length(period)), rising = rep(TRUE, length(period)),
                       scale = rep(1, length(period)), zone = rep(NA_character_, length(period)),
                       window = NULL, masses = NULL, step = NULL, cliffs = NULL, falls = NULL,
                       walls = NULL, hidden = NULL) {
  list(
    period = period, bounds = bounds, trans = trans, edges = edges, start = start, rising = rising,
    scale = scale, zone = zone, window = window, masses = masses, step = step, cliffs = cliffs,
    falls = falls, walls = walls, hidden = hidden
  )
}

whole_space <- function(d) matrix(c(-Inf, Inf), 2, d)

has_edges <- function(domain) any(is.finite(domain$edges))

# The box of the edges that are bounds, and not the ends of a period.
support_of <- function(domain) `[<-`(domain$edges, , !is.na(domain$period), c(-Inf, Inf))

has_bounds <- function(domain) !is.null(domain) && any(is.finite(support_of(domain)))

has_window <- function(domain) !is.null(domain$window)

# Is there an edge beyond which the density is 0?
has_border <- function(domain) has_bounds(domain) || has_window(domain)

transformation <- function(domain, k) {
  entry <- domain$trans[[k]]
  if (is.character(entry)) transformation_of_text(entry) else entry
}

# Names say too little: a family of transformations has one for all its members.
same_transformation <- function(k, a, b) {
  if (is.null(a$trans[[k]]) || is.null(b$trans[[k]])) {
    return(is.null(a$trans[[k]]) && is.null(b$trans[[k]]))
  }
  ends <- transformation(a, k)$domain
  probes <- c(outer(c(-0.7, 0.7), 10^(-12:12)), ends[1] + diff(ends) * c(0.3, 0.6))
  u <- cbind(working_axis(a, k, probes), working_axis(b, k, probes))
  u <- u[is.finite(rowSums(u)), , drop = FALSE]
  identical(a$trans[[k]], b$trans[[k]]) ||
    (nrow(u) > 0 && all(abs(u[, 1] - u[, 2]) <= 1e-9 * abs(u[, 1])))
}

shared_transformations <- function(a, b) {
  Filter(function(k) same_transformation(k, a, b), transformed_columns(a))
}

no_columns <- integer()

transformed_columns <- function(domain) {
  if (is.null(domain)) no_columns else which(lengths(domain$trans) > 0)
}

columns_with_masses <- function(domain) which(lengths(domain$masses) > 0)

has_masses <- function(domain) any(lengths(domain$masses) > 0)

# For values in the data's units: the number of the mass that each is on, or 0. NULL without masses.
mass_numbers <- function(masses, x) {
  if (!is.null(masses)) .Call(ffi_mass_numbers, as.double(x), masses$values, masses$slack)
}

# The same for working coordinates.
place_numbers <- function(masses, u) {
  mass_numbers(list(values = masses$places, slack = 0 * masses$places), u)
}

onto_masses <- function(values, numbers, places) replace(values, numbers > 0, places[numbers])

# For points in working coordinates: a matrix of flags, with a column for each of theirs.
on_masses <- function(domain, u) {
  flags <- matrix(FALSE, row_count(u), column_count(u))
  for (k in columns_with_masses(domain)) {
    flags[, k] <- place_numbers(domain$masses[[k]], column_of(u, k)) > 0
  }
  flags
}

periodic_columns <- function(domain) which(!is.na(domain$period))

# The box in which results are given: within the edges or the window, and one period from each
# axis's start.
extent_of <- function(domain) {
  box <- domain$window$box %||% domain$edges
  for (k in periodic_columns(domain)) box[, k] <- domain$start[k] + c(0, domain$period[k])
  box
}

# One column's values in working coordinates, and NaN outside the transformation's domain. Periods
# are not wrapped.
working_axis <- function(domain, k, x) {
  map <- transformation(domain, k)
  if (is.null(map)) {
    return(x)
  }
  taken <- if (!is.character(domain$trans[[k]])) x >= map$domain[1] & x <= map$domain[2]
  if (isTRUE(all(taken))) {
    return(suppressWarnings(as.double(map$transform(x))))
  }
  replace(x + NaN, which(taken), working_axis(domain, k, x[which(taken)]))
}

data_axis <- function(domain, k, u) {
  map <- transformation(domain, k)
  if (is.null(map)) u else as.double(map$inverse(u))
}

map_columns <- function(x, columns, f) {
  if (length(columns) == 0) {
    return(x)
  }
  x <- lapply(seq_len(column_count(x)), column_of, x = x)
  x[columns] <- Map(f, columns, x[columns])
  x
}

wrap <- function(x, start, period) x - period * floor((x - start) / period)

to_working <- function(domain, x) {
  u <- map_columns(x, which(!is.na(domain$zone)), function(k, x) on_one_clock(domain, k, x))
  u <- map_columns(u, transformed_columns(domain), function(k, x) working_axis(domain, k, x))
  map_columns(u, if (is.null(domain$hidden)) columns_with_masses(domain), function(k, u) {
    onto_masses(u, mass_numbers(domain$masses[[k]], column_of(x, k)), domain$masses[[k]]$places)
  })
}

from_working <- function(domain, u) {
  x <- map_columns(u, transformed_columns(domain), function(k, u) data_axis(domain, k, u))
  x <- map_columns(x, columns_with_masses(domain), function(k, x) {
    onto_masses(x, place_numbers(domain$masses[[k]], column_of(u, k)), domain$masses[[k]]$values)
  })
  wrap_from_start(domain, x)
}

wrap_from_start <- function(domain, u) {
  map_columns(
    u, periodic_columns(domain), function(k, u) wrap(u, domain$start[k], domain$period[k])
  )
}

# The logarithm of the factor from a density in working coordinates to one in the data's units.
# `flat` is NULL, or a result of on_masses(), where there is no such factor.
log_jacobian <- function(domain, u, flat = NULL) {
  total <- 0
  for (k in transformed_columns(domain)) {
    column <- list(domain = domain, k = k, transformation = transformation(domain, k))
    slopes <- .Call(ffi_log_slopes, column, as.double(column_of(u, k)))
    total <- total + replace(slopes, flat[, k], 0)
  }
  total
}

# A 2 x d box of the data's units in working coordinates, cut to what the transformations take.
working_box <- function(domain, box) {
  for (k in transformed_columns(domain)) {
    within <- transformation(domain, k)$domain
    ends <- working_axis(domain, k, clamp(box[, k], within))
    rising <- domain$rising[k]
    ends[is.na(ends)] <- (c(-Inf, Inf) * if (rising) 1 else -1)[is.na(ends)]
    box[, k] <- if (rising) ends else rev(ends)
  }
  box
}

# The domain of some of the columns.
domain_of_columns <- function(domain, columns) {
  if (!is.null(domain)) {
    fields <- lapply(
      domain[names(domain) != "window"],
      function(field) if (is.matrix(field)) field[, columns, drop = FALSE] else field[columns]
    )
    c(fields, list(window = if (has_window(domain)) rescaled_window(domain$window, columns)))
  }
}

wrap_rows <- function(domain, u) {
  map_columns(
    u, periodic_columns(domain), function(k, u) wrap(u, domain$edges[1, k], domain$period[k])
  )
}

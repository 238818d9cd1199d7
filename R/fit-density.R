# A density: a sum of terms, each a kernel about some rows. Only this file looks inside one.
#
# Points are in working coordinates. Values are in the data's units, unless a name says "working".

#' @param sample The term's rows, in memory or on a lattice.
#' @param kernel A d x d covariance.
#' @param mass Number: the term's integral. It is negative for ks's negative weights.
#' @param rows NULL if it has all of the density's rows; else their numbers among those.
#' @noRd
new_term <- function(sample, kernel, mass = 1, rows = NULL) {
  list(sample = sample, kernel = kernel, mass = mass, rows = rows)
}

#' @param H The kernel, of which each term's is a multiple.
#' @param terms List of results of new_term().
#' @param settings List: the `tol`, relative to the peak, the `engine` and the `threads`.
#' @param correction NULL, or terms whose sum multiplies that of the others.
#' @param finest Number: the narrowest detail, as a multiple of H's standard deviations.
#' @param sample The sample that it was made from, unless that is its one term's.
#' @param edge String: at bounds, sums "reflect", or have the "linear" correction. In a window
#'   the first stands for one that restores the mass alone.
#' @param mass Number: the integral of the corrected sums, by which they are divided.
#' @param goes_on Flag: are its values continued a little way past a window?
#' @noRd
new_density <- function(schema, H, terms, settings, correction = NULL, finest = 1, sample = NULL,
                        edge = "reflect", mass = 1, goes_on = FALSE) {
  list(
    schema = schema, H = H, terms = terms, settings = settings, correction = correction,
    finest = finest, sample = sample, edge = edge, mass = mass, goes_on = goes_on
  )
}

new_settings <- function(tol, engine = "auto", threads = default_run()[1]) {
  list(tol = tol, engine = engine, threads = threads)
}

plain_density <- function(schema, sample, H, settings) {
  new_density(schema, H, list(new_term(sample, H)), settings)
}

# The rows are those with these numbers, or all. One whose mass has underflowed is dropped.
term_of <- function(x, w, kernel, run, rows = NULL) {
  if (min(w) == 0) rows <- (rows %||% seq_along(w))[w > 0]
  new_term(sample_of_rows(list(x = x, w = w), run), kernel, sum(w), rows)
}

# Terms with one kernel, whose masses are their samples' shares of `total`.
terms_of_samples <- function(samples, kernel, total) {
  lapply(samples, function(sample) new_term(sample, kernel, total_weight(sample) / total))
}

with_tol <- function(density, tol) {
  density$settings$tol <- tol
  density
}

# By direct sums that cut no tail.
with_all_digits <- function(density) {
  settings <- new_settings(.Machine$double.xmin, "exact", density$settings$threads)
  with_field(density, "settings", settings)
}

with_schema <- function(density, schema) with_field(density, "schema", schema)

with_edge <- function(density, edge) with_field(density, "edge", edge)

with_mass <- function(density, mass) with_field(density, "mass", mass)

past_its_window <- function(density) with_field(density, "goes_on", TRUE)

sample_behind <- function(density) density$sample %||% density$terms[[1]]$sample

finest_kernel <- function(density) density$finest^2 * density$H

widest_kernel <- function(density) {
  kernels <- lapply(density$terms, `[[`, "kernel")
  kernels[[which.max(vapply(kernels, `[`, 0, 1))]]
}

is_debiased <- function(density) !is.null(density$correction)

follows_slope <- function(density) density$edge == "linear"

corrects_edges <- function(density) follows_slope(density) || has_window(density$schema$domain)

# Is it other than the mixture from which draws come?
is_corrected <- function(density) is_debiased(density) || corrects_edges(density)

# Are its far tails those of a lattice, and not of the rows?
is_spread <- function(density) !holds_all(sample_behind(density))

# Where the edges are corrected, the sums themselves know of periods alone.
term_sums <- function(density, term, run) {
  settings <- density$settings
  schema <- density$schema
  if (follows_slope(density)) schema$domain$edges[, is.na(schema$domain$period)] <- c(-Inf, Inf)
  control <- list(engine = settings$engine, tol = settings$tol, strict = FALSE, run = run)
  new_sums(term$sample, schema, control)
}

run_of <- function(density) as.double(c(density$settings$threads, interactive()))

query_of_terms <- function(terms, points, order, leaving) {
  rows <- if (!is.null(leaving)) lapply(terms, `[[`, "rows")
  new_query(points, terms[[1]]$kernel, order, leaving = leaving, terms = rows)
}

# Before any correction at the edges.
plain_sum <- function(density, terms, query, run) {
  track_progress(run)
  .Call(ffi_terms_at, term_sums(density, terms[[1]], run), query, terms)
}

sum_of_terms <- function(density, terms, points, order, run, leaving = NULL) {
  query <- query_of_terms(terms, points, order, leaving)
  values <- plain_sum(density, terms, query, run)
  if (corrects_edges(density)) values * edge_factors(density, terms, query, values, run) else values
}

#' @param plain The terms' sums for the query, before the correction.
#' @noRd
edge_factors <- function(density, terms, query, plain, run) {
  edge <- list(
    support = support_of(density$schema$domain), goes_on = isTRUE(density$goes_on),
    slope = follows_slope(density) * slope_share(density$schema$domain), plain = plain
  )
  .Call(ffi_edge_factors, term_sums(density, terms[[1]], run), c(query, edge), terms)
}

#' The density, or its derivatives of some order
#' @param points Rows, or a grid.
#' @return A matrix with a row for each point, and the attributes of sums_at().
#' @noRd
evaluate <- function(density, points, order = 0L, run = run_of(density)) {
  in_data_units(evaluate_working(density, points, order, run), density$schema$domain, points)
}

#' @param leaving NULL, or a result of new_leaving(). The rows that are left keep their weights.
#' @noRd
evaluate_working <- function(density, points, order = 0L, run = run_of(density), leaving = NULL) {
  values <- sum_of_terms(density, density$terms, points, order, run, leaving)
  if (is_corrected(density)) {
    factors <- debiasing_at(density, points, run, leaving) / density$mass
    values <- structure(values * factors, cut = TRUE)
  }
  values
}

# Its logarithm by direct sums, without underflow at any distance.
evaluate_working_log <- function(density, points, run = run_of(density), leaving = NULL) {
  log_sum <- function(a, b) pmax(a, b) + ifelse(a == b, log(2), log1p(exp(-abs(a - b))))
  log_of <- function(terms) {
    logs <- Reduce(log_sum, lapply(terms, function(term) {
      own <- if (!is.null(leaving)) with_field(leaving, "rows", places_of(term$rows, leaving))
      sums <- term_sums(density, term, run)
      log(term$mass) + c(sums_at(sums, points, term$kernel, log = TRUE, leaving = own))
    }))
    if (!corrects_edges(density)) {
      return(logs)
    }
    query <- query_of_terms(terms, points, 0L, leaving)
    logs + log(edge_factors(with_all_digits(density), terms, query, exp(logs), run))
  }
  log_of(density$terms) - log(density$mass) +
    if (is_debiased(density)) log_of(density$correction) else 0
}

in_data_units <- function(values, domain, points) {
  if (length(transformed_columns(domain)) == 0) {
    return(values)
  }
  # Far out in a tail, the factor can overflow where the product does not.
  factors <- exp(log_jacobian(domain, as_rows(points)) / 2)
  scaled <- values * factors * factors
  odd <- which(!is.finite(scaled))
  scaled[odd] <- (values[odd] != 0) * .Machine$double.xmax
  scaled
}

debiasing_at <- function(density, points, run, leaving = NULL) {
  if (!is_debiased(density)) {
    return(1)
  }
  c(sum_of_terms(density, density$correction, points, 0L, run, leaving))
}

# The density over that from which draws come.
correction_at <- function(density, points, run = run_of(density)) {
  at_edges <- 1
  if (has_window(density$schema$domain)) {
    query <- query_of_terms(density$terms, points, 0L, NULL)
    plain <- plain_sum(density, density$terms, query, run)
    at_edges <- edge_factors(density, density$terms, query, plain, run)
  } else if (follows_slope(density)) {
    at_edges <- c(sum_of_terms(density, density$terms, points, 0L, run)) /
      c(evaluate_working(as_drawn(density), points, 0L, run))
    at_edges <- pmin.int(replace(at_edges, is.na(at_edges), 1), refinement$most_over_reflection)
  }
  at_edges * debiasing_at(density, points, run) / density$mass
}

#' The terms before any correction, each as the rows `x`, their masses `w`, and their `kernel`
#'
#' A lattice's nodes stand for the rows spread on them. The spline has already widened those, so
#' their kernel is narrower by as much.
#' @noRd
mixtures_of <- function(density) {
  lapply(density$terms, function(term) {
    if (!is_on_lattice(term$sample)) {
      x <- held_rows(term$sample)$x
      return(list(x = x, w = term$mass * shares_of(term$sample), kernel = term$kernel))
    }
    nodes <- lattice_nodes(term$sample)
    narrower <- term$kernel - nodes$widening
    list(
      x = fold_inside(nodes$rows$x, density$schema$domain),
      w = term$mass * nodes$rows$w / sum(nodes$rows$w),
      kernel = if (is.null(whitener(narrower))) term$kernel else narrower
    )
  })
}

# The terms whose kernels are wider than H, each as its rows' `range`, its `mass` and its `kernel`.
wide_terms <- function(density) {
  wide <- list()
  for (term in density$terms) {
    if (term$kernel[1] <= density$H[1]) next
    own <- list(range = term$sample$moments$range, mass = term$mass, kernel = term$kernel)
    wide[[length(wide) + 1]] <- own
  }
  wide
}

# The box that holds the rows, and so many standard deviations of their kernels.
extent_of_kernels <- function(density, deviations) {
  ends <- lapply(density$terms, function(term) {
    reach <- deviations * sqrt(variances_of(term$kernel))
    term$sample$moments$range + c(-1, 1) * rep(reach, each = 2)
  })
  column_ranges(do.call(rbind, ends))
}

# The part of that box which the domain's extent holds too.
reach_in_domain <- function(density, deviations) {
  reach <- extent_of_kernels(density, deviations)
  extent <- extent_of(density$schema$domain) %||% reach
  rbind(pmax(reach[1, ], extent[1, ]), pmin(reach[2, ], extent[2, ]))
}

# The same rows under another multiple of H. It has no `correction`.
with_kernel <- function(density, kernel) {
  factor <- kernel[1] / density$H[1]
  density$terms <- lapply(density$terms, \(term) with_field(term, "kernel", factor * term$kernel))
  with_field(density, "H", kernel)
}

# The sum with each row's weight times a factor of 0 or more. It has no `correction`.
reweighted <- function(density, factors) {
  terms <- lapply(density$terms, function(term) {
    w <- term$mass * shares_of(term$sample) * factors[term$rows %||% TRUE]
    if (max(w) > 0) term_of(held_rows(term$sample)$x, w, term$kernel, one_thread, term$rows)
  })
  density[c("terms", "sample")] <- list(terms[lengths(terms) > 0], sample_behind(density))
  density
}

# The same rows and masses under another kernel, on the whole of space.
with_free_kernel <- function(density, kernel, tol) {
  terms <- lapply(density$terms, function(term) new_term(term$sample, kernel, term$mass))
  with_tol(new_density(with_domain(density$schema, NULL), kernel, terms, density$settings), tol)
}

#' Draws from the density before any correction
#' @param choice Numbers in (0, 1), one for each draw, which choose the rows.
#' @param noise A matrix of standard normal numbers, with a row for each draw.
#' @return A matrix of points, with the `lambda` by which each one's kernel is wider than H.
#' @noRd
draw <- function(density, choice, noise) {
  mixtures <- mixtures_of(density)
  weights <- lapply(mixtures, `[[`, "w")
  total <- cumsum(unlist(weights))
  row <- findInterval(choice * total[length(total)], total[-length(total)]) + 1
  first <- cumsum(c(0, lengths(weights)))
  term <- findInterval(row - 1, first)
  by_term <- order(term, method = "radix")
  ends <- c(0, cumsum(tabulate(term, length(mixtures))))
  for (m in seq_along(mixtures)) {
    own <- by_term[ends[m] + seq_len(ends[m + 1] - ends[m])]
    noise[own, ] <- take_rows(mixtures[[m]]$x, row[own] - first[m]) +
      noise[own, , drop = FALSE] %*% chol.default(mixtures[[m]]$kernel)
  }
  widths <- vapply(mixtures, function(mixture) sqrt(mixture$kernel[1] / density$H[1]), 0)
  `attr<-`(fold_inside(noise, density$schema$domain), "lambda", widths[term])
}

# A fixed set of draws.
even_draws <- function(density, count) {
  draw(density, (seq_len(count) - 0.5) / count, even_noise(count, density$schema$d))
}

# The density that draw() draws from, built afresh from its rows, with a mass of 1.
drawn_density <- function(density) {
  mixtures <- mixtures_of(density)
  total <- sum(vapply(mixtures, function(mixture) sum(mixture$w), 0))
  terms <- lapply(mixtures, function(mixture) {
    new_term(sample_of_rows(mixture[c("x", "w")]), mixture$kernel, sum(mixture$w) / total)
  })
  new_density(without_window(density$schema), density$H, terms, density$settings)
}

without_correction <- function(density) {
  density[c("correction", "edge", "mass")] <- list(NULL, "reflect", 1)
  density
}

# That from which draws come. They take no account of a window.
as_drawn <- function(density) {
  with_schema(without_correction(density), without_window(density$schema))
}

#' About the same density, as rows in memory under one kernel
#'
#' A lattice gives its nodes. Kernels of many widths, or a correction, give draws under a kernel too
#' narrow to widen them much.
#' @return A list: the `rows`, as a part, and the `kernel`.
#' @noRd
as_one_mixture <- function(density) {
  widths <- vapply(density$terms, function(term) term$kernel[1], 0)
  if (is_corrected(density) || any(widths != density$H[1])) {
    x <- even_draws(density, 2^15)
    w <- pmax(correction_at(density, x), 1e-300) + double(nrow(x))
    return(list(rows = list(x = take_rows(x), w = w), kernel = density$H / 6))
  }
  list(rows = rows_standing_for(density), kernel = mixtures_of(density)[[1]]$kernel)
}

# Those that it was made from, or for data in parts the lattice's nodes.
rows_standing_for <- function(density) {
  if (is_spread(density)) bind_parts(mixtures_of(density)) else held_rows(sample_behind(density))
}

#' The density times the sum of further terms
#' @param sharpening Number: the factor on its finest detail.
#' @noRd
debiased <- function(density, terms, sharpening) {
  density[c("correction", "finest")] <- list(terms, sharpening * density$finest)
  density
}

# Up to format 5, terms did not say which rows they hold.
with_numbered_terms <- function(density) {
  numbered <- function(term) {
    own <- if (!is.null(density$sample) && !is_spread(density)) held_rows(term$sample)
    rows <- if (!is.null(own)) match_rows(own, held_rows(density$sample))
    new_term(term$sample, term$kernel, term$mass, rows)
  }
  density$terms <- lapply(density$terms, numbered)
  if (is_debiased(density)) density$correction <- lapply(density$correction, numbered)
  density
}

# Sums of Gaussians over a sample. The core chooses the engine, and folds in the rows' images.

#' @param control From check_control(), or any list with its `engine`, `tol`, `strict` and `run`.
#' @param binning For the binned engine, a result of new_binning().
#' @return What src/ffi/records.c reads, and the `schema`, by which faults name their columns.
#' @noRd
new_sums <- function(sample, schema, control,
                     binning = if (control$engine == "binned") new_binning(control, schema$d)) {
  domain <- schema$domain
  roundness <- projection_of(schema)$roundness
  list(
    sample = sample, schema = schema, edges = if (has_edges(domain)) domain$edges,
    periodic = as.integer(!is.na(domain$period)), window = domain$window$rings,
    sphere = if (isTRUE(roundness > 0)) c(earth_radius, roundness),
    tracks = if (length(sample$chain) > 1 && is_of_places(schema)) TRUE,
    engine = if (control$engine != "auto") control$engine, tol = control$tol,
    strict = control$strict, binning = binning, run = control$run
  )
}

# For work that only visits the rows, and so has no use for an engine or a tolerance.
sums_for_rows <- function(sample, run) {
  control <- list(engine = "auto", tol = 0.1, strict = FALSE, run = run)
  new_sums(sample, plain_schema(length(sample$moments$mean)), control)
}

#' @param counts NULL, or an array that the user binned, with its outer nodes as `limits`.
#' @noRd
new_binning <- function(control, d, gridsize = control$gridsize, counts = NULL, limits = NULL) {
  check_limit(
    d, "grid_columns", "This engine would work in %s dimensions",
    "Use `engine = \"auto\"` or `\"exact\"`."
  )
  list(
    gridsize = check_gridsize(gridsize %||% default_gridsize(d), d),
    reach = if (control$support == "full") Inf else control$tau, counts = counts, limits = limits
  )
}

#' Calls the core, and makes the passes over parts that it asks for
#'
#' The core keeps nothing between calls. It starts again, and finds each pass's findings waiting.
#' @param call Function of those findings, which makes the `.Call()`.
#' @param allowed NULL for rows in memory, or how many passes it may plan for.
#' @noRd
call_core <- function(sums, call, allowed = passes_left(sums$sample)) {
  track_progress(sums$run)
  passes <- if (!is.null(allowed)) list(allowed = allowed, findings = list())
  repeat {
    result <- call(passes)
    if (!inherits(result, "kernband_fault")) {
      return(result)
    }
    if (result$cause != "needs_pass") stop_on_data(result, new_data(sums$schema, sums$sample))
    passes$findings <- c(passes$findings, list(make_pass(sums$sample, result$pass)))
  }
}

#' The weighted mean over the rows of g(point - row), with g the normal density or its derivatives
#' @param points Rows, or a grid.
#' @param leaving NULL, or a result of new_leaving().
#' @return A matrix with a row for each point, and a column for each number of the summand. Its
#'   attributes are the `engine`, and the flag that a grid was too `coarse`.
#' @noRd
sums_at <- function(sums, points, kernel, summand = 0L, leaving = NULL) {
  on_grid <- is_grid(points)
  query <- list(
    kernel = kernel, summand = summand, points = if (!on_grid) points, grid = if (on_grid) points,
    leaving = leaving
  )
  call_core(sums, function(passes) .Call(ffi_sums_at, sums, query, passes))
}

#' Which rows each point leaves out of its sum
#' @param rows,points Numbers: the place of each in a sequence.
#' @param window Number: a point leaves out the rows that are at most so many places from it.
#' @noRd
new_leaving <- function(rows, points = rows, window = 0) {
  list(rows = as.double(rows), points = as.double(points), window = window)
}

#' The V-statistic of a summand, or without the `diagonal` its U-statistic
#' @return Its numbers, with their standard errors as `se` if the pairs were sampled.
#' @noRd
pair_mean <- function(sums, kernel, summand, diagonal) {
  if (!diagonal && effective_size(sums$sample) < 1 + 1e-12) {
    abort("too_few_rows", "Without the diagonal, a pair sum needs two rows.")
  }
  query <- list(kernel = kernel, summand = summand, diagonal = diagonal)
  mean <- call_core(sums, function(passes) .Call(ffi_pair_mean, sums, query, passes))
  report_sum(mean, sums, "the sum is unreliable.")
  structure(mean$values, se = mean$errors)
}

report_sum <- function(estimate, sums, consequence) {
  if (estimate$coarse) warn_coarse_grid(estimate$engine, consequence)
  if (sums$strict && !is.null(estimate$errors)) warn_tol_missed()
}

warn_coarse_grid <- function(engine, consequence) {
  text <- if (engine == "binned") {
    c(
      "The kernel is narrower than half a cell of the grid",
      "Give a larger grid size, or leave the engine to kernband."
    )
  } else {
    c(
      "Three passes over the parts left the grid too coarse",
      "Give a narrower `start` in kernband_control(), or transform skewed columns."
    )
  }
  warn("coarse_grid", paste0(text[1], ", so ", consequence), text[2])
}

warn_tol_missed <- function() {
  warn(
    "inexact", "Only a sample of the parts' rows could be summed, so `tol` is not met.",
    "The result states its standard error. For less, pass the rows in memory."
  )
}

#' Linear binning
#' @return A list: the `counts`, in the units of the weights, and how many rows lay `outside`.
#' @noRd
bin_sample <- function(sample, grid, run) {
  sums <- sums_for_rows(sample, run)
  found <- call_core(sums, function(passes) .Call(ffi_bin, sums, grid, passes))
  counts <- array(found * (total_weight(sample) / sample$moments$weight), grid$gridsize)
  list(counts = counts, outside = found[length(found)])
}

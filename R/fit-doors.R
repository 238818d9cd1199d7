# All that can be asked of a density. Each function here is a door: it makes one call into the core,
# where src/density/distribution.h declares the work.
#
# Points are in working coordinates. Heights and sizes are in the data's units.

# The record that src/ffi/density_record.c reads. Progress is shown until the caller returns.
for_core <- function(density, run = run_of(density), frame = parent.frame()) {
  track_progress(run, frame)
  domain <- density$schema$domain
  transformations <- if (length(transformed_columns(domain)) > 0) {
    lapply(seq_len(density$schema$d), transformation, domain = domain)
  }
  sphere <- if (on_sphere(density$schema)) c(earth_radius, projection_of(density$schema)$start)
  c(density, list(run = run, transformations = transformations, sphere = sphere))
}

# ---- fit ----

#' @param refine From read_refinement().
#' @return Each row's lambda.
#' @noRd
adapted_widths <- function(pilot, refine, run) {
  record <- for_core(pilot, run)
  .Call(ffi_fit_widths, record, refine)
}

# The sum at each row before debiasing, in working coordinates.
pilot_heights <- function(density, run) {
  record <- for_core(density, run)
  .Call(ffi_fit_heights, record)
}

# For one column with a step: NULL, or the factors on its rows that src/density/raking.c finds.
raking_factors <- function(density, run) {
  record <- for_core(density, run)
  .Call(ffi_fit_factors, record)
}

# For a density whose `mass` is still 1.
normalised <- function(density, run = run_of(density)) {
  record <- for_core(density, run)
  with_mass(density, .Call(ffi_fit_mass, record))
}

#' @return A list: the `finest` detail, as a multiple of H's standard deviations; and the `terms`
#'   of the mixture, widest first. Each has its `factor` on H, its `mass`, and its rows' `range`.
#' @noRd
kernel_sizes <- function(density) .Call(ffi_kernel_sizes, for_core(density, one_thread))

# In working coordinates.
finest_kernel <- function(density) {
  refined <- is_adaptive(density) || is_debiased(density)
  in_working_units(density$H, density$schema) * if (refined) kernel_sizes(density)$finest^2 else 1
}

widest_kernel <- function(density) kernel_sizes(density)$terms[[1]]$factor * density$H

#' For a density with one kernel
#' @return A list: `rows`, as a part, and the `kernel` under which they give it before any
#'   correction. For data in parts they are a lattice's nodes, and that is narrower than H.
#' @noRd
mixture_rows <- function(density) .Call(ffi_mixture_rows, for_core(density, one_thread))

# ---- at ----

#' The density, its logarithm, or its derivatives of some order
#' @param points Rows, or a grid. NULL for the density's own rows, or those with these `numbers`;
#'   the core keeps the answer for those.
#' @param working Flag: give the density of the working coordinates?
#' @param precision NULL for values. Else logarithms, with this error at most: fainter values are
#'   summed directly, unless they are no more than `spared`. With 0, all are.
#' @param leaving NULL, or a result of new_leaving(). The other rows' weights then sum to 1.
#' @param tol NULL for the density's own.
#' @param extends Flag: continue the density a little way past a window?
#' @param repeats Flag: is the caller likely to ask again, at other points?
#' @return A matrix with a row for each point, and the attributes of sums_at().
#' @noRd
evaluate <- function(density, points, order = 0L, run = run_of(density), working = FALSE,
                     precision = NULL, spared = 0, leaving = NULL, numbers = NULL, tol = NULL,
                     extends = FALSE, repeats = FALSE) {
  at_rows <- is.null(points)
  if (at_rows) {
    points <- held_rows(sample_behind(density))$x
    if (!is.null(numbers)) points <- take_rows(points, numbers)
  }
  on_grid <- is_grid(points)
  record <- for_core(density, run)
  .Call(ffi_density_at, record, list(
    points = if (!on_grid) points, grid = if (on_grid) points, at_rows = at_rows, order = order,
    working = working, precision = precision, spared = spared, leaving = leaving, tol = tol,
    extends = extends, repeats = repeats
  ))
}

working_heights <- function(density, points) c(evaluate(density, points, working = TRUE))

# The name of the engine that would give the values on a grid.
engine_for_grid <- function(density, grid, order) {
  .Call(ffi_density_engine, for_core(density, one_thread), grid, order)
}

# ---- measure ----

# `box` is 2 x d. A periodic column counts as often as the box holds it.
mass_in_box <- function(density, box) {
  record <- for_core(density)
  .Call(ffi_mass_in_box, record, as.double(box))
}

# For one column: the values, in the data's units, with these shares of the mass below them.
data_quantiles <- function(density, shares) {
  record <- for_core(density)
  .Call(ffi_density_quantiles, record, as.double(shares))
}

# For one column: the shares of the mass at or below these values, which are in the data's units.
data_shares <- function(density, x) {
  domain <- density$schema$domain
  record <- for_core(density)
  ends <- .Call(ffi_ends_of_roundings, record, x)
  u <- working_axis(domain, 1, clamp(ends, transformation(domain, 1)$domain %||% c(-Inf, Inf)))
  beyond <- is.na(u) # a user's function need not take the ends of its domain
  u[beyond] <- Inf * (ends[beyond] - data_quantiles(density, 0.5)) * (domain$rising - 0.5)
  .Call(ffi_density_shares, record, x, u)
}

# Each column's mean in the data's units; on a circle, the mean direction.
data_means <- function(density) {
  record <- for_core(density)
  unlist(wrap_from_start(density$schema$domain, as.list(.Call(ffi_density_means, record))))
}

#' The distribution function of a plain estimate with one kernel, no bounds and no periods
#' @param columns List of each column's values, which are `crossed` as a grid's axes are, or not.
#' @param lower Flag: the mass below the point in every column, or that above it?
#' @noRd
orthant_masses <- function(density, columns, crossed, lower, run = run_of(density)) {
  record <- for_core(density, run)
  .Call(ffi_orthant_masses, record, columns, list(crossed = crossed, lower = lower))
}

#' The sets where the density is at least some level
#' @param prob,level One is NULL, and the other gives the sets.
#' @return A list: each one's `prob`, `level` and `size`.
#' @noRd
regions_of <- function(density, prob = NULL, level = NULL) {
  record <- for_core(density)
  .Call(ffi_regions, record, as.double(prob %||% level), is.null(prob))
}

# ---- outline ----

#' @param box For two columns, a 2 x 2 matrix that cuts the outline.
#' @return A list of matrices of vertices, in working coordinates. In one column each is an
#'   interval's two ends. In two it is a ring, whose last row repeats its first; a point is in the
#'   region if an odd number of rings surround it.
#' @noRd
outline_at <- function(density, level, box = NULL) {
  record <- for_core(density)
  .Call(ffi_outline, record, level, as.double(box))
}

# ---- draw ----

# Rows in the data's units, from R's random stream.
random_draws <- function(density, count) {
  check_draws(as.double(count) * density$schema$d)
  record <- for_core(density)
  wrap_from_start(density$schema$domain, .Call(ffi_random_draws, record, count))
}

#' About so many draws that are the same in every call, and leave R's random stream alone
#' @param heights Flag: are those wanted?
#' @return A list: the `points`; the `mass` that each stands for, of 1 in all; and their `values`.
#' @noRd
even_draws <- function(density, count, heights = FALSE) {
  record <- for_core(density)
  drawn <- .Call(ffi_even_draws, record, count, heights)
  list(
    points = drawn$points, mass = drawn$mass / sum(drawn$mass),
    values = if (heights) clamp(exp(drawn$logs), c(.Machine$double.xmin, .Machine$double.xmax))
  )
}

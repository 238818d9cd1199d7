# A density, as plain data. src/density does all the work on it, through R/fit-doors.R. Only those
# two and this file look inside one, but for its `schema` and `H`.

#' @param sample The rows, in working coordinates.
#' @param H The kernel's covariance, d x d.
#' @param settings From new_settings().
#' @param lambda NULL, or each row's factor on the kernel's standard deviations. It is stored in
#'   half the space, as `log_widths`, since a fit has it too.
#' @param growth Number: jacobian_growth() for `H`.
#' @param factors NULL, or a factor on each row's share of the weight. Without `lambda`, they may
#'   be negative.
#' @param edge String: at bounds, sums "reflect", or have the "linear" correction. In a window
#'   the first stands for a correction that restores the mass alone.
#' @param spread NULL, or what stands for rows that came in parts, from spread_of().
#' @return A list of those; the flag `debias`, with NULL or the `pilot_heights` that it divides by;
#'   the `mass` by which the corrected sums are divided, for each stratum; NULL, or the `scaling` of
#'   the strata's kernels; and NULL or a `handle`.
#' @noRd
new_density <- function(schema, sample, H, settings, lambda = NULL, growth = 0, factors = NULL,
                        edge = "reflect", spread = NULL) {
  list(
    schema = schema, sample = sample, H = H, settings = settings,
    log_widths = as_log_widths(lambda), growth = growth, factors = factors, edge = edge,
    spread = spread, debias = FALSE, pilot_heights = NULL, mass = 1, scaling = NULL, handle = NULL
  )
}

unit_of_log_widths <- 2^-24 # as in src/density/density.h

as_log_widths <- function(lambda) {
  if (!is.null(lambda)) as.integer(round(log(lambda) / unit_of_log_widths))
}

#' @param tol Number: the error allowed, relative to the peak.
#' @noRd
new_settings <- function(tol, engine = "auto", threads = default_run()[1]) {
  list(tol = tol, engine = engine, threads = threads)
}

# The core then keeps what it prepares for the density, and for those made from it below.
with_handle <- function(density) with_field(density, "handle", .Call(ffi_new_density_handle, NULL))

without_handle <- function(density) `[<-`(density, "handle", list(NULL))

#' @param heights NULL, or the sum at each row before debiasing. The core finds them again where
#'   they are not stored.
#' @noRd
with_debiasing <- function(density, heights) {
  density[c("debias", "pilot_heights")] <- list(TRUE, heights)
  density
}

with_mass <- function(density, mass) with_field(density, "mass", mass)

with_schema <- function(density, schema) with_field(density, "schema", schema)

with_edge <- function(density, edge) with_field(density, "edge", edge)

# The weights stay, so this changes only how much of a row is left out.
recounted <- function(density, counts) {
  rows <- with_field(held_rows(density$sample), "counts", counts)
  with_field(density, "sample", with_rows(density$sample, rows))
}

without_correction <- function(density) {
  density[c("debias", "edge", "mass")] <- list(FALSE, "reflect", 1)
  density
}

# The mixture of its kernels, which takes no account of a window.
as_mixture <- function(density) {
  with_schema(without_correction(density), without_window(density$schema))
}

# Each stratum of rows on the same point masses then scales a selected kernel to its own size, but
# does not narrow one that the rounding comes near.
scaled_by_stratum <- function(density, kernel) {
  least <- min(max(kernel$least) * rounding$kept_clear, 1)
  with_field(density, "scaling", if (!is.null(kernel$selected_for)) c(kernel$selected_for, least))
}

# The next three have other sums, and so no handle. They are for densities that are not debiased.

with_widths <- function(density, lambda, growth = 0, tol = density$settings$tol) {
  density[c("log_widths", "growth")] <- list(as_log_widths(lambda), growth)
  density$settings$tol <- tol
  without_handle(density)
}

with_kernel <- function(density, kernel) without_handle(with_field(density, "H", kernel))

reweighted <- function(density, factors) without_handle(with_field(density, "factors", factors))

sample_behind <- function(density) density$sample

settings_of <- function(density) density$settings

run_of <- function(density) as.double(c(density$settings$threads, interactive()))

# For further work on its rows, with its threads and this `tol`.
quiet_control <- function(density, tol) {
  check_control(kernband_control(threads = density$settings$threads, progress = FALSE), tol)
}

edge_of <- function(density) density$edge

is_raked <- function(density) !is.null(density$factors) && any(density$schema$domain$step > 0)

is_debiased <- function(density) density$debias

is_adaptive <- function(density) !is.null(density$log_widths)

# Is it other than a mixture of its kernels?
is_corrected <- function(density) {
  density$debias || density$edge == "linear" || has_window(density$schema$domain)
}

# Does a lattice stand for its rows?
is_spread <- function(density) !is.null(density$spread)

# From data and a kernel to a density, and its values on a grid.

#' @param data In working coordinates, as is `box`.
#' @param kernel From new_kernel(), and `recipe` NULL or from new_recipe().
#' @param gridsize,box NULL, or the user's grid.
#' @noRd
estimate_density <- function(data, kernel, deriv, gridsize, box, control, recipe) {
  schema <- data$schema
  H <- kernel$H
  filled <- filled_data(data)
  check_folds(schema$domain, H, 1)
  check_kernel_in_window(schema$domain, H)
  check_jacobian(filled, H)
  growth <- jacobian_growth(filled, H)
  settings <- new_settings(
    working_tol(control$tol, growth),
    if (control$engine == "binned") "auto" else control$engine,
    control$threads
  )
  refine <- refinement_on(recipe$refine, schema$domain)
  if (!is.null(refine)) settings$tol <- settings$tol / 4 # the errors of several sums compound
  density <- with_handle(new_density(schema, lasting_sample(data$sample), H, settings))
  if (has_masses(schema$domain)) density <- scaled_by_stratum(density, kernel)
  lambda <- widths_for(density, refine, kernel, control$run)
  if (!is.null(lambda)) lambda <- within_jacobian(filled, H, lambda)
  rakes <- schema$d == 1 && !is.null(schema$domain$step) && !is.null(kernel$selected_for) &&
    holds_all(data$sample) && max(kernel$least) * rounding$kept_clear > 1
  density <- refine_density(density, refine, lambda, growth, control$run, rakes)
  fit_on <- function(grid, values, note) {
    n_effective <- kernel$n_effective %||% effective_size(data$sample)
    new_fit(
      density, deriv, grid, values, data$sample, n_effective, kernel$bandwidth, note, lambda, recipe
    )
  }
  if (schema$d > size_limits$grid_columns) {
    return(fit_on(NULL, NULL, NULL))
  }

  chosen <- choose_grid(filled$sample, density, gridsize, box, among_groups(data$sample))
  nodes <- prod(chosen$grid$gridsize)
  check_limit(
    nodes * table_size(schema$d, deriv), "nodes", "The result has %s values", "Lower `gridsize`."
  )
  in_memory <- holds_all(data$sample)
  check_folds(schema$domain, H, if (in_memory) min(nodes, data$sample$moments$n) else nodes)
  if (!in_memory) density <- spread_density(data, H, deriv, nodes, settings, control)
  values <- values_on_grid(density, data, chosen$grid, deriv, control)
  fit <- fit_on(chosen$grid, values, chosen$note)
  if (!is.null(fit$note)) report_grid(fit, chosen$cropped)
  fit
}

#' @param plain A density with no refinement.
#' @param refine NULL, or from read_refinement().
#' @return NULL, or each row's lambda: from `adapt`, and at least what its rounding asks.
#' @noRd
widths_for <- function(plain, refine, kernel, run) {
  adapts <- isTRUE(refine$exponent > 0)
  if (!adapts && max(kernel$least) < rounding$noticed) {
    return(NULL)
  }
  pilot <- with_widths(with_edge(plain, refine$edge %||% "reflect"), kernel$start)
  pmax.int(if (adapts) adapted_widths(pilot, refine, run) else 1, kernel$least)
}

#' @param lambda NULL, or each row's factor.
#' @param growth From jacobian_growth().
#' @param rakes Flag: is its curve to pass through the probabilities of the multiples of its step?
#' @return The density with those, and with the other refinements.
#' @noRd
refine_density <- function(plain, refine, lambda, growth, run, rakes = FALSE) {
  density <- with_edge(plain, refine$edge %||% "reflect")
  if (!is.null(lambda)) {
    tol <- working_tol(settings_of(plain)$tol, growth * max(max(lambda) - 1, 0))
    density <- with_handle(with_widths(density, lambda, growth, tol))
  }
  if (isTRUE(refine$debias)) {
    # In one column the heights are quick to find again, and would double the size of the rows.
    density <- with_debiasing(density, if (plain$schema$d > 1 || rakes) pilot_heights(density, run))
  }
  factors <- if (rakes) raking_factors(density, run)
  if (!is.null(factors)) density <- with_handle(reweighted(density, factors))
  if (is.null(refine)) density else normalised(density, run)
}

#' The values on a grid, or NULL if they can wait until they are read
#'
#' Those from parts cannot wait, since their lattice may prove too coarse, which needs a warning.
#' The binned engine bins the rows and their images, so it is not used for parts in a domain that
#' has images.
#' @noRd
values_on_grid <- function(density, data, grid, deriv, control) {
  domain <- data$schema$domain
  if (control$engine != "binned" && holds_all(data$sample)) {
    return(grid_values_now(density, grid, deriv, among_groups(data$sample), control$run))
  }
  if (control$engine != "binned" || (has_edges(domain) && !holds_all(data$sample))) {
    values <- evaluate(density, grid, deriv, control$run)
    if (attr(values, "coarse")) {
      warn_coarse_grid(
        "spectral", "the estimate may miss `tol`. Call again with this `H` to mend that."
      )
    }
    return(values)
  }
  binning <- new_binning(control, data$schema$d, grid$gridsize)
  values <- sums_at(new_sums(data$sample, data$schema, control, binning), grid, density$H, deriv)
  if (attr(values, "coarse")) warn_coarse_grid("binned", "the binned estimate is rough.")
  if (deriv == 0) values[values < 0] <- 0
  values * exp(log_jacobian(domain, as_rows(grid)))
}

# A density from data in parts keeps a lattice of binned weights in place of its rows. If the parts
# may not be read again, that is the lattice that the selection made.
spread_density <- function(data, H, deriv, nodes, settings, control) {
  sample <- data$sample
  if (!settings$engine %in% c("auto", "spectral")) {
    stop_fault(list(cause = "not_in_memory", detail = settings$engine))
  }
  if (is.null(spread_of(sample)) || passes_left(sample) > 0) {
    sums <- new_sums(sample, data$schema, with_field(control, "engine", "spectral"))
    query <- list(kernel = H, summand = deriv, points = nodes)
    call_core(sums, function(passes) .Call(ffi_spread, sums, query, passes))
  }
  settings$engine <- "auto"
  with_handle(
    new_density(data$schema, lasting_sample(sample), H, settings, spread = spread_of(sample))
  )
}

# Refuses a kernel so wide that the points would have too many images in the bounds and periods.
check_folds <- function(domain, H, points) {
  if (has_edges(domain)) {
    reach <- tuning$fold_reach * sqrt(variances_of(H))
    folds <- 1 + 2 * reach / (domain$edges[2, ] - domain$edges[1, ])
    check_limit(
      max(points, 1000) * prod(folds), "nodes",
      "A kernel this wide folds into the bounds or the period from %s points",
      "Use a narrower kernel, or a smaller grid."
    )
  }
}

# Regions and plots do not depend on the grid. So a coarse or cropped one gets a warning only if it
# is far out, and only in one or two columns, where people plot `estimate` themselves.
report_grid <- function(fit, cropped) {
  if (length(fit$grid) <= 2 && (fit$deriv > 0 || grid_misleads(fit))) {
    warn(
      c(if (!is.null(cropped)) "outside_grid", "coarse_grid"), fit$note,
      "Choose `limits`, raise `gridsize`, or give skewed columns a `trans`."
    )
  }
}

# From data and a kernel to a density, and its values on a grid.

#' @param data In working coordinates, as are `H` and `box`.
#' @param gridsize,box NULL, or the user's grid.
#' @param refine NULL, or a result of read_refinement(), and `least` its smallest lambda.
#' @param ... Arguments of new_fit().
#' @noRd
estimate_density <- function(data, H, deriv, gridsize, box, control, refine = NULL, least = 0,
                             ...) {
  schema <- data$schema
  check_folds(schema$domain, H, 1)
  check_kernel_in_window(schema$domain, H)
  check_jacobian(data, H)
  settings <- new_settings(
    working_tol(control$tol, jacobian_growth(data, H)),
    if (control$engine == "binned") "auto" else control$engine,
    control$threads
  )
  refine <- refinement_on(refine, schema$domain)
  if (!is.null(refine)) settings$tol <- settings$tol / 4 # the errors of several sums compound
  density <- with_handle(new_density(schema, lasting_sample(data$sample), H, settings))
  refined <- if (!is.null(refine)) refine_density(density, refine, least, control$run)
  density <- refined$density %||% density
  if (schema$d > size_limits$grid_columns) {
    return(new_fit(density, deriv, NULL, NULL, data$sample, lambda = refined$lambda, ...))
  }

  chosen <- choose_grid(data$sample, density, gridsize, box)
  nodes <- prod(chosen$grid$gridsize)
  check_limit(
    nodes * table_size(schema$d, deriv), "nodes", "The result has %s values", "Lower `gridsize`."
  )
  in_memory <- holds_all(data$sample)
  check_folds(schema$domain, H, if (in_memory) min(nodes, data$sample$moments$n) else nodes)
  if (!in_memory) density <- spread_density(data, H, deriv, nodes, settings, control)
  values <- values_on_grid(density, data, chosen$grid, deriv, control)
  fit <- new_fit(
    density, deriv, chosen$grid, values, data$sample,
    note = chosen$note, lambda = refined$lambda, ...
  )
  if (!is.null(fit$note)) report_grid(fit, chosen$cropped)
  fit
}

#' @param plain A density with no refinement.
#' @param refine From read_refinement().
#' @param least Number: the smallest lambda that `adapt = TRUE` may take.
#' @param lambda NULL, or each row's factor, if another estimate has chosen those.
#' @return A list: the `density`, and NULL or each row's `lambda`.
#' @noRd
refine_density <- function(plain, refine, least, run, lambda = NULL) {
  density <- with_edge(plain, refine$edge)
  if (refine$exponent > 0) {
    lambda <- lambda %||% adapted_widths(without_handle(density), refine, least, run)
    data <- new_data(plain$schema, sample_behind(plain))
    check_jacobian(data, max(lambda)^2 * plain$H)
    growth <- jacobian_growth(data, plain$H)
    settings <- settings_of(plain)
    settings$tol <- working_tol(settings$tol, growth * max(max(lambda) - 1, 0))
    density <- with_handle(
      new_density(data$schema, data$sample, plain$H, settings, lambda, growth, edge = refine$edge)
    )
  }
  if (refine$debias) {
    # In one column the heights are quick to find again, and would double the size of the rows.
    density <- with_debiasing(density, if (plain$schema$d > 1) pilot_heights(density, run))
  }
  list(density = normalised(density, run), lambda = lambda)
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
    return(grid_values_now(density, grid, deriv, control$run))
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
  if (length(fit$grid) <= 2 && (fit$deriv > 0 || abs(grid_sum(fit) - 1) > grids$misleading_sum)) {
    warn(
      c(if (!is.null(cropped)) "outside_grid", "coarse_grid"), fit$note,
      "Choose `limits`, raise `gridsize`, or give skewed columns a `trans`."
    )
  }
}

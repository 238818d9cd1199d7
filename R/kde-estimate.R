# From data and a kernel to a density's model and its grid.

#' @param data In working coordinates, as are `H` and `box`.
#' @noRd
estimate_density <- function(data, H, deriv, gridsize, box, control, refine = NULL) {
  names <- variable_names(data$names, data$d)
  if (has_edges(data$domain)) check_folds(data$domain, fold_reach * sqrt(variances_of(H)), 1)
  model <- new_model(data, H, control)
  if (!is.null(refine)) model <- refine_model(model, refine, data, control$run)
  grid <- if (data$d <= size_limits$grid_columns) choose_grid(data, model, gridsize, box)
  nodes <- prod(grid$gridsize)
  check_limit(
    nodes * choose(data$d + deriv - 1, deriv), "nodes", "The result has %s values",
    "Lower `gridsize`."
  )
  if (has_edges(data$domain)) {
    imaged <- if (is.null(data$part)) nodes else min(nodes, data$n)
    check_folds(data$domain, fold_reach * sqrt(variances_of(H)), imaged)
  }
  if (is.null(data$part)) model <- with_spread(model, data, deriv, nodes, control)
  estimate <- NULL
  engine <- "exact"
  if (!is.null(grid)) {
    grid$axes <- grid_axes(grid$limits, grid$gridsize, names)
    values <- if (control$engine == "binned") {
      structure(binned_values(model, data, grid, deriv, control), engine = "binned")
    } else {
      model_values(model, grid, deriv, control$run, data)
    }
    engine <- attr(values, "engine") %||% engine
    estimate <- as_arrays(values, grid$gridsize, names, deriv)
  }
  dimnames(H) <- if (!is.null(data$names)) list(data$names, data$names)
  fit <- list(
    grid = grid$axes, estimate = estimate, H = H, deriv = deriv, bounds = data$domain$bounds,
    bandwidth = NULL, engine = engine, n = data$n, n_effective = 1 / data$diagonal,
    n_dropped = data$dropped, passes = data$source$passes, note = grid$note, lambda = model$lambda,
    debias = isTRUE(refine$debias), model = model,
    format = saved_format
  )
  for (k in intersect(transformed_columns(data$domain), seq_along(fit$grid))) {
    fit <- in_data_axis(fit, k)
  }
  class(fit) <- "kernband_density"
  if (!is.null(fit$note)) report_grid(fit, grid)
  fit
}

as_arrays <- function(values, gridsize, names, deriv) {
  if (deriv == 0) {
    return(`attributes<-`(values, list(dim = gridsize)))
  }
  arrays <- lapply(seq_len(ncol(values)), function(j) array(values[, j], gridsize))
  stats::setNames(arrays, value_names(names, deriv))
}

# A grid's axis in the data's units, and ascending.
in_data_axis <- function(fit, k) {
  fit$grid[[k]] <- data_axis(fit$model$domain, k, fit$grid[[k]])
  if (!fit$model$domain$rising[k]) {
    fit$grid[[k]] <- rev(fit$grid[[k]])
    nodes <- lapply(fit$grid, seq_along)
    nodes[[k]] <- rev(nodes[[k]])
    fit$estimate[] <- do.call(`[`, c(list(fit$estimate), unname(nodes)))
  }
  fit
}

# A Jacobian that grows by exp(s) over one standard deviation moves a kernel's peak by s of those,
# so its tail must be followed that much further; and twice, for the regions that reach into it.
working_tol <- function(tol, data, H) {
  if (length(transformed_columns(data$domain)) == 0) {
    return(tol)
  }
  u <- rbind(data$range, data$centre)
  inward <- c(1, -1, 1)
  growth <- vapply(transformed_columns(data$domain), function(k) {
    moved <- u
    moved[, k] <- u[, k] + inward * min(sqrt(H[k, k]), diff(data$range[, k]) / 2)
    change <- abs(log_jacobian(data$domain, moved) - log_jacobian(data$domain, u))
    max(0, change[is.finite(change)]) * max(1, 2 * sqrt(H[k, k]) / diff(data$range[, k]))
  }, 0)
  radius <- sqrt(-2 * log(tol)) + 2 * sum(growth, na.rm = TRUE)
  max(exp(-radius^2 / 2), min(tol, 1e-12))
}

new_model <- function(data, H, control, copy = TRUE) {
  list(
    H = H, domain = data$domain, weight = data$weight[1], centre = data$centre,
    tol = working_tol(control$tol, data, H),
    engine = if (control$engine == "binned") "auto" else control$engine, threads = control$threads,
    rows = if (copy && data$rate < 1 && !is.null(data$part)) own_copy(data$part) else data$part,
    columns = data$columns
  )
}

# Data in parts leave a grid in place of their rows.
with_spread <- function(model, data, deriv, nodes, control) {
  H <- model$H
  if (control$engine == "exact") stop_not_in_memory()
  model$sample <- data$sample
  # The selector's grid is finer than the estimate needs, unless the search outran it.
  spread <- data$source$spread
  fine <- !is.null(spread) && .Call(ffi_eigenvalues, H, spread$tiling$frame)[1] >=
    density_cell(spread$tiling$order, deriv, data$d, control$tol)^-2
  if (is.null(spread) || passes_left(data) > 0) {
    spread <- spread_data(data, plan_density(data, H, deriv, control$tol, nodes))
  } else if (!fine) {
    warn_coarse_grid(
      "spectral", "the estimate may miss `tol`. Call again with this `H` to mend that."
    )
  }
  model$spread <- spread
  model
}

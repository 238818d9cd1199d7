# What kde_fft() returns, and what the layers above ask of it.

#' @param grid,values NULL, or the grid; and NULL to leave its values until they are read, or those
#'   from evaluate().
#' @param sample The rows that it was made from, with their origin.
#' @param lambda NULL, or each of its rows' factor.
#' @param recipe NULL, or how its kernel was chosen, from new_recipe().
#' @return The fields that ?kde_fft lists; the `density`; the `recipe`; the grid in working
#'   coordinates as `nodes`, since the data's units can lose its digits; NULL, or the
#'   `input_order` of the density's rows; and the `format`.
#' @noRd
new_fit <- function(density, deriv, grid, values, sample, n_effective = effective_size(sample),
                    bandwidth = NULL, note = NULL, lambda = NULL, recipe = NULL) {
  schema <- density$schema
  names <- variable_names(schema$names, schema$d)
  engine <- attr(values, "engine") %||%
    if (is.null(grid)) "exact" else engine_for_grid(density, grid, deriv)
  H <- density$H
  order <- input_order(sample)
  if (!is.null(schema$names)) dimnames(H) <- list(schema$names, schema$names)
  fit <- list(
    grid = if (!is.null(grid)) grid_axes(grid, names),
    estimate = NULL,
    H = H, deriv = deriv, bounds = schema$domain$bounds, masses = NULL, bandwidth = bandwidth,
    engine = if (engine == "stamped") "exact" else engine, n = total_count(sample),
    n_effective = n_effective, n_dropped = sample$origin$dropped %||% 0,
    passes = passes_made(sample), note = note, lambda = lambda[order %||% TRUE],
    debias = is_debiased(density), edge = edge_of(density), call = NULL,
    crs = if (is_projected(schema)) crs_of(schema), density = density, recipe = recipe,
    nodes = grid, input_order = order, counted = counting_of(sample), format = saved_format
  )
  class(fit) <- "kernband_density"
  for (k in if (!is.null(grid)) transformed_columns(schema$domain)) {
    axis <- data_axis(schema$domain, k, fit$grid[[k]])
    fit$grid[[k]] <- if (schema$domain$rising[k]) axis else rev(axis)
  }
  if (has_masses(schema$domain)) fit$masses <- point_masses_of(fit)[c("column", "value", "share")]
  if (!is.null(grid)) fit$estimate <- as_arrays(values, fit, names)
  fit
}

as_arrays <- function(values, fit, names) {
  arrays <- if (is.null(values)) {
    lazy_arrays(fit$density, fit$nodes, fit$deriv)
  } else if (ncol(values) == 1) {
    list(on_grid_of(values, fit))
  } else {
    lapply(seq_len(ncol(values)), function(j) on_grid_of(values[, j], fit))
  }
  if (fit$deriv == 0) arrays[[1]] else stats::setNames(arrays, value_names(names, fit$deriv))
}

on_grid_of <- function(values, fit) as_grid_array(values, fit$nodes, fit_domain(fit))

has_selected_kernel <- function(fit) !is.null(fit$recipe$request %||% fit$bandwidth)

fit_domain <- function(fit) fit$density$schema$domain

fit_columns <- function(fit) fit$density$schema$columns

# From a value or a row of them for each of the density's rows, which `time` sorts, to the input's,
# with NA for those that were dropped.
in_input_order <- function(values, fit) {
  order <- fit$input_order
  if (is.null(order)) {
    return(values)
  }
  if (is.matrix(values)) values[order, , drop = FALSE] else values[order]
}

# In the density's order.
lambda_of <- function(fit) {
  if (is.null(fit$input_order)) fit$lambda else fit$lambda[order(fit$input_order, na.last = NA)]
}

# A fit's values, or sizes, as they are reported.
as_heights <- function(values, fit) {
  with_map_units(values, fit$density$schema, -nrow(fit$H) - fit$deriv)
}

as_sizes <- function(values, fit) with_map_units(values, fit$density$schema, nrow(fit$H))

fit_names <- function(fit) variable_names(rownames(fit$H), nrow(fit$H))

# Points in the input's system, as a data frame with the input's columns.
as_input_table <- function(x, fit) {
  columns <- Map(as_column, lapply(seq_len(nrow(fit$H)), column_of, x = x), fit_columns(fit))
  list2DF(stats::setNames(columns, fit_names(fit))[input_columns(fit$density$schema)])
}

# Returns the fit in today's format.
check_density <- function(fit, need_density = NULL) {
  if (!inherits(fit, "kernband_density")) stop_argument("fit", "a result of kde_fft()", fit)
  fit <- current_fit(fit)
  if (!is.null(need_density) && fit$deriv > 0) {
    abort(
      "bad_argument",
      sprintf("%s needs a density, not a derivative. Use `deriv = 0`.", need_density)
    )
  }
  fit
}

check_has_grid <- function(fit) {
  check_grid_columns(nrow(fit$H), "Use predict(), or estimate the density of fewer columns.")
}

# In the order of the fit's own axes, which ascend in the data's units.
working_axes <- function(fit) {
  axes <- grid_axes(fit$nodes)
  for (k in transformed_columns(fit_domain(fit))) {
    if (!fit_domain(fit)$rising[k]) axes[[k]] <- rev(axes[[k]])
  }
  axes
}

# The volume that each node stands for, by the trapezoid rule.
working_volumes <- function(fit) {
  volumes <- 1
  for (u in working_axes(fit)) {
    widths <- abs(c(u[-1], u[length(u)]) - c(u[1], u[-length(u)])) / 2
    volumes <- `dim<-`(tcrossprod(volumes, widths), NULL)
  }
  volumes
}

# The same in the data's units.
node_volumes <- function(fit) {
  nodes <- grid_nodes(working_axes(fit))
  working_volumes(fit) * working_sizes(fit$density$schema, nodes) *
    exp(-log_jacobian(fit_domain(fit), nodes))
}

grid_resolves <- function(fit) {
  spacing <- vapply(working_axes(fit), function(axis) abs(axis[2] - axis[1]), 0)
  enough <- grids$enough_nodes[length(spacing)]
  length(fit$estimate) >= max(enough, 1) &&
    all(spacing <= 1.05 * axis_widths(finest_kernel(fit$density)))
}

# What a user gets who sums the grid's values. It is the mass only if the grid resolves the kernel.
grid_sum <- function(fit) sum(fit$estimate * node_volumes(fit))

#' @return A data frame with a row for each point mass: its `column`'s number, its `value`, its
#'   `place` in working coordinates, and its `share` of the weight.
#' @noRd
point_masses_of <- function(fit) {
  masses <- fit_domain(fit)$masses
  sample <- sample_behind(fit$density)
  field <- function(name) as.double(unlist(lapply(masses, `[[`, name)))
  column <- rep(seq_along(masses), lengths(lapply(masses, `[[`, "values")))
  shares <- Map(function(k, place) {
    sum(shares_of(sample)[column_of(held_rows(sample)$x, k) == place])
  }, column, field("places"))
  list2DF(list(
    column = column, value = field("values"), place = field("places"), share = as.double(shares)
  ))
}

grid_misleads <- function(fit) abs(grid_sum(fit) - share_off_masses(fit)) > grids$misleading_sum

share_off_masses <- function(fit) {
  sample <- sample_behind(fit$density)
  1 - sum(shares_of(sample)[rowSums(on_masses(fit_domain(fit), held_rows(sample)$x)) > 0])
}

mass_within_grid <- function(fit) mass_in_box(fit$density, fit$nodes$limits)

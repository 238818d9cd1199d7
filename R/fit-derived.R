# Densities derived from a fit: its marginals, its versions for other axes, and its plain estimate.

#' The density of some of the columns
#'
#' A kernel for many columns is far too wide for one or two of them. So where it was selected, they
#' get their own. Where it was given, this is the estimate's true marginal.
#' @param keeps_rows Flag: must it be made from the fit's own rows, and not from draws? A refined
#'   estimate is then refined anew, with those columns' part of the given H.
#' @return A function of the columns' numbers, which returns a fit.
#' @noRd
marginals_of <- function(fit, keeps_rows = FALSE) {
  recipe <- fit$recipe
  reselects <- !is.null(recipe$request) && !is_spread(fit$density)
  mixture <- if (!reselects && !keeps_rows) as_one_mixture(fit$density)
  rows <- mixture$rows %||% held_rows(sample_behind(fit$density))
  control <- quiet_control(fit$density, tuning$picture_tol)
  function(columns) {
    sample <- sample_of_rows(with_field(rows, "x", lapply(columns, column_of, x = rows$x)))
    data <- new_data(schema_of_columns(fit$density$schema, columns), sample)
    own <- if (is.null(mixture)) {
      new_recipe(
        recipe$request, with_field(recipe$control, "start", NULL), recipe$refine, sequence_of(fit),
        recipe$adjust[columns]
      )
    }
    suppressWarnings(classes = "kernband_warning", { # the whole fit has raised them
      kernel <- if (reselects) {
        selected_kernel(data, own)
      } else {
        new_kernel((mixture$kernel %||% fit$density$H)[columns, columns, drop = FALSE])
      }
      estimate_density(data, kernel, 0L, NULL, NULL, control, own)
    })
  }
}

#' About the same density, as rows in memory under one kernel
#'
#' An adaptive or corrected estimate is replaced by draws from it, under a kernel that is too narrow
#' to smooth it much further.
#' @return A list: the `rows`, as a part, and the `kernel`.
#' @noRd
as_one_mixture <- function(density) {
  if (!is_corrected(density) && !is_adaptive(density)) {
    return(mixture_rows(density))
  }
  drawn <- even_draws(density, picture_tuning$draws_for_margins)
  list(
    rows = list(x = drawn$points, w = drawn$mass),
    kernel = picture_tuning$kernel_over_draws * density$H
  )
}

# The same estimate, as the density of these columns' working coordinates.
untransformed <- function(fit, columns) {
  domain <- fit_domain(fit)
  if (length(columns) == 0) {
    return(fit)
  }
  domain$trans[columns] <- list(NULL)
  domain$rising[columns] <- TRUE
  walls <- domain$walls %||% domain$edges
  if (!is.null(domain$bounds)) domain$bounds[, columns] <- walls[, columns]
  if (!is.null(domain$step)) domain$step[columns] <- 0
  for (k in intersect(columns, columns_with_masses(domain))) {
    domain$masses[[k]][c("values", "slack")] <- list(domain$masses[[k]]$places, NULL)
  }
  schema <- new_schema(
    fit$density$schema$names, replace(fit_columns(fit), columns, list(plain_column)), domain
  )
  on_nodes(fit, with_schema(fit$density, schema), fit$nodes)
}

# The same estimate, whose values, regions and even draws are those of the rows on no point mass.
off_masses <- function(fit) {
  if (has_masses(fit_domain(fit))) fit$density$schema$domain$hidden <- rep(TRUE, nrow(fit$H))
  fit
}

#' The same estimate, with its periodic axes over other intervals
#' @param span A 2 x d box. Columns that are not periodic, or are NA in it, stay as they are.
#' @return A fit. Add span_shifts() to its coordinates to place it on the `span`.
#' @noRd
over_span <- function(fit, span) {
  domain <- fit_domain(fit)
  columns <- intersect(periodic_columns(domain), which(is.finite(colSums(span))))
  if (length(columns) == 0) {
    return(fit)
  }
  nodes <- fit$nodes
  span <- centre_rows(span, span_shifts(domain, span))
  for (k in columns) {
    longer <- clamp(diff(span[, k]) / diff(nodes$limits[, k]), c(1, tuning$most_turns))
    nodes$gridsize[k] <- as.integer(ceiling(longer * nodes$gridsize[k]))
    nodes$limits[, k] <- span[, k]
    domain$start[k] <- span[1, k]
  }
  on_nodes(fit, with_schema(fit$density, with_domain(fit$density$schema, domain)), nodes)
}

# For periods that follow the local clock: the offset that daylight saving gives each column's span.
span_shifts <- function(domain, span) {
  shifts <- double(ncol(span))
  for (k in which(!is.na(domain$zone) & is.finite(colSums(span)))) {
    shifts[k] <- mean(span[, k]) - on_one_clock(domain, k, mean(span[, k]))
  }
  shifts
}

on_nodes <- function(fit, density, nodes) {
  values <- evaluate(density, nodes, fit$deriv)
  new_fit(
    density, fit$deriv, nodes, values, sample_behind(density), fit$n_effective, fit$bandwidth,
    lambda = lambda_of(fit), recipe = fit$recipe
  )
}

#' A fit's rows under the default kernel, if that is narrower than one that was given
#'
#' Confidence limits are for the true density, whose detail a wide kernel hides.
#' @return That fit; or NULL, as also if the rows have no such kernel.
#' @noRd
no_wider_than_selected <- function(fit) {
  if (has_selected_kernel(fit) || nrow(fit$H) > size_limits$selector_columns) {
    return(NULL)
  }
  control <- quiet_control(fit$density, default_tol$selection)
  data <- new_data(fit$density$schema, sample_behind(fit$density))
  ones <- rep(1, data$schema$d)
  recipe <- new_recipe(bandwidth_request(), control, NULL, sequence_of(fit), ones)
  kernel <- quietly_if_fit(selected_kernel(data, recipe))
  if (!is.null(kernel) && log_determinant(kernel$H) < log_determinant(fit$density$H)) {
    control$tol <- default_tol$density
    quietly_if_fit(estimate_density(data, kernel, 0L, 2 * ones, NULL, control, recipe))
  }
}

#' The plain estimate from a fit's rows, under a kernel that no refinement or `adjust` has widened
#' @param narrowing Number: a further factor on H. Tied rows do not get it, since the ties would
#'   show as spikes; nor may their rounding show.
#' @noRd
unrefined_density <- function(fit, narrowing = 1) {
  fit <- no_wider_than_selected(fit) %||% fit
  density <- fit$density
  adjust <- rep_len(fit$recipe$adjust %||% 1, nrow(fit$H))
  selected <- !is.null(fit$recipe$request) && !is.null(fit$bandwidth)
  H <- if (selected) unname(fit$bandwidth$H) else density$H / tcrossprod(adjust)
  data <- new_data(density$schema, sample_behind(density))
  H <- capped_kernel(data, H, fit$n_effective) * tcrossprod(pmin.int(adjust, 1)) *
    if (is.null(fit$bandwidth$ties)) narrowing else 1
  if (selected) {
    floors <- rounding$floor * fit$bandwidth$steps %||% 0
    H <- H * tcrossprod(pmax.int(floors / sqrt(variances_of(H)), 1))
  }
  new_density(data$schema, data$sample, H, settings_of(density))
}

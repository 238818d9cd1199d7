# Other densities that a fit gives rise to.

#' The density of some of the columns
#'
#' A kernel for many columns is far too wide for one or two of them. So where it was selected, they
#' get their own. Where it was given, this is the estimate's true marginal.
#' @param keeps_rows Flag: must it be made from the fit's own rows? A refined estimate is then
#'   refined anew, under the given kernel's margin.
#' @return A function of the columns' numbers, which returns a fit.
#' @noRd
marginals_of <- function(fit, keeps_rows = FALSE) {
  recipe <- fit$recipe
  reselects <- !is.null(recipe$request) && !is_spread(fit$density)
  mixture <- if (!reselects && !keeps_rows) as_one_mixture(fit$density)
  rows <- mixture$rows %||% held_rows(sample_behind(fit$density))
  control <- kernband_control(threads = settings_of(fit$density)$threads, progress = FALSE)
  control <- check_control(control, tuning$picture_tol)
  function(columns) {
    sample <- sample_of_rows(list(x = lapply(columns, column_of, x = rows$x), w = rows$w))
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
        new_kernel((mixture$kernel %||% fit$density$H)[columns, columns, drop = FALSE], NULL, NULL)
      }
      estimate_density(
        data, kernel$H, 0L, NULL, NULL, control, own$refine, kernel$least, recipe = own
      )
    })
  }
}

#' About the same density, as rows in memory under one kernel
#'
#' Kernels of many widths, or a correction, give draws under a kernel too narrow to widen them much.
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
  if (!is.null(domain$bounds)) domain$bounds[, columns] <- domain$edges[, columns]
  schema <- new_schema(
    fit$density$schema$names, replace(fit_columns(fit), columns, list(plain_column)), domain
  )
  on_nodes(fit, with_schema(fit$density, schema), fit$nodes)
}

#' The same estimate, with its periodic axes over other stretches
#' @param window A 2 x d box. Columns that are not periodic, or are NA in it, stay as they are.
#' @return A fit, whose values lie by window_shifts() short of the window.
#' @noRd
over_window <- function(fit, window) {
  domain <- fit_domain(fit)
  columns <- intersect(periodic_columns(domain), which(is.finite(colSums(window))))
  if (length(columns) == 0) {
    return(fit)
  }
  nodes <- fit$nodes
  window <- centre_rows(window, window_shifts(domain, window))
  for (k in columns) {
    longer <- clamp(diff(window[, k]) / diff(nodes$limits[, k]), c(1, tuning$most_turns))
    nodes$gridsize[k] <- as.integer(ceiling(longer * nodes$gridsize[k]))
    nodes$limits[, k] <- window[, k]
    domain$start[k] <- window[1, k]
  }
  on_nodes(fit, with_schema(fit$density, with_domain(fit$density$schema, domain)), nodes)
}

# In another season, the same time on the clock is an hour earlier or later.
window_shifts <- function(domain, window) {
  shifts <- double(ncol(window))
  for (k in which(!is.na(domain$zone) & is.finite(colSums(window)))) {
    shifts[k] <- mean(window[, k]) - on_one_clock(domain, k, mean(window[, k]))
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

#' The plain estimate from a fit's rows, under a kernel that no refinement or `adjust` has widened
#' @param narrowing Number: a further factor on H, unless that would show the rows' ties.
#' @noRd
unrefined_density <- function(fit, narrowing = 1) {
  density <- fit$density
  adjust <- rep_len(fit$recipe$adjust %||% 1, nrow(fit$H))
  selected <- !is.null(fit$recipe$request) && !is.null(fit$bandwidth)
  H <- if (selected) unname(fit$bandwidth$H) else density$H / tcrossprod(adjust)
  data <- new_data(density$schema, sample_behind(density))
  H <- watchful_kernel(data, H, fit$n_effective) * tcrossprod(pmin.int(adjust, 1)) *
    if (is.null(fit$bandwidth$ties)) narrowing else 1
  new_density(data$schema, data$sample, H, settings_of(density))
}

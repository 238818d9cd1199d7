# Densities that an earlier release saved. Formats 1 and 2 held a `model` in place of the density.

#' @param fit A result of kde_fft(), of any format.
#' @return It in today's.
#' @noRd
current_fit <- function(fit) {
  if (!needs_migration(fit)) {
    return(fit)
  }
  density <- if (is.null(fit[["model"]])) {
    with_schema(do.call(new_density, fit$density), current_schema(fit$density$schema))
  } else {
    density_of_model(fit$model, schema_of_model(fit$model, fit$H), fit$n)
  }
  if (!isTRUE(fit[["format"]] >= 6)) density <- with_numbered_terms(density)
  recipe <- fit[["recipe"]]
  if (!is.null(recipe$refine)) recipe$refine <- do.call(new_refinement, recipe$refine)
  nodes <- fit[["nodes"]] %||% nodes_of_axes(fit$grid, density$schema$domain)
  fit[c("model", "density", "recipe", "nodes", "format")] <- NULL
  fit[c("edge", "call", "crs", "density", "recipe", "nodes", "input_order", "format")] <- list(
    density$edge, fit[["call"]], NULL, density, recipe, nodes, NULL, saved_format
  )
  fit
}

# Up to format 3 the grid was kept in the data's units alone, where outer nodes may run together.
nodes_of_axes <- function(axes, domain) {
  if (is.null(axes)) {
    return(NULL)
  }
  limits <- vapply(seq_along(axes), function(k) {
    u <- working_axis(domain, k, axes[[k]])
    known <- which(is.finite(u))
    if (length(known) == length(u) || length(known) < 2) {
      return(range(u))
    }
    middle <- known[length(known) %/% 2 + 0:1]
    range(u[middle[1]] + diff(u[middle]) * (c(1, length(u)) - middle[1]))
  }, double(2))
  new_grid(limits, lengths(axes))
}

# Format 1 had `kinds` and `bounds` in place of `columns` and a `domain`.
schema_of_model <- function(model, H) {
  d <- nrow(H)
  current_schema(new_schema(
    rownames(H), model[["columns"]] %||% lapply(model$kinds %||% rep("numbers", d), record_of_kind),
    if (is.null(model$bounds)) model$domain else new_domain(rep(NA_real_, d), model$bounds)
  ))
}

# A model had its `rows`; or for parts, their `spread` and a `sample`; and if it was refined, one or
# two `factors`, each a list of plain models. Sums were divided by a model's `weight`.
density_of_model <- function(model, schema, n) {
  term_of_model <- function(plain) {
    sample <- sample_of_rows(plain$rows)
    new_term(sample, plain$H, total_weight(sample) / plain$weight)
  }
  settings <- new_settings(model$tol, model$engine, model$threads)
  if (!is.null(model$spread)) {
    tiling <- model$spread$tiling
    rest <- unlist(tiling[c("origin", "frame", "shift", "side", "keys")])
    layout <- c(schema$d, tiling$order, ncol(tiling$keys), rest) # as src/grid/tiling.h has it
    samples <- samples_of_spread(as.double(layout), model$spread$grids, model$spread$strays)
    return(new_density(
      schema, model$H, terms_of_samples(samples, model$H, model$weight),
      with_field(settings, "engine", "auto"),
      sample = new_sample(model$sample, with_field(moments_of(model$sample), "n", n))
    ))
  }
  if (is.null(model$factors)) {
    return(plain_density(schema, sample_of_rows(model$rows), model$H, settings))
  }
  factors <- lapply(model$factors, lapply, term_of_model)
  new_density(
    schema, model$H, factors[[1]], with_field(settings, "tol", model$tol / 4),
    if (length(factors) > 1) factors[[2]], model$finest, sample_of_rows(model$rows)
  )
}


# Format 1 described a column by one string.
record_of_kind <- function(kind) {
  if (kind %in% c("numbers", "dates", "times")) {
    list(kind = kind)
  } else if (startsWith(kind, "coordinates in ")) {
    list(kind = "coordinates", system_name = sub("coordinates in ", "", kind, fixed = TRUE))
  } else {
    list(kind = "durations", unit = kind, class = "difftime")
  }
}

# Densities that an earlier release saved. Each is rebuilt from its rows, H, widths and options.
# Format 7 held a list of terms with their own rows, and formats 1 and 2 held a `model`.

#' @param fit A result of kde_fft(), of any format.
#' @return It in today's.
#' @noRd
current_fit <- function(fit) {
  if (!needs_migration(fit)) {
    return(fit)
  }
  if (is.null(fit[["model"]])) {
    lambda <- fit$lambda[if (is.null(fit$input_order)) TRUE else order(fit$input_order)]
    fit$density <- with_handle(density_of_terms(fit$density, lambda))
    return(with_field(fit, "format", saved_format))
  }
  density <- with_handle(density_of_model(fit$model, schema_of_model(fit$model, fit$H), fit$n))
  nodes <- nodes_of_axes(fit$grid, density$schema$domain)
  fit[c("model", "format")] <- NULL
  fit[c("edge", "call", "crs", "density", "recipe", "nodes", "input_order", "format")] <- list(
    "reflect", NULL, NULL, density, NULL, nodes, NULL, saved_format
  )
  fit
}

# Each term had a `sample` of rows or on a lattice, a `mass`, and NULL or the numbers of its `rows`.
density_of_terms <- function(old, lambda) {
  sample <- old[["sample"]] %||% old[["terms"]][[1]]$sample
  growth <- if (is.null(lambda)) 0 else jacobian_growth(new_data(old$schema, sample), old$H)
  density <- new_density(
    old$schema, sample, old$H, old[["settings"]], lambda, growth, edge = old[["edge"]],
    spread = if (!holds_all(sample)) spread_of_terms(old[["terms"]], old$schema$d)
  )
  if (!is.null(old[["correction"]])) {
    masses <- double(sample$moments$n)
    for (term in old[["correction"]]) {
      rows <- term$rows %||% TRUE
      masses[rows] <- masses[rows] + term[["mass"]] * shares_of(term$sample)
    }
    density <- with_debiasing(density, shares_of(sample) / masses)
  }
  with_mass(density, old[["mass"]])
}

spread_of_terms <- function(terms, d) {
  lattice <- terms[[1]]$sample[["lattice"]]
  last <- terms[[length(terms)]]$sample
  strays <- held_rows(last) %||% list(x = matrix(0, 0, d))
  if (!is.null(strays$w)) strays$w <- strays$w * last$unit
  new_spread(lattice$layout, lattice$grids, strays)
}

# A model had its `rows`; or for parts, their `spread` and a `sample`. A refined one had one or two
# `factors`, each a list of plain models, whose sums were divided by their `weight`.
density_of_model <- function(model, schema, n) {
  settings <- new_settings(model$tol, model$engine, model$threads)
  spread <- model[["spread"]]
  if (!is.null(spread)) {
    tiling <- spread$tiling
    rest <- unlist(tiling[c("origin", "frame", "shift", "side", "keys")])
    layout <- c(schema$d, tiling$order, ncol(tiling$keys), rest) # as src/grid/tiling.h has it
    sample <- new_sample(model$sample, with_field(moments_of(model$sample), "n", n))
    return(new_density(
      schema, sample, model$H, with_field(settings, "engine", "auto"),
      spread = new_spread(as.double(layout), spread$grids, spread$strays)
    ))
  }
  factors <- model[["factors"]]
  if (!is.null(factors)) settings$tol <- model$tol / 4
  density <- new_density(schema, sample_of_rows(model$rows), model$H, settings, model$lambda)
  if (length(factors) < 2) {
    return(density)
  }
  # The second factor's weights had been divided by the mass.
  heights <- pilot_heights(density, run_of(density))
  stored <- sum(vapply(factors[[2]], function(plain) sum(plain$rows$w) / plain$weight, 0))
  mass <- sum(shares_of(sample_behind(density)) / heights) / stored
  with_mass(with_debiasing(density, heights), mass)
}

# The grid was kept in the data's units alone, where outer nodes may run together.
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

# From the data and the user's arguments to those that kde_auto() adds.

#' @param given Named list: the user's arguments.
#' @return A named list of further arguments. It is empty for data that have no density, of which
#'   kde_fft() then tells, as it does of all that is worth a warning.
#' @noRd
choose_options <- function(x, given) {
  suppressWarnings(classes = "kernband_warning", {
    asked <- read_asked(given)
    groups <- split_off_groups(x, given[["by"]])
    data <- read_data(
      groups$x %||% x, given[["weights"]], asked$na.rm, asked$control$run,
      if (is.null(asked$request)) check_eta_columns else width_check(asked$request), given[["time"]]
    )
    if (!holds_all(data$sample)) {
      return(list())
    }
    map <- choose_map(data, given)
    crs <- kernel_projection(given[["H"]], map$crs %||% given[["crs"]])
    data <- on_map(data, x, given[["H"]], given[["window"]], crs, asked$control$run)
    rows <- if (is.null(groups)) {
      list(seq_len(data$sample$moments$n))
    } else {
      lapply(rows_by_group(groups$labels, data$sample, asked$na.rm), `[[`, "numbers")
    }
    domain <- unless_unfit(choose_domain(data, unlist(rows, use.names = FALSE), given, asked))
    given <- joined_options(given, domain, c)
    largest <- utils::head(order(-lengths(rows)), choosing$groups)
    signs <- do.call(rbind, lapply(largest, function(g) {
      unless_unfit(signs_of_group(data, rows[[g]], names(rows)[g], given, asked))
    }))
    if (is.null(signs)) {
      return(map)
    }
    refinement <- choose_refinement(signs, given, asked)
    c(map, domain, refinement, choose_gridsize(data$schema, given, refinement))
  })
}

# Degrees are projected, as is a projection that misstates areas, unless an argument is in them.
choose_map <- function(data, given) {
  in_metres <- function(value) inherits(value, "units") && !is.null(convert_unit(value, metre()))
  in_own_units <- !is.null(given[["H"]]) || (!is.null(given[["h"]]) && !in_metres(given[["h"]])) ||
    any(lengths(c(given[c("bounds", "period", "trans")], given[["control"]]["start"])) > 0)
  open <- !is.null(crs_of(data$schema)) && !"crs" %in% names(given) && !in_own_units
  if (open && misstates_areas(data)) list(crs = "auto") else list()
}

# In four columns a grid that resolves the narrowest kernel has millions of nodes, and each would
# have images under every wider one. Plots and regions do not need it.
choose_gridsize <- function(schema, given, refinement) {
  dear <- schema$d == size_limits$grid_columns && isTRUE(refinement$adapt) &&
    !is.null(given[["bounds"]])
  if (dear && is.null(given[["gridsize"]])) list(gridsize = default_gridsize(schema$d))
}

#' @param join Function of an option as it was given for some columns, and as chosen for others.
#' @noRd
joined_options <- function(given, chosen, join) {
  both <- intersect(names(given), names(chosen))
  given[both] <- Map(join, given[both], chosen[both])
  c(given, chosen[!names(chosen) %in% both])
}

unless_unfit <- function(value) {
  tryCatch(value, kernband_error = function(e) if (!inherits(e, group_faults)) stop(e))
}

#' What the user's arguments ask for, and leave room for
#' @return A list: `na.rm`; the `control` and the `request` of a selection, which is NULL if the
#'   kernel was given; and flags that it `may` choose each of these options.
#' @noRd
read_asked <- function(given) {
  deriv <- check_deriv(given[["deriv"]] %||% 0)
  control <- check_control(given[["control"]] %||% kernband_control(), default_tol$selection)
  rule <- given[!names(given) %in% names(formals(kde_fft))]
  do.call(check_kernel_arguments, c(list(given[["H"]], given[["h"]]), rule))
  selects <- is.null(given[["H"]]) && is.null(given[["h"]])
  request <- if (selects) do.call(bandwidth_request, c(rule, deriv = deriv))
  refinable <- control$engine != "binned"
  list(
    na.rm = given[["na.rm"]] %||% FALSE, control = control, request = request,
    may = c(
      trans = selects && deriv == 0 && request$form != "scalar" && is.null(control$start),
      bounds = !inherits(given[["H"]], c("kernband_bandwidth", "kernband_bandwidths")),
      edge = refinable && deriv == 0, adapt = refinable,
      debias = refinable && deriv == 0 && selects,
      adjust = deriv == 0 && identical(request$method, "auto")
    )
  )
}

# These rows of the data, or a share of them that is about so many.
some_data <- function(data, rows, most) {
  if (length(rows) > most) rows <- rows[drawn_rows(length(rows), most / length(rows))]
  group_data(data, list(numbers = rows, dropped = 0))
}

# `trans` and `bounds`, for the columns that the user left open, if any is needed.
choose_domain <- function(data, rows, given, asked) {
  schema <- data$schema
  free <- is.na(read_period(given[["period"]], schema)) & vapply(schema$columns, is_amount, NA) &
    !has_window(schema$domain)
  open_for <- function(name) asked$may[[name]] & free & !columns_given(given, name, schema)
  open <- list(trans = open_for("trans"), bounds = open_for("bounds"))
  if (!any(unlist(open))) {
    return(list())
  }
  some <- weighed_by_time(some_data(data, rows, choosing$rows[1]), given[["serial"]], asked$control)
  n <- independent_rows(some, given[["serial"]], asked$control)
  held <- held_rows(some$sample)
  own <- new_domain(rep(NA_real_, schema$d), trans = read_trans(given[["trans"]], schema))
  declared <- if (!is.null(given[["bounds"]])) read_bounds(given[["bounds"]], data)
  columns <- seq_len(schema$d)
  sketches <- lapply(columns, function(k) new_sketch(held, k, n, data$sample$moments$range[, k]))
  maps <- lapply(columns, function(k) {
    if (is.null(own$trans[[k]])) identity else function(x) working_axis(own, k, x)
  })
  chosen <- choose_transformations(
    held, replace(sketches, !open$trans, list(NULL)),
    lapply(columns, function(k) if (!open$bounds[k]) declared[, k] %||% c(-Inf, Inf)), maps
  )
  trans <- lapply(chosen, function(candidate) candidate$text())
  bounds <- rep(list(c(-Inf, Inf)), schema$d)
  for (k in which(open$bounds)) bounds[[k]] <- choose_bounds(sketches[[k]], chosen[[k]]$map)
  as_arguments(unlist(trans), bounds, schema)
}

is_amount <- function(column) {
  column$kind %in% c("numbers", "durations", "quantities") && !"hms" %in% column$class
}

# For each column, whether the user's option speaks of it. All do but those that name other columns.
columns_given <- function(given, name, schema) {
  named <- names(given[[name]])
  known <- telling_names(schema$names, schema$d)
  some <- length(named) > 0 && !anyNA(known) && all(named %in% known)
  if (some) known %in% named else rep(name %in% names(given), schema$d)
}

independent_rows <- function(data, serial, control) {
  check_spread(data, FALSE)
  n <- effective_size(data$sample)
  sequence <- read_sequence(serial, data$sample)
  if (is.null(sequence)) {
    return(n)
  }
  usual_memory(in_sequence(data, sequence), control)$n_effective
}

#' As a user would write them: by name where the columns have names
#' @param trans Strings, or NA, and `bounds` a list of two values, for each column.
#' @noRd
as_arguments <- function(trans, bounds, schema) {
  transformed <- !is.na(trans)
  bounded <- vapply(bounds, function(ends) any(is.finite(ends)), NA)
  names <- telling_names(schema$names, schema$d)
  arguments <- if (schema$d == 1) {
    list(trans = trans, bounds = bounds[[1]])
  } else if (anyNA(names)) {
    list(trans = trans, bounds = bounds)
  } else {
    lapply(
      list(trans = list(trans, transformed), bounds = list(bounds, bounded)),
      function(option) stats::setNames(option[[1]], names)[option[[2]]]
    )
  }
  arguments[c(any(transformed), any(bounded))]
}

#' @param group NULL, or its name.
#' @param given The user's arguments, with the domain that was chosen.
#' @noRd
signs_of_group <- function(data, rows, group, given, asked) {
  control <- asked$control
  data <- on_kernel_domain(
    some_data(data, rows, choosing$rows[1 + (data$schema$d > 2)]), given[["H"]], given[["bounds"]],
    given[["period"]], given[["trans"]], control$run, NULL
  )
  data <- weighed_by_time(data, given[["serial"]], control)
  sequence <- read_sequence(given[["serial"]], data$sample)
  recipe <- new_recipe(asked$request, control, NULL, sequence, rep(1, data$schema$d))
  kernel <- if (is.null(asked$request)) {
    check_spread(data, FALSE)
    given_kernel(data, kernel_of_group(given[["H"]], group), given[["h"]], recipe)
  } else {
    selected_kernel(data, recipe)
  }
  kernel_signs(data, kernel)
}

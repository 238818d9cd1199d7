# The step of a plan that puts the rows on their map: `crs` and `window`.

#' The data in their projection and their window, if they have those
#' @param x The input, which if it is a point pattern has a window of its own.
#' @param options Named list or environment: the arguments of kde_fft() or of bandwidth(), with
#'   `deriv` and `control` checked.
#' @noRd
on_map <- function(data, x, options) {
  selected <- selected_of(options[["H"]])
  window <- options$window %||% if (inherits(x, "ppp")) x[["window"]]
  crs <- options$crs
  if (is_left_open(crs) && !projects_by_default(data, options)) {
    report_degrees(data$schema)
  } else if (!is.null(crs)) {
    windowed <- !is.null(window) || has_window(selected$schema$domain)
    used <- c(
      options_in_use(options), data_in_use(data), if (windowed) "window",
      if (!has_round_kernel(options)) "oblong"
    )
    check_combination(c("crs", if (names_the_sphere(crs)) "sphere", used))
    data <- in_projection(data, crs, !"sphere" %in% ruled_out_by(used), options$control$run)
  }
  if (is.null(window) && !is.null(selected)) {
    window <- domain_arguments(selected, data$schema)$window
  }
  if (!is.null(window)) check_combination(c("window", data_in_use(data)))
  on_window(data, window)
}

# A selected `H` brings the projection that it was selected in, unless `crs` names another. Likewise
# on_map() takes its window, and on_plan_domain() its bounds, periods and transformations.
kernel_projection <- function(H, crs) {
  schema <- if (!is.null(selected_of(H))) current_bandwidth(selected_of(H))$schema
  if (is_projected(schema) && (is.null(crs) || is_left_open(crs) || identical(crs, "auto"))) {
    crs_of(schema)
  } else if (is.null(schema) || !is_left_open(crs)) {
    crs
  }
}

projects_by_default <- function(data, options) {
  crs <- crs_of(data$schema)
  !is.null(crs) && holds_all(data$sample) && !uses_own_units(options) && is_of_the_earth(crs)
}

# Is an argument in the points' present units, so that a projection would change its meaning?
uses_own_units <- function(options) {
  is_bare <- function(value, unit) {
    values <- if (is_table(value)) value else list(value)
    !is.null(value) && !all(vapply(values, function(own) {
      inherits(own, "units") && !is.null(convert_unit(own, unit))
    }, NA))
  }
  says_something <- function(name) {
    values <- unlist(options[[name]])
    is.list(values) || !all(is.na(values) | values %in% c(-Inf, Inf, "identity"))
  }
  is_bare(options[["h"]], metre()) || is_bare(options[["H"]], metre()^2) ||
    !is.null(options$control$start) || names_some(options$limits, 2) ||
    any(vapply(c("bounds", "period", "trans", "masses", "step", "cliffs"), says_something, NA))
}

# Before the arguments have been read, so that a faulty one is merely not round.
has_round_kernel <- function(options) {
  H <- selected_of(options[["H"]])$H %||% options[["H"]]
  entries <- if (is.numeric(H) && length(H) == 4) bare_numbers(H) else NA
  widths <- c(options["h"], if (is.list(options$adjust)) options$adjust else options["adjust"])
  is.null(options$control$start) && all(lengths(lapply(widths, unique)) <= 1) &&
    (is.null(H) || isTRUE(all(entries == entries[1] * c(1, 0, 0, 1))))
}

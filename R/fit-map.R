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
  in_place <- function(data) {
    own <- window %||% if (!is.null(selected)) domain_arguments(selected, data$schema)$window
    if (!is.null(own)) check_combination(c("window", data_in_use(data)))
    on_window(data, own)
  }
  if (!is.null(crs) && (!is_left_open(crs) || projects_by_default(data, options))) {
    if (is_the_world(window, data$schema)) window <- NULL
    used <- c(
      setdiff(options_in_use(options), "window"), data_in_use(data),
      if (!is.null(window) || has_window(selected$schema$domain)) "window",
      if (!has_round_kernel(options)) "oblong"
    )
    check_combination(c("crs", if (names_the_sphere(crs)) "sphere", used))
    may_be_round <- !"sphere" %in% ruled_out_by(used)
    placed <- in_place(in_projection(data, crs, may_be_round, window, options$control$run))
    return(checked_plane(placed %||% stop_unplaced_window(), may_be_round))
  }
  if (is_left_open(crs)) {
    report_degrees(data$schema)
    report_distortion(data, "With `crs = \"auto\"` areas are true, and a kernel is in metres.")
  }
  in_place(data) %||% stop_unplaced_window()
}

# Projected data, with a warning if the user's arguments hold them in a plane that distorts.
checked_plane <- function(data, may_be_round) {
  if (!projection_of(data$schema)$true_areas) {
    report_distortion(data, "Leave out `crs`, and any `H` that was selected on other points.")
  } else if (!may_be_round) {
    report_distortion(data, "Areas are true. ?\"kernband-maps\" says what rules out the sphere.")
  }
  data
}

stop_unplaced_window <- function() {
  abort(
    "bad_argument", "`window` does not fit on the plane where the rows are estimated.",
    "Check its system, or crop it; or leave out `crs`, so that a plane is chosen for it."
  )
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
  spans <- if (is_longitude(data$schema$columns[[1]])) diff(data$sample$moments$range[, 1:2])
  !is.null(crs) && holds_all(data$sample) && !uses_own_units(options, spans) && is_of_the_earth(crs)
}

#' Is an argument in the points' present units, so that a projection would change its meaning?
#' @param spans NULL, or if they are degrees their two ranges' lengths.
#' @noRd
uses_own_units <- function(options, spans = NULL) {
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
  has_bare_kernel <- is_bare(options[["h"]], metre()) || is_bare(options[["H"]], metre()^2)
  (has_bare_kernel && !is_in_metres(options, spans)) || !is.null(options$control$start) ||
    names_some(options$limits, 2) ||
    any(vapply(c("bounds", "period", "trans", "masses", "step", "cliffs"), says_something, NA))
}

# A kernel that would dwarf rows in degrees is in metres, as another fit's `H` is.
is_in_metres <- function(options, spans) {
  H <- options[["H"]]
  widths <- if (is.numeric(H) && is.matrix(H)) sqrt(abs(diag(H))) else unlist(options[["h"]])
  least <- if (any(spans > 0)) clamp(mapping$dwarfing * max(spans), c(1, 360)) else 360
  !is.null(spans) && is.numeric(widths) && isTRUE(min(widths) > least)
}

# Before the arguments have been read, so that a faulty one is merely not round.
has_round_kernel <- function(options) {
  H <- selected_of(options[["H"]])$H %||% options[["H"]]
  entries <- if (is.numeric(H) && length(H) == 4) bare_numbers(H) else NA
  widths <- c(options["h"], if (is.list(options$adjust)) options$adjust else options["adjust"])
  is.null(options$control$start) && all(lengths(lapply(widths, unique)) <= 1) &&
    (is.null(H) || isTRUE(all(entries == entries[1] * c(1, 0, 0, 1))))
}

# NULL unless `H` was selected. All groups' bandwidths have one schema.
selected_of <- function(H) {
  if (inherits(H, "kernband_bandwidths")) H <- H[[1]]
  if (inherits(H, "kernband_bandwidth")) H
}

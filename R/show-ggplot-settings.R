# From the arguments of geom_kde() to those of kde_fft(), on the plot's scales.

height_arguments <- c("bins", "binwidth", "breaks", "contour_var")

estimate_arguments <- function() c(names(formals(kde_fft)), "method", "form")

# Those that the stat takes. The others go to the geom.
layer_arguments <- function() {
  own <- c("bw", "kernel", "n", "trim", "orientation", "stat", "scale", "width")
  c(estimate_arguments(), height_arguments, own)
}

#' @param given List: the layer's further arguments.
#' @param auto Flag: is kde_auto() to choose the other options?
#' @param interval From read_interval().
#' @param has Flags: did the user give `prob`, `position` and `side`?
#' @return A list of the arguments but `given` and `position`; the `options` for kde_fft(); NULL or
#'   a `rule` of density(), the count of `nodes`, the `orientation`, and the arguments for `heights`
#'   and for the `size` of levels' curves; and the flags that curves are `stacked`, that they are
#'   `filled` up to 1, and `trim`. prepare_layer() adds the flag that outlines are `closed`,
#'   and NULL or the `input_system` of sf data.
#' @noRd
layer_settings <- function(given, prob, position, auto, calibrate, interval, side, has) {
  refused <- intersect(names(given), c("x", "weights", "time", "by", "deriv", "stat"))
  if (length(refused) > 0) {
    stop_unsupported(
      sprintf("geom_kde() has no argument `%s`.", refused[1]),
      "Weights, times and groups are aesthetics."
    )
  }
  check_choice(given[["kernel"]] %||% "gaussian", "gaussian", "kernel")
  options <- given[names(given) %in% estimate_arguments()]
  bw <- given[["bw"]]
  if (!is.null(bw) && any(c("h", "H", "method") %in% names(options))) {
    abort("bad_argument", "`bw` sets the kernel, so give no `h`, `H` or `method` with it.")
  }
  if (!is.character(bw) && !is.null(bw)) options$h <- bw
  filled <- inherits(position, "PositionFill") || identical(position, "fill")
  nodes <- given[["n"]] %||% options$gridsize
  orientation <- given[["orientation"]] %||% NA
  heights <- given[names(given) %in% height_arguments]
  asked <- c(has["prob"], calibrate = check_flag(calibrate %||% FALSE, "calibrate"))
  if (length(heights) > 0) warn_unused(names(which(asked)), "on contours of given heights")
  list(
    options = options, prob = prob, has = has, auto = check_flag(auto, "auto"),
    calibrate = asked[["calibrate"]], interval = interval, size = read_size(given),
    side = check_choice(side, c("top", "both", "bottom"), "side"),
    stacked = filled || inherits(position, "PositionStack") || identical(position, "stack"),
    filled = filled,
    rule = if (is.character(bw)) check_choice(tolower(bw), names(density_rules), "bw"),
    nodes = if (!is.null(nodes)) check_count(nodes[1], "n", 2, size_limits$nodes),
    orientation = if (!is.na(orientation)) check_choice(orientation, c("x", "y"), "orientation"),
    heights = if (length(heights) > 0) heights,
    trim = check_flag(given[["trim"]] %||% FALSE, "trim")
  )
}

# A `scale` is a number, as for ggridges, or a word of geom_violin().
read_size <- function(given) {
  size <- Filter(Negate(is.null), given[names(given) %in% c("scale", "width")])
  numbers <- names(size)[names(size) == "width" | !vapply(size, is.character, NA)]
  if (length(numbers) > 1) abort("bad_argument", "`scale` and `width` both set the size. Give one.")
  for (name in numbers) check_number(size[[name]], name, 0, Inf)
  if (is.character(size$scale)) {
    size$scale <- check_choice(size$scale, names(heights_by_scale), "scale")
  }
  size
}

heights_by_scale <- c(area = "density", count = "count", width = "scaled")

density_rules <- list(
  nrd0 = function(x) stats::bw.nrd0(x), nrd = function(x) stats::bw.nrd(x),
  ucv = function(x) stats::bw.ucv(x), bcv = function(x) stats::bw.bcv(x),
  sj = function(x) stats::bw.SJ(x), `sj-ste` = function(x) stats::bw.SJ(x),
  `sj-dpi` = function(x) stats::bw.SJ(x, method = "dpi")
)

# A column keeps its class and units on a scale that leaves its numbers as they are.
record_on_scale <- function(column, scale) {
  if (keeps_numbers(column, scale)) column else plain_column
}

keeps_numbers <- function(column, scale) {
  probes <- c(2, 3)
  moved <- tryCatch(as.double(scale$transform(as_column(probes, column))), error = function(e) NA)
  identical(moved, probes)
}

#' @param columns List: each axis's record on its scale.
#' @noRd
options_on_scales <- function(options, columns, given_columns, scales) {
  for (name in intersect(c("bounds", "limits"), names(options))) {
    options[[name]] <- box_on_scales(options[[name]], name, given_columns, scales)
  }
  if (all(vapply(columns, identical, NA, plain_column))) {
    for (name in intersect(c("h", "H", "period"), names(options))) {
      check_unitless(options[[name]], name)
    }
  }
  options
}

# A scale that transforms its axis has settled how that is to be smoothed.
settled_by_scales <- function(options, columns, scales) {
  moved <- names(scales)[!mapply(keeps_numbers, columns, scales)]
  if (length(moved) > 0 && !"trans" %in% names(options)) {
    options$trans <- stats::setNames(rep(NA, length(moved)), moved)
  }
  options
}

#' Longitude and latitude have no edges or transformations, though the layer calls them x and y
#' @param columns,mapping Lists: the axes' values, and what was mapped to them.
#' @return The options.
#' @noRd
without_walls <- function(settings, columns, mapping) {
  options <- settings$options
  names <- vapply(mapping, function(own) utils::tail(c("", all.vars(own)), 1), "")
  if (settings$auto && !is.null(degree_columns(stats::setNames(as.list(columns), names)))) {
    options[setdiff(domain_options, names(options))] <- list(NULL)
  }
  options
}

check_unitless <- function(value, name) {
  values <- if (is_table(value)) value else list(value)
  if (any(vapply(values, inherits, NA, c("difftime", "units")))) {
    abort(
      "bad_argument", sprintf("`%s` has a unit, but the plot's scale has none.", name),
      "Give a plain number, in the scale's own units."
    )
  }
}

box_on_scales <- function(box, name, columns, scales) {
  if (is.null(box)) {
    return(NULL)
  }
  box <- if (is_table(box)) as.list(box) else if (is.matrix(box)) matrix_columns(box) else list(box)
  if (names_some(box, length(scales)) && all(names(box) %in% names(scales))) {
    own <- box_on_scales(box, name, columns[names(box)], scales[names(box)])
    return(stats::setNames(matrix_columns(own), names(box)))
  }
  if (length(box) != length(scales) || any(lengths(box) != 2)) {
    stop_argument(name, "two values for each axis", box)
  }
  if (setequal(names(box), names(scales))) box <- box[names(scales)]
  mapply(USE.NAMES = FALSE, function(ends, column, scale) {
    ends <- as_column(through_record(ends, column, sprintf("`%s`", name)), column)
    moved <- suppressWarnings(as.double(scale$transform(ends)))
    falls <- isTRUE(diff(as.double(scale$transform(as_column(c(0.2, 0.3), column)))) < 0)
    sort(ifelse(is.na(moved), c(-Inf, Inf) * if (falls) -1 else 1, moved))
  }, box, columns, scales)
}

# The scale's limits where the user set them, and otherwise NA.
set_limits <- function(scale) {
  limits <- if (is.function(scale$limits)) scale$get_limits() else as.double(scale$limits)[1:2]
  if (anyNA(limits)) limits else sort(limits)
}

# Those limits; and on a periodic axis without them, the turn in which the rows lie.
span_on_scale <- function(fit, k, scale) {
  limits <- set_limits(scale)
  period <- fit_domain(fit)$period[k] %||% NA
  if (is.na(period) || !anyNA(limits)) {
    return(limits)
  }
  turn <- range(fit$grid[[k]])
  rows <- scale$dimension()
  if (diff(rows) <= period) turn <- turn + period * round((mean(rows) - mean(turn)) / period)
  ifelse(is.na(limits), turn, limits)
}

# Does the scale's transformation reach these values?
on_scale <- function(values, scale) {
  map <- if (is.function(scale$get_transformation)) scale$get_transformation() else scale$trans
  again <- suppressWarnings(as.double(map$transform(map$inverse(values))))
  is.finite(again) & abs(again - values) <= 1e-6 * max(abs(values))
}

# The axes of a density's plots, with the data's dates, units and transformations.

with_unit <- function(name, unit) if (is.null(unit)) name else sprintf("%s [%s]", name, unit)

is_map <- function(fit) fit_columns(fit)[[1]]$kind == "coordinates"

axis_label <- function(fit, k) {
  column <- fit_columns(fit)[[k]]
  with_unit(fit_names(fit)[k], if (!is_clock(column)) unit_label(column))
}

# R has a logarithmic axis, on which users can go on drawing in the data's units. Under any other
# transformation the plot is in working coordinates.
has_log_axis <- function(fit, k) identical(fit_domain(fit)$trans[[k]], "log")

has_working_axis <- function(fit, k) {
  k %in% transformed_columns(fit_domain(fit)) && !has_log_axis(fit, k)
}

# Where values in the data's units are drawn.
shown <- function(fit, k, x) {
  if (has_working_axis(fit, k)) working_axis(fit_domain(fit), k, x) else x
}

# Round values at about even distances along a transformed axis.
working_ticks <- function(fit, k, ends) {
  even <- data_axis(fit_domain(fit), k, seq(ends[1], ends[2], length.out = 9))
  room <- pmin(abs(diff(even))[c(1, 1:8)], abs(diff(even))[c(1:8, 8)])
  unique(round(even, -floor(log10(room))))
}

draw_axis <- function(fit, k) {
  column <- fit_columns(fit)[[k]]
  ends <- graphics::par("usr")[2 * k - 1:0]
  if (has_working_axis(fit, k)) {
    inner <- pmin(pmax(ends, fit_domain(fit)$edges[1, k]), fit_domain(fit)$edges[2, k])
    ticks <- working_ticks(fit, k, inner)
    graphics::axis(k, shown(fit, k, ticks), vapply(ticks, format, "", scientific = 3))
  } else if ("hms" %in% column$class) {
    ticks <- as.double(pretty(.POSIXct(ends, "UTC")))
    graphics::axis(k, ticks, format_values(ticks, column))
  } else if (is_clock(column)) {
    ticks <- pretty(as_column(ends, column))
    graphics::axis(k, as.double(ticks), attr(ticks, "labels"))
  } else {
    graphics::axis(k)
  }
}

# The grid's range; or that of the mass, where a wild row would squeeze it into a sliver.
shown_range <- function(fit, k) {
  domain <- fit_domain(fit)
  ends <- range(working_axes(fit)[[k]])
  rows <- range(column_of(held_rows(sample_behind(fit$density))$x, k))
  if (diff(rows) > diff(ends) / 2 && !k %in% periodic_columns(domain)) {
    bulk <- stats::quantile(even_draws(fit$density, 2^12)[, k], c(0.001, 0.999), names = FALSE)
    bulk <- pmin(pmax(bulk + c(-0.2, 0.2) * diff(bulk), ends[1]), ends[2])
    if (diff(bulk) > 0 && diff(bulk) < diff(ends) / 5) ends <- bulk
  }
  range(shown(fit, k, data_axis(domain, k, ends)))
}

#' Starts a plot over the fit's grid
#' @param heights For one column, the values to be drawn.
#' @param defaults,... Arguments of plot.default(); the user's `xlim` and `ylim` are in the data's
#'   units.
#' @noRd
plot_frame <- function(fit, heights = NULL, defaults = list(), ...) {
  columns <- seq_len(nrow(fit$H))
  frame <- list(
    x = shown_range(fit, 1), xlab = axis_label(fit, 1), type = "n",
    asp = if (is.null(heights) && is_map(fit)) 1 else NA,
    y = if (is.null(heights)) shown_range(fit, 2) else range(0, heights, finite = TRUE),
    ylab = if (is.null(heights)) axis_label(fit, 2),
    log = paste(c("x", "y")[columns][vapply(columns, has_log_axis, NA, fit = fit)], collapse = "")
  )
  frame <- utils::modifyList(utils::modifyList(frame, defaults), list(...))
  axis_types <- c("xaxt", "yaxt")[columns]
  wanted <- !isFALSE(frame[["axes"]]) & !vapply(frame[axis_types], identical, NA, "n")
  frame[axis_types] <- "n"
  for (k in columns) {
    name <- c("xlim", "ylim")[k]
    if (is.null(frame[[name]])) next
    frame[[name]] <- shown(fit, k, through_record(frame[[name]], fit_columns(fit)[[k]], name))
  }
  do.call(graphics::plot.default, frame)
  for (k in columns[wanted]) draw_axis(fit, k)
}

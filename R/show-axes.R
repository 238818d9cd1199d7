# The axes of a density's plots, with the data's dates, units and transformations. They are
# described by a schema: the density's own, unless the user or an earlier plot chose otherwise.

with_unit <- function(name, unit) if (is.null(unit)) name else sprintf("%s [%s]", name, unit)

is_map <- function(axes) {
  axes$d == 2 && (axes$columns[[1]]$kind == "coordinates" || has_window(axes$domain))
}

axis_label <- function(axes, k) {
  column <- axes$columns[[k]]
  if (has_graticule(axes)) {
    return(c("Longitude", "Latitude")[k])
  }
  with_unit(variable_names(axes$names, axes$d)[k], if (!is_clock(column)) unit_label(column))
}

#' @param map The first axis's entry in a domain's `trans`.
#' @noRd
density_label <- function(axes, map = axes$domain$trans[[1]]) {
  if (is.null(map)) {
    return("Density")
  }
  paste("Density of", transformed_name(map, variable_names(axes$names, axes$d)[1]))
}

# R has a logarithmic axis, on which users can go on drawing in the data's units. Under any other
# transformation the plot is in working coordinates.
has_log_axis <- function(axes, k) identical(axes$domain$trans[[k]], "log")

has_working_axis <- function(axes, k) {
  k %in% transformed_columns(axes$domain) && !has_log_axis(axes, k)
}

# Where values in the data's units are drawn.
shown <- function(axes, k, x) if (has_working_axis(axes, k)) working_axis(axes$domain, k, x) else x

#' @param log NULL for the fit's own axes, or a string as plot.default() takes.
#' @noRd
axes_of <- function(fit, log = NULL) {
  schema <- fit$density$schema
  if (is.null(log)) {
    return(if (has_graticule(schema)) axes_of_map(fit) else schema)
  }
  domain <- schema$domain %||% new_domain(rep(NA_real_, schema$d))
  for (k in seq_len(schema$d)) {
    logged <- grepl(c("x", "y")[k], log, fixed = TRUE)
    domain$trans[k] <- list(if (logged) "log")
    domain$rising[k] <- TRUE
  }
  with_domain(schema, domain)
}

# What is added to a plot must know its axes, and R remembers only whether they are logarithmic.
last_plot <- new.env(parent = emptyenv())

remember_plot <- function(...) {
  last_plot$drawn <- list(place = list(grDevices::dev.cur(), graphics::par("usr")), ...)
}

# NULL unless the present plot is the last that the package started.
remembered_plot <- function() {
  drawn <- last_plot$drawn
  if (identical(drawn$place, list(grDevices::dev.cur(), graphics::par("usr")))) drawn
}

#' @return A list for adding a fit to the present plot: its `axes`, and the `span` that they show.
#' @noRd
present_frame <- function(fit) {
  columns <- seq_len(nrow(fit$H))
  drawn <- remembered_plot()
  if (isTRUE(drawn$axes$d >= length(columns))) {
    span <- drawn$span[, columns, drop = FALSE]
    return(list(axes = schema_of_columns(drawn$axes, columns), span = span))
  }
  logged <- unlist(graphics::par("xlog", "ylog"))
  ends <- matrix(graphics::par("usr"), 2)
  margins <- (unlist(graphics::par("xaxs", "yaxs")) == "r") * diff(ends) * 0.04 / 1.08
  span <- apply(ends + rbind(margins, -margins), 2, sort)
  span[, logged] <- NA
  axes <- axes_of(fit, paste(c("x", "y")[logged], collapse = ""))
  if (is_projected(fit$density$schema)) axes <- axes_of_other_map(fit, span)
  list(axes = axes, span = span[, columns, drop = FALSE])
}

# Round values at about even distances along a transformed axis.
working_ticks <- function(domain, k, ends) {
  ends <- clamp(ends, domain$edges[, k])
  even <- data_axis(domain, k, seq(ends[1], ends[2], length.out = 9))
  room <- pmin(abs(diff(even))[c(1, 1:8)], abs(diff(even))[c(1:8, 8)])
  ticks <- unique(round(even, -floor(log10(room)))[room > 0])
  ticks[is.finite(working_axis(domain, k, ticks))]
}

# A clock or a compass is read in quarters.
periodic_ticks <- function(period, ends) {
  if (period %in% c(12, 24, 180, 360) && abs(diff(ends) / period - 1.5) < 0.8) {
    period / 4 * seq(floor(4 * ends[1] / period), ceiling(4 * ends[2] / period))
  } else {
    pretty(ends)
  }
}

# A periodic axis of dates or times has no particular day, week or year. NULL for any other.
calendar_style <- function(column, period) {
  days <- in_days(period, column)
  if (isTRUE(days >= 1 / 24 && days <= 1)) {
    "%H:%M"
  } else if (isTRUE(days == 7)) {
    "%a"
  } else if (is_yearly(column, period)) {
    "%b"
  }
}

calendar_ticks <- function(column, period, ends) {
  style <- calendar_style(column, period)
  ticks <- pretty(as_column(ends, column), if (identical(style, "%a")) 7 else 5)
  labels <- if (is.null(style)) attr(ticks, "labels") else format(ticks, style)
  list(at = as.double(ticks), labels = labels)
}

#' @param span The interval that holds the data, past which a periodic axis has no ticks.
#' @param style List of graphical parameters.
#' @noRd
draw_axis <- function(axes, k, span, style) {
  column <- axes$columns[[k]]
  period <- axes$domain$period[k] %||% NA
  ends <- if (is.na(period)) sort(graphics::par("usr")[2 * k - 1:0]) else span
  ticks <- if (has_graticule(axes)) {
    graticule_ticks(axes, k)
  } else if (has_working_axis(axes, k)) {
    values <- working_ticks(axes$domain, k, ends)
    labels <- vapply(values, format, "", scientific = 3, digits = 15)
    list(at = shown(axes, k, values), labels = labels)
  } else if (has_log_axis(axes, k)) {
    NULL
  } else if ("hms" %in% column$class) {
    at <- as.double(pretty(.POSIXct(ends, "UTC")))
    list(at = at, labels = format_values(at, column))
  } else if (is_clock(column)) {
    calendar_ticks(column, period, ends)
  } else if (!is.na(period) && is.null(style[[c("xaxp", "yaxp")[k]]])) {
    list(at = periodic_ticks(period, ends))
  }
  within <- abs(ticks$at - mean(ends)) <= diff(ends) / 2 * (1 + 1e-9)
  do.call(graphics::axis, c(list(k), lapply(ticks, `[`, within), style))
}

# The user's `xlim` and `ylim`, in the data's units, as a 2 x d box that is NA where there is none.
given_span <- function(axes, given) {
  vapply(seq_len(axes$d), function(k) {
    name <- c("xlim", "ylim")[k]
    ends <- through_record(given[[name]] %||% c(NA, NA), axes$columns[[k]], sprintf("`%s`", name))
    if (length(ends) != 2) stop_argument(name, "two values", given[[name]])
    ends
  }, double(2))
}

#' Starts a plot
#' @param ranges List: the default ranges of both axes, as they are drawn.
#' @param defaults,given Lists of arguments of plot.default(); the user's limits are in the data's
#'   units.
#' @param growth Number: the factor on the default x axis, which leaves a strip on the right.
#' @noRd
plot_frame <- function(axes, ranges, defaults, given, growth = 1) {
  columns <- seq_len(axes$d)
  logged <- vapply(1:2, function(k) k <= axes$d && has_log_axis(axes, k), NA)
  logged[2] <- logged[2] || grepl("y", given[["log"]] %||% "", fixed = TRUE)
  limits <- given_span(axes, given)
  for (k in columns) { # the end of a transformation, like NA, leaves the default
    ends <- shown(axes, k, limits[, k])
    ranges[[k]] <- ifelse(is.finite(ends) & (!logged[k] | ends > 0), ends, ranges[[k]])
  }
  span <- vapply(ranges[columns], sort, double(2))
  if (anyNA(limits[, 1])) {
    along <- if (logged[1]) log(ranges[[1]]) else ranges[[1]]
    ranges[[1]][2] <- (if (logged[1]) exp else identity)(along[1] + growth * diff(along))
  }
  frame <- utils::modifyList(c(defaults, list(
    x = NA, y = NA, ylim = ranges[[2]], xlab = axis_label(axes, 1),
    asp = if (is_map(axes)) aspect_of(axes, ranges) else NA
  )), given[!names(given) %in% c("xlim", "ylim")[columns]])
  frame$ylab <- frame$ylab %||% if (axes$d == 2) axis_label(axes, 2) else density_label(axes)
  axis_types <- c("xaxt", "yaxt")[columns]
  wanted <- !isFALSE(frame[["axes"]]) & !vapply(frame[axis_types], identical, NA, "n")
  frame[axis_types] <- "n"
  frame[c("xlim", "log")] <- list(ranges[[1]], paste(c("x", "y")[logged], collapse = ""))
  do.call(graphics::plot.default, frame)
  style <- given[names(given) %in% axis_parameters]
  for (k in columns[wanted]) draw_axis(axes, k, span[, k], style)
  if (has_graticule(axes) && !on_sphere(axes) && any(wanted)) draw_graticule(axes)
  remember_plot(axes = axes, span = span)
}

# Where values of a picture's fit are drawn; NA if the axis has no place for them.
placed <- function(picture, k, values) {
  logged <- has_log_axis(picture$axes, k)
  if (k %in% picture$working) {
    return(if (logged) exp(values) else values)
  }
  at <- shown(picture$axes, k, values + picture$shifts[k])
  replace(at, which(!is.finite(at) | (logged & at <= 0)), NA)
}

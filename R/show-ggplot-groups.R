# The groups of geom_kde()'s rows: their labels, their estimates and their aesthetics.

# A factor with a level for each group of each panel, which warnings name by its aesthetics.
layer_labels <- function(data) {
  labels <- group_labels(list(data$PANEL, data$group))
  first <- data[match(seq_len(nlevels(labels)), as.integer(labels)), ]
  marks <- first[intersect(c("level", "fill", "colour", "linetype"), names(data))]
  texts <- vapply(seq_len(nrow(first)), function(i) {
    own <- unique(vapply(marks, function(values) as.character(values[i]), ""))
    if (length(own) == 0) own <- max(first$group[i], 1)
    toString(c(own, if (nlevels(data$PANEL) > 1) paste("panel", first$PANEL[i])))
  }, "")
  `levels<-`(labels, make.unique(texts, " #"))
}

# Levels share a scale of heights, which the spike of two close rows would take for itself.
rows_to_estimate <- function(labels, settings) {
  selects <- !is.null(settings$across) && !any(c("h", "H") %in% names(settings$options))
  few <- selects & tabulate(labels, nlevels(labels)) < layer_tuning$least_rows
  if (any(few)) {
    warn("groups_left_out", fields = list(group = levels(labels)[few]), sprintf(
      "Groups of fewer than %d rows were left out: %s. To draw them, give `h`.",
      layer_tuning$least_rows, toString(levels(labels)[few], 200)
    ))
  }
  which(!few[labels])
}

#' A layer with no estimate is empty, and does not lose the plot
#' @param as_input Function of a list of some rows of the columns `x`.
#' @noRd
layer_fits <- function(x, data, labels, options, settings, as_input = identity) {
  rule <- settings$rule
  fitter <- if (settings$auto) kde_auto else kde_fft
  estimate <- function(rows, ...) {
    given <- list(
      as_input(lapply(x, `[`, rows)),
      weights = data[["weight"]][rows], by = labels[rows], ...
    )
    given$time <- data[["time"]][rows]
    tryCatch(unclass(do.call(fitter, c(given, options))), kernband_error = function(e) {
      if (!inherits(e, group_faults)) stop(e)
      warn("groups_left_out", conditionMessage(e))
      NULL
    })
  }
  if (is.null(rule)) {
    return(estimate(seq_along(labels)))
  }
  unlist(recursive = FALSE, lapply(unname(split(seq_along(labels), labels)), function(rows) {
    widths <- vapply(x, function(values) {
      tryCatch(density_rules[[rule]](as.double(values[rows])), error = function(e) 0)
    }, 0)
    estimate(rows, h = if (all(widths > 0)) unname(widths))
  }))
}

#' The rows of all groups' shapes, each with those of its aesthetics that are constant
#' @param shapes_of Function of a list of the groups' data: a data frame for each.
#' @noRd
with_aesthetics <- function(fits, data, labels, shapes_of) {
  if (length(fits) == 0) {
    return(data.frame())
  }
  groups <- split(data, labels)[names(fits)]
  shapes <- shapes_of(groups)
  carried <- setdiff(names(data), c("x", "y", "weight", "time", names(shapes[[1]])))
  constant <- vapply(data[carried], constant_within, NA, as.integer(labels))
  warn_unused(carried[!constant], "where it varies within a group", "Did you mean a factor?")
  do.call(rbind, unname(Map(function(shape, rows) {
    list2DF(c(shape, lapply(rows[carried[constant]], `[`, rep(1, nrow(shape)))))
  }, shapes, groups)))
}

curve_numbers <- function(data) as.integer(group_labels(list(data$PANEL, data$group)))

group_weight <- function(rows) sum(as.double(rows[["weight"]] %||% nrow(rows)))

constant_within <- function(values, groups) {
  identical(unname(values[match(groups, groups)]), unname(values[seq_along(groups)]))
}

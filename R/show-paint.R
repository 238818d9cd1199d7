# What all plots share.

# From Okabe and Ito's palette, which readers with any colour vision can tell apart.
inks <- c(line = "#0072B2", fill = "#CCE3F0", mark = "#D55E00", grey = "#C8C8C8", border = "grey30")

usual_opacity <- 0.4 # of a fill, so that one behind shows through
limits_opacity <- 0.25 # of a confidence band, which lies under its own curve

# Calls a drawing function with defaults that the user's arguments override.
paint <- function(painter, defaults, given) {
  do.call(painter, utils::modifyList(defaults, given))
}

region_colours <- function(count) {
  rev(grDevices::hcl.colors(count + 2, "YlGnBu"))[1 + seq_len(count)]
}

# The colour on white, from a fifth of its strength up to three fifths.
tints_of <- function(col, count) {
  if (is.na(col[1])) {
    return(rep(NA, count))
  }
  mixed <- grDevices::colorRamp(c("white", col[1]))(seq(0.2, 0.6, length.out = count))
  grDevices::rgb(mixed, maxColorValue = 255)
}

# Graphical parameters, by what they apply to.
axis_parameters <- c(
  "las", "cex.axis", "col.axis", "font.axis", "tck", "tcl", "mgp", "family", "fg", "xaxp", "yaxp"
)
frame_parameters <- c(
  "xlim", "ylim", "log", "main", "sub", "xlab", "ylab", "ann", "axes", "frame.plot", "panel.first",
  "panel.last", "asp", "xaxs", "yaxs", "xaxt", "yaxt", "bty", "adj", "lab", axis_parameters,
  outer(c("cex", "col", "font"), c("main", "sub", "lab"), paste, sep = ".")
)
line_parameters <- c("lwd", "lty", "lend", "ljoin", "lmitre")
curve_parameters <- c(line_parameters, "col", "type")
region_parameters <- c(line_parameters, "col", "border")
image_parameters <- c("col", "breaks", "zlim", "useRaster", "oldstyle")
point_parameters <- c("pch", "cex")

# As list(...), but what is to be drawn on the plot waits for it.
graphical_arguments <- function(...) {
  names <- dot_names(...)
  filled <- unname(filled_dots(...))
  stats::setNames(nm = names[filled], lapply(filled, function(i) {
    if (startsWith(names[i], "panel.")) {
      return(as.call(list(function() ...elt(i))))
    }
    if (is.language(...elt(i))) as.expression(...elt(i)) else ...elt(i) # plotmath is not to be run
  }))
}

#' Hands each argument to the parts of a plot that use it, and warns of those that none does
#' @param given A result of graphical_arguments().
#' @param ... For each part, the names of its arguments.
#' @return For each part, a list of arguments.
#' @noRd
sort_arguments <- function(given, ...) {
  parts <- list(...)
  warn_unused(setdiff(names(given), unlist(parts)), "on this plot")
  lapply(parts, function(own) given[names(given) %in% own])
}
